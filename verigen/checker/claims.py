"""What a certificate asserts, and the hints that it offers as proof."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING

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
    """What every kind of claim is about: x' = equations, and R = {x in box : V(x) ≤ level}.

    Each kind asserts that trajectories from R stay in R, and that R meets no set {g ≥ 0} for g in
    `avoid`. Its own type says where they go.
    """

    states: tuple[str, ...]
    equations: tuple[Node, ...]
    lyapunov: Node
    level: Fraction
    box: Box
    avoid: tuple[Node, ...] = ()

    if not TYPE_CHECKING:  # a user's program may ask any claim for these; ours goes by the type

        def __getattr__(self, name: str) -> None:
            if name not in ("weights", "margin", "equilibrium_box"):
                raise AttributeError(name)


@dataclass(frozen=True, kw_only=True)
class ConvergenceClaim(Claim):
    """They converge to one stable equilibrium, which lies in `equilibrium_box` if that is given."""

    equilibrium_box: Box | None = None


@dataclass(frozen=True, kw_only=True)
class RobustClaim(ConvergenceClaim):
    """The same, for every field in the set `weights`. Each has an equilibrium of its own."""

    weights: Weights


@dataclass(frozen=True, kw_only=True)
class BoundednessClaim(Claim):
    """Under any force within `margin`, they are ultimately bounded: they end in its band."""

    margin: Margin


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
