"""Identities between polynomials whose unknowns are sums of squares, as semidefinite programs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np

from verigen.numerics import Array, Indices
from verigen.numerics.deferred import sparse
from verigen.numerics.monomials import Exponent
from verigen.numerics.optimisation.semidefinite import Iterate, Semidefinite, iterates

Terms = Mapping[Exponent, float]

MOST_COEFFICIENTS = 3200
"""In the identities of one program; each of the solver's steps then takes about a second."""

_CHEAP_COEFFICIENTS = 1000


def half_degree(variables: int, needed: int) -> int:
    """Return the degree of the squares: one more than is needed, where that costs little."""
    return needed + (comb(variables + 2 * needed + 2, variables) <= _CHEAP_COEFFICIENTS)


@dataclass(frozen=True, eq=False)
class Square:
    """mᵀQm times a `factor`, where m holds the `monomials` and the Gram matrix Q is unknown."""

    monomials: Sequence[Exponent]
    factor: Terms


class Identity:
    """The total of some squares, as one row for each monomial that it can have."""

    def __init__(self, squares: Sequence[Square]) -> None:
        self.squares, self.rows = squares, dict[Exponent, int]()
        self.products, self._spreads = [], []
        for square in squares:
            m = np.array(square.monomials)
            pairs = (m[:, None] + m).reshape(-1, m.shape[1])
            distinct, which = np.unique(pairs, axis=0, return_inverse=True)
            self.products.append(which.reshape(len(m), len(m)))
            terms = (distinct[:, None] + np.array(list(square.factor))).reshape(-1, m.shape[1])
            self._spreads.append([self._row(tuple(term)) for term in terms.tolist()])

    def __len__(self) -> int:
        return len(self.rows)

    def _row(self, monomial: Exponent) -> int:
        return self.rows.setdefault(monomial, len(self.rows))

    def vector(self, terms: Terms) -> Array:
        """Return a polynomial's coefficients. It must have no monomial without a row."""
        vector = np.zeros(len(self))
        vector[[self.rows[monomial] for monomial in terms]] = list(terms.values())
        return vector

    def spread(self, number: int) -> sparse.csr_array:
        """Return what each distinct product of one square's monomials adds to each row."""
        rows, factor = self._spreads[number], list(self.squares[number].factor.values())
        count = len(rows) // len(factor)
        places = rows, np.repeat(np.arange(count), len(factor))
        return sparse.csr_array((np.tile(factor, count), places), (len(self), count))

    def linear_map(self, number: int) -> sparse.csr_array:
        """Return what each entry of one Gram matrix, row by row, adds to each row."""
        return sparse.csr_array(self.spread(number)[:, self.products[number].ravel()])


@dataclass(frozen=True, eq=False)
class Equation:
    """The squares of an `identity` add up to target + columns·u."""

    identity: Identity
    target: Array
    columns: Array


def solutions(
    equations: Sequence[Equation], costs: Array, curvature: Array, cuts: Array | None = None
) -> Iterator[Iterate]:
    """Minimise costs·u + Σ curvature·u²/2, with cuts·(u, 1) ≥ 0 as well.

    Each iterate has u as `free`, and the Gram matrices as `matrices`. They meet the equations once
    its `dual_error` is 0.
    """
    cuts = np.empty((0, len(costs) + 1)) if cuts is None else cuts
    gains = np.concatenate([*(each.target for each in equations), cuts[:, -1]])
    columns = np.vstack([*(each.columns for each in equations), cuts[:, :-1]])
    blocks, first = [], 0
    for identity in (each.identity for each in equations):
        own = slice(first, first := first + len(identity))
        for number, products in enumerate(identity.products):
            blocks.append(_Gram(products, identity.spread(number), own, len(gains)))
    slacks = np.eye(len(cuts), len(gains), first)
    limits = np.zeros(len(cuts))
    return iterates(Semidefinite(gains, blocks, slacks, limits, -columns.T, costs, curvature))


@dataclass(frozen=True, eq=False)
class _Gram:
    """One Gram matrix as a block of the program, which has `size` rows; it adds to its `own`."""

    products: Indices
    spread: sparse.csr_array
    own: slice
    size: int

    @cached_property
    def constant(self) -> Array:
        return np.zeros(self.products.shape)

    @cached_property
    def _entries(self) -> list[tuple[Indices, ...]]:
        flat = self.products.ravel()
        groups = np.split(np.argsort(flat, kind="stable"), np.cumsum(np.bincount(flat))[:-1])
        return [np.unravel_index(group, self.products.shape) for group in groups]

    def _gathered(self, matrix: Array) -> Array:
        return np.asarray(np.bincount(self.products.ravel(), matrix.ravel()), float)

    def combined(self, y: Array) -> Array:
        return np.asarray((y[self.own] @ self.spread)[self.products])

    def traces(self, matrix: Array) -> Array:
        traces = np.zeros(self.size)
        traces[self.own] = self.spread @ self._gathered(matrix)
        return traces

    def add_schur(self, total: Array, left: Array, right: Array) -> None:
        inner = np.array([self._gathered(left[i].T @ right[j]) for i, j in self._entries])
        total[self.own, self.own] += self.spread @ (self.spread @ inner).T
