"""The search for Chetaev's function W: positive near the equilibrium, and growing where it is."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, islice, product

import numpy as np

from verigen.base.budget import Budget
from verigen.certification.setting import Setting
from verigen.checker import Accepted, InstabilityClaim, accept
from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.functions import Algebra
from verigen.checker.arithmetic.ranges import fraction
from verigen.checker.claims import Box, Matrix, NotShown, Vector
from verigen.checker.proofs import Chetaev, Proof
from verigen.checker.rules.theorems import conditions
from verigen.expressions import Negation, Node, Number, Sum
from verigen.koopman.lifting import lie_derivative
from verigen.lyapunov.problem import candidate_of
from verigen.lyapunov.short.leading_terms import falling_function
from verigen.lyapunov.short.quadratic import identity, quadratic_form, rounded_form
from verigen.numerics import Array, sampling
from verigen.numerics.monomials import polynomial
from verigen.numerics.symbolic import exact
from verigen.prover import Effort, Levels, growing_mode, prove
from verigen.prover.hints import Hints
from verigen.prover.identities.workspace import Subject
from verigen.systems.centre_manifold import Coordinates
from verigen.systems.equilibria import Equilibrium
from verigen.systems.exact import polynomial_values

_NEAR = 0.01, 0.003  # of the box: where W and W' are looked at before a proof is tried
_BOXES = 1, 10, 100, 5000  # times smaller than a tenth of the domain
_CELLS = 300  # for one condition; there are many W and boxes to try
_CURVES = 3  # along which W seems positive, of which the first sound one is used
_PAIRED_STATES = 4  # in more, products of states are too many to try


def find_chetaev(setting: Setting, equilibrium: Equilibrium, budget: Budget) -> Accepted | None:
    """Return the claim of instability, if some W proves it. The equilibrium must be exact."""
    family, centre = setting.family, equilibrium.exact
    if centre is None or not setting.rests_at(centre):
        return None
    subject = Subject(family.states, family.rates, centre, True, setting.options.ranges)
    attempts = filter(_Attempt.seems_to_grow, _attempts(setting, equilibrium, subject, budget))
    return next(filter(None, (attempt.prove(budget) for attempt in attempts)), None)


@dataclass(frozen=True, eq=False)
class _Attempt:
    """Chetaev's theorem for one W, which may be positive only along curves of `coordinates`."""

    setting: Setting
    subject: Subject
    function: Node
    coordinates: Coordinates | None = None
    powers: tuple[int, ...] = ()

    def seems_to_grow(self) -> bool:
        count = len(self.subject.centre)
        rays = sampling.directions(count, 64 * count) * np.ptp(self.setting.domain, axis=1)
        sizes = np.power.outer(
            _NEAR, np.array(self.powers or [1] * count) / min(self.powers or [1])
        )
        points = self._centre + np.vstack([size * rays for size in sizes])
        values, gradients = candidate_of(self.function, self.subject.states)(points)
        rates = self.setting.system(points)
        falls = lie_derivative(gradients, rates) < -1e-9 * abs(gradients * rates).sum(axis=1)
        return self.coordinates is not None or not falls[values > 0].any()

    def prove(self, budget: Budget) -> Accepted | None:
        subject, curves = self.subject, list(islice(self._curves(), _CURVES))
        claim = InstabilityClaim(
            subject.states,
            subject.rates,
            equilibrium_box=tuple((x, x) for x in subject.centre),
            parameters=subject.parameters,
        )
        hints = Hints(subject, Negation(self.function), self._box(1), budget, self.coordinates)
        in_a_cusp = self.powers if self.coordinates is None else ()
        for proof in hints.chetaev(in_a_cusp) if curves else ():
            sound = (curve for curve in curves if _applies(claim, self._with(proof, curve, 1)))
            for curve, times in product(islice(sound, 1), _BOXES):
                whole, effort = self._with(proof, curve, times), Effort(budget, cells=_CELLS)
                if done := prove(claim, whole, Levels(0, 0), effort).proof:
                    with suppress(NotShown):
                        return accept(claim, done)
        return None

    def _with(self, hints: Proof, curve: Matrix, times: int) -> Proof:
        return replace(hints, chetaev=Chetaev(self.function, self._box(times), curve))

    @property
    def _centre(self) -> Array:
        return np.array(self.subject.centre, float)

    def _box(self, times: int) -> Box:
        halves = (
            exact(float(f"{w / 20 / times:.1g}")) for w in np.ptp(self.setting.domain, axis=1)
        )
        return tuple((x - half, x + half) for x, half in zip(self.subject.centre, halves))

    def _curves(self) -> Iterator[Matrix]:
        """Yield curves into the centre, with small whole weights, along which W seems positive."""
        count, t = len(self.subject.centre), Algebra(1).variables[0]
        value = candidate_of(self.function, self.subject.states)
        rays = product((0, 1, -1, 2, -2), repeat=count) if count <= _PAIRED_STATES else ()
        axes = (
            tuple(way * (k == axis) for k in range(count))
            for axis in range(count)
            for way in (1, -1)
        )
        for ray in dict.fromkeys([*axes, *sorted(rays, key=lambda ray: sum(map(abs, ray)))]):
            curve = [step * t**power for step, power in zip(ray, self.powers or (1,) * count)]
            if self.coordinates:
                curve = [z.compose(*curve) for z in self.coordinates.old]
            powers = range(1, 1 + max(int(z.total_degree()) for z in curve))
            rows = tuple(tuple(fraction(z[(power,)]) for z in curve) for power in powers)
            if rows:
                points = np.power.outer(_NEAR, powers) @ np.array(rows, float)
                # On the edge of the box, only the starts within it are of interest.
                low, high = self.setting.domain.T - self._centre
                inside = ((low <= points) & (points <= high)).all()
                yield from [rows] * bool(inside and (value(self._centre + points)[0] > 0).all())


def _applies(claim: InstabilityClaim, hints: Proof) -> bool:
    """Whether the hints are sound, so that only the steps are left to find."""
    with suppress(NotShown, Undefined):
        return bool(list(conditions(claim, hints)))
    return False


def _attempts(
    setting: Setting, equilibrium: Equilibrium, subject: Subject, budget: Budget
) -> Iterator[_Attempt]:
    """Try the user's V, the usual guesses, and last a W from the leading terms."""
    for function in _guesses(setting, equilibrium, subject.centre):
        yield from (_Attempt(setting, subject, w) for w in (function, _negated(function)))
    if equilibrium.trend == 0 and (
        found := falling_function(setting.system, subject.centre, budget)
    ):
        yield _Attempt(setting, subject, _negated(found.function), found.coordinates, found.powers)
    yield from _cusps(setting, subject) if equilibrium.trend == 0 else ()


def _cusps(setting: Setting, subject: Subject) -> Iterator[_Attempt]:
    """W = ±xᵖ − Σ others² is positive in a cusp around one axis, along which the flow may leave."""
    count = len(subject.centre)
    units = [tuple(int(i == j) for j in range(count)) for i in range(count)]
    for axis, power, way in product(
        range(count) if count <= _PAIRED_STATES else (), (3, 5, 7), (1, -1)
    ):
        weights = {tuple(2 * k for k in unit): Fraction(-1) for unit in units if not unit[axis]}
        weights = {tuple(power * k for k in units[axis]): Fraction(way), **weights}
        function = polynomial(subject.states, subject.centre, weights, plainly=True)
        yield _Attempt(
            setting, subject, function, powers=tuple(2 if k else power for k in units[axis])
        )


def _guesses(setting: Setting, equilibrium: Equilibrium, centre: Vector) -> Iterator[Node]:
    states, count = setting.system.states, len(centre)
    if (given := setting.lyapunov) is not None and not setting.lyapunov_varies:
        offset = polynomial_values(states, [given], centre)
        yield Sum((given, Number(-offset[0]))) if offset and offset[0] else given
    if equilibrium.trend > 0:
        scale = np.ptp(setting.domain, axis=1)
        proof = growing_mode(setting.system, equilibrium, scale) if setting.options.ranges else None
        if proof and proof.mode:
            jacobian = setting.system.jacobian(equilibrium.point)
            shifted = jacobian - float(proof.mode.growth) * np.eye(count)
            if form := rounded_form(np.array(proof.mode.form, float), shifted):
                yield quadratic_form(states, centre, form)
        return
    yield quadratic_form(states, centre, identity(count))
    units = np.eye(count, dtype=int)
    weights = [{tuple(unit): 1} for unit in units] + [{tuple(2 * unit): 1} for unit in units]
    for a, b in combinations(units, 2) if count <= _PAIRED_STATES else ():
        weights += [
            {tuple(a + b): 1},
            {tuple(2 * a): 1, tuple(2 * b): -1},
            {tuple(a): 1, tuple(b): 1},
        ]
    for each in weights:
        own_weights = {tuple(map(int, m)): Fraction(w) for m, w in each.items()}
        yield polynomial(states, centre, own_weights, plainly=True)


def _negated(node: Node) -> Node:
    """Return −node as one would write it, with the positive terms first."""
    if isinstance(node, Sum):
        terms = map(_negated, node.terms)
        return Sum(tuple(sorted(terms, key=lambda term: isinstance(term, Negation))))
    return node.operand if isinstance(node, Negation) else Negation(node)
