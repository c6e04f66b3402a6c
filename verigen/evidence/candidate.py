"""A candidate V with its region, and what the measurement errors do to its values."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from verigen.evidence.forcing import Forcing
from verigen.evidence.input_effect import InputEffect, input_effect
from verigen.evidence.measurements import Measurements
from verigen.evidence.noise.diffusion import Diffusion, RandomForces, diffusion_of
from verigen.numerics import Array, Mask
from verigen.numerics.deferred import optimize
from verigen.numerics.program import Program

_REACH = 3.0  # deviations over which V's slope is taken: they hold 99.7% of Gaussian noise
_FARTHEST = 3  # widths of the data's range; a search that ends farther off has found no minimum


@dataclass(frozen=True)
class LyapunovValues:
    """V along a block of measurements, each array with one row a sample.

    `slopes` (m, n) is V's squared sensitivity to the usual noise, and `bias` the mean that noise
    adds to V. `local_variance` and `systematic` are those of the measurements, carried into V.
    `calibration` is the most that V moves, to first order, for a unit error in each sensor's gain.
    `inside` marks samples in the region, and `deep` those in it by more than their error.
    If the runs were driven, `effect` is what the inputs did to V, and if they were shaken by random
    forces, `diffusion` is what those did.
    """

    values: Array
    slopes: Array
    local_variance: Array
    bias: Array
    systematic: Array
    calibration: Array
    inside: Mask
    deep: Mask
    effect: InputEffect | None = None
    diffusion: Diffusion | None = None


@dataclass(frozen=True)
class Candidate:
    """The function V, and the region {x in box: V(x) <= level}; either bound may be infinite.

    With a `forcing`, V is to fall in a closed loop, and the runs were made under other inputs.
    With random `forces`, it is to fall under the drift alone.
    """

    program: Program
    box: Array
    level: float
    forcing: Forcing | None = None
    forces: RandomForces | None = None

    def __call__(self, points: Array) -> Array:
        return self.program(points)[:, 0]

    def contains(self, points: Array, values: Array | None = None) -> Mask:
        values = self(points) if values is None else values
        in_box = ((points >= self.box[:, 0]) & (points <= self.box[:, 1])).all(axis=1)
        return in_box & np.isfinite(values) & (values <= self.level)

    def minimiser(self, start: Array, extent: Array) -> Array:
        """V's minimum near `start`; or `start` itself, if V falls without end around `extent`."""
        width = np.maximum(np.ptp(extent, axis=1), np.finfo(float).tiny)
        simplex = np.vstack([np.zeros(len(start)), 0.05 * np.eye(len(start))])
        options: Any = {"initial_simplex": simplex, "xatol": 1e-7, "fatol": np.inf}

        def height(offset: Array) -> float:
            return float(np.nan_to_num(self((start + offset * width)[None])[0], nan=np.inf))

        found = optimize.minimize(height, simplex[0], method="Nelder-Mead", options=options)
        return start + found.x * width if np.abs(found.x).max() < _FARTHEST else start

    def along(self, measured: Measurements, centre: Array, accuracy: float = 0.0) -> LyapunovValues:
        """Evaluate V, and carry the errors into it. `centre` (n,) is the equilibrium."""
        x = measured.states
        values = self(x)
        variance = measured.gains**2 * measured.variances.max(axis=0) + measured.local_variance
        steps = _REACH * np.sqrt(variance) + measured.systematic
        slopes, curvatures = self._secants(x, values, steps)
        systematic = (slopes * measured.systematic).sum(axis=1) + self._rounding(x, values)
        margin = (slopes * steps).sum(axis=1)
        inside = self.contains(x, values) & np.isfinite(margin)
        effect = None
        if self.forcing:
            gradient = self.program.derivatives()
            effect = input_effect(self.forcing, gradient, measured, steps, inside, accuracy)
        return LyapunovValues(
            values,
            measured.correlation_bound * (slopes * measured.gains) ** 2,
            measured.correlation_bound * (slopes**2 * measured.local_variance).sum(axis=1),
            (curvatures * variance).sum(axis=1) / 2,
            systematic,
            (slopes * np.abs(x - centre)).sum(axis=1),
            inside,
            inside & (values + margin <= self.level),
            effect,
            diffusion_of(self.forces, measured.times, slopes, curvatures) if self.forces else None,
        )

    def _secants(self, x: Array, values: Array, steps: Array) -> tuple[Array, Array]:
        """V's steeper one-sided slope, and its second difference, in each state.

        A secant across the noise stays honest where a gradient would not: at V's minimum, where
        the gradient vanishes, and at a kink.
        """
        slopes, curvatures = np.empty_like(x), np.empty_like(x)
        for k, step in enumerate(steps.T):
            moved = np.array([x, x])
            moved[:, :, k] += np.array([step, -step])
            up, down = self.program(moved)[..., 0] - values
            slopes[:, k] = np.fmax(np.abs(up), np.abs(down)) / step
            curvatures[:, k] = np.nan_to_num((up + down) / step**2, posinf=0, neginf=0)
        return slopes, curvatures

    def _rounding(self, x: Array, values: Array) -> Array:
        """The error of V in floats, which is large where expanded terms cancel."""
        some = x[:: max(1, len(x) // 128)]
        some = some[self.contains(some)]
        nudged = some * (1 + np.finfo(float).eps * np.arange(4)[:, None, None])
        jitter = np.abs(np.diff(self.program(nudged)[..., 0], 2, axis=0))
        worst = np.max(jitter, initial=0.0, where=np.isfinite(jitter))
        return 2 * worst + 4 * np.finfo(float).eps * np.abs(values)
