"""The volume and extent of a set, from a test of membership."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from verigen.numerics import Array, sampling

Membership = Callable[[Array], NDArray[np.bool_]]


@dataclass(frozen=True, eq=False)
class Measure:
    volume: float
    extent: Array
    rim: Array


def measure(contains: Membership, box: Array, centre: Array) -> Measure:
    """Count points where that is accurate, in up to four states; else sum cones along rays."""
    count = len(box)
    rim, volume = _cones(contains, box, centre)
    known = np.vstack([rim, centre])
    if count <= 4:
        tight = sampling.around(known, 0.25, box)
        for _ in range(4):  # a set that curls reaches beyond its rays
            points = sampling.in_box(tight, 2**16)
            inside = contains(points)
            volume = float(inside.mean() * np.ptp(tight, axis=1).prod())
            known = np.vstack([known, points[inside]])
            needed = sampling.around(known, 0.05, box)
            if (needed[:, 0] >= tight[:, 0]).all() and (needed[:, 1] <= tight[:, 1]).all():
                break
            tight = sampling.around(known, 0.25, box)
    return Measure(volume, sampling.around(known, 0, box), rim)


def reach(contains: Membership, box: Array, centre: Array, rays: Array) -> Array:
    """Return the multiple of each ray at which it first leaves the set."""
    with np.errstate(divide="ignore"):
        wall = np.maximum((box[:, 0] - centre) / rays, (box[:, 1] - centre) / rays).min(axis=1)
    shares = np.r_[0, np.geomspace(1e-9, 0.05, 7), np.linspace(0.1, 1, 10)]
    inside = contains(centre + (wall[:, None] * shares[1:])[..., None] * rays[:, None])
    last = np.cumprod(inside, axis=1).sum(axis=1)
    near, far = wall * shares[last], wall * shares[np.minimum(last + 1, len(shares) - 1)]
    for _ in range(16):
        middle = (near + far) / 2
        holds = contains(centre + middle[:, None] * rays)
        near, far = np.where(holds, middle, near), np.where(holds, far, middle)
    return near


def _cones(contains: Membership, box: Array, centre: Array) -> tuple[Array, float]:
    """Return rim points and the volume within them, with rays stretched to the set's shape."""
    count = len(box)
    unit = sampling.directions(count, 512 if count <= 4 else 4096)
    shape = np.diag(np.ptp(box, axis=1))
    radii = reach(contains, box, centre, unit @ shape)
    for _ in range(3 if count > 4 and radii.all() else 0):
        shape = _ellipsoid(radii, unit) @ shape
        radii = reach(contains, box, centre, unit @ shape)
    rim = radii[:, None] * (unit @ shape)
    if count > 4:  # an ellipsoid's farthest points along the axes
        ends = np.vstack([shape.T @ shape, -shape.T @ shape])
        rim = np.vstack([rim, reach(contains, box, centre, ends)[:, None] * ends])
    ball = np.exp(count / 2 * np.log(np.pi) - gammaln(count / 2 + 1))
    return centre + rim, float(ball * abs(np.linalg.det(shape)) * np.mean(radii**count))


def _ellipsoid(radii: Array, unit: Array) -> Array:
    """Return the map of the unit sphere onto the ellipsoid that best fits these radii."""
    rim = radii[:, None] * unit
    rows, columns = np.triu_indices(rim.shape[1])
    form = np.zeros((rim.shape[1],) * 2)
    form[rows, columns] = np.linalg.lstsq(rim[:, rows] * rim[:, columns], np.ones(len(rim)))[0]
    values, vectors = np.linalg.eigh(form + form.T)
    # A set that is far from an ellipsoid can give a form that is not definite.
    return (vectors / np.sqrt(np.maximum(values / 2, 1e-2 / radii.max() ** 2))).T
