"""Bernstein coefficients in floats. Axis 0 lists functions; each further axis is a variable."""

from collections.abc import Sequence
from functools import cache
from math import comb, prod

import numpy as np
from numpy.polynomial import polynomial as poly
from numpy.typing import ArrayLike

from verigen.checker.arithmetic.functions import Polynomial, guard
from verigen.numerics import Array

_SLOPE_WEIGHT = 0.02  # against curvature, so that an axis along which all is linear can be cut too


def coefficients(polynomials: Sequence[Polynomial]) -> Array:
    """Convert polynomials whose variables run from −1 to 1, all to one degree."""
    sizes = [max(0, *map(int, degrees)) + 1 for degrees in zip(*(p.degrees() for p in polynomials))]
    guard(len(polynomials) * prod(sizes), sum(sizes))
    tensor = np.zeros((len(polynomials), *sizes))
    for layer, polynomial in zip(tensor, polynomials):
        if len(polynomial):
            places = np.array([list(map(int, power)) for power in polynomial.monoms()])
            layer[tuple(places.T)] = list(map(float, polynomial.coeffs()))
    for axis, size in enumerate(sizes):
        tensor = _along(_conversion(size), tensor, axis)
    return tensor


def halves(tensor: Array, axis: int) -> tuple[Array, Array]:
    """Return the coefficients on the lower and the upper half of a cell (de Casteljau)."""
    lower = _halving(tensor.shape[axis + 1])
    return _along(lower, tensor, axis), _along(lower[::-1, ::-1], tensor, axis)


def elevated(tensor: Array, sizes: Sequence[int]) -> Array:
    """Return the same polynomials at higher degrees."""
    for axis, (old, new) in enumerate(zip(tensor.shape[1:], sizes)):
        if new > old:
            tensor = _along(_elevation(old, new), tensor, axis)
    return tensor


def corners(layer: Array) -> Array:
    """Return one function's values at the cell's corners, of shape (2, 2, …)."""
    return layer[np.ix_(*([0, size - 1] for size in layer.shape))]


def roughness(layer: Array) -> Array:
    """Return, for each variable, how much halving along it would tighten the coefficients."""
    scores = np.zeros(layer.ndim)
    for axis, size in enumerate(layer.shape):
        if size > 1:
            slope = np.diff(layer, axis=axis)
            bend = abs(np.diff(slope, axis=axis)).max(initial=0)
            scores[axis] = (size - 1) * (bend + _SLOPE_WEIGHT * abs(slope).max())
    return scores


def _along(matrix: Array, tensor: Array, axis: int) -> Array:
    before, size, after = tensor.shape[: axis + 1], tensor.shape[axis + 1], tensor.shape[axis + 2 :]
    if after:
        product = matrix @ tensor.reshape(-1, size, prod(after))
    else:
        product = tensor.reshape(-1, size) @ matrix.T
    return product.reshape(*before, len(matrix), *after)


@cache
def _conversion(size: int) -> Array:
    degree = size - 1
    columns = [
        poly.polymul(poly.polypow([-1, 1], k), poly.polypow([1, 1], degree - k))
        for k in range(size)
    ]
    return np.array(columns).T / _binomials(degree, np.arange(size))[:, None]


@cache
def _halving(size: int) -> Array:
    k = np.arange(size)
    return _binomials(k[:, None], k) / 2.0 ** k[:, None]


@cache
def _elevation(old: int, new: int) -> Array:
    i, k = np.arange(new)[:, None], np.arange(old)
    return _binomials(old - 1, k) * _binomials(new - old, i - k) / _binomials(new - 1, i)


def _binomials(totals: ArrayLike, chosen: ArrayLike) -> Array:
    return np.vectorize(lambda n, k: float(comb(n, k)) if k >= 0 else 0.0)(totals, chosen)
