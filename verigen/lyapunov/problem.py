"""What V is wanted for: a generator, an equilibrium, a box, and what the region must avoid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from verigen.checker.claims import Vector, Weights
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

    With `weights`, V must fall for every field in that set; within `core`, it need not fall. The
    region must keep within the box, and within `hull` if there is one.
    """

    generator: Generator
    exact_centre: Vector
    box: Array
    avoid: tuple[Node, ...] = ()
    weights: Weights | None = None
    core: Core | None = None
    hull: Hull | None = None

    @property
    def states(self) -> tuple[str, ...]:
        return self.generator.dictionary.states

    @cached_property
    def field(self) -> System:
        """The field that the generator's coordinate columns hold, for simulating and sampling."""
        far = bool((abs(self.centre) > _FAR * self.scale).any())
        return _field_at_rest(self.generator, self.exact_centre, far)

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
    def facets(self) -> Facets | None:
        return self.hull.facets(self.centre) if self.hull else None

    def on_boundary(self, count: int) -> Array:
        """Return about `count` points of the box's faces, and as many of the hull's."""
        faces = sampling.on_faces(self.box, count)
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
        z = (points - self.centre) @ np.linalg.inv(self.core.shape).T
        return np.einsum("ps,ps->p", z, z) < _WELL_INSIDE

    def forbidden(self, points: Array) -> Mask:
        """Whether each point is not inside the box and hull, to be avoided, or past a pole of f."""
        inside = np.asarray(((points > self.box[:, 0]) & (points < self.box[:, 1])).all(axis=1))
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


def candidate_of(lyapunov: Node, states: tuple[str, ...]) -> Candidate:
    """Return any expression as a candidate."""
    value = Program.of([lyapunov], states)
    gradient = value.derivatives()
    return lambda points: (value(points)[:, 0], gradient(points))


@lru_cache(maxsize=8)  # a search narrows its box many times, and the field stays
def _field_at_rest(generator: Generator, centre: Vector, far: bool) -> System:
    """Read the field off a generator, less its value at the centre, which is only L's error."""
    field = field_of(generator, centre if far else (Fraction(0),) * len(centre))
    errors = np.nan_to_num(field(np.array(centre, float)), posinf=0, neginf=0)
    rates = (Sum((f, Number(-exact(e)))) if e else f for f, e in zip(field.rates, errors))
    return System(field.states, tuple(rates)) if errors.any() else field
