"""The parts of a record that no autonomous model explains. They are reported, never removed."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from verigen.base.notices import Notice
from verigen.data.quality.clipping import Clipping, find_clipping
from verigen.data.quality.noise import noise_levels, resolutions
from verigen.data.trajectories import Run, Trajectories
from verigen.numerics import Array

_RUNS = 12  # that are examined, spread over the record
_POINTS = 20_000  # of a run, for its overall shape
_SHORTEST = 30


@dataclass(frozen=True)
class Untidy:
    """What was found, and the span (`from_`, `to`) that avoids it in every run examined."""

    notices: tuple[Notice, ...] = ()
    from_: float | None = None
    to: float | None = None


@dataclass(frozen=True)
class _Start:
    code: str
    what: str
    time: float


def find_untidy(data: Trajectories) -> Untidy:
    """Look for clipping, a start that is not free motion, a dead tail, spikes and coarse steps."""
    clippings, rest = find_clipping(data), _blemishes(data)
    spans: list[Clipping | Untidy] = [*clippings, rest]
    return Untidy(
        (*(clipping.notice for clipping in clippings), *rest.notices),
        max((span.from_ for span in spans if span.from_ is not None), default=None),
        min((span.to for span in spans if span.to is not None), default=None),
    )


def _blemishes(data: Trajectories) -> Untidy:
    """All but clipping, in an even sample of the runs."""
    runs = [run for run in data.runs if len(run) >= _SHORTEST]
    runs = runs[:: 1 + len(runs) // (_RUNS + 1)]
    if not runs:
        return Untidy()
    noise, steps, size = noise_levels(data), resolutions(data), np.ptp(data.box, axis=1)
    band = np.maximum(10 * noise, 2.5 * steps)  # the width that a resting reading wanders over
    signal = size > 5 * band
    spikes = _spikes(data, runs, noise, size)
    notices = [*spikes, *_quantised(data, steps, noise, size)]
    if not signal.any():
        return Untidy(tuple(notices))
    shapes = [run.thinned(_POINTS).with_columns(np.flatnonzero(signal).tolist()) for run in runs]
    shapes = [_despiked(shape) for shape in shapes] if spikes else shapes
    starts = [
        _lifted(shape, band[signal])
        or _resting(shape, band[signal])
        or _jolted(run[:_POINTS], noise, size)
        for run, shape in zip(runs, shapes)
    ]
    ends = [_dead_tail(shape, band[signal]) for shape in shapes]
    from_ = to = None
    if found := [(start, run) for start, run in zip(starts, runs) if start]:
        start, run = max(found, key=lambda pair: pair[0].time)
        from_ = _rounded(start.time, run, np.ceil)
        message = f"{_subject(data, run)} {start.what} until t = {from_:.10g}."
        notices.append(Notice(start.code, f"{message} Use --from {from_:.10g}."))
    if None not in ends:
        to = _rounded(max(end for end in ends if end is not None), runs[0], np.ceil)
        message = f"Nothing moves beyond the noise after t = {to:.10g}. Use --to {to:.10g}."
        notices.append(Notice("dead-tail", message))
    return Untidy(tuple(notices), from_, to)


def crossings(values: Array, band: float) -> tuple[Array, list[int]]:
    """A column less its resting value, and where it crosses that by more than the noise."""
    centred = values - np.median(values[len(values) // 2 :])
    clear = np.flatnonzero(np.abs(centred) > max(band / 2, 0.01 * np.ptp(values)))
    return centred, clear[1:][np.diff(np.sign(centred[clear])) != 0].tolist()


def _lifted(run: Run, band: Array) -> _Start | None:
    """A decaying oscillation whose largest swing is not its first was driven there."""
    found = []
    for values, width in zip(run.values.T, band):
        centred, cuts = crossings(values, width)
        swings = list(pairwise([0, *cuts]))
        peaks = np.array([np.abs(centred[a:b]).max() for a, b in swings])
        if len(peaks) < 6 or not _decays(after := peaks[(top := int(np.argmax(peaks))) :]):
            continue
        lengths = np.diff(run.times[[0, *cuts]])
        # The first swing may be a partial one, and one side may swing further than the other.
        grew = top > 2 and peaks[1:top].min() < 0.7 * after[1]
        held = lengths[: top + 1].max() > 2.5 * np.median(lengths[top + 1 : top + 4])
        if not (grew or held):
            return None
        found.append(run.times[cuts[top]])
    if not found:
        return None
    return _Start("not-free", "is held, lifted or driven, and does not swing freely", min(found))


def _decays(peaks: Array) -> bool:
    if len(peaks) < 5:
        return False
    return bool(np.mean(peaks[2:] < 1.03 * peaks[:-2]) > 0.9 and peaks[-2:].max() < 0.85 * peaks[0])


def _still(values: Array, band: Array) -> int:
    """How many of the first samples lie within one band in every column."""
    wander = np.maximum.accumulate(values) - np.minimum.accumulate(values)
    return int(np.argmax(np.append((wander > band).any(axis=1), True)))


def _resting(run: Run, band: Array) -> _Start | None:
    """A rest that outlasts the departure from it; an unstable equilibrium is left gradually.

    A run that barely rises above the noise seems to rest wherever it is slow, and is passed over.
    """
    size = np.ptp(run.values, axis=0)
    rest, gone = (_still(run.values, np.maximum(share * size, band)) for share in (0.005, 0.25))
    if not (size > 10 * band).any() or rest < max(8, 3 * (gone - rest)):
        return None
    return _Start("rest-before-release", "is at rest", run.times[min(rest + 1, len(run) - 1)])


def _jolted(run: Run, noise: Array, size: Array) -> _Start | None:
    """The first few samples are far rougher than all that follow, as during a pulse."""
    rough = np.abs(np.diff(run.values, 4, axis=0)) / np.sqrt(70)
    usual = np.maximum(rough[8:].max(axis=0), 2 * noise)
    jolts = np.flatnonzero((rough[:8] > np.maximum(3 * usual, 1e-4 * size)).any(axis=1))
    # A fast mode dies away by degrees; a pulse ends at once.
    if not len(jolts) or not (rough[jolts[-1]] > 8 * rough[jolts[-1] + 2 :].max(axis=0)).any():
        return None
    return _Start("jolted-start", "is disturbed", run.times[jolts[-1] + 1])


def _dead_tail(run: Run, band: Array) -> float | None:
    """Where the last stretch begins whose every column varies little more than noise does."""
    tail = run.values[::-1][: _still(run.values[::-1], band)] - run.values[-1]
    count = np.arange(1, len(tail) + 1)[:, None]
    variance = np.cumsum(tail**2, axis=0) / count - (np.cumsum(tail, axis=0) / count) ** 2
    moving = len(run) - 1 - np.flatnonzero((variance <= (band / 8) ** 2).all(axis=1))[-1]
    return float(run.times[moving]) if 0.02 * len(run) < moving < 0.9 * len(run) else None


def _spikes(data: Trajectories, runs: list[Run], noise: Array, size: Array) -> list[Notice]:
    found = [
        (run, block.times[row], data.names[k])
        for run in runs
        for block in run.blocks(overlap=16)
        for row, k in _spikes_in(block.values, np.maximum(8 * noise, 0.01 * size))
    ]
    if not found:
        return []
    places = [
        f"{name} at t = {time:.10g}" + (f" in run {run.label}" if len(data.runs) > 1 else "")
        for run, time, name in found[:5]
    ]
    message = f"Spikes, each one sample far off the path: {', '.join(places)}"
    more = f", and {len(found) - 5:,} more" if len(found) > 5 else ""
    return [Notice("spikes", f"{message}{more}. They are kept; empty their cells to drop them.")]


def _spikes_in(values: Array, least: Array) -> list[tuple[int, int]]:
    """A spike of height h leaves h·(1, −4, 6, −4, 1) in fourth differences, with calm around."""
    if len(values) < 17:
        return []
    around = sliding_window_view(np.diff(values, 4, axis=0) / 6, 13, axis=0)
    rows, columns = np.nonzero(np.abs(around[..., 6]) > least)
    shape = around[rows, columns] / around[rows, columns, 6:7]
    pattern = np.array([0, 0, 0, 0, 1, -4, 6, -4, 1, 0, 0, 0, 0]) / 6
    fits = np.abs(shape - pattern).max(axis=1) < 0.2
    return list(zip((rows[fits] + 8).tolist(), columns[fits].tolist()))


def _despiked(run: Run) -> Run:
    return Run(run.times[1:-1], np.median(sliding_window_view(run.values, 3, axis=0), axis=-1))


def _quantised(data: Trajectories, steps: Array, noise: Array, size: Array) -> list[Notice]:
    """Readings whose steps, not their noise, limit what can be seen."""
    coarse = [
        f"{name} in steps of {step:.3g} ({width / step + 1:,.0f} levels)"
        for name, step, level, width in zip(data.names, steps, noise, size)
        if step > level and step > 1e-4 * width
    ]
    message = f"The readings are quantised: {'; '.join(coarse)}. Smaller motion is not seen."
    return [Notice("quantised", message)] if coarse else []


def _subject(data: Trajectories, run: Run) -> str:
    return f"Run {run.label}" if len(data.runs) > 1 else "The record"


def _rounded(time: float, run: Run, direction: np.ufunc) -> float:
    """A time with no more digits than the run's length or its step calls for."""
    unit = 10 ** np.floor(np.log10(max(run.duration / 300, run.step)))
    return float(f"{direction(time / unit - 1e-6) * unit:.12g}")
