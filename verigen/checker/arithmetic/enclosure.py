"""Rigorous enclosures of a function over a cell: a polynomial, and a bound on what it omits.

A cell's own variables run from −1 to 1. All arithmetic is exact, except that Arb bounds the
Taylor coefficients of the elementary functions.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add, mul

from flint import fmpq

from verigen.checker.arithmetic.elementary import (
    Undefined,
    constant_value,
    mean_coefficient,
    pi,
    taylor_coefficient,
)
from verigen.checker.arithmetic.functions import (
    Algebra,
    Call,
    Function,
    Polynomial,
    Product,
    Remainder,
    Sum,
    bits,
    dense_terms,
    guard,
    product_terms,
)
from verigen.expressions import Pi

ORDER = 3  # of Taylor's polynomials. Any is sound, but saved proofs need bounds this tight
Sides = Sequence[tuple[fmpq, fmpq]]
ZERO = fmpq(0)


@dataclass(frozen=True)
class Enclosure:
    """Every function that is within `radius` of `polynomial` all over the cell."""

    polynomial: Polynomial
    radius: fmpq = ZERO

    @cached_property
    def size(self) -> fmpq:
        """A bound on |polynomial|."""
        return sum(map(abs, self.polynomial.coeffs()), ZERO)

    @cached_property
    def middle(self) -> fmpq:
        return self.polynomial[(0,) * self.polynomial.context().nvars()]

    @property
    def range(self) -> tuple[fmpq, fmpq]:
        reach = self.size - abs(self.middle) + self.radius
        return self.middle - reach, self.middle + reach

    def __add__(self, other: Enclosure) -> Enclosure:
        return Enclosure(self.polynomial + other.polynomial, self.radius + other.radius)

    def __mul__(self, other: Enclosure) -> Enclosure:
        digits = self.size.height_bits() + other.size.height_bits()
        guard(product_terms(self.polynomial, other.polynomial), digits)
        radius = self.size * other.radius + other.size * self.radius + self.radius * other.radius
        return Enclosure(self.polynomial * other.polynomial, radius)

    def truncated(self) -> Enclosure:
        """Move the terms above `ORDER` into the radius, so that nesting does not raise degrees."""
        if self.polynomial.total_degree() <= ORDER:
            return self
        kept = {power: value for power, value in self.polynomial.terms() if sum(power) <= ORDER}
        low = self.polynomial.context().from_dict(kept)
        return Enclosure(low, self.radius + Enclosure(self.polynomial - low).size)


class Cell:
    """A box, on which functions are enclosed. A side may have no width."""

    def __init__(self, sides: Sides) -> None:
        self._algebra = Algebra(len(sides))
        self._coordinates = [
            (low + high) / 2 + (high - low) / 2 * variable
            for (low, high), variable in zip(sides, self._algebra.variables)
        ]
        self._known: dict[int, tuple[Function, Enclosure]] = {}

    def enclose(self, function: Function) -> Enclosure:
        """Enclose a function, or raise `Undefined` unless it is surely defined on all the cell."""
        if id(function) not in self._known:
            self._known[id(function)] = function, self._enclose(function)
        return self._known[id(function)][1]

    def _enclose(self, function: Function) -> Enclosure:
        match function:
            case Sum(terms):
                return reduce(add, map(self.enclose, terms))
            case Product(factors):
                return reduce(mul, map(self.enclose, factors))
            case Call("abs" | "sign" as name, argument):
                return self._kinked(name, self.enclose(argument))
            case Call(name, argument):
                return self._smooth(name, self.enclose(argument).truncated())
            case Remainder():
                return self._remainder(function)
            case Pi():
                return self._ball(*pi())
        return Enclosure(function.compose(*self._coordinates))

    def _ball(self, middle: fmpq | int, radius: fmpq = ZERO) -> Enclosure:
        return Enclosure(self._algebra.constant(middle), radius)

    def _kinked(self, name: str, argument: Enclosure) -> Enclosure:
        low, high = argument.range
        if name == "sign":  # at its kink, abs has every slope from −1 to 1
            return (
                self._ball(1) if low > 0 else self._ball(-1) if high < 0 else self._ball(0, fmpq(1))
            )
        if low >= 0 or high <= 0:
            return argument * self._ball(1 if low >= 0 else -1)
        half = max(-low, high) / 2
        return self._ball(half, half)

    def _remainder(self, remainder: Remainder) -> Enclosure:
        """By the mean value theorem near the point of expansion, and by division away from it."""
        ends, found = (*self.enclose(remainder.argument).range, remainder.about), []
        with suppress(Undefined):
            mean = mean_coefficient(remainder.function, remainder.order, min(ends), max(ends))
            found.append(self._ball(*mean))
        with suppress(Undefined):
            found.append(self.enclose(remainder.quotient).truncated())
        if not found:
            raise Undefined("outside the domain")
        return min(found, key=lambda enclosure: enclosure.radius)

    def _smooth(self, name: str, argument: Enclosure) -> Enclosure:
        """Taylor's theorem, with the last coefficient taken over the argument's whole range."""
        (low, high), middle = argument.range, argument.middle
        if argument.polynomial.is_constant():
            return self._ball(*constant_value(name, low, high))
        plain = self._ball(*taylor_coefficient(name, 0, low, high))
        step = argument + self._ball(-middle)
        series = self._ball(*taylor_coefficient(name, ORDER, low, high))
        for order in reversed(range(ORDER)):
            series = series * step + self._ball(*taylor_coefficient(name, order, middle, middle))
        return min(series.truncated(), plain, key=lambda enclosure: enclosure.radius)


def guard_cells(function: Function, sides: Sides, depth: int) -> None:
    """Refuse a function that would be too large to enclose on cells this deep within a box."""
    end_bits = depth + sum(end.height_bits() for side in sides for end in side)
    waiting, seen, total = [function], set(), 0
    while waiting:
        part = waiting.pop()
        if id(part) in seen:
            continue
        seen.add(id(part))
        match part:
            case Sum(parts) | Product(parts):
                waiting.extend(parts)
            case Call(_, argument):
                waiting.append(argument)
            case Remainder():
                waiting += [part.argument, part.quotient]
            case Polynomial():
                total += dense_terms(part) * (bits(part) + int(part.total_degree()) * end_bits)
                guard(1, total)
