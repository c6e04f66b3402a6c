"""The one shape that everything to be shown takes."""

from dataclasses import dataclass

from flint import fmpq

from verigen.checker.functions import Function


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
