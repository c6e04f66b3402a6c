"""The certificate format, and the only code that can accept a claim.

Read in this order: `claim` (what is asserted), `rules` (what must be shown), then `subdivision`
and `squares` (how it is shown), and `verdict` (which ties them together).
"""

from verigen.checker.claims import Claim, Margin, Weights
from verigen.checker.format.certificate import Certificate
from verigen.checker.report import Finding, Report, check
from verigen.checker.verdict import Accepted, accept

__all__ = [
    "Accepted",
    "Certificate",
    "Claim",
    "Finding",
    "Margin",
    "Report",
    "Weights",
    "accept",
    "check",
]
