"""What `check` found, claim by claim. Like the checker, this imports nothing numerical."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from verigen.checker import (
    BoundednessClaim,
    Certificate,
    Claim,
    ConvergenceClaim,
    Decay,
    DecayClaim,
    Finding,
    GlobalClaim,
    GlobalDecayClaim,
    InstabilityClaim,
    RegionClaim,
    Report,
    RobustBoundednessClaim,
    RobustClaim,
    StabilityClaim,
)
from verigen.checker.claims import UncertainClaim
from verigen.expressions import number_text, to_text
from verigen.report.text import plain

_STAYS = "trajectory from the region stays in it and"


def to_text_answer(report: Report) -> str:
    """Each claim, since a proof is worth only what it is a proof of. No number is rounded."""
    first, count = report.findings[0].claim, len(report.findings)
    accepted = sum(finding.accepted for finding in report.findings)
    if accepted == count:
        few = {1: "the claim holds", 2: "both claims hold"}
        last = f"Proved: {few.get(count, f'all {count} claims hold')}, by exact arithmetic alone."
    else:
        last = f"Rejected: the file proves {accepted} of its {count} claim{'s' * (count > 1)}."
    blocks = (_lines(f, first if i else None) for i, f in enumerate(report.findings))
    return plain.paragraphs(*blocks, [last])


def to_json(report: Report, certificate: Certificate) -> dict[str, Any]:
    stated = certificate.to_json()
    claims = {
        f.key: {"accepted": f.accepted, "reason": f.reason, "rule": f.rule, **stated[f.key]}
        for f in report.findings
    }
    return {"verdict": report.verdict, "claims": claims}


def _lines(finding: Finding, first: Claim | None) -> list[str]:
    claim = finding.claim
    outcome = (
        f"accepted, by {plain.rule_name(finding.rule)}" if finding.accepted else "NOT accepted"
    )
    lines = [f"{state}' = {to_text(rate)}" for state, rate in zip(claim.states, claim.equations)]
    if first and (first.states, first.equations) == (claim.states, claim.equations):
        lines = ["The same equations."]
    lines += _set_of_fields(claim)
    if isinstance(claim, RegionClaim | GlobalClaim):
        same = isinstance(first, RegionClaim) and first.lyapunov == claim.lyapunov
        lines.append("The same V." if same else f"V = {to_text(claim.lyapunov)}")
    if isinstance(claim, RegionClaim):
        lines.append(f"Region: {plain.sublevel_set(claim)}")
    if claim.parameters:
        lines.append(f"For every constant {plain.varied(claim.parameters)}:")
    lines.append(SENTENCES[type(claim)](claim))
    if isinstance(claim, RegionClaim):
        lines += [f"The region does not meet {plain.inequality(g)}." for g in claim.avoid]
        lines += [f"It holds {plain.states_within(claim.contains)}."] if claim.contains else []
    lines += [] if finding.accepted else [f"Not accepted, because {finding.reason}."]
    title = f"{finding.key.replace('_', ' ').capitalize()}: {outcome}"
    return [title, *(plain.wrapped(line, "  ", "      ") for line in lines)]


def _located(claim: StabilityClaim | GlobalClaim | InstabilityClaim) -> str:
    box = claim.equilibrium_box
    return f", which has {plain.ranges(claim.states, box)}" if box else ""


def _relative(claim: StabilityClaim) -> str:
    """An equilibrium on the edge of the box is shown to be stable only from within it."""
    sides = zip(claim.equilibrium_box or (), claim.box)
    on_edge = any(first <= low or high <= last for (first, last), (low, high) in sides)
    return " Its stability is for starts within the box." * on_edge


def _converges(claim: ConvergenceClaim, every: str = "Every") -> str:
    return (
        f"{every} {_STAYS} converges to one stable equilibrium{_located(claim)}.{_relative(claim)}"
    )


def _is_stable(claim: StabilityClaim) -> str:
    return (
        f"Every {_STAYS} the region holds a stable equilibrium{_located(claim)}.{_relative(claim)}"
    )


def _is_global(claim: GlobalClaim) -> str:
    return f"Every trajectory converges to one stable equilibrium{_located(claim)}."


def _decays(decay: Decay) -> str:
    overshoot, rate = number_text(decay.overshoot), number_text(decay.rate)
    return f" With x* for that, ‖x(t) − x*‖ ≤ {overshoot}·exp(−{rate}·t)·‖x(0) − x*‖."


def _is_bounded(claim: BoundednessClaim) -> str:
    margin = claim.margin
    bounds = ", ".join(f"{number_text(d)} in {s}'" for s, d in zip(claim.states, margin.force))
    pushes = [f"any added force up to {bounds}"] * any(margin.force)
    pushes += [f"any {plain.varied(claim.disturbances, '(t)')}"] * bool(claim.disturbances)
    every = f"Under {' and '.join(pushes)}, every" if pushes else "Every"
    return (
        f"{every} {_STAYS} settles into V ≤ {number_text(margin.band)}, which has "
        f"{plain.ranges(claim.states, margin.band_box)}."
    )


def _is_robustly_bounded(claim: RobustBoundednessClaim) -> str:
    return (
        f"For each field of this set, every trajectory from the part V ≤ "
        f"{number_text(claim.start)} of the region stays in the region and settles into V ≤ "
        f"{number_text(claim.band)}, which has {plain.ranges(claim.states, claim.band_box)}."
    )


SENTENCES: dict[type[Claim], Callable[[Any], str]] = {
    StabilityClaim: _is_stable,
    ConvergenceClaim: _converges,
    RobustClaim: lambda claim: _converges(claim, "For each field of this set, every"),
    RobustBoundednessClaim: _is_robustly_bounded,
    DecayClaim: lambda claim: _converges(claim) + _decays(claim.decay),
    BoundednessClaim: _is_bounded,
    GlobalClaim: _is_global,
    GlobalDecayClaim: lambda claim: _is_global(claim) + _decays(claim.decay),
    InstabilityClaim: lambda claim: f"There is an unstable equilibrium{_located(claim)}.",
}
"""What each kind of claim asserts."""


def _set_of_fields(claim: Claim) -> list[str]:
    if not isinstance(claim, UncertainClaim):
        return []
    lines = ["To the equations are added, for any vector ξ of length at most 1:"]
    for term, row in zip(claim.weights.terms, claim.weights.factor):
        rates = zip(claim.states, map(to_text, term))
        added = ", ".join(f"{rate} in {state}'" for state, rate in rates if rate != "0") or "0"
        lines.append(f"- {added}, with the weight ({', '.join(map(number_text, row))})·ξ")
    return lines
