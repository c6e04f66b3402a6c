"""What a certificate can assert. Each kind of claim is a type."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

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


class Varying(NamedTuple):
    """A name in the equations that may take any value from `low` to `high`."""

    name: str
    low: Fraction
    high: Fraction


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
class Decay:
    """‖x(t) − x*‖ ≤ overshoot·e^(−rate·t)·‖x(0) − x*‖."""

    rate: Fraction
    overshoot: Fraction


@dataclass(frozen=True)
class Sublevel:
    """The states at which a `shape` is at most `level`."""

    shape: Node
    level: Fraction


@dataclass(frozen=True)
class Claim:
    """A statement about x' = equations, for every constant value of the `parameters`."""

    states: tuple[str, ...]
    equations: tuple[Node, ...]
    parameters: tuple[Varying, ...] = field(default=(), kw_only=True)

    @property
    def varying(self) -> tuple[Varying, ...]:
        """All that the equations name besides the states."""
        return self.parameters

    @property
    def names(self) -> tuple[str, ...]:
        return *self.states, *(each.name for each in self.varying)

    if not TYPE_CHECKING:  # a user's program may ask any claim for these; ours goes by the type

        def __getattr__(self, name: str) -> None:
            if name not in ("weights", "margin", "equilibrium_box", "lyapunov", "level", "box"):
                raise AttributeError(name)


@dataclass(frozen=True)
class RegionClaim(Claim):
    """Trajectories from R = {x in box : V(x) ≤ level} stay in R. Each subtype says where they go.

    R meets no set {g ≥ 0}, for g in `avoid`. It holds all of the set `contains` that is in the box.
    """

    lyapunov: Node
    level: Fraction
    box: Box
    avoid: tuple[Node, ...] = ()
    contains: Sublevel | None = field(default=None, kw_only=True)


@dataclass(frozen=True, kw_only=True)
class StabilityClaim(RegionClaim):
    """R holds a stable equilibrium, which lies in `equilibrium_box` if that is given.

    If that box meets the edge of `box`, the stability is for starts within `box`.
    """

    equilibrium_box: Box | None = None


@dataclass(frozen=True, kw_only=True)
class ConvergenceClaim(StabilityClaim):
    """They converge to that equilibrium."""


@dataclass(frozen=True, kw_only=True)
class RobustClaim(ConvergenceClaim):
    """The same, for every field in the set `weights`. Each has an equilibrium of its own."""

    weights: Weights


@dataclass(frozen=True, kw_only=True)
class DecayClaim(ConvergenceClaim):
    """They converge exponentially."""

    decay: Decay


@dataclass(frozen=True, kw_only=True)
class BoundednessClaim(RegionClaim):
    """They end in the band of `margin`, whatever its force and the `disturbances` do in time."""

    margin: Margin
    disturbances: tuple[Varying, ...] = ()

    @property
    def varying(self) -> tuple[Varying, ...]:
        return *self.parameters, *self.disturbances


@dataclass(frozen=True, kw_only=True)
class RobustBoundednessClaim(RegionClaim):
    """For every field in the set `weights`, those from V ≤ `start` stay in R, and end in a band.

    The band is V ≤ `band`, and lies in `band_box`. Other trajectories from R may leave it.
    """

    weights: Weights
    start: Fraction
    band: Fraction
    band_box: Box


UncertainClaim = RobustClaim | RobustBoundednessClaim
"""The claims that are about a set of fields."""


@dataclass(frozen=True, kw_only=True)
class GlobalClaim(Claim):
    """Every trajectory converges to one stable equilibrium, and V never rises on the way."""

    lyapunov: Node
    equilibrium_box: Box


@dataclass(frozen=True, kw_only=True)
class GlobalDecayClaim(GlobalClaim):
    """They converge exponentially."""

    decay: Decay


@dataclass(frozen=True, kw_only=True)
class InstabilityClaim(Claim):
    """There is an unstable equilibrium in `equilibrium_box`."""

    equilibrium_box: Box
