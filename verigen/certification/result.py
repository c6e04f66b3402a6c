"""What a certification returns. The proof, the robust proof and the evidence are kept apart."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from verigen.base.notices import Notice
from verigen.certification.options import ATTRACTING
from verigen.checker import Certificate
from verigen.expressions import Node
from verigen.lyapunov import Region
from verigen.numerics import Array
from verigen.systems import System
from verigen.systems.equilibria import Equilibrium

if TYPE_CHECKING:
    from verigen.certification.loops.loop import Loop
    from verigen.evidence import Evidence
    from verigen.evidence.support import Support
    from verigen.identification import Model

Verdict = Literal["proved", "refuted", "unknown"]


@dataclass(frozen=True)
class Quantity:
    """A value and its standard error, which is 0 for equations that were given."""

    value: float
    stderr: float = 0.0


@dataclass(frozen=True)
class Response:
    """The equilibrium as an engineer reads it, from the linear part's slowest mode.

    Rates are per unit of the file's time. `natural_frequency`, in radians, and `damping_ratio`
    are None for a mode of first order; `settling_time`, to 2%, is None if it does not decay.
    `decay_interval` holds the decay rate at the stated confidence. With dry friction, a real
    system sticks wherever the state `sticking[0]` is within `sticking[1]` of rest. Damping then
    depends on the size of the motion: the settling time is from the largest recorded `swing`, and
    the damping ratio is at half of it.
    """

    rest: tuple[Quantity, ...]
    decay_rate: Quantity
    decay_interval: tuple[float, float]
    natural_frequency: Quantity | None
    damping_ratio: Quantity | None
    settling_time: Quantity | None
    sticking: tuple[str, Quantity] | None = None
    swing: float | None = None


@dataclass(frozen=True, eq=False)
class RobustBound:
    """Where every field in the weights' confidence set takes the trajectories from `region`.

    When proved, they keep the region's V below `outer_level`, which is a little above its own
    level. They end where V is at most `band`, which lies within `band_box`.
    """

    verdict: Verdict
    reason: str
    region: Region | None = None
    outer_level: float | None = None
    band: float | None = None
    band_box: Array | None = None


@dataclass(frozen=True, eq=False)
class Robust:
    """The statement about every field in the weights' confidence set.

    When proved, each field has one equilibrium in `region`, somewhere in `equilibrium_box`.
    Otherwise `bounded` is the weaker statement, if that was tried.
    """

    verdict: Verdict
    reason: str
    confidence: float
    region: Region | None = None
    equilibrium_box: Array | None = None
    bounded: RobustBound | None = None

    @property
    def any_region(self) -> Region | None:
        """The region of whichever statement was proved."""
        return self.region or (self.bounded.region if self.bounded else None)


@dataclass(frozen=True, eq=False)
class ForceMargin:
    """Under any unmodelled force up to `force` in each rate, trajectories from `region` stay in
    it, and settle where V is at most `band`, which lies within `band_box`.

    The region has the proof's V at a lower level, since V barely falls at the proof's boundary.
    Above three states it has a quadratic V, even if the proof's is of a higher degree.
    `residual` is the force that a learned model leaves unexplained, to compare with.
    """

    force: Array
    region: Region
    band: float
    band_box: Array
    residual: Array | None


@dataclass(frozen=True)
class DecayBound:
    """‖x(t) − x*‖ ≤ overshoot·e^(−rate·t)·‖x(0) − x*‖, in the Euclidean norm."""

    rate: float
    overshoot: float


@dataclass(frozen=True)
class LyapunovFit:
    """The `generator` that V was fitted under: "exact", "lifted" or "direct".

    `gap` is the relative RMS difference between V's labels on the recordings in the region and
    that generator's prediction of them. It is None if there are no such recordings.
    """

    generator: str
    gap: float | None


@dataclass(frozen=True, eq=False)
class Baseline:
    """Plain saturated LQR: the text of each input's law, and what was proved of that loop.

    It `is_chosen` if no better law was found.
    """

    control: Mapping[str, str]
    is_chosen: bool
    verdict: Verdict
    region: Region | None = None
    robust_region: Region | None = None
    shape_level: float | None = None


@dataclass(frozen=True, eq=False)
class Design:
    """What is known of a designed law besides its proof. All but `limits` and `lqr` are estimates.

    `limits` holds the ends of each input that has any, and `holding` the inputs that keep the plant
    at its `set_point`. `poles` are those of the linearised loop, whose gain is below 1 at
    frequencies above `bandwidth`, in radians per unit of time. The law should be run at least once
    in each `sample_period`; that is None if none was found to work. `lqr` is there to compare with.
    """

    limits: Mapping[str, tuple[float, float]]
    set_point: Array
    holding: Mapping[str, float]
    poles: tuple[complex, ...]
    bandwidth: float
    sample_period: float | None
    lqr: Baseline


@dataclass(frozen=True, eq=False)
class Result:
    """The verdict on one equilibrium.

    `system` is the field that the verdict is about: time is reversed if that was asked for, and a
    learned model may be re-centred within its last digits. `region` and `certificate` are set only
    when proved. `candidate` is the V and level that were tried when the verdict is another.
    `equilibria` lists all that were found in `domain`. When proved, the checker has shown that the
    equilibrium is in `equilibrium_box`, and `support` says how far any recordings back the region.
    `warnings` include the model's. With a shape, the region holds every state of its box at which
    that is at most `shape_level`.

    The verdict is on the `claim` that was asked for. `property` is the strongest that the checker
    accepted, whatever was asked, and `accepted` holds its proof. If there are `parameters` in a
    range or `disturbances`, `family` names them, and in `system` each is at its middle.

    For a plant with inputs, `system` is the closed `loop`, and `model` is still the plant's. If
    the laws were searched for, `design` says more of them.
    """

    verdict: Verdict
    reason: str
    system: System
    domain: Array
    model: Model | None = None
    reverse_time: bool = False
    avoid: tuple[Node, ...] = ()
    equilibrium: Equilibrium | None = None
    equilibria: tuple[Equilibrium, ...] = ()
    response: Response | None = None
    region: Region | None = None
    rule: str | None = None
    certificate: Certificate | None = None
    candidate: Region | None = None
    counterexample: Array | None = None
    evidence: Evidence | None = None
    robust: Robust | None = None
    margin: ForceMargin | None = None
    warnings: tuple[Notice, ...] = ()
    equilibrium_box: Array | None = None
    support: Support | None = None
    lyapunov_fit: LyapunovFit | None = None
    claim: str = ATTRACTING
    property: str | None = None
    accepted: Certificate | None = None
    decay: DecayBound | None = None
    family: System | None = None
    parameters: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    disturbances: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    band_box: Array | None = None
    short: Region | None = None
    shape_level: float | None = None
    loop: Loop | None = None
    design: Design | None = None
