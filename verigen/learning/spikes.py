"""Readings that stand far out from their neighbours."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from verigen.symbolic import Array

_FAR = 4.0  # usual steps, which for white noise is six and a half deviations
_MOST = 0.1


def spikes(series: Array, cuts: NDArray[np.int64], least: Array) -> NDArray[np.bool_]:
    """Flag the entries that leave the local median by far more than the usual local step.

    The series restarts at each of `cuts`, and steps below `least` count as that. Where a column
    has many such entries they are its nature, and none is flagged.
    """
    steps = abs(np.diff(series, axis=0, prepend=series[:1]))
    usual = ndimage.percentile_filter(steps, 70, size=(15, 1), mode="mirror")
    usual = np.maximum(usual, np.maximum(1.6 * least, 1.7 * np.median(steps, axis=0)))
    flagged = abs(series - _medians(series)) > _FAR * usual
    for offset in -2, -1, 0, 1:  # a median that straddles two runs says nothing
        flagged[np.clip(cuts + offset, 0, len(series) - 1)] = False
    return flagged & (flagged.mean(axis=0) <= _MOST)


def without(series: Array, flagged: NDArray[np.bool_]) -> Array:
    """The series with its flagged entries interpolated."""
    mended = series.copy()
    for column, bad in zip(mended.T, flagged.T):
        column[bad] = np.interp(np.flatnonzero(bad), np.flatnonzero(~bad), column[~bad])
    return mended


def _medians(series: Array) -> Array:
    return ndimage.median_filter(series, size=(5, 1), mode="mirror")
