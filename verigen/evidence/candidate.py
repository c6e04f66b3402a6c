"""A candidate V with its region, and what the errors in readings do to its values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize

from verigen.evidence.readings import Readings
from verigen.numerics import Array, Mask
from verigen.numerics.program import Program

_REACH = 3.0  # standard deviations over which V's slope is taken


@dataclass(frozen=True)
class Values:
    """V along a block of readings, each array with one row a sample.

    `slopes` (m, n) is V's squared sensitivity to the usual noise. `excess` is a further variance,
    `bias` the mean that noise adds to V, and `drift` a bound on errors that do not average out.
    `leverage` is the most that V moves, to first order, if each state's distance from the centre
    doubles. `inside` marks samples in the region, and `deep` those in it beyond doubt.
    """

    values: Array
    slopes: Array
    excess: Array
    bias: Array
    drift: Array
    leverage: Array
    inside: Mask
    deep: Mask


@dataclass(frozen=True)
class Candidate:
    """The function V, and the region {x in box: V(x) <= level}; either bound may be infinite."""

    program: Program
    box: Array
    level: float

    def __call__(self, points: Array) -> Array:
        return self.program(points)[:, 0]

    def contains(self, points: Array, values: Array | None = None) -> Mask:
        values = self(points) if values is None else values
        in_box = ((points >= self.box[:, 0]) & (points <= self.box[:, 1])).all(axis=1)
        return in_box & np.isfinite(values) & (values <= self.level)

    def least(self, start: Array, extent: Array) -> Array:
        """V's minimum near `start`; or `start` itself, if V falls without end around `extent`."""
        width = np.maximum(np.ptp(extent, axis=1), np.finfo(float).tiny)
        simplex = np.vstack([np.zeros(len(start)), 0.05 * np.eye(len(start))])
        options: Any = {"initial_simplex": simplex, "xatol": 1e-7, "fatol": np.inf}

        def height(offset: Array) -> float:
            return float(np.nan_to_num(self((start + offset * width)[None])[0], nan=np.inf))

        found = minimize(height, simplex[0], method="Nelder-Mead", options=options)
        return start + found.x * width if np.abs(found.x).max() < 3 else start

    def along(self, readings: Readings, centre: Array) -> Values:
        """Evaluate V, and carry the readings' errors into it."""
        x = readings.states
        values = self(x)
        variance = readings.gains**2 * readings.variances.max(axis=0) + readings.excess
        steps = _REACH * np.sqrt(variance) + readings.drift
        slopes, bends = self._secants(x, values, steps)
        drift = (slopes * readings.drift).sum(axis=1) + self._rounding(x, values)
        margin = (slopes * steps).sum(axis=1)
        inside = self.contains(x, values) & np.isfinite(margin)
        return Values(
            values,
            readings.coupling * (slopes * readings.gains) ** 2,
            readings.coupling * (slopes**2 * readings.excess).sum(axis=1),
            (bends * variance).sum(axis=1) / 2,
            drift,
            (slopes * np.abs(x - centre)).sum(axis=1),
            inside,
            inside & (values + margin <= self.level),
        )

    def _secants(self, x: Array, values: Array, steps: Array) -> tuple[Array, Array]:
        """V's steeper one-sided slope, and its second difference, in each state.

        A secant across the noise stays honest where a gradient would not: at V's minimum, where
        the gradient vanishes, and at a kink.
        """
        slopes, bends = np.empty_like(x), np.empty_like(x)
        for k, step in enumerate(steps.T):
            moved = np.array([x, x])
            moved[:, :, k] += np.array([step, -step])
            up, down = self.program(moved)[..., 0] - values
            slopes[:, k] = np.fmax(np.abs(up), np.abs(down)) / step
            bends[:, k] = np.nan_to_num((up + down) / step**2, posinf=0, neginf=0)
        return slopes, bends

    def _rounding(self, x: Array, values: Array) -> Array:
        """The error of V in floats, which is large where expanded terms cancel."""
        some = x[:: max(1, len(x) // 128)]
        some = some[self.contains(some)]
        nudged = some * (1 + np.finfo(float).eps * np.arange(4)[:, None, None])
        jitter = np.abs(np.diff(self.program(nudged)[..., 0], 2, axis=0))
        worst = np.max(jitter, initial=0.0, where=np.isfinite(jitter))
        return 2 * worst + 4 * np.finfo(float).eps * np.abs(values)
