"""Where a closed loop stays among the states and inputs that were recorded together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from verigen.certification.loops.loop import Loop
from verigen.data.hull import LISTED_STATES, Hull
from verigen.lyapunov.confinement import StarShaped
from verigen.numerics import Array, Mask, sampling

_SAME_LEVEL = 1e-3  # of an input's range: the lowest and the highest level count as inside
_RAYS = 256  # for each state but the first, along which the set is measured


@dataclass(frozen=True, eq=False)
class RecordedSet:
    """The x for which (x, law(x)) is in the convex hull of `joint`, whatever the disturbances.

    `joint` is (points, states + inputs). Where the hull's facets can be listed, they are drawn in
    by `blur`, which is how far noise carries a reading of each state.
    """

    loop: Loop
    joint: Array
    blur: Array

    @cached_property
    def hull(self) -> Hull:
        count = len(self.blur)
        levels, middle = self.joint[:, count:], self.joint[:, count:].mean(axis=0)
        wider = np.c_[self.joint[:, :count], levels + _SAME_LEVEL * (levels - middle)]
        return Hull(wider, np.pad(self.blur, (0, len(middle))))

    def contains(self, points: Array) -> Mask:
        """Whether each of (points, states) is in the set."""
        inside = np.full(len(points), not self.hull.flat)
        for inputs in self.loop.extreme_inputs(points):
            inside &= np.isfinite(inputs).all(axis=1)
            if inside.any():
                inside[inside] = self._in_hull(np.c_[points, inputs][inside])
        return inside

    def around(self, centre: Array) -> StarShaped:
        """Return the part of the set that is seen from a point inside it."""
        states, count = self.joint[:, : len(centre)], len(centre)
        # The rays follow the shape of the recordings, and are long enough to leave them.
        axes = np.linalg.qr(states - states.mean(axis=0), mode="r")
        reach = np.linalg.norm((states - centre) @ np.linalg.pinv(axes), axis=1).max()
        rays = 1.01 * reach * sampling.directions(count, _RAYS * min(count - 1, 3)) @ axes
        return StarShaped.of(self.contains, centre, rays, is_quick=self._is_listed)

    @property
    def _is_listed(self) -> bool:
        return self.joint.shape[1] <= LISTED_STATES

    @cached_property
    def _in_hull(self) -> Callable[[Array], Mask]:
        if self._is_listed:
            return self.hull.facets(self.hull.points.mean(axis=0)).contains
        return self.hull.contains
