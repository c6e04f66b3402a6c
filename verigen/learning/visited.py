"""Where the recordings went, in little enough space to be saved with a model."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from verigen.data.hull import outermost
from verigen.learning.sample import MOST_ROWS
from verigen.learning.shooting.fit import Fit
from verigen.symbolic import Array

MOST_POINTS = 2000


@dataclass(frozen=True, eq=False)
class Visited:
    """The `outermost` samples, which span the convex hull, and the fitted `ends` of the runs.

    Both are (points, states); a state that was not measured is taken from the fit. A falling V is
    least at a run's end, so the ends tell how near the runs came to an equilibrium. `scatter` is
    the RMS gap between the readings and the fit for each state, and 0 for one with no readings.
    """

    outermost: Array
    ends: Array
    scatter: Array

    @staticmethod
    def of(fit: Fit) -> Visited:
        sample, measured = fit.segments.sample, len(fit.deviations)
        points = np.c_[sample.values, fit.paths[:, measured:]]
        # A spike is no place where the system went, nor is a path that blew up.
        sound = sample.trusted.all(axis=1) & np.isfinite(points).all(axis=1)
        rows = np.union1d(np.arange(0, len(points), 1 + len(points) // MOST_ROWS), sample.cuts[:-1])
        ends = fit.paths[np.r_[sample.cuts[1:] - 1, sample.cuts[:-1]]]
        scatter = np.r_[fit.deviations, np.zeros(points.shape[1] - measured)]
        return Visited(outermost(points[rows[sound[rows]]]), _thinned(ends), scatter)

    @staticmethod
    def merged(parts: Iterable[Visited]) -> Visited:
        points, ends, scatters = zip(*((p.outermost, p.ends, p.scatter) for p in parts))
        return Visited(
            outermost(np.vstack(points)), _thinned(np.vstack(ends)), np.max(scatters, axis=0)
        )


def _thinned(ends: Array) -> Array:
    ends = ends[np.isfinite(ends).all(axis=1)]
    return ends[np.unique(np.linspace(0, len(ends) - 1, min(len(ends), MOST_POINTS)).astype(int))]
