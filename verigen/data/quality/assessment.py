"""Data quality: the parts of a record that no autonomous model explains. None is removed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from verigen.base.notices import Notice, first_few
from verigen.data.quality.clipping import CLIPPED, Clipping, find_clipping
from verigen.data.quality.noise import NOISE_BAND, noise_levels, resolutions
from verigen.data.quality.steps import LIKE_AN_INPUT, input_notices, stepped_columns
from verigen.data.quality.transients import forced_start, pulsed_start, resting_start, settling_time
from verigen.data.trajectories import Run, Trajectories
from verigen.numerics import Array

_ABOUT_THE_ENDS = "dead-tail", "not-free", "rest-before-release", "jolted-start"
_CODES = CLIPPED, LIKE_AN_INPUT, "spikes", "quantised", *_ABOUT_THE_ENDS
_RUNS, _POINTS = 12, 20_000  # runs examined, and samples of each, which bound the work
_REACTION = 6  # samples after an input's step, within which a corner is put down to it
_SHORTEST = 30  # samples in a run; fewer show too little of its shape
_BAND_STEPS = 2.5  # of quantisation: a reading at rest may flicker by one step each way
_LEAST_SIGNAL = 5  # bands in a column's range; a smaller motion has no shape to judge
_SPIKE_HEIGHT = 8  # deviations of the noise, which Gaussian noise all but never reaches
_SPIKE_FLOOR = 0.01  # of the range, so that a harmless blip on clean data is not reported
_SPIKE_MISFIT = 0.2  # of its height; more would find spikes in more noise, but take kinks too
_FINE_STEP = 1e-4  # of the range: finer steps may be only the rounding of printed digits


@dataclass(frozen=True)
class DataQuality:
    """Warnings on a record, and the span (`from_`, `to`) that avoids them in the runs examined."""

    notices: tuple[Notice, ...] = ()
    from_: float | None = None
    to: float | None = None


def assess_quality(data: Trajectories) -> DataQuality:
    """Look for clipping, spikes, quantisation, a start that is not free, and a motionless end."""
    found: list[Clipping | DataQuality] = [*find_clipping(data), *_sampled_checks(data)]
    return DataQuality(
        tuple(notice for each in found for notice in each.notices),
        max((each.from_ for each in found if each.from_ is not None), default=None),
        min((each.to for each in found if each.to is not None), default=None),
    )


def assess_again(data: Trajectories) -> tuple[Notice, ...]:
    """The notices of a record whose columns have changed roles since it was read."""
    kept = (notice for notice in data.notices if notice.code not in _CODES)
    return *kept, *assess_quality(data).notices


def _sampled_checks(data: Trajectories) -> Iterator[DataQuality]:
    """The findings of all checks but that of clipping, on an even sample of the runs."""
    runs = [run for run in data.runs if len(run) >= _SHORTEST]
    if not (runs := runs[:: 1 + len(runs) // (_RUNS + 1)]):
        return
    noise, steps, size = noise_levels(data), resolutions(data), np.ptp(data.box, axis=1)
    spikes = _spikes(data, runs, np.maximum(_SPIKE_HEIGHT * noise, _SPIKE_FLOOR * size))
    yield DataQuality((*spikes, *_quantisation(data, steps, noise, size)))
    stepped = tuple(input_notices(data, stepped_columns(data)))
    yield DataQuality(stepped)
    if stepped or data.inputs:  # a driven system may start and stop at any time
        return
    band = np.maximum(NOISE_BAND * noise, _BAND_STEPS * steps)
    if not (moving := np.flatnonzero(size > _LEAST_SIGNAL * band).tolist()):
        return
    band, outlines = band[moving], [run.thinned(_POINTS).with_columns(moving) for run in runs]
    outlines = [_median_filtered(run) for run in outlines] if spikes else outlines
    starts = [
        forced_start(o, band) or resting_start(o, band) or pulsed_start(run[:_POINTS], noise, size)
        for run, o in zip(runs, outlines)
    ]
    if found := [(start, run) for start, run in zip(starts, runs) if start]:
        start, run = max(found, key=lambda pair: pair[0].time)
        from_ = _rounded_up(start.time, run)
        subject = f"Run {run.label}" if len(data.runs) > 1 else "The record"
        message = f"{subject} {start.what} until t = {from_:.14g}. Use --from {from_:.14g}."
        yield DataQuality((Notice(start.code, message),), from_=from_)
    ends = [end for run in outlines if (end := settling_time(run, band)) is not None]
    if len(ends) == len(runs):
        to = _rounded_up(max(ends), runs[0])
        message = f"Nothing moves beyond the noise after t = {to:.14g}. Use --to {to:.14g}."
        yield DataQuality((Notice("dead-tail", message),), to=to)


def _spikes(data: Trajectories, runs: list[Run], least: Array) -> list[Notice]:
    places = [
        f"{data.names[k]} at t = {block.times[row]:.10g}"
        + (f" in run {run.label}" if len(data.runs) > 1 else "")
        for run in runs
        for block in run.blocks(overlap=16)
        for row, k in _spikes_in(block.values, least)
        if not _follows_a_step(block, row)
    ]
    message = f"Spikes, each one sample far off the path: {first_few(places)}. They are kept"
    return [Notice("spikes", f"{message}; empty their cells to drop them.")] if places else []


def _spikes_in(values: Array, least: Array) -> list[tuple[int, int]]:
    """Each spike's (row, column). A height h gives the fourth differences h·(1, −4, 6, −4, 1)."""
    pattern = np.array([0, 0, 0, 0, 1, -4, 6, -4, 1, 0, 0, 0, 0]) / 6
    if len(values) < len(pattern) + 4:
        return []
    around = sliding_window_view(np.diff(values, 4, axis=0) / 6, len(pattern), axis=0)
    rows, columns = np.nonzero(np.abs(around[..., 6]) > least)
    shape = around[rows, columns] / around[rows, columns, 6:7]
    fits = np.abs(shape - pattern).max(axis=1) < _SPIKE_MISFIT
    return list(zip((rows[fits] + 8).tolist(), columns[fits].tolist()))


def _follows_a_step(run: Run, row: int) -> bool:
    """Whether an input has just jumped. The corner that it leaves is much like a spike."""
    changes = np.abs(np.diff(run.inputs[max(0, row - _REACTION) : row + 2], axis=0))
    return bool(changes.size) and bool((changes.max(axis=0) > changes.sum(axis=0) / 2).any())


def _median_filtered(run: Run) -> Run:
    return Run(run.times[1:-1], np.median(sliding_window_view(run.values, 3, axis=0), axis=-1))


def _quantisation(data: Trajectories, steps: Array, noise: Array, size: Array) -> list[Notice]:
    """Warn of the columns whose steps, not their noise, limit what can be seen."""
    coarse = [
        f"{name} in steps of {step:.3g} ({width / step + 1:,.0f} levels)"
        for name, step, level, width in zip(data.names, steps, noise, size)
        if step > max(level, _FINE_STEP * width)
    ]
    message = f"The readings are quantised: {'; '.join(coarse)}. Smaller motion is not seen."
    return [Notice("quantised", message)] if coarse else []


def _rounded_up(time: float, run: Run) -> float:
    """A time with no more digits than the run's length or its step calls for."""
    unit = 10 ** np.floor(np.log10(max(run.duration / 300, run.step)))
    return float(f"{np.ceil(time / unit - 1e-6) * unit:.14g}")
