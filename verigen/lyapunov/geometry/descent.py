"""Minimising V over some of the states, within the box, from many starts at once.

It is a quasi-Newton method (BFGS) with an active set for the faces. Its first Hessian is that of
the set's own ellipsoid, so a quadratic V takes one step however thin and tilted the set is.
"""

from __future__ import annotations

import numpy as np

from verigen.lyapunov.geometry.sublevel import Sublevel
from verigen.numerics import Array, Mask

_MOST_STEPS = 60  # each face that is met takes one, and BFGS about two for each state
_LEAST_GAIN = 1e-7  # of V's height: far less than a picture or four printed digits can show
_ON_A_FACE = 1e-7  # of the set's width
_SHORTENINGS, _SHORTER = 10, 0.25  # of a step that does not lower V, down to a millionth of it
_LEAST_CURVATURE = 1e-3  # of what the Hessian predicts; an update on less makes it near singular


@np.errstate(all="ignore")  # outside its domain V is simply not a number
def lowest(region: Sublevel, starts: Array, held: Mask) -> tuple[Array, Array]:
    """Return a local minimum from each of (points, states), and V there, or else infinity.

    `held` marks the states that keep their values, for each start or for all alike.
    """
    points = np.clip(starts, *region.box.T)
    held, values = np.broadcast_to(held, points.shape), region.value(points)
    rows = np.flatnonzero(np.isfinite(values))
    slopes = _slopes(region, points[rows])
    hessians = np.tile(2 * region.form, (len(rows), 1, 1))
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        steps = _newton_steps(region, points[rows], slopes, hessians, held[rows])
        gains = -(slopes * steps).sum(axis=1)
        going = gains > _LEAST_GAIN * np.maximum(1, region.gauge(values[rows]) ** 2)
        rows, slopes, hessians, steps = (a[going] for a in (rows, slopes, hessians, steps))
        before = points[rows]
        points[rows], values[rows] = _line_search(region, before, values[rows], steps)
        moves = (points[rows] - before) / region.widths
        going = moves.any(axis=1)
        rows, earlier, hessians, moves = (a[going] for a in (rows, slopes, hessians, moves))
        slopes = _slopes(region, points[rows])
        hessians = _updated(hessians, moves, slopes - earlier)
    return points, np.where(np.isfinite(values), values, np.inf)


def _slopes(region: Sublevel, points: Array) -> Array:
    """Return ∇V in units of V's height and the set's widths, as steps and Hessians are too."""
    return region.gradient(points) * region.widths / region.height


def _newton_steps(
    region: Sublevel, points: Array, slopes: Array, hessians: Array, held: Mask
) -> Array:
    """Return steps in the free states, of which none crosses a face that its point is on."""
    at_low = points <= region.box[:, 0] + _ON_A_FACE * region.widths
    at_high = points >= region.box[:, 1] - _ON_A_FACE * region.widths
    free = ~(held | (at_low & (slopes > 0)) | (at_high & (slopes < 0)))
    steps, rows = np.zeros_like(points), np.arange(len(points))
    while len(rows):
        both = free[rows, :, None] & free[rows, None, :]
        matrices = np.where(both, hessians[rows], np.eye(points.shape[1]))
        steps[rows] = -np.linalg.solve(matrices, (slopes * free)[rows, :, None])[..., 0]
        crossing = free & ((at_low & (steps < 0)) | (at_high & (steps > 0)))
        free, rows = free & ~crossing, np.flatnonzero(crossing.any(axis=1))
    return steps * free


def _line_search(
    region: Sublevel, points: Array, values: Array, steps: Array
) -> tuple[Array, Array]:
    """Go along each step as far as the box allows and V is lower, or else stay."""
    points, values, steps = points.copy(), values.copy(), steps * region.widths
    room = np.where(steps < 0, region.box[:, 0], region.box[:, 1]) - points
    steps *= np.where(steps != 0, room / steps, 1).min(axis=1, initial=1)[:, None]
    rows = np.arange(len(points))
    for attempt in range(_SHORTENINGS):
        if not len(rows):
            break
        tried = np.clip(points[rows] + _SHORTER**attempt * steps[rows], *region.box.T)
        lower = (found := region.value(tried)) < values[rows]
        points[rows[lower]], values[rows[lower]] = tried[lower], found[lower]
        rows = rows[~lower]
    return points, values


def _updated(hessians: Array, moves: Array, changes: Array) -> Array:
    """Return the BFGS updates, leaving out those where V is not convex along the move."""
    predicted = np.einsum("pij,pj->pi", hessians, moves)
    expected, seen = ((each * moves).sum(axis=1)[:, None, None] for each in (predicted, changes))
    added = changes[:, :, None] * changes[:, None, :] / seen
    removed = predicted[:, :, None] * predicted[:, None, :] / expected
    usable = (seen > _LEAST_CURVATURE * expected) & (expected > 0) & np.isfinite(seen)
    return np.where(usable, hessians + added - removed, hessians)
