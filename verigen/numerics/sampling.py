"""Evenly spread (points, states), the same on every run. A box is of shape (states, 2)."""

from itertools import combinations
from math import lgamma

import numpy as np

from verigen.numerics import Array, Indices, sobol
from verigen.numerics.deferred import special

_EVERYWHERE = np.array([[-np.inf, np.inf]])


def in_box(box: Array, count: int) -> Array:
    """Return at least `count` Sobol points of a box."""
    unit = sobol.points(len(box), max(0, count - 1).bit_length())
    return box[:, 0] + unit * np.ptp(box, axis=1)


def on_faces(box: Array, count: int) -> Array:
    """Return about `count` points of a box's faces."""
    points = in_box(box, count if len(box) > 1 else 2)
    face = np.random.default_rng(0).permutation(len(points)) % (2 * len(box))
    points[np.arange(len(points)), face // 2] = box[face // 2, face % 2]
    return points


def directions(dimension: int, count: int) -> Array:
    """Return about `count` unit vectors."""
    if dimension == 1:
        return np.array([[-1.0], [1.0]])
    if dimension == 2:
        angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
        return np.c_[np.cos(angles), np.sin(angles)]
    normal = special.ndtri(in_box(np.tile([1e-9, 1 - 1e-9], (dimension, 1)), count))
    return normal / np.linalg.norm(normal, axis=1, keepdims=True)


def log_ball_volume(dimension: int) -> float:
    """Return the logarithm of the unit ball's volume."""
    return float(dimension / 2 * np.log(np.pi) - lgamma(dimension / 2 + 1))


def in_planes(dimension: int) -> Array:
    """Return unit vectors that lie in the plane of two axes."""
    circle, pairs = directions(2, 12), combinations(np.eye(dimension), 2)
    return np.vstack([circle @ np.array(axes) for axes in pairs])


def around(points: Array, spare: float, within: Array = _EVERYWHERE) -> Array:
    """Return the box around points, widened each way by a share of its width, inside another."""
    points = np.asfortranarray(points)
    low, high = points.min(axis=0), points.max(axis=0)
    room = spare * (high - low)
    return np.c_[np.maximum(low - room, within[:, 0]), np.minimum(high + room, within[:, 1])]


def first_of_each(cells: Array) -> Indices:
    """Return the places of the rows that differ from all before them, in order."""
    order = np.lexsort(cells.T)
    is_new = np.ones(len(order), bool)
    is_new[1:] = np.diff(cells.T[:, order]).any(axis=0)
    return np.sort(order[is_new])


def rounded_outwards(box: Array, within: Array = _EVERYWHERE) -> Array:
    """Round a box outwards to a few digits, as far as another allows."""
    places = 2 - np.floor(np.log10(np.ptp(box, axis=1))).astype(int)
    ends = [
        [round(a - 10.0**-k, k), round(b + 10.0**-k, k)]
        for (a, b), k in zip(box.tolist(), places.tolist())
    ]
    return np.clip(ends, within[:, :1], within[:, 1:])


def evenly(count: int, most: int) -> Indices:
    """At most `most` evenly spread indices below `count`, from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).astype(int))


def thinned(rows: Array, most: int) -> Array:
    """Evenly spaced rows, at most `most` of them."""
    return rows[:: 1 + len(rows) // most]
