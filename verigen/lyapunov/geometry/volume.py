"""The volume of a thin, tilted sublevel set, by counting points in a box that is tilted with it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from verigen.lyapunov.geometry.sublevel import Sublevel
from verigen.numerics import Array, Mask, sampling

_POINTS = 2**16  # which gives an ellipsoid's volume to about 0.5%
_RAYS = 512  # spread evenly over the ellipsoid, to find the set's width in each direction
_ROOM = 0.1  # of the known points' width, on each side, for the parts of the set that they miss
_ENOUGH, _TOO_FEW = 2000, 30  # points inside: for 1% in the volume; to show the set's shape at all


def tilted_volume(
    region: Sublevel, contains: Callable[[Array], Mask], known: Array
) -> float | None:
    """Return the volume of a set with these `known` points, or None if it is too thin to count."""
    rays = sampling.directions(len(region.box), _RAYS) @ np.linalg.cholesky(region.shape).T
    known = np.vstack([known, region.centre + region.along(rays)[:, None] * rays])
    volume, inside = _counted(contains, region.shape, known)
    if _TOO_FEW < len(inside) < _ENOUGH:  # the ellipsoid is a poor likeness, as of a flat V
        volume, inside = _counted(contains, np.cov(inside.T), np.vstack([known, inside]))
    return volume if len(inside) > _TOO_FEW else None


def _counted(contains: Callable[[Array], Mask], shape: Array, known: Array) -> tuple[float, Array]:
    """Return the volume and the points inside, from a box that fits an ellipsoid."""
    frame, middle = np.linalg.cholesky(shape), known.mean(axis=0)
    box = sampling.around(np.linalg.solve(frame, (known - middle).T).T, _ROOM)
    points = middle + sampling.in_box(box, _POINTS) @ frame.T
    inside = contains(points)
    return float(inside.mean() * np.ptp(box, axis=1).prod() * np.diag(frame).prod()), points[inside]
