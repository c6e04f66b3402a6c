"""Where the recordings went, in little enough space to be saved with a model."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from verigen.data.hull import outermost
from verigen.identification.estimation.thinning import MOST_ROWS
from verigen.numerics import Array
from verigen.numerics.sampling import evenly

if TYPE_CHECKING:
    from verigen.identification.estimation.shooting.fit import Fit

MOST_POINTS, MOST_PATHS = 4000, 1000  # bound the size of a saved model


@dataclass(frozen=True, eq=False)
class Visited:
    """The `outermost` samples, which span the convex hull, and the runs' fitted `paths`, thinned.

    Each is (points, states); a state that was not measured is taken from the fit. `scatter` is the
    RMS gap between the readings and the fit for each state, and 0 for one with no readings. If the
    runs were driven, `joint` (points, states + inputs) spans the hull of the two together.
    """

    outermost: Array
    paths: tuple[Array, ...]
    scatter: Array
    joint: Array | None = None

    @property
    def ends(self) -> Array:
        """Both ends of each run. A falling V is least at one, so they tell how near runs came."""
        return np.vstack([self.outermost[:0], *(path[[0, -1]] for path in self.paths)])

    @staticmethod
    def of(fit: Fit) -> Visited:
        sample = fit.segments.sample
        measured = 0 if sample.scales.hidden else len(fit.deviations)
        points = np.c_[sample.values[:, :measured], fit.paths[:, measured:]]
        # A spike is no place where the system went, nor is a path that blew up.
        sound = sample.inliers.all(axis=1) & np.isfinite(points).all(axis=1)
        rows = np.union1d(np.arange(0, len(points), 1 + len(points) // MOST_ROWS), sample.cuts[:-1])
        paths = [path[np.isfinite(path).all(axis=1)] for path in np.split(fit.paths, sample.cuts)]
        scatter = np.r_[fit.deviations[:measured], np.zeros(points.shape[1] - measured)]
        rows = rows[sound[rows]]
        joint = outermost(np.c_[points, sample.applied][rows]) if sample.drive else None
        return Visited(outermost(points[rows]), _thinned(paths), scatter, joint)

    @staticmethod
    def merged(parts: Iterable[Visited]) -> Visited:
        points, paths, scatters, joints = zip(*(vars(part).values() for part in parts))
        joint = None if joints[0] is None else outermost(np.vstack(joints))
        hull = outermost(np.vstack(points))
        return Visited(hull, _thinned(sum(paths, ())), np.max(scatters, axis=0), joint)


def _thinned(paths: Sequence[Array]) -> tuple[Array, ...]:
    paths = [path for path in paths if len(path)]
    kept = [paths[k] for k in evenly(len(paths), MOST_PATHS)]
    return tuple(path[evenly(len(path), MOST_POINTS // len(kept))] for path in kept)
