"""Light damping: a record that plainly dies away, under terms that would not damp a small motion.

Over a narrow range of swings, drag and viscous friction take the same energy. Near rest they
differ wholly, and only the second gives the linear part a decay.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from verigen.base.notices import Notice
from verigen.identification.estimation.linear_part import equilibrium
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.refinement import refine
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.selection.parsimony import bic_difference, complexity_penalty
from verigen.identification.selection.stepwise import Choice
from verigen.identification.structure import Regressor, power_of

_WORK = 3e6  # for the refit with viscous friction
_NEUTRAL, _LIGHT = 1e-9, 0.05  # damping ratios: below these, a mode is undamped, and lightly damped


def with_viscous_damping(choice: Choice, pairs: Sequence[tuple[int, int]]) -> Choice:
    """Put viscous friction in place of other terms in the velocities, if the data do not object."""
    fit, form = choice.fit, choice.fit.field.structure
    velocities = [velocity for _, velocity in pairs]
    nonlinear = [
        term
        for term in form.terms
        if term.row in velocities
        and not (term.function.is_monomial and term.function.degree == 1)
        and any(term.function.holds(form.states[v], form.variables) for v in velocities)
    ]
    if fit.exact or not nonlinear or not abs(_least_damping(fit)) < _NEUTRAL:
        return choice
    viscous = [Regressor(v, power_of(v, len(form.variables))) for v in velocities]
    kept = {term: own for term, own in fit.field.values.items() if term not in nonlinear}
    field = fit.field.with_terms(kept).extended((term, ()) for term in viscous)
    other = refine(field, fit.segments, fit.paths, WorkLimit(_WORK))
    damps = other.is_finite and all(other.field.values[term][0] < 0 for term in viscous)
    if damps and bic_difference(fit, other) < complexity_penalty(fit.n_eff):
        return Choice.among((fit, *choice.alternatives), other)
    return choice


def damping_notices(choice: Choice) -> Iterator[Notice]:
    """Say so if light viscous damping was chosen, and another form of it fits as well."""
    fit, form = choice.fit, choice.fit.field.structure
    count, penalty = len(form.variables), complexity_penalty(fit.n_eff)
    viscous = {term for term in form.terms if term.function == power_of(term.row, count)}
    rivals = (
        other
        for other in choice.alternatives
        if other.is_finite
        and viscous.isdisjoint(other.field.terms)
        and not _is_undamped(other, viscous)
    )
    is_light = viscous and not (fit.exact or form.known) and 0 < _least_damping(fit) < _LIGHT
    if is_light and any(bic_difference(other, fit) > -penalty for other in rivals):
        yield Notice(
            "damping-form",
            "The data do not tell viscous friction from drag or dry friction: each makes the "
            "recorded swings die away alike. They differ near rest, where the rate is that of "
            "these equations alone. A record that runs on to smaller swings would decide.",
        )


def _is_undamped(fit: Fit, viscous: set[Regressor]) -> bool:
    """Whether none of a fit's terms holds the velocity of its own equation."""
    form, rows = fit.field.structure, {term.row for term in viscous}
    return not any(
        f.holds(form.states[row], form.variables) for row, f in form.terms if row in rows
    )


def _least_damping(fit: Fit) -> float:
    """The least damping ratio of the linear part, or NaN if there is no equilibrium."""
    sample = fit.segments.sample
    if (rest := equilibrium(fit.field, sample)) is None:
        return np.nan
    modes = np.linalg.eigvals(fit.field.jacobian(np.r_[rest, sample.idle_inputs]))
    return float((-modes.real / abs(modes)).min())
