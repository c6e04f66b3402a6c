"""A sublevel set of V within a box, in floating point: for plots and estimates, not for proof."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from verigen.expressions import Node
from verigen.lyapunov.geometry.extremes import extremes
from verigen.lyapunov.geometry.measure import Measure, measure
from verigen.lyapunov.geometry.sections import Section, projection_of, slice_of
from verigen.lyapunov.geometry.sublevel import Sublevel
from verigen.lyapunov.geometry.volume import tilted_volume
from verigen.numerics import Array
from verigen.numerics.program import Program
from verigen.numerics.symbolic import to_sympy

_EXTENT_BY_SAMPLES = 2  # states; in more, samples miss a thin region's tips, which are optimised
_RECOUNTED_STATES = 3, 4  # in more, `measure` itself follows the region's shape
_THIN = 0.05  # of the box around it: in a region that fills less, too few points are counted


@dataclass(frozen=True, eq=False)
class Region:
    """The points of `box` where V is at most `level`. It surrounds `centre`."""

    states: tuple[str, ...]
    lyapunov: Node
    level: float
    box: Array
    centre: Array

    @cached_property
    def expression(self) -> sp.Expr:
        """V, as a SymPy expression with exact numbers."""
        return to_sympy(self.lyapunov)

    @cached_property
    def _program(self) -> Program:
        return Program.of([self.lyapunov], self.states)

    @cached_property
    def _slopes(self) -> Program:
        return self._program.derivatives()

    def value(self, points: ArrayLike) -> Array:
        """Map points of shape (..., states) to V, of shape (...)."""
        return self._program(points)[..., 0]

    def gradient(self, points: ArrayLike) -> Array:
        """Map points of shape (..., states) to ∇V, of the same shape."""
        return self._slopes(points)

    def contains(self, points: ArrayLike) -> NDArray[np.bool_]:
        """Map points of shape (..., states) to whether each is in the region."""
        x = np.asarray(points, float)
        low = self.value(x) <= self.level
        return low & ((x >= self.box[:, 0]) & (x <= self.box[:, 1])).all(axis=-1)

    @cached_property
    def _measure(self) -> Measure:
        return measure(self.contains, self.box, self.centre)

    @cached_property
    def volume(self) -> float:
        """An estimate of the region's length, area or volume."""
        found = self._measure
        is_thin = found.volume < _THIN * np.ptp(found.extent, axis=1).prod()
        if is_thin and len(self.states) in _RECOUNTED_STATES and self._sublevel.has_interior:
            return tilted_volume(self._sublevel, self.contains, self._outermost) or found.volume
        return found.volume

    @cached_property
    def _sublevel(self) -> Sublevel:
        return Sublevel(self.value, self.gradient, self.level, self.box, self.centre)

    @cached_property
    def _outermost(self) -> Array:
        """The rim, and the points at which each state is least and greatest."""
        return np.vstack([extremes(self._sublevel, self.rim), self.rim])

    @property
    def extent(self) -> Array:
        """An estimate of the smallest box around the region, of shape (states, 2)."""
        sampled = self._measure.extent
        if len(self.states) <= _EXTENT_BY_SAMPLES or not self._sublevel.has_interior:
            return sampled
        points = np.vstack([self._outermost, sampled.T])
        return np.c_[points.min(axis=0), points.max(axis=0)]

    @property
    def reach(self) -> Array:
        """An estimate of each state's range with the others at the centre, of shape (states, 2)."""
        return self._sublevel.intercepts

    def slice(self, pair: Sequence[int]) -> Section | None:
        """Return the region in the plane of two states through its centre; None if it is empty."""
        return slice_of(self._sublevel, pair) if self._sublevel.has_interior else None

    def projection(self, pair: Sequence[int]) -> Section | None:
        """Return the region's shadow on the plane of two states; None if it is empty."""
        if not self._sublevel.has_interior:
            return None
        return projection_of(self._sublevel, pair, self._outermost)

    @property
    def rim(self) -> Array:
        """The (points, states) of the boundary at which rays from the centre first leave it."""
        return self._measure.rim

    def __repr__(self) -> str:
        sides = (f"{s} from {a:.4g} to {b:.4g}" for s, (a, b) in zip(self.states, self.extent))
        return f"<Region of volume {self.volume:.4g}: {', '.join(sides)}>"
