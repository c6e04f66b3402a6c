"""A direct search over a law's weights, for a region that is judged as a whole.

In few states a V of high degree fills nearly all of the basin, so the basin is what is made large.
With the user's own V, it is that V's largest valid level.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from verigen.base.budget import Budget, OutOfTime
from verigen.feedback.laws import Law
from verigen.feedback.search.proposals import Estimate
from verigen.feedback.search.simplex import minimised
from verigen.feedback.task import Task
from verigen.lyapunov import Problem, Region
from verigen.lyapunov.basin import drawn_in
from verigen.lyapunov.growth.objectives import inscribed_height
from verigen.lyapunov.level import largest_valid_level, probes
from verigen.lyapunov.problem import candidate_of
from verigen.lyapunov.runs import simulate
from verigen.numerics import sampling

Judge = Callable[[Problem], float]
"""Maps a loop to the logarithm of its region's radius."""

_STARTS = {1: 512, 2: 2048, 3: 4096}  # each law meets the same, so that small gains can be told
_ROOM = 0.3  # of the first basin's width, on each side, into which a better one may grow
_NEAREST = 4  # lost starts, over which a shape's height is averaged
_TRIES_EACH, _ROUNDS = 12, 3  # laws for each weight in a round, and rounds of Nelder and Mead
_WORTH_IT = 0.002  # of the radius; a law that gains less is not moved
_OUT_OF_BOUNDS = 1e3  # more than the logarithm of any radius


def by_basin(first: Problem, budget: Budget) -> Judge:
    """Return a judge that counts the starts from which the loop arrives, around a first basin."""
    box = sampling.around(drawn_in(first, budget).box.T, _ROOM, first.box)
    starts = sampling.in_box(box, _STARTS[len(box)])

    def size(problem: Problem) -> float:
        problem = replace(problem, box=box)
        arrived = simulate(problem, starts, budget, between=True).arrived
        radius = np.log(arrived.mean() * np.ptp(box, axis=1).prod()) / len(box)
        if problem.shape is None or not arrived.any():
            return float(radius)
        lost = np.vstack([starts[~arrived], sampling.on_faces(box, len(starts) // 8)])
        return float(np.log(np.sort(problem.shape_height(lost)[0])[:_NEAREST].mean()) / 2)

    return size


def by_users_v(task: Task, first: Problem) -> Judge:
    """Return a judge that measures the user's V at its largest valid level."""
    lyapunov, points = task.setting.lyapunov, probes(first, 2**12)
    assert lyapunov is not None
    candidate = candidate_of(lyapunov, first.states)

    def size(problem: Problem) -> float:
        level = largest_valid_level(problem, candidate, points).level
        region = Region(problem.states, lyapunov, level, problem.box, problem.centre)
        if problem.shape:
            return float(np.log(inscribed_height(problem, region)) / 2)
        return float(np.log(region.volume) / len(problem.box))

    return size


def searched(task: Task, laws: Sequence[Law], judge: Judge, budget: Budget) -> list[Estimate]:
    """Return the best of some laws of one form, and then the best that is found near it."""
    search = _Search(task, judge, budget)
    with suppress(OutOfTime):
        for law in laws:
            search.cost(law)
    if (first := search.best) is None:
        return []
    with suppress(OutOfTime):
        for _ in range(_ROUNDS):
            start = search.best or first
            minimised(search.cost, start.law, _TRIES_EACH)
            if search.best is start:
                break
    return list(dict.fromkeys((first, search.best or first)))


class _Search:
    """Keeps the best law that it has judged; of two that are about as good, the earlier."""

    def __init__(self, task: Task, judge: Judge, budget: Budget) -> None:
        self._task, self._judge, self._budget = task, judge, budget
        self._sizes: dict[bytes, float] = {}
        self.best: Estimate | None = None

    def cost(self, law: Law) -> float:
        self._budget.enforce()
        if excess := self._task.excess(law):
            return _OUT_OF_BOUNDS * (2 + excess)
        if (key := law.weights.tobytes()) not in self._sizes:
            problem = self._task.problem(law)
            self._sizes[key] = (
                self._judge(problem) - self._task.penalty(law) if problem else -np.inf
            )
        size = self._sizes[key]
        if size > (self.best.size + _WORTH_IT if self.best else -np.inf):
            self.best = Estimate(law, size)
        return -size if np.isfinite(size) else _OUT_OF_BOUNDS
