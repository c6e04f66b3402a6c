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
from verigen.checker.arithmetic.functions import Polynomial
from verigen.checker.claims import Claim, UncertainClaim
from verigen.checker.proofs import Proof
from verigen.checker.rules.condition import Condition
from verigen.expressions import parts as parts_of
from verigen.numerics import Array
from verigen.prover.backend import Answer, Difficulty, Task, condition_named, level_of
from verigen.prover.levels import Levels, Stuck
from verigen.prover.subdivision.bounds import Bounder
from verigen.prover.subdivision.cells import Cut, Piece, Violation, inspect

_PARTS = 8  # a fixed number, so that the tree is the same on any number of cores
_FRONTIER = 512  # pieces that wait, at which the search is dealt into those parts
_BATCH = 256  # pieces that are inspected at once; more would outgrow the processor's cache
_SHARED_BY = 3  # each part may use a third of the cells, since the parts are uneven
_SLOW_SECONDS = 0.4  # for one part; starting other processes costs about as much

# After a counterexample the level drops below it by a share of V's height. That share grows with
# each further one, so that a level which is far too high is left in few steps.
_FIRST_GAP, _GAP_GROWTH, _LARGEST_GAP = 0.001, 1.3, 0.05


class Subdivision:
    """Halves the box until each cell settles the condition. It takes any function.

    The cells grow exponentially with the states. Uncertain terms add a bound on every cell.
    """

    easy_states, most_states = 3, 4  # between them, it is left the rules that need it

    def holds_at_lower_levels(self, condition: Condition) -> bool:
        return True

    def can_attempt(self, difficulty: Difficulty) -> bool:
        has_another_way = difficulty.uncertain or difficulty.rule in ("C", "M", "Q")
        most = self.easy_states if has_another_way else self.most_states
        return difficulty.states <= most and not difficulty.punctured

    def attempt(self, task: Task) -> Answer:
        cost, effort = _work_for_each_cell(task.claim, task.condition), task.effort
        search = find_tree(task, min(effort.cells, effort.work // cost) if cost else effort.cells)
        limit = "reached the limit on the work of a proof"
        failure = limit if search.out_of_cells else "could not be shown"
        return Answer(
            None if search.stuck else tree_text(search),
            search.level,
            f'"{task.condition.name}" {failure}' if search.stuck else "",
            tuple(search.counterexamples),
            cost * len(search.words),
        )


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
        bounder = Bounder(condition, self.budget)
        try:
            while 0 < len(self.waiting) < frontier:
                self.budget.enforce()
                if len(self.words) > self.most:
                    self.out_of_cells = True
                    raise Stuck
                count = min(len(self.waiting), _BATCH)
                self._visit(bounder, [self.waiting.popleft() for _ in range(count)])
        except Stuck:
            self.stuck = True
            self.waiting.clear()
        return self

    def _visit(self, bounder: Bounder, pieces: list[Piece]) -> None:
        condition = bounder.condition
        level, shifts = self.level, [0.0] * (1 + len(condition.side_conditions))
        if condition.level_part is not None:
            shifts[condition.level_part] = float(level - level_of(self.claim))
        violated: list[tuple[Piece, Violation]] = []
        for piece, finding in zip(pieces, inspect(bounder, pieces, shifts)):
            if isinstance(finding, Violation):
                violated.append((piece, finding))
            elif isinstance(finding, Cut):
                self.words[piece.path] = f"s{finding.axis}"
                self.waiting.extend(finding.halves)
            else:
                self.words[piece.path] = finding
        # The shallowest come first, so that each is a counterexample for the next fit.
        for piece, violation in sorted(violated, key=lambda pair: pair[1].depth):
            self.waiting.appendleft(piece)
            if level == self.level or float(level) - violation.depth <= self.level:
                self._lower(condition, violation.point, float(level) - max(violation.depth, 0))

    def _lower(self, condition: Condition, counterexample: Array, value: float) -> None:
        self.counterexamples.append(counterexample)
        if condition.level_part is None:
            raise Stuck
        gap = min(_FIRST_GAP * _GAP_GROWTH ** (len(self.counterexamples) - 1), _LARGEST_GAP)
        self.level = self.levels.under(value, gap)


def find_tree(task: Task, most: int) -> Search:
    """Search the task's whole condition, with at most about `most` cells."""
    condition, budget, scheduler = task.condition, task.effort.budget, task.effort.scheduler
    root = Piece("", np.tile([0.0, 1.0], (len(condition.box), 1)), {})
    hints = replace(task.hints, steps={})
    search = Search(
        task.claim, hints, condition.name, task.levels, budget, most, task.level, deque([root])
    )
    pieces = list(search.run(condition, _FRONTIER).waiting)
    fresh = replace(search, most=most // _SHARED_BY)
    parts = [
        replace(fresh, waiting=deque(pieces[k::_PARTS]), words={}, counterexamples=[])
        for k in range(_PARTS if pieces else 0)
    ]
    done: list[Search] = []
    start = time.process_time()
    # Starting other processes only pays once a part has shown itself to be slow.
    while parts and scheduler is None:
        if time.process_time() - start >= _SLOW_SECONDS * max(1, len(done)):
            break
        done.append(parts.pop(0).run(condition))
    for part in done + (spread(_run_elsewhere, parts, scheduler) if parts else []):
        search.words |= part.words
        search.counterexamples += part.counterexamples
        search.level, search.stuck = min(search.level, part.level), search.stuck or part.stuck
        search.out_of_cells |= part.out_of_cells
    return search


def tree_text(search: Search) -> str:
    """Return the tree as the checker reads it: a word for each cell, in depth-first order."""
    return " ".join(word for _, word in sorted(search.words.items()))


def _run_elsewhere(search: Search) -> Search:
    """FLINT's polynomials cannot travel, so the condition is derived again."""
    return search.run(condition_named(search.name, search.claim, search.proof))


def _work_for_each_cell(claim: Claim, condition: Condition) -> int:
    """Return a cell's cost for uncertain terms that are no polynomials: operations × 3^variables.

    Those are enclosed afresh on every cell, whereas polynomials inherit their bounds.
    """
    polynomial = all(isinstance(part, Polynomial) for part in condition.uncertainties)
    if polynomial or not isinstance(claim, UncertainClaim):
        return 0
    rates = (*claim.equations, *(rate for term in claim.weights.terms for rate in term))
    return sum(1 for rate in rates for _ in parts_of(rate)) * 3 ** len(condition.box)
