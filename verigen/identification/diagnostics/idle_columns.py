"""Columns that were taken for states, and that no equation needs."""

from collections.abc import Iterator

import numpy as np

from verigen.base.notices import Notice, first_few
from verigen.base.shell import command_line
from verigen.identification.estimation.shooting.fit import Fit

_NOT_FOLLOWED = 0.7  # of a column's spread: with larger residuals, its equation explains little


def idle_columns(fit: Fit) -> Iterator[Notice]:
    """Suggest --states if a column moves no other, and the others do not move it."""
    scales, form = fit.segments.sample.scales, fit.field.structure
    count = len(scales.columns)
    if scales.hidden or form.known or count < 2:
        return
    # needs[i, j]: the motion of column i depends on column j, or on its rate. The last is an input.
    needs = np.zeros((count, count + 1), bool)
    for row, function in form.terms:
        for k, name in enumerate(form.variables):
            cause = k % count if k < len(form.states) else count
            needs[row % count, cause] |= function.holds(name, form.variables)
    coupled = needs & ~np.eye(count, count + 1, dtype=bool)
    is_lost = fit.deviations > _NOT_FOLLOWED * scales.spread
    is_apart = ~coupled.any(axis=1) & (coupled.any() | ~needs.any(axis=1))
    is_idle = ~coupled[:, :count].any(axis=0) & (is_apart | is_lost)
    if is_idle.any() and not is_idle.all():
        idle, rest = (np.array(scales.columns)[own].tolist() for own in (is_idle, ~is_idle))
        yield Notice(
            "idle-column",
            f"No other equation needs {first_few(idle)}, whose motion the other columns do not "
            f"explain. If that is no part of the system, use "
            f"{command_line(['--states', ','.join(rest)])}.",
        )
