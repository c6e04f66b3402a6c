"""The information matrix of a fit, which adds up over blocks of data, and its covariance."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import linalg
from scipy.special import fdtrc

from verigen.identification.estimation.correlation import autoregression, inflation
from verigen.identification.estimation.shooting.fit import WHITE, Fit
from verigen.identification.estimation.shooting.horizon import FEWEST_CLUSTERS
from verigen.numerics import Array
from verigen.numerics.linear_algebra.least_squares import r_factor
from verigen.numerics.sampling import evenly

_MOST_CLUSTERS = 64  # bounds the memory, and still leaves a scatter many degrees of freedom
_DISAGREEMENT = 0.002  # the chance that true terms under white noise fail Chow's test
_MOST_LEVERAGE = 0.95  # beyond it, the other parts of the data say too little to be compared with
_LEAST_LEVERAGE = 1e-4  # below it, a part says nothing of a direction
_DRIFT = 0.8  # of the loss: short segments that get below it point to process noise
_NUMERICAL_ERROR = 1e-10  # the relative error that the integrator is allowed for
_SHORTEST, _SIZE_LAGS = 8, 50  # samples: a segment that can show noise varying, and the lags tried
RCOND = 1e-9  # of the largest singular value: a direction below it is left where it is
_RESPONSE = 4096  # samples of an autoregression's response that count


@dataclass(frozen=True, eq=False)
class Information:
    """The information matrix of a fit in square-root form, with the statistics of its residuals.

    `clusters` (parts, p + 1, p + 1) holds the R factor of [∂x/∂p | residual] for each of several
    independent parts of the data, and `runs` for each whole run, or for the halves of the only
    one. `coloured` is that of ∂x/∂p filtered by an autoregression of the residuals. `squares` is
    each column's sum of squared residuals, over `readings` in all. `inflation` measures the
    correlation of the residuals, and `heteroscedasticity` that of their sizes. `rounding` is the
    integrator's weighted mean square error, and `least` a lower bound on the covariance. To it
    is added any that is `inherited` from other things that were fitted, such as a delay.
    """

    clusters: Array
    runs: Array
    coloured: Array
    squares: Array
    readings: int
    samples: int
    spikes: int
    inflation: float
    heteroscedasticity: float
    rounding: float
    least: Array | None = None
    inherited: Array | None = None

    @staticmethod
    def of(fit: Fit) -> Information:
        segments, k = fit.segments, len(fit.segments.sigma)
        sample, count = segments.sample, len(segments.sample.times)
        step = _solution(fit.r_factor)
        residuals = (fit.rows @ np.r_[-step, 1]).reshape(count, k)
        edges = np.linspace(0, count, min(count, 2 * FEWEST_CLUSTERS) + 1).astype(int)
        if len(segments) >= FEWEST_CLUSTERS:
            edges = segments.cuts[evenly(len(segments.cuts), _MOST_CLUSTERS + 1)]
        runs = sample.cuts[evenly(len(sample.cuts), _MOST_CLUSTERS + 1)]
        runs = runs if len(runs) > 2 else np.array([0, count // 2, count])
        sizes, length = abs(residuals) - abs(residuals).mean(axis=0), segments.length
        coloured = [_coloured(fit.rows[c::k, :-1], residuals[:, c], length) for c in range(k)]
        return Information(
            np.stack([r_factor(fit.rows[k * a : k * b]) for a, b in pairwise(edges)]),
            np.stack([r_factor(fit.rows[k * a : k * b]) for a, b in pairwise(runs)]),
            r_factor(np.vstack(coloured)),
            (residuals**2).sum(axis=0) * segments.sigma**2,
            segments.dof,
            count,
            int((~sample.inliers).sum()),
            inflation(residuals, length),
            inflation(sizes, min(length, _SIZE_LAGS)) if length >= _SHORTEST else 1.0,
            float(np.mean((_NUMERICAL_ERROR * sample.scales.size / segments.sigma) ** 2)),
        )

    @staticmethod
    def merged(parts: Sequence[Information]) -> Information:
        shares = [part.samples for part in parts]
        return Information(
            _grouped([part.clusters for part in parts]),
            _grouped([part.runs for part in parts]),
            r_factor(np.vstack([part.coloured for part in parts])),
            np.sum([part.squares for part in parts], axis=0),
            sum(part.readings for part in parts),
            sum(shares),
            sum(part.spikes for part in parts),
            float(np.average([part.inflation for part in parts], weights=shares)),
            float(np.average([part.heteroscedasticity for part in parts], weights=shares)),
            parts[0].rounding,
        )

    def with_process_noise(self, fit: Fit) -> Information:
        """Allow for random forces, if few long segments fit much worse than more short ones do.

        Such forces make a path drift. Long segments take the drift for a change of parameters,
        and leave no trace of it in their residuals; short ones show it as scatter.
        """
        if fit.white or fit.exact or len(fit.segments) >= FEWEST_CLUSTERS:
            return self
        length = max(_SHORTEST, len(fit.paths) // (2 * FEWEST_CLUSTERS) + 1)
        segments = replace(fit.segments, length=length)
        short = fit.over(segments)
        if short.r_factor[-1, -1] ** 2 / segments.dof > _DRIFT * fit.loss:
            return self
        other = Information.of(short)
        gap = other.step - _solution(fit.r_factor)
        return replace(self, least=other.covariance + np.outer(gap, gap))

    def restricted(self, columns: list[int]) -> Information:
        """The information on the parameters numbered `columns`, with the others held fixed."""
        clusters, runs = (
            np.stack([r_factor(factor[:, [*columns, -1]]) for factor in factors])
            for factors in (self.clusters, self.runs)
        )
        coloured = r_factor(self.coloured[:, columns])
        return replace(self, clusters=clusters, runs=runs, coloured=coloured)

    @cached_property
    def r_factor(self) -> Array:
        return r_factor(np.vstack(list(self.clusters)))

    @cached_property
    def step(self) -> Array:
        """The Gauss-Newton step of the parameters."""
        return _solution(self.r_factor)

    @property
    def held_out(self) -> Array:
        """Each cluster's sum of squares under the parameters that the other clusters give."""
        others = (np.delete(self.clusters, i, axis=0) for i in range(len(self.clusters)))
        steps = (_solution(r_factor(np.vstack(list(rest)))) for rest in others)
        return np.array([((u @ np.r_[-s, 1]) ** 2).sum() for u, s in zip(self.clusters, steps)])

    @property
    def residual_dof(self) -> int:
        return max(1, self.readings - len(self.step))

    @property
    def deviations(self) -> Array:
        """Each column's RMS residual."""
        return np.sqrt(self.squares * len(self.squares) / self.residual_dof)

    @property
    def is_iid(self) -> bool:
        """Whether the residuals look like white noise of one size."""
        return max(self.inflation, self.heteroscedasticity) <= WHITE

    @cached_property
    def runs_agree(self) -> bool:
        """Chow's test: whether a refit on each run gains no more than white noise would let it.

        It sees an error in the terms that is too small to colour the residuals.
        """
        whitening = _inverse(self.r_factor[:-1, :-1])
        gain, freedom = 0.0, -len(whitening)
        for leverage, _, scores in self._influences(self.runs, whitening):
            seen = leverage > _LEAST_LEVERAGE
            gain += float((scores[seen] ** 2 / leverage[seen]).sum())
            freedom += int(seen.sum())
        left = self.r_factor[-1, -1] ** 2 - gain
        if not 0 < freedom < self.residual_dof or left <= 0:
            return True
        ratio = (gain / freedom) / (left / (self.residual_dof - freedom) + self.rounding)
        return bool(fdtrc(freedom, self.residual_dof - freedom, ratio) > _DISAGREEMENT)

    @property
    def dof(self) -> float:
        """The degrees of freedom of the covariance."""
        if self.is_iid and self.runs_agree:
            return float(self.residual_dof)
        return float(max(1, min(self.residual_dof, len(self.clusters) - 1)))

    @cached_property
    def covariance(self) -> Array:
        """The covariance (p, p) of the parameters, by the sandwich formula.

        Its middle comes from the autoregression. Where the residuals are not i.i.d., it is raised
        in each direction to the cluster-robust estimate, which assumes no noise model. Terms that
        are only approximate fit each run with other weights, so it is raised to the jackknife too.
        """
        whitening = _inverse(self.r_factor[:-1, :-1])
        filtered = self.coloured @ whitening
        middle = filtered.T @ filtered * self.samples * len(self.squares) / self.residual_dof
        # An integrator's error is systematic, so it does not average out over the readings.
        middle += self.rounding * self.readings * np.eye(len(middle))
        if not self.is_iid:  # Bell and McCaffrey's estimate, which allows for leverage
            moves = self._moves(self.clusters, whitening, 0.5)
            middle = _greater(middle, moves.T @ moves)
        if not (self.is_iid and self.runs_agree):  # the jackknife, leaving out one run at a time
            moves = self._moves(self.runs, whitening, 1.0)
            middle = _greater(middle, moves.T @ moves * (1 - 1 / len(moves)))
        if self.least is not None:
            colour = np.linalg.inv(whitening)
            middle = _greater(middle, colour @ self.least @ colour.T)
        variances, axes = np.linalg.eigh(middle)
        root = whitening @ axes * np.sqrt(abs(variances))  # a square stays definite under rounding
        return root @ root.T + (0 if self.inherited is None else self.inherited)

    def _moves(self, factors: Array, whitening: Array, power: float) -> Array:
        """Each part's pull on the whitened parameters, over (1 − its leverage) to this power."""
        parts = self._influences(factors, whitening)
        return np.array([v @ (s / (1 - h.clip(0, _MOST_LEVERAGE)) ** power) for h, v, s in parts])

    def _influences(self, factors: Array, whitening: Array) -> Iterator[tuple[Array, Array, Array]]:
        """For each part: its leverages, their axes, and its score along each axis."""
        for factor in factors:
            slopes, residual = factor[:, :-1] @ whitening, factor @ np.r_[-self.step, 1]
            leverage, axes = np.linalg.eigh(slopes.T @ slopes)
            yield leverage, axes, axes.T @ slopes.T @ residual


def _grouped(stacks: list[Array]) -> Array:
    """Join stacks of R factors, merging neighbours until they are few enough to keep."""
    factors = np.concatenate(stacks)
    groups = np.array_split(factors, min(len(factors), _MOST_CLUSTERS))
    return np.stack([r_factor(np.vstack(list(group))) for group in groups])


def _coloured(slopes: Array, residuals: Array, length: int) -> Array:
    """Return F with FᵀF = slopesᵀ Σ slopes, for Σ the autoregression's covariance in time."""
    polynomial, deviation = autoregression(residuals, length)
    if len(polynomial) == 1 or not slopes.size:
        return deviation * r_factor(slopes)
    padded = np.vstack([slopes, np.zeros((min(_RESPONSE, 4 * len(slopes)), slopes.shape[1]))])
    # Filtering by 1/a(z) is a banded triangular solve, which spares importing scipy.signal.
    band = np.repeat(polynomial[:, None], len(padded), axis=1)
    return deviation * r_factor(linalg.lapack.dtbtrs(band, padded, uplo="L")[0])


def _inverse(upper: Array) -> Array:
    """W with WᵀRᵀRW = I. A direction that the data leave open gets a huge, finite spread."""
    sizes = np.linalg.norm(upper, axis=0)
    sizes[sizes < 1e-130] = 1.0
    _, singular, right = np.linalg.svd(upper / sizes)
    return right.T / singular.clip(min=1e-12) / sizes[:, None]


def _solution(upper: Array) -> Array:
    sizes = np.linalg.norm(upper[:, :-1], axis=0).clip(min=1e-100)
    return np.linalg.lstsq(upper[:, :-1] / sizes, upper[:, -1], rcond=RCOND)[0] / sizes


def _greater(first: Array, second: Array) -> Array:
    """The greater of two covariances along each of their common axes."""
    if not len(first):
        return first
    first = first + 1e-12 * np.trace(first) * np.eye(len(first))
    ratios, axes = linalg.eigh(second, first)
    back = first @ axes
    return (back * np.maximum(ratios, 1)) @ back.T
