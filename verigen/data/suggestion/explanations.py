"""The simplest roles under which the columns explain their own motion."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import NamedTuple

from verigen.data.suggestion.windows import Windows

# Shares of a derivative that are left unexplained. They only shape the suggested command.
_SLIGHT = 0.003  # as windows and noise alone leave
_CLOSE, _EXPLAINED = 0.05, 0.1  # at most: in a close fit, and in any state
_UNRELATED = 0.4  # at least, in the rate of a position, or of a column to leave out
_CLEARLY, _HELPS = 4, 2  # ratios of shares: that tells two apart, and that an input must give


class Explanation(NamedTuple):
    """Columns by index. The `order` is None if a state seems to be missing."""

    states: list[int]
    inputs: list[int]
    order: int | None
    left: float = 1.0


@dataclass(frozen=True)
class Regressions:
    """Regressions over `windows`, in which the columns `inputs` are known to have been applied."""

    windows: Windows
    inputs: tuple[int, ...]

    def left(self, column: int, order: int, states: Sequence[int]) -> float:
        return self.windows.unexplained(column, order, states, self.inputs)

    def pairs(self, columns: Sequence[int]) -> list[tuple[int, int]]:
        """Each position and its rate."""
        return [p for p in permutations(columns, 2) if self.windows.off_the_rate(*p) < _CLOSE]

    def is_needed(self, column: int, by: Sequence[int], among: Sequence[int]) -> bool:
        """Whether the motion of the columns `by` is explained much less well without this one."""
        rest = [k for k in among if k != column]
        return any(
            self.left(k, order, rest) > max(_CLOSE, _CLEARLY * self.left(k, order, among))
            for k in by
            for order in (1, 2)
        )

    def explain(
        self, columns: list[int], doubtful: list[int], titled: list[int], may_be_positions: bool
    ) -> Explanation | None:
        """Only `doubtful` columns may be other than states. Those `titled` as inputs need less."""
        rates = {rate for _, rate in self.pairs(columns)}.difference(titled)
        signals = [k for k in titled if k in doubtful and self.left(k, 2, [k]) < _CLOSE]
        free = [k for k in doubtful if k not in rates and self.left(k, 1, columns) > _EXPLAINED]
        first = self._of_order(1, columns, sorted({*free, *signals}))
        if rates or not may_be_positions:
            return first
        # A position's rate is unexplained too, so its acceleration must tell it from an input.
        free = [k for k in free if self.left(k, 2, columns) > _CLOSE]
        second = self._of_order(2, columns, sorted({*free, *signals}))
        if not (second and first):
            are_positions = second and (
                second.inputs or self.inputs or self._worst(1, second.states, []) > _UNRELATED
            )
            return first or (second if are_positions else None)
        is_better = first.left > max(_SLIGHT, _CLEARLY * second.left) and bool(
            first.inputs or self.inputs
        )
        return second if is_better or len(second.states) > len(first.states) else first

    def helping(self, candidates: list[int], states: list[int]) -> list[int]:
        """The candidates that explain much of what the states leave, if they are applied."""
        alone = self._worst(2, states, [])
        return [k for k in candidates if _HELPS * self._worst(2, states, [k]) < alone]

    def _of_order(self, order: int, columns: list[int], others: list[int]) -> Explanation | None:
        """Take all but the `others` for states, and keep as inputs those others that they need."""
        states, inputs = [k for k in columns if k not in others], others
        if not states or (left := self._worst(order, states, inputs)) > _EXPLAINED:
            return None
        if any(_CLEARLY * left > self.left(k, 1, columns) > _EXPLAINED for k in others):
            return None  # polynomials may suit none of the columns well
        for k in sorted(others, key=lambda k: -self.left(k, 1, columns)):
            fewer = [other for other in inputs if other != k]
            without = self._worst(order, states, fewer)
            if without < max(_EXPLAINED if len(others) > 1 else _CLOSE, _CLEARLY * left):
                inputs, left = fewer, without
        related = [k for k in others if k not in inputs and self.left(k, 1, columns) < _UNRELATED]
        return Explanation(sorted(states + related), inputs, order, left)

    def _worst(self, order: int, states: Sequence[int], applied: Sequence[int]) -> float:
        driven = replace(self, inputs=(*self.inputs, *applied))
        return max(driven.left(k, order, states) for k in states)
