"""The data as the search sees them: runs laid end to end, thinned if they are very many."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from verigen.data import Run, Trajectories, noise_levels
from verigen.data.spool import release
from verigen.identification.estimation.spikes import spikes, without
from verigen.identification.estimation.velocities import smoothed_states
from verigen.koopman.labels.recorded import time_scale
from verigen.numerics import Array, Mask

Indices = NDArray[np.int64]

MOST_ROWS = 12_000  # on which terms are chosen; the weights are then fitted to every row
_STRETCHES = 12  # of a long record: more cover it better, and fewer allow longer segments
_CYCLE = 12.0  # time scales in one cycle of an oscillation
_SPREAD_ROWS, _MOST_ENDS = 20_000, 200  # bound the work on the spread, and on the runs' ends
_FULL_COLUMNS, _MOST_CUT = 3, 4  # more columns get fewer rows, by at most this factor, to save work
_CONSTANT = 1e-12  # of its size: a column that varies less is constant but for rounding


@dataclass(frozen=True, eq=False)
class Scales:
    """What is known of a record before any model: its states, sizes, noise and time scale.

    `noise` and `spread` are for the observed columns, which come first among the states. For
    positions, `positions` is their number, and the remaining states are their rates.
    """

    states: tuple[str, ...]
    positions: int
    noise: Array
    spread: Array
    size: Array
    time_scale: float

    @staticmethod
    def of(data: Trajectories, order: int) -> Scales:
        size = abs(data.box).max(axis=1)
        size[size == 0] = 1.0
        stride = 1 + data.samples // _SPREAD_ROWS
        spread = np.vstack([copied(block[::stride]).values for block in data.blocks()]).std(axis=0)
        spread = np.where(spread > _CONSTANT * size, spread, size)
        states = data.names + (_rate_names(data.names) if order == 2 else ())
        positions = len(states) - len(data.names)
        return Scales(states, positions, noise_levels(data), spread, size, time_scale(data))

    @property
    def cycle(self) -> float:
        """About the time of one oscillation, or of the like amount of change."""
        return _CYCLE * self.time_scale

    def of_all_states(self, noise: Array) -> Array:
        """Extend the observed columns' `noise` to all states: a rate's is over one time scale."""
        return np.r_[noise, noise / self.time_scale][: len(self.states)]


@dataclass(frozen=True, eq=False)
class Sample:
    """Stretches of runs. Stretch i has the rows cuts[i]:cuts[i + 1], from run `origins[i]`.

    `values` (rows, columns) are the readings, and `inliers` is False at their spikes. `guess`
    (rows, states) is a first estimate of the full state.
    """

    scales: Scales
    times: Array
    values: Array
    guess: Array
    inliers: Mask
    cuts: Indices
    origins: tuple[int, ...]
    labels: Mapping[int, str]

    @staticmethod
    def of(scales: Scales, stretches: Sequence[tuple[int, Run]]) -> Sample:
        """Join numbered runs, or parts of them."""
        origins, runs = zip(*((origin, copied(run)) for origin, run in stretches))
        cuts = np.cumsum([0, *map(len, runs)])
        times = np.concatenate([run.times for run in runs], dtype=float)
        values = np.concatenate([run.values for run in runs], dtype=float)
        flagged = spikes(values, scales.noise, cuts)
        labels = {origin: run.label for origin, run in stretches}
        bare = Sample(scales, times, values, values, ~flagged, cuts, origins, labels)
        return bare.with_inliers(~flagged, without(values, flagged))

    def with_inliers(self, inliers: Mask, mended: Array) -> Sample:
        """The same rows, with the guess taken from values whose spikes have been mended."""
        guess = mended
        if self.scales.positions:
            runs = [Run(self.times[rows], mended[rows]) for rows in self.stretches()]
            guess = np.vstack(smoothed_states(runs, self.scales.time_scale))
        return replace(self, inliers=inliers, guess=guess)

    def part(self, spans: Sequence[slice]) -> Sample:
        """Some of the rows. Each span lies within one stretch."""
        rows = np.concatenate([np.arange(span.start, span.stop) for span in spans])
        cuts = np.cumsum([0, *(span.stop - span.start for span in spans)])
        origins = tuple(self.origin(span.start) for span in spans)
        arrays = self.times[rows], self.values[rows], self.guess[rows], self.inliers[rows]
        return Sample(self.scales, *arrays, cuts, origins, self.labels)

    def as_runs(self, states: Array, stride: int = 1) -> tuple[Run, ...]:
        """Values for each row, as runs with the times and labels of the data."""
        return tuple(
            Run(self.times[rows][::stride], states[rows][::stride], self.labels[origin])
            for origin, rows in zip(self.origins, self.stretches())
        )

    def origin(self, row: int) -> int:
        return self.origins[int(np.searchsorted(self.cuts, row, "right")) - 1]

    def stretches(self) -> Iterator[slice]:
        return (slice(a, b) for a, b in pairwise(self.cuts.tolist()))

    @cached_property
    def step(self) -> float:
        return float(np.median(np.delete(np.diff(self.times), self.cuts[1:-1] - 1)))

    @cached_property
    def longest(self) -> int:
        return int(np.diff(self.cuts).max())

    @cached_property
    def approach(self) -> Array:
        """Where the runs end, or what they circle at the end: of several, the most central."""
        most = max(1, round(2 * self.scales.cycle / self.step))
        lasts = (self.guess[rows] for rows in dict(zip(self.origins, self.stretches())).values())
        ends = np.array([x[-min(most, 1 + len(x) // 4) :].mean(axis=0) for x in lasts])
        ends = thinned(ends, _MOST_ENDS)
        distances = np.linalg.norm((ends[:, None] - ends) / self.widths, axis=2)
        return ends[distances.sum(axis=1).argmin()]

    @cached_property
    def box(self) -> Array:
        return np.stack([self.guess.min(axis=0), self.guess.max(axis=0)], axis=1)

    @cached_property
    def widths(self) -> Array:
        """The range of each state, or failing that its size: the unit of its errors."""
        widths, sizes = np.ptp(self.box, axis=1), abs(self.box).max(axis=1)
        return np.where(widths > _CONSTANT * sizes, widths, np.where(sizes > 0, sizes, 1.0))


def choose_sample(data: Trajectories, order: int) -> Sample:
    """All of an ordinary record. Of a long one, thinned stretches spread over its whole length."""
    sample = _thinned(data, Scales.of(data, order))
    if sample.inliers.all():
        return sample
    # Spikes distort every scale but the noise, so the others are measured again without them.
    values = without(sample.values, spikes(sample.values, sample.scales.noise))
    mended = Scales.of(Trajectories(data.names, sample.as_runs(values)), order)
    return _thinned(data, replace(mended, noise=sample.scales.noise))


def evenly(count: int, most: int) -> Indices:
    return np.unique(np.linspace(0, count - 1, most).astype(int))


def thinned(rows: Array, most: int) -> Array:
    """Evenly spaced rows, at most `most` of them."""
    return rows[:: 1 + len(rows) // most]


def _thinned(data: Trajectories, scales: Scales) -> Sample:
    most = min(MOST_ROWS, max(MOST_ROWS // _MOST_CUT, _FULL_COLUMNS * MOST_ROWS // len(data.names)))
    stride = max(1, min(-(-data.samples // most), int(scales.time_scale / data.step / 2)))
    runs = [(i, run[::stride] if len(run) > stride else run) for i, run in enumerate(data.runs)]
    runs = [(i, run) for i, run in runs if len(run) > 1]
    if sum(len(run) for _, run in runs) <= most + len(runs):
        return Sample.of(scales, runs)
    size = most // _STRETCHES
    parts = [(i, run[a : a + size]) for i, run in runs for a in range(0, len(run) - 1, size)]
    count = round(len(parts) * most / sum(len(part) for _, part in parts))
    # A seeded draw from each of equal strata: an even stride could fall in step with the runs.
    edges = np.linspace(0, len(parts), count + 1).astype(int)
    drawn = np.random.default_rng(0).integers(edges[:-1], edges[1:])
    return Sample.of(scales, [parts[i] for i in drawn])


def copied(run: Run) -> Run:
    """The run in memory of its own. If it was mapped from a file, those pages are handed back."""
    copy = Run(np.array(run.times, float), np.array(run.values, float), run.label)
    release(run.times, run.values)
    return copy


def _rate_names(names: tuple[str, ...]) -> tuple[str, ...]:
    suffix = "_dot"
    while any(name + suffix in names for name in names):
        suffix += "_"
    return tuple(name + suffix for name in names)
