"""The functions Z from which V = Z·θ is made, and the generator's action on them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy.linalg import qr

from verigen.checker.claims import Matrix
from verigen.expressions import Node, Number, Product, Sum
from verigen.koopman import Dictionary
from verigen.koopman.lifting import columns_for, is_on_coordinates
from verigen.lyapunov.problem import Problem
from verigen.numerics import Array, sampling
from verigen.numerics.monomials import Exponent, Monomials, exponents, polynomial
from verigen.numerics.symbolic import exact

_POINTS_EACH = 8  # for each function, where one set of functions is written in another
_INDEPENDENT = 1e-10  # a smaller pivot, against the largest, is rounding error


@dataclass(frozen=True)
class Scaling:
    """A quasi-homogeneous scaling: state i goes to rest like r^powers[i], and V' like r^order."""

    powers: tuple[int, ...]
    order: int = 2

    def norm(self, z: Array) -> Array:
        """Return r^order at scaled points."""
        return (abs(z) ** (2 / np.array(self.powers))).sum(axis=1) ** (self.order / 2)


@dataclass(frozen=True, eq=False)
class Basis(ABC):
    """Functions that vanish at the problem's centre, as their gradients do.

    They and their derivatives are weighted sums of the columns of one `table`, which is all that
    has to be evaluated at a point.
    """

    problem: Problem

    @abstractmethod
    def table(self, points: Array) -> Array:
        """Map (points, states) to (points, table)."""

    @property
    @abstractmethod
    def weights(self) -> Array:
        """The functions, of shape (table, functions)."""

    @property
    @abstractmethod
    def slopes(self) -> Array:
        """Their derivatives, of shape (states, table, functions)."""

    @abstractmethod
    def expression(self, theta: Array, tolerance: float) -> Node:
        """Return Z·θ in the user's units, with no more digits than keep it within a tolerance."""

    def __call__(self, points: Array) -> Array:
        """Return Z, of shape (points, functions)."""
        return self.table(points) @ self.weights

    def __len__(self) -> int:
        return self.weights.shape[1]

    def lie(self, points: Array, gradients: Array | None = None) -> Array:
        """Return Z̃·L, of shape (points, functions), so that V' is this times θ.

        A generator that has only its coordinate columns is lifted, by the chain rule. If the
        weights are uncertain, it is the one that is worst for a V with these `gradients`.
        """
        if is_on_coordinates(self.problem.generator):
            return self._lifted(points, gradients)
        return self.problem.generator.image(points) @ self._columns

    def lie_estimates(self, points: Array, gradients: Array | None = None) -> list[Array]:
        """Return each estimate of Z' that V must fall under, right up to the centre.

        L's own columns come first, less their linear part there, where the true Z' has none. The
        lift of L's field is asked too, or a fit would be free to exploit the columns' errors.
        """
        generator, centre = self.problem.generator, self.problem.centre
        if is_on_coordinates(generator):
            return [self._lifted(points, gradients)]
        linear = generator.image(centre) + (points - centre) @ generator.image.gradient(centre).T
        return [self.lie(points) - linear @ self._columns, self._lifted(points, gradients)]

    def _lifted(self, points: Array, gradients: Array | None) -> Array:
        problem, table = self.problem, self.table(points)
        rates = (
            problem.field(points) if gradients is None else problem.worst_field(points, gradients)
        )
        terms = (rate[:, None] * (table @ slope) for rate, slope in zip(rates.T, self.slopes))
        return sum(terms, np.zeros(1))

    @cached_property
    def _columns(self) -> Array:
        generator = self.problem.generator
        points = sampling.in_box(self.problem.box, _POINTS_EACH * len(generator.dictionary))
        return columns_for(generator, self, points)


@dataclass(frozen=True, eq=False)
class PolynomialBasis(Basis):
    """Monomials of x − centre, of degree 2 or more; or exact `combinations` of them, one a row.

    At a non-hyperbolic equilibrium, `limit` holds the limit there of Z̃·L over the scaling's norm,
    from each of many directions.
    """

    monomials: tuple[Exponent, ...]
    combinations: Matrix | None = None
    limit: Array | None = None

    @staticmethod
    def of_degree(problem: Problem, degree: int) -> PolynomialBasis:
        return PolynomialBasis(problem, tuple(exponents(len(problem.box), degree, lowest=2)))

    @cached_property
    def _all(self) -> Monomials:
        return Monomials(len(self.problem.box), max(map(sum, self.monomials)))

    @cached_property
    def _scaled(self) -> Array:
        """Each function as weights on `monomials` of the scaled states."""
        rows = np.eye(len(self.monomials)) if self.combinations is None else self.combinations
        return np.array(rows, float) * np.prod(self.problem.scale ** np.array(self.monomials), 1)

    @cached_property
    def sizes(self) -> Array:
        """What each function is divided by in Z, so that all are of about one size on the box."""
        return abs(self._scaled).max(axis=1)

    def table(self, points: Array) -> Array:
        return self._all(self.problem.scaled(points))

    @cached_property
    def weights(self) -> Array:
        weights = np.zeros((len(self._all.places), len(self.sizes)))
        weights[[self._all.places[m] for m in self.monomials]] = self._scaled.T / self.sizes
        return weights

    @cached_property
    def slopes(self) -> Array:
        return self._all.derivatives(self.weights) / self.problem.scale[:, None, None]

    def expression(self, theta: Array, tolerance: float) -> Node:
        weights = rounded_weights(theta, self.sizes, tolerance)
        if self.combinations is not None:
            weights = [
                sum((w * c for w, c in zip(weights, column)), Fraction(0))
                for column in zip(*self.combinations)
            ]
        problem = self.problem
        return polynomial(problem.states, problem.exact_centre, dict(zip(self.monomials, weights)))


@dataclass(frozen=True, eq=False)
class DictionaryBasis(Basis):
    """The combinations of any dictionary's functions that vanish at the centre to first order."""

    dictionary: Dictionary

    @cached_property
    def _sizes(self) -> Array:
        points = sampling.in_box(self.problem.box, _POINTS_EACH * len(self.dictionary))
        return abs(self.dictionary(points)).max(axis=0).clip(min=1e-300)

    @cached_property
    def combinations(self) -> Array:
        """Of shape (dictionary, functions). A few pivots cancel the others' values and slopes."""
        centre, dictionary = self.problem.centre, self.dictionary
        at_centre = np.c_[dictionary(centre), dictionary.gradient(centre) * self.problem.scale]
        _, upper, order = qr(at_centre.T / self._sizes, pivoting=True)
        rank = int((abs(np.diag(upper)) > _INDEPENDENT * abs(upper[0, 0])).sum())
        combinations = np.zeros((len(dictionary), len(dictionary) - rank))
        combinations[order[rank:]] = np.eye(len(dictionary) - rank)
        combinations[order[:rank]] = -np.linalg.solve(upper[:rank, :rank], upper[:rank, rank:])
        return combinations / self._sizes[:, None]

    def table(self, points: Array) -> Array:
        return np.hstack(
            [self.dictionary(points), *self.dictionary.gradient(points).transpose(2, 0, 1)]
        )

    @cached_property
    def _blocks(self) -> Array:
        count = 1 + len(self.problem.box)
        return np.stack([np.kron(unit[:, None], self.combinations) for unit in np.eye(count)])

    @property
    def weights(self) -> Array:
        return self._blocks[0]

    @property
    def slopes(self) -> Array:
        return self._blocks[1:]

    def expression(self, theta: Array, tolerance: float) -> Node:
        weights = rounded_weights(self.combinations @ theta * self._sizes, self._sizes, tolerance)
        pairs = zip(weights, self.dictionary._trees)
        return Sum(tuple(Product((Number(w), f)) for w, f in pairs if w) or (Number(Fraction(0)),))


@dataclass(frozen=True, eq=False)
class Fitted:
    """V = Z·θ, as a `Candidate`."""

    basis: Basis
    theta: Array

    @cached_property
    def _weights(self) -> Array:
        return np.c_[self.basis.weights @ self.theta, (self.basis.slopes @ self.theta).T]

    def from_table(self, table: Array) -> tuple[Array, Array]:
        both = (self._weights.T @ table.T).T  # in columns, along which NumPy is faster
        return both[:, 0], both[:, 1:]

    def __call__(self, points: Array) -> tuple[Array, Array]:
        return self.from_table(self.basis.table(points))

    def expression(self, tolerance: float) -> Node:
        """Return V in the user's units, with no more digits than keep it within a tolerance."""
        return self.basis.expression(self.theta, tolerance)


@dataclass(frozen=True, eq=False)
class Proposal:
    """A fitted V, the largest level that samples allow, and the volume below it within `box`."""

    fitted: Fitted
    level: float
    volume: float
    box: Array


def rounded_weights(theta: Array, sizes: Array, tolerance: float) -> list[Fraction]:
    """Return θ/sizes as short decimals, where θ weighs functions of about size 1."""
    digits = np.ceil(np.log10(abs(theta).clip(min=1e-300) * len(theta) / tolerance)).astype(int)
    return [
        exact(float(f"{value:.{min(k, 16)}e}")) if k > 0 else Fraction(0)
        for value, k in zip(theta / sizes, digits)
    ]
