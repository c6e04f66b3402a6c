"""The certificate format, and the only code that can accept a claim.

Read in this order: `claims` (what is asserted), `proofs` (the hints), `rules` (what must be shown),
`steps` (how it is shown, with `arithmetic`), and `verdict` (which ties them together). `format` is
the file.
"""

from verigen.checker.claims import (
    BoundednessClaim,
    Claim,
    ConvergenceClaim,
    Decay,
    DecayClaim,
    GlobalClaim,
    GlobalDecayClaim,
    InstabilityClaim,
    Margin,
    RegionClaim,
    RobustBoundednessClaim,
    RobustClaim,
    StabilityClaim,
    Varying,
    Weights,
)
from verigen.checker.format.certificate import Certificate
from verigen.checker.report import Finding, Report, check
from verigen.checker.verdict import Accepted, accept

__all__ = [
    "Accepted",
    "BoundednessClaim",
    "Certificate",
    "Claim",
    "ConvergenceClaim",
    "Decay",
    "DecayClaim",
    "Finding",
    "GlobalClaim",
    "GlobalDecayClaim",
    "InstabilityClaim",
    "Margin",
    "RegionClaim",
    "Report",
    "RobustBoundednessClaim",
    "RobustClaim",
    "StabilityClaim",
    "Varying",
    "Weights",
    "accept",
    "check",
]
