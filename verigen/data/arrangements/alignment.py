"""Channels that were read at their own times, brought to common times."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verigen.data.trajectories import GAP
from verigen.numerics import Array, Indices

_SAME_TIME = 1e-3  # of a step


class Readings(NamedTuple):
    """One channel in one run: rising `times` (m,), `values` (m,) and their `rows` in the table."""

    times: Array
    values: Array
    rows: Indices


class Aligned(NamedTuple):
    """The `values` (m, channels) at the times of `base`. `moved` marks interpolated channels."""

    base: Readings
    values: Array
    moved: list[bool]


def aligned(channels: Sequence[Readings]) -> Aligned:
    """Give every channel at the times of the one with the middle rate.

    A time with no reading of a channel within one step gets NaN. So a lost reading stays lost, and
    a slow channel does not pass for a fast one.
    """
    by_count = sorted((c for c in channels if len(c.times)), key=lambda c: len(c.times))
    middle = len(by_count[len(by_count) // 2].times)
    base = next(channel for channel in by_count if len(channel.times) == middle)
    step = float(np.median(np.diff(base.times))) if middle > 1 else 1.0
    columns, moved = zip(*(_at(base.times, step, channel) for channel in channels))
    return Aligned(base, np.column_stack(columns), list(moved))


def _at(times: Array, step: float, channel: Readings) -> tuple[Array, bool]:
    """A channel's values at these times, and whether any of them is interpolated."""
    own = channel.times
    if not len(own):
        return np.full(len(times), np.nan), False
    after = np.searchsorted(own, times).clip(max=len(own) - 1)
    before = (after - 1).clip(min=0)
    nearest = np.where(abs(own[after] - times) <= abs(own[before] - times), after, before)
    distance = abs(own[nearest] - times)
    is_read = distance <= _SAME_TIME * step
    usual = float(np.median(np.diff(own))) if len(own) > 1 else 0.0
    is_between = (own[before] < times) & (times < own[after])
    is_near = (distance < (1 - _SAME_TIME) * step) & (own[after] - own[before] < GAP * usual)
    is_interpolated = is_between & is_near & ~is_read
    values = np.where(is_interpolated, np.interp(times, own, channel.values), np.nan)
    return np.where(is_read, channel.values[nearest], values), bool(is_interpolated.any())
