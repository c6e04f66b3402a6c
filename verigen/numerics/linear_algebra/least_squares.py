"""Small least-squares problems whose columns differ hugely in size and are nearly dependent."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack, qr

from verigen.numerics import Array

_RIDGE = 1e-13  # beside columns of length 1: just above rounding


def scaled_least_squares(x: Array, y: Array, rcond: float | None = 1e-13) -> Array:
    """Return X⁺Y, with X's columns scaled to one length first, so that units decide nothing."""
    sizes = np.linalg.norm(x, axis=0)
    sizes[sizes == 0] = 1
    return np.linalg.lstsq(x / sizes, y, rcond=rcond)[0] / sizes[:, None]


def solve(matrix: Array, target: Array) -> tuple[Array, Array]:
    """Return the weights and the residual for one target, by QR, for the searches' inner loops."""
    if not matrix.shape[1]:
        return np.zeros(0), target
    upper, sizes = _factor(matrix, target)
    weights = lapack.dtrtrs(upper[:, :-1], upper[:, -1])[0] / sizes
    return weights, target - matrix @ weights


def least_useful(matrix: Array, target: Array) -> list[int]:
    """Order the columns by how little the residual would grow without each."""
    upper, _ = _factor(matrix, target)
    inverse = np.triu(lapack.dtrtri(upper[:, :-1])[0])
    losses = (inverse @ upper[:, -1]) ** 2 / (inverse**2).sum(axis=1)
    return np.argsort(losses, kind="stable").tolist()


def basis(matrix: Array) -> Array:
    """Orthonormal columns with the same span."""
    return np.linalg.qr(matrix)[0]


def gains(span: Array, columns: Array, residual: Array) -> Array:
    """By how much each column would cut the squares of a residual that is orthogonal to `span`."""
    inside = span.T @ columns
    rest = columns - span @ inside
    squares = np.einsum("ij,ij->j", rest, rest)
    new = squares > 1e-24 * np.einsum("ij,ij->j", inside, inside)
    return np.where(new, (residual @ rest) ** 2 / np.where(new, squares, 1), 0)


def _factor(matrix: Array, target: Array) -> tuple[Array, Array]:
    """[R | Qᵀ target] of the normalised columns, over a ridge that keeps R invertible.

    Only the upper triangle is meaningful.
    """
    rows, count = matrix.shape
    sizes = np.sqrt(np.einsum("ij,ij->j", matrix, matrix)) + 1e-300
    stack = np.zeros((rows + count, count + 1), order="F")
    stack[:rows, :count], stack[:rows, count] = matrix / sizes, target
    np.fill_diagonal(stack[rows:], _RIDGE)
    return lapack.dgeqrf(stack, overwrite_a=True)[0][:count], sizes


def r_factor(rows: Array) -> Array:
    """The R of a QR factorisation of (rows, columns), padded with zeros to be square."""
    upper = qr(rows, mode="raw", check_finite=False)[1] if rows.size else rows[:0]
    return np.vstack([upper, np.zeros((rows.shape[1] - len(upper), rows.shape[1]))])
