"""Noise that is slower than an oscillation, seen by filtering the oscillation out.

Differences cannot tell the path from noise of the same speed. But correlated noise has at least as
much power at lower frequencies, where an oscillation has almost none.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from verigen.data import Run
from verigen.data.noise import robust_spread
from verigen.data.trajectories import Array

_PASSES = 6  # of a moving mean, which leave 10^-4 of an oscillation whose period it spans
_ORDER = 4
_FEWEST = 6  # lengths of the mean that the filtered record must fill


def background_power(pieces: Sequence[Run], column: int, length: int) -> float:
    """The variance of white noise that would match a column's power at periods near 3·`length`."""
    reach = (_PASSES + _ORDER) * length
    filtered = [_band_pass(_even(piece, column), length) for piece in pieces if len(piece) > reach]
    if sum(map(len, filtered)) < _FEWEST * length:
        return 0.0
    gain = np.linalg.norm(_band_pass(np.pad([1.0], reach), length))
    return float(robust_spread(np.concatenate(filtered)) / gain) ** 2


def _band_pass(values: Array, length: int) -> Array:
    """Differences at this lag remove a smooth trend, and moving means remove the oscillation."""
    for _ in range(_ORDER):
        values = values[length:] - values[:-length]
    for _ in range(_PASSES):
        sums = np.cumsum(np.insert(values, 0, 0))
        values = (sums[length:] - sums[:-length]) / length
    return values


def _even(piece: Run, column: int) -> Array:
    """A column on even times, since uneven ones would spread the oscillation over the spectrum."""
    grid = np.linspace(piece.times[0], piece.times[-1], len(piece))
    return CubicSpline(piece.times, piece.values[:, column] - piece.values[0, column])(grid)
