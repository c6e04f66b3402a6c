"""What was applied to a driven system, and when each sample of it took effect."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from verigen.data import Run
from verigen.data.trajectories import GAP
from verigen.numerics import Array, Indices
from verigen.numerics.signals import Pieces, Signal, joined

_MISSED = 1.5  # steps of an even clock: a longer one has lost a sample
_EVEN = 0.8  # the share of the steps that must be within a tenth of the usual one, for that


@dataclass(frozen=True)
class Timing:
    """An input's samples are held ("zero") or joined ("linear"), and each input has a delay."""

    hold: str = "zero"
    delays: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Drive:
    """Unbroken `records` of the inputs, at their full rate. Their values are the inputs.

    Changes that are closer together than `finest`, if that is not 0, are averaged to save steps.
    """

    records: tuple[Run, ...]
    timing: Timing
    finest: float = 0.0

    def signal(self, number: int) -> Signal:
        """One record's inputs, as they act."""
        record = self.records[number]
        whole = Signal.of(record.times, record.values, self.timing.hold, self.timing.delays)
        return whole.averaged(self.finest) if self.finest else whole

    @cached_property
    def signals(self) -> list[Signal]:
        return list(map(self.signal, range(len(self.records))))

    @cached_property
    def _joined(self) -> tuple[Pieces, Indices]:
        return joined(self.signals)

    @property
    def pieces(self) -> Pieces:
        return self._joined[0]

    def pieces_at(self, owners: Indices, times: Array) -> Indices:
        """Which of `pieces` is in force at each time, in the record whose number is its owner."""
        edges = [0, *(1 + np.flatnonzero(np.diff(owners))).tolist(), len(owners)]
        found = [self.signals[owners[a]].piece_at(times[a:b]) for a, b in pairwise(edges)]
        return np.concatenate(found) + self._joined[1][owners]

    @cached_property
    def step(self) -> float:
        """The usual time between two samples of the inputs."""
        return float(f"{max(self.records, key=len).step:.10g}")

    @cached_property
    def values(self) -> Array:
        """Every sample, as (samples, inputs)."""
        return np.vstack([record.values for record in self.records])


def unbroken_records(run: Run) -> list[Run]:
    """A run's inputs, cut wherever samples are missing and an input may have changed unseen."""
    record = Run(np.array(run.times, float), np.array(run.inputs, float))
    if len(record) < 2:
        return [record]
    steps = np.diff(record.times) / record.step
    longest = _MISSED if np.mean(abs(steps - 1) < 0.1) > _EVEN else GAP
    gaps = 1 + np.flatnonzero((steps > longest) & np.diff(record.values, axis=0).any(axis=1))
    return [record[a:b] for a, b in pairwise([0, *gaps.tolist(), len(record)])]
