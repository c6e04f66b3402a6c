"""The data as a fit sees them: stretches of runs laid end to end, with a guess of each state."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from verigen.base.errors import InputError
from verigen.data import Run
from verigen.data.spool import release
from verigen.identification.estimation.drive import Drive, Timing, unbroken_records
from verigen.identification.estimation.scales import CONSTANT, Scales, copied
from verigen.identification.estimation.spikes import spikes, without
from verigen.identification.estimation.uneven_noise import sizes_from_roughness
from verigen.identification.estimation.velocities import smoothed_states
from verigen.numerics import Array, Indices, Mask
from verigen.numerics.sampling import thinned

_MOST_ENDS = 200  # of runs, among which the most central is sought
_CELLS_PER_ROW = 4  # of an input that is sampled much faster than the rows that are kept
_DRIVEN_WORK = 4.0  # times the usual, since each change of an input ends a step of the integrator
_FAR, _NEAR = 2.0, 0.05  # of a state's range: its distance from 0, and the origin's last digit
_STILL = 1e-6  # of its likely size: a guess that moves less says nothing of a state's range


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
        bare = Sample(
            scales,
            times,
            values,
            guess=values,
            inliers=~flagged,
            cuts=cuts,
            origins=origins,
            labels=labels,
            owners=owners,
            drive=drive,
            sizes=sizes,
        )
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
        return replace(
            self,
            times=self.times[rows],
            values=self.values[rows],
            guess=self.guess[rows],
            inliers=self.inliers[rows],
            cuts=np.cumsum([0, *(span.stop - span.start for span in spans)]),
            origins=tuple(self.origin(span.start) for span in spans),
            owners=self.owners[rows],
            sizes=self.sizes[rows] if isinstance(self.sizes, np.ndarray) else self.sizes,
        )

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
    return np.where(widths > CONSTANT * sizes, widths, np.where(sizes > 0, sizes, 1.0))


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
