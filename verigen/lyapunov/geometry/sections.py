"""A sublevel set in the plane of two states: its slice, and its projection.

Each is given on a mesh that is stretched and tilted to fit it, so a thin set is drawn as finely as
a round one.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from verigen.lyapunov.geometry.descent import lowest
from verigen.lyapunov.geometry.sublevel import Sublevel
from verigen.numerics import Array, Indices

Nodes = Indices  # flat indices into a mesh

_COARSE, _FINE = 17, 65  # nodes a side; on the fine mesh an ellipse is right to 0.02% of its size
_FIRST_ROOM, _GROWTH, _MOST_GROWTHS = 1.3, 1.6, 12  # of the coarse mesh, until it holds the set
_SPARE_CELLS = 1.5  # coarse ones, around the nodes that are inside: the edge is within one
_FINE_GROWTH = 0.2  # of the fine mesh's side, where that cuts the set
_FAR_OUTSIDE = 10.0  # stands for the excess where V is undefined
_LEAST_FALL = 1e-4  # of V's height: a node that is lowered by less has found no other valley
_OFF_CENTRE = 0.02  # of the way to the boundary, since a plane of symmetry may be a ridge of V
_NEIGHBOURS = np.array([[0, 1], [0, -1], [1, 0], [-1, 0]])


@dataclass(frozen=True, eq=False)
class Section:
    """A plane set. It is where `excess`, given at (side, side, 2) `points`, is at most 0."""

    points: Array
    excess: Array


def slice_of(region: Sublevel, pair: Sequence[int]) -> Section:
    """Return where the set meets the plane through its centre."""
    axes, widths = list(pair), region.widths[list(pair)]
    ellipse = np.linalg.inv(region.form[np.ix_(axes, axes)]) * np.outer(widths, widths)

    def values(mesh: Array) -> Array:
        points = np.tile(region.centre.astype(float), (*mesh.shape[:2], 1))
        points[..., axes] = mesh
        return region.value(np.clip(points, *region.box.T))

    return _fitted(region, axes, ellipse, np.empty((0, 2)), values)


def projection_of(region: Sublevel, pair: Sequence[int], known: Array) -> Section:
    """Return the set's shadow: where some values of the other states give a point of the set.

    The (points, states) that are `known` to be in it help to find each of V's valleys.
    """
    axes = list(pair)
    values = partial(_least_values, region, axes, known)
    return _fitted(region, axes, region.shape[np.ix_(axes, axes)], known[:, axes], values)


@np.errstate(all="ignore")
def _fitted(
    region: Sublevel,
    axes: list[int],
    ellipse: Array,
    known: Array,
    values: Callable[[Array], Array],
) -> Section:
    """Find the set on a coarse mesh in the frame of an ellipse like it, and then refine."""
    frame, centre, box = np.linalg.cholesky(ellipse), region.centre[axes], region.box[axes]

    def section(low: Array, high: Array, side: int) -> tuple[Array, Section]:
        nodes = np.stack(np.meshgrid(*np.linspace(low, high, side).T, indexing="ij"), axis=-1)
        points = centre + nodes @ frame.T
        excess = np.fmin(region.gauge(values(points)) - 1, _FAR_OUTSIDE)
        beyond = np.maximum(box[:, 0] - points, points - box[:, 1]) / np.sqrt(np.diag(ellipse))
        beyond = beyond.max(axis=-1)
        # V was taken at the nearest point of the box, so outside it the two excesses add up.
        return nodes, Section(points, np.maximum(excess + np.maximum(beyond, 0), beyond))

    held = np.vstack([np.zeros(2), np.linalg.solve(frame, (known - centre).T).T])
    low = _FIRST_ROOM * np.minimum(held.min(axis=0), -1)
    high = _FIRST_ROOM * np.maximum(held.max(axis=0), 1)
    for _ in range(_MOST_GROWTHS):
        nodes, coarse = section(low, high, _COARSE)
        held, cell = np.vstack([held, nodes[coarse.excess <= 0]]), (high - low) / (_COARSE - 1)
        short_below, short_above = held.min(axis=0) <= low, held.max(axis=0) >= high
        if not (short_below | short_above).any():
            break
        low, high = low * _GROWTH**short_below, high * _GROWTH**short_above
    low, high = held.min(axis=0) - _SPARE_CELLS * cell, held.max(axis=0) + _SPARE_CELLS * cell
    for _ in range(_MOST_GROWTHS):  # a thin arm may have slipped between the coarse nodes
        fine = section(low, high, _FINE)[1]
        inside = fine.excess <= 0
        cut = np.array([[inside[k].any(), inside[:, k].any()] for k in (0, -1)])
        if not cut.any():
            break
        low, high = np.array([low, high]) + _FINE_GROWTH * (high - low) * cut * [[-1], [1]]
    return fine


def _least_values(region: Sublevel, axes: list[int], known: Array, mesh: Array) -> Array:
    """Return the least V over the other states at each node of a (side, side, 2) mesh."""
    side, targets = len(mesh), mesh.reshape(-1, 2)
    held = np.isin(np.arange(len(region.box)), axes)
    # How the ellipsoid's valley runs, for each unit that either of the held states moves.
    valley = np.linalg.solve(region.shape[np.ix_(axes, axes)], region.shape[axes])

    def descend(seeds: Array, nodes: Nodes) -> tuple[Array, Array]:
        starts = seeds + (np.clip(targets[nodes], *region.box[axes].T) - seeds[..., axes]) @ valley
        return lowest(region, starts, held)

    aside = _OFF_CENTRE * (known[len(known) // 3] - region.centre)
    points, values = descend(region.centre + aside, np.arange(len(targets)))
    nodes, seeds = _nearest_nodes(mesh, known[:, axes]), known
    fresh = np.flatnonzero(values <= region.level)
    # Each node in the shadow lends its minimum as a start to its neighbours outside, so a valley
    # that was found anywhere is followed to its end.
    for _ in range(4 * side):
        places = np.stack(np.divmod(fresh, side), axis=-1)[:, None] + _NEIGHBOURS
        nodes = np.r_[nodes, np.clip(places, 0, side - 1).reshape(-1, 2) @ [side, 1]]
        seeds = np.vstack([seeds, np.repeat(points[fresh], len(_NEIGHBOURS), axis=0)])
        nodes, first = np.unique(nodes, return_index=True)
        outside = values[nodes] > region.level
        nodes = nodes[outside]
        found, lower = descend(seeds[first[outside]], nodes)
        better = lower < values[nodes] - _LEAST_FALL * region.height
        points[nodes[better]], values[nodes[better]] = found[better], lower[better]
        if not len(fresh := nodes[better & (lower <= region.level)]):
            break
        nodes, seeds = nodes[:0], seeds[:0]
    return values.reshape(side, side)


def _nearest_nodes(mesh: Array, points: Array) -> Nodes:
    """Return the flat index of the node that is nearest to each of (points, 2)."""
    cell = np.array([mesh[1, 0], mesh[0, 1]]) - mesh[0, 0]
    places = np.rint(np.linalg.solve(cell.T, (points - mesh[0, 0]).T).T)
    return np.clip(places, 0, len(mesh) - 1).astype(int) @ [len(mesh), 1]
