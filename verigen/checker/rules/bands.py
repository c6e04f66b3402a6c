"""Ultimate bounds: the band's box, and the band in which every field of an uncertain set ends."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain

from verigen.checker.arithmetic.functions import Function, Polynomial
from verigen.checker.claims import Box, NotShown, RobustBoundednessClaim, require
from verigen.checker.proofs import Proof
from verigen.checker.rules.condition import Condition
from verigen.checker.rules.frame import Centred, replaced
from verigen.checker.rules.invariance import require_low_centre


def band_in_box(frame: Centred, band: Fraction, band_box: Box) -> Iterator[Condition]:
    """V is above the band on all of the box that is outside the band's own."""
    ends = zip(frame.claim.states, frame.box, frame.scaled(band_box))
    for axis, (state, (low, high), (first, last)) in enumerate(ends):
        require(low <= first < last <= high, "the band's box is not within the box")
        for name, side in (f"low {state}", (low, first)), (f"high {state}", (last, high)):
            box = replaced(frame.box, axis, side)
            yield Condition(f"the band ends at {name}", box, frame.above(band))


def robust_band(frame: Centred, claim: RobustBoundednessClaim, proof: Proof) -> Iterator[Condition]:
    """Rule W: each field f + Σ ξₖ·gₖ has a function W = V + Σ ξₖ·Vₖ that falls to the band."""
    if (family := proof.family) is None:
        raise NotShown("rule W needs the corrections to V")
    corrections = tuple(map(frame.convert, family.corrections))
    require(len(corrections) == len(frame.variations), "each uncertain weight needs a correction")
    require(all(isinstance(v, Polynomial) for v in corrections), "a correction is no polynomial")
    require(min(family.balance) > 0, "a balance is not positive")
    require_low_centre(frame, claim.band)
    require(claim.band < claim.start, "the band is not below the starts")
    require(family.low <= family.high, "the levels of W are in the wrong order")

    def for_each_field(name: str, goal: Function, *sides: Function) -> Condition:
        return Condition(name, frame.box, goal, sides, corrections)

    below, above, outside = frame.below, frame.above, frame.above(claim.level)
    rates = chain(frame.field, *frame.variations)
    yield Condition("every field is defined", frame.box, frame.defined(rates), (outside,))
    yield for_each_field("W starts low enough", below(family.high), above(claim.start))
    yield for_each_field("W is high at the edge", above(family.high), below(claim.level), outside)
    yield for_each_field("W is low near the centre", below(family.low), above(family.inner))
    yield for_each_field("W is low only in the band", above(family.low), below(claim.band), outside)
    yield from band_in_box(frame, claim.band, claim.band_box)
    goal, first_order = _rate(frame, corrections, family.balance)
    yield Condition("W falls", frame.box, goal, (outside, below(family.inner)), first_order)


def _rate(
    frame: Centred, corrections: Sequence[Function], balance: Sequence[Fraction]
) -> tuple[Function, tuple[Function, ...]]:
    """Return a goal and uncertainties aₖ, with W' ≤ goal + Σ ξₖ·aₖ for every |ξ| ≤ 1.

    In each state, the part of second order is (ξ·a)(ξ·b) ≤ (η·|a|² + |b|²/η)/2, for any η > 0.
    """
    algebra, slopes = frame.algebra, list(map(frame.gradient_of, corrections))
    parts = [frame.lie(frame.field)]
    for eta, a, b in zip(balance, zip(*slopes), zip(*frame.variations), strict=True):
        if not all(isinstance(rate, Polynomial) and rate.is_zero() for rate in b):
            parts.append(
                frame.combine((eta / 2, 1 / (2 * eta)), (algebra.dot(a, a), algebra.dot(b, b)))
            )
    pairs = zip(frame.variations, slopes, strict=True)
    first_order = (algebra.sum((frame.lie(g), algebra.dot(own, frame.field))) for g, own in pairs)
    return algebra.sum(parts), tuple(first_order)
