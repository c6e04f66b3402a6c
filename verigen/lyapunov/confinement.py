"""Sets that a region must keep within, which a list of facets describes only roughly."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from verigen.data.hull import LISTED_STATES, Facets, Hull
from verigen.numerics import Array, Mask

Test = Callable[[Array], Mask]
"""Maps (points, states) to whether each is in a set."""

_MOST_FACETS = 256  # a search follows a ray towards each at every step
_STRIDES, _HALVINGS = 32, 12  # along a ray: to its first point outside, and then back to the edge
_SLOW_STRIDES, _SLOW_HALVINGS = 4, 6  # if each point takes a least-squares problem to test


@dataclass(frozen=True, eq=False)
class Sketched(Hull):
    """A hull that lists only some of its facets: in four states, a smooth path gives thousands.

    The level of V is brought within the others afterwards, as it is in more states.
    """

    def facets(self, centre: Array) -> Facets:
        every = super().facets(centre)
        if len(centre) < LISTED_STATES:
            return every
        kept = np.random.default_rng(0).permutation(len(every.offsets))[:_MOST_FACETS]
        return Facets(centre, every.normals[kept], every.offsets[kept])


@dataclass(frozen=True, eq=False)
class StarShaped(Sketched):
    """A set whose edge passes through `points`, of which this is the convex hull.

    Its facets also apply `test`, if there is one that is quick enough for a search.
    """

    test: Test | None = None

    @staticmethod
    def of(test: Test, centre: Array, rays: Array, is_quick: bool) -> StarShaped:
        """Follow (rays, states) from a centre in the set, each to where it first leaves."""
        strides, halvings = (_STRIDES, _HALVINGS) if is_quick else (_SLOW_STRIDES, _SLOW_HALVINGS)
        shares, going = np.zeros((len(rays), 1)), np.ones(len(rays), bool)
        for _ in range(strides):
            going[going] = test(centre + ((shares + 1 / strides) * rays)[going])
            shares[going] += 1 / strides
        for step in 0.5 ** np.arange(1, halvings + 1) / strides:
            shares[test(centre + (shares + step) * rays)] += step
        return StarShaped(centre + shares * rays, test=test if is_quick else None)

    def facets(self, centre: Array) -> Facets:
        convex = super().facets(centre)
        if self.test is None:
            return convex
        return _Tested(centre, convex.normals, convex.offsets, self.test)


@dataclass(frozen=True, eq=False)
class _Tested(Facets):
    test: Test

    def contains(self, points: Array) -> Mask:
        inside = super().contains(points)
        inside[inside] = self.test(points[inside])
        return inside
