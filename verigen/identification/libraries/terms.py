"""The terms that may be tried, with starting values for their inner constants.

Every starting value comes from the range of the data, so that a change of units moves it along.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, permutations, product
from math import comb

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from verigen.identification.structure import BasisFunction, inner_constant
from verigen.numerics import Array
from verigen.numerics.monomials import exponents
from verigen.numerics.symbolic import symbols

_A, _B, _C = map(inner_constant, range(3))

FUNCTION, _PRODUCT = 0.85, 1.1  # surcharges: a lone function, and two of them
_MOST_MONOMIALS = 130


@dataclass(frozen=True, eq=False)
class Family:
    """A factor, to be multiplied by monomials up to `degree`. `guesses` is (starts, constants)."""

    factor: sp.Expr
    guesses: Array
    degree: int = 1
    extra_complexity: float = FUNCTION

    def functions(self, count: int) -> list[BasisFunction]:
        degree = min(self.degree, 2 if count <= 4 else 1 if count <= 6 else 0)
        return [
            BasisFunction(powers, self.factor, self.extra_complexity)
            for powers in exponents(count, degree)
        ]


def highest_degree(count: int) -> int:
    """The degree up to which monomials of `count` states are searched."""
    fitting = (
        d for d in range(7 if count == 1 else 5, 2, -1) if comb(count + d, d) <= _MOST_MONOMIALS
    )
    return next(fitting, 3 if count <= 20 else 2)


def monomials(count: int, degree: int) -> list[BasisFunction]:
    return [BasisFunction(powers) for powers in exponents(count, degree)]


def families(states: tuple[str, ...], box: Array) -> list[Family]:
    """Every factor that is defined on the box: of one state, and for few states of two."""
    axes = [Axis(x, *ends) for x, ends in zip(symbols(states), box.tolist()) if ends[0] < ends[1]]
    found = [family for axis in axes for family in axis.plain()]
    if len(states) <= 6:
        found += [family for axis in axes for family in axis.fitted()]
    if len(states) <= 10:
        found += _differences(axes)
    if len(states) <= 4:
        found += [*_products(axes), *_joint(axes)]
    return found


@dataclass(frozen=True)
class Axis:
    """A state and its recorded range."""

    x: sp.Symbol
    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def size(self) -> float:
        return max(-self.low, self.high)

    @property
    def is_angle(self) -> bool:
        """Whether the state could be an angle in radians, and show it."""
        return 0.02 < self.width < 200 and self.size < 1000

    @property
    def angular(self) -> float:
        """The surcharge of a function of radians. Over a narrow range it fits by coincidence."""
        return FUNCTION + 1.2 * (self.width < 0.4)

    def across(self, *shares: float) -> Array:
        return self.low + self.width * np.array(shares)

    def elementary(self) -> Iterator[sp.Expr]:
        """Functions with no constant, of which products are formed."""
        x = self.x
        if self.is_angle:
            yield from (sp.sin(x), sp.cos(x), sp.sin(x) ** 2, sp.sin(x) * sp.cos(x))
            if self.low // np.pi == self.high // np.pi:
                yield sp.cos(x) / sp.sin(x)
            if (self.low / np.pi + 0.5) // 1 == (self.high / np.pi + 0.5) // 1:
                yield sp.sin(x) / sp.cos(x)
        if self.low > 0 or self.high < 0:
            yield 1 / x

    def plain(self) -> Iterator[Family]:
        x = self.x
        for factor in self.elementary():
            if factor == 1 / x:
                yield Family(factor, _grid(), 2)
            else:
                yield Family(factor, _grid(), 1, self.angular + 0.1 * (len(factor.args) - 1))
        if self.low > 0:
            yield from (Family(factor, _grid()) for factor in (sp.log(x), sp.sqrt(x), x**-2))
        elif self.high > 0 > self.low:
            yield Family(sp.Abs(x), _grid())

    def fitted(self) -> Iterator[Family]:
        x, width, size = self.x, self.width, self.size
        rates, waves = _signed(0.5, 1.5, 4, 10) / width, np.geomspace(1, 30, 14) / width
        below, above = self.across(-0.01, -0.04, -0.15, -0.5, -2, -8), self.across(1.03, 1.3, 3)
        middles = self.across(-0.2, 0.15, 0.5, 0.85, 1.2)
        yield Family(sp.exp(_A * x), _grid(rates[abs(rates) * size < 40]))
        yield Family(1 / (x + _A), _grid(-np.r_[below, above]), 2)
        yield Family(1 / (x**2 + _A), _grid((size * np.geomspace(0.02, 3, 8)) ** 2), 2)
        yield Family(1 / ((x - _A) ** 2 + _B), _grid(middles, (width * np.r_[0.1, 0.4, 1.5]) ** 2))
        yield Family(1 / (1 + sp.exp(_A * (x - _B))), _grid(_signed(2, 5, 12) / width, middles))
        yield Family(sp.tanh(_A * x), _grid(np.geomspace(0.7, 60, 6) / size))
        yield Family(sp.log(x + _A), _grid(-below))
        yield Family(sp.sin(_A * x), _grid(waves))
        yield Family(sp.cos(_A * x), _grid(waves), 0)
        yield Family(sp.sin(_A * (x - _B)), _grid(waves[:10], self.across(0.3, 0.5, 0.7)), 0)
        if self.is_angle:
            yield Family(sp.sin(x - _A), _grid(np.arange(4) * np.pi / 4), 0, self.angular)
        if self.low > 0:
            powers = np.r_[-1.5, -0.5, 0.3, 0.7, 1.4, 2.5]
            halves = np.geomspace(max(self.low, size / 50) / 1.5, 1.5 * size, 6)
            yield Family(x**_A, _grid(powers))
            yield Family((_A - x) ** _B, _grid(above, powers[2:]))
            yield Family(x**_B / (x**_B + _A**_B), _grid(halves, [1.5, 3, 6]))
            yield Family(1 / (x**_B + _A**_B), _grid(halves, [1.5, 3, 6]), 1, FUNCTION + 0.05)


def _differences(axes: list[Axis]) -> Iterator[Family]:
    for a, b in combinations([axis for axis in axes if axis.is_angle], 2):
        for factor in sp.sin(a.x - b.x), sp.cos(a.x - b.x), sp.sin(a.x + b.x):
            yield Family(factor, _grid(), 0, FUNCTION + 0.1)


def _products(axes: list[Axis]) -> Iterator[Family]:
    for a, b in combinations(axes, 2):
        for first, second in product(a.elementary(), b.elementary()):
            yield Family(first * second, _grid(), 0, _PRODUCT)


def _joint(axes: list[Axis]) -> Iterator[Family]:
    """Saturation in a weighted sum of two states."""
    for a, b in combinations(axes, 2):
        guesses = _grid(_signed(0.7, 3) / a.width, _signed(0.7, 3) / b.width, [-1.5, 0, 1.5])
        guesses[:, 2] -= guesses[:, :2] @ np.r_[a.across(0.5), b.across(0.5)]
        yield Family(1 / (1 + sp.exp(_A * a.x + _B * b.x + _C)), guesses, 0)
    for a, b in permutations(axes, 2):
        if min(a.low, b.low) > 0 and a.x.name < b.x.name:
            yield Family(1 / (a.x + _A * b.x), _grid(a.size / b.size * np.geomspace(0.1, 10, 5)), 2)


def _signed(*values: float) -> Array:
    return np.r_[values, np.negative(values)]


def _grid(*axes: ArrayLike) -> Array:
    points = list(product(*map(np.atleast_1d, axes)))
    return np.array(points, float).reshape(len(points), len(axes))
