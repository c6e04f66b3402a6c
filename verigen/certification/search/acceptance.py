"""Handing a proof to the checker, and reading what it accepted."""

from dataclasses import replace
from fractions import Fraction
from math import floor, inf, log10, nextafter

import numpy as np

from verigen.base.progress import stage
from verigen.certification.search.attempts import UncheckedProof, region_of
from verigen.checker import (
    Accepted,
    Claim,
    GlobalClaim,
    InstabilityClaim,
    RegionClaim,
    StabilityClaim,
    accept,
)
from verigen.checker.claims import Box, NotShown
from verigen.checker.rules.theorems import equilibrium_box
from verigen.lyapunov import Region
from verigen.numerics import Array
from verigen.numerics.symbolic import exact

_FINEST = 1e-13  # of the box's width: an equilibrium's box gets no digits that floats would lose


def submit(found: UncheckedProof) -> Accepted:
    """Have a claim accepted, with a short box for its equilibrium; or raise `NotShown`."""
    claim = found.claim
    with stage("Checking the proof"):
        if isinstance(claim, StabilityClaim):
            sides = zip(equilibrium_box(claim, found.proof), np.ptp(found.region.box, axis=1))
            claim = replace(claim, equilibrium_box=tuple(_shortened(*side, w) for side, w in sides))
        return accept(claim, found.proof)


def why_rejected(gap: NotShown) -> str:
    """Return the reason for an unknown verdict. In another box the search finds another proof."""
    return f"The checker did not accept the proof, since {gap}; try a smaller --domain."


def region(accepted: Accepted) -> Region:
    assert isinstance(accepted.claim, RegionClaim)
    return region_of(accepted.claim, np.array(accepted.proof.centre, float))


def equilibrium_box_of(claim: Claim) -> Box:
    assert isinstance(claim, StabilityClaim | GlobalClaim | InstabilityClaim)
    assert claim.equilibrium_box is not None
    return claim.equilibrium_box


def equilibrium_bounds(accepted: Accepted) -> Array:
    """Return a box in floats that holds the exact one, both as printed and to the last bit."""
    box = equilibrium_box_of(accepted.claim)

    def below(end: Fraction) -> float:
        nearest = float(end)
        holds = max(exact(nearest), Fraction(nearest)) <= end
        return nearest if holds else nextafter(nearest, -inf)

    return np.array([(below(low), 0.0 - below(-high)) for low, high in box])


def _shortened(low: Fraction, high: Fraction, width: float) -> tuple[Fraction, Fraction]:
    """Round a range outwards, to three digits of its length. A single point stays one."""
    if low == high:
        return low, high
    step = Fraction(10) ** floor(log10(max(float(high - low) / 100, _FINEST * width)))
    return low // step * step, -(-high // step) * step
