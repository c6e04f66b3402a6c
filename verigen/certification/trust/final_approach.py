"""Which samples vouch for a region: those of each run's final approach to its equilibrium.

A run that escapes, or swings round another equilibrium, stretches the samples' hull across the
basin's boundary. The region would then end at the learned boundary, which noise has moved a little.
"""

from __future__ import annotations

import numpy as np

from verigen.base.budget import Budget
from verigen.certification.setting import Setting
from verigen.identification.estimation.shooting.visited import Visited
from verigen.koopman.exact import exact_coordinate_columns
from verigen.lyapunov import Problem
from verigen.lyapunov.runs import simulate
from verigen.numerics import Array
from verigen.numerics.symbolic import exact

_CLEAN = 1e-4  # of the data's range: with less scatter, the basin's boundary is known well enough
_ESCAPED = 1.0  # widths of the data's range beyond it, where a simulated run counts as lost
_BESIDE = 0.02  # of the data's range: an equilibrium this near to a run's own range is within it
_SAME_PLACE = 3.0  # deviations of the scatter, within which two equilibria cannot be told apart


def final_approaches(setting: Setting, visited: Visited, point: Array) -> Array | None:
    """Return the (points, states) of the final approaches; None if those are the whole runs.

    A run counts if the model takes it on to the equilibrium at `point`, and then from where its
    range no longer holds another equilibrium.
    """
    low, high = visited.outermost.min(axis=0), visited.outermost.max(axis=0)
    width = high - low
    if (visited.scatter <= _CLEAN * width).all() or not (width.all() and visited.paths):
        return None
    paths = [path[::-1] if setting.options.reverse_time else path for path in visited.paths]
    room = _ESCAPED * width
    far = np.c_[np.minimum(low, point) - room, np.maximum(high, point) + room]
    problem = Problem(exact_coordinate_columns(setting.system), tuple(map(exact, point)), far)
    costs = simulate(problem, np.array([path[-1] for path in paths]), Budget()).costs
    others = np.array(
        [e.point for e in setting.equilibria if not indistinguishable(e.point, point, visited)]
    ).reshape(-1, len(point))
    tails = [
        _clear_of(others, path, point, _BESIDE * width)
        for path, cost in zip(paths, costs)
        if np.isfinite(cost)
    ]
    kept = np.vstack([point, *tails])
    return None if len(kept) > sum(map(len, paths)) else kept


def indistinguishable(first: Array, second: Array, visited: Visited) -> bool:
    """Whether two places differ by no more than the readings scatter."""
    finest = _CLEAN * np.ptp(visited.outermost, axis=0)
    return bool((abs(first - second) <= np.maximum(_SAME_PLACE * visited.scatter, finest)).all())


def _clear_of(others: Array, path: Array, point: Array, room: Array) -> Array:
    """Return the longest end of a path whose range, with `point`, holds none of the `others`."""
    backwards = np.vstack([point, path[::-1]])
    low, high = np.minimum.accumulate(backwards) - room, np.maximum.accumulate(backwards) + room
    within = np.all((low[:, None] <= others) & (others <= high[:, None]), axis=2)
    return backwards[1:][~within[1:].any(axis=1)]
