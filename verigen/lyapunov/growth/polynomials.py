"""Polynomials by their values at fixed points, which is how a generator gives V'."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from verigen.lyapunov.growth.shells import Shells
from verigen.numerics import Array
from verigen.numerics.monomials import Exponent, Monomials, exponents
from verigen.numerics.optimisation.squares import Equation, Identity, Square

_POINTS_EACH = 2  # for each coefficient, which keeps the least squares well conditioned


class Polynomials:
    """Those up to a degree, in coordinates that make the ellipsoid of some `shells` a ball."""

    def __init__(self, shells: Shells, degree: int) -> None:
        self._count = len(shells.centre)
        self._monomials = Monomials(self._count, degree)
        size = _POINTS_EACH * len(self._monomials.places), self._count
        u = np.random.default_rng(0).uniform(-1, 1, size)
        self.points, self._table = shells.centre + u @ shells.axes.T, self._monomials(u)
        orthogonal, upper = np.linalg.qr(self._table)
        self._fit = np.linalg.solve(upper, orthogonal.T)

    def quadratic_part(self, values: Array) -> Array:
        """Return the values of the quadratic form that is nearest to a function."""
        table = self._table[:, self._places(exponents(self._count, 2, 2))]
        return np.asarray(table @ np.linalg.lstsq(table, values)[0])

    def square(self, square: Square, gram: Array) -> Array:
        """Return the values of a sum of squares, without its factor."""
        table = self._table[:, self._places(square.monomials)]
        return np.asarray(((table @ gram) * table).sum(axis=1))

    def equation(
        self, goal: Array, degrees: tuple[int, int], side: Array | None = None, side_degree: int = 0
    ) -> Equation:
        """Ask that goal·(u, 1) be a sum of squares, and one more such sum times any `side`.

        `degrees` are the lowest and the highest of the squares' monomials.
        """
        count, (lowest, highest) = self._count, degrees
        squares = [Square(exponents(count, highest, lowest), {(0,) * count: 1.0})]
        if side is not None:
            terms = exponents(count, side_degree)
            factor = dict(zip(terms, self._fit[self._places(terms)] @ side))
            squares.append(Square(exponents(count, highest - side_degree // 2, lowest), factor))
        identity = Identity(squares)
        both = self._fit[self._places(list(identity.rows))] @ goal
        return Equation(identity, both[:, -1], both[:, :-1])

    def _places(self, monomials: Sequence[Exponent]) -> list[int]:
        return [self._monomials.places[monomial] for monomial in monomials]
