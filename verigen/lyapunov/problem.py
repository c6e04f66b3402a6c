"""What V is wanted for: a field, its equilibrium, a box, and what the region must keep out of."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from verigen.checker.claims import Vector, Weights
from verigen.data.hull import Facets, Hull
from verigen.expressions import Call, Node, Power, parts, substituted
from verigen.expressions.functions import PRIMITIVES
from verigen.numerics import Array, Mask, sampling
from verigen.numerics.program import Program
from verigen.systems import System

Candidate = Callable[[Array], tuple[Array, Array]]
"""Maps (points, states) to V, of shape (points,), and ∇V, of shape (points, states)."""


@dataclass(frozen=True, eq=False)
class Core:
    """The ellipsoid centre + shape·z for |z| ≤ 1, which the flow contracts at `rate` or faster."""

    shape: Array
    rate: float


@dataclass(frozen=True, eq=False)
class Problem:
    """With `weights`, V must fall for every field in that set; within `core`, it need not fall.

    The region must keep within the box, and within `hull` if there is one.
    """

    system: System
    exact_centre: Vector
    box: Array
    avoid: tuple[Node, ...] = ()
    weights: Weights | None = None
    core: Core | None = None
    hull: Hull | None = None

    @cached_property
    def centre(self) -> Array:
        return np.array(self.exact_centre, float)

    @cached_property
    def scale(self) -> Array:
        """Each state's unit for measuring distances."""
        return np.ptp(self.box, axis=1) / 2

    @cached_property
    def jacobian(self) -> Array:
        return self.system.jacobian(self.centre)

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
        return Program.of(rates, self.system.states)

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
            return self.system(points)
        variations = self.variations(points)
        slopes = np.einsum("pks,ps->pk", variations, gradients)
        worst = slopes / np.linalg.norm(slopes, axis=1, keepdims=True).clip(min=1e-300)
        return self.system(points) + np.einsum("pk,pks->ps", worst, variations)

    def rise(self, points: Array, gradients: Array) -> Array:
        """Return V's Lie derivative, at its worst."""
        with np.errstate(all="ignore"):
            return np.einsum("ps,ps->p", gradients, self.worst_field(points, gradients))

    def excused(self, points: Array) -> Mask:
        """Whether V need not fall at each point: well inside the core, or at the centre."""
        if self.core is None:
            return abs(self.scaled(points)).max(axis=1) < 1e-7
        z = (points - self.centre) @ np.linalg.inv(self.core.shape).T
        return np.einsum("ps,ps->p", z, z) < 0.7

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
                inside &= (self._singular(points) / self._singular_at_centre > 1e-4).all(axis=1)
        return np.asarray(~inside)

    @cached_property
    def _unsafe(self) -> Program:
        return Program.of(self.avoid, self.system.states)

    @cached_property
    def _singular(self) -> Program:
        """What must not reach zero, lest the field be undefined: denominators and the like."""
        found = []
        for part in (part for rate in self.system.rates for part in parts(rate)):
            match part:
                case Call(function, argument) if nonzero := PRIMITIVES[function].nonzero:
                    found.append(substituted(nonzero, {"u": argument}))
                case Power(base, exponent) if exponent < 0 or exponent != Fraction(int(exponent)):
                    found.append(base)
        return Program.of(found, self.system.states)

    @cached_property
    def _singular_at_centre(self) -> Array:
        return self._singular(self.centre)


def candidate_of(lyapunov: Node, states: tuple[str, ...]) -> Candidate:
    """Return any expression as a candidate."""
    value = Program.of([lyapunov], states)
    gradient = value.derivatives()
    return lambda points: (value(points)[:, 0], gradient(points))
