"""How much of a region the recordings visited, and where another run would add most."""

from dataclasses import dataclass

import numpy as np

from verigen.evidence.candidate import Candidate
from verigen.numerics import Array
from verigen.numerics.deferred import spatial

NEAR = 0.05  # of the region's width, within which a sample visits a point; less asks for more runs
_PROBES = 2000  # points of the region, which give its visited share to about 1%
_FEWEST_PROBES = 200  # uniform ones; fewer would give it to worse than about 3.5%
_DRAWS = 20_000  # in a box, which give enough probes if the region fills a tenth of it
_STARTS = 3  # suggested at once, to keep the advice short


@dataclass(frozen=True)
class Coverage:
    """The visited `share` of a region, its `width` in each state, and its emptiest places."""

    share: float
    width: Array
    starts: Array


def measure_coverage(candidate: Candidate, box: Array, centre: Array, visited: Array) -> Coverage:
    """Compare the samples `visited` (m, n) with points spread over the region in `box` (n, 2)."""
    probes = _sample_region(candidate, box, centre)
    if len(probes) < 2:
        return Coverage(0.0, _widths(box.T), np.empty((0, len(box))))
    width = _widths(np.vstack([probes, visited]))
    if len(visited):
        distances = np.asarray(spatial.KDTree(visited / width).query(probes / width, p=np.inf)[0])
    else:
        distances = 1 + np.abs((probes - centre) / width).max(axis=1)
    share = float(np.mean(distances <= NEAR))
    starts: list[Array] = []
    while len(starts) < _STARTS and distances.max() > NEAR:
        starts.append(probes[np.argmax(distances)])
        distances = np.minimum(distances, np.abs((probes - starts[-1]) / width).max(axis=1))
    return Coverage(share, width, np.reshape(starts, (-1, len(box))))


def _sample_region(candidate: Candidate, box: Array, centre: Array) -> Array:
    """Points of the region: uniform in it, unless it fills too little of any box around it."""
    random = np.random.default_rng(0)
    points = random.uniform(box[:, 0], box[:, 1], (_DRAWS, len(box)))
    if len(inside := points[candidate.contains(points)]) >= _PROBES:
        return inside[:_PROBES]
    drawn = _shrink_into(candidate, points[:_PROBES], centre)
    if len(known := np.vstack([inside, drawn])) < 2:
        return known
    margin = 0.05 * _widths(known)
    low = np.maximum(known.min(axis=0) - margin, box[:, 0])
    high = np.minimum(known.max(axis=0) + margin, box[:, 1])
    points = random.uniform(low, np.maximum(low, high), (_DRAWS, len(box)))
    inside = points[candidate.contains(points)]
    return inside[:_PROBES] if len(inside) >= _FEWEST_PROBES else drawn


def _shrink_into(candidate: Candidate, points: Array, centre: Array) -> Array:
    """Move each point towards the centre until it enters the region."""
    points = points.copy()
    outside = np.flatnonzero(~candidate.contains(points))
    for _ in range(100):
        points[outside] = centre + 0.9 * (points[outside] - centre)
        outside = outside[~candidate.contains(points[outside])]
    return np.delete(points, outside, axis=0)


def _widths(points: Array) -> Array:
    width = np.ptp(points, axis=0)
    return np.where(width > 0, width, 1.0)
