"""A named estimator with no refinement: the equations are read off its L."""

from dataclasses import replace

import numpy as np

from verigen.base.notices import Notice
from verigen.data import Trajectories
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.horizon import refine_gradually
from verigen.identification.estimation.work import UNLIMITED
from verigen.identification.findings import Findings, Unrefined
from verigen.identification.search_space import basis_function
from verigen.identification.structure import Regressor, TermSet, VectorField
from verigen.koopman import Generator
from verigen.koopman.estimators import Estimate
from verigen.numerics.linear_algebra.least_squares import solve

_REAL = 1e-8  # of L's largest entry: smaller imaginary parts are rounding


def unrefined(findings: Findings, estimate: Estimate) -> Findings:
    """Put the estimator's equations in place of the refined ones.

    Their mean square error is the refined covariance plus their gap from the refined weights, so
    it includes the estimator's bias.
    """
    best = findings.choice.fit
    field = _read_off(estimate.generator, best)
    gap = field.parameters - best.field.parameters
    fit = refine_gradually(field, best.segments, best.paths, UNLIMITED, fixed=True)
    settings = {"lambda": estimate.settings.lambda_, "tau": estimate.settings.tau}
    if estimate.settings.method in ("logarithm", "finite-difference"):
        del settings["lambda"]
    notices = []
    if estimate.imaginary is not None:
        largest = settings["imaginary"] = float(abs(estimate.imaginary).max())
        if largest > _REAL * abs(estimate.matrix).max():
            message = f"The logarithm has imaginary parts up to {largest:.3g}, which L leaves out."
            notices.append(Notice("complex-logarithm", f"{message} Try a smaller --tau."))
    covariance = findings.information.covariance + np.outer(gap, gap)
    own = Unrefined(estimate.generator, fit, covariance, tuple(notices))
    return replace(findings, field=field, settings=settings, unrefined=own)


def full_states(data: Trajectories, sample: Sample) -> Trajectories:
    """An estimator needs every state, so recorded positions are given their smoothed rates."""
    if not sample.scales.positions:
        return data
    return Trajectories(sample.scales.states, sample.as_runs(sample.guess))


def _read_off(generator: Generator, best: Fit) -> VectorField:
    """The columns of L for the coordinates, on the terms of the refined fit `best`.

    Where that has fewer terms than the dictionary, the field is L's nearest over the data.
    """
    dictionary, field = generator.dictionary, best.field
    functions = [basis_function(function, dictionary.states) for function in dictionary.functions]
    features = dictionary(best.segments.sample.guess)
    values: TermSet = {}
    for row, column in enumerate(dictionary.coordinates):
        kept = [j for j, f in enumerate(functions) if Regressor(row, f) in field.values]
        weights = generator.matrix[:, column]
        if len(kept) < len(functions):
            weights, _ = solve(features[:, kept], features @ weights)
        values |= {Regressor(row, functions[j]): (w,) for j, w in zip(kept, weights.tolist())}
    return field.with_terms({term: values[term] for term in field.terms})
