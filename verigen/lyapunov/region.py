"""A sublevel set of V within a box, in floating point: for plots and estimates, not for proof."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from verigen.expressions import Node
from verigen.lyapunov.measure import Measure, measure
from verigen.numerics import Array
from verigen.numerics.program import Program
from verigen.numerics.symbolic import to_sympy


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

    @property
    def volume(self) -> float:
        """An estimate of the region's length, area or volume."""
        return self._measure.volume

    @property
    def extent(self) -> Array:
        """An estimate of the smallest box around the region, of shape (states, 2)."""
        return self._measure.extent

    @property
    def rim(self) -> Array:
        """The (points, states) of the boundary at which rays from the centre first leave it."""
        return self._measure.rim

    def __repr__(self) -> str:
        sides = (f"{s} from {a:.4g} to {b:.4g}" for s, (a, b) in zip(self.states, self.extent))
        return f"<Region of volume {self.volume:.4g}: {', '.join(sides)}>"
