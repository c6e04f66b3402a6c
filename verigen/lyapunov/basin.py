"""The basin of attraction, sampled by simulating from many starts at once."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from verigen.base.budget import Budget
from verigen.lyapunov.problem import Problem
from verigen.lyapunov.runs import simulate
from verigen.numerics import Array, Indices, sampling

SAMPLED_STATES = 4
"""The most states in which the basin is sampled; the samples needed grow exponentially."""

_SAMPLES = {1: 2**11, 2: 2**14, 3: 2**16, 4: 2**18}  # for a volume that is good to about 1%

# Drawing the box in around the basin, with few starts each time
_SCOUTS, _MOST_ROUNDS = 256, 12  # starts for each orthant; each round may shrink the box threefold
_FEW_KEPT = 8  # for each state; fewer say only that the basin is much smaller than the box
_ROOM = 0.04  # of the basin's width, for each state, since scouts miss its tips
_SETTLED_BOX = 0.5  # of the last box's sides

# Points along the runs. They gather on a slow manifold, which is too thin for the starts to meet.
_TRAIL_GRID = {1: 64, 2: 48, 3: 12, 4: 4}  # patches to a half-width; one point is kept in each
_TRAIL_SHARE = 1 / 8  # of the starts' number, at most


@dataclass(frozen=True, eq=False)
class Basin:
    """Points of the problem's box, in order of their cost ∫|x − x*|² dt.

    The first `kept` stay in the box and are not seen to settle elsewhere; `arrived` of those were
    followed all the way to the equilibrium. With light damping, few are. `trails` are points
    along some of the runs, and `trail_ranks` the places of their starts among `points`.
    """

    problem: Problem
    points: Array
    costs: Array
    kept: int
    arrived: int
    trails: Array
    trail_ranks: Indices

    def volume(self, count: Any) -> Any:
        """Return the volume that so many points stand for."""
        return count / len(self.points) * np.ptp(self.problem.box, axis=1).prod()


def explore(problem: Problem, budget: Budget) -> Basin:
    """Simulate from all over the box, having first drawn the box in around the basin."""
    problem = drawn_in(problem, budget)
    starts = sampling.in_box(problem.box, _SAMPLES[len(problem.box)])
    runs = simulate(problem, starts, budget)
    order = np.argsort(runs.costs, kind="stable")
    counts = int(np.isfinite(runs.costs).sum()), int(runs.arrived.sum())
    trails, ranks = _thinned(problem, runs.trails, np.argsort(order)[runs.owners], len(starts))
    return Basin(problem, starts[order], runs.costs[order], *counts, trails, ranks)


def drawn_in(problem: Problem, budget: Budget) -> Problem:
    """Return the problem in a box that is not much larger than the basin."""
    count = len(problem.box)
    for _ in range(_MOST_ROUNDS):
        starts = sampling.in_box(problem.box, _SCOUTS * 2**count)
        kept = starts[np.isfinite(simulate(problem, starts, budget).costs)]
        if len(kept) < _FEW_KEPT * count:
            drawn = problem.centre + (problem.box.T - problem.centre) / 3
            kept = np.vstack([kept, drawn])
        box = sampling.around(np.vstack([kept, problem.centre]), _ROOM * count, problem.box)
        shrink = (np.ptp(box, axis=1) / np.ptp(problem.box, axis=1)).min()
        problem = replace(problem, box=sampling.rounded_outwards(box, problem.box))
        if shrink > _SETTLED_BOX:
            break
    return problem


def _thinned(problem: Problem, trails: Array, ranks: Indices, starts: int) -> tuple[Array, Indices]:
    """Keep the latest point in each patch, since it is the nearest to any slow manifold."""
    patches = np.floor(problem.scaled(trails[::-1]) * _TRAIL_GRID[len(problem.box)])
    kept = len(trails) - 1 - sampling.first_of_each(patches)[: int(_TRAIL_SHARE * starts)]
    return trails[kept], ranks[kept]
