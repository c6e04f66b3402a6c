"""How much of each column's rate, or acceleration, the columns explain.

Both sides of a regression are averaged under a smooth bump. By parts, the derivatives then fall on
the bump, so that noise is never differentiated.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import comb

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import Polynomial

from verigen.data.trajectories import Run
from verigen.numerics import Array
from verigen.numerics.monomials import exponents

_BUMP = Polynomial([1, 0, -1]) ** 4  # on [−1, 1]
_NARROWEST = 5  # samples on each side of a window's centre, which resolve the bump's curvature
_MOVED = 0.5  # of a column's variance: its mean square change over half a window
_MOST_WINDOWS, _MOST_FEATURES = 1500, 60  # bound the work
_WINDOWS_PER_FEATURE = 6  # fewer would let features fit by chance


@dataclass(frozen=True)
class Windows:
    """`samples` (windows, columns, width) of standardised columns, whose noise is `noise`."""

    samples: Array
    noise: Array
    _known: dict[tuple[int, ...], Array] = field(default_factory=dict)

    @staticmethod
    def of(runs: Sequence[Run], noise: Array) -> Windows | None:
        """Return None if the runs are too short for a regression."""
        even = [_evenly(run) for run in runs]
        whole = np.concatenate(even)
        spread = whole.std(axis=0).clip(min=1e-300)
        even = [(values - whole.mean(axis=0)) / spread for values in even]
        half = _half_width(max(even, key=len), noise / spread)
        stride = max(half // 3, len(whole) // _MOST_WINDOWS)
        long = [values for values in even if len(values) > 2 * half]
        parts = [sliding_window_view(values, 2 * half + 1, axis=0)[::stride] for values in long]
        if sum(map(len, parts)) < _WINDOWS_PER_FEATURE * (1 + 2 * len(noise)):
            return None
        return Windows(np.concatenate(parts), noise / spread)

    @property
    def is_narrow(self) -> bool:
        """Whether the motion is so quick that a window would be narrower if it could."""
        return self.samples.shape[2] == 2 * _NARROWEST + 1

    def unexplained(
        self, column: int, order: int, states: Sequence[int], inputs: Sequence[int]
    ) -> float:
        """The share of a derivative's variance, beyond noise, that polynomials of columns leave.

        An acceleration may depend on the rates of the `states` as well.
        """
        if (causes := (*states, *inputs)) not in self._known:
            self._known[causes] = self._polynomials(list(causes))
        features = self._known[causes]
        if order == 2:
            features = np.c_[features, self.samples[:, list(states)] @ self._kernel(1)]
        return self._left(column, order, features)

    def speed(self, column: int) -> float:
        """A column's RMS rate, in its own standard deviations and in no fixed unit of time."""
        return float(np.sqrt(np.mean((self.samples[:, column] @ self._kernel(1)) ** 2)))

    def off_the_rate(self, position: int, rate: int) -> float:
        """The share of one column's rate that a multiple of another leaves."""
        means = self.samples[:, rate] @ self._kernel(0)
        return self._left(position, 1, np.c_[np.ones(len(means)), means])

    def _left(self, column: int, order: int, features: Array) -> float:
        kernel = self._kernel(order)
        target, noise = self.samples[:, column] @ kernel, self.noise[column] ** 2 * kernel @ kernel
        residuals = target - features @ np.linalg.lstsq(features, target)[0]
        left = residuals @ residuals / max(1, len(target) - features.shape[1])
        signal = target.var() - noise
        return float(max(0.0, left - noise) / signal) if signal > noise else 1.0

    def _polynomials(self, causes: Sequence[int]) -> Array:
        most = min(_MOST_FEATURES, len(self.samples) / _WINDOWS_PER_FEATURE)
        degree = next((d for d in (3, 2) if comb(len(causes) + d, d) <= most), 1)
        x, kernel = self.samples[:, causes], self._kernel(0)

        def mean(powers: tuple[int, ...]) -> Array:
            product = np.ones_like(self.samples[:, 0])
            for k in np.repeat(np.arange(len(causes)), powers):
                product *= x[:, k]
            return product @ kernel

        return np.column_stack([mean(powers) for powers in exponents(len(causes), degree)])

    def _kernel(self, order: int) -> Array:
        kernel = _BUMP.deriv(order)(np.linspace(-1, 1, self.samples.shape[2]))
        return np.asarray(kernel - kernel.mean() * bool(order))


def _evenly(run: Run) -> Array:
    times = np.linspace(run.times[0], run.times[-1], len(run))
    return np.column_stack([np.interp(times, run.times, column) for column in run.values.T])


def _half_width(values: Array, noise: Array) -> int:
    """The lag over which the quickest column moves by a good part of its spread."""
    half = _NARROWEST
    while 16 * half < len(values):
        changes = np.mean((values[half:] - values[:-half]) ** 2, axis=0) - 2 * noise**2
        if np.max(changes / values.var(axis=0).clip(min=1e-300)) > _MOVED:
            break
        half = round(1.4 * half)
    return half
