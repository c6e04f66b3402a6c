"""The linear part at the equilibrium, and the entries of it that the choice of terms left out.

A dropped term was too small to show, which does not make it zero. So a model carries a second
fit with these entries free, on which a rate of decay can be tested without that bias.
"""

import numpy as np

from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.structure import Regressor, VectorField, power_of
from verigen.numerics import Array

_ALL_ENTRIES = 6  # states, past which n² entries cost too much and only the diagonal is added
_NEWTON_STEPS, _CONVERGED = 30, 1e-6  # the second is a step, in widths of the data
_SINGULAR = 1e12  # a condition number at which a Newton step is mostly rounding
_NEAR = 2  # widths of the data, beyond which a zero is the model's extrapolation
_ZERO = 1e-9  # a relative size that is taken for the rounding of 0


def equilibrium(field: VectorField, sample: Sample) -> Array | None:
    """The zero (n,) that Newton's method finds under idle inputs, if one is near the data."""
    point = start = sample.approach
    widths = sample.widths
    for _ in range(_NEWTON_STEPS):
        at = np.r_[point, sample.idle_inputs]
        slopes, rate = field.jacobian(at) * widths / widths[:, None], field(at[None])[0]
        if not np.isfinite(slopes).all() or np.linalg.cond(slopes) > _SINGULAR:
            return None
        step = np.linalg.solve(slopes, rate / widths)
        point = point - widths * step / max(1, 2 * abs(step).max())
        if abs(step).max() < _CONVERGED:
            return point if (abs(point - start) < _NEAR * widths).all() else None
    return None


def with_full_jacobian(fit: Fit) -> Fit:
    """The fit, linearised with a term at weight 0 for each entry that its linear part lacks.

    An entry that a sine or dry friction supplies is not lacking; drag's has no slope, and is.
    """
    field, sample = fit.field, fit.segments.sample
    rest = equilibrium(field, sample)
    if rest is None and sample.drive:  # such as a free mass, to which feedback will give one
        rest = sample.approach
    if fit.exact or rest is None or field.structure.known:
        return fit
    n = len(rest)
    rest = np.where(abs(rest) < _ZERO * sample.widths, 0, rest)
    slopes = abs(
        field.jacobian(np.r_[rest, sample.idle_inputs]) * sample.widths / sample.widths[:, None]
    )
    wider = field.extended(
        (Regressor(i, power_of(j, len(sample.ranges))), ())
        for i, j in np.argwhere(slopes <= _ZERO * slopes.max()).tolist()
        if i >= field.structure.positions and (i == j or n <= _ALL_ENTRIES)
    )
    return fit if wider.structure == field.structure else fit.linearised(wider)
