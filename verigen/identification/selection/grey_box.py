"""Grey-box selection: a position and its velocity, under the libraries' laws of force.

No model fits a real machine to within its noise. A search over all terms then spends them on the
sensor's faults, and forecasts worse for it. So these laws are also judged among themselves.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.horizon import polish
from verigen.identification.estimation.shooting.refinement import refine
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.libraries.library import ForceLaw
from verigen.identification.libraries.registry import LIBRARIES
from verigen.identification.selection.parsimony import (
    bic_difference,
    cross_validated,
    simplest,
    undominated,
)
from verigen.identification.selection.resolvent.regression import Regression
from verigen.identification.selection.stepwise import Choice
from verigen.identification.structure import Regressor, TermSet, VectorField, power_of
from verigen.numerics import Array
from verigen.numerics.linear_algebra.least_squares import solve

_UNEXPLAINED = 0.2  # of a position's rate, at most, that its velocity may miss: sensors lag
_STEADY = 1.3  # long segments tell the laws of damping apart far better than short ones
_OUT_OF_PHASE, _RECOVERED = 100, 4  # ratios of losses: a law is retried on short segments, and kept
_SHORTER = 8  # the factor by which the segments are cut for that, and their least length
_SPEEDS = np.geomspace(1e-4, 1, 17)  # shares of the top speed, at which friction must oppose it
_ROUNDS = 3  # of lengthening the segments and choosing the restoring force again
_WORK = 3e7  # every law is fitted in full, so this is more than a stepwise search gets


def kinematic_pairs(regression: Regression, positions: int) -> list[tuple[int, int]]:
    """Pair all states off as (position, velocity) indices, in any units, or return no pair."""
    n = regression.labels.shape[1]
    if not (np.ptp(regression.points[:, :n], axis=0) > 0).all():
        return []
    if positions:
        return [(i, positions + i) for i in range(positions)]
    means, misses = regression.mean @ regression.points, {}
    for i, j in np.argwhere(1 - np.eye(n)).tolist():
        weight, residual = solve(means[:, [j]], regression.labels[:, i])
        miss = np.linalg.norm(residual) / (np.linalg.norm(regression.labels[:, i]) + 1e-300)
        if miss < _UNEXPLAINED:  # a restoring force is minus a position, so prefer the plus sign
            misses[i, j] = weight[0] < 0, miss
    pairs: list[tuple[int, int]] = []
    for pair in sorted(misses, key=misses.__getitem__):
        if not any(set(pair) & set(other) for other in pairs):
            pairs.append(pair)
    return pairs if 2 * len(pairs) == n else []


class Forces:
    """The libraries' laws of force on one position, with all their `terms`.

    Each input pushes in proportion to its value, unless other terms are given for the `pushes`.
    """

    def __init__(
        self, sample: Sample, position: int, velocity: int, pushes: TermSet | None = None
    ) -> None:
        n, count = len(sample.scales.states), len(sample.scales.variables)
        varied = (n + np.flatnonzero(sample.levels > 1)).tolist()
        self.pushes = pushes or {Regressor(velocity, power_of(k, count)): () for k in varied}
        self.sample, self.position, self.velocity = where = sample, position, velocity
        self.restoring = [law for f in LIBRARIES if f.restoring for law in f.restoring(*where)]
        self.damping = [law for f in LIBRARIES if f.damping for law in f.damping(*where)]
        self.terms = {t: c for law in self.restoring + self.damping for t, c in law.terms.items()}

    def field(self, restoring: ForceLaw, damping: ForceLaw) -> VectorField:
        """The equations under these two laws, with their weights still 0."""
        scales, terms = self.sample.scales, restoring.terms | damping.terms | self.pushes
        if not scales.positions:
            terms = {
                Regressor(self.position, power_of(self.velocity, len(scales.variables))): (),
                **terms,
            }
        values = {term: (0.0, *constants) for term, constants in terms.items()}
        return VectorField.of(scales.frame, values)

    def allow(self, fit: Fit) -> bool:
        """Whether a fit's force is one restoring law and damping, with the signs that they need."""
        own = {t: w for t, (w, *_) in fit.field.values.items() if t.row == self.velocity}
        rest = set(own).difference(self.pushes, *(law.terms for law in self.damping))
        is_sprung = any(rest == set(law.terms) for law in self.restoring)
        return is_sprung and self._oppose(fit, self._dampers(fit))

    def has_opposed_terms(self, fit: Fit) -> bool:
        """Whether a damping term pushes against the others, as if friction fell with speed."""
        return not all(self._oppose(fit, [term]) for term in self._dampers(fit))

    def _dampers(self, fit: Fit) -> list[Regressor]:
        return [term for term in fit.field.terms if any(term in law.terms for law in self.damping)]

    def _oppose(self, fit: Fit, terms: list[Regressor]) -> bool:
        """Whether these terms together oppose every speed up to the greatest that was recorded."""
        if not terms:
            return True
        points = np.zeros((len(_SPEEDS), len(fit.field.structure.variables)))
        points[:, self.velocity] = abs(self.sample.box[self.velocity]).max() * _SPEEDS
        force = fit.field.with_terms({term: fit.field.values[term] for term in terms})
        # Only the odd part is friction; the rest is a load, which a constant may offset.
        return bool((force(points) <= force(-points))[:, self.velocity].all())


def pushes_in(fit: Fit, velocity: int) -> TermSet:
    """The terms of an acceleration that hold only inputs, with their constants."""
    form = fit.field.structure

    def is_push(term: Regressor) -> bool:
        names = {name for name in form.variables if term.function.holds(name, form.variables)}
        return term.row == velocity and bool(names) and names.isdisjoint(form.states)

    return {term: own[1:] for term, own in fit.field.values.items() if is_push(term)}


def choose_forces(forces: Forces, regression: Regression) -> Choice:
    """Choose the restoring force and the damping in turn, by forecasts of held-out segments."""
    sample, budget = forces.sample, WorkLimit(_WORK)
    springs, dampers = forces.restoring, forces.damping
    # With all the damping at first, the segments can grow as long as any law would allow.
    spring, damper = springs[0], max(dampers, key=lambda law: len(law.terms))
    first = forces.field(spring, damper)
    first = _matched(first, regression.points, regression.mean, regression.labels)
    fit = refine(first, Segments.shortest(sample), sample.guess, budget)
    for _ in range(_ROUNDS):
        fit = polish(fit, budget, _STEADY)
        by_spring = [_fitted(forces.field(law, damper), fit, budget) for law in springs]
        # An input often repeats itself, and then no held-out segment is new: the BIC must decide.
        best = simplest(by_spring) if sample.drive else cross_validated(undominated(by_spring))
        before, fit = fit, best
        spring = springs[by_spring.index(fit)]
        if fit is before:
            break
    by_damper = [_fitted(forces.field(spring, law), fit, budget) for law in dampers]
    allowed = list(filter(forces.allow, by_damper)) or by_damper
    # Terms that nearly cancel can imitate a sensor's fault, so the data must call for them.
    plain = [each for each in allowed if not forces.has_opposed_terms(each)]
    needed = (f for f in allowed if f in plain or all(bic_difference(f, p) > 0 for p in plain))
    fit = cross_validated(list(needed))
    return Choice.among(dict.fromkeys(by_damper + by_spring), fit)


def _fitted(field: VectorField, near: Fit, budget: WorkLimit) -> Fit:
    """Fit other terms, starting from the weights that best match the fit `near`."""
    if field.structure == near.field.structure:
        return near
    field = _matched(field, near.points, None, near.field(near.points))
    fit = refine(field, near.segments, near.paths, budget, rival=near.squares)
    if fit.loss > _OUT_OF_PHASE * near.loss:  # over many cycles, another law starts out of phase
        shorter = replace(near.segments, length=max(_SHORTER, near.segments.length // _SHORTER))
        halfway = refine(field, shorter, near.paths, budget, iterations=4)
        if halfway.loss < _RECOVERED * near.loss:
            fit = refine(halfway.field, near.segments, halfway.paths, budget)
    return fit


def _matched(
    field: VectorField, points: Array, mean: sparse.csr_array | None, rates: Array
) -> VectorField:
    """The weights that come nearest to these rates, at points or as the window `mean` of them."""
    terms = field.regressors(points) if mean is None else mean @ field.regressors(points)
    parameters = field.parameters.copy()
    for row in {term.row for term in field.terms}:
        own = [i for i, term in enumerate(field.terms) if term.row == row]
        parameters[own] = solve(terms[:, own], rates[:, row])[0]
    return replace(field, parameters=parameters)
