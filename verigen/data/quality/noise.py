"""The size of the measurement noise, with no model of the system."""

from collections.abc import Sequence

import numpy as np

from verigen.data.trajectories import Run, Trajectories, once
from verigen.numerics import Array

NOISE_BAND = 10  # deviations, which span the noise of even a long record from peak to peak
_ORDERS = (2, 3, 4, 6, 8, 10)  # of differences: high ones remove more path, but need more samples
_PIECE, _PIECES = 512, 96  # samples in a piece, and pieces of a long record, which bound the work
_OUTLIER = 4  # deviations, beyond which lies under 0.01% of Gaussian noise
_ROUND_OFF = 1e-13  # a relative difference that floating point alone can make
# Steps count as even within so many units of a time's last place, and this share of a stencil.
_LAST_PLACES, _MOST_JITTER = 4, 1e-10
_LATTICE_REACH = 20  # steps; over longer distances the error in the step adds up
_LATTICE_SLACK, _LATTICE_SHARE = 0.05, 0.95  # of a step, and of the distances; chance fits 10%
_REPEATING = 0.9  # distinct readings per sample, below which some repeat, as a ramp's never do
_CLOSEST = 1e-13  # of a stencil's span, so that times that nearly coincide overflow nothing


def noise_levels(trajectories: Trajectories) -> Array:
    """The standard deviation of white noise on each column, as (k,).

    A difference of high order removes a smooth path and leaves the noise. Whatever is left of
    the path only adds to it, so the least level over the orders is the best. Where sampling is
    too slow to follow the path, the result is an upper bound.
    """
    return _noise_levels(trajectories).copy()


@once
def _noise_levels(trajectories: Trajectories) -> Array:
    pieces = spread_pieces(trajectories)
    levels = [np.ptp(trajectories.box, axis=1) / 2]
    levels += [robust_spread(e) for n in _ORDERS if len(e := differences(pieces, n)) > n]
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
    columns = np.ascontiguousarray(values.T)  # NumPy is several times faster along the long axis
    return np.transpose(sum(weight * columns.take(row, 1) for weight, row in zip(weights, rows)))


def barycentric_weights(times: Array) -> Array:
    """1 / ∏ (t_i − t_j) over j ≠ i, for each column of increasing times mapped to [0, 1]."""
    nodes = (times - times[0]) / (times[-1] - times[0])
    jitter = _LAST_PLACES * np.spacing(abs(times[[0, -1]]).max()) / (times[-1] - times[0]).min()
    if np.ptp(nodes, axis=1).max() < np.clip(jitter, _ROUND_OFF, _MOST_JITTER):
        nodes = nodes[:, :1]  # even steps: one column serves for all
    gaps = (np.abs(node - np.delete(nodes, i, axis=0)) for i, node in enumerate(nodes))
    signs = (-1.0) ** np.arange(len(nodes))[::-1, None]
    return signs / np.array([np.maximum(gap, _CLOSEST).prod(axis=0) for gap in gaps])


def robust_spread(errors: Array) -> Array:
    """The RMS of each column, leaving out what lies beyond `_OUTLIER` deviations."""
    size = np.abs(errors)
    usual = size <= _OUTLIER * np.quantile(size, 0.9, axis=0) / 1.645  # Gaussian 90% point
    return np.asarray(np.sqrt((size**2 * usual).sum(axis=0) / usual.sum(axis=0)))


def _resolution(column: Array) -> float:
    """The lattice that the readings lie on, if most distances between them fit one."""
    gaps = np.diff(np.unique(column))
    gaps = gaps[gaps > _ROUND_OFF * np.abs(column).max()]
    if len(gaps) < 3:
        return 0.0
    unit = float(np.quantile(gaps, 0.1, method="lower"))
    multiples = gaps[gaps < _LATTICE_REACH * unit] / unit
    whole = np.round(multiples)
    on_lattice = (whole > 0) & (np.abs(multiples - whole) < _LATTICE_SLACK)
    # A straight ramp has equal distances too, but never repeats a reading or skips one.
    revisited = len(gaps) < _REPEATING * len(column) or bool((whole > 1).any())
    return unit if revisited and len(whole) >= 3 and on_lattice.mean() > _LATTICE_SHARE else 0.0
