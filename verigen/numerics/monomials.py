"""The monomial basis: its order, its values, its derivatives, and polynomials written in it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from verigen.expressions import Name, Negation, Node, Number, Power, Product, Sum
from verigen.numerics import Array

Exponent = tuple[int, ...]


def exponents(count: int, degree: int, lowest: int = 0) -> list[Exponent]:
    """List the monomials of `count` variables with total degree from `lowest` to `degree`."""
    return [
        tuple(factors.count(axis) for axis in range(count))
        for total in range(lowest, degree + 1)
        for factors in combinations_with_replacement(range(count), total)
    ]


@dataclass(frozen=True)
class Monomials:
    """Every monomial of `count` variables up to a degree, each after those that divide it."""

    count: int
    degree: int

    @cached_property
    def places(self) -> dict[Exponent, int]:
        return {monomial: k for k, monomial in enumerate(exponents(self.count, self.degree))}

    @cached_property
    def _factors(self) -> list[tuple[int, int]]:
        """For each monomial after the first, an earlier one and the variable to multiply it by."""
        later = list(self.places)[1:]
        axes = [max(range(self.count), key=monomial.__getitem__) for monomial in later]
        return [(self.places[_lowered(m, axis)], axis) for m, axis in zip(later, axes)]

    def __call__(self, points: Array) -> Array:
        """Map (points, variables) to (points, monomials)."""
        z = np.ascontiguousarray(points.T)
        values = np.ones((len(self.places), len(points)))
        for row, (earlier, axis) in zip(values[1:], self._factors):
            np.multiply(values[earlier], z[axis], out=row)
        return values.T

    def derivatives(self, weights: Array) -> Array:
        """Map polynomials, as (monomials, k) weights, to their (variables, monomials, k) slopes."""
        slopes = np.zeros((self.count, *weights.shape))
        for monomial, row in zip(self.places, weights):
            for axis in np.flatnonzero(monomial).tolist():
                slopes[axis, self.places[_lowered(monomial, axis)]] = monomial[axis] * row
        return slopes


def polynomial(
    states: Sequence[str],
    centre: Sequence[Fraction],
    weights: Mapping[Exponent, Fraction],
    *,
    plainly: bool = False,
) -> Node:
    """Return the sum of weighted monomials of x − centre; `plainly`, as one writes it by hand."""
    offsets = [Sum((Name(s), Number(-x))) if x else Name(s) for s, x in zip(states, centre)]
    terms: list[Node] = []
    for monomial, weight in weights.items():
        if weight:
            factors: list[Node] = [raised(x, k) for x, k in zip(offsets, monomial) if k]
            size = abs(weight)
            term = weighted(size, factors) if plainly else Product((Number(size), *factors))
            terms.append(term if weight > 0 else Negation(term))
    if plainly and len(terms) == 1:
        return terms[0]
    return Sum(tuple(terms)) if terms else Number(Fraction(0))


def raised(base: Node, power: int) -> Node:
    """Return a positive power, with that of a quotient 1/a written as 1/a^power."""
    if isinstance(base, Power) and base.exponent == -1 and power > 1:
        return Power(Power(base.base, Fraction(power)), Fraction(-1))
    return base if power == 1 else Power(base, Fraction(power))


def weighted(weight: Fraction, factors: list[Node]) -> Node:
    """Return a product as one would write it: 3*x*y, x^2/2 or 0.3*x."""
    if weight.numerator == 1 and factors and 1 < weight.denominator < 10:
        factors = [*factors, Power(Number(Fraction(weight.denominator)), Fraction(-1))]
    elif weight != 1 or not factors:
        factors = [Number(weight), *factors]
    return Product(tuple(factors)) if factors[1:] else factors[0]


def _lowered(monomial: Exponent, axis: int) -> Exponent:
    return (*monomial[:axis], monomial[axis] - 1, *monomial[axis + 1 :])
