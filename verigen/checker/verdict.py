"""The verdict on a claim: the only place where one is accepted."""

import time
from dataclasses import InitVar, dataclass

from verigen.base import limits
from verigen.base.files import FilePath
from verigen.base.progress import stage
from verigen.checker.certificate import Certificate
from verigen.checker.claim import Claim, NotShown, Proof
from verigen.checker.elementary import Undefined
from verigen.checker.rules import conditions
from verigen.checker.squares import show_by_squares
from verigen.checker.subdivision import show_by_subdivision

_SEAL = object()


@dataclass(frozen=True)
class Accepted:
    """A claim that the checker has accepted. Only `accept` can make one."""

    claim: Claim
    proof: Proof
    seal: InitVar[object]

    def __post_init__(self, seal: object) -> None:
        if seal is not _SEAL:
            raise TypeError("Only the checker can accept a claim.")


def accept(claim: Claim, proof: Proof) -> Accepted:
    """Check every condition of the claim, and raise `NotShown` at the first that is not shown."""
    start = time.monotonic()

    def tick() -> None:
        limits.CHECK_SECONDS.enforce(time.monotonic() - start, "The proof")

    try:
        for condition in conditions(claim, proof):
            step = proof.steps.get(condition.name)
            try:
                if step is None:
                    raise NotShown("the proof has no step for it")
                if isinstance(step, str):
                    show_by_subdivision(condition, step, tick)
                else:
                    show_by_squares(condition, step, tick)
            except NotShown as gap:
                raise NotShown(f'"{condition.name}" is not shown: {gap}') from None
    except Undefined:
        raise NotShown("the equations or V are undefined at the centre") from None
    return Accepted(claim, proof, _SEAL)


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
        """ "proved" if every claim was accepted, else "rejected"."""
        proved = self.findings and all(finding.accepted for finding in self.findings)
        return "proved" if proved else "rejected"


def check(certificate: Certificate | FilePath) -> Report:
    """Check a certificate, or a file that holds one, with no solver."""
    if not isinstance(certificate, Certificate):
        certificate = Certificate.load(certificate)
    findings = []
    with stage("Checking the proof", len(certificate.claims)) as advance:
        for key, (claim, proof) in certificate.claims.items():
            try:
                accept(claim, proof)
            except NotShown as gap:
                findings.append(Finding(key, claim, proof.rule, False, f"{gap}"))
            else:
                findings.append(Finding(key, claim, proof.rule, True, ""))
            advance()
    return Report(tuple(findings))
