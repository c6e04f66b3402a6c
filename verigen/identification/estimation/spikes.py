"""Readings that stand far out from their neighbours."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from verigen.numerics import Array

_FAR = 4.0  # usual steps, which for white noise is six and a half deviations
_MOST = 0.1


def spikes(series: Array, least: Array, cuts: NDArray[np.int64] | None = None) -> NDArray[np.bool_]:
    """Flag the entries that leave the local median by far more than the usual local step.

    Steps below `least` count as that, and the series restarts at any `cuts`. Where a column has
    many such entries they are its nature, and none is flagged.
    """
    steps = abs(np.diff(series, axis=0, prepend=series[:1]))
    usual = ndimage.percentile_filter(steps, 70, size=(15, 1), mode="mirror")
    usual = np.maximum(usual, np.maximum(1.6 * least, 1.7 * np.median(steps, axis=0)))
    flagged = abs(series - _medians(series)) > _FAR * usual
    if cuts is not None:  # a median that straddles two runs says nothing
        flagged[near(cuts)] = False
    return flagged & (flagged.mean(axis=0) <= _MOST)


def near(cuts: NDArray[np.int64]) -> NDArray[np.int64]:
    """The rows whose neighbourhood reaches across one of the cuts, which end with the length."""
    return np.clip(cuts[:, None] + np.arange(-2, 2), 0, cuts[-1] - 1).ravel()


def without(series: Array, flagged: NDArray[np.bool_]) -> Array:
    """The series with its flagged entries interpolated."""
    mended = series.copy()
    for column, bad in zip(mended.T, flagged.T):
        column[bad] = np.interp(np.flatnonzero(bad), np.flatnonzero(~bad), column[~bad])
    return mended


def _medians(series: Array) -> Array:
    return ndimage.median_filter(series, size=(5, 1), mode="mirror")
