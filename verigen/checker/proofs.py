"""The hints that a certificate offers as proof. None of them is trusted."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from verigen.checker.claims import Box, Matrix, Vector
from verigen.expressions import Node


@dataclass(frozen=True)
class Squares:
    """The sum over `rows` of (row · monomials / denominator)², times any named constraint."""

    times: int | None
    monomials: tuple[tuple[int, ...], ...]
    rows: tuple[tuple[int, ...], ...]
    denominator: int


Step = str | tuple[Squares, ...]
"""Why one condition holds: a subdivision tree, or sums of squares."""


@dataclass(frozen=True)
class Gain:
    """A name for (g(a) − T(a))/(a − about)^order, where T is g's Taylor terms of lower order.

    So sin(x)/x is the gain of order 1 about 0. It is continuous at a = about.
    """

    name: str
    function: str
    argument: Node
    about: Fraction
    order: int


@dataclass(frozen=True)
class Deduction:
    """Σ times_zeros[k]·hₖ + Σ times_rates[k]·hₖ' = Σ terms, for the hₖ known to vanish so far."""

    times_zeros: tuple[Node, ...]
    times_rates: tuple[Node, ...]
    terms: tuple[Node, ...]


@dataclass(frozen=True)
class Identity:
    """A function written as a sum of `terms`, none negative; and what follows where it is zero."""

    terms: tuple[Node, ...]
    deductions: tuple[Deduction, ...] = ()


@dataclass(frozen=True)
class Chetaev:
    """A `function` W that grows within `box`, and is positive along a `curve` into the centre.

    The curve is centre + Σⱼ curve[j]·t^(j+1), for small t > 0.
    """

    function: Node
    box: Box
    curve: Matrix


@dataclass(frozen=True)
class GrowingMode:
    """Hints that an equilibrium within `radius` of the centre has an eigenvalue beyond `growth`."""

    radius: Vector
    newton: Matrix  # nearly J⁻¹; unused where the centre is exactly at rest
    growth: Fraction
    form: Matrix  # P, with (J − growth)ᵀP + P(J − growth) positive definite
    direction: Vector  # v, with vᵀPv > 0


@dataclass(frozen=True)
class Proof:
    """A rule, the hints that it reads, and a step for each of its conditions."""

    rule: str
    centre: Vector
    powers: tuple[int, ...] = ()  # state i approaches the centre as r^powers[i]
    core: Matrix = ()  # the core is centre + core·z, for |z| ≤ 1
    rate: Fraction = Fraction(0)  # how fast the core contracts
    steps: Mapping[str, Step] = field(default_factory=dict)
    order: int = 0  # to which functions are expanded at the centre
    inward: tuple[str, ...] = ()  # faces, such as "low x", that the flow does not cross outwards
    gains: tuple[Gain, ...] = ()
    identities: Mapping[str, Identity] = field(default_factory=dict)
    bounds: Vector = ()  # a and b, with a·‖x − x*‖² ≤ V − V(x*) ≤ b·‖x − x*‖²
    chetaev: Chetaev | None = None
    mode: GrowingMode | None = None
