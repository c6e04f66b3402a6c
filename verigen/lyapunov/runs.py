"""Runs from many starts at once: which of them settle at the equilibrium, and at what cost.

Distances are in half-widths of the box, and times in radians of the slowest mode.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from verigen.base.budget import Budget
from verigen.lyapunov.problem import Problem
from verigen.numerics import Array, Indices, Mask, sampling
from verigen.numerics.integration import batch
from verigen.systems import System

_MOST_SCENARIOS = 4  # that are simulated; the fit meets the others as counterexamples
_BLOCK = 2**14  # runs at a time, so that their stages stay in the processor's cache
_ARRIVED = 0.01
_TOLERANCE, _LEAST_SQUARE = 2e-5, 1e-2  # of a step, relative to the distance, down to this square
_STIFF_TOLERANCE = 1e-3  # that pair's error is of a lower order, and overstates the true one
_FIRST_STEP, _LONGEST_STEP = 0.02, 3.0
_SHORTEST_STEP = 1e-9  # or of the fastest mode's time, if stiff; a shorter step means a blow-up
_MOST_STEPS = 400
_STIFF = 100  # fastest decay over slowest pace; explicit steps would then end before the runs do
_MEMORY, _LATE = 30, 3  # the cost is discounted over this time, and ends after this many such times
_STALLED = 1e-5  # of the speed that a cubic decay would still have: the run is at another rest
_SLOWEST = 0.02  # of the box's lowest decile of speeds, for a linear part that is slower or zero
_SINGULAR = 1e-10  # of the largest eigenvalue; a smaller one is zero but for rounding
_BETWEEN = np.array([0.25, 0.5, 0.75])  # of a step
_TRACED, _TRACED_EVERY = 1 / 32, 4  # the share of runs that leave a trail, and steps to a point


@dataclass(frozen=True, eq=False)
class Runs:
    """Each start's cost ∫|x − x*|² dt, infinite if it is lost, and whether it arrived.

    `trails` are (points, states) along the first runs, and `owners` the numbers of those runs.
    """

    costs: Array
    arrived: Mask
    trails: Array
    owners: Indices


@dataclass(frozen=True)
class _TimeScales:
    """The rate of the slowest motion, and that of the fastest decay."""

    slow: float
    fast: float

    @property
    def stiff(self) -> bool:
        return self.fast > _STIFF * self.slow


def simulate(problem: Problem, starts: Array, budget: Budget, between: bool = False) -> Runs:
    """Follow (runs, states) starts under each of the problem's fields, and keep the worst.

    A run may leave the box and return within one step, unless it is tested `between` steps too.
    """
    # The first scenarios are the corners of the parameters' ranges.
    fields = problem.scenario_fields[:_MOST_SCENARIOS] or [problem.field]
    costs, arrived = np.zeros(len(starts)), np.ones(len(starts), bool)
    scales, blocks = _time_scales(problem), list[Runs]()
    for field in fields:
        for first in range(0, max(len(starts), 1), _BLOCK):
            rows, traced = slice(first, first + _BLOCK), _TRACED * len(starts) * (not blocks)
            blocks.append(
                runs := _follow(problem, field, scales, starts[rows], traced, budget, between)
            )
            costs[rows] = np.maximum(costs[rows], runs.costs)
            arrived[rows] &= runs.arrived
    settled = np.isfinite(costs[blocks[0].owners])
    return Runs(costs, arrived, blocks[0].trails[settled], blocks[0].owners[settled])


@np.errstate(all="ignore")
def _follow(
    problem: Problem,
    field: System,
    scales: _TimeScales,
    starts: Array,
    traced: float,
    budget: Budget,
    between: bool,
) -> Runs:
    pace, memory = scales.slow, _MEMORY / scales.slow
    advance, order, tolerance, unit = partial(batch.step, field), batch.ORDER, _TOLERANCE, 1 / pace
    if scales.stiff:
        advance, order = partial(batch.stiff_step, field, field.jacobian), batch.STIFF_ORDER
        tolerance, unit = _STIFF_TOLERANCE, 1 / scales.fast
    costs, arrived = np.full(len(starts), np.inf), np.zeros(len(starts), bool)
    going = np.flatnonzero(~problem.forbidden(starts))
    x, trails = np.asfortranarray(starts[going]), [(starts[:0], going[:0])]
    rate, clock, cost = field(x), np.zeros(len(x)), np.zeros(len(x))
    step, square = np.full(len(x), _FIRST_STEP * unit), _squares(problem.scaled(x))
    for count in range(1, _MOST_STEPS + 1):
        if not len(going):
            break
        budget.enforce()
        ahead, rate_ahead, error = advance(x, rate, step)
        error = np.sqrt(_squares(error / problem.scale) / square.clip(min=_LEAST_SQUARE))
        error = np.fmin(error / tolerance, 1e9)  # also where it is not a number
        taken = error < 1
        strayed = between and taken & _strays(problem, x, ahead, step * rate.T, step * rate_ahead.T)
        x, rate = np.where(taken, ahead.T, x.T).T, np.where(taken, rate_ahead.T, rate.T).T
        before, square, span = square, _squares(problem.scaled(x)), step * taken
        cost += (before + square) / 2 * span * np.exp(-(clock + span / 2) / memory)
        clock += span
        step = np.minimum(batch.next_sizes(step, error, order), _LONGEST_STEP / pace)
        there = (square < _ARRIVED**2) | problem.in_core(x)
        stalled = abs(rate / problem.scale).max(axis=1) < _STALLED * pace * square**2
        lost = problem.forbidden(x) | strayed | (stalled & ~there) | (step < _SHORTEST_STEP * unit)
        ended = (there | (clock > _LATE * memory) | (count == _MOST_STEPS)) & ~lost
        # A run that is cut short is taken to go on as it began.
        seen = np.where(there[ended], 1, -np.expm1(-clock[ended] / memory))
        costs[going[ended]], arrived[going[ended]] = cost[ended] / seen, there[ended]
        if len(on := np.flatnonzero(~(ended | lost))) < len(going):
            x, rate = x.T.take(on, axis=1).T, rate.T.take(on, axis=1).T
            going, clock, cost, step, square = going[on], clock[on], cost[on], step[on], square[on]
        if count % _TRACED_EVERY == 0:
            trails.append((x[going < traced], going[going < traced]))
    return Runs(costs, arrived, *map(np.concatenate, zip(*trails)))


def _strays(problem: Problem, start: Array, end: Array, first: Array, last: Array) -> Mask:
    """Whether the cubic between two points is forbidden. Its end slopes are (states, runs)."""
    s, chord = _BETWEEN[:, None, None], end - start
    bulge = s * (1 - s) * ((1 - s) * (first.T - chord) - s * (last.T - chord))
    points = (start + s * chord + bulge).reshape(-1, start.shape[1])
    return np.asarray(problem.forbidden(points).reshape(len(s), -1).any(axis=0))


def _time_scales(problem: Problem) -> _TimeScales:
    """The slowest pace is the linear part's, but not far below that of the box as a whole."""
    points = sampling.in_box(problem.box, 256)
    speeds = np.linalg.norm(problem.field(points) / problem.scale, axis=1)
    speeds = speeds[np.isfinite(speeds) & (speeds > 0)]
    typical = float(np.quantile(speeds, 0.1)) if len(speeds) else 1.0
    slopes = np.nan_to_num(problem.field.jacobian(points), posinf=0, neginf=0)
    roots, at_centre = np.linalg.eigvals(slopes), np.linalg.eigvals(problem.jacobian)
    least, most = np.median(np.sort(abs(roots)), axis=0)[[0, -1]]
    if _SINGULAR * most < least < most / _STIFF:  # speeds then tell only of the fast mode
        typical = min(typical, float(least))
    fast = max(np.median(-roots.real.min(axis=1)), -at_centre.real.min())
    return _TimeScales(max(float(abs(at_centre).min()), _SLOWEST * typical), float(fast))


def _squares(z: Array) -> Array:
    return (z * z).sum(axis=1)
