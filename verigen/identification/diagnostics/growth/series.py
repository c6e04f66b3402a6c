"""One column's residuals as a time series, on which the likelihood of an added signal is found.

The noise is an autoregression. The starts and the parameters are refitted along with the signal,
to first order, so a fit that has bent to absorb part of it does not hide it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import linalg

from verigen.identification.estimation.correlation import MOST_AR_ORDER
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.paths import follow
from verigen.numerics import Array, Indices, Mask
from verigen.numerics.linear_algebra.least_squares import r_factor

_SAMPLES_PER_LAG = 8  # of a segment, whose first samples only start the autoregression
_ROUNDS = 3  # of Cochrane and Orcutt's alternation between the signal and the noise
_RANK = 1e-7  # of the largest singular value: a direction below it is rounding


@dataclass(frozen=True, eq=False)
class Series:
    """`residuals` (m,) of column number `column`, and the fitted `path` (m,).

    `times` (m,) are 0 at the last sample of each run, and negative before. Run r has the rows
    runs[r]:runs[r + 1], and segment s likewise in `segments`. `by_start` (m, n) are the path's
    slopes by its segment's start, and `by_parameter` (m, p) by the parameters and by an offset.
    """

    column: int
    times: Array
    residuals: Array
    path: Array
    runs: Indices
    segments: Indices
    by_start: Array
    by_parameter: Array

    @staticmethod
    def all_of(fit: Fit) -> Iterator[Series]:
        """The series of each recorded column."""
        sample, cuts = fit.segments.sample, fit.segments.cuts
        runs = sample.cuts[np.r_[True, np.diff(sample.origins) != 0, True]]
        times = sample.times - np.repeat(sample.times[runs[1:] - 1], np.diff(runs))
        field, starts, n = fit.field, fit.starts, fit.starts.shape[1]
        if fit.segments.forces is None:
            flows = follow(field, sample, cuts, starts, fit.tolerance).matrix
        else:  # one-step predictions have no start to refit
            slopes = fit.rows[:, :-1].reshape(*fit.residuals.shape, -1)
            flows = np.pad(slopes, ((0, 0), (0, 0), (1 + n, 0)))
        for c, residuals in enumerate(fit.residuals.T):
            by_parameter = np.c_[flows[:, c, 1 + n :], np.ones(len(times))]
            by_start = np.asfortranarray(flows[:, c, 1 : 1 + n])
            yield Series(c, times, residuals, fit.paths[:, c], runs, cuts, by_start, by_parameter)

    @cached_property
    def run_of(self) -> Indices:
        return np.repeat(np.arange(len(self.runs) - 1), np.diff(self.runs))

    @cached_property
    def motion(self) -> Array:
        """The path about its late mean, and its rate, as (m, 2) columns of unit length."""
        parts = []
        for a, b in pairwise(self.runs):
            times, path = self.times[a:b], self.path[a:b]
            parts.append(np.c_[path - path[len(path) // 2 :].mean(), np.gradient(path, times)])
        return np.vstack(parts) / np.linalg.norm(np.vstack(parts), axis=0).clip(min=1e-100)

    @cached_property
    def order(self) -> int:
        """The order of the residuals' autoregression, by the Bayesian criterion."""
        most = min(MOST_AR_ORDER, int(np.median(np.diff(self.segments))) // _SAMPLES_PER_LAG)
        lagged = self._lagged(self.residuals, most)
        upper = r_factor(np.c_[lagged[:, 1:], lagged[:, 0]])
        squares = np.cumsum(upper[::-1, -1] ** 2)[::-1].clip(min=1e-300)
        bic = len(lagged) * np.log(squares) + np.log(len(lagged)) * np.arange(most + 1)
        return int(np.argmin(bic))

    @cached_property
    def white(self) -> Whitened:
        """The series unfiltered, over the rows that its autoregression counts."""
        return Whitened(self, np.eye(1 + self.order)[0])

    def past(self, lags: int) -> Mask:
        """The rows that have so many before them in their segment."""
        firsts = np.repeat(self.segments[:-1], np.diff(self.segments))
        return np.arange(len(self.times)) - firsts >= lags

    def noise_of(self, errors: Array) -> Whitened:
        """The series, whitened by the autoregression that fits these errors (m,)."""
        lagged = self._lagged(errors, self.order)
        return Whitened(self, np.r_[1, -np.linalg.lstsq(lagged[:, 1:], lagged[:, 0])[0]])

    def fit_signal(self, waveforms: Array, runs: Indices, noise: Whitened) -> SignalFit:
        """Fit the noise, and in each of the `runs` a mixture of `waveforms` (m, k), by turns."""
        for _ in range(_ROUNDS if self.order else 0):
            noise = self.noise_of(noise.regress(waveforms, runs).errors)
        return noise.regress(waveforms, runs)

    def _lagged(self, values: Array, lags: int) -> Array:
        return values[np.flatnonzero(self.past(lags)) - np.arange(lags + 1)[:, None]].T


@dataclass(frozen=True, eq=False)
class Whitened:
    """A series under the filter `polynomial`, which makes its noise white."""

    series: Series
    polynomial: Array

    def filtered(self, values: Array) -> Array:
        """Filter columns (m, k) within each segment. A segment's first rows become 0."""
        rows = [np.convolve(column, self.polynomial)[: len(values)] for column in values.T]
        return (np.reshape(rows, values.T.shape) * self.counted).T

    @cached_property
    def counted(self) -> Mask:
        return self.series.past(len(self.polynomial) - 1)

    @cached_property
    def _starts(self) -> tuple[Array, Array]:
        """The filtered slopes by the starts, and for each segment the inverse of their Gramian."""
        slopes = self.filtered(self.series.by_start)
        gram = self._by_segment(slopes, slopes)
        sizes = np.sqrt(np.einsum("sii->si", gram)).clip(min=1e-100)
        scale = sizes[:, :, None] * sizes[:, None]
        return slopes, np.linalg.pinv(gram / scale, rcond=1e-10, hermitian=True) / scale

    def _by_segment(self, left: Array, right: Array) -> Array:
        """Map (m, j) and (m, k) to leftᵀ·right over each segment, (segments, j, k)."""
        products = left.T[:, None] * right.T  # NumPy is several times faster along the long axis
        return np.add.reduceat(products, self.series.segments[:-1], axis=2).transpose(2, 0, 1)

    def _reduced(self, values: Array) -> tuple[Array, Array]:
        """Columns (m, k) less what the starts explain: filtered, and as they were."""
        (slopes, inverse), cuts = self._starts, self.series.segments
        filtered = self.filtered(values)
        changes = inverse @ self._by_segment(slopes, filtered)
        changes = np.repeat(changes.transpose(1, 2, 0), np.diff(cuts), axis=2)
        return (
            filtered - np.einsum("mn,nkm->km", slopes, changes).T,
            values - np.einsum("mn,nkm->km", self.series.by_start, changes).T,
        )

    @cached_property
    def _parameters(self) -> tuple[Array, Array]:
        """An orthonormal basis of the reduced slopes by the parameters, and its unfiltered form."""
        slopes = self.series.by_parameter
        filtered, plain = self._reduced(slopes / np.linalg.norm(slopes, axis=0).clip(min=1e-100))
        basis, singular, right = linalg.svd(filtered, full_matrices=False)
        kept = singular > _RANK * singular[0]
        return basis[:, kept], plain @ right[kept].T / singular[kept]

    def _beyond_parameters(self, filtered: Array, plain: Array) -> tuple[Array, Array]:
        basis, unfiltered = self._parameters
        change = basis.T @ filtered
        return filtered - basis @ change, plain - unfiltered @ change

    @cached_property
    def _target(self) -> tuple[Array, Array]:
        filtered, plain = self._reduced(self.series.residuals[:, None])
        return self._beyond_parameters(filtered[:, 0], plain[:, 0])

    def regress(self, waveforms: Array, runs: Indices) -> SignalFit:
        """Fit to each of the `runs` its own mixture of `waveforms` (m, k), by least squares."""
        series, (target, errors) = self.series, self._target
        weights = np.zeros((len(series.runs) - 1, waveforms.shape[1]))
        if len(runs):
            (filtered, plain), basis = self._reduced(waveforms), self._parameters[0]
            blocks = [slice(series.runs[run], series.runs[run + 1]) for run in runs]
            shared = np.vstack([filtered[rows].T @ basis[rows] for rows in blocks])
            gram = linalg.block_diag(*(filtered[rows].T @ filtered[rows] for rows in blocks))
            scores = np.concatenate([filtered[rows].T @ target[rows] for rows in blocks])
            ridge = (1e-9 * gram.diagonal().max() + 1e-300) * np.eye(len(gram))
            solution = np.linalg.solve(gram - shared @ shared.T + ridge, scores)
            weights[runs] = solution.reshape(len(runs), -1)
            own = np.repeat(weights.T, np.diff(series.runs), axis=1).T
            fitted = self._beyond_parameters((filtered * own).sum(1), (plain * own).sum(1))
            target, errors = target - fitted[0], errors - fitted[1]
        return SignalFit(self, weights, target, errors)


@dataclass(frozen=True, eq=False)
class SignalFit:
    """Each run's `weights` (runs, k) of some waveforms, with the `errors` (m,) that they leave.

    The `innovations` (m,) are those errors, whitened by `noise`.
    """

    noise: Whitened
    weights: Array
    innovations: Array
    errors: Array

    @property
    def squares(self) -> float:
        return float(self.innovations @ self.innovations) + 1e-300

    def gain_over(self, other: SignalFit) -> float:
        """Twice the logarithm of the likelihood ratio, with the noise's size unknown."""
        series, starts = self.noise.series, len(self.noise.series.segments) - 1
        fitted = series.by_start.shape[1] * starts + series.by_parameter.shape[1]
        spare = self.noise.counted.sum() - fitted - series.order - np.count_nonzero(self.weights)
        return float(max(spare, 0) * np.log(other.squares / self.squares))
