"""A sublevel set as an optimiser sees it: V, its gradient, and an ellipsoid of about its shape."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from verigen.lyapunov.geometry.measure import reach
from verigen.numerics import Array, Mask

_DIFFERENCE_STEP = 1e-3  # of the reach along an axis: V is quadratic there, and rounding is small
_SHORTEST_AXIS = 1e-7  # of the longest; a thinner ellipsoid's matrix cannot be inverted in floats


@dataclass(frozen=True, eq=False)
class Sublevel:
    """The points of `box` where `value` is at most `level`. Points are of shape (..., states)."""

    value: Callable[[Array], Array]
    gradient: Callable[[Array], Array]
    level: float
    box: Array
    centre: Array

    @cached_property
    def height(self) -> float:
        """How far V rises from the centre to the boundary."""
        return float(self.level - self.value(self.centre))

    @property
    def has_interior(self) -> bool:
        """Whether the centre has room in the set. If not, `shape` and `gauge` mean nothing."""
        return 0 < self.height < np.inf and bool((np.ptp(self.intercepts, axis=1) > 0).all())

    def gauge(self, values: Array) -> Array:
        """Map V to a scale that is 1 on the boundary, and linear along rays if V is quadratic."""
        return np.sqrt(np.maximum(1 + (values - self.level) / self.height, 0))

    def along(self, rays: Array, box: Array | None = None) -> Array:
        """Return the multiple of each of (rays, states) from the centre that first leaves."""
        return reach(self._is_below, self.box if box is None else box, self.centre, rays)

    @cached_property
    def intercepts(self) -> Array:
        """The (states, 2) range of each state, with the others held at the centre."""
        axes, middle = np.eye(len(self.box)), self.centre[:, None]
        box = self.box
        for _ in range(2):  # a ray's accuracy is a share of its box, so the second box is close
            offsets = self.along(np.vstack([-axes, axes]), box).reshape(2, -1).T * [-1, 1]
            box = np.clip(middle + 2 * offsets, self.box[:, :1], self.box[:, 1:])
        return middle + offsets

    @cached_property
    def shape(self) -> Array:
        """The matrix S of an ellipsoid (x − centre)ᵀS⁻¹(x − centre) ≤ 1 that is like the set.

        Its axes are those of V's Hessian, and their lengths are measured, so it is exact for a
        quadratic V and still has the right size where the Hessian is singular.
        """
        units = np.diag(np.ptp(self.intercepts, axis=1) / 2)
        steps = _DIFFERENCE_STEP * units
        change = (self.gradient(self.centre + steps) - self.gradient(self.centre - steps)) @ units
        axes = np.linalg.eigh(np.nan_to_num(change + change.T))[1].T @ units
        # The centre may be at a corner of the box, so the lengths are measured in a wider one.
        wider = self.centre[:, None] + np.diff(self.box) * [-1, 1]
        lengths = (self.along(axes, wider) + self.along(-axes, wider)) / 2
        semi_axes = np.maximum(lengths, _SHORTEST_AXIS * lengths.max())[:, None] * axes
        return semi_axes.T @ semi_axes

    @cached_property
    def widths(self) -> Array:
        """The ellipsoid's half-width in each state, which serves as that state's unit."""
        return np.sqrt(np.diag(self.shape))

    @cached_property
    def form(self) -> Array:
        """S⁻¹, with the states in units of `widths`."""
        return np.linalg.inv(self.shape / np.outer(self.widths, self.widths)).astype(float)

    def _is_below(self, points: Array) -> Mask:
        return self.value(points) <= self.level
