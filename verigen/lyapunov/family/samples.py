"""Points of a region along rays from its centre, and how fast the motion is there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from verigen.lyapunov.geometry.measure import reach
from verigen.lyapunov.problem import Problem
from verigen.lyapunov.region import Region
from verigen.numerics import Array, Mask, sampling

_RAYS = {1: 2, 2: 384, 3: 1024, 4: 2048}
_ALONG = {1: 512, 2: 48, 3: 24, 4: 16}  # points on each ray
_NEAREST = 0.005  # of the way to the rim
_SLOWEST = 0.01  # of the mean decay; a slower mode is left to the band, as under drag alone
_BEYOND = 2**11  # points of the box, of which those outside the region are kept


@dataclass(frozen=True, eq=False)
class Samples:
    """The (points, states) that are `radii` of the way to the `rim`; and points `beyond` it.

    `shape` maps a ball onto an ellipsoid like the region. `decay` is the rate at which the nominal
    V falls, on average or in the slowest mode, and `speed` is the rate of the motion itself.
    """

    problem: Problem
    points: Array
    radii: Array
    rim: Array
    beyond: Array
    shape: Array
    decay: float
    speed: float

    @staticmethod
    def of(problem: Problem, region: Region, share: float) -> Samples:
        """Sample a nominal region, as far as the problem allows, shrunk to a `share` of itself."""
        centre, count = problem.centre, len(problem.box)

        def is_inside(points: Array) -> Mask:
            whole = centre + (points.reshape(-1, count) - centre) / share
            return (region.contains(whole) & ~problem.forbidden(whole)).reshape(points.shape[:-1])

        shape = np.linalg.cholesky(np.atleast_2d(np.cov((region.rim - centre).T)))
        # Friction vanishes where a velocity does, so the axes are where V falls least.
        axes = np.vstack([np.eye(count), -np.eye(count)])
        rays = np.vstack([sampling.directions(count, _RAYS[count]) @ shape.T, axes])
        rays *= reach(is_inside, problem.box, centre, rays)[:, None]
        steps = np.arange(_ALONG[count]) + np.random.default_rng(0).random((len(rays), 1))
        shares = np.c_[steps / _ALONG[count], np.ones(len(rays))]
        radii = (_NEAREST ** (1 - shares) + shares**2) / 2  # denser near the centre
        points = (centre + radii[..., None] * rays[:, None]).reshape(-1, count)
        box = np.vstack([sampling.in_box(problem.box, _BEYOND), problem.on_boundary(_BEYOND // 4)])

        radii, rates = radii.ravel(), problem.field(points)
        heights = region.value(points) - region.value(centre)
        falls = -(region.gradient(points) * rates).sum(axis=1)
        mean = float(falls.sum() / heights.sum())
        slowest = -2 * float(np.linalg.eigvals(problem.jacobian).real.max())
        offsets, speeds = (np.linalg.solve(shape, each.T) for each in (points - centre, rates))
        return Samples(
            problem,
            points,
            radii,
            centre + rays,
            box[~is_inside(box)],
            shape,
            min(mean, max(slowest, _SLOWEST * mean)),
            float(np.exp(np.log(_lengths(speeds) / _lengths(offsets)).mean())),
        )


def _lengths(columns: Array) -> Array:
    return np.asarray(np.linalg.norm(columns, axis=0).clip(min=1e-300))
