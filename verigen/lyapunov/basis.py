"""The polynomials from which V is made."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from verigen.checker.claims import Matrix, Vector
from verigen.expressions import Name, Negation, Node, Number, Power, Product, Sum
from verigen.lyapunov.problem import Problem
from verigen.numerics import Array
from verigen.numerics.monomials import exponents
from verigen.numerics.symbolic import exact

Powers = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Approach:
    """How V's fall is measured near the centre: like r^order, where state i is like r^powers[i]."""

    powers: tuple[int, ...]
    order: int = 2

    def gauge(self, z: Array) -> Array:
        """Return r^order at scaled points."""
        return (abs(z) ** (2 / np.array(self.powers))).sum(axis=1) ** (self.order / 2)


@dataclass(frozen=True, eq=False)
class Basis:
    """Monomials of x − centre, or the exact combinations of them in the rows of `mix`.

    No monomial is of degree below 2, so V and ∇V are exactly zero at the centre. At a flat
    equilibrium, `limit` holds the limit there of Z·L over the gauge, from each of many directions.
    """

    problem: Problem
    monomials: Powers
    mix: Matrix | None = None
    limit: Array | None = None

    @staticmethod
    def of_degree(problem: Problem, degree: int) -> Basis:
        return Basis(problem, tuple(exponents(len(problem.box), degree, lowest=2)))

    @cached_property
    def _table(self) -> list[tuple[int, ...]]:
        """Every monomial up to the degree, each after those that divide it."""
        return exponents(len(self.problem.box), max(map(sum, self.monomials)))

    @cached_property
    def _recipe(self) -> list[tuple[int, int]]:
        """For each monomial after the first, an earlier one and the state to multiply it by."""
        place = {monomial: k for k, monomial in enumerate(self._table)}
        axes = [max(range(len(m)), key=m.__getitem__) for m in self._table[1:]]
        return [(place[_lowered(m, axis)], axis) for m, axis in zip(self._table[1:], axes)]

    @cached_property
    def _scaled_mix(self) -> Array:
        mix = np.eye(len(self.monomials)) if self.mix is None else np.array(self.mix, float)
        return mix * np.prod(self.problem.scale ** np.array(self.monomials), axis=1)

    @cached_property
    def sizes(self) -> Array:
        """What each function is divided by in Z, so that all are of about one size on the box."""
        return abs(self._scaled_mix).max(axis=1)

    @cached_property
    def _weights(self) -> Array:
        """(table, functions): Z, as weights on the table."""
        weights = np.zeros((len(self._table), len(self.sizes)))
        weights[[self._table.index(m) for m in self.monomials]] = self._scaled_mix.T / self.sizes
        return weights

    @cached_property
    def _slopes(self) -> Array:
        """(states, table, functions): the functions' derivatives, as weights on the table."""
        place = {monomial: k for k, monomial in enumerate(self._table)}
        weights = self._weights
        slopes = np.zeros((len(self.problem.box), *weights.shape))
        for monomial, row in zip(self._table, weights):
            for axis in np.flatnonzero(monomial).tolist():
                slopes[axis, place[_lowered(monomial, axis)]] = monomial[axis] * row
        return slopes / self.problem.scale[:, None, None]

    def table(self, points: Array) -> Array:
        """Return (points, table) values of all the scaled monomials."""
        z = np.ascontiguousarray(self.problem.scaled(points).T)
        values = np.ones((len(self._table), len(points)))
        for row, (earlier, axis) in zip(values[1:], self._recipe):
            np.multiply(values[earlier], z[axis], out=row)
        return values.T

    def __call__(self, points: Array) -> Array:
        """Return Z, of shape (points, functions)."""
        return self.table(points) @ self._weights

    def lifted(self, points: Array, rates: Array) -> Array:
        """Return Z·L, with L lifted by the product rule from its coordinate columns, `rates`."""
        table = self.table(points)
        return sum(
            (rate[:, None] * (table @ slope) for rate, slope in zip(rates.T, self._slopes)),
            np.zeros(1),
        )

    def __len__(self) -> int:
        return len(self.sizes)


@dataclass(frozen=True, eq=False)
class Fitted:
    """V = Z·θ, as a `Candidate`."""

    basis: Basis
    theta: Array

    @cached_property
    def _weights(self) -> Array:
        return np.c_[self.basis._weights @ self.theta, (self.basis._slopes @ self.theta).T]

    def from_table(self, table: Array) -> tuple[Array, Array]:
        both = table @ self._weights
        return both[:, 0], both[:, 1:]

    def __call__(self, points: Array) -> tuple[Array, Array]:
        return self.from_table(self.basis.table(points))

    def written(self, tolerance: float) -> Node:
        """Return V in the user's units, with no more digits than keep it within a tolerance."""
        basis, theta = self.basis, self.theta
        digits = np.ceil(np.log10(abs(theta).clip(min=1e-300) * len(theta) / tolerance)).astype(int)
        weights = [
            exact(float(f"{value:.{min(k, 16)}e}")) if k > 0 else Fraction(0)
            for value, k in zip(theta / basis.sizes, digits)
        ]
        if basis.mix is not None:
            weights = [
                sum((w * c for w, c in zip(weights, column)), Fraction(0))
                for column in zip(*basis.mix)
            ]
        problem = basis.problem
        return polynomial(
            problem.system.states, problem.exact_centre, dict(zip(basis.monomials, weights))
        )


@dataclass(frozen=True, eq=False)
class Proposal:
    """A fitted V, the level of its edge, and the volume below that level."""

    fitted: Fitted
    level: float
    volume: float


def polynomial(
    states: tuple[str, ...], centre: Vector, weights: dict[tuple[int, ...], Fraction]
) -> Node:
    """Return the sum of weighted monomials of x − centre."""
    offsets = [Sum((Name(s), Number(-x))) if x else Name(s) for s, x in zip(states, centre)]
    terms: list[Node] = []
    for monomial, weight in weights.items():
        if weight:
            factors = (
                x if k == 1 else Power(x, Fraction(k)) for x, k in zip(offsets, monomial) if k
            )
            term = Product((Number(abs(weight)), *factors))
            terms.append(term if weight > 0 else Negation(term))
    return Sum(tuple(terms)) if terms else Number(Fraction(0))


def _lowered(monomial: tuple[int, ...], axis: int) -> tuple[int, ...]:
    return (*monomial[:axis], monomial[axis] - 1, *monomial[axis + 1 :])
