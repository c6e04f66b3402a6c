"""Whether a fitted mode really grows, or is noise, a disturbance or an error of the model."""

from math import inf

import numpy as np
from scipy.special import chdtri

from verigen.data.quality.plateaus import finest_step
from verigen.identification.diagnostics.growth.candidates import FALSE_ALARM, Candidate, least_gain
from verigen.identification.diagnostics.growth.series import Series, SignalFit
from verigen.identification.estimation.sample import Sample
from verigen.numerics import Array

_STANDS_OUT = np.sqrt(3)  # times the RMS of the other residuals: the peak of an even spread
_IN_STEP = 0.75  # of a mode's energy; the rest allows for the rough shape of the change
_ALIKE = 3.0  # the ratio within which two sizes are of one order
_RISE = 1.3  # of an amplitude, beyond how it wavers when it is measured over a single cycle
_ONSETS = 16  # times at which a steady disturbance is tried as beginning
VISIBLE = 3  # time constants before the end, by which a mode is down to 5% of its final size


def is_growing(
    series: Series, candidate: Candidate, found: SignalFit, null: SignalFit, sample: Sample
) -> bool:
    """Whether the mode is large enough to matter, is significant, and still grows at the end."""
    if strongest(series, candidate, found)[1] < _STANDS_OUT:
        return False
    # As a motion fades below the step of quantised readings, their error becomes regular.
    step = finest_step(sample.values[:, series.column], sample.widths[series.column])
    if abs(_signal(series, candidate, found)).max() < step:
        return False
    times, runs = series.times, candidate.runs
    variance_ratio = _local_variance_ratio(series, candidate, found)
    if found.gain_over(null) < variance_ratio * least_gain(sample, series, candidate):
        return False
    steady = series.fit_signal(candidate.waveforms(times, np.ones(len(times))), runs, found.noise)
    if found.gain_over(steady) < variance_ratio * chdtri(1, 2 * FALSE_ALARM):  # one-sided
        return False
    # A spike, a hum that is switched on, or a rest away from the model's, is steady once begun.
    spans = np.geomspace(sample.step / 2, -times.min(), _ONSETS)
    begun = (candidate.waveforms(times, 1.0 * (times > -span)) for span in spans)
    if any(found.noise.regress(waveforms, runs).squares < found.squares for waveforms in begun):
        return False
    # Over short segments, an error in the path's size or phase can pass for another frequency.
    if len(series.segments) > len(sample.cuts):
        slip = found.noise.regress(np.exp(candidate.rate * times)[:, None] * series.motion, runs)
        if found.gain_over(slip) < variance_ratio * chdtri(2, FALSE_ALARM):
            return False
    return not is_model_error(series, candidate, found)


def _local_variance_ratio(series: Series, candidate: Candidate, found: SignalFit) -> float:
    """By what factor the noise's variance is above its mean where the mode is; 1 at least."""
    counted = found.noise.counted
    weights = np.exp(2 * candidate.rate * series.times) * np.isin(series.run_of, candidate.runs)
    local = weights @ found.innovations**2 / max(weights @ counted, 1e-300)
    return float(max(1.0, local * counted.sum() / found.squares))


def strongest(series: Series, candidate: Candidate, found: SignalFit) -> tuple[int, float]:
    """The run in which the mode is largest, and its final size over the RMS of the other errors.

    A drift's size is how far it has moved, and so is that of less than a cycle.
    """
    signal, firsts = _signal(series, candidate, found), series.runs[:-1]
    swings = np.maximum.reduceat(signal, firsts) - np.minimum.reduceat(signal, firsts)
    sizes = np.minimum(swings, np.maximum.reduceat(abs(signal), firsts))
    run = int(sizes.argmax())
    return run, float(sizes[run] / np.sqrt(np.mean(found.errors**2) + 1e-300))


def is_model_error(series: Series, candidate: Candidate, found: SignalFit) -> bool:
    """Whether the mode is only a growing error in the size or phase of the motion that is modelled.

    Such an error keeps step with the path, which has far more of it than the residuals do. Where
    the two have alike, it is told by the readings, which do not grow.
    """
    mode, duration = _signal(series, candidate, found), -series.times.min()
    if _coherence(series, candidate, mode) < _IN_STEP:
        return False
    span = min(VISIBLE / candidate.rate, duration / 3)
    in_path, in_mode = (_norm(series, candidate, v, 0, span) for v in (series.path, mode))
    if not in_mode / _ALIKE < in_path < _ALIKE * in_mode:
        return in_path > in_mode
    period = candidate.period if candidate.frequency else 0
    span = float(np.clip(period, duration / 6, duration / 3))
    readings, ends = series.path + series.residuals, np.arange(0, span - duration, -span / 2)
    last, *earlier = (_norm(series, candidate, readings, end, span) for end in ends)
    return last < _RISE * min((size for size in earlier if size), default=inf)


def _coherence(series: Series, candidate: Candidate, mode: Array) -> float:
    """The share of the mode's late energy that slow changes of the path's size and phase match."""
    left = whole = 0.0
    for run in candidate.runs:
        rows = slice(series.runs[run], series.runs[run + 1])
        times = series.times[rows]
        spacing = min(2 / candidate.rate, 2 * candidate.period, -times[0] / 3)
        hats = (1 - abs(times[:, None] / spacing + np.arange(4))).clip(min=0)
        path, rate = series.motion[rows].T
        swing = path - np.average(path, weights=hats[:, 1] + 1e-12)
        basis = np.c_[hats * swing[:, None], hats * rate[:, None]]
        basis /= np.linalg.norm(basis, axis=0).clip(min=1e-100)
        basis, late = basis[times > -3 * spacing], mode[rows][times > -3 * spacing]
        left += np.sum((late - basis @ np.linalg.lstsq(basis, late)[0]) ** 2)
        whole += np.sum(late**2)
    return float(1 - left / (whole + 1e-300))


def _norm(series: Series, candidate: Candidate, values: Array, end: float, span: float) -> float:
    """The size of the part of `values` (m,) that is like the mode, in a Hann window up to `end`."""
    squares = 0.0
    for run in candidate.runs:
        rows = slice(series.runs[run], series.runs[run + 1])
        times = series.times[rows] - end
        inside = (-span < times) & (times < 0)
        if inside.any():
            taper = np.sin(np.pi * times[inside] / span)[:, None]
            columns = np.c_[candidate.waveforms(times[inside]), values[rows][inside]]
            columns = taper * (columns - np.sum(taper**2 * columns, axis=0) / np.sum(taper**2))
            waveforms = columns[:, :-1]
            squares += np.sum((waveforms @ np.linalg.lstsq(waveforms, columns[:, -1])[0]) ** 2)
    return float(np.sqrt(squares))


def _signal(series: Series, candidate: Candidate, found: SignalFit) -> Array:
    return (candidate.waveforms(series.times) * found.weights[series.run_of]).sum(axis=1)
