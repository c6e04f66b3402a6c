"""What makes one region {V ≤ 1} larger than another, and how that changes with V."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from verigen.lyapunov.basis import Basis
from verigen.lyapunov.growth.shells import Shells, scaled_to
from verigen.lyapunov.problem import Candidate, Problem, candidate_of
from verigen.lyapunov.region import Region
from verigen.numerics import Array, sampling

_RAYS = 2048  # at least, and their opposites; the volume is then good to about 1%
_STARTS = 30  # searches for a shape's contact: from the nearest rays, earlier contacts, and others
_THOROUGH = 400  # weights, for which a search for contacts that gives the answer is sized
_INNER = 0.4  # of the way to the rim, where the size of a move is measured too
_SAME_POINT = 0.03  # of the distance from the centre


@dataclass(frozen=True, eq=False)
class Rim:
    """The `points` where V is 1 on evenly spread rays, and each ray's share of the `volume`."""

    points: Array
    shares: Array
    volume: float

    @staticmethod
    def of(shells: Shells, weights: int = 0) -> Rim:
        """A V with many `weights` gets enough rays to tell them all apart."""
        count = len(shells.centre)
        unit = sampling.directions(count, max(_RAYS, 8 * weights))
        points = shells.along(np.vstack([unit, -unit]) @ shells.axes.T)
        cones = shells.radii(points - shells.centre) ** count
        ball = sampling.log_ball_volume(count) + np.linalg.slogdet(shells.axes)[1]
        return Rim(points, cones / cones.sum(), float(np.exp(ball) * cones.mean()))

    def losses(self, shells: Shells) -> Array:
        """Return what the logarithm of the mean radius loses, for each unit that V gains there."""
        return self.shares / shells.orders(self.points)


class Contacts:
    """The `points` of the rim at which a `shape`, which is 0 at the centre, is locally least."""

    def __init__(self, shape: Candidate, weights: int = 0) -> None:
        self.shape, self.points = shape, np.empty((0, 0))
        self._most, self._random = max(100, 4 * weights), np.random.default_rng(0)

    def level(self, shells: Shells, rim: Rim) -> float:
        """Search, and return the level of the largest set of this shape within the region."""
        known = self.points.reshape(-1, len(shells.centre))
        nearest = rim.points[np.argsort(self.shape(rim.points)[0])[:_STARTS]]
        count = max(_STARTS, self._most // 8)
        starts = np.vstack([nearest, known[:count], self._random.choice(rim.points, count)])
        found = shells.climb(lambda x: -self.shape(x)[0], starts - shells.centre)
        found = found[shells.distinct(found, _SAME_POINT)]
        points = shells.along(np.vstack([found, known]) - shells.centre)
        values = self.shape(points)[0]
        self.points = points[np.argsort(values)[: self._most]]
        return float(np.nan_to_num(values).min().clip(min=1e-300))

    def linearised(self, shells: Shells) -> tuple[Array, Array]:
        """Return half the logarithm of the shape at each point, less the least, and its losses."""
        values, gradients = self.shape(self.points)
        orders = np.einsum("ps,ps->p", gradients, self.points - shells.centre) / values
        values = values.clip(min=1e-300)
        return np.log(values / values.min()) / 2, orders / shells.orders(self.points) / 2


def inscribed_height(problem: Problem, region: Region) -> float:
    """Return how far the problem's shape can rise from the centre, and keep within a region."""
    height = scaled_to(candidate_of(region.lyapunov, region.states), region.centre, region.level)
    if shells := Shells.of(height, region.centre, problem.scale):
        contacts, rim = Contacts(problem.shape_height, _THOROUGH), Rim.of(shells)
        return min(contacts.level(shells, rim) for _ in range(2))
    return float(problem.shape_height(region.rim)[0].min())


def unit_moves(basis: Basis, shells: Shells, rim: Rim) -> Array:
    """Return changes of the weights, one a column, that are orthonormal as changes of log V."""
    inner = shells.centre + _INNER * (rim.points - shells.centre)
    rows = np.vstack([basis(rim.points), basis(inner) / shells.function(inner)[0][:, None]])
    sizes = np.linalg.norm(rows, axis=0)
    _, values, vectors = np.linalg.svd(np.linalg.qr(rows / sizes, mode="r"))
    return np.asarray(
        np.sqrt(len(rows)) * vectors.T / (values + 1e-10 * values[0]) / sizes[:, None]
    )
