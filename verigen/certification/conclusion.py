"""From a proof that was found to the result. Only the checker's acceptance gives "proved"."""

from contextlib import suppress
from dataclasses import replace

from verigen.base.budget import Budget, OutOfTime
from verigen.base.notices import Notice
from verigen.base.progress import about, best_so_far
from verigen.certification.claims.answer import answered
from verigen.certification.options import ATTRACTING, STABLE
from verigen.certification.result import Result
from verigen.certification.robustness.convergence import prove_robustly
from verigen.certification.robustness.margin import prove_margin, with_plain_v
from verigen.certification.search import acceptance
from verigen.certification.search.attempts import Prover, UncheckedProof
from verigen.certification.search.degrees import Outcome
from verigen.certification.search.shape import NOT_SHOWN, with_shape
from verigen.certification.setting import Setting
from verigen.certification.trust.recordings import no_evidence, uncontradicted
from verigen.certification.trust.support import too_small, with_support
from verigen.checker.claims import NotShown
from verigen.lyapunov import Problem, Region

CUT_SHORT = Notice("budget", "The budget cut the search short; more time may prove more.")
INTERRUPTED = Notice("interrupted", "The search was interrupted; left to run, it may prove more.")

_STRICT_RULES = "A", "B", "C", "Q"  # V falls strictly, so it may still fall under a small force
_CONTRADICTED = (
    "A region holds for the equations, but the recordings show V rising in it, so the equations "
    "do not describe them; learn them again with other terms, or from another span with --from and "
    "--to; or add --trust-model to certify them anyway."
)


def announce(region: Region) -> None:
    """Say that there is a region to keep while further proofs are sought, whoever gave its V."""
    best_so_far(f"a region of size {region.volume:.4g}")


def conclude(
    setting: Setting,
    result: Result,
    problem: Problem,
    prover: Prover,
    outcome: Outcome,
    budget: Budget,
    short: UncheckedProof | None = None,
) -> Result:
    """Test the best region on the data, have it checked, and add the robust proof and margin.

    `short` is a proof with a shorter V, which goes in the certificate too.
    """
    proofs = outcome.proofs
    found, evidence, notices = uncontradicted(setting, problem, prover, proofs)
    if found is None:
        return replace(result, reason=_CONTRADICTED, evidence=evidence, candidate=proofs[-1].region)
    if reason := too_small(setting, found.region):
        return replace(result, reason=reason, evidence=evidence, candidate=found.region)
    if setting.shape:
        shaped = with_shape(problem, prover, found)
        found, notices = shaped or found, notices + (NOT_SHOWN,) * (shaped is None)
    try:
        accepted = acceptance.submit(found)
    except NotShown as gap:
        if len(proofs) > 1:
            earlier = replace(outcome, proofs=proofs[:-1])
            return conclude(setting, result, problem, prover, earlier, budget, short)
        return replace(result, reason=acceptance.why_rejected(gap), candidate=found.region)
    claims = {"claim": accepted}
    answers = setting.question in (ATTRACTING, STABLE)
    if setting.model is not None and answers:
        announce(found.region)
        with about("for uncertain weights"):
            robust, for_the_set = prove_robustly(
                setting, problem, prover, found, outcome.basin, budget
            )
        key = "robust_claim" if robust.region else "robust_bounded_claim"
        claims |= {key: for_the_set} if for_the_set else {}
        result = replace(result, robust=robust)
        notices += (no_evidence(setting),) * (evidence is None)
    has_margin = (
        answers
        and found.proof.rule in _STRICT_RULES
        and not (prover.parameters or problem.inward or setting.options.decay)
    )
    plain = with_plain_v(found, proofs)
    if has_margin:
        announce(found.region)
    with suppress(OutOfTime):
        if has_margin and (margin := prove_margin(setting, problem, prover, plain, budget)):
            result, claims["margin_claim"] = replace(result, margin=margin[0]), margin[1]
    if has_margin and result.margin is None and budget.spent:
        notices += (CUT_SHORT,)
    with suppress(NotShown):
        claims |= {"short_claim": acceptance.submit(short)} if short else {}
    warnings = tuple(dict.fromkeys((*result.warnings, *notices)))
    result = replace(result, evidence=evidence, warnings=warnings)
    return with_support(setting, answered(setting, result, claims))
