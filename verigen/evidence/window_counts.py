"""Counts of tested windows, accumulated block by block in bounded memory."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from verigen.data.quality.plateaus import stretches
from verigen.evidence.candidate import LyapunovValues
from verigen.evidence.measurements import Measurements
from verigen.evidence.result import RateBound, Violation
from verigen.evidence.windows import Windows
from verigen.numerics import Array, Mask
from verigen.numerics.deferred import special

LISTED = 200  # stretches of violation that are listed, which bounds the memory; all are counted
_ENOUGH_RUNS = 20  # runs are independent, but fewer bound the rate at no better than about 20%
_ENOUGH_WINDOWS = 50  # more give a tighter bound, but from shorter, less independent windows


class WindowCounts:
    """Running totals over the blocks of a recording whose runs have these `labels`.

    `totals` counts windows and samples by outcome. `rises` lists the violations, and `lowest` is
    the least level whose region holds one.
    """

    def __init__(self, labels: Sequence[str]) -> None:
        self.labels, self.totals, self.lowest = labels, Counter[str](), np.inf
        self.rises: list[Violation] = []
        self._decided_runs, self._violated_runs = set[int](), set[int]()
        self._decided, self._violated = Counter[int](), Counter[int]()  # disjoint windows, by half

    def add(self, block: Measurements, v: LyapunovValues, lengths: Sequence[Windows]) -> None:
        """Count one block, given V along it and its windows of each length, shortest first."""
        samples = len(v.values)
        falling, rising = np.zeros((2, samples), bool)
        for windows in lengths:
            self.totals["checked"] += int(windows.tested.sum())
            self.totals["falling"] += int(windows.falls.sum())
            self.totals["violations"] += int(windows.rises.sum())
            self.totals["excused"] += int(windows.within_calibration.sum())
            falling |= windows.covered(windows.falls, samples)
            if windows.rises.any():
                # Below its highest V but the last, a window is no longer in the region.
                first = windows.half * np.flatnonzero(windows.rises)
                peaks = v.values[first[:, None] + np.arange(2 * windows.half - 1)].max(axis=1)
                self.lowest = min(self.lowest, float(peaks.min()))
                found = self._violations(block, v.values, windows, rising)
                self.rises += islice(found, LISTED - len(self.rises))
                rising |= windows.covered(windows.rises, samples)
        inside = v.inside & (block.runs >= 0)
        self.totals["inside"] += int(inside.sum())
        self.totals["confirmed"] += int((inside & falling & ~rising).sum())
        self._decided_runs.update(np.unique(block.runs[inside & (falling | rising)]).tolist())
        self._violated_runs.update(np.unique(block.runs[inside & rising]).tolist())
        for windows in lengths:  # every second window of a length, since these do not overlap
            length, tested = 2 * windows.half, windows.tested[::2]
            violated = tested & rising[: len(tested) * length].reshape(-1, length).any(axis=1)
            self._decided[windows.half] += int((windows.falls[::2] | violated).sum())
            self._violated[windows.half] += int(violated.sum())

    def bound(self, confidence: float) -> RateBound:
        """Clopper and Pearson's bound, over the runs or windows in which V was seen to change."""
        unit, units, violated = "runs", len(self._decided_runs), len(self._violated_runs)
        if units < _ENOUGH_RUNS:
            decided = self._decided
            half = max(decided, key=lambda h: (min(decided[h], _ENOUGH_WINDOWS), h), default=1)
            unit, units, violated = "windows", decided[half], self._violated[half]
        rate = (
            special.betaincinv(violated + 1, units - violated, confidence)
            if violated < units
            else 1.0
        )
        return RateBound(float(rate), unit, units, violated)

    def _violations(
        self, block: Measurements, values: Array, windows: Windows, known: Mask
    ) -> Iterator[Violation]:
        """Each stretch of rising windows, unless it holds samples `known` from shorter windows."""
        half = windows.half
        for begin, end in stretches(windows.rises):
            worst = begin + np.argmax((windows.change / windows.allowance)[begin:end])
            start, stop, middle = begin * half, (end + 1) * half - 1, (worst + 1) * half - 1
            if not known[start : stop + 1].any():
                yield Violation(
                    run=int(block.runs[start]),
                    label=self.labels[block.runs[start]],
                    time=float(block.times[middle]),
                    start=float(block.times[start]),
                    stop=float(block.times[stop]),
                    state=tuple(block.states[middle].tolist()),
                    value=float(values[middle]),
                    rise=float(windows.change[worst]),
                    allowance=float(windows.allowance[worst]),
                )
