"""What V is wanted for: a generator, an equilibrium, a box, and what the region must avoid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from verigen.checker.claims import Box, Vector, Weights
from verigen.data.hull import Facets, Hull
from verigen.expressions import Call, Node, Number, Power, Sum, parts, substituted
from verigen.expressions.functions import PRIMITIVES
from verigen.koopman import Generator
from verigen.koopman.lifting import field_of, lie_derivative
from verigen.numerics import Array, Mask, sampling
from verigen.numerics.program import Program
from verigen.numerics.symbolic import exact
from verigen.systems import System

_FAR = 10.0  # half-widths of the box from the origin, beyond which its monomials cancel too much
_AT_THE_CENTRE = 1e-7  # half-widths, within which V's fall is lost in rounding
_WELL_INSIDE = 0.7  # of a core's squared radius; the rest overlaps the part where V must fall
_NEAR_A_POLE = 1e-4  # of a denominator's value at the centre

Candidate = Callable[[Array], tuple[Array, Array]]
"""Maps (points, states) to V, of shape (points,), and ∇V, of shape (points, states)."""


@dataclass(frozen=True, eq=False)
class Core:
    """The ellipsoid centre + shape·z for |z| ≤ 1, which the flow contracts at `rate` or faster."""

    shape: Array
    rate: float


@dataclass(frozen=True, eq=False)
class Problem:
    """The `generator` is all that is known of the dynamics, and `exact_centre` is at rest under it.

    V must fall for every field in the set `weights`, and under each of the `scenarios`, which are
    the generators for other values of some parameters. Within `core` it need not fall, and if it
    may be `semidefinite`, it must only not rise. The region must keep within the box, and within
    `hull` if there is one. It may meet the planes in `inward`, each an axis and a state's value,
    which the flow does not cross outwards. With a `decay` rate, V' must be at most −2·decay·V.
    With a `shape`, the largest of its sublevel sets within the region counts, and not the volume.
    """

    generator: Generator
    exact_centre: Vector
    box: Array
    avoid: tuple[Node, ...] = ()
    weights: Weights | None = None
    core: Core | None = None
    hull: Hull | None = None
    scenarios: tuple[Generator, ...] = ()
    inward: tuple[tuple[int, float], ...] = ()
    semidefinite: bool = False
    decay: float = 0.0
    shape: Node | None = None

    @property
    def states(self) -> tuple[str, ...]:
        return self.generator.dictionary.states

    @cached_property
    def field(self) -> System:
        """The field that the generator's coordinate columns hold, for simulating and sampling."""
        far = bool((abs(self.centre) > _FAR * self.scale).any())
        return _field_at_rest(self.generator, self.exact_centre, far)

    @cached_property
    def scenario_fields(self) -> list[System]:
        return [_plain_field(generator) for generator in self.scenarios]

    @cached_property
    def open_faces(self) -> Mask:
        """Whether each face of the box lies in one of the `inward` planes, (states, 2)."""
        sides = enumerate(self.box.tolist())
        return np.array([[(axis, end) in self.inward for end in side] for axis, side in sides])

    @property
    def inward_faces(self) -> tuple[str, ...]:
        """Those faces as a proof names them."""
        sides = zip(self.states, self.open_faces)
        return tuple(
            f"{end} {s}" for s, side in sides for end, k in zip(("low", "high"), side) if k
        )

    @property
    def exact_box(self) -> Box:
        return exact_box(self.box)

    @cached_property
    def centre(self) -> Array:
        return np.array(self.exact_centre, float)

    @cached_property
    def scale(self) -> Array:
        """The box's half-widths, (states,), which are the units of the scaled states."""
        return np.ptp(self.box, axis=1) / 2

    @cached_property
    def jacobian(self) -> Array:
        return self.field.jacobian(self.centre)

    @cached_property
    def shape_height(self) -> Candidate:
        """The shape, less its value at the centre."""
        assert self.shape is not None
        base = exact(float(Program.of([self.shape], self.states)(self.centre)[0]))
        return candidate_of(Sum((self.shape, Number(-base))), self.states)

    @cached_property
    def facets(self) -> Facets | None:
        return self.hull.facets(self.centre) if self.hull else None

    def on_boundary(self, count: int) -> Array:
        """Return about `count` points of the box's faces, and as many of the hull's."""
        faces = sampling.on_faces(self.box, count)
        faces = faces[self.forbidden(faces)] if self.inward else faces
        if self.facets is None:
            return faces
        return np.vstack([faces, np.clip(self.facets.exits(faces - self.centre), *self.box.T)])

    def scaled(self, points: Array) -> Array:
        return (points - self.centre) / self.scale

    @cached_property
    def terms(self) -> Program:
        """The uncertain terms' rates, one term after another."""
        rates = [rate for term in self.weights.terms for rate in term] if self.weights else []
        return Program.of(rates, self.states)

    @cached_property
    def term_slopes(self) -> Program:
        return self.terms.derivatives()

    @cached_property
    def factor(self) -> Array:
        return np.array(self.weights.factor, float) if self.weights else np.empty((0, 0))

    def variations(self, points: Array) -> Array:
        """Return the (points, k, states) fields gₖ; the true field is f + Σ ξₖ gₖ, with |ξ| ≤ 1."""
        return self.factor.T @ self.terms(points).reshape(len(points), -1, points.shape[1])

    def worst_field(self, points: Array, gradients: Array) -> Array:
        """Return, at each point, the field of the set under which V rises fastest."""
        if self.scenarios and len(points):
            rates = np.stack([field(points) for field in self.scenario_fields])
            return rates[lie_derivative(gradients, rates).argmax(axis=0), np.arange(len(points))]
        if self.weights is None or not len(points):
            return self.field(points)
        variations = self.variations(points)
        slopes = lie_derivative(gradients[:, None], variations)
        worst = slopes / np.linalg.norm(slopes, axis=1, keepdims=True).clip(min=1e-300)
        return self.field(points) + np.einsum("pk,pks->ps", worst, variations)

    def lie_derivative(self, points: Array, gradients: Array) -> Array:
        """Map points and ∇V, both (points, states), to ∇V·f under the worst field, (points,)."""
        with np.errstate(all="ignore"):
            return lie_derivative(gradients, self.worst_field(points, gradients))

    def exempt(self, points: Array) -> Mask:
        """Whether V need not fall at each point: well inside the core, or at the centre."""
        if self.core is None:
            return abs(self.scaled(points)).max(axis=1) < _AT_THE_CENTRE
        return self.in_core(points)

    def in_core(self, points: Array) -> Mask:
        """Whether each point is well inside the core, if there is one."""
        if self.core is None:
            return np.zeros(len(points), bool)
        z = (points - self.centre) @ np.linalg.inv(self.core.shape).T
        return np.einsum("ps,ps->p", z, z) < _WELL_INSIDE

    def forbidden(self, points: Array) -> Mask:
        """Whether each point is not inside the box and hull, to be avoided, or past a pole of f."""
        low, high = np.where(self.open_faces, np.nextafter(self.box, [-np.inf, np.inf]), self.box).T
        inside = np.asarray(((points > low) & (points < high)).all(axis=1))
        if self.facets is not None:
            inside[inside] = self.facets.contains(points[inside])
        if self.avoid:
            unsafe = self._unsafe(points)
            inside &= ((unsafe < 0) & np.isfinite(unsafe)).all(axis=1)
        if len(self._singular.outputs):
            with np.errstate(all="ignore"):
                ratios = self._singular(points) / self._singular_at_centre
            inside &= (ratios > _NEAR_A_POLE).all(axis=1)
        return np.asarray(~inside)

    @cached_property
    def _unsafe(self) -> Program:
        return Program.of(self.avoid, self.states)

    @cached_property
    def _singular(self) -> Program:
        """What must not reach zero, lest the field be undefined: denominators and the like."""
        found = []
        for part in (part for rate in self.field.rates for part in parts(rate)):
            match part:
                case Call(function, argument) if nonzero := PRIMITIVES[function].nonzero:
                    found.append(substituted(nonzero, {"u": argument}))
                case Power(base, exponent) if exponent < 0 or exponent != Fraction(int(exponent)):
                    found.append(base)
        return Program.of(found, self.states)

    @cached_property
    def _singular_at_centre(self) -> Array:
        return self._singular(self.centre)


def exact_box(box: Array) -> Box:
    """Return a (states, 2) box with each end as the decimal that it prints as."""
    return tuple((exact(low), exact(high)) for low, high in box)


def candidate_of(lyapunov: Node, states: tuple[str, ...]) -> Candidate:
    """Return any expression as a candidate."""
    value = Program.of([lyapunov], states)
    gradient = value.derivatives()
    return lambda points: (value(points)[:, 0], gradient(points))


def hessian(lyapunov: Node, states: tuple[str, ...], point: Array) -> Array:
    """Return V's second derivatives at one point, (states, states)."""
    slopes = Program.of([lyapunov], states).derivatives().derivatives()
    return slopes(point).reshape(len(states), len(states))


@lru_cache(maxsize=256)
def _plain_field(generator: Generator) -> System:
    return field_of(generator, (Fraction(0),) * len(generator.dictionary.states))


@lru_cache(maxsize=8)  # a search narrows its box many times, and the field stays
def _field_at_rest(generator: Generator, centre: Vector, far: bool) -> System:
    """Read the field off a generator, less its value at the centre, which is only L's error."""
    field = field_of(generator, centre if far else (Fraction(0),) * len(centre))
    errors = np.nan_to_num(field(np.array(centre, float)), posinf=0, neginf=0)
    rates = (Sum((f, Number(-exact(e)))) if e else f for f, e in zip(field.rates, errors))
    return System(field.states, tuple(rates)) if errors.any() else field
