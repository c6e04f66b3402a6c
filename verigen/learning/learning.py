"""`learn`: from a recording, or a simulator, to a model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.base.notices import Notice
from verigen.data import Run, Trajectories
from verigen.learning import direct, estimators, simulator
from verigen.learning.assembly import Findings, assemble
from verigen.learning.diagnosis import oscillates_alone
from verigen.learning.estimators.solution import check_options
from verigen.learning.model import Model
from verigen.learning.options import Request, Terms, require_defined, space_of
from verigen.learning.sample import Sample, Scales, choose_sample
from verigen.learning.search.finishing import finish
from verigen.learning.search.selection import Choice
from verigen.learning.search.strategy import Space, choose
from verigen.learning.search.weak import Regression, choose_window
from verigen.learning.shooting.record import Over, fit_everything, over_runs
from verigen.learning.shooting.tally import Tally
from verigen.symbolic import Dictionary, Domain, System, box_of


def learn(
    data: Trajectories | System,
    *,
    domain: Domain | None = None,
    order: int = 1,
    degree: int | Sequence[int] | None = None,
    terms: Terms | None = None,
    dense: bool = False,
    method: str | None = None,
    refine: bool | None = None,
    lambda_: float | None = None,
    tau: float | None = None,
    grid: int | None = None,
    scheduler: str | None = None,
    over: Over | None = None,
) -> Model:
    """Learn equations from trajectories, or from a system that is only simulated over `domain`.

    With no options the terms are chosen from the data, and refined against the trajectories.
    Naming a `method` gives that estimator's own L, and the equations read off it unless `refine`.
    If `data` is only a sample of a record kept elsewhere, `over` runs a pass over all of that.
    """
    check_options(method or "resolvent", lambda_, tau)
    source, box = data, None
    if isinstance(data, System):
        box = box_of(domain, data.states)
        data = simulator.record(data, box, grid)
    data = _checked(data, order, simulated=box is not None)
    refined = method is None if refine is None else refine
    with np.errstate(all="ignore"):
        scales = Scales.of(data, order)
        given = Request(degree, terms, dense).dictionary(scales.states)
        sample = choose_sample(data, scales)
        window = choose_window(
            sample,
            *((lambda_, tau) if box is None and method in (None, "resolvent") else (None, None)),
        )
        regression = Regression.of(sample, window)
        if given is None and (dense or not refined):
            given = _chosen_dictionary(sample, regression)
        choice = _choice(sample, regression, given, dense)
        findings = Findings(choice, choice.fit.ansatz, Tally.of(choice.fit), given)
        findings = replace(findings, settings={"lambda": window.lambda_, "tau": window.tau})
        if not refined:
            assert given is not None
            options = given, method or "resolvent", lambda_, tau
            if isinstance(source, System):
                estimate = estimators.estimate_from_simulator(source, box, grid, *options)
            else:
                estimate = estimators.estimate(_full_states(data, sample), *options)
            findings = _unrefined(findings, estimate)
        elif over is not None or len(sample.times) < data.samples:
            ansatz, tally = fit_everything(choice.fit, over or over_runs(data.runs, scheduler))
            findings = replace(findings, ansatz=ansatz, tally=tally)
        model = assemble(findings, data)
    return (
        replace(model, method=method or "resolvent")
        if box is None
        else replace(
            model, method=method or "resolvent", box=box, approach=box.mean(axis=1), data=None
        )
    )


def _checked(data: Trajectories, order: int, simulated: bool) -> Trajectories:
    if order not in (1, 2):
        raise InputError(f"--order must be 1 or 2, not {order}.")
    if simulated and order == 2:
        raise InputError("--order 2 is for recorded positions; equations name all their states.")
    limits.STATES.enforce(order * len(data.names), "The recording")
    least = 4 * order + 2
    if sum(len(run) - order for run in data.runs if len(run) > order) < least:
        raise InputError(
            f"There are too few samples to learn from: {data.samples} in {len(data.runs)} run(s). "
            f"Record at least {least + order} in one run, or widen --from and --to."
        )
    return data


def _choice(
    sample: Sample, regression: Regression, given: Dictionary | None, dense: bool
) -> Choice:
    states, known = sample.scales.states, sample.scales.known
    if given is not None:
        require_defined(given, sample.guess)
    elif oscillates_alone(sample):  # no search could help
        given = Dictionary.monomials(states, 1)
    space: Space = space_of(given, len(states), dense, len(states) - known)
    choice = choose(sample, regression, space)
    return choice if dense else finish(choice, space.closed)


def _chosen_dictionary(sample: Sample, regression: Regression) -> Dictionary:
    """The monomials up to the degree that the data need, and any other terms that they need."""
    from verigen.learning.equations import write

    states = sample.scales.states
    ansatz = choose(sample, regression, space_of(None, len(states), False, 0)).fit.ansatz
    degree = max([1, *(sum(p.shape.powers) for p in ansatz.form.pieces if p.shape.is_monomial)])
    terms = write(ansatz, np.eye(ansatz.form.size)).terms.values()
    return Dictionary.monomials(states, degree).extended(t.term for own in terms for t in own)


def _full_states(data: Trajectories, sample: Sample) -> Trajectories:
    """An estimator needs every state, so recorded positions are given their smoothed rates."""
    if not sample.scales.known:
        return data
    runs = tuple(Run(sample.times[rows], sample.guess[rows]) for rows in sample.stretches())
    return replace(data, names=sample.scales.states, runs=runs)


def _unrefined(findings: Findings, estimate: estimators.Estimate) -> Findings:
    ansatz = direct.read_off(estimate.generator, findings.choice.fit)
    fit, covariance = direct.judged(ansatz, findings.choice.fit)
    settings = {"lambda": estimate.settings.lambda_, "tau": estimate.settings.tau}
    notices = []
    if estimate.imaginary is not None:
        settings = {"tau": estimate.settings.tau, "imaginary": float(abs(estimate.imaginary).max())}
        if settings["imaginary"] > 1e-8 * abs(estimate.matrix).max():
            notices.append(
                Notice(
                    "complex-logarithm",
                    f"The logarithm has imaginary parts up to {settings['imaginary']:.3g}, which L leaves out. Lower --tau, or use --method resolvent.",
                )
            )
    return replace(
        findings,
        ansatz=ansatz,
        unrefined=(fit, covariance, estimate.generator),
        settings=settings,
        notices=tuple(notices),
    )
