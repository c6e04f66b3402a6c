"""The checker's enclosures, in floats and for many cells at once.

Sums and products follow the checker step by step, so that a cell which is settled here is settled
there. Its own exact code is called for smooth functions, and wherever a kink is in doubt.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial, reduce
from math import prod
from operator import add, mul

import numpy as np
from flint import fmpq

from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.enclosure import ORDER, Cell, Sides
from verigen.checker.arithmetic.functions import (
    Call,
    Function,
    Polynomial,
    Product,
    Remainder,
    Sum,
    guard,
)
from verigen.numerics import Array, Mask
from verigen.prover.subdivision import tensors
from verigen.prover.subdivision.tensors import flat

_ROUNDING = 1e-13  # of a polynomial's size: room for float error, since the checker is exact


@dataclass(frozen=True, eq=False)
class Enclosures:
    """On each cell, a polynomial in the cell's own variables and a bound on what it omits.

    `terms` is (cells, *degrees + 1). `radius` and `rounding` are (cells,), and are not a number
    where the function may be undefined. `falls` (cells, variables) estimates how much less the
    radius would be if a cell were halved along each variable.
    """

    terms: Array
    radius: Array
    rounding: Array
    falls: Array

    @cached_property
    def size(self) -> Array:
        return flat(abs(self.terms)).sum(axis=1)

    @cached_property
    def size_falls(self) -> Array:
        """How much less the size would be if a cell were halved, (cells, variables)."""
        sums = tensors.by_power(abs(self.terms))
        return np.transpose([each @ (1 - 0.5 ** np.arange(each.shape[1])) for each in sums])

    def __add__(self, other: Enclosures) -> Enclosures:
        terms = tensors.stacked([self.terms, other.terms]).sum(axis=0)
        rounding = self.rounding + other.rounding
        return Enclosures(terms, self.radius + other.radius, rounding, self.falls + other.falls)

    def __mul__(self, other: Enclosures) -> Enclosures:
        radius = self.size * other.radius + (other.size + other.radius) * self.radius
        rounding = self.rounding * (other.size + other.radius + other.rounding)
        rounding += other.rounding * (self.size + self.radius)
        falls = self._falls_times(other) + other._falls_times(self)
        return Enclosures(tensors.product(self.terms, other.terms), radius, rounding, falls)

    def _falls_times(self, other: Enclosures) -> Array:
        """This radius's part in the falls of a product's."""
        if not self.radius.any():
            return self.falls
        falls = self.falls * (other.size + other.radius / 2)[:, None]
        if other.terms[0].size > 1:
            falls += other.size_falls * (self.radius[:, None] - self.falls)
        return falls


class Encloser:
    """Encloses functions on cells of one box. A cell is (variables, 2) shares of that box."""

    def __init__(self, box: Sides) -> None:
        self.box = box
        # Polynomials are kept about the equilibrium, near which their terms would cancel.
        origins = [fmpq(0) if low <= 0 <= high else low for low, high in box]
        self._frame = [(x - (high - low), x + (high - low)) for x, (low, high) in zip(origins, box)]
        # In two floats each, so that a small cell near the origin is placed to all its digits.
        starts = [(low - x) / (high - low or 1) for x, (low, high) in zip(origins, box)]
        self._starts = np.array([float(start) for start in starts])
        self._rests = np.array([float(x - fmpq(*float(x).as_integer_ratio())) for x in starts])
        self._polynomials: dict[int, Array] = {}
        self._variables: dict[int, list[int]] = {}
        self._known: dict[tuple[int, bytes], tuple[Array, float]] = {}

    def sides(self, shares: Array) -> Sides:
        """Return the exact box that a cell stands for."""
        ratios = ([fmpq(*end.as_integer_ratio()) for end in side] for side in shares.tolist())
        return [
            (low + (high - low) * a, low + (high - low) * b)
            for (low, high), (a, b) in zip(self.box, ratios)
        ]

    @np.errstate(all="ignore")
    def __call__(self, functions: Sequence[Function], shares: Array) -> list[Enclosures]:
        """Enclose each function on cells, (cells, variables, 2)."""
        found: dict[int, Enclosures] = {}
        middles = self._starts + shares.mean(axis=2) + self._rests
        halves = np.ptp(shares, axis=2) / 2
        cell = cache(lambda row: Cell(self.sides(shares[row])))

        def enclose(function: Function) -> Enclosures:
            if id(function) not in found:
                found[id(function)] = afresh(function)
            return found[id(function)]

        def afresh(function: Function) -> Enclosures:
            exactly = partial(self._exactly, function, shares, cell)
            match function:
                case Sum(terms):
                    return reduce(add, map(enclose, terms))
                case Product(factors):
                    return reduce(mul, map(enclose, factors))
                case Call("abs" | "sign" as name, argument):
                    outer, doubtful = _kinked(name, inner := enclose(argument))
                    outer = outer + exactly(doubtful) if doubtful.any() else outer
                    return _with_falls(outer, inner, 1)
                case Call(_, argument):
                    return _with_falls(exactly(), enclose(argument), ORDER)
                case Remainder():
                    return _with_falls(exactly(), enclose(function.argument), 1)
                case Polynomial():
                    return self._shifted(function, middles, halves)
            return exactly()

        return list(map(enclose, functions))

    @np.errstate(all="ignore")
    def exactly(self, functions: Sequence[Function], shares: Array) -> list[Enclosures]:
        """Round the checker's own enclosures. This is slow, but loses nothing when terms cancel."""
        cell = cache(lambda row: Cell(self.sides(shares[row])))
        return [self._exactly(function, shares, cell) for function in functions]

    def _shifted(self, polynomial: Polynomial, middles: Array, halves: Array) -> Enclosures:
        if id(polynomial) not in self._polynomials:
            self._polynomials[id(polynomial)] = self._in_floats(Cell(self._frame), polynomial)[0]
        terms, none = self._polynomials[id(polynomial)], np.zeros(middles.shape)
        largest = tensors.shifted(abs(terms), abs(middles) + halves, None)
        shifted = tensors.shifted(terms, middles, halves)
        return Enclosures(shifted, none[:, 0], _ROUNDING * flat(largest)[:, 0], none)

    def _exactly(
        self,
        function: Function,
        shares: Array,
        cell: Callable[[int], Cell],
        wanted: Mask | None = None,
    ) -> Enclosures:
        """Ask the checker about the `wanted` cells, or all; the others get zero.

        Cells that differ only in variables which the function lacks share its enclosure.
        """
        found = [(np.zeros((1,) * len(self.box)), 0.0)] * len(shares)
        used = shares[:, self._used(function)]
        for row in range(len(shares)) if wanted is None else np.flatnonzero(wanted).tolist():
            if (key := (id(function), used[row].tobytes())) not in self._known:
                self._known[key] = self._in_floats(cell(row), function)
            found[row] = self._known[key]
        each, radii = zip(*found)
        terms, radius = tensors.stacked(each), np.array(radii)
        rounding = _ROUNDING * (flat(abs(terms)).sum(axis=1) + radius)
        return Enclosures(terms, radius, rounding, np.zeros(shares.shape[:2]))

    def _in_floats(self, cell: Cell, function: Function) -> tuple[Array, float]:
        """Return the terms and radius of the checker's enclosure, which are NaN if it has none."""
        try:
            enclosure = cell.enclose(function)
            sizes = [max(0, int(degree)) + 1 for degree in enclosure.polynomial.degrees()]
            guard(prod(sizes), sum(sizes))
            terms = np.zeros(sizes)
            for power, value in enclosure.polynomial.terms():
                terms[power] = float(value)
            return terms, float(enclosure.radius)
        except (Undefined, OverflowError):
            return np.full((1,) * len(self.box), np.nan), np.nan

    def _used(self, function: Function) -> list[int]:
        if id(function) not in self._variables:
            used: set[int] = set()
            match function:
                case Sum(parts) | Product(parts):
                    used.update(*map(self._used, parts))
                case Call(_, argument):
                    used.update(self._used(argument))
                case Remainder():
                    used.update(self._used(function.argument), self._used(function.quotient))
                case Polynomial():
                    used.update(k for k, degree in enumerate(function.degrees()) if degree > 0)
            self._variables[id(function)] = sorted(used)
        return self._variables[id(function)]


def _kinked(name: str, argument: Enclosures) -> tuple[Enclosures, Mask]:
    """Enclose abs or sign as the checker does; but by zero where rounding leaves that in doubt."""
    middle = flat(argument.terms)[:, 0]
    reach = argument.size - abs(middle) + argument.radius
    doubtful = ~(abs(abs(middle) - reach) > 2 * argument.rounding)
    side = np.where(abs(middle) > reach, np.sign(middle), 0)
    if name == "sign":
        terms, constant, radius = 0 * argument.terms, side, 1.0 - abs(side)
    else:
        terms, constant = (argument.terms.T * side).T, (side == 0) * (abs(middle) + reach) / 2
        radius = constant + abs(side) * argument.radius
    terms = tensors.stacked([terms, constant.reshape(-1, *(1,) * (terms.ndim - 1))]).sum(axis=0)
    rounding = _ROUNDING * np.ones(len(terms)) if name == "sign" else argument.rounding.copy()
    terms[doubtful], radius[doubtful], rounding[doubtful] = 0, 0, 0
    return Enclosures(terms, radius, rounding, np.zeros_like(argument.falls)), doubtful


def _with_falls(outer: Enclosures, inner: Enclosures, order: int) -> Enclosures:
    """A function's radius goes as this power of its argument's range."""
    reach = inner.size - abs(flat(inner.terms)[:, 0]) + inner.radius + 1e-300
    left = (1 - (inner.size_falls + inner.falls) / reach[:, None]).clip(0, 1)
    return replace(outer, falls=outer.radius[:, None] * np.fmax(1 - left**order, 0))
