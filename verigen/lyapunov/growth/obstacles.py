"""The points that keep a region {V ≤ 1} from being larger, remembered from one V to the next."""

from __future__ import annotations

from functools import partial

import numpy as np

from verigen.lyapunov.geometry.measure import reach
from verigen.lyapunov.growth.shells import Shells
from verigen.lyapunov.problem import Problem
from verigen.numerics import Array, Mask, sampling

FARTHEST = 1.2
"""The level up to which obstacles are sought."""

_ON_THE_LEVEL = 0.5  # of the searches; the others are within the region
_INNERMOST, _OUTERMOST = 1e-6, 0.8  # levels of those: a slow mode may fail close to the centre
_OTHER_LEVELS = np.array([1, 0.3, 0.6, 1.6, 3])  # times its own, which an inner search tries too
_SEARCHES = 48  # new ones at each step, and as many from known points
_SCREENED = 8  # rays are drawn for each one from which a search starts
_SAME_HILL, _SAME_POINT = 0.3, 0.03  # distances, relative to that from the centre
_STRETCHES = np.linspace(0, 1.1, 23)  # of a ray, at which a rise is looked for
_HALVINGS = 7  # of one such stretch, which leaves 0.04% of the ray
_TOWARDS_A_FACE, _FACE_STEPS = 0.3, 8  # of Newton's step for a quadratic V; others need damping
_NUDGED, _NUDGES, _NUDGE = 20, 8, 0.1  # the nearest exits, tries near each, and their spread
_SAMPLES = 2048  # of the box, at which islands are looked for
_RELEVANT, _ON_THE_RIM = 1.3, 1.05  # times the rim's distance, within which an exit is kept, counts


class Rises:
    """Rays from the centre, each with the level at which V' + `rate`·V was locally greatest."""

    def __init__(self, problem: Problem, rate: float, weights: int) -> None:
        self.problem, self.rate = problem, rate
        self.rays, self.levels = np.empty((0, len(problem.box))), np.empty(0)
        self._searches, self._most = _SEARCHES, max(300, 8 * weights)
        self._random = np.random.default_rng(0)

    def height(self, shells: Shells, points: Array, share: float = 1) -> Array:
        """Return V' + share·rate·V."""
        values, gradients = shells.function(points)
        return self.problem.lie_derivative(points, gradients) + share * self.rate * values

    def level(self, shells: Shells) -> float:
        """Search, and return the level below which V seems to fall at half of the rate."""
        rays, levels = self._starts(shells)
        rays = shells.climb(partial(self.height, shells), rays, levels) - shells.centre
        levels = self._worst_levels(shells, rays, levels)
        points = shells.along(rays, levels)
        found = shells.distinct(points, _SAME_POINT)
        rays = np.vstack([points[found] - shells.centre, self.rays])
        points, levels = self._ranked(shells, rays, np.r_[levels[found], self.levels])
        self.rays, self.levels = points[: self._most] - shells.centre, levels[: self._most]
        return self._first_rise(shells, self.rays[: 3 * self._searches])

    def _starts(self, shells: Shells) -> tuple[Array, Array]:
        """Return random rays, the worst of many more, and the worst of those that are known."""
        count, half = _SCREENED * self._searches, self._searches // 2
        rays = self._random.normal(size=(count, len(shells.axes))) @ shells.axes.T
        inner = _OUTERMOST * (_INNERMOST / _OUTERMOST) ** (self._random.random(count) ** 2)
        levels = np.where(self._random.random(count) < _ON_THE_LEVEL, 1, inner)
        worst, worst_levels = self._ranked(shells, rays, levels)
        known, known_levels = self._ranked(shells, self.rays, self.levels)
        apart = shells.distinct(known, _SAME_HILL)[: self._searches]
        points = np.vstack([shells.centre + rays[:half], worst[:half], known[apart]])
        return points - shells.centre, np.r_[
            levels[:half], worst_levels[:half], known_levels[apart]
        ]

    def _worst_levels(self, shells: Shells, rays: Array, levels: Array) -> Array:
        """Move each inner point along its ray, to where V falls the slowest."""
        tries = np.where(
            levels < 1, np.outer(_OTHER_LEVELS, levels).clip(_INNERMOST, _OUTERMOST), 1
        )
        points = shells.along(np.tile(rays, (len(tries), 1)), tries.ravel())
        worst = self._badness(shells, points, tries.ravel()).reshape(tries.shape).argmax(axis=0)
        return np.asarray(tries[worst, np.arange(len(levels))])

    def _badness(self, shells: Shells, points: Array, levels: Array) -> Array:
        heights = np.nan_to_num(self.height(shells, points) / levels, nan=np.inf)
        return np.where(self.problem.exempt(points), -np.inf, heights)

    def _ranked(self, shells: Shells, rays: Array, levels: Array) -> tuple[Array, Array]:
        """Return the rays' points and levels, the worst first."""
        if not len(rays):
            return rays, levels
        points = shells.along(rays, levels)
        order = np.argsort(-self._badness(shells, points, levels))
        return points[order], levels[order]

    def _first_rise(self, shells: Shells, rays: Array) -> float:
        def falls(stretches: Array) -> Mask:
            points = (shells.centre + stretches[..., None] * rays).reshape(-1, rays.shape[1])
            fine = (self.height(shells, points, 0.5) < 0) | self.problem.exempt(points)
            return np.asarray(fine.reshape(-1, len(rays)))

        fine = falls(_STRETCHES[1:, None])
        if fine.all():
            return FARTHEST
        first, rays = fine.argmin(axis=0)[~fine.all(axis=0)], rays[~fine.all(axis=0)]
        low, high = _STRETCHES[first], _STRETCHES[first + 1]
        for _ in range(_HALVINGS):
            fine = falls(middle := (low + high) / 2)[0]
            low, high = np.where(fine, middle, low), np.where(fine, high, middle)
        return min(FARTHEST, float(shells.function(shells.centre + high[:, None] * rays)[0].min()))


class Exits:
    """The `points` near the rim at which rays from the centre first meet a forbidden state."""

    def __init__(self, problem: Problem, weights: int) -> None:
        self.problem, self.points = problem, np.empty((0, count := len(problem.box)))
        hull = [problem.facets.normals] if problem.facets else []
        self._normals = np.vstack([np.eye(count), -np.eye(count), *hull])
        self._most, self._random = max(100, 2 * weights), np.random.default_rng(0)

    def level(self, shells: Shells) -> float:
        """Search, and return the level at which the region would meet one."""
        problem, centre = self.problem, shells.centre
        nearest = self.points[:_NUDGED] - centre
        random = self._random.normal(size=(_NUDGED * 2, len(centre))) @ shells.axes.T
        tips = shells.climb(self._share_of_the_box, np.vstack([nearest, random])) - centre
        nudged = np.repeat(nearest / shells.radii(nearest)[:, None], _NUDGES, axis=0)
        nudged += _NUDGE * self._random.normal(size=nudged.shape) @ shells.axes.T
        spread = sampling.directions(len(centre), 128) @ shells.axes.T
        rays = np.vstack([self._towards_faces(shells), tips, nudged, spread])
        rays *= reach(self._allowed, problem.box, centre, rays)[:, None]
        rays = np.vstack([rays, self.points - centre])
        rays = rays[shells.radii(rays) > 0]  # the centre may lie on a face
        rays = rays[problem.forbidden(centre + 1.001 * rays) & ~self._on_open_face(centre + rays)]
        ratios = _beyond_the_rim(shells, rays)
        order = np.argsort(ratios)[: (ratios < _RELEVANT).sum()]
        order = order[shells.distinct(centre + rays[order], _SAME_POINT)][: self._most]
        self.points = centre + rays[order]
        close = self.points[ratios[order] < _ON_THE_RIM]
        return min(FARTHEST, float(shells.function(close)[0].min(initial=np.inf)))

    def _share_of_the_box(self, points: Array) -> Array:
        """Return how much of the way from the centre to a face each point is."""
        problem = self.problem
        rooms = np.where(
            problem.open_faces, [-np.inf, np.inf], problem.box - problem.centre[:, None]
        )
        return np.asarray(((points - problem.centre)[:, :, None] / rooms).max(axis=(1, 2)))

    def _allowed(self, points: Array) -> Mask:
        return ~self.problem.forbidden(points.reshape(-1, points.shape[-1])).reshape(
            points.shape[:-1]
        )

    def _on_open_face(self, points: Array) -> Mask:
        problem = self.problem
        touching = abs(points[:, :, None] - problem.box) < 1e-4 * problem.scale[:, None]
        return np.asarray((touching & problem.open_faces).any(axis=(1, 2)))

    def _towards_faces(self, shells: Shells) -> Array:
        """Return rays to where the rim is parallel to each face of the box and of the hull."""
        normals, inverse = self._normals, shells.axes @ shells.axes.T
        rays = normals @ inverse
        for _ in range(_FACE_STEPS):
            rays = shells.along(rays) - shells.centre
            gradients = shells.function(shells.centre + rays)[1]
            sizes = (gradients * rays).sum(axis=1) / (normals * rays).sum(axis=1)
            rays = rays + _TOWARDS_A_FACE * (sizes[:, None] * normals - gradients) @ inverse
        return rays[np.isfinite(rays).all(axis=1)]


class Islands:
    """The `points` well beyond the rim at which V is low again. A convex V has none."""

    def __init__(self, problem: Problem, weights: int) -> None:
        inside, faces = sampling.in_box(problem.box, _SAMPLES), problem.on_boundary(_SAMPLES // 2)
        self._samples, self._most = np.vstack([inside, faces]), max(100, 2 * weights)
        self.points = self._samples[:0]

    def level(self, shells: Shells) -> float:
        """Search, and return the level below which the region seems to be in one piece."""
        low = self._samples[shells.function(self._samples)[0] < 2 * FARTHEST]
        points = np.vstack([low, self.points])
        points = points[shells.radii(points - shells.centre) > 0]
        points = points[_beyond_the_rim(shells, points - shells.centre) > _RELEVANT]
        points = points[np.argsort(shells.function(points)[0])][: 4 * self._most]
        self.points = points[shells.distinct(points, _SAME_POINT)][: self._most]
        return float(shells.function(self.points)[0].min(initial=FARTHEST**2) / FARTHEST)


def _beyond_the_rim(shells: Shells, rays: Array) -> Array:
    """Return each vector's length, as a multiple of the distance to the rim along it."""
    return shells.radii(rays) / shells.radii(shells.along(rays) - shells.centre)
