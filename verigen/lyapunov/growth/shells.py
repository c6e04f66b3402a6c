"""Level sets around the centre, and the points on them where some other function is greatest."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from verigen.lyapunov.problem import Candidate
from verigen.numerics import Array, Indices, sampling

Scalar = Callable[[Array], Array]
"""Maps (points, states) to (points,)."""

_RAYS_EACH, _REFITS = 32, 3  # for each state, along which the ellipsoid is fitted to the rim
_LIKE_THE_ELLIPSOID = 0.1  # of a radius
_NUDGE = 1e-5  # of a state's size, across which the curvature at the centre is taken
_LEAST_ORDER = 0.3  # at which a function is taken to grow along a ray, where it levels off
_DIFFERENCE = 2e-3  # of a point's distance from the centre; second differences need a wide step
_STEPS = 8  # of Newton's method, in one climb
_LONGEST = 0.5  # of that distance, for one of Newton's steps
_LENGTHS = np.array([1, 0.4, 0.1, 0.02])  # of a step, which are tried at once
_OFF_LEVEL = 0.02  # of a level; a step that cannot be brought back this near to it is dropped
_SETTLED = 0.01  # of a level set's radius: after so short a step, a point climbs no further
# Multiples of the distance at which a quadratic would meet a level, at which a ray is tried
_RADII = np.r_[0.01, 0.05, np.geomspace(0.2, 4, 14)]


@dataclass(frozen=True, eq=False)
class Shells:
    """The level sets of a `function` that is 0 at the `centre`, and rises along each ray from it.

    Its set at level 1 is roughly the ellipsoid centre + axes·u, for |u| = 1. It is for a V that is
    being fitted, and must be quick. `geometry.Sublevel` measures a finished region instead: that
    may be cut by its box or flat at its centre, so it bisects where this takes Newton's steps.
    """

    function: Candidate
    centre: Array
    axes: Array

    @staticmethod
    def of(function: Candidate, centre: Array, scale: Array) -> Shells | None:
        """Return None unless the function is bowl-shaped. `scale` is each state's typical size."""
        steps = _NUDGE * np.diag(scale)
        form = (function(centre + steps)[1] - function(centre - steps)[1]) * scale / (4 * _NUDGE)
        values, vectors = np.linalg.eigh(np.nan_to_num(form + form.T) / 2)
        if not values[0] > 0:
            return None
        shells = Shells(function, centre, scale[:, None] * vectors / np.sqrt(values))
        unit = sampling.directions(len(centre), _RAYS_EACH * len(centre))
        for _ in range(_REFITS):  # far from the centre, V may be nothing like its quadratic part
            rim = shells.along(unit @ shells.axes.T) - centre
            radii = shells.radii(rim)
            if not np.isfinite(radii).all() or abs(np.log(radii)).max() < _LIKE_THE_ELLIPSOID:
                break
            u = radii[:, None] * unit
            values, vectors = np.linalg.eigh(u.T @ u * len(centre) / len(u))
            shells = Shells(function, centre, shells.axes @ (vectors * np.sqrt(values)) @ vectors.T)
        return shells

    def radii(self, rays: Array) -> Array:
        """Return the lengths of vectors, (rays, states), in units of the ellipsoid."""
        return np.asarray(np.linalg.norm(np.linalg.solve(self.axes, rays.T), axis=0))

    def orders(self, points: Array) -> Array:
        """Return the power of the distance that the function grows like, at each point."""
        values, gradients = self.function(points)
        orders = np.einsum("ps,ps->p", gradients, points - self.centre) / values
        return np.asarray(orders.clip(min=_LEAST_ORDER))

    def distinct(self, points: Array, distance: float) -> Indices:
        """Return the places of the points that are not this near to an earlier one, relatively."""
        u = np.linalg.solve(self.axes, (points - self.centre).T).T
        squares = (u**2).sum(axis=1)
        near = squares[:, None] + squares - 2 * u @ u.T < distance**2 * squares[:, None]
        return np.flatnonzero(~np.tril(near, -1).any(axis=1))

    def along(self, rays: Array, levels: Array | float = 1.0) -> Array:
        """Return the first point at its level on each ray from the centre, (rays, states)."""
        rays = rays * (np.sqrt(levels) / self.radii(rays))[:, None]
        values = self._values(self.centre + _RADII[:, None, None] * rays)
        passed = ~(values < levels)
        first = np.where(passed.any(axis=0), passed.argmax(axis=0), len(_RADII) - 1)
        return self.onto(self.centre + 0.9 * _RADII[first, None] * rays, levels, 4)

    def onto(self, points: Array, levels: Array | float, steps: int = 2) -> Array:
        """Move points that are near their levels onto them, along their rays."""
        for _ in range(steps):
            values, gradients = self.function(points)
            order = np.einsum("ps,ps->p", gradients, points - self.centre) / values
            stretch = np.nan_to_num(
                (levels / values) ** (1 / order.clip(min=_LEAST_ORDER)), nan=0.7
            )
            points = self.centre + (points - self.centre) * stretch.clip(0.5, 1.25)[:, None]
        return points

    def climb(self, height: Scalar, rays: Array, levels: Array | float = 1.0) -> Array:
        """Start on each ray, and move along the level set towards a local maximum of `height`."""
        points, levels = self.along(rays, levels), np.broadcast_to(levels, len(rays))
        going = rows = np.arange(len(points))
        best = np.nan_to_num(height(points), nan=np.inf)
        for _ in range(_STEPS):
            start = points[going]
            tries = start + _LENGTHS[:, None, None] * self._newton(height, start)
            wanted = np.tile(levels[going], len(_LENGTHS))
            tries = self.onto(tries.reshape(len(wanted), -1), wanted)
            missed = abs(self.function(tries)[0] / wanted - 1) > _OFF_LEVEL
            heights = np.where(missed, -np.inf, np.nan_to_num(height(tries), nan=-np.inf))
            chosen = (
                heights.reshape(len(_LENGTHS), -1).argmax(axis=0) * len(going) + rows[: len(going)]
            )
            better = heights[chosen] > best[going]
            moved = self.radii(tries[chosen] - start)
            points[going[better]] = tries[chosen[better]]
            best[going[better]] = heights[chosen[better]]
            if not len(going := going[better & (moved > _SETTLED * np.sqrt(levels[going]))]):
                break
        return points

    def _values(self, points: Array) -> Array:
        return self.function(points.reshape(-1, len(self.centre)))[0].reshape(points.shape[:-1])

    def _newton(self, height: Scalar, points: Array) -> Array:
        """Return Newton's step on the Lagrangian within the tangent plane, made to go uphill."""
        count = points.shape[1]
        u = np.linalg.solve(self.axes, (points - self.centre).T).T
        sizes = np.linalg.norm(u, axis=1)
        nearby = points + _DIFFERENCE * sizes[:, None] * (_stencil(count) @ self.axes.T)[:, None]
        heights = np.nan_to_num(height(nearby.reshape(-1, count)), posinf=0, neginf=0)
        slopes, bends = _derivatives(heights.reshape(-1, len(points)), count)
        gradients = self.function(nearby[: 1 + count].reshape(-1, count))[1] @ self.axes
        gradients = gradients.reshape(1 + count, -1, count) * (_DIFFERENCE * sizes)[:, None]
        normals, curving = gradients[0], (gradients[1:] - gradients[0]).transpose(1, 0, 2)
        multipliers = (slopes * u).sum(axis=1) / (normals * u).sum(axis=1)
        bends = bends - multipliers[:, None, None] * (curving + curving.transpose(0, 2, 1)) / 2
        # A step is followed by a move along the ray, so take the tangents that such a move gives.
        normals = normals / (normals * u).sum(axis=1, keepdims=True)
        tangents = np.nan_to_num(np.eye(count) - u[:, :, None] * normals[:, None])
        slopes = np.nan_to_num(np.einsum("ps,pst->pt", slopes, tangents))
        values, vectors = np.linalg.eigh(
            np.nan_to_num(tangents.transpose(0, 2, 1) @ bends @ tangents)
        )
        parts = np.einsum("ps,pst->pt", slopes, vectors) * _DIFFERENCE
        flattest = 1e-9 * abs(values).max(axis=1, keepdims=True) + 1e-300
        parts /= np.maximum(abs(values) + abs(parts) / _LONGEST, flattest)
        steps = np.einsum("pij,pjk,pk->pi", tangents, vectors, parts)
        return np.asarray(sizes[:, None] * steps @ self.axes.T)


def scaled_to(function: Candidate, centre: Array, level: float) -> Candidate:
    """Return a function, shifted and scaled so that it is 0 at the centre and 1 at a level."""
    base = function(centre[None])[0][0]

    def scaled(points: Array) -> tuple[Array, Array]:
        values, gradients = function(points)
        return (values - base) / (level - base), gradients / (level - base)

    return scaled


@cache
def _stencil(count: int) -> Array:
    """The point itself, a step each way along each axis, and one along each pair of axes."""
    unit, (rows, columns) = np.eye(count), np.triu_indices(count, 1)
    return np.vstack([np.zeros(count), unit, -unit, unit[rows] + unit[columns]])


def _derivatives(values: Array, count: int) -> tuple[Array, Array]:
    """Map values on the stencil, (stencil, points), to slopes and Hessians in units of its step."""
    middle, ahead, behind, pairs = np.split(values, [1, 1 + count, 1 + 2 * count])
    rows, columns = np.triu_indices(count, 1)
    bends = np.zeros((count, count, values.shape[1]))
    bends[rows, columns] = bends[columns, rows] = pairs - ahead[rows] - ahead[columns] + middle
    bends[range(count), range(count)] = ahead + behind - 2 * middle
    return (ahead - behind).T / 2, bends.transpose(2, 0, 1)
