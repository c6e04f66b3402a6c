"""Least squares over any number of rows, kept as one small triangular factor."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from verigen.base.errors import InputError
from verigen.numerics import Array
from verigen.numerics.linear_algebra.least_squares import r_factor, scaled_least_squares

_ROWS_AT_ONCE = 2048  # that wait to be reduced, which bounds the memory


@dataclass(frozen=True)
class Factor:
    """The R of a QR factorisation of [X Y], for features X and labels Y.

    R has the inner products of the rows that it stands for, so any regression among the columns
    can be run on `x` and `y` in place of X and Y. Factors of separate data merge.
    """

    triangle: Array
    features: int
    rows: int

    @classmethod
    def of(cls, blocks: Iterable[tuple[Array, Array]]) -> Factor:
        """Reduce blocks of (features, labels), holding only a few in memory."""
        held: list[Array] = []
        features = rows = waiting = 0
        for x, y in blocks:
            held.append(np.hstack([x, y]))
            features, rows, waiting = x.shape[1], rows + len(x), waiting + len(x)
            if waiting >= _ROWS_AT_ONCE:
                held, waiting = [_triangle(held)], 0
        if not rows:
            raise InputError("No run has enough samples for one window. Record longer runs.")
        return cls(_triangle(held), features, rows)

    @classmethod
    def merged(cls, factors: Iterable[Factor]) -> Factor:
        """The factor of all the rows behind several factors."""
        parts = list(factors)
        triangle = _triangle([part.triangle for part in parts])
        return cls(triangle, parts[0].features, sum(part.rows for part in parts))

    @property
    def x(self) -> Array:
        return self.triangle[:, : self.features]

    @property
    def y(self) -> Array:
        return self.triangle[:, self.features :]

    @property
    def scales(self) -> Array:
        """The size of each feature, by which it is divided so that units decide nothing."""
        sizes: Array = np.linalg.norm(self.x, axis=0)
        return np.where(sizes > 0, sizes, 1.0)

    def solve(self, features: int | None = None) -> Array:
        """Return X⁺Y, of shape (features, labels), on all of X's columns or its first few."""
        return scaled_least_squares(self.x[:, :features], self.y)


def _triangle(blocks: list[Array]) -> Array:
    stack = np.vstack(blocks)
    if not np.isfinite(stack).all():
        raise InputError(
            "A function of the dictionary is undefined or overflows on these data. "
            "Lower `degree=`, or leave out the term that is undefined there."
        )
    return r_factor(stack)
