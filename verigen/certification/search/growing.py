"""The strategy for many states, or for a shape: a first region at once, and then ever better V."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from verigen.base.progress import stage
from verigen.certification.search.degrees import DegreeSearch, higher_degrees
from verigen.expressions import parts
from verigen.lyapunov import Problem
from verigen.lyapunov.basin import SAMPLED_STATES
from verigen.lyapunov.basis import Basis, Fitted, PolynomialBasis, Scaling
from verigen.lyapunov.fits.largest import WORK, Fitter
from verigen.lyapunov.fits.quadratic import lyapunov_solutions
from verigen.lyapunov.growth.alternation import alternated, squares_degree
from verigen.lyapunov.growth.integrals import WithIntegrals
from verigen.lyapunov.growth.steps import Growth, Measured
from verigen.numerics import Array
from verigen.prover import has_few_states
from verigen.systems.exact import polynomial_degree

_DENSE_STATES = 12  # in more, a proof needs V to be as sparse as the linear part
_POLISHED_STATES = 8  # in more, sums of squares are too slow to improve a quadratic V
_QUICK_CELLS = 1_500  # about two seconds
_QUICK_LEVELS = 1, 0.05, 1e-3, 1e-6  # of the one that samples allow
_SUBDIVISION_WORK = 400_000  # cells times the equations' symbols; its check takes about 15 s
_WORTH_SUBDIVIDING = 1.15  # times the volume so far
_NEARLY_PROVED = 0.9  # of that level; if less is proved, a richer V would only be harder
_WORTH_A_PROOF = 0.01  # of the region's radius

# Shares of the linear part's slowest rate, at which V must fall: a proof needs that slack.
_TIGHT, _USUAL, _WIDE = 0.01, 0.05, 0.25


def grown_region(state: DegreeSearch) -> None:
    """Prove the best quadratic V, and then one with more terms."""
    _by_small_steps(state)
    if not _samples_the_basin(state.problem):
        return
    if has_few_states(len(state.problem.box)) or state.degree:
        higher_degrees(state)
    elif state.degrees(4):
        with suppress(_TooCostly):
            _quartic_if_cheap(state)


class _TooCostly(Exception):
    """Subdivision did not prove a V within its share of cells."""


def _quartic_if_cheap(state: DegreeSearch) -> None:
    """In four states, subdivision can prove a quartic V, but only for short equations."""
    problem, scaling = state.problem, Scaling((1,) * len(state.problem.box))
    cells = _SUBDIVISION_WORK // sum(len(list(parts(rate))) for rate in problem.field.rates)

    def prove(fitted: Fitted, level: float) -> tuple[float, list[Array]]:
        trial = state.offer(fitted, level, scaling.powers, cells=cells)
        if trial.found is None:
            raise _TooCostly
        return trial.found.region.level, list(trial.counterexamples)

    fitter = Fitter(state.basin(), scaling, prove, state.budget, WORK)
    with stage("Fitting V of degree 4"):
        basis = PolynomialBasis.of_degree(fitter.problem, 4)
        fitter.fit(basis, _WORTH_SUBDIVIDING * state.volume, last=False)


def _by_small_steps(state: DegreeSearch) -> None:
    problem = state.problem
    field_degree = _field_degree(problem)
    few_states = has_few_states(len(problem.box))
    margin = _TIGHT if field_degree or few_states else _USUAL
    if (best := _quadratic(state, margin)) is None:
        return
    with stage("Improving the quadratic V"):
        best = _grown(best.fitted.basis, margin, best, state) or best
    found = state.offer(best.fitted, 1).found if state.may_gain(best) else None
    if found is None:
        _offer_quickly(state, best, _QUICK_LEVELS[1:])
    if few_states:
        _by_degrees(state, best, margin)
    elif field_degree:
        _by_squares(state, best, field_degree)
    elif state.may_gain(best) and (not found or found.region.level < _NEARLY_PROVED):
        _with_more_slack(state)
    else:
        _with_integrals(state, best, margin)


def _with_more_slack(state: DegreeSearch) -> None:
    if safer := _quadratic(state, _WIDE):
        with stage("Fitting a V that is easier to prove"):
            _offer(state, _grown(safer.fitted.basis, _WIDE, safer, state))


def _with_integrals(state: DegreeSearch, best: Measured, margin: float) -> None:
    if state.degrees(4) and (basis := WithIntegrals.of(best.fitted.basis)):
        with stage("Adding integrals to V"):
            _offer(state, _grown(basis, margin, best, state))


def reaches_degree_4(problem: Problem) -> bool:
    count, field_degree = len(problem.box), _field_degree(problem)
    return _samples_the_basin(problem) or bool(
        field_degree and squares_degree(count, field_degree, 4)
    )


def _samples_the_basin(problem: Problem) -> bool:
    """Whether a V fitted to the simulated basin, and proved by subdivision, may do better."""
    if has_few_states(count := len(problem.box)):
        return problem.weights is None
    return count <= SAMPLED_STATES and not (problem.weights or _field_degree(problem))


def _field_degree(problem: Problem) -> int | None:
    """Return None unless sums of squares will be the proof."""
    is_certain = problem.weights is None and not problem.scenarios
    return polynomial_degree(problem.states, problem.field.rates) if is_certain else None


def _needs_sparse_v(problem: Problem) -> bool:
    count, field_degree = len(problem.box), _field_degree(problem)
    return count > _DENSE_STATES or bool(
        field_degree and not squares_degree(count, field_degree, 2)
    )


def _quadratic(state: DegreeSearch, margin: float) -> Measured | None:
    """Return the best solution of Lyapunov's equation. If nothing is proved yet, prove it."""
    problem = state.problem
    with stage("Fitting a quadratic V"):
        starts = lyapunov_solutions(problem, margin, sparse=_needs_sparse_v(problem))
        growth = Growth(starts[0].basis, margin, state.budget)
        settled = filter(None, (growth.settled(start.theta) for start in starts))
        first = max(settled, key=lambda each: each.size, default=None)
    if first and not state.volume:
        _offer_quickly(state, first, _QUICK_LEVELS)
    return first


def _offer_quickly(state: DegreeSearch, fit: Measured, levels: Sequence[float]) -> None:
    """Try ever lower levels, each with little work, until one is proved."""
    for level in levels:
        if not state.may_gain(fit, -np.log(level) / 2):
            return
        if state.offer(fit.fitted, level, cells=_QUICK_CELLS).found:
            return


def _grown(basis: Basis, margin: float, start: Measured, state: DegreeSearch) -> Measured | None:
    """Grow V on a basis that begins with the functions of an earlier one."""
    growth, theta = Growth(basis, margin, state.budget), start.fitted.theta
    settled = growth.settled(np.r_[theta, np.zeros(len(basis) - len(theta))])
    return settled and growth.grown(settled)


def _offer(state: DegreeSearch, grown: Measured | None) -> bool:
    """Prove a V if it promises enough, and return whether it did."""
    if is_worth_it := grown is not None and state.may_gain(grown, _WORTH_A_PROOF):
        state.offer(grown.fitted, 1)
    return is_worth_it


def _by_degrees(state: DegreeSearch, best: Measured, margin: float) -> None:
    for degree in state.degrees(4):
        with stage(f"Fitting V of degree {degree}"):
            basis = PolynomialBasis.of_degree(state.problem, degree)
            best = _grown(basis, margin, best, state) or best
        if not _offer(state, best) and not state.degree:
            return


def _by_squares(state: DegreeSearch, best: Measured, field_degree: int) -> None:
    start, count = best.fitted, len(state.problem.box)
    lowest = 2 if count <= _POLISHED_STATES else 4
    for degree in dict.fromkeys(each - each % 2 for each in state.degrees(lowest)):
        if not (half := squares_degree(count, field_degree, degree)):
            return
        with stage(f"Fitting V of degree {degree}"):
            for proposal in alternated(start, degree, half, state.budget):
                if state.offer(proposal.fitted, proposal.level).found:
                    start = proposal.fitted
