"""A linearised fit reduced to a few small factors, which merge over any number of blocks."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import inf

import numpy as np
from scipy import linalg

from verigen.learning.budget import Budget
from verigen.learning.correlation import autoregression, inflation
from verigen.learning.shooting.fit import WHITE, Fit, linearise, tolerance_for, triangle
from verigen.learning.shooting.horizon import FEWEST_UNITS
from verigen.symbolic import Array

_MOST_UNITS = 64
_DRIFT = 0.8
_NUMERICAL_ERROR = 1e-10
_RESPONSE = 4096  # samples of an autoregression's response that count


@dataclass(frozen=True, eq=False)
class Tally:
    """What the errors of the parameters depend on.

    `units` holds the factor of [∂x/∂p | residual] for each of several independent parts of the
    data. `coloured` is that of ∂x/∂p filtered by an autoregression of the residuals. `squares`
    is each column's sum of squared residuals, over `free` readings in all. `inflation` and
    `unevenness` measure the correlation of the residuals, and of their sizes. `least` is a
    floor for the covariance.
    """

    units: Array
    coloured: Array
    squares: Array
    free: int
    samples: int
    spikes: int
    inflation: float
    unevenness: float
    rounding: float
    least: Array | None = None

    @staticmethod
    def of(fit: Fit) -> Tally:
        segments, k = fit.segments, len(fit.segments.sigma)
        sample, count = segments.sample, len(segments.sample.times)
        step = _solution(fit.triangle)
        residuals = (fit.rows @ np.r_[-step, 1]).reshape(count, k)
        edges = np.linspace(0, count, min(count, 2 * FEWEST_UNITS) + 1).astype(int)
        if len(segments) >= FEWEST_UNITS:
            edges = segments.cuts[
                np.unique(np.linspace(0, len(segments), _MOST_UNITS + 1).astype(int))
            ]
        sizes = abs(residuals) - abs(residuals).mean(axis=0)
        return Tally(
            np.stack([triangle(fit.rows[k * a : k * b]) for a, b in pairwise(edges)]),
            triangle(
                np.vstack(
                    [
                        _coloured(fit.rows[c::k, :-1], residuals[:, c], segments.length)
                        for c in range(k)
                    ]
                )
            ),
            (residuals**2).sum(axis=0) * segments.sigma**2,
            segments.free,
            count,
            int((~sample.trusted).sum()),
            inflation(residuals, segments.length),
            inflation(sizes, min(segments.length, 50)) if segments.length >= 8 else 1.0,
            float(np.mean((_NUMERICAL_ERROR * sample.scales.size / segments.sigma) ** 2)),
        )

    @staticmethod
    def merged(tallies: Iterable[Tally]) -> Tally:
        parts = list(tallies)
        units = np.concatenate([part.units for part in parts])
        groups = np.array_split(units, min(len(units), _MOST_UNITS))
        shares = [part.samples for part in parts]
        return Tally(
            np.stack([triangle(np.vstack(list(group))) for group in groups]),
            triangle(np.vstack([part.coloured for part in parts])),
            np.sum([part.squares for part in parts], axis=0),
            sum(part.free for part in parts),
            sum(shares),
            sum(part.spikes for part in parts),
            float(np.average([part.inflation for part in parts], weights=shares)),
            float(np.average([part.unevenness for part in parts], weights=shares)),
            parts[0].rounding,
        )

    def wary_of_drift(self, fit: Fit) -> Tally:
        """Allow for random forces, if few long segments fit much worse than more short ones do.

        Such forces make a path drift. Long segments take the drift for a change of parameters,
        and leave no trace of it in their residuals; short ones show it as scatter.
        """
        if fit.white or fit.exact or len(fit.segments) >= FEWEST_UNITS:
            return self
        length = max(8, len(fit.paths) // (2 * FEWEST_UNITS) + 1)
        segments = replace(fit.segments, length=length)
        starts, tolerance = fit.paths[segments.cuts[:-1]], tolerance_for(segments, fit.paths)
        short = linearise(fit.ansatz, segments, starts, tolerance, Budget(inf))
        if short.triangle[-1, -1] ** 2 / segments.free > _DRIFT * fit.loss:
            return self
        other = Tally.of(short)
        gap = other.step - _solution(fit.triangle)
        return replace(self, least=other.covariance + np.outer(gap, gap))

    def restricted(self, columns: list[int]) -> Tally:
        """The tally of these parameters, with the others held where they are."""
        units = np.stack([triangle(unit[:, [*columns, -1]]) for unit in self.units])
        return replace(self, units=units, coloured=triangle(self.coloured[:, columns]))

    @cached_property
    def triangle(self) -> Array:
        return triangle(np.vstack(list(self.units)))

    @cached_property
    def step(self) -> Array:
        """The Gauss-Newton step of the parameters."""
        return _solution(self.triangle)

    @property
    def held_out(self) -> Array:
        """Each unit's sum of squares under the parameters that the other units give."""
        others = (np.delete(self.units, i, axis=0) for i in range(len(self.units)))
        steps = (_solution(triangle(np.vstack(list(rest)))) for rest in others)
        return np.array([((u @ np.r_[-step, 1]) ** 2).sum() for u, step in zip(self.units, steps)])

    @property
    def spare(self) -> int:
        return max(1, self.free - len(self.step))

    @property
    def deviations(self) -> Array:
        """Each column's RMS residual."""
        return np.sqrt(self.squares * len(self.squares) / self.spare)

    @property
    def plain(self) -> bool:
        """Whether the residuals look like white noise of one size."""
        return max(self.inflation, self.unevenness) <= WHITE

    @property
    def dof(self) -> float:
        """The degrees of freedom of the covariance."""
        return float(self.spare if self.plain else max(1, min(self.spare, len(self.units) - 1)))

    @cached_property
    def covariance(self) -> Array:
        """The covariance of the parameters, by the sandwich formula.

        Its filling comes from the autoregression. Where the residuals are not plain noise, it is
        raised in each direction to the scatter among the units, which assumes no noise model.
        """
        whiten = _inverse(self.triangle[:-1, :-1])
        filtered = self.coloured @ whiten
        filling = filtered.T @ filtered * self.samples * len(self.squares) / self.spare
        # An integrator's error is systematic, so it does not average out over the readings.
        filling += self.rounding * self.free * np.eye(len(filling))
        if not self.plain:
            filling = _greater(filling, self._scatter(whiten))
        if self.least is not None:
            colour = np.linalg.inv(whiten)
            filling = _greater(filling, colour @ self.least @ colour.T)
        variances, axes = np.linalg.eigh(filling)
        root = whiten @ axes * np.sqrt(abs(variances))  # a square stays definite under rounding
        return root @ root.T

    def _scatter(self, whiten: Array) -> Array:
        """Bell and McCaffrey's clustered estimate, which allows for each unit's leverage."""
        scores = []
        for unit in self.units:
            slopes, residual = unit[:, :-1] @ whiten, unit @ np.r_[-self.step, 1]
            leverage, axes = np.linalg.eigh(slopes.T @ slopes)
            scores.append(
                axes @ (axes.T @ slopes.T @ residual / np.sqrt(1 - leverage.clip(0, 0.95)))
            )
        return np.array(scores).T @ np.array(scores)


def _coloured(slopes: Array, residuals: Array, length: int) -> Array:
    """Return F with FᵀF = slopesᵀ Σ slopes, for Σ the autoregression's covariance in time."""
    polynomial, deviation = autoregression(residuals, length)
    if len(polynomial) == 1 or not slopes.size:
        return deviation * triangle(slopes)
    from scipy.signal import lfilter  # slow to import, and not needed for white noise

    padded = np.vstack([slopes, np.zeros((min(_RESPONSE, 4 * len(slopes)), slopes.shape[1]))])
    return triangle(lfilter([deviation], polynomial, padded, axis=0))


def _inverse(upper: Array) -> Array:
    """W with WᵀRᵀRW = I. A direction that the data leave open gets a huge, finite spread."""
    sizes = np.linalg.norm(upper, axis=0)
    sizes[sizes < 1e-130] = 1.0
    _, singular, right = np.linalg.svd(upper / sizes)
    return right.T / singular.clip(min=1e-12) / sizes[:, None]


def _solution(upper: Array) -> Array:
    sizes = np.linalg.norm(upper[:, :-1], axis=0).clip(min=1e-100)
    return np.linalg.lstsq(upper[:, :-1] / sizes, upper[:, -1], rcond=1e-9)[0] / sizes


def _greater(first: Array, second: Array) -> Array:
    """The greater of two covariances along each of their common axes."""
    if not len(first):
        return first
    first = first + 1e-12 * np.trace(first) * np.eye(len(first))
    ratios, axes = linalg.eigh(second, first)
    back = first @ axes
    return (back * np.maximum(ratios, 1)) @ back.T
