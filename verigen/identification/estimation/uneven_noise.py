"""Noise that grows with the signal, as when an instrument errs by a share of its reading.

A reading's noise is taken as √(a² + b²·reading²). Its size is that over its column's RMS noise.
"""

from __future__ import annotations

import numpy as np

from verigen.numerics import Array, Mask

_NEEDED = 9.5  # twice the log-likelihood; even noise gains so much in one column of 1,000
_FLOORS = np.geomspace(0.003, 3, 13)  # times a column's RMS: readings at which both parts are equal
_ROUGH = 1.25  # times the noise: a greater gap from the line through two neighbours is the motion's
_FEWEST = 50  # readings


def likeliest_sizes(errors: Array, readings: Array, inliers: Mask) -> Array:
    """Map independent errors at some readings to each one's size. All are (rows, columns)."""
    return np.column_stack([_sizes(*own) for own in zip(errors.T, readings.T, inliers.T)])


def sizes_from_roughness(times: Array, values: Array, inliers: Mask, noise: Array) -> Array | float:
    """Estimate the sizes with no model, from each reading's gap to the line through its neighbours.

    This works only for columns whose `noise` is so heavy that the motion's own bend is lost in it.
    """
    before, after = np.diff(times)[:-1, None], np.diff(times)[1:, None]
    share = np.nan_to_num(before / (before + after))
    between = (1 - share) * values[:-2] + share * values[2:]
    gaps = (values[1:-1] - between) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    usable = inliers[:-2] & inliers[1:-1] & inliers[2:] & (before > 0) & (after > 0)
    usable[np.arange(len(usable)) % 2 == 1] = False  # neighbouring gaps share their noise
    if usable.sum(axis=0).min() < _FEWEST:
        return 1.0
    is_noise = (gaps**2 * usable).sum(axis=0) < usable.sum(axis=0) * (_ROUGH * noise) ** 2
    levels = (values[1:-1] + 2 * between) / 3
    levels = np.where((before > 0) & (after > 0), levels, values[1:-1])
    sizes = np.where(is_noise, likeliest_sizes(gaps, levels, usable), 1)
    return np.pad(sizes, ((1, 1), (0, 0)), mode="edge") if (sizes != 1).any() else 1.0


def _sizes(errors: Array, readings: Array, inliers: Mask) -> Array:
    squares = readings**2 / max(float(np.mean(readings**2)), 1e-300)
    shapes = np.vstack([np.ones(len(squares)), squares + _FLOORS[:, None] ** 2])
    means = (errors[inliers] ** 2 / shapes[:, inliers]).sum(axis=1) + 1e-300
    costs = inliers.sum() * np.log(means) + np.log(shapes) @ inliers
    costs[0] -= _NEEDED
    shape = shapes[costs.argmin()]
    return np.asarray(np.sqrt(shape / shape.mean()))
