"""From a claim to the conditions that prove it. docs/rules.md states each rule as a theorem."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.functions import Polynomial, rational
from verigen.checker.arithmetic.ranges import Range, Ranges
from verigen.checker.arithmetic.recasting import Expansion
from verigen.checker.claims import (
    BoundednessClaim,
    Box,
    Claim,
    ConvergenceClaim,
    DecayClaim,
    GlobalClaim,
    GlobalDecayClaim,
    InstabilityClaim,
    NotShown,
    RegionClaim,
    RobustBoundednessClaim,
    RobustClaim,
    StabilityClaim,
    require,
)
from verigen.checker.proofs import Proof
from verigen.checker.rules.bands import band_in_box, robust_band
from verigen.checker.rules.condition import Condition
from verigen.checker.rules.contraction import Core
from verigen.checker.rules.frame import Centred, is_differentiable
from verigen.checker.rules.invariance import enclosed, require_low_centre
from verigen.checker.rules.refutation import confirm_instability
from verigen.checker.rules.signs import Signs
from verigen.checker.rules.unboundedness import require_unbounded
from verigen.expressions import Negation

FALLS, POSITIVE, GROWS = "V falls", "V is positive", "W grows"
FALLS_FAST, ABOVE, BELOW = "V falls fast", "V is large enough", "V is small enough"


def conditions(claim: Claim, proof: Proof) -> Iterator[Condition]:
    """Yield all that must be shown, or raise `NotShown` if the rule does not apply."""
    require(proof.rule in RULES, f"there is no rule {proof.rule!r}")
    rule = RULES[proof.rule]
    require(type(claim) in rule.proves, f"rule {proof.rule} is not for this kind of claim")
    require(all(low <= high for _, low, high in claim.varying), "a range is empty")
    frame = frame_of(claim, proof)
    if not isinstance(claim, BoundednessClaim | RobustBoundednessClaim):
        _require_located(claim, proof)
    region = enclosed(frame, claim, proof) if frame and isinstance(claim, RegionClaim) else ()
    for part in region, rule.conditions(frame, claim, proof):
        for condition in part:
            yield replace(condition, states=condition.states or tuple(frame.x if frame else ()))


def frame_of(claim: Claim, proof: Proof) -> Centred | None:
    """Return the coordinates of the conditions. Chetaev's are those of the region W ≥ 0."""
    if isinstance(claim, InstabilityClaim) and proof.chetaev:
        cone = Negation(proof.chetaev.function), Fraction(0), proof.chetaev.box
        claim = RegionClaim(claim.states, claim.equations, *cone, parameters=claim.parameters)
    if isinstance(claim, RegionClaim):
        sides = zip(proof.centre, claim.box, strict=True)
        inside = all(low <= x <= high and low < high for x, (low, high) in sides)
        require(inside, "the centre is not inside the box")
    if not isinstance(claim, RegionClaim | GlobalClaim):
        return None
    require(
        is_differentiable(claim.lyapunov, claim.names), "V is not differentiable: it has a kink"
    )
    return Centred(claim, proof.centre)


def equilibrium_box(claim: Claim, proof: Proof) -> Box:
    """Return the smallest box that the proof's rule puts the equilibrium in, if the proof holds."""
    has_core = proof.rule in ("B", "K") or (proof.rule in ("L", "Q", "S") and proof.core)
    if has_core and isinstance(claim, RegionClaim):
        return Core(claim, proof, descent=proof.rule == "S").equilibrium_box()
    if proof.rule == "I":
        if proof.mode is None or claim.parameters:
            raise NotShown("rule I needs a growing mode, and one value of each parameter")
        return confirm_instability(claim.states, claim.equations, proof.centre, proof.mode)
    return tuple((x, x) for x in proof.centre)


def _require_located(claim: Any, proof: Proof) -> None:
    """The equilibrium that the rule finds must be in the box that the claim states for it."""
    found = equilibrium_box(claim, proof)
    require(bool(claim.equilibrium_box or not proof.inward), "the equilibrium's box is missing")
    for (low, high), (first, last) in zip(claim.equilibrium_box or found, found, strict=True):
        require(low <= first and last <= high, "the equilibrium is not shown to be in its box")


def _lyapunov(frame: Centred, claim: ConvergenceClaim, proof: Proof) -> Iterator[Condition]:
    """Rule A: ∇V·f < 0 along each curve from the equilibrium to a face, right up to its start."""
    require(frame.at_rest, "the centre is not an equilibrium")
    signs = Signs(frame, proof)
    yield from signs.by_scaling(FALLS, -signs.rate(signs.lyapunov))
    yield from signs.defined()


def _contraction(frame: Centred, claim: ConvergenceClaim, proof: Proof) -> Iterator[Condition]:
    """Rule B: ∇V·f < 0 outside an ellipsoid that the flow contracts into itself."""
    core = Core(claim, proof)
    yield from _falls_to(core, frame, proof)
    yield from core.contracts()


def _falls_to(core: Core, frame: Centred, proof: Proof) -> Iterator[Condition]:
    core.require_in_box(proof.inward)
    yield Condition(
        "V falls outside the core",
        frame.box,
        frame.lie(frame.field),
        (*frame.outside, core.inside(frame)),
        tuple(map(frame.lie, frame.variations)),
        level_part=1,
        is_rate=True,
    )
    yield core.in_region()


def _sums_of_squares(frame: Centred, claim: ConvergenceClaim, proof: Proof) -> Iterator[Condition]:
    """Rule C: ∇V·f < 0 on R without the equilibrium, in one piece."""
    require(frame.is_polynomial, "this rule is for polynomials")
    yield _falls_to_the_centre(frame)


def _falls_to_the_centre(frame: Centred) -> Condition:
    require(frame.at_rest, "the centre is not an equilibrium")
    lie, outside = frame.lie(frame.field), frame.outside
    return Condition(FALLS, frame.box, lie, outside, punctured=True, level_part=1, is_rate=True)


def _many_states(frame: Centred, claim: ConvergenceClaim, proof: Proof) -> Iterator[Condition]:
    """Rule Q: rule C for any functions; or rule B, with one matrix to show the contraction."""
    if proof.core:
        core = Core(claim, proof)
        yield from _falls_to(core, frame, proof)
        try:
            require(core.plainly_contracts(), "the core is not shown to contract")
        except Undefined:
            raise NotShown("the equations may be undefined around the core") from None
    else:
        require(not isinstance(claim, RobustClaim), "uncertain weights need a core")
        yield _falls_to_the_centre(frame)


def _lasalle(frame: Centred, claim: Claim, proof: Proof) -> Iterator[Condition]:
    """Rules L and G: V never rises, and stays constant only at the centre, or within a core."""
    signs = Signs(frame, proof)
    zeros = yield from signs.zeros(FALLS, -signs.rate(signs.lyapunov), lasting=True)
    if isinstance(claim, RegionClaim) and proof.core:
        core, still = Core(claim, proof), [signs.recasting.function(zero) for zero in zeros]
        core.require_in_box(proof.inward)
        moves = frame.algebra.scaled(-1, frame.algebra.dot(still, still))
        yield signs.on_region("V cannot rest outside the core", moves, core.inside(frame))
        yield from core.contracts()
    else:
        require(signs.pin_the_centre(zeros), "V may stay constant away from the centre")
    if isinstance(claim, GlobalClaim):
        require_unbounded(signs)
    yield from signs.defined()


def _stability(frame: Centred, claim: StabilityClaim, proof: Proof) -> Iterator[Condition]:
    """Rule S: V never rises, and has a strict minimum: at the centre, or in a core."""
    signs = Signs(frame, proof)
    if proof.core:
        core = Core(claim, proof, descent=True)
        core.require_in_box()
        yield core.in_region()
        yield from core.contracts()
    else:
        yield from signs.definite(POSITIVE, signs.height)
    yield from signs.zeros(FALLS, -signs.rate(signs.lyapunov))
    yield from signs.defined()


def _decay(
    frame: Centred, claim: DecayClaim | GlobalDecayClaim, proof: Proof
) -> Iterator[Condition]:
    """Rule D: V' ≤ −2·rate·V, and V is between two multiples of the squared distance."""
    signs = Signs(frame, proof)
    rate = 2 * rational(claim.decay.rate)
    yield from signs.not_negative(FALLS_FAST, -signs.rate(signs.lyapunov) - rate * signs.height)
    yield from _overshoot(signs, claim, proof)


def _contracting_region(frame: Centred, claim: DecayClaim, proof: Proof) -> Iterator[Condition]:
    """Rule K: the region is itself a core, which contracts at the claimed rate or faster."""
    core, signs = Core(claim, proof), Signs(frame, proof)
    core.require_in_box()
    is_the_core = isinstance(frame.lyapunov, Polynomial) and claim.level == 1
    require(is_the_core and frame.lyapunov == core.squared_size(frame), "the region is no core")
    require(proof.rate >= claim.decay.rate, "the core contracts too slowly")
    yield from core.contracts()
    yield from _overshoot(signs, claim, proof)


def _overshoot(
    signs: Signs, claim: DecayClaim | GlobalDecayClaim, proof: Proof
) -> Iterator[Condition]:
    require(len(proof.bounds) == 2, "the bounds on V are missing")
    (least, most), decay = proof.bounds, claim.decay
    require(min(decay.rate, decay.overshoot, least) > 0, "a rate or a bound is not positive")
    require(most <= least * decay.overshoot**2, "the overshoot is too small")
    yield from signs.not_negative(ABOVE, signs.height - rational(least) * signs.distance)
    yield from signs.not_negative(BELOW, rational(most) * signs.distance - signs.height)
    yield from signs.defined()


def _chetaev(frame: Centred | None, claim: InstabilityClaim, proof: Proof) -> Iterator[Condition]:
    """Rule U: W is positive arbitrarily near the equilibrium, and grows wherever it is."""
    if frame is None or proof.chetaev is None:
        raise NotShown("rule U needs Chetaev's function")
    require(all(end != 0 for _, _, end in frame.faces()), "the centre is not inside the box")
    require(frame.at_rest, "the centre is not an equilibrium")
    signs = Signs(frame, proof, level_part=None)
    require(signs.recasting.is_zero(signs.lyapunov - signs.height), "W is not zero at the centre")
    _require_negative_on_curve(signs, proof.chetaev.curve)
    yield Condition("W is defined", frame.box, frame.defined([frame.lyapunov]))
    growth = -signs.rate(signs.lyapunov)
    if GROWS in proof.identities:
        zeros = yield from signs.zeros(GROWS, growth, lasting=True)
        stops = any(signs.is_multiple(zero, signs.lyapunov) for zero in zeros)
        require(stops or signs.pin_the_centre(zeros), "W may stay constant while it is positive")
    else:
        yield from signs.by_scaling(GROWS, growth)
    yield from signs.defined()


def _require_negative_on_curve(signs: Signs, curve: tuple[tuple[Fraction, ...], ...]) -> None:
    """V's lowest power of t decides its sign for small t."""
    frame, count = signs.frame, len(signs.z)
    along = Expansion(signs.recasting.count, signs.recasting.room, 0, signs.proof.order)
    t, zero = along.variables[0], along.constant(0)
    z = [
        sum((rational(row[axis]) * t**j for j, row in enumerate(curve, 1)), zero) / frame.half[axis]
        for axis in range(count)
    ]
    value = along.convert(frame.claim.lyapunov, frame.names_at([*z, *along.variables[count:]]))
    start = Ranges(along, [Range.around(0)] * count + signs.varied).of(along.leading(value))
    require(start.high < 0, "W is not shown to be positive along the curve")


def _margin(frame: Centred, claim: BoundednessClaim, proof: Proof) -> Iterator[Condition]:
    """Rule M: V falls between the band and the level, whatever the force does."""
    require_low_centre(frame, (margin := claim.margin).band)
    require(margin.band < claim.level, "the band is not below the level")
    require(min(margin.force) >= 0, "a bound on the force is negative")
    sides = *frame.outside, frame.below(margin.band)
    pushes = tuple(map(frame.algebra.scaled, margin.force, frame.gradient))
    lie, pushes = frame.lie(frame.field), pushes if any(margin.force) else ()
    yield Condition("f is defined", frame.box, frame.defined(frame.field), frame.outside)
    name = "V falls under any force"
    yield Condition(name, frame.box, lie, sides, pushes, norm=1, level_part=1, is_rate=True)
    yield from band_in_box(frame, margin.band, margin.band_box)


@dataclass(frozen=True)
class Rule:
    """A theorem: the kinds of claim that it `proves`, from its own `conditions` and the common."""

    proves: tuple[type[Claim], ...]
    conditions: Callable[[Any, Any, Proof], Iterator[Condition]]


RULES = {
    "A": Rule((ConvergenceClaim,), _lyapunov),
    "B": Rule((ConvergenceClaim, RobustClaim), _contraction),
    "C": Rule((ConvergenceClaim,), _sums_of_squares),
    "D": Rule((DecayClaim, GlobalDecayClaim), _decay),
    "G": Rule((GlobalClaim,), _lasalle),
    "I": Rule((InstabilityClaim,), lambda *_: iter(())),  # locating the equilibrium shows it all
    "K": Rule((DecayClaim,), _contracting_region),
    "L": Rule((ConvergenceClaim,), _lasalle),
    "M": Rule((BoundednessClaim,), _margin),
    "Q": Rule((ConvergenceClaim, RobustClaim), _many_states),
    "S": Rule((StabilityClaim,), _stability),
    "U": Rule((InstabilityClaim,), _chetaev),
    "W": Rule((RobustBoundednessClaim,), robust_band),
}
