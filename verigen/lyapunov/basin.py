"""The basin of attraction, sampled by simulating from many starts at once."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from verigen.base.budget import Budget
from verigen.lyapunov.problem import Problem
from verigen.numerics import Array, Mask, sampling
from verigen.numerics.integration import batch
from verigen.systems import System

SAMPLED_STATES = 4
"""The most states in which the basin is sampled; the samples needed grow exponentially."""

_MOST_SCENARIOS = 4  # that are simulated; the fit meets the others as counterexamples
_SAMPLES = {1: 2**11, 2: 2**14, 3: 2**16, 4: 2**18}  # for a volume that is good to about 1%

# Drawing the box in around the basin, with few starts each time
_SCOUTS, _MOST_ROUNDS = 256, 12  # starts for each orthant; each round may shrink the box threefold
_FEW_KEPT = 8  # for each state; fewer say only that the basin is much smaller than the box
_ROOM = 0.04  # of the basin's width, for each state, since scouts miss its tips
_SETTLED_BOX = 0.5  # of the last box's sides

# Following a run. Distances are in half-widths of the box, times in radians of the slowest mode.
_ARRIVED = 0.01
_TOLERANCE, _LEAST_SQUARE = 2e-5, 1e-2  # of a step, relative to the distance, down to this square
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.02, 3.0, 1e-9  # a shorter step means a blow-up
_MOST_STEPS = 400
_MEMORY, _LATE = 30, 3  # the cost is discounted over this time, and ends after this many such times
_STALLED = 1e-5  # of the speed that a cubic decay would still have: the run is at another rest
_SLOWEST = 0.02  # of the box's lowest decile of speeds, for a linear part that is slower or zero


@dataclass(frozen=True, eq=False)
class Basin:
    """Points of the problem's box, in order of their cost ∫|x − x*|² dt.

    The first `kept` stay in the box and are not seen to settle elsewhere; `arrived` of those were
    followed all the way to the equilibrium. With light damping, few are.
    """

    problem: Problem
    points: Array
    costs: Array
    kept: int
    arrived: int

    def volume(self, count: Any) -> Any:
        """Return the volume that so many points stand for."""
        return count / len(self.points) * np.ptp(self.problem.box, axis=1).prod()


def explore(problem: Problem, budget: Budget) -> Basin:
    """Simulate from all over the box, having first drawn the box in around the basin."""
    count = len(problem.box)
    for _ in range(_MOST_ROUNDS):
        starts = sampling.in_box(problem.box, _SCOUTS * 2**count)
        kept = starts[np.isfinite(follow(problem, starts, budget)[0])]
        if len(kept) < _FEW_KEPT * count:
            drawn = problem.centre + (problem.box.T - problem.centre) / 3
            kept = np.vstack([kept, drawn])
        box = sampling.around(np.vstack([kept, problem.centre]), _ROOM * count, problem.box)
        shrink = (np.ptp(box, axis=1) / np.ptp(problem.box, axis=1)).min()
        problem = replace(problem, box=sampling.rounded_outwards(box, problem.box))
        if shrink > _SETTLED_BOX:
            break
    starts = sampling.in_box(problem.box, _SAMPLES[count])
    costs, arrived = follow(problem, starts, budget)
    order = np.argsort(costs, kind="stable")
    kept_count = int(np.isfinite(costs).sum())
    return Basin(problem, starts[order], costs[order], kept_count, int(arrived.sum()))


def follow(problem: Problem, starts: Array, budget: Budget) -> tuple[Array, Mask]:
    """Return each start's cost, infinite if it is lost, and whether it arrived."""
    # The first scenarios are the corners of the parameters' ranges.
    fields = problem.scenario_fields[:_MOST_SCENARIOS] or [problem.field]
    costs, arrived = zip(*(_follow(problem, field, starts, budget) for field in fields))
    return np.max(costs, axis=0), np.all(arrived, axis=0)


def _follow(problem: Problem, field: System, starts: Array, budget: Budget) -> tuple[Array, Mask]:
    pace = _slowest_pace(problem)
    memory = _MEMORY / pace
    costs, arrived = np.full(len(starts), np.inf), np.zeros(len(starts), bool)
    going = np.flatnonzero(~problem.forbidden(starts))
    x = starts[going]
    rate, clock, cost = field(x), np.zeros(len(x)), np.zeros(len(x))
    step, square = np.full(len(x), _FIRST_STEP / pace), _squares(problem, x)
    with np.errstate(all="ignore"):
        for left in reversed(range(_MOST_STEPS)):
            budget.enforce()
            ahead, rate_ahead, error = batch.step(field, x, rate, step)
            error = np.sqrt(np.einsum("ps,ps,s->p", error, error, problem.scale**-2))
            error = np.nan_to_num(
                error / (_TOLERANCE * np.sqrt(square.clip(min=_LEAST_SQUARE))), nan=1e9
            )
            taken = error < 1
            x, rate = np.where(taken[:, None], ahead, x), np.where(taken[:, None], rate_ahead, rate)
            before, square, span = square, _squares(problem, x), step * taken
            cost += (before + square) / 2 * span * np.exp(-(clock + span / 2) / memory)
            clock += span
            step = np.minimum(batch.next_sizes(step, error), _LONGEST_STEP / pace)
            there, late = (
                (square < _ARRIVED**2) | problem.in_core(x),
                (clock > _LATE * memory) | (left == 0),
            )
            stalled = abs(rate / problem.scale).max(axis=1) < _STALLED * pace * square**2
            lost = problem.forbidden(x) | (stalled & ~there) | (step < _SHORTEST_STEP / pace)
            # A run that is cut short is taken to go on as it began.
            ended = (there | late) & ~lost
            seen = np.where(there, 1, -np.expm1(-clock / memory))
            costs[going[ended]], arrived[going[ended]] = (cost / seen)[ended], there[ended]
            on = ~(ended | lost)
            going, x, rate, clock, cost, step, square = (
                a[on] for a in (going, x, rate, clock, cost, step, square)
            )
            if not len(going):
                break
    return costs, arrived


def _slowest_pace(problem: Problem) -> float:
    """Return the rate of the slowest motion, but not far below that of the box as a whole."""
    points = sampling.in_box(problem.box, 256)
    speeds = np.linalg.norm(problem.field(points) / problem.scale, axis=1)
    speeds = speeds[np.isfinite(speeds) & (speeds > 0)]
    slow = float(np.quantile(speeds, 0.1)) if len(speeds) else 1.0
    return max(float(abs(np.linalg.eigvals(problem.jacobian)).min()), _SLOWEST * slow)


def _squares(problem: Problem, points: Array) -> Array:
    z = problem.scaled(points)
    return np.einsum("ps,ps->p", z, z)
