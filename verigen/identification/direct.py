"""A named estimator with no refinement: the equations are read off its L."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from verigen.base.notices import Notice
from verigen.data import Trajectories
from verigen.identification.estimation.ansatz import Ansatz, Piece, Values
from verigen.identification.estimation.budget import Budget
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.horizon import climb
from verigen.identification.findings import Findings, Unrefined
from verigen.identification.options import shape_of
from verigen.koopman import Generator
from verigen.koopman.estimators import Estimate
from verigen.numerics.least_squares import solve


def unrefined(findings: Findings, estimate: Estimate) -> Findings:
    """Put the estimator's equations in place of the refined ones.

    Their mean square error is the refined covariance plus their gap from the refined weights, so
    it includes the estimator's bias.
    """
    best = findings.choice.fit
    ansatz = _read_off(estimate.generator, best)
    gap = ansatz.parameters - best.ansatz.parameters
    fit = climb(ansatz, best.segments, best.paths, Budget(inf), frozen=True)
    settings = {"lambda": estimate.settings.lambda_, "tau": estimate.settings.tau}
    if estimate.settings.method in ("logarithm", "finite-difference"):
        del settings["lambda"]
    notices = []
    if estimate.imaginary is not None:
        largest = settings["imaginary"] = float(abs(estimate.imaginary).max())
        if largest > 1e-8 * abs(estimate.matrix).max():
            message = f"The logarithm has imaginary parts up to {largest:.3g}, which L leaves out."
            notices.append(Notice("complex-logarithm", f"{message} Try a smaller --tau."))
    covariance = findings.tally.covariance + np.outer(gap, gap)
    own = Unrefined(estimate.generator, fit, covariance, tuple(notices))
    return replace(findings, ansatz=ansatz, settings=settings, unrefined=own)


def full_states(data: Trajectories, sample: Sample) -> Trajectories:
    """An estimator needs every state, so recorded positions are given their smoothed rates."""
    if not sample.scales.known:
        return data
    return Trajectories(sample.scales.states, sample.as_runs(sample.guess))


def _read_off(generator: Generator, best: Fit) -> Ansatz:
    """The columns of L for the coordinates, on the terms of the refined fit `best`.

    Where that has fewer terms than the dictionary, the field is L's nearest over the data.
    """
    dictionary, ansatz = generator.dictionary, best.ansatz
    shapes = [shape_of(function, dictionary.states) for function in dictionary.functions]
    features = dictionary(best.segments.sample.guess)
    values: dict[Piece, Values] = {}
    for row, column in enumerate(dictionary.coordinates):
        kept = [j for j, shape in enumerate(shapes) if Piece(row, shape) in ansatz.values]
        weights = generator.matrix[:, column]
        if len(kept) < len(shapes):
            weights, _ = solve(features[:, kept], features @ weights)
        values |= {Piece(row, shapes[j]): (w,) for j, w in zip(kept, weights.tolist())}
    return ansatz.having({piece: values[piece] for piece in ansatz.form.pieces})
