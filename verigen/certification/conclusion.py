"""The last word on a proof that was found. "proved" is only ever passed on from the checker."""

from contextlib import suppress
from dataclasses import replace

from verigen.base.budget import Budget, OutOfTime
from verigen.base.notices import Notice
from verigen.base.progress import stage
from verigen.certification.attempts import Found, Prover
from verigen.certification.margin import prove_margin
from verigen.certification.recordings import extrapolation, uncontradicted
from verigen.certification.result import Result, Robust
from verigen.certification.robust import prove_robustly
from verigen.certification.setting import Setting
from verigen.checker import Accepted, Certificate, accept
from verigen.checker.claim import NotShown
from verigen.lyapunov import Problem
from verigen.lyapunov.basin import Basin

_CONTRADICTED = (
    "A region holds for the equations, but the recordings show V rising in it, so the equations "
    "do not describe them; try other terms, or another span with --from and --to."
)
_NOT_ACCEPTED = "The checker did not accept the proof that was found; try another --fit or --level."
_NO_EVIDENCE = Notice("no-evidence", "There were no recordings of this field to test V against.")


def conclude(
    setting: Setting,
    result: Result,
    problem: Problem,
    prover: Prover,
    ladder: list[Found],
    basin: Basin | None,
    budget: Budget,
) -> Result:
    """Hold the best region against the data and the checker, then add the further statements."""
    found, evidence, notices = uncontradicted(setting, problem, prover, ladder)
    if found is None:
        return replace(result, reason=_CONTRADICTED, evidence=evidence, candidate=ladder[-1].region)
    if (accepted := _checked(found)) is None:
        if len(ladder) > 1:
            return conclude(setting, result, problem, prover, ladder[:-1], basin, budget)
        return replace(result, reason=_NOT_ACCEPTED, candidate=found.region)
    claims = {"claim": accepted}
    if setting.model is not None:
        robust, proof = prove_robustly(setting, problem, found, basin, budget)
        if proof and (checked := _checked(proof)):
            claims["robust_claim"] = checked
        elif proof:
            robust = Robust("unknown", _NOT_ACCEPTED, robust.confidence)
        result = replace(result, robust=robust)
        notices += (_NO_EVIDENCE,) * (evidence is None) + extrapolation(setting.model, found.region)
    with suppress(OutOfTime):
        margin = prove_margin(setting, problem, found, budget)
        if margin and (checked := _checked(margin[1])):
            claims["margin_claim"] = checked
            result = replace(result, margin=margin[0])
    avoiding = ", clear of what it must avoid," * bool(setting.avoid)
    return replace(
        result,
        verdict="proved",
        reason=f"Every trajectory that starts in the region stays in it{avoiding} and converges "
        f"to the equilibrium at {setting.place(problem.centre)}.",
        region=found.region,
        rule=accepted.proof.rule,
        certificate=Certificate({key: (each.claim, each.proof) for key, each in claims.items()}),
        evidence=evidence,
        warnings=(*result.warnings, *notices),
    )


def _checked(found: Found) -> Accepted | None:
    with stage("Checking the proof"), suppress(NotShown):
        return accept(found.claim, found.proof)
    return None
