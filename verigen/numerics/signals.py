"""Inputs as functions of time, from their samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from verigen.numerics import Array, Indices

HOLDS = ("zero", "linear")

_COINCIDENT = 1e-6  # of a step: a delayed sample this near to another one's time is moved onto it


@dataclass(frozen=True, eq=False)
class Signal:
    """Inputs in straight pieces: from `knots[k]` on, `levels[k] + slopes[k] * (t - knots[k])`.

    `knots` is (pieces,), and the others are (pieces, inputs).
    """

    knots: Array
    levels: Array
    slopes: Array

    @staticmethod
    def of(times: Array, values: Array, hold: str, delays: Sequence[float]) -> Signal:
        """Samples (m, inputs), held or joined by lines, with each input late by its delay.

        Before its first sample arrives, and after its last, an input stays at that sample.

        >>> ramp = Signal.of(np.arange(3.0), np.c_[[0.0, 2.0, 2.0]], "linear", [0.5])
        >>> ramp(np.array([0.0, 1.0, 9.0])).ravel()
        array([0., 1., 2.])
        """
        rises = np.zeros(values.shape)
        if hold == "linear":
            rises[:-1] = np.diff(values, axis=0) / np.diff(times)[:, None]
        arrivals = [_delayed(times, delay) for delay in delays]
        knots = np.unique(np.concatenate([times[:1], *arrivals]))
        levels, slopes = np.zeros((2, len(knots), len(arrivals)))
        for k, own in enumerate(arrivals):
            latest = (np.searchsorted(own, knots, "right") - 1).clip(min=0)
            slopes[:, k] = rises[latest, k] * (knots >= own[0])
            levels[:, k] = values[latest, k] + slopes[:, k] * (knots - own[latest])
        is_flat = np.count_nonzero(slopes, axis=1) == 0
        repeats = np.r_[False, is_flat[:-1] & is_flat[1:] & ~np.diff(levels, axis=0).any(axis=1)]
        return Signal(knots[~repeats], levels[~repeats], slopes[~repeats])

    def piece_at(self, times: Array) -> Indices:
        return (np.searchsorted(self.knots, times, "right") - 1).clip(min=0)

    def __call__(self, times: Array) -> Array:
        """Map times (m,) to values (m, inputs). At a jump, the value is the new one."""
        k = self.piece_at(times)
        return self.levels[k] + self.slopes[k] * (times - self.knots[k])[:, None]

    def means(self, edges: Array) -> Array:
        """The exact mean between each two of the increasing `edges`, as (edges − 1, inputs)."""
        inner = self.knots[slice(*np.searchsorted(self.knots, edges[[0, -1]]))]
        cuts = np.union1d(edges, inner)
        lengths = np.diff(cuts)[:, None]
        k = self.piece_at(cuts[:-1])
        areas = lengths * (self(cuts[:-1]) + self.slopes[k] * lengths / 2)
        firsts = np.searchsorted(cuts, edges[:-1])
        return np.add.reduceat(areas, firsts) / np.diff(edges)[:, None]

    def averaged(self, width: float) -> Signal:
        """The means over cells of this width, held; or the signal itself if it has fewer pieces."""
        cells = int((self.knots[-1] - self.knots[0]) / width) + 1
        if cells >= len(self.knots) - 1:
            return self
        edges = np.linspace(self.knots[0], self.knots[-1], cells + 1)
        levels = np.vstack([self.means(edges), self.levels[-1]])
        return Signal(edges, levels, np.zeros(levels.shape))


class Pieces(NamedTuple):
    """The straight pieces of some `Signal`s, end to end. An infinite knot closes each signal."""

    knots: Array
    levels: Array
    slopes: Array


def joined(signals: Sequence[Signal]) -> tuple[Pieces, Indices]:
    """The pieces of several signals end to end, and the index of each signal's first."""
    blank = np.zeros((1, signals[0].levels.shape[1]))
    pieces = Pieces(
        np.concatenate([part for each in signals for part in (each.knots, [np.inf])]),
        np.vstack([part for each in signals for part in (each.levels, blank)]),
        np.vstack([part for each in signals for part in (each.slopes, blank)]),
    )
    return pieces, np.cumsum([0, *(len(each.knots) + 1 for each in signals[:-1])])


def _delayed(times: Array, delay: float) -> Array:
    """The times plus a delay. Whole steps of it land on the samples exactly, despite rounding."""
    late = times + delay
    if not delay or len(times) < 2:
        return late
    slack = _COINCIDENT * np.diff(times).min()
    nearest = times[np.searchsorted(times, late - slack).clip(max=len(times) - 1)]
    return np.where(abs(nearest - late) <= slack, nearest, late)
