"""How long each step of a growing region is, and when the steps end."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from verigen.base.budget import Budget

State = TypeVar("State")

HELD = 0.93
"""A level this high after a step means that the step could have been longer."""

_LOST = 0.6  # and one this low, that it was too long


@dataclass(frozen=True, eq=False)
class Step(Generic[State]):
    """Where a step ended, V's largest valid `level` there, and the logarithm of a radius at it."""

    state: State
    level: float
    size: float = -np.inf

    @property
    def is_lost(self) -> bool:
        return not self.level > _LOST


@dataclass(frozen=True)
class Pace:
    """How far V may move in a step, as a share of its own size, and when the steps end."""

    first: float = 0.15
    longest: float = 0.3
    shortest: float = 0.005
    longer: float = 1.15  # after a step that went as predicted
    shorter: float = 0.8  # after one that lost
    steps: int = 150
    work: int = 800_000  # steps times the square of the weights, which is about half a minute
    patience: int = 8  # steps in a row that together gain less than `least_gain`
    least_gain: float = 0.004  # of the region's radius

    def has_stalled(self, best_sizes: list[float]) -> bool:
        earlier = best_sizes[: -self.patience]
        return bool(earlier) and best_sizes[-1] - earlier[-1] < self.least_gain


_PACE = Pace()


def ascend(
    first: Step[State],
    advance: Callable[[State, float], Step[State] | None],
    weights: int,
    budget: Budget,
    pace: Pace = _PACE,
) -> Step[State]:
    """Return the best of the steps that `advance` takes, each from a state and by a stride."""
    last, best, stride, sizes = first, first, pace.first, [first.size]
    steps = min(pace.steps, pace.work // weights**2)
    while len(sizes) <= steps and stride > pace.shortest and not pace.has_stalled(sizes):
        budget.enforce()
        sizes.append(best.size)
        if (now := advance(last.state, stride)) is None:
            break
        if now.is_lost:
            stride *= _LOST
            continue
        best = max(best, now, key=lambda each: each.size)
        stride *= pace.shorter if now.size < last.size else pace.longer if now.level > HELD else 1
        stride, last = min(stride, pace.longest), now
    return best
