"""The one shape that everything to be shown takes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from flint import arb, fmpq

from verigen.checker.arithmetic.functions import Algebra, Function, Polynomial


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
    # The next three only guide the search. The parts are the goal, and then the side conditions.
    level_part: int | None = None  # which part is level − V, so that a lower level helps
    needs_high_level: bool = False  # a lower level can make it false
    is_rate: bool = False  # the goal is ∇V·f

    def without_uncertainties(self) -> Condition:
        """Return the same condition, with a further variable ξₖ to weigh each uncertainty.

        The 1-norm is the greatest Σ ξₖ·uncertaintyₖ over a cube, and the 2-norm over a ball.
        """
        if not self.uncertainties:
            return self
        algebra = Algebra(len(self.box) + len(self.uncertainties))
        weights, widened = algebra.variables[len(self.box) :], algebra.widened
        pushes = (algebra.product(w, widened(each)) for w, each in zip(weights, self.uncertainties))
        beyond = [algebra.minus(algebra.constant(1), algebra.dot(weights, weights))]
        return replace(
            self,
            box=self.box + ((fmpq(-1), fmpq(1)),) * len(weights),
            goal=algebra.sum((widened(self.goal), *pushes)),
            side_conditions=(*map(widened, self.side_conditions), *beyond * (self.norm == 2)),
            uncertainties=(),
        )

    def point(self, variables: Sequence[fmpq]) -> list[float]:
        return [float(arb(state(*variables))) for state in self.states]
