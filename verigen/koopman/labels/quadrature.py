"""Weights for the integral of e^(−λs) z(s) between samples, at the times actually sampled.

Only z is interpolated. The exponential is integrated exactly, so one rule serves λ = 0 and λ = 10⁶.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from verigen.numerics import Array, Indices
from verigen.numerics.deferred import sparse, special

STENCIL = 8
"""Samples behind each interpolant: the error falls like the step to this power."""

# Crowded samples give a high-order rule huge weights of both signs, which amplify noise. Such an
# interval tries samples further apart, and then a lower order.
_LARGEST_GAIN = 30.0
_STRIDES = 1, 2, 3


def interval_weights(times: Array, lambda_: float, stencil: int = STENCIL) -> sparse.csr_array:
    """Return Q, of shape (m − 1, m), with (Q z)ⱼ ≈ ∫ e^(−λ(s − tⱼ)) z(s) ds from tⱼ to tⱼ₊₁."""
    count = len(times)
    pending = np.arange(count - 1)
    rows, columns, entries = [], [], []
    for size, stride in product(range(min(stencil, count), 1, -1), _STRIDES):
        if not len(pending) or (stride > 1 and size * stride > count):
            continue
        nodes = _nodes(pending, count, size, stride)
        weights = _product_rule(times, pending, nodes, lambda_)
        calm = (abs(weights).sum(axis=1) <= _LARGEST_GAIN * weights.sum(axis=1)) | (size == 2)
        rows.append(np.repeat(pending[calm], size))
        columns.append(nodes[calm].ravel())
        entries.append(weights[calm].ravel())
        pending = pending[~calm]
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.concatenate(entries), places), shape=(count - 1, count))


def _nodes(intervals: Indices, count: int, size: int, stride: int) -> Indices:
    """Each interval's two ends, and samples `stride` apart on both sides as evenly as they fit."""
    room_before, room_after = intervals // stride, (count - 2 - intervals) // stride
    before = np.clip(size // 2 - 1, size - 2 - room_after, room_before)
    place = np.arange(size) - before[:, None]
    return intervals[:, None] + stride * place - (stride - 1) * (place > 0)


def _product_rule(times: Array, intervals: Indices, nodes: Indices, lambda_: float) -> Array:
    """Weights on the nodes that are exact for e^(−λs) times any polynomial that they determine."""
    steps = times[intervals + 1] - times[intervals]
    abscissae = ((times[nodes] - times[intervals, None]) / steps[:, None]).T
    weights = moments(lambda_ * steps, len(abscissae))
    # Björck and Pereyra's Vandermonde solve, for all intervals at once.
    last = len(abscissae) - 1
    for k in range(last):
        weights[k + 1 :] -= abscissae[k] * weights[k:last]
    for k in reversed(range(last)):
        weights[k + 1 :] /= abscissae[k + 1 :] - abscissae[: last - k]
        weights[k:last] -= weights[k + 1 :].copy()
    return (weights * steps).T


def moments(rates: Array, count: int) -> Array:
    """Return ∫₀¹ uᵏ e^(−a u) du for k < count (rows) and each rate a (columns)."""
    order = np.arange(1.0, count + 1)[:, None]
    safe = np.maximum(rates, 1e-8)
    exact = special.gamma(order) * special.gammainc(order, safe) / safe**order
    return np.where(rates < 1e-8, 1 / order - rates / (order + 1), exact)
