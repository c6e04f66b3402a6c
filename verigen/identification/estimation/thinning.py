"""Which rows of a record the search for terms sees."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from verigen.data import Trajectories
from verigen.identification.estimation.drive import Timing
from verigen.identification.estimation.sample import Sample, Stretch
from verigen.identification.estimation.scales import Scales
from verigen.identification.estimation.spikes import spikes, without

MOST_ROWS = 12_000  # on which terms are chosen; the weights are then fitted to every row
_STRETCHES = 12  # of a long record: more cover it better, and fewer allow longer segments
_FULL_COLUMNS, _MOST_CUT = 3, 4  # more columns get fewer rows, by at most this factor, to save work


def choose_sample(data: Trajectories, order: int, timing: Timing | None = None) -> Sample:
    """All of an ordinary record. Of a long one, thinned stretches spread over its whole length."""
    sample = _within_the_limit(data, Scales.of(data, order), timing)
    if sample.inliers.all():
        return sample
    # Spikes distort every scale but the noise, so the others are measured again without them.
    values = without(sample.values, spikes(sample.values, sample.scales.noise))
    mended = Scales.of(Trajectories(data.names, sample.as_runs(values)), order)
    scales = replace(
        sample.scales, spread=mended.spread, size=mended.size, time_scale=mended.time_scale
    )
    return _within_the_limit(data, scales, timing)


def _within_the_limit(data: Trajectories, scales: Scales, timing: Timing | None) -> Sample:
    """Thin the runs as far as their time scale allows; if rows are still too many, draw parts."""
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
