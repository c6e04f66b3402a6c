"""Checking a whole certificate."""

from dataclasses import dataclass

from verigen.base.files import FilePath
from verigen.base.progress import stage
from verigen.checker.claims import Claim
from verigen.checker.format.certificate import Certificate
from verigen.checker.sandbox import objections


@dataclass(frozen=True)
class Finding:
    """What became of one claim: its key in the file, and the reason if it was not accepted."""

    key: str
    claim: Claim
    rule: str
    accepted: bool
    reason: str


@dataclass(frozen=True)
class Report:
    """The findings on all the claims of a certificate."""

    findings: tuple[Finding, ...]

    @property
    def verdict(self) -> str:
        """The word "proved" if every claim was accepted, and otherwise "rejected"."""
        proved = self.findings and all(finding.accepted for finding in self.findings)
        return "proved" if proved else "rejected"


def check(certificate: Certificate | FilePath) -> Report:
    """Check a certificate, or a file that holds one: with no solver, in bounded time and memory."""
    if not isinstance(certificate, Certificate):
        certificate = Certificate.load(certificate)
    with stage("Checking the proof"):
        found = objections(certificate)
    return Report(
        tuple(
            Finding(key, claim, proof.rule, found[key] is None, found[key] or "")
            for key, (claim, proof) in certificate.claims.items()
        )
    )
