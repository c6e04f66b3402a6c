"""The linear part at the equilibrium, and the entries of it that the choice of terms left out.

A dropped term was too small to show, which does not make it zero. So a model carries a second
fit with these entries free, on which a rate of decay can be tested without that bias.
"""

from __future__ import annotations

from math import inf

import numpy as np

from verigen.identification.estimation.shooting.fit import Fit, linearise, tolerance_for
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.structure import BasisFunction, Regressor, VectorField
from verigen.numerics import Array

_ALL_ENTRIES = 6  # states, past which only the diagonal is freed


def equilibrium(field: VectorField, start: Array, widths: Array) -> Array | None:
    """The zero of the field that Newton's method finds from `start`, if it is near the data."""
    point = start
    for _ in range(30):
        slopes, rate = field.jacobian(point) * widths / widths[:, None], field(point[None])[0]
        if not np.isfinite(slopes).all() or np.linalg.cond(slopes) > 1e12:
            return None
        step = np.linalg.solve(slopes, rate / widths)
        point = point - widths * step / max(1, 2 * abs(step).max())
        if abs(step).max() < 1e-6:
            return point if (abs(point - start) < 2 * widths).all() else None
    return None


def freed(fit: Fit) -> Fit:
    """The fit, linearised with a term at weight 0 for each entry that its linear part lacks.

    An entry that a sine or dry friction supplies is not lacking; drag's has no slope, and is.
    """
    field, segments, sample = fit.field, fit.segments, fit.segments.sample
    rest = equilibrium(field, sample.approach, sample.widths)
    if fit.exact or rest is None:
        return fit
    n = len(rest)
    rest = np.where(abs(rest) < 1e-9 * sample.widths, 0, rest)
    slopes = abs(field.jacobian(rest) * sample.widths / sample.widths[:, None])
    lacking = [
        (Regressor(i, BasisFunction(tuple(int(k == j) for k in range(n)))), ())
        for i, j in np.argwhere(slopes <= 1e-9 * slopes.max()).tolist()
        if i >= field.structure.positions and (i == j or n <= _ALL_ENTRIES)
    ]
    if (wider := field.extended(lacking)).structure == field.structure:
        return fit
    return linearise(
        wider, segments, fit.starts, tolerance_for(segments, fit.paths), WorkLimit(inf)
    )
