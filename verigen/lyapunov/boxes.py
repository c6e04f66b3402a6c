"""The box in which a given V has its highest valid level.

V may dip again far from the equilibrium, as a pendulum's energy does, or be undefined there, as a
logarithm is. A smaller box leaves those parts out.
"""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from verigen.lyapunov.level import judge, largest_valid_level, probes
from verigen.lyapunov.problem import Candidate, Problem
from verigen.numerics import Array, sampling

_STEPS = np.r_[np.geomspace(1e-5, 0.05, 90), np.linspace(0.05, 1, 200)[1:]]  # of each ray
_RAYS_EACH, _MOST_RAYS = 96, 384  # for each state, and in all
_SHARES = 0.999, 0.98, 0.8, 0.3, 0.03  # of the height that rays allow, which miss thin faults
_ROOMS = 0.05, 0.01, 0  # of the region's width, around it
_NEARLY = 0.995  # of a height; less than the rest is not worth a smaller box
_SMALL = 0.3  # of a side: so small a region is judged in a box of its own size
_ROUNDING = 1e-12  # of V at the centre


@dataclass(frozen=True, eq=False)
class Placement:
    """A problem in its best box, and how far above its value at the centre V seems valid there."""

    problem: Problem
    height: float


def best_placement(
    problem: Problem, candidate: Candidate, excluded: Array, zooms: int = 3
) -> Placement | None:
    """Return None if V fails at every level. The region may hold none of the `excluded` points.

    A small region is looked at from closer, up to `zooms` times.
    """
    base, centre = candidate(problem.centre[None])[0][0], problem.centre

    def heights(points: Array) -> tuple[Array, Array]:
        values, gradients = candidate(points)
        return values - base, gradients

    def placed(box: Array) -> Placement:
        within = replace(problem, box=box)
        level = largest_valid_level(within, heights, probes(within, 2**12)).level
        others = heights(excluded[~within.forbidden(excluded)])[0]
        return Placement(within, min(level, others.min(initial=np.inf)))

    rays = problem.on_boundary(min(_RAYS_EACH * len(centre), _MOST_RAYS))
    points = centre + _STEPS[:, None, None] * (np.vstack([rays, excluded]) - centre)
    listed = np.asfortranarray(points.reshape(-1, len(centre)))
    values, bad = (x.reshape(len(_STEPS), -1) for x in judge(problem, listed, *heights(listed)))
    bad |= values < -_ROUNDING * abs(base)
    if bad[0].any():
        return None
    bad[-1] = True
    # A ray has left the region before a bad point, if V has passed the level on the way.
    passed = np.maximum.accumulate(values)
    if not np.isfinite(base) or not (allowed := passed[bad].min()) > _ROUNDING * abs(base):
        return None

    def boxes(height: float) -> list[Array]:
        rim = points[(passed > height).argmax(axis=0), np.arange(points.shape[1])]
        around = (sampling.around(np.vstack([rim, centre]), room, problem.box) for room in _ROOMS)
        return [sampling.rounded_outwards(each, problem.box) for each in around]

    closer = boxes(_SHARES[0] * allowed)[0]
    if zooms and (np.ptp(closer, axis=1) < _SMALL * np.ptp(problem.box, axis=1)).any():
        within = replace(problem, box=closer)
        return best_placement(within, candidate, excluded[~within.forbidden(excluded)], zooms - 1)
    whole = placed(problem.box)
    for height in allowed * np.array(_SHARES):
        for found in chain([whole], map(placed, boxes(height))):
            if found.height >= _NEARLY * height:
                return found
    return whole if whole.height > 0 else None
