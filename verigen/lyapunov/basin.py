"""Which starts the field brings home, by simulating many of them at once."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.integrate import RK45

from verigen.base.budget import Budget
from verigen.lyapunov.problem import Problem
from verigen.numerics import Array, Mask, sampling

SAMPLED_STATES = 4
"""The most states in which the basin is sampled; the samples needed grow exponentially."""

_HOME = 0.01  # a run has arrived this near the centre, in units of half the box
_TOLERANCE = 2e-5
_STEPS = 400
_RADIANS = 30  # the cost is discounted over this much of the slowest motion


@dataclass(frozen=True, eq=False)
class Basin:
    """Points of the problem's box, in order of their cost ∫|x − x*|² dt.

    The first `kept` stay in the box and are not seen to settle elsewhere; `arrived` of those were
    followed all the way home. With light damping, few are.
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
    for _ in range(12):
        starts = sampling.in_box(problem.box, 256 * 2**count)
        kept = starts[np.isfinite(follow(problem, starts, budget)[0])]
        if len(kept) < 8 * count:
            drawn = problem.centre + (problem.box.T - problem.centre) / 3
            kept = np.vstack([kept, drawn])
        box = sampling.around(np.vstack([kept, problem.centre]), 0.04 * count, problem.box)
        shrink = (np.ptp(box, axis=1) / np.ptp(problem.box, axis=1)).min()
        problem = replace(problem, box=sampling.rounded_outwards(box, problem.box))
        if shrink > 0.5:
            break
    starts = sampling.in_box(problem.box, (2**11, 2**14, 2**16, 2**18)[count - 1])
    costs, arrived = follow(problem, starts, budget)
    order = np.argsort(costs, kind="stable")
    kept_count = int(np.isfinite(costs).sum())
    return Basin(problem, starts[order], costs[order], kept_count, int(arrived.sum()))


def follow(problem: Problem, starts: Array, budget: Budget) -> tuple[Array, Mask]:
    """Return each start's cost, infinite if it is lost, and whether it arrived.

    Each run takes Dormand-Prince steps of its own size, which SciPy's solvers cannot do.
    """
    pace = _slowest_pace(problem)
    memory = _RADIANS / pace
    costs, arrived = np.full(len(starts), np.inf), np.zeros(len(starts), bool)
    going = np.flatnonzero(~problem.forbidden(starts))
    x = starts[going]
    rate, clock, cost = problem.field(x), np.zeros(len(x)), np.zeros(len(x))
    step, square = np.full(len(x), 0.02 / pace), _squares(problem, x)
    with np.errstate(all="ignore"):
        for left in reversed(range(_STEPS)):
            budget.enforce()
            ahead, rate_ahead, error = _stride(problem, x, rate, step)
            error = np.nan_to_num(error / (_TOLERANCE * np.sqrt(square.clip(min=1e-2))), nan=1e9)
            taken = error < 1
            x, rate = np.where(taken[:, None], ahead, x), np.where(taken[:, None], rate_ahead, rate)
            before, square, span = square, _squares(problem, x), step * taken
            cost += (before + square) / 2 * span * np.exp(-(clock + span / 2) / memory)
            clock += span
            step = np.minimum(step * np.clip(0.85 * error**-0.2, 0.2, 4), 3 / pace)
            home, late = square < _HOME**2, (clock > 3 * memory) | (left == 0)
            stalled = abs(rate / problem.scale).max(axis=1) < 1e-5 * pace * square**2
            lost = problem.forbidden(x) | (stalled & ~home) | (step < 1e-9 / pace)
            # A run that is cut short is taken to go on as it began.
            ended = (home | late) & ~lost
            seen = np.where(home, 1, -np.expm1(-clock / memory))
            costs[going[ended]], arrived[going[ended]] = (cost / seen)[ended], home[ended]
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
    return max(float(abs(np.linalg.eigvals(problem.jacobian)).min()), 0.02 * slow)


def _stride(problem: Problem, x: Array, rate: Array, step: Array) -> tuple[Array, Array, Array]:
    """Return the next points, their rates, and the scaled errors of getting there."""
    stages = np.empty((RK45.n_stages + 1, *x.shape))
    stages[0], ahead = rate, x
    for k, weights in enumerate([*RK45.A[1:], RK45.B], 1):
        ahead = x + step[:, None] * np.tensordot(weights[:k], stages[:k], 1)
        stages[k] = problem.field(ahead)
    error = np.tensordot(RK45.E, stages, 1) / problem.scale
    return ahead, stages[-1], step * np.sqrt(np.einsum("ps,ps->p", error, error))


def _squares(problem: Problem, points: Array) -> Array:
    z = problem.scaled(points)
    return np.einsum("ps,ps->p", z, z)
