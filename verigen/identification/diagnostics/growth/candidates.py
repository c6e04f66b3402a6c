"""The likeliest rates σ and frequencies ω, from periodograms under growing envelopes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np
from scipy import fft, optimize
from scipy.special import chdtri, comb

from verigen.identification.diagnostics.growth.series import Series, SignalFit
from verigen.identification.estimation.sample import Sample
from verigen.numerics import Array, Indices

FALSE_ALARM = 1e-3  # for a whole record, if its noise is a Gaussian autoregression
_TRIALS_PER_SAMPLE = 4  # independent (σ, ω), at most: time scales halve, and each has its own ω
SHORTEST_RUN = 24  # samples in a run
_QUICKEST = 5.0  # samples in which a mode may grow by e; anything quicker is like a spike
_SLOWEST = 8.0  # lengths of the longest run, likewise
_MOST_RUNS = 32  # in which the mode is fitted
_MOST_CELLS = 1 << 18  # of the even grid on which frequencies are scanned, over all runs
_EVALUATIONS, _XATOL = 40, 0.03  # bound the refinement of σ and ω: its work, and its precision in σ
_FADED = 6  # time constants, after which an envelope is too small to be worth scanning


@dataclass(frozen=True, eq=False)
class Candidate:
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


def least_gain(sample: Sample, series: Series, candidate: Candidate) -> float:
    """The gain that noise reaches at the stated rate, by the union bound over all that is tried."""
    runs, chosen = len(series.runs) - 1, len(candidate.runs)
    trials = _TRIALS_PER_SAMPLE * int(np.diff(series.runs).max()) * sample.values.shape[1]
    subsets = comb(runs, chosen) * min(runs, _MOST_RUNS)
    freedom = chosen * (2 if candidate.frequency else 1)
    return float(chdtri(freedom, FALSE_ALARM / (trials * subsets)))


def candidates(series: Series, null: SignalFit, sample: Sample) -> Iterator[Candidate]:
    """The likeliest drift and oscillation, if they have half the gain that they would need.

    Whitening suppresses a strong mode along with the noise, so the plain residuals are tried too.
    """
    seen: list[Candidate] = []
    for values in (series.residuals, null.innovations)[: 2 if series.order else 1]:
        for gain, new in _scan(series, values, sample.step):
            alike = (old for old in seen if bool(old.frequency) == bool(new.frequency))
            repeated = any(abs(new.frequency - old.frequency) < old.rate for old in alike)
            if gain > least_gain(sample, series, new) / 2 and not repeated:
                seen.append(new)
                yield new


def _scan(series: Series, values: Array, step: float) -> list[tuple[float, Candidate]]:
    """The highest peak at ω = 0 of the periodograms under growing envelopes, and elsewhere."""
    runs, ages = len(series.runs) - 1, np.round(-series.times / step).astype(int)
    width = min(int(ages.max()) + 1, max(SHORTEST_RUN, _MOST_CELLS // runs))
    grid, counts = np.zeros((2, runs, width))
    cells = series.run_of[ages < width], ages[ages < width]
    np.add.at(grid, cells, values[ages < width] / np.sqrt(np.mean(values**2) + 1e-300))
    np.add.at(counts, cells, 1)
    grid[np.diff(series.runs) < SHORTEST_RUN] = 0
    chance = 2 + 2 * np.log(runs)  # about the most that noise gains in one of the runs
    peaks: tuple[list[tuple[float, Candidate]], ...] = [], []
    for scale in np.geomspace(_QUICKEST, width, 1 + int(np.log2(width / _QUICKEST))):
        envelope = np.exp(-np.arange(min(width, int(_FADED * scale))) / scale)
        size = fft.next_fast_len(3 * len(envelope), real=True)
        power = abs(fft.rfft(grid[:, : len(envelope)] * envelope, size)) ** 2
        gains = 2 * power / (counts[:, : len(envelope)] @ envelope**2)[:, None]
        pooled = (gains - chance).clip(min=0).sum(axis=0)
        for found, peak in zip(peaks, (0, 1 + int(pooled[1:].argmax()))):
            best = np.argsort(-gains[:, peak])[:_MOST_RUNS]
            best = best[: max(1, np.count_nonzero(gains[best, peak] > chance))]
            candidate = Candidate(1 / (scale * step), 2 * np.pi * peak / (size * step), best)
            found.append((float(gains[best, peak].sum()), candidate))
    return [max(found, key=lambda p: p[0] - chance * len(p[1].runs)) for found in peaks]


def refined(series: Series, start: Candidate, step: float) -> tuple[Candidate, SignalFit]:
    """The nearby σ and ω of the greatest likelihood, and the fit there."""
    duration, free = -series.times.min(), 2 if start.frequency else 1
    noise = series.fit_signal(start.waveforms(series.times), start.runs, series.white).noise

    def moved(x: Array) -> Candidate:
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
