"""The volume and extent of a set, from a test of membership."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from verigen.numerics import Array, Mask, sampling

Membership = Callable[[Array], Mask]

_COUNTED_STATES = 4  # in more, too few points of a box fall in the set for a count to be accurate
_ROOM, _LEAST_ROOM = 0.25, 0.05  # of the set's width, around it; with less, it may be cut off
_HALVINGS = 16  # of a ray's last stretch, which leaves about 2e-6 of the ray
_LONGEST_AXIS = 10  # times the longest ray, where the ellipsoid that fits best is unbounded


@dataclass(frozen=True, eq=False)
class Measure:
    volume: float
    extent: Array
    rim: Array


def measure(contains: Membership, box: Array, centre: Array) -> Measure:
    """Estimate the volume, (states, 2) extent and boundary points of a set around `centre`."""
    count = len(box)
    rim, volume = _cones(contains, box, centre)
    known = np.vstack([rim, centre])
    if count <= _COUNTED_STATES:
        tight = sampling.around(known, _ROOM, box)
        for _ in range(4):  # a set that curls reaches beyond its rays
            points = sampling.in_box(tight, 2**16)
            inside = contains(points)
            volume = float(inside.mean() * np.ptp(tight, axis=1).prod())
            known = np.vstack([known, points[inside]])
            needed = sampling.around(known, _LEAST_ROOM, box)
            if (needed[:, 0] >= tight[:, 0]).all() and (needed[:, 1] <= tight[:, 1]).all():
                break
            tight = sampling.around(known, _ROOM, box)
    return Measure(volume, sampling.around(known, 0, box), rim)


def reach(contains: Membership, box: Array, centre: Array, rays: Array) -> Array:
    """Return, for (rays, states) from `centre`, the multiple at which each leaves the set first."""
    room = np.where(rays < 0, centre - box[:, 0], box[:, 1] - centre)
    face = np.divide(room, abs(rays), out=np.full(rays.shape, np.inf), where=rays != 0).min(axis=1)
    shares = np.r_[0, np.geomspace(1e-9, 0.05, 7), np.linspace(0.1, 1, 10)]
    inside = contains(centre + (face[:, None] * shares[1:])[..., None] * rays[:, None])
    last = np.cumprod(inside, axis=1).sum(axis=1)
    near, far = face * shares[last], face * shares[np.minimum(last + 1, len(shares) - 1)]
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        holds = contains(centre + middle[:, None] * rays)
        near, far = np.where(holds, middle, near), np.where(holds, far, middle)
    return near


def _cones(contains: Membership, box: Array, centre: Array) -> tuple[Array, float]:
    """Return rim points and the volume within them, with rays stretched to the set's shape."""
    count = len(box)
    unit = sampling.directions(count, 512 if count <= _COUNTED_STATES else 4096)
    shape = np.diag(np.ptp(box, axis=1))
    radii = reach(contains, box, centre, unit @ shape)
    for _ in range(3 if count > _COUNTED_STATES and radii.all() else 0):
        shape = _ellipsoid(radii, unit) @ shape
        radii = reach(contains, box, centre, unit @ shape)
    rim = radii[:, None] * (unit @ shape)
    if count > _COUNTED_STATES:  # an ellipsoid's farthest points along the axes
        ends = np.vstack([shape.T @ shape, -shape.T @ shape])
        rim = np.vstack([rim, reach(contains, box, centre, ends)[:, None] * ends])
    ball = np.exp(sampling.log_ball_volume(count))
    return centre + rim, float(ball * abs(np.linalg.det(shape)) * np.mean(radii**count))


def _ellipsoid(radii: Array, unit: Array) -> Array:
    """Return the map of the unit sphere onto the ellipsoid that best fits these radii."""
    rim = radii[:, None] * unit
    rows, columns = np.triu_indices(rim.shape[1])
    form = np.zeros((rim.shape[1],) * 2)
    form[rows, columns] = np.linalg.lstsq(rim[:, rows] * rim[:, columns], np.ones(len(rim)))[0]
    values, vectors = np.linalg.eigh(form + form.T)
    return (vectors / np.sqrt(np.maximum(values / 2, _LONGEST_AXIS**-2 / radii.max() ** 2))).T
