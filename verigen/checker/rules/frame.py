"""A claim's functions in coordinates of one's choice."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property

from flint import fmpq

from verigen.checker.arithmetic.enclosure import Cell, guard_cells
from verigen.checker.arithmetic.functions import Algebra, Function, Polynomial, rational
from verigen.checker.claims import Box, Claim, RobustClaim, Vector
from verigen.expressions import Node


class Frame:
    """The claim, with the states replaced by polynomials `x` in the algebra's variables."""

    def __init__(self, claim: Claim, algebra: Algebra, x: Sequence[Polynomial]) -> None:
        self.claim, self.algebra, self.x = claim, algebra, x

    def convert(self, node: Node) -> Function:
        return self.algebra.convert(node, dict(zip(self.claim.states, self.x, strict=True)))

    def combine(
        self, weights: Iterable[Fraction | fmpq], functions: Iterable[Function]
    ) -> Function:
        pairs = zip(weights, functions, strict=True)
        return self.algebra.sum(self.algebra.scaled(weight, function) for weight, function in pairs)

    @cached_property
    def field(self) -> list[Function]:
        return [self.convert(equation) for equation in self.claim.equations]

    @cached_property
    def variations(self) -> list[list[Function]]:
        """The fields gₖ for which the claim is about every f + Σ ξₖ gₖ with |ξ| ≤ 1."""
        if not isinstance(self.claim, RobustClaim):
            return []
        weights = self.claim.weights
        by_state = list(zip(*([self.convert(rate) for rate in term] for term in weights.terms)))
        return [
            [self.combine(column, rates) for rates in by_state] for column in zip(*weights.factor)
        ]

    @cached_property
    def lyapunov(self) -> Function:
        return self.convert(self.claim.lyapunov)

    def below(self, level: Fraction) -> Function:
        """Return a function that is negative where V < level."""
        return self.algebra.minus(self.lyapunov, self.algebra.constant(level))

    def above(self, level: Fraction) -> Function:
        """Return a function that is negative where V > level."""
        return self.algebra.scaled(-1, self.below(level))


class Centred(Frame):
    """Coordinates z with x = centre + half·z, where half is half of each side of the box."""

    def __init__(self, claim: Claim, centre: Vector) -> None:
        algebra = Algebra(len(claim.states))
        self.centre = [rational(value) for value in centre]
        self.half = [rational(high - low) / 2 for low, high in claim.box]
        x = [c + h * z for c, h, z in zip(self.centre, self.half, algebra.variables, strict=True)]
        super().__init__(claim, algebra, x)
        self.box = self.scaled(claim.box)

    def scaled(self, box: Box) -> tuple[tuple[fmpq, fmpq], ...]:
        sides = zip(box, self.centre, self.half, strict=True)
        return tuple(((rational(a) - c) / h, (rational(b) - c) / h) for (a, b), c, h in sides)

    @cached_property
    def gradient(self) -> list[Function]:
        """∂V/∂x."""
        slopes = (self.algebra.derivative(self.lyapunov, axis) for axis in range(len(self.half)))
        return [self.algebra.scaled(1 / half, slope) for half, slope in zip(self.half, slopes)]

    @property
    def at_rest(self) -> bool:
        """Whether the field is exactly zero at the centre."""
        return all(end == 0 for rate in self.field for end in at_origin(rate, len(self.half)))

    def lie(self, field: Sequence[Function]) -> Function:
        """Return ∇V·field."""
        return self.algebra.dot(self.gradient, field)


def at_origin(function: Function, count: int) -> tuple[fmpq, fmpq]:
    """Return bounds on a function's value where all its variables are zero."""
    if isinstance(function, Polynomial):
        return function[(0,) * count], function[(0,) * count]
    origin = [(fmpq(0), fmpq(0))] * count
    guard_cells(function, origin, 0)
    return Cell(origin).enclose(function).range
