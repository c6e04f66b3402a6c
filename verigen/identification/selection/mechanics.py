"""Mechanical records: a position beside its rate, and the few laws of force that are usual.

No model fits a real machine to within its noise. A search over all terms then spends them on the
sensor's faults, and forecasts worse for it. So these laws are also judged among themselves.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from scipy import sparse

from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit, refine
from verigen.identification.estimation.shooting.horizon import polish
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.libraries.terms import FUNCTION, Axis
from verigen.identification.selection.parsimony import (
    simplest_by_cross_validation,
    undominated,
    worthwhile,
)
from verigen.identification.selection.regression import Regression
from verigen.identification.selection.stepwise import Choice
from verigen.identification.structure import (
    BasisFunction,
    Regressor,
    Values,
    VectorField,
    inner_constant,
)
from verigen.numerics import Array
from verigen.numerics.least_squares import solve
from verigen.numerics.symbolic import symbols

Law = dict[Regressor, Values]
"""Terms of a force, each with the starting values of its constants."""

_UNEXPLAINED = 0.2
_SMOOTHING = 0.01  # of the top speed
_STEADY = 1.3  # long segments tell the laws of damping apart far better than short ones
_WORK = 3e7


@dataclass(frozen=True)
class Pair:
    """The numbers of a position and of its rate among the states."""

    position: int
    velocity: int


def pairs_in(regression: Regression, positions: int) -> list[Pair]:
    """Pair all states off as positions and their rates, in any units, or return no pair."""
    n = len(regression.states)
    if not (np.ptp(regression.points, axis=0) > 0).all():
        return []
    if positions:
        return [Pair(i, positions + i) for i in range(positions)]
    means, misses = regression.mean @ regression.points, {}
    for i, j in np.argwhere(1 - np.eye(n)).tolist():
        weight, residual = solve(means[:, [j]], regression.labels[:, i])
        miss = np.linalg.norm(residual) / (np.linalg.norm(regression.labels[:, i]) + 1e-300)
        if miss < _UNEXPLAINED:  # a spring's force is minus a position, so prefer the plus sign
            misses[i, j] = weight[0] < 0, miss
    pairs: list[tuple[int, int]] = []
    for pair in sorted(misses, key=misses.__getitem__):
        if not any(set(pair) & set(other) for other in pairs):
            pairs.append(pair)
    return [Pair(*pair) for pair in pairs] if 2 * len(pairs) == n else []


class Forces:
    """The laws that may act on one position."""

    def __init__(self, sample: Sample, pair: Pair) -> None:
        self.sample, self.pair = sample, pair
        states, box = symbols(sample.scales.states), sample.box.tolist()
        self.x, self.v = (Axis(states[i], *box[i]) for i in (pair.position, pair.velocity))
        self.rest = float(np.median(sample.guess[:, pair.position]))

    def vocabulary(self) -> Law:
        """Every term of every law."""
        laws = *self.restoring(), *self.damping()
        return {term: own for law in laws for term, own in law.items()}

    def field(self, force: Law) -> VectorField:
        """The equations under this force, with their weights still 0."""
        scales = self.sample.scales
        rate = Regressor(self.pair.position, self._monomial(self.pair.velocity, 1).function)
        terms = force if scales.positions else {rate: (), **force}
        return VectorField.of(
            scales.states, scales.positions, {p: (0.0, *c) for p, c in terms.items()}
        )

    def allow(self, fit: Fit) -> bool:
        """Whether a model's force is one restoring law and damping, and no friction pushes."""
        own = {p: w for p, (w, *_) in fit.field.values.items() if p.row == self.pair.velocity}
        damping = {term for law in self.damping() for term in law}
        pushes = any(w > 0 and p.function.factor.has(sp.tanh) for p, w in own.items())
        return not pushes and any(set(own) - damping == set(law) for law in self.restoring())

    def restoring(self) -> Iterator[Law]:
        """Springs up to the cubic, and a pendulum: in radians or other units, about any rest."""
        x, a, b = self.x.x, inner_constant(0), inner_constant(1)
        for powers in (0, 1), (1,), (1, 3), (0, 1, 3), (0, 1, 2, 3):
            yield {self._monomial(self.pair.position, power): () for power in powers}
        if self.x.is_angle:
            yield {self._function(sp.sin(x), self.x.angular): ()}
            yield {self._function(sp.sin(x - a), self.x.angular): (self.rest,)}
        yield {self._function(sp.sin(a * (x - b))): (2 / self.x.width, self.rest)}

    def damping(self) -> Iterator[Law]:
        """Viscous or dry friction or both, with or without quadratic drag.

        Dry friction's width is not fitted: it only smooths the jump at rest.
        """
        v, width = self.v.x, float(f"{_SMOOTHING * self.v.size:.1g}")
        viscous, drag = self._monomial(self.pair.velocity, 1), self._function(v * sp.Abs(v))
        dry = self._function(sp.tanh(sp.Float(f"{1 / width:.2g}") * v))
        for friction in [viscous], [dry], [viscous, dry]:
            yield dict.fromkeys(friction, ())
            yield dict.fromkeys([*friction, drag], ())

    def _monomial(self, state: int, power: int) -> Regressor:
        count = len(self.sample.scales.states)
        return Regressor(
            self.pair.velocity, BasisFunction(tuple(power * (i == state) for i in range(count)))
        )

    def _function(self, factor: sp.Expr, extra_complexity: float = FUNCTION) -> Regressor:
        powers = (0,) * len(self.sample.scales.states)
        return Regressor(self.pair.velocity, BasisFunction(powers, factor, extra_complexity))


def choose_forces(forces: Forces, regression: Regression) -> Choice:
    """Choose the restoring force and the damping in turn, by forecasts of held-out segments."""
    sample, budget = forces.sample, WorkLimit(_WORK)
    springs, dampers = list(forces.restoring()), list(forces.damping())

    def fitted(spring: Law, damper: Law, near: Fit) -> Fit:
        field = _matched(forces.field(spring | damper), near.paths, None, near.field(near.paths))
        if field.structure == near.field.structure:
            return near
        fit = refine(field, near.segments, near.paths, budget)
        if fit.loss > 100 * near.loss:  # over many cycles, another law starts out of phase
            shorter = replace(near.segments, length=max(8, near.segments.length // 8))
            halfway = refine(field, shorter, near.paths, budget, iterations=4)
            if halfway.loss < 4 * near.loss:
                fit = refine(halfway.field, near.segments, halfway.paths, budget)
        return fit

    # With all the damping at first, the segments can grow as long as any law would allow.
    spring, damper = springs[0], dampers[-1]
    first = _matched(
        forces.field(spring | damper), regression.points, regression.mean, regression.labels
    )
    fit = refine(first, Segments.shortest(sample), sample.guess, budget)
    for _ in range(3):
        fit = polish(fit, budget, _STEADY)
        by_spring = [fitted(law, damper, fit) for law in springs]
        before, fit = fit, simplest_by_cross_validation(undominated(by_spring))
        spring = springs[by_spring.index(fit)]
        if fit is before:
            break
    by_damper = [fitted(spring, law, fit) for law in dampers]
    # Viscous and dry friction share the slope at rest, so a law with both must earn its place.
    allowed = list(filter(forces.allow, by_damper)) or by_damper
    doubtful = set(by_damper[-2:]) - set(worthwhile(allowed))
    fit = simplest_by_cross_validation([law for law in allowed if law not in doubtful])
    return Choice(
        fit, tuple(other for other in dict.fromkeys(by_damper + by_spring) if other is not fit)
    )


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
