"""The one shape that everything to be shown takes."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb, fmpq

from verigen.checker.arithmetic.functions import Function, Polynomial


@dataclass(frozen=True)
class Condition:
    """At each point of `box`, goal + ‖uncertainties‖ < 0, or a side condition is negative.

    A side condition says that the point does not matter: level − V, for one outside the region.
    The `uncertainties` are what the goal gains along each direction in which the field may vary.
    """

    name: str
    box: tuple[tuple[fmpq, fmpq], ...]
    goal: Function
    side_conditions: tuple[Function, ...] = ()
    uncertainties: tuple[Function, ...] = ()
    norm: int = 2
    punctured: bool = False  # the origin is exempt
    states: tuple[Polynomial, ...] = ()  # the point that the variables stand for, for messages
    # The next two only guide the search. The parts are the goal, and then the side conditions.
    level_part: int | None = None  # which part is level − V, so that a lower level helps
    needs_high_level: bool = False  # a lower level can make it false

    def point(self, variables: Sequence[fmpq]) -> list[float]:
        return [float(arb(state(*variables))) for state in self.states]
