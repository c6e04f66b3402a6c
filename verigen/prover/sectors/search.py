"""Branch and bound on the level: always cut the cell that allows the lowest one.

Each cell's program gives the highest level at which that cell is settled. The least of those is
proved at every moment, so the search can stop at any time.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count

import numpy as np

from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.functions import rational
from verigen.checker.claims import NotShown
from verigen.checker.proofs import Entry, Sectors
from verigen.checker.rules.condition import Condition
from verigen.checker.steps.signals import Cut, Cuts
from verigen.expressions import number_text
from verigen.numerics import Array
from verigen.prover.backend import Answer, Difficulty, Task, level_of
from verigen.prover.levels import Stuck
from verigen.prover.sectors.cells import Cells, Solved
from verigen.prover.sectors.cuts import Place

_SPARE = 0.002  # of V's height, by which each cell exceeds the level, so weights can be rounded
_FEWEST_CUTS = 128, 16  # before which progress says little: far from the level, and close to it
_CLOSE = 0.01  # of V's height
_OTHERS = 8  # times less work than V's rate gets, since there are two faces for each state
_STALLED = 0.004  # of V's height: doubling the cells for less is not worth it


class SectorBounds:
    """Bounds each nonlinear part on cells of its arguments. It takes any function and any size."""

    def holds_at_lower_levels(self, condition: Condition) -> bool:
        return True

    def can_attempt(self, difficulty: Difficulty) -> bool:
        return True

    def attempt(self, task: Task) -> Answer:
        try:
            return _Search(task).run()
        except Undefined:
            raise NotShown("the equations or V are undefined at the equilibrium") from None


@dataclass(eq=False)
class _Node:
    """A cell of the tree. `floor` is its best gain, or that of a cell that holds it."""

    solved: Solved
    floor: float = -np.inf
    cut: Place | None = None
    children: list[_Node] = field(default_factory=list)


class _Search:
    def __init__(self, task: Task) -> None:
        self.task, self.lowers = task, task.condition.level_part is not None
        self.height = (float(task.level) - task.levels.base) * self.lowers
        self.wanted = self._gain_at(task.level) + _SPARE * self.height
        self.cells = Cells(task, self.wanted)

    def run(self) -> Answer:
        root, leaves = self._within_the_region()
        worst = self._refined(leaves)
        points = tuple(self._counterexamples(worst))
        with suppress(Stuck):
            level = self._level(worst.floor)
            if step := self._step(root, level):
                return Answer(step, level, "", points)
        self.task.effort.budget.enforce()
        obstacle = f'"{self.task.condition.name}" could not be shown'
        return Answer(None, self.task.level, obstacle, points)

    def _within_the_region(self) -> tuple[_Node, list[_Node]]:
        """Cut off each argument's values beyond the region. Return the root and the leaves."""
        root = inner = _Node(Solved((), -np.inf))
        leaves = []
        for signal in self.cells.network.arguments():
            for sign in 1, -1:
                self.task.effort.budget.enforce()
                if (place := self.cells.farthest(inner.solved.cuts, signal, sign)) is None:
                    continue
                near, far = _halves(inner.solved.cuts, (signal, place))[::sign]
                if (beyond := self.cells.solved(far, first_part=1)).gain >= self.wanted:
                    rest = _Node(Solved(near, -np.inf))
                    leaves.append(_Node(beyond, beyond.gain))
                    inner.cut, inner.children = (signal, place), [rest, leaves[-1]][::sign]
                    inner = rest
        inner.solved = self.cells.solved(inner.solved.cuts)
        inner.floor = inner.solved.gain
        return root, [*leaves, inner]

    def _refined(self, leaves: list[_Node]) -> _Node:
        """Cut the worst cell, until the level is reached or more work is not worth it."""
        effort, order = self.task.effort, count(0, -1)  # of equals the latest, so as to fail early
        waiting = [(leaf.floor, next(order), leaf) for leaf in leaves]
        heapq.heapify(waiting)
        cost, floors = 0.0, list[float]()
        most = effort.cells if self.task.condition.is_rate else effort.cells / _OTHERS
        while (worst := waiting[0][2]).floor < self.wanted and worst.solved.cut:
            floors.append(worst.floor)
            if cost > most or effort.budget.spent or self._has_stalled(floors):
                break
            heapq.heappop(waiting)
            worst.cut = worst.solved.cut
            for cuts in _halves(worst.solved.cuts, worst.cut):
                solved = self.cells.solved(cuts, worst.solved.hardest)
                worst.children.append(child := _Node(solved, max(solved.gain, worst.floor)))
                heapq.heappush(waiting, (child.floor, next(order), child))
                cost += solved.cost
        return worst

    def _has_stalled(self, floors: list[float]) -> bool:
        """Whether some level is proved, and the later half of the cuts have hardly raised it."""
        earlier = floors[len(floors) // 2]
        proved = earlier - self.wanted + self.height
        is_close = bool(self.wanted - earlier < _CLOSE * self.height)
        return len(floors) >= _FEWEST_CUTS[is_close] and floors[-1] - earlier < _STALLED * proved

    def _counterexamples(self, worst: _Node) -> Iterator[Array]:
        condition, hardest = self.task.condition, worst.solved.hardest
        if hardest is not None and worst.floor < self.wanted:
            variables = [rational(Fraction(z)) for z in hardest[1 : 1 + len(condition.box)]]
            yield np.array(condition.point(variables))

    def _gain_at(self, level: Fraction) -> float:
        return float(level - level_of(self.task.claim)) * self.lowers

    def _level(self, gain: float) -> Fraction:
        if gain >= self.wanted:
            return self.task.level
        if not self.lowers or not np.isfinite(gain):
            raise Stuck
        return self.task.levels.under(float(level_of(self.task.claim)) + gain, _SPARE)

    def _step(self, root: _Node, level: Fraction) -> Sectors | None:
        """Write the tree, in which a cell that is settled at this level needs none below it."""
        words, waiting, numbers = [], [root], dict[Entry, int]()
        while waiting:
            node = waiting.pop()
            if word := self.cells.word(node.solved, self._gain_at(level), numbers):
                words.append(word)
            elif node.cut:
                words.append(f"s{node.cut[0]}:{number_text(node.cut[1])}")
                waiting += reversed(node.children)
            else:
                return None
        lifted = self.cells.lifted
        return Sectors(lifted.signals, lifted.parts, tuple(numbers), " ".join(words))


def _halves(cuts: Cuts, cut: Place) -> list[Cuts]:
    return [(*cuts, Cut(cut[0], rational(cut[1]), above)) for above in (False, True)]
