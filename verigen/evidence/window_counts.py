"""Counts of tested windows, gathered block by block in bounded memory."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import betaincinv

from verigen.evidence.candidate import Values
from verigen.evidence.readings import Readings
from verigen.evidence.result import RateBound, Violation
from verigen.evidence.windows import Windows
from verigen.numerics import Array, Mask

LISTED = 200
"""The most stretches of violation that are listed; all are counted."""

_ENOUGH_RUNS = 20
_ENOUGH_WINDOWS = 50


@dataclass
class Tally:
    """What the blocks seen so far have shown. One sample in `stride` is kept, for the coverage."""

    labels: Sequence[str]
    centre: Array
    scale: Array
    stride: int
    counts: Counter[str] = field(default_factory=Counter)
    violations: list[Violation] = field(default_factory=list)
    lowest: float = np.inf
    visited: list[Array] = field(default_factory=list)
    nearest: Array | None = None
    _decided: set[int] = field(default_factory=set)
    _violated: set[int] = field(default_factory=set)
    _apart: Counter[int] = field(default_factory=Counter)
    _tainted: Counter[int] = field(default_factory=Counter)

    def add(self, readings: Readings, v: Values, lengths: Sequence[Windows]) -> None:
        samples = len(v.values)
        falling, rising = np.zeros((2, samples), bool)
        for windows in lengths:
            self.counts["checked"] += int(windows.tested.sum())
            self.counts["falling"] += int(windows.falls.sum())
            self.counts["violations"] += int(windows.rises.sum())
            self.counts["excused"] += int(windows.excused.sum())
            falling |= windows.covered(windows.falls, samples)
            if windows.rises.any():
                self._list(readings, v, windows, rising)
                rising |= windows.covered(windows.rises, samples)
        inside = v.inside & (readings.runs >= 0)
        self.counts["inside"] += int(inside.sum())
        self.counts["confirmed"] += int((inside & falling & ~rising).sum())
        self._decided.update(np.unique(readings.runs[inside & (falling | rising)]).tolist())
        self._violated.update(np.unique(readings.runs[inside & rising]).tolist())
        for windows in lengths:
            self._count_units(windows, rising)
        self._visit(readings.states[inside])

    def bound(self, confidence: float) -> RateBound:
        """Clopper and Pearson's bound, over the units in which V was seen to change."""
        if len(self._decided) >= _ENOUGH_RUNS:
            unit, units, violated = "runs", len(self._decided), len(self._violated)
        else:
            # The longer the windows, the nearer they come to being independent.
            half = max(
                self._apart, key=lambda h: (min(self._apart[h], _ENOUGH_WINDOWS), h), default=1
            )
            unit, units, violated = "windows", self._apart[half], self._tainted[half]
        rate = betaincinv(violated + 1, units - violated, confidence) if violated < units else 1.0
        return RateBound(float(rate), unit, units, violated)

    def _list(self, readings: Readings, v: Values, windows: Windows, known: Mask) -> None:
        """List each stretch of rising windows once, unless shorter windows have placed it."""
        half = windows.half
        # Below its highest V but the last, a window is no longer in the region.
        first = half * np.flatnonzero(windows.rises)
        peaks = v.values[first[:, None] + np.arange(2 * half - 1)].max(axis=1)
        self.lowest = min(self.lowest, float(peaks.min()))
        edges = np.flatnonzero(np.diff(windows.rises, prepend=False, append=False))
        for begin, end in edges.reshape(-1, 2):
            if len(self.violations) == LISTED:
                return
            worst = begin + np.argmax((windows.change / windows.allowance)[begin:end])
            start, stop, middle = begin * half, (end + 1) * half - 1, (worst + 1) * half - 1
            if not known[start : stop + 1].any():
                self.violations.append(
                    Violation(
                        run=int(readings.runs[start]),
                        label=self.labels[readings.runs[start]],
                        time=float(readings.times[middle]),
                        start=float(readings.times[start]),
                        stop=float(readings.times[stop]),
                        state=tuple(readings.states[middle].tolist()),
                        value=float(v.values[middle]),
                        rise=float(windows.change[worst]),
                        allowance=float(windows.allowance[worst]),
                    )
                )

    def _count_units(self, windows: Windows, rising: Mask) -> None:
        """Every second window of a length: these do not overlap."""
        length = 2 * windows.half
        tested, falls = windows.tested[::2], windows.falls[::2]
        tainted = tested & rising[: len(tested) * length].reshape(-1, length).any(axis=1)
        self._apart[windows.half] += int((falls | tainted).sum())
        self._tainted[windows.half] += int(tainted.sum())

    def _visit(self, states: Array) -> None:
        if not len(states):
            return
        self.visited.append(states[:: self.stride].copy())
        rivals = states if self.nearest is None else np.vstack([self.nearest, states])
        distances = (((rivals - self.centre) / self.scale) ** 2).sum(axis=1)
        self.nearest = rivals[np.argmin(distances)].copy()
