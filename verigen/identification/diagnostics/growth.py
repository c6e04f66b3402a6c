"""A mode that grows in the residuals: the sign of an unstable state that the model lacks.

It is sought as e^(σt)·cos(ωt + φ), with σ and ω common to the runs, and tested by the ratio of
likelihoods against coloured noise, and against disturbances that do not go on growing.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np
from scipy import fft, optimize
from scipy.special import chdtri, comb

from verigen.data.quality.plateaus import finest_step
from verigen.identification.diagnostics.residual_series import Series, SignalFit
from verigen.identification.estimation.sample import Indices, Sample
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.horizon import SENSITIVE, refine_gradually
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.selection.parsimony import bic_difference
from verigen.identification.selection.stepwise import Choice
from verigen.numerics import Array

_FALSE_ALARM = 1e-3  # for a whole record, if its noise is a Gaussian autoregression
_TRIALS_PER_SAMPLE = 4  # independent (σ, ω), at most: time scales halve, and each has its own ω
_STANDS_OUT = np.sqrt(3)  # times the RMS of the other residuals: the peak of an even spread
_IN_STEP = 0.75  # of a mode's energy; the rest allows for the rough shape of the change
_ALIKE = 3.0  # the ratio within which two sizes are of one order
_RISE = 1.3  # of an amplitude, beyond how it wavers when it is measured over a single cycle
_SHORTEST = 24  # samples in a run
_QUICKEST = 5.0  # samples in which a mode may grow by e; anything quicker is like a spike
_SLOWEST = 8.0  # lengths of the longest run, likewise
_MOST_RUNS = 32  # in which the mode is fitted
_MOST_CELLS = 1 << 18  # of the even grid on which frequencies are scanned, over all runs
_EVALUATIONS, _XATOL = 40, 0.03  # bound the refinement of σ and ω: its work, and its precision in σ
_PLAINER = 1.5  # parameters that another fit must save, to pay for the two of a drift
_ALTERNATIVES = 3  # plainer fits that are examined
_CYCLES = 2.0  # in a segment, below which its free start can follow a slower mode
_WORK = 1e6  # for the refit over whole runs
_ONSETS = 16  # times at which a steady disturbance is tried as beginning
_FADED = 6  # time constants, after which an envelope is too small to be worth scanning
_VISIBLE = 3  # time constants before the end, by which a mode is down to 5% of its final size


@dataclass(frozen=True)
class GrowingMode:
    """A mode in the residuals of the column `name`, strongest in the run labelled `run`.

    It ends, at the time `end`, `size` times as large as the other residuals. `complexity`, `loss`
    and `n_eff` score the fit with the mode added, as any model is scored.
    """

    name: str
    run: str | None
    rate: float
    frequency: float
    end: float
    size: float
    complexity: float
    loss: float
    n_eff: float

    def words(self, residuals: str) -> str:
        """What was seen, in a sentence that begins with `residuals`."""
        what = "a drift"
        if self.frequency:
            what = f"an oscillation of period {2 * np.pi / self.frequency:.3g}"
        return (
            f"{residuals} of {self.name} hold {what} that grows, doubling in a time of about "
            f"{np.log(2) / self.rate:.2g}. By t = {self.end:.6g}"
            f"{'' if self.run is None else f' in run {self.run}'} it is {self.size:.1f} times the "
            "noise. The model lacks it, so the system may have an unstable mode, or the sensor may "
            "drift. Record for longer, or record more of the states."
        )


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A rate of growth σ and a frequency ω, which is 0 for a drift, in the numbered `runs`."""

    rate: float
    frequency: float
    runs: Indices

    @property
    def period(self) -> float:
        return 2 * np.pi / self.frequency if self.frequency else inf

    def waveforms(self, times: Array, envelope: Array | None = None) -> Array:
        """The mode's phases as columns, under its own envelope or another."""
        envelope = np.exp(self.rate * times) if envelope is None else envelope
        if not self.frequency:
            return envelope[:, None]
        angles = self.frequency * times
        return (envelope * [np.cos(angles), np.sin(angles)]).T


def growth_warning(choice: Choice) -> str | None:
    """What grows in the chosen fit's residuals, or in those of a plainer fit that does as well.

    The search may have bought white residuals with terms that imitate the mode over this record.
    """
    fit = choice.fit
    if mode := growing_mode(fit) or _over_whole_runs(fit):
        return mode.words("The residuals")
    limit = fit.complexity - _PLAINER
    plainer = [other for other in choice.alternatives if fit.white and other.complexity < limit]
    for other in sorted(plainer, key=lambda other: other.complexity)[:_ALTERNATIVES]:
        if (mode := growing_mode(other)) and bic_difference(mode, fit) > 0:
            lead = "The terms may only imitate the data. With plainer ones, the residuals"
            return mode.words(lead)
    return None


def _over_whole_runs(fit: Fit) -> GrowingMode | None:
    """A strong mode keeps the segments short, and their starts then absorb it. So undo that."""
    segments, sample = fit.segments, fit.segments.sample
    is_short = segments.duration < _CYCLES * sample.scales.cycle
    is_short = is_short and segments.length < sample.longest
    if not is_short or fit.growth > SENSITIVE or sample.longest < _SHORTEST:
        return None
    unbroken = replace(segments, length=sample.longest)
    whole = refine_gradually(fit.field, unbroken, fit.paths, WorkLimit(_WORK))
    return growing_mode(whole) if whole.growth <= SENSITIVE else None


def growing_mode(fit: Fit) -> GrowingMode | None:
    """The first mode found to grow significantly in the residuals of any column."""
    sample = fit.segments.sample
    if sample.longest < _SHORTEST or not fit.is_finite:
        return None
    modes = (_search(series, fit, set_aside=True) for series in Series.all_of(fit))
    return next((mode for mode in modes if mode), None)


def _search(series: Series, fit: Fit, set_aside: bool) -> GrowingMode | None:
    """Test one column's likeliest modes.

    With `set_aside`, an error in the modelled motion is taken out first if it is the likeliest of
    all, since a mode of another frequency could fit a part of it.
    """
    sample = fit.segments.sample
    null = series.fit_signal(np.empty((len(series.times), 0)), np.empty(0, np.int64), series.white)
    tried = [_refined(series, start, sample.step) for start in _candidates(series, null, sample)]
    tried.sort(key=lambda pair: pair[1].squares)
    if set_aside and tried and _is_model_error(series, *tried[0]):
        errors = tried[0][1].errors
        rest = replace(series, residuals=errors, path=series.path + series.residuals - errors)
        return _search(rest, fit, set_aside=False)
    for candidate, found in tried:
        if _is_growing(series, candidate, found, null, sample):
            return _described(series, candidate, found, fit)
    return None


def _threshold(sample: Sample, series: Series, candidate: _Candidate) -> float:
    """The gain that noise reaches at the stated rate, by the union bound over all that is tried."""
    runs, chosen = len(series.runs) - 1, len(candidate.runs)
    trials = _TRIALS_PER_SAMPLE * int(np.diff(series.runs).max()) * sample.values.shape[1]
    subsets = comb(runs, chosen) * min(runs, _MOST_RUNS)
    freedom = chosen * (2 if candidate.frequency else 1)
    return float(chdtri(freedom, _FALSE_ALARM / (trials * subsets)))


def _candidates(series: Series, null: SignalFit, sample: Sample) -> Iterator[_Candidate]:
    """The likeliest drift and oscillation, if they have half the gain that they would need.

    Whitening suppresses a strong mode along with the noise, so the plain residuals are tried too.
    """
    seen: list[_Candidate] = []
    for values in (series.residuals, null.innovations)[: 2 if series.order else 1]:
        for gain, new in _scan(series, values, sample.step):
            alike = (old for old in seen if bool(old.frequency) == bool(new.frequency))
            repeated = any(abs(new.frequency - old.frequency) < old.rate for old in alike)
            if gain > _threshold(sample, series, new) / 2 and not repeated:
                seen.append(new)
                yield new


def _scan(series: Series, values: Array, step: float) -> list[tuple[float, _Candidate]]:
    """The highest peak at ω = 0 of the periodograms under growing envelopes, and elsewhere."""
    runs, ages = len(series.runs) - 1, np.round(-series.times / step).astype(int)
    width = min(int(ages.max()) + 1, max(_SHORTEST, _MOST_CELLS // runs))
    grid, counts = np.zeros((2, runs, width))
    cells = series.run_of[ages < width], ages[ages < width]
    np.add.at(grid, cells, values[ages < width] / np.sqrt(np.mean(values**2) + 1e-300))
    np.add.at(counts, cells, 1)
    grid[np.diff(series.runs) < _SHORTEST] = 0
    chance = 2 + 2 * np.log(runs)  # about the most that noise gains in one of the runs
    peaks: tuple[list[tuple[float, _Candidate]], ...] = [], []
    for scale in np.geomspace(_QUICKEST, width, 1 + int(np.log2(width / _QUICKEST))):
        envelope = np.exp(-np.arange(min(width, int(_FADED * scale))) / scale)
        size = fft.next_fast_len(3 * len(envelope), real=True)
        power = abs(fft.rfft(grid[:, : len(envelope)] * envelope, size)) ** 2
        gains = 2 * power / (counts[:, : len(envelope)] @ envelope**2)[:, None]
        pooled = (gains - chance).clip(min=0).sum(axis=0)
        for found, peak in zip(peaks, (0, 1 + int(pooled[1:].argmax()))):
            best = np.argsort(-gains[:, peak])[:_MOST_RUNS]
            best = best[: max(1, np.count_nonzero(gains[best, peak] > chance))]
            candidate = _Candidate(1 / (scale * step), 2 * np.pi * peak / (size * step), best)
            found.append((float(gains[best, peak].sum()), candidate))
    return [max(found, key=lambda p: p[0] - chance * len(p[1].runs)) for found in peaks]


def _refined(series: Series, start: _Candidate, step: float) -> tuple[_Candidate, SignalFit]:
    """The nearby σ and ω of the greatest likelihood, and the fit there."""
    duration, free = -series.times.min(), 2 if start.frequency else 1
    noise = series.fit_signal(start.waveforms(series.times), start.runs, series.white).noise

    def moved(x: Array) -> _Candidate:
        rate = np.clip(start.rate * np.exp(x[0]), 1 / (_SLOWEST * duration), 1 / (_QUICKEST * step))
        frequency = abs(start.frequency + start.rate * x[1]) if start.frequency else 0.0
        return replace(start, rate=float(rate), frequency=float(frequency))

    def squares(x: Array) -> float:
        return noise.regress(moved(x).waveforms(series.times), start.runs).squares

    simplex = 0.5 * np.eye(free + 1, free, k=-1)
    options: Any = {"maxfev": _EVALUATIONS, "initial_simplex": simplex, "xatol": _XATOL}
    search = optimize.minimize(
        squares, simplex[0], method="Nelder-Mead", options=options | {"fatol": inf}
    )
    best = moved(search.x)
    return best, series.fit_signal(best.waveforms(series.times), best.runs, noise)


def _is_growing(
    series: Series, candidate: _Candidate, found: SignalFit, null: SignalFit, sample: Sample
) -> bool:
    """Whether the mode is large enough to matter, is significant, and still grows at the end."""
    if _strongest(series, candidate, found)[1] < _STANDS_OUT:
        return False
    # As a motion fades below the step of quantised readings, their error becomes regular.
    step = finest_step(sample.values[:, series.column], sample.widths[series.column])
    if abs(_signal(series, candidate, found)).max() < step:
        return False
    times, runs = series.times, candidate.runs
    variance_ratio = _local_variance_ratio(series, candidate, found)
    if found.gain_over(null) < variance_ratio * _threshold(sample, series, candidate):
        return False
    steady = series.fit_signal(candidate.waveforms(times, np.ones(len(times))), runs, found.noise)
    if found.gain_over(steady) < variance_ratio * chdtri(1, 2 * _FALSE_ALARM):  # one-sided
        return False
    # A spike, a hum that is switched on, or a rest away from the model's, is steady once begun.
    spans = np.geomspace(sample.step / 2, -times.min(), _ONSETS)
    begun = (candidate.waveforms(times, 1.0 * (times > -span)) for span in spans)
    if any(found.noise.regress(waveforms, runs).squares < found.squares for waveforms in begun):
        return False
    # Over short segments, an error in the path's size or phase can pass for another frequency.
    if len(series.segments) > len(sample.cuts):
        slip = found.noise.regress(np.exp(candidate.rate * times)[:, None] * series.motion, runs)
        if found.gain_over(slip) < variance_ratio * chdtri(2, _FALSE_ALARM):
            return False
    return not _is_model_error(series, candidate, found)


def _local_variance_ratio(series: Series, candidate: _Candidate, found: SignalFit) -> float:
    """By what factor the noise's variance is above its mean where the mode is; 1 at least."""
    counted = found.noise.counted
    weights = np.exp(2 * candidate.rate * series.times) * np.isin(series.run_of, candidate.runs)
    local = weights @ found.innovations**2 / max(weights @ counted, 1e-300)
    return float(max(1.0, local * counted.sum() / found.squares))


def _strongest(series: Series, candidate: _Candidate, found: SignalFit) -> tuple[int, float]:
    """The run in which the mode is largest, and its final size over the RMS of the other errors.

    A drift's size is how far it has moved, and so is that of less than a cycle.
    """
    signal, firsts = _signal(series, candidate, found), series.runs[:-1]
    swings = np.maximum.reduceat(signal, firsts) - np.minimum.reduceat(signal, firsts)
    sizes = np.minimum(swings, np.maximum.reduceat(abs(signal), firsts))
    run = int(sizes.argmax())
    return run, float(sizes[run] / np.sqrt(np.mean(found.errors**2) + 1e-300))


def _is_model_error(series: Series, candidate: _Candidate, found: SignalFit) -> bool:
    """Whether the mode is only a growing error in the size or phase of the motion that is modelled.

    Such an error keeps step with the path, which has far more of it than the residuals do. Where
    the two have alike, it is told by the readings, which do not grow.
    """
    mode, duration = _signal(series, candidate, found), -series.times.min()
    if _coherence(series, candidate, mode) < _IN_STEP:
        return False
    span = min(_VISIBLE / candidate.rate, duration / 3)
    in_path, in_mode = (_norm(series, candidate, v, 0, span) for v in (series.path, mode))
    if not in_mode / _ALIKE < in_path < _ALIKE * in_mode:
        return in_path > in_mode
    period = candidate.period if candidate.frequency else 0
    span = float(np.clip(period, duration / 6, duration / 3))
    readings, ends = series.path + series.residuals, np.arange(0, span - duration, -span / 2)
    last, *earlier = (_norm(series, candidate, readings, end, span) for end in ends)
    return last < _RISE * min((size for size in earlier if size), default=inf)


def _coherence(series: Series, candidate: _Candidate, mode: Array) -> float:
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


def _norm(series: Series, candidate: _Candidate, values: Array, end: float, span: float) -> float:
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


def _signal(series: Series, candidate: _Candidate, found: SignalFit) -> Array:
    return (candidate.waveforms(series.times) * found.weights[series.run_of]).sum(axis=1)


def _described(series: Series, candidate: _Candidate, found: SignalFit, fit: Fit) -> GrowingMode:
    segments, sample = fit.segments, fit.segments.sample
    run, size = _strongest(series, candidate, found)
    last = int(series.runs[run + 1]) - 1
    # Less than a cycle while the mode is to be seen is no oscillation to speak of.
    seen = min(_VISIBLE / candidate.rate, -series.times[series.runs[run]])
    frequency = candidate.frequency if candidate.frequency * seen > 2 * np.pi else 0.0
    gain = np.sum(series.residuals**2 - found.errors**2) / segments.sigma[series.column] ** 2
    return GrowingMode(
        name=sample.scales.states[series.column],
        run=sample.labels[sample.origin(last)] if len(sample.labels) > 1 else None,
        rate=candidate.rate,
        frequency=frequency,
        end=float(sample.times[last]),
        size=size,
        complexity=fit.complexity + (1 + len(candidate.runs)) * (2 if frequency else 1),
        loss=max(fit.loss - gain / segments.dof, segments.floor),
        n_eff=float(segments.dof),
    )
