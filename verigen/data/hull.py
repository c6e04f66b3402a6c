"""The convex hull of recorded states, in any number of states."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from verigen.numerics import Array, Indices
from verigen.numerics.deferred import spatial

LISTED_STATES = 4  # up to this many states every facet is listed; in more there are too many
_DIRECTIONS = 1000  # in which the outermost points are sought; more cost time for a fuller hull
_FLAT = 1e-7  # a hull this much thinner than it is long has no inside
_BLOCK = 2048  # points at a time, which bounds the memory
_FACETS = 128  # at a time, after which the points that are decided drop out
_SEARCHES, _STEPS = 192, 150  # of the search for the nearest facets; more miss fewer, but slowly
_RESIDUAL = 1e-6  # of the whitened spread: a point this near is inside, to allow for round-off


def outermost(points: Array) -> Array:
    """Return a bounded number of the points, whose hull is nearly that of them all.

    Each is the farthest along an axis or a random direction, so that hull is never too large.
    """
    count, centred = points.shape[1], points - points.mean(axis=0)
    random = np.random.default_rng(0).normal(size=(count, _DIRECTIONS // 2))
    directions = np.c_[np.eye(count), _whitening(centred) @ random]
    chosen = [
        (heights.argmax(axis=1), heights.argmin(axis=1))
        for part in np.array_split(directions.T, 1 + len(points) // _BLOCK)
        for heights in [part @ centred.T]
    ]
    return points[np.unique(np.hstack(chosen))]


@dataclass(frozen=True, eq=False)
class Facets:
    """The half-spaces normals·(x − centre) < offsets, with a row of each for a facet."""

    centre: Array
    normals: Array
    offsets: Array

    def contains(self, points: Array) -> NDArray[np.bool_]:
        """Whether each of (points, states) is strictly inside every half-space."""
        moved, inside = points - self.centre, np.ones(len(points), bool)
        whitening, distances, order = self._nearest_first
        radii, doubtful = np.linalg.norm(moved @ whitening, axis=1), np.arange(len(points))
        for first in range(0, len(order), _FACETS):
            doubtful = doubtful[inside[doubtful] & ~(radii[doubtful] < distances[first])]
            if not len(doubtful):
                break
            chosen = order[first : first + _FACETS]
            for rows in np.array_split(doubtful, 1 + len(doubtful) // _BLOCK):
                inside[rows] = (moved[rows] @ self.normals[chosen].T < self.offsets[chosen]).all(1)
        return inside

    def exits(self, rays: Array) -> Array:
        """Return the points at which rays from the centre, which is inside, have just left."""
        rates = (rays @ self.normals.T / self.offsets).max(axis=1)
        return self.centre + (1 + 1e-9) * rays[rates > 0] / rates[rates > 0, None]

    @cached_property
    def _nearest_first(self) -> tuple[Array, Array, Indices]:
        """W, and the facets' rising distances |(x − centre)·W| with their order.

        A point needs no test against a facet that is farther from the centre than it is.
        """
        if not self.offsets.min() > 0:
            return np.eye(len(self.centre)), 0 * self.offsets, np.arange(len(self.offsets))
        poles = self.normals / self.offsets[:, None]
        whitening = np.linalg.qr(poles).R.T
        distances = 1 / np.linalg.norm(poles @ np.linalg.pinv(whitening.T), axis=1)
        return whitening, np.sort(distances), np.argsort(distances)


@dataclass(frozen=True, eq=False)
class Hull:
    """The convex hull of `points`, of shape (points, states).

    Noise carries the outermost samples past where the system went. So each facet is drawn in by
    `blur`, which holds the half-axes of an ellipsoid; but by no more than half way to the centre.
    """

    points: Array
    blur: Array | float = 0.0

    @cached_property
    def flat(self) -> bool:
        """Whether the points lie in a plane of fewer dimensions, so that there is no inside."""
        widths = np.ptp(self.points, axis=0)
        if not widths.all() or len(self.points) <= len(widths):
            return True
        sizes = np.linalg.svd((self.points - self.points.mean(axis=0)) / widths, compute_uv=False)
        return bool(sizes[-1] < _FLAT * sizes[0])

    def mirrored(self, centre: Array) -> Hull:
        """Return the hull of the points and of their mirror images through a centre."""
        return type(self)(np.vstack([self.points, 2 * centre - self.points]), self.blur)

    def facets(self, centre: Array) -> Facets:
        """Return every facet; or in many states, planes that touch the hull nearest to a centre."""
        moved = self.points - centre
        whitening = _whitening(moved - moved.mean(axis=0))
        if len(centre) == 1:
            normals = np.array([[-1.0], [1.0]])
        elif len(centre) <= LISTED_STATES:
            # Joggling gets Qhull past points that are nearly in one plane, as those of a run are.
            normals = spatial.ConvexHull(moved @ whitening, qhull_options="QJ").equations[:, :-1]
        else:
            normals = _nearest_normals(moved @ whitening)
        normals = normals @ whitening.T
        return Facets(centre, normals, self._reach(centre, normals))

    def nearest_boundary(self, centre: Array, form: Array) -> Array:
        """Return points of the boundary where (x − centre)ᵀ·form·(x − centre) is locally least."""
        root = np.linalg.cholesky(form)
        units = _nearest_normals((self.points - centre) @ root)
        return centre + self._reach(centre, units @ root.T)[:, None] * units @ np.linalg.inv(root)

    def _reach(self, centre: Array, normals: Array) -> Array:
        """Return the most that normal·(x − centre) reaches on the hull, for each normal."""
        reach = ((self.points - centre) @ normals.T).max(axis=0)
        return reach - np.minimum(np.linalg.norm(normals * self.blur, axis=1), abs(reach) / 2)

    def contains(self, points: Array) -> NDArray[np.bool_]:
        """Whether each of (points, states) lies in the whole hull. In many states this is slow."""
        if self.flat:
            return np.zeros(len(points), bool)
        middle = self.points.mean(axis=0)
        if len(middle) <= LISTED_STATES:
            return Hull(self.points).facets(middle).contains(points)
        from scipy.optimize import nnls  # slow to import, and seldom needed

        # A point is inside if it is a mean of the hull's points, with weights of at least 0.
        whitening = _whitening(self.points - middle)
        own = np.c_[(self.points - middle) @ whitening, np.ones(len(self.points))].T
        tested = (points - middle) @ whitening
        return np.array([nnls(own, np.append(x, 1))[1] < _RESIDUAL for x in tested], bool)


def _whitening(centred: Array) -> Array:
    """Return W such that centred·W has about unit spread in every direction that it spans."""
    units = abs(centred).max(axis=0)
    units[units == 0] = 1
    variances, axes = np.linalg.eigh((centred / units).T @ (centred / units) / len(centred))
    return axes / np.sqrt(variances.clip(min=_FLAT**2)) / units[:, None]


def _nearest_normals(points: Array) -> Array:
    """Return unit vectors along which the points reach least far from the origin, locally.

    The reach is the largest of many heights. It is smoothed, less and less, to slide down it.
    Finding the very least is NP-hard, so a nearer facet can be missed.
    """
    random = np.random.default_rng(0).normal(size=(_SEARCHES, points.shape[1]))
    # Where the points are long and thin, the near facets face the thin directions.
    normals = np.vstack([random[::2], random[1::2] @ _whitening(points).T])
    preconditioner = np.linalg.pinv(points.T @ points / len(points), hermitian=True)
    for stride in np.geomspace(0.5, 0.002, _STEPS):
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        heights = normals @ points.T
        reach, spread = heights.max(axis=1, keepdims=True), heights.std(axis=1, keepdims=True)
        weights = np.exp((heights - reach) / (stride * spread))
        slope = weights @ points / weights.sum(axis=1, keepdims=True)
        slope -= (slope * normals).sum(axis=1, keepdims=True) * normals
        normals -= stride * spread * slope @ preconditioner
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)
