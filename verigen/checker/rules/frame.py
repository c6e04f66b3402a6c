"""A claim's functions in coordinates of one's choice."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from flint import fmpq

from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.enclosure import Cell, Sides, guard_cells
from verigen.checker.arithmetic.functions import Algebra, Function, Polynomial, rational
from verigen.checker.arithmetic.recasting import ROOM, Recasting
from verigen.checker.claims import Box, GlobalClaim, NotShown, RegionClaim, UncertainClaim, Vector
from verigen.expressions import Node, has_kink

Item = TypeVar("Item")


class Frame:
    """The claim, with the states replaced by polynomials `x` in the algebra's variables.

    The last variables are the claim's parameters and disturbances, whose ranges are `varied`.
    """

    def __init__(
        self, claim: RegionClaim | GlobalClaim, algebra: Algebra, x: Sequence[Polynomial]
    ) -> None:
        self.claim, self.algebra, self.x = claim, algebra, x
        self.varied = tuple((rational(low), rational(high)) for _, low, high in claim.varying)
        self._first_varied = len(algebra.variables) - len(self.varied)

    def convert(self, node: Node) -> Function:
        values = *self.x, *self.algebra.variables[self._first_varied :]
        return self.algebra.convert(node, dict(zip(self.claim.names, values, strict=True)))

    def at_centre(self, function: Function) -> tuple[fmpq, fmpq]:
        """Return bounds on a function where the variables are zero, but for the varied ones."""
        return at_origin(function, self._first_varied, self.varied)

    def defined(self, functions: Iterable[Function]) -> Function:
        """Return a function that is negative just where all of these are defined."""
        return self.algebra.where_defined(self.algebra.constant(-1), functions)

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
        if not isinstance(self.claim, UncertainClaim):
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
    """Coordinates z with x = centre + half·z, where half is half of each side of the box.

    `outside` holds the side condition level − V, negative beyond the region. A global claim has
    none, and no `box`, and its halves are 1.
    """

    def __init__(self, claim: RegionClaim | GlobalClaim, centre: Vector) -> None:
        algebra = Algebra(len(claim.names))
        box = claim.box if isinstance(claim, RegionClaim) else ()
        self.centre = [rational(value) for value in centre]
        self.half = [rational(high - low) / 2 for low, high in box] or [fmpq(1)] * len(centre)
        super().__init__(claim, algebra, self._states(algebra.variables))
        self.box = self.scaled(box) + self.varied if box else ()

    def _states(self, z: Sequence[Polynomial]) -> list[Polynomial]:
        return [c + h * each for c, h, each in zip(self.centre, self.half, z)]

    @cached_property
    def outside(self) -> tuple[Function, ...]:
        return (self.above(self.claim.level),) if isinstance(self.claim, RegionClaim) else ()

    @cached_property
    def is_polynomial(self) -> bool:
        return all(isinstance(each, Polynomial) for each in (self.lyapunov, *self.field))

    def recasting(self) -> Recasting:
        """Return a fresh recasting of these variables. A polynomial claim gets no atoms."""
        return Recasting(len(self.claim.names), 0 if self.is_polynomial else ROOM)

    def names_at(self, z: Sequence[Polynomial]) -> dict[str, Polynomial]:
        """Return what each of the claim's names stands for, given the variables' values."""
        return dict(zip(self.claim.names, (*self._states(z), *z[len(self.centre) :]), strict=True))

    def scaled(self, box: Box) -> tuple[tuple[fmpq, fmpq], ...]:
        sides = zip(box, self.centre, self.half, strict=True)
        return tuple(((rational(a) - c) / h, (rational(b) - c) / h) for (a, b), c, h in sides)

    @cached_property
    def gradient(self) -> list[Function]:
        """∂V/∂x."""
        return self.gradient_of(self.lyapunov)

    def gradient_of(self, function: Function) -> list[Function]:
        slopes = (self.algebra.derivative(function, axis) for axis in range(len(self.half)))
        return [self.algebra.scaled(1 / half, slope) for half, slope in zip(self.half, slopes)]

    @property
    def at_rest(self) -> bool:
        """Whether the field is exactly zero at the centre, if it is defined there."""
        if all(isinstance(rate, Polynomial) for rate in self.field):
            return not any(end for rate in self.field for end in self.at_centre(rate))
        recasting, count = self.recasting(), len(self.centre)
        names = self.names_at([recasting.constant(0)] * count + [*recasting.variables[count:]])
        return all(recasting.is_zero(recasting.convert(f, names)) for f in self.claim.equations)

    def faces(self) -> Iterator[tuple[str, int, fmpq]]:
        """Yield each face of the box: a name such as "low x", its axis, and z on it."""
        for axis, (state, (low, high)) in enumerate(zip(self.claim.states, self.box)):
            yield f"low {state}", axis, low
            yield f"high {state}", axis, high

    def lie(self, field: Sequence[Function]) -> Function:
        """Return ∇V·field."""
        return self.algebra.dot(self.gradient, field)


def is_differentiable(node: Node, names: Sequence[str]) -> bool:
    """Whether every kink in an expression is smoothed out, as that of |x| is in x·|x|."""
    if not has_kink(node):
        return True
    recasting = Recasting(len(names))
    with suppress(NotShown, Undefined):
        recasting.derivative(recasting.convert(node, dict(zip(names, recasting.variables))), 0)
        return True
    return False


def at_origin(function: Function, count: int, varied: Sides = ()) -> tuple[fmpq, fmpq]:
    """Return bounds on a function where `count` variables are zero, and any others are varied."""
    if isinstance(function, Polynomial) and not varied:
        return function[(0,) * count], function[(0,) * count]
    origin = [(fmpq(0), fmpq(0))] * count + [*varied]
    guard_cells(function, origin, 0)
    return Cell(origin).enclose(function).range


def replaced(items: Sequence[Item], axis: int, item: Item) -> tuple[Item, ...]:
    return (*items[:axis], item, *items[axis + 1 :])
