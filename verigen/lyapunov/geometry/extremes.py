"""The points of a sublevel set at which each state is least and greatest."""

from __future__ import annotations

import numpy as np

from verigen.lyapunov.geometry.descent import lowest
from verigen.lyapunov.geometry.sublevel import Sublevel
from verigen.numerics import Array

_MOST_ROUNDS = 30  # Newton's method takes about four, and halving alone twenty
_AIM = 1 - 1e-6  # of the way to the boundary, since only a point inside counts
_ACCURACY = 1e-5  # of the distance from the centre
_LONGEST_STRIDE = 2  # times that distance, so as not to leap to where V falls again


@np.errstate(all="ignore")
def extremes(region: Sublevel, known: Array) -> Array:
    """Return (points, states) of the set, among which are the farthest each way along each axis.

    The least V over the other states is a function of one state, and Newton's method finds where
    that meets the level. It starts both from the ellipsoid's tips and from the farthest of the
    `known` points of the set, since V may have several valleys.
    """
    count = len(region.box)
    axes, signs = np.tile(np.arange(count), 4), np.tile(np.repeat([-1, 1], count), 2)
    held = np.eye(count, dtype=bool)[axes]
    # How the ellipsoid's valley runs, for each unit that the held state moves outwards.
    valleys = signs[:, None] * (region.shape / np.diag(region.shape)[:, None])[axes]
    tips = region.centre + region.along(valleys[: 2 * count])[:, None] * valleys[: 2 * count]
    best = np.vstack([tips, known[known.argmin(axis=0)], known[known.argmax(axis=0)]])

    near = signs * (best[held] - region.centre[axes])
    face = signs * (region.box[axes, (signs + 1) // 2] - region.centre[axes])
    far, tried, rows = np.full(len(best), np.inf), near.copy(), np.arange(len(best))
    for _ in range(_MOST_ROUNDS):
        starts = best[rows] + (tried - near)[rows, None] * valleys[rows]
        points, values = lowest(region, starts, held[rows])
        inside, gauge = values <= region.level, region.gauge(values)
        best[rows[inside]], near[rows[inside]] = points[inside], tried[rows[inside]]
        far[rows[~inside]] = tried[rows[~inside]]

        slope = signs[rows] * region.gradient(points)[held[rows]] / (2 * region.height * gauge)
        rising = (slope > 0) & (gauge > 0)  # the gauge is 0 where V is lower than at the centre
        tried[rows] += np.where(rising, (_AIM - gauge) / slope, np.inf)
        tried = np.fmin(tried, np.minimum(face, _LONGEST_STRIDE * near))
        arrived = inside & (tried <= (1 + _ACCURACY) * near)[rows]
        tried = np.where((near < tried) & (tried < far), tried, (near + np.minimum(far, face)) / 2)
        rows = rows[~arrived & (far > (1 + _ACCURACY) * near)[rows]]
        if not len(rows):
            break
    return best
