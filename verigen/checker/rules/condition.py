"""The one shape that everything to be shown takes."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb, fmpq

from verigen.checker.arithmetic.functions import Function, Polynomial


@dataclass(frozen=True)
class Condition:
    """At each point of `box`, goal + ‖spreads‖ < 0 or one of the `excuses` is negative.

    An excuse says that the point does not matter: level − V, for one outside the region.
    """

    name: str
    box: tuple[tuple[fmpq, fmpq], ...]
    goal: Function
    excuses: tuple[Function, ...] = ()
    spreads: tuple[Function, ...] = ()
    norm: int = 2
    punctured: bool = False  # the origin is exempt
    states: tuple[Polynomial, ...] = ()  # the point that the variables stand for, for messages

    def point(self, variables: Sequence[fmpq]) -> list[float]:
        return [float(arb(state(*variables))) for state in self.states]
