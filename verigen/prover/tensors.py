"""Bernstein coefficients in floats.

A tensor is of shape (cells, functions, *degrees + 1), and a layer is one function's part of it.
"""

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
    """Convert polynomials whose variables run from −1 to 1, all to one degree, for one cell."""
    sizes = [max(0, *map(int, degrees)) + 1 for degrees in zip(*(p.degrees() for p in polynomials))]
    guard(len(polynomials) * prod(sizes), sum(sizes))
    tensor = np.zeros((len(polynomials), *sizes))
    for layer, polynomial in zip(tensor, polynomials):
        if len(polynomial):
            places = np.array([list(map(int, power)) for power in polynomial.monoms()])
            layer[tuple(places.T)] = list(map(float, polynomial.coeffs()))
    for axis, size in enumerate(sizes):
        tensor = _along(_conversion(size), tensor[None], axis)[0]
    return tensor


def halves(tensor: Array, axis: int) -> tuple[Array, Array]:
    """Return the coefficients on the lower and the upper half of a cell (de Casteljau)."""
    lower = _halving(tensor.shape[axis + 2])
    return _along(lower, tensor, axis), _along(lower[::-1, ::-1], tensor, axis)


def elevated(tensor: Array, sizes: Sequence[int]) -> Array:
    """Return the same polynomials at higher degrees."""
    for axis, (old, new) in enumerate(zip(tensor.shape[2:], sizes)):
        if new > old:
            tensor = _along(_elevation(old, new), tensor, axis)
    return tensor


def corners(layer: Array) -> Array:
    """Return a function's values at the corners, of shape (cells, 2^variables)."""
    ends = np.ix_(*([0, size - 1] for size in layer.shape[1:]))
    return flat(layer[:, *ends])


def roughness(layer: Array) -> Array:
    """Return how much halving would tighten the coefficients, of shape (cells, variables)."""
    scores = np.zeros((len(layer), layer.ndim - 1))
    for axis, size in enumerate(layer.shape[1:]):
        if size > 1:
            slope = np.diff(layer, axis=axis + 1)
            bend = abs(flat(np.diff(slope, axis=axis + 1))).max(axis=1, initial=0)
            scores[:, axis] = (size - 1) * (bend + _SLOPE_WEIGHT * abs(flat(slope)).max(axis=1))
    return scores


def flat(tensor: Array) -> Array:
    """Return one row for each cell."""
    return tensor.reshape(len(tensor), prod(tensor.shape[1:]))


def _along(matrix: Array, tensor: Array, axis: int) -> Array:
    before, size, after = tensor.shape[: axis + 2], tensor.shape[axis + 2], tensor.shape[axis + 3 :]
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
