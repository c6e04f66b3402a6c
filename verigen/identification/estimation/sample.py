"""The data as the search sees them: runs laid end to end, thinned if they are very many."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from verigen.base.errors import InputError
from verigen.data import Run, Trajectories, noise_levels
from verigen.data.spool import release
from verigen.identification.estimation.drive import Drive, Timing, unbroken_records
from verigen.identification.estimation.spikes import spikes, without
from verigen.identification.estimation.uneven_noise import sizes_from_roughness
from verigen.identification.estimation.velocities import smoothed_states
from verigen.identification.options import learned_states
from verigen.identification.structure import Origin, Structure
from verigen.koopman.labels.recorded import time_scale
from verigen.numerics import Array, Mask

Indices = NDArray[np.int64]

MOST_ROWS = 12_000  # on which terms are chosen; the weights are then fitted to every row
_STRETCHES = 12  # of a long record: more cover it better, and fewer allow longer segments
_CYCLE = 12.0  # time scales in one cycle of an oscillation
_SPREAD_ROWS, _MOST_ENDS = 20_000, 200  # bound the work on the spread, and on the runs' ends
_FULL_COLUMNS, _MOST_CUT = 3, 4  # more columns get fewer rows, by at most this factor, to save work
_DELAY_CYCLES = 2.0  # the longest delay that is sought
_CELLS_PER_ROW = 4  # of an input that is sampled much faster than the rows that are kept
_DRIVEN_WORK = 4.0  # times the usual, since each change of an input ends a step of the integrator
_FAR, _NEAR = 2.0, 0.05  # of a state's range: its distance from 0, and the origin's last digit
_STILL = 1e-6  # of its likely size: a guess that moves less says nothing of a state's range
_CONSTANT = 1e-12  # of its size: a column that varies less is constant but for rounding


@dataclass(frozen=True, eq=False)
class Scales:
    """What is known of a record before any model: its states, sizes, noise and time scale.

    `noise` and `spread` are for the observed columns, which come first among the states. For
    positions, `positions` is their number, and the remaining states are their rates. If the states
    have `state_widths`, they are `hidden`: the columns are the outputs of a known system. If the
    record `is_long`, the search sees only some of its rows. Monomials are about the `origin`.
    """

    states: tuple[str, ...]
    positions: int
    noise: Array
    spread: Array
    size: Array
    time_scale: float
    columns: tuple[str, ...]
    inputs: tuple[str, ...] = ()
    state_widths: Array | None = None
    is_long: bool = False
    origin: Origin = ()

    @staticmethod
    def of(data: Trajectories, order: int) -> Scales:
        size = abs(data.box).max(axis=1)
        size[size == 0] = 1.0
        stride = 1 + data.samples // _SPREAD_ROWS
        spread = np.vstack([copied(block[::stride]).values for block in data.blocks()]).std(axis=0)
        spread = np.where(spread > _CONSTANT * size, spread, size)
        states = learned_states(data.names, data.inputs, order)
        sizes = noise_levels(data), spread, size, time_scale(data)
        return Scales(states, len(states) - len(data.names), *sizes, data.names, data.inputs)

    @property
    def hidden(self) -> bool:
        return self.state_widths is not None

    @property
    def variables(self) -> tuple[str, ...]:
        return self.states + self.inputs

    @property
    def frame(self) -> Structure:
        """A structure of these states and inputs, with no terms yet."""
        return Structure(self.states, self.positions, (), self.inputs, origin=self.origin)

    @property
    def longest_delay(self) -> float:
        return _DELAY_CYCLES * self.cycle

    @property
    def cycle(self) -> float:
        """About the time of one oscillation, or of the like amount of change."""
        return _CYCLE * self.time_scale

    def of_all_states(self, noise: Array) -> Array:
        """Extend the observed columns' `noise` to all states: a rate's is over one time scale."""
        return np.r_[noise, noise / self.time_scale][: len(self.states)]


class Stretch(NamedTuple):
    """Some `rows` of `run`, which is number `origin` in its record."""

    origin: int
    run: Run
    rows: range

    @property
    def samples(self) -> Run:
        return self.run[self.rows.start : self.rows.stop : self.rows.step]


@dataclass(frozen=True, eq=False)
class Sample:
    """Stretches of runs. Stretch i has the rows cuts[i]:cuts[i + 1], from run `origins[i]`.

    `values` (rows, columns) are the readings, and `inliers` is False at their spikes. `guess`
    (rows, states) is a first estimate of the full state. If there is a `drive`, `owners` (rows,)
    numbers the record of it that belongs to each row. Where the noise grows with the signal,
    `sizes` (rows, columns) holds each reading's noise over its column's RMS noise.
    """

    scales: Scales
    times: Array
    values: Array
    guess: Array
    inliers: Mask
    cuts: Indices
    origins: tuple[int, ...]
    labels: Mapping[int, str]
    owners: Indices
    drive: Drive | None = None
    sizes: Array | float = 1.0

    @staticmethod
    def of(scales: Scales, stretches: Sequence[Stretch], timing: Timing | None = None) -> Sample:
        """Join runs, or parts of them. A gap in an input ends a stretch."""
        if scales.inputs:
            timing = timing or Timing("zero", (0.0,) * len(scales.inputs))
            parts, drive = _driven(scales, stretches, timing)
        else:
            parts, drive = [(each.origin, copied(each.samples)) for each in stretches], None
        origins, runs = zip(*parts)
        cuts = np.cumsum([0, *map(len, runs)])
        times = np.concatenate([run.times for run in runs], dtype=float)
        values = np.concatenate([run.values for run in runs], dtype=float)
        flagged = spikes(values, scales.noise, cuts)
        labels = {origin: run.label for origin, run in parts}
        owners = np.arange(len(runs)).repeat(np.diff(cuts))
        sizes = sizes_from_roughness(times, values, ~flagged, scales.noise)
        places = cuts, origins, labels, owners
        bare = Sample(scales, times, values, values, ~flagged, *places, drive, sizes)
        return bare.with_inliers(~flagged, without(values, flagged))

    def with_inliers(self, inliers: Mask, mended: Array) -> Sample:
        """The same rows, with the guess taken from values whose spikes have been mended."""
        guess = self.guess if self.scales.hidden else mended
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
        places = cuts, origins, self.labels, self.owners[rows]
        sizes = self.sizes[rows] if isinstance(self.sizes, np.ndarray) else self.sizes
        return Sample(self.scales, *arrays, *places, self.drive, sizes)

    def with_states(self, states: tuple[str, ...], guess: Array, sizes: Array | float) -> Sample:
        """The same readings as outputs of hidden states. One that is still takes its `sizes`."""
        widths = np.ptp(guess, axis=0)
        widths = np.where(widths > _STILL * np.asarray(sizes), widths, sizes)
        scales = replace(self.scales, states=states, positions=0, state_widths=widths)
        return replace(self, scales=scales, guess=guess)

    def centred(self) -> Sample:
        """The sample with an origin near where the runs end, for each state that is far from 0.

        There the powers of the state itself are all but alike, and a cubic would need all four.
        """
        is_far = (self.box * [1, -1]).max(axis=1) > _FAR * self.widths
        places = -np.floor(np.log10(_NEAR * self.widths)).astype(int)
        rounded = map(round, self.approach.tolist(), places.tolist())
        origin = tuple(x * far for x, far in zip(rounded, is_far.tolist())) if is_far.any() else ()
        return replace(self, scales=replace(self.scales, origin=origin))

    def retimed(self, timing: Timing) -> Sample:
        """The same rows, under inputs that take effect at other times."""
        return replace(self, drive=self.drive and replace(self.drive, timing=timing))

    def under(self, timing: Timing) -> Sample:
        """The sample `retimed`, less the rows that come before a delayed input is known."""
        moved = self.retimed(timing)
        if not (self.drive and any(timing.delays)):
            return moved
        begins = np.array([record.times[0] for record in self.drive.records])
        is_early = self.times < begins[self.owners] + max(timing.delays) + self.drive.step
        spans = [slice(s.start + int(is_early[s].sum()), s.stop) for s in self.stretches()]
        spans = [span for span in spans if span.stop - span.start > 1]
        return moved.part(spans) if spans else moved

    @property
    def timing(self) -> Timing:
        return self.drive.timing if self.drive else Timing()

    @cached_property
    def pieces(self) -> Indices:
        """Which of the drive's pieces is in force at each row."""
        assert self.drive
        return self.drive.pieces_at(self.owners, self.times)

    @cached_property
    def applied(self) -> Array:
        """The inputs as they act at each row, (rows, inputs)."""
        if not self.drive:
            return np.empty((len(self.times), 0))
        knots, levels, slopes = (part[self.pieces] for part in self.drive.pieces)
        return levels + slopes * (self.times - knots)[:, None]

    @property
    def points(self) -> Array:
        """The guessed states and the inputs, (rows, variables)."""
        return np.hstack([self.guess, self.applied])

    @property
    def discount(self) -> float:
        """The share of a simulation's work that counts against a limit."""
        return 1 / _DRIVEN_WORK if self.drive else 1.0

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
        """Where the runs end, or what they circle at the end: of several, the most central.

        Driven runs end anywhere, so for them it is the middle of where they went.
        """
        if self.drive:
            return np.median(self.guess, axis=0)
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
        given = self.scales.state_widths
        return _widths(self.guess) if given is None else given

    @cached_property
    def column_widths(self) -> Array:
        return _widths(self.values) if self.scales.hidden else self.widths[: self.values.shape[1]]

    @cached_property
    def ranges(self) -> Array:
        """The least and the greatest value of each state and each input, (variables, 2)."""
        return np.stack([self.points.min(axis=0), self.points.max(axis=0)], axis=1)

    @cached_property
    def levels(self) -> Indices:
        """How many different values each input takes."""
        inputs = self.drive.values.T if self.drive else ()
        return np.array([len(np.unique(values)) for values in inputs], np.int64)

    @cached_property
    def idle_inputs(self) -> Array:
        """Each input at 0, or at its median if it never comes to 0: a likely operating point."""
        low, high = self.ranges[self.guess.shape[1] :].T
        return np.where((low <= 0) & (high >= 0), 0.0, np.median(self.applied, axis=0))


Guess = Callable[[Sample], Sample]  # fills in the states that have no column


def _widths(points: Array) -> Array:
    widths, sizes = np.ptp(points, axis=0), abs(points).max(axis=0)
    return np.where(widths > _CONSTANT * sizes, widths, np.where(sizes > 0, sizes, 1.0))


def _driven(
    scales: Scales, stretches: Sequence[Stretch], timing: Timing
) -> tuple[list[tuple[int, Run]], Drive]:
    """Cut the stretches where an input has a gap, and keep each part's inputs from before it."""
    parts, records, stride = [], [], max(stretch.rows.step for stretch in stretches)
    for stretch in stretches:
        origin, run, rows = stretch
        own = copied(stretch.samples)
        lead = max(scales.longest_delay, *timing.delays)
        first = max(0, int(np.searchsorted(run.times, own.times[0] - lead)) - 1)
        for record in unbroken_records(run[first : rows[-1] + 2]):
            if len(part := own.between(record.times[0], record.times[-1])) > 1:
                parts.append((origin, part))
                records.append(record)
        release(run.times, run.values)
    if not parts:
        raise InputError("The inputs have so many gaps that no two samples are left together.")
    finest = stride / _CELLS_PER_ROW * records[0].step if stride > _CELLS_PER_ROW else 0.0
    return parts, Drive(tuple(records), timing, finest)


def choose_sample(data: Trajectories, order: int, timing: Timing | None = None) -> Sample:
    """All of an ordinary record. Of a long one, thinned stretches spread over its whole length."""
    sample = _thinned(data, Scales.of(data, order), timing)
    if sample.inliers.all():
        return sample
    # Spikes distort every scale but the noise, so the others are measured again without them.
    values = without(sample.values, spikes(sample.values, sample.scales.noise))
    mended = Scales.of(Trajectories(data.names, sample.as_runs(values)), order)
    sizes: dict[str, Any] = {
        name: getattr(mended, name) for name in ("spread", "size", "time_scale")
    }
    return _thinned(data, replace(sample.scales, **sizes), timing)


def evenly(count: int, most: int) -> Indices:
    return np.unique(np.linspace(0, count - 1, most).astype(int))


def thinned(rows: Array, most: int) -> Array:
    """Evenly spaced rows, at most `most` of them."""
    return rows[:: 1 + len(rows) // most]


def _thinned(data: Trajectories, scales: Scales, timing: Timing | None) -> Sample:
    most = min(MOST_ROWS, max(MOST_ROWS // _MOST_CUT, _FULL_COLUMNS * MOST_ROWS // len(data.names)))
    stride = max(1, min(-(-data.samples // most), int(scales.time_scale / data.step / 2)))
    runs = [
        Stretch(i, run, range(0, len(run), stride if len(run) > stride else 1))
        for i, run in enumerate(data.runs)
        if len(run) > 1
    ]
    fits = sum(len(run.rows) for run in runs) <= most + len(runs)
    scales = replace(scales, is_long=not fits or any(run.rows.step > 1 for run in runs))
    if fits:
        return Sample.of(scales, runs, timing)
    size = most // _STRETCHES
    parts = [
        Stretch(i, run, rows[a : a + size])
        for i, run, rows in runs
        for a in range(0, len(rows) - 1, size)
    ]
    count = round(len(parts) * most / sum(len(part.rows) for part in parts))
    # A seeded draw from each of equal strata: an even stride could fall in step with the runs.
    edges = np.linspace(0, len(parts), count + 1).astype(int)
    drawn = np.random.default_rng(0).integers(edges[:-1], edges[1:])
    return Sample.of(scales, [parts[i] for i in drawn], timing)


def copied(run: Run) -> Run:
    """The run in memory of its own. If it was mapped from a file, those pages are handed back."""
    copy = Run(np.array(run.times, float), np.array(run.values, float), run.label)
    release(run.times, run.values)
    return copy
