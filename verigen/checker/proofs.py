"""The hints that a certificate offers as proof. None of them is trusted."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from verigen.checker.claims import Box, Matrix, Vector
from verigen.expressions import Node
from verigen.expressions.functions import PRIMITIVES


@dataclass(frozen=True)
class Squares:
    """The sum over `rows` of (row · monomials / denominator)², times any named constraint."""

    times: int | None
    monomials: tuple[tuple[int, ...], ...]
    rows: tuple[tuple[int, ...], ...]
    denominator: int


@dataclass(frozen=True)
class ScaledSquares:
    """Sums of squares in other variables u, where the condition's own are `coordinates`·u."""

    coordinates: Matrix
    sums: tuple[Squares, ...]


@dataclass(frozen=True)
class Entry:
    """A signal or a bound: its kind, the signals that it is made of or about, and its numbers."""

    kind: str
    signals: tuple[int, ...] = ()
    numbers: Vector = ()


SIGNAL_FUNCTIONS = (*PRIMITIVES, "sat", "inverse")
SIGNAL_KINDS = {"product": (2, 0), "pi": (0, 1)} | dict.fromkeys(SIGNAL_FUNCTIONS, (1, 2))
BOUND_KINDS = {"range": (1, 2), "gain": (2, 3), "equal": (2, 1), "sector": (1, 4)}
BOUND_KINDS |= dict.fromkeys(("strip", "above", "below"), (1, 5))
"""How many signals and numbers each kind has. The signal "sum" has as many of one as the other."""


@dataclass(frozen=True)
class Sectors:
    """Each of a condition's `parts` as a sum of products of two `signals`, and a tree of cells."""

    signals: tuple[Entry, ...]
    parts: tuple[tuple[tuple[int, int], ...], ...]
    bounds: tuple[Entry, ...]
    tree: str


Step = str | tuple[Squares, ...] | ScaledSquares | Sectors
"""Why one condition holds: a subdivision tree, sums of squares, or sector bounds."""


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
class Family:
    """The functions W = V + Σ ξₖ·corrections[k], one for each field of an uncertain set.

    W falls wherever V ≥ `inner`. Trajectories start with W < `high`, and end with W ≤ `low`.
    """

    corrections: tuple[Node, ...]
    balance: Vector  # for each state, the η in the bound on the part of W' that is quadratic in ξ
    inner: Fraction
    low: Fraction
    high: Fraction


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
    family: Family | None = None
