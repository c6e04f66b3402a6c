"""The search for a subdivision tree, lowering the level wherever a condition turns out false.

A cell that is settled at one level stays settled at any lower one, so nothing is done twice.
"""

from __future__ import annotations

import time
from collections import deque
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from verigen.base.budget import Budget
from verigen.base.workers import spread
from verigen.checker.arithmetic.enclosure import Sides
from verigen.checker.claims import Claim, Proof
from verigen.checker.rules.condition import Condition
from verigen.checker.rules.theorems import conditions
from verigen.numerics import Array
from verigen.prover.cells import Inspection, Piece
from verigen.prover.levels import Levels, Stuck

_PARTS = 8
_FRONTIER = 48
_FIRST_GAP = 0.001
_SLOW_SECONDS = 0.4


@dataclass
class Search:
    """The state of a search on part of one condition. It can travel to another process."""

    claim: Claim
    proof: Proof
    name: str
    levels: Levels
    budget: Budget
    most: int
    level: Fraction
    waiting: deque[Piece]
    words: dict[str, str] = field(default_factory=dict)
    counterexamples: list[Array] = field(default_factory=list)
    stuck: bool = False
    out_of_cells: bool = False

    def run(self, condition: Condition, frontier: float = np.inf) -> Search:
        """Work breadth first until nothing waits, or `frontier` pieces do."""
        try:
            while 0 < len(self.waiting) < frontier:
                self.budget.enforce()
                if len(self.words) > self.most:
                    self.out_of_cells = True
                    raise Stuck
                self._visit(condition, self.waiting.popleft())
        except Stuck:
            self.stuck = True
            self.waiting.clear()
        return self

    def _visit(self, condition: Condition, piece: Piece) -> None:
        level_part = _level_part(condition)
        shifts = [0.0] * (1 + len(condition.excuses))
        if level_part is not None:
            shifts[level_part] = float(self.level - self.claim.level)
        view = Inspection(condition, piece, shifts)
        if word := view.word():
            self.words[piece.path] = word
            return
        corner = view.breach()
        axis = view.axis() if corner is None else None
        if axis is not None:
            self.words[piece.path] = f"s{axis}"
            self.waiting.extend(view.children(axis))
            return
        sides: Sides = view.sides(piece.shares)
        ends = np.zeros(len(sides), int) if corner is None else corner
        self.counterexamples.append(np.array(condition.point([s[k] for s, k in zip(sides, ends)])))
        if level_part is None:
            raise Stuck
        room = view.upper(level_part)
        depth = room.max() if corner is None else room[tuple(-corner)]
        gap = min(_FIRST_GAP * 1.3 ** (len(self.counterexamples) - 1), 0.05)
        self.level = self.levels.under(float(self.level) - max(depth, 0), gap)
        self.waiting.appendleft(piece)


def find_tree(
    claim: Claim,
    proof: Proof,
    condition: Condition,
    levels: Levels,
    level: Fraction,
    most: int,
    budget: Budget,
    scheduler: str | None,
) -> Search:
    """Search the whole condition with at most about `most` cells, starting from `level`.

    The work is dealt into a fixed number of parts, so the tree is the same wherever they run.
    """
    root = Piece("", np.tile([0.0, 1.0], (len(condition.box), 1)), {})
    hints = replace(proof, steps={})
    search = Search(claim, hints, condition.name, levels, budget, most, level, deque([root]))
    pieces = list(search.run(condition, _FRONTIER).waiting)
    parts = [
        replace(
            search, waiting=deque(pieces[k::_PARTS]), words={}, counterexamples=[], most=most // 3
        )
        for k in range(_PARTS if pieces else 0)
    ]
    done: list[Search] = []
    start = time.process_time()
    # Starting other processes only pays once a part has shown itself to be slow.
    while (
        parts
        and scheduler is None
        and time.process_time() - start < _SLOW_SECONDS * max(1, len(done))
    ):
        done.append(parts.pop(0).run(condition))
    for part in done + (spread(_run_elsewhere, parts, scheduler) if parts else []):
        search.words |= part.words
        search.counterexamples += part.counterexamples
        search.level, search.stuck = min(search.level, part.level), search.stuck or part.stuck
        search.out_of_cells |= part.out_of_cells
    return search


def tree_text(search: Search) -> str:
    """Sorting the paths puts the words in depth-first order."""
    return " ".join(word for _, word in sorted(search.words.items()))


def _run_elsewhere(search: Search) -> Search:
    """FLINT's polynomials cannot travel, so the condition is derived again."""
    return search.run(
        next(c for c in conditions(search.claim, search.proof) if c.name == search.name)
    )


def _level_part(condition: Condition) -> int | None:
    """Return which part of a condition is level − V, if lowering the level can help."""
    if condition.name.startswith("V > level"):
        return 0
    return 1 if condition.name.startswith(("V falls", "set ")) else None
