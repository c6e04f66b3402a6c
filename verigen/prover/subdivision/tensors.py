"""Polynomials on many cells in floats, as their terms or as Bernstein coefficients.

A tensor is of shape (cells, functions, *degrees + 1), and a layer is one function's part of it.
"""

from collections.abc import Sequence
from functools import cache
from math import comb, prod

import numpy as np
from numpy.polynomial import polynomial as poly
from numpy.typing import ArrayLike

from verigen.checker.arithmetic.functions import guard
from verigen.numerics import Array

_SLOPE_WEIGHT = 0.02  # against curvature, so that an axis along which all is linear can be cut too


def stacked(each: Sequence[Array]) -> Array:
    """Stack arrays of terms along a new first axis, with zeros for the degrees that some lack."""
    stack = np.zeros((len(each), *map(max, zip(*(terms.shape for terms in each)))))
    for layer, terms in zip(stack, each):
        layer[tuple(map(slice, terms.shape))] = terms
    return stack


def product(left: Array, right: Array) -> Array:
    """Multiply two layers of terms, cell by cell."""
    few, many = sorted((left, right), key=np.size)
    if few[0].size == 1:
        return few * many
    sizes = [a + b - 1 for a, b in zip(few.shape[1:], many.shape[1:])]
    guard(prod(sizes), sum(sizes))
    result = np.zeros((len(few), *sizes))
    for power in np.argwhere(few.any(axis=0)).tolist():
        place = (slice(k, k + size) for k, size in zip(power, many.shape[1:]))
        result[:, *place] += few[:, *(slice(k, k + 1) for k in power)] * many
    return result


def shifted(terms: Array, middles: Array, halves: Array | None) -> Array:
    """Put middle + half·t for each variable of one polynomial, and return a layer of terms.

    `middles` and `halves` are (cells, variables). With no halves, only the values there are found.
    """
    layer = np.repeat(terms[None], len(middles), axis=0)
    if terms.size == 1:
        return layer
    for axis, size in enumerate(terms.shape):  # each axis is moved to the end in turn
        rest, layer = layer.shape[2:], layer.reshape(len(layer), size, -1).transpose(0, 2, 1)
        if size > 1:
            powers = np.arange(size)
            matrix = (middles[:, axis, None] ** powers)[:, :, None]
            if halves is not None:
                matrix = matrix[:, :, 0].take(
                    abs(powers[:, None] - powers).astype(int), 1
                ) * _pascal(size)
                matrix *= halves[:, axis, None, None] ** powers
            layer = layer @ matrix
        layer = layer.reshape(len(layer), *rest, -1)
    return layer


def by_power(layer: Array) -> list[Array]:
    """Return for each variable the sum of the terms with each power of it, (cells, degree + 1)."""
    axes = range(1, layer.ndim)
    return [layer.sum(axis=tuple(other for other in axes if other != axis)) for axis in axes]


def coefficients(terms: Array) -> Array:
    """Convert a tensor of terms, whose variables run from −1 to 1, to Bernstein coefficients."""
    guard(prod(terms.shape[1:]), sum(terms.shape[2:]))
    for axis, size in enumerate(terms.shape[2:]):
        terms = _along(_conversion(size), terms, axis) if size > 1 else terms
    return terms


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


@cache
def _pascal(size: int) -> Array:
    return _binomials(np.arange(size)[:, None], np.arange(size))
