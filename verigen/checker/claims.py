"""What a certificate asserts, and the hints that it offers as proof."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from verigen.expressions import Node

Vector = tuple[Fraction, ...]
Matrix = tuple[Vector, ...]
Box = tuple[tuple[Fraction, Fraction], ...]


class NotShown(Exception):
    """A proof does not establish its claim; the message says where it falls short."""


def require(holds: bool, otherwise: str) -> None:
    """Raise `NotShown` unless a condition of the proof holds."""
    if not holds:
        raise NotShown(otherwise)


@dataclass(frozen=True)
class Weights:
    """The fields f + Σₚ dₚ·termsₚ, for every d = factor·ξ with |ξ| ≤ 1."""

    terms: tuple[tuple[Node, ...], ...]
    factor: Matrix


@dataclass(frozen=True)
class Margin:
    """Any force with |dᵢ(t)| ≤ forceᵢ may act; then V falls to `band`, which lies in `band_box`."""

    force: Vector
    band: Fraction
    band_box: Box


@dataclass(frozen=True)
class Claim:
    """Every trajectory that starts in R = {x in box : V(x) ≤ level} stays in R, and converges to
    one stable equilibrium.

    R meets no set {g ≥ 0} for g in `avoid`. With `weights`, this holds for every field in that
    set. The equilibrium lies in `equilibrium_box`, if one is given. With a `margin`, trajectories
    stay in R and end in the band, rather than converge.
    """

    states: tuple[str, ...]
    equations: tuple[Node, ...]
    lyapunov: Node
    level: Fraction
    box: Box
    avoid: tuple[Node, ...] = ()
    weights: Weights | None = None
    margin: Margin | None = None
    equilibrium_box: Box | None = None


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
class Proof:
    """Hints, none of them trusted: a rule, its parameters, and a step for each condition."""

    rule: str
    centre: Vector
    powers: tuple[int, ...] = ()  # rule A: state i approaches the centre as r^powers[i]
    core: Matrix = ()  # rule B: the core is centre + core·z, for |z| ≤ 1
    rate: Fraction = Fraction(0)  # rule B: how fast the core contracts
    steps: Mapping[str, Step] = field(default_factory=dict)
