"""Readings that stand far out from their neighbours."""

import numpy as np

from verigen.numerics import Array, Indices, Mask
from verigen.numerics.deferred import ndimage

_FAR = 4.0  # usual steps, which for white noise is six and a half deviations
_MOST = 0.1  # of a column: if more entries stand out, they are its signal
_PERCENTILE, _WINDOW = 70, 15  # the usual step: above the median, and below a spike's two steps
_PER_DEVIATION, _PER_MEDIAN = 1.6, 1.7  # floors on it, near its value for white noise


def spikes(series: Array, least: Array, cuts: Indices | None = None) -> Mask:
    """Flag the entries that leave the local median by far more than the usual local step.

    `series` and the result are (rows, columns). `least` (columns,) is the least noise to assume,
    and the series restarts at any `cuts`. A column with many such entries has none flagged.
    """
    steps = abs(np.diff(series, axis=0, prepend=series[:1]))
    usual = ndimage.percentile_filter(steps, _PERCENTILE, size=(_WINDOW, 1), mode="mirror")
    floor = np.maximum(_PER_DEVIATION * least, _PER_MEDIAN * np.median(steps, axis=0))
    medians = ndimage.median_filter(series, size=(5, 1), mode="mirror")
    flagged = abs(series - medians) > _FAR * np.maximum(usual, floor)
    if cuts is not None:  # a median that straddles two runs says nothing
        flagged[near(cuts)] = False
    return flagged & (flagged.mean(axis=0) <= _MOST)


def near(cuts: Indices) -> Indices:
    """The rows whose neighbourhood reaches across one of the cuts, which end with the length."""
    return np.clip(cuts[:, None] + np.arange(-2, 2), 0, cuts[-1] - 1).ravel()


def without(series: Array, flagged: Mask) -> Array:
    """The series with its flagged entries interpolated."""
    mended = series.copy()
    for column, bad in zip(mended.T, flagged.T):
        column[bad] = np.interp(np.flatnonzero(bad), np.flatnonzero(~bad), column[~bad])
    return mended
