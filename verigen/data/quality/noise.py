"""The size of the measurement noise, with no model of the system."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from verigen.data.trajectories import Run, Trajectories
from verigen.numerics import Array

_ORDERS = (2, 3, 4, 6, 8, 10)
_PIECE = 512
_PIECES = 96
_CLOSEST = 1e-13  # of a stencil's span, so that times that nearly coincide overflow nothing


def noise_levels(trajectories: Trajectories) -> Array:
    """The standard deviation of white noise on each column, as (k,).

    A difference of high order removes a smooth path and leaves the noise. Whatever is left of
    the path only adds to it, so the least level over the orders is the best. Where sampling is
    too slow to follow the path, the result is an upper bound.
    """
    pieces = spread_pieces(trajectories)
    levels = [np.ptp(trajectories.box, axis=1) / 2]
    for order in _ORDERS:
        if len(errors := differences(pieces, order)) > order:
            levels.append(robust_spread(errors))
    rounding = resolutions(trajectories) / np.sqrt(12)
    return np.maximum(np.min(levels, axis=0), rounding)


def resolutions(trajectories: Trajectories) -> Array:
    """The step between each column's possible readings, or 0 where it shows none."""
    values = np.concatenate([piece.values for piece in spread_pieces(trajectories)])
    return np.array([_resolution(column) for column in values.T])


def spread_pieces(trajectories: Trajectories, size: int = _PIECE) -> list[Run]:
    """Stretches spread evenly over the record: all of a short one, a sample of a long one."""
    starts = [(run, start) for run in trajectories.runs for start in range(0, len(run), size)]
    stride = max(1, trajectories.samples // (_PIECE * _PIECES))
    return [run[start : start + size].copy() for run, start in starts[::stride]]


def differences(pieces: Sequence[Run], order: int) -> Array:
    """Divided differences within each piece, scaled so that white noise keeps its size."""
    long = [piece for piece in pieces if len(piece) > order]
    if not long:
        return np.empty((0, pieces[0].values.shape[1]))
    times = np.concatenate([piece.times for piece in long])
    values = np.concatenate([piece.values - piece.values[0] for piece in long])
    owner = np.repeat(np.arange(len(long)), [len(piece) for piece in long])
    rows = np.flatnonzero(owner[:-order] == owner[order:]) + np.arange(order + 1)[:, None]
    weights = barycentric_weights(times[rows])
    weights /= np.linalg.norm(weights, axis=0)
    return np.asarray(sum(weight[:, None] * values[row] for weight, row in zip(weights, rows)))


def barycentric_weights(times: Array) -> Array:
    """1 / ∏ (t_i − t_j) over j ≠ i, for each column of increasing times mapped to [0, 1]."""
    nodes = (times - times[0]) / (times[-1] - times[0])
    if np.ptp(nodes, axis=1).max() < 1e-13:
        nodes = nodes[:, :1]  # even steps: one column serves for all
    gaps = (np.abs(node - np.delete(nodes, i, axis=0)) for i, node in enumerate(nodes))
    signs = (-1.0) ** np.arange(len(nodes))[::-1, None]
    return signs / np.array([np.maximum(gap, _CLOSEST).prod(axis=0) for gap in gaps])


def robust_spread(errors: Array) -> Array:
    """The RMS of each column, leaving out what lies beyond four deviations of the rest."""
    size = np.abs(errors)
    usual = size <= 4 * np.quantile(size, 0.9, axis=0) / 1.645
    return np.asarray(np.sqrt((size**2 * usual).sum(axis=0) / usual.sum(axis=0)))


def _resolution(column: Array) -> float:
    """The lattice that the readings lie on, if most distances between them fit one."""
    gaps = np.diff(np.unique(column))
    gaps = gaps[gaps > 1e-13 * np.abs(column).max()]
    if len(gaps) < 3:
        return 0.0
    unit = float(np.quantile(gaps, 0.1, method="lower"))
    multiples = gaps[gaps < 20 * unit] / unit
    on_lattice = (multiples > 0.5) & (np.abs(multiples - np.round(multiples)) < 0.05)
    # A straight ramp has equal distances too, but never repeats a reading or skips one.
    revisited = len(gaps) < 0.9 * len(column) or bool((np.round(multiples) > 1).any())
    return unit if revisited and len(multiples) >= 3 and on_lattice.mean() > 0.95 else 0.0
