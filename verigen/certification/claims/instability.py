"""Instability: by the linear part, or where that decides nothing, by Chetaev's theorem."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, combinations, islice, product

import numpy as np
from scipy.optimize import minimize

from verigen.base.budget import Budget
from verigen.base.progress import stage
from verigen.certification.claims.answer import answered
from verigen.certification.options import UNSTABLE
from verigen.certification.ranges import Scenario, scenarios
from verigen.certification.result import Result
from verigen.certification.setting import Setting
from verigen.certification.trust.support import unresolved
from verigen.checker import Accepted, InstabilityClaim, accept
from verigen.checker.arithmetic.functions import Algebra
from verigen.checker.arithmetic.ranges import fraction
from verigen.checker.claims import Box, Matrix, NotShown, Vector
from verigen.checker.proofs import Chetaev
from verigen.checker.rules.theorems import equilibrium_box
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
from verigen.systems import System
from verigen.systems.centre_manifold import Coordinates
from verigen.systems.equilibria import Equilibrium, find_equilibria, with_exact_jacobian
from verigen.systems.exact import polynomial_values

_VALUES_TRIED = 16  # of the parameters, for one at which the equilibrium is unstable
_NEAR = 0.01, 0.003  # of the box: where W and W' are looked at before a proof is tried
_BOXES = 1, 8, 64, 512, 4096  # times smaller than a tenth of the domain
_CELLS, _CURVES = 2_000, 3
_PAIRED_STATES = 4  # in more, products of states are too many to try


def by_linear_part(setting: Setting, result: Result, budget: Budget) -> Result | None:
    """Return the verdict if the linear part grows, for the equations or for some parameter."""
    equilibrium = result.equilibrium
    assert equilibrium is not None
    if equilibrium.trend > 0 and (reason := unresolved(setting, equilibrium.point)):
        return replace(result, reason=reason)
    asked_with_own = setting.question == UNSTABLE and setting.lyapunov is not None
    needs_a_function = equilibrium.trend > 0 and (setting.options.ranges or asked_with_own)
    if needs_a_function and (found := by_chetaev(setting, result, budget)):
        return found
    if setting.options.ranges:
        return _for_one_value(setting, result, equilibrium)
    if equilibrium.trend <= 0:
        return None
    if (accepted := _growing(setting, setting.system, equilibrium)) is None:
        reason = (
            f"The equilibrium at {setting.place(equilibrium.point)} seems unstable, but that could "
            "not be shown exactly, as happens at a kink or where eigenvalues all but vanish; "
            "simulate it to see."
        )
        return replace(result, reason=reason)
    rate = f"{equilibrium.eigenvalues[0].real:.4g}"
    because = f", since its linear part grows at a rate of about {rate}"
    return answered(setting, result, {"claim": accepted}, because + _advice(setting, equilibrium))


def by_chetaev(setting: Setting, result: Result, budget: Budget) -> Result | None:
    """Return the verdict if some W is positive near the equilibrium, and grows wherever it is."""
    equilibrium, family = result.equilibrium, setting.family
    if equilibrium is None or not (centre := equilibrium.exact) or not setting.rests_at(centre):
        return None
    subject = Subject(family.states, family.rates, centre, True, setting.options.ranges)
    with stage("Trying for instability"):
        for attempt in _attempts(setting, equilibrium, subject, budget):
            if attempt.seems_to_grow() and (accepted := attempt.prove(budget)):
                return answered(setting, result, {"claim": accepted}, ", by Chetaev's theorem")
    return None


def _growing(setting: Setting, system: System, equilibrium: Equilibrium) -> Accepted | None:
    if (proof := growing_mode(system, equilibrium, np.ptp(setting.domain, axis=1))) is None:
        return None
    claim = InstabilityClaim(system.states, system.rates, equilibrium_box=())
    return accept(replace(claim, equilibrium_box=equilibrium_box(claim, proof)), proof)


def _for_one_value(setting: Setting, result: Result, nominal: Equilibrium) -> Result | None:
    """One unstable value refutes a claim of stability for all. It proves nothing of the others."""
    tried = [setting.middle, *scenarios(setting.options.ranges, _VALUES_TRIED)]
    for scenario in chain(tried, _least_stable(setting, nominal, tried)):
        system = scenario.of(setting.family)
        if setting.rests_at(nominal.exact):
            eigenvalues = np.sort_complex(np.linalg.eigvals(system.jacobian(nominal.point)))[::-1]
            found = [replace(nominal, eigenvalues=eigenvalues.astype(complex), exact_jacobian=None)]
        else:  # it moves, and another one may be the stable one
            found = [*find_equilibria(system, setting.domain, nominal.point)]
        if not found or not all(each.trend > 0 for each in found):
            continue
        if _growing(setting, system, with_exact_jacobian(system, found[0])):
            reason = (
                f"For {scenario}, the equilibrium at {setting.place(found[0].point)} is unstable, "
                "since its linear part grows"
            )
            if setting.question == UNSTABLE:
                return replace(result, reason=f"{reason}; that was not shown for every value.")
            return replace(result, verdict="refuted", reason=f"{reason}; narrow the range.")
    return None


def _least_stable(setting: Setting, rest: Equilibrium, tried: list[Scenario]) -> Iterator[Scenario]:
    """Yield ever longer roundings of the values at which the linear part grows fastest."""
    ranges = setting.options.ranges

    def decay(values: Array) -> float:
        jacobian = setting.family.jacobian(np.r_[rest.point, values])
        return -np.linalg.eigvals(np.nan_to_num(jacobian)).real.max()

    start = min((np.array([x for _, x in each.values], float) for each in tried), key=decay)
    bounds = [(float(low), float(high)) for _, low, high in ranges]
    best = minimize(decay, start, method="Powell", bounds=bounds, tol=1e-10)
    for digits in (1, 2, 4, 8, 12) if best.fun < 0 and setting.rests_at(rest.exact) else ():
        values = (exact(float(f"{x:.{digits}g}")) for x in best.x)
        yield Scenario(tuple((n, min(max(x, a), b)) for (n, a, b), x in zip(ranges, values)))


def _advice(setting: Setting, equilibrium: Equilibrium) -> str:
    if setting.question == UNSTABLE:
        return ""
    if stable := [other for other in setting.equilibria if other.trend < 0]:
        return f'; for a stable one, try --at "{setting.place(stable[0].point).replace(" ", "")}"'
    if equilibrium.eigenvalues[-1].real > 0 and not setting.options.reverse_time:
        return "; with --reverse-time it attracts"
    return ""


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
            for curve, times in product(curves, _BOXES):
                whole = replace(proof, chetaev=Chetaev(self.function, self._box(times), curve))
                if done := prove(claim, whole, Levels(0, 0), Effort(budget, cells=_CELLS)).proof:
                    with suppress(NotShown):
                        return accept(claim, done)
        return None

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
                yield from [rows] * bool((value(self._centre + points)[0] > 0).all())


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
    if (own := setting.lyapunov) is not None and not setting.lyapunov_varies:
        offset = polynomial_values(states, [own], centre)
        yield Sum((own, Number(-offset[0]))) if offset and offset[0] else own
    if equilibrium.trend > 0:
        scale = np.ptp(setting.domain, axis=1)
        proof = growing_mode(setting.system, equilibrium, scale) if setting.options.ranges else None
        if proof and proof.mode:
            shifted = setting.system.jacobian(equilibrium.point) - float(
                proof.mode.growth
            ) * np.eye(count)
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
