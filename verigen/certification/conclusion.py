"""From a proof that was found to the result. Only the checker's acceptance gives "proved"."""

from contextlib import suppress
from dataclasses import replace

from verigen.base.budget import Budget, OutOfTime
from verigen.base.notices import Notice
from verigen.certification.margin import prove_margin
from verigen.certification.result import Result
from verigen.certification.robust import prove_robustly
from verigen.certification.search import acceptance
from verigen.certification.search.attempts import Prover
from verigen.certification.search.degrees import Outcome
from verigen.certification.setting import Setting
from verigen.certification.trust.recordings import uncontradicted
from verigen.certification.trust.support import too_small, with_support
from verigen.checker import Accepted, Certificate, ConvergenceClaim
from verigen.checker.claims import NotShown
from verigen.lyapunov import Problem

CUT_SHORT = Notice("budget", "The budget cut the search short; more time may prove more.")

_LONGEST_DENOMINATOR = 10**9  # of an equilibrium that is short enough to print in full
_CONTRADICTED = (
    "A region holds for the equations, but the recordings show V rising in it, so the equations "
    "do not describe them; try other terms, or another span with --from and --to."
)
_NO_EVIDENCE = Notice("no-evidence", "There were no recordings of this field to test V against.")


def conclude(
    setting: Setting,
    result: Result,
    problem: Problem,
    prover: Prover,
    outcome: Outcome,
    budget: Budget,
) -> Result:
    """Test the best region on the data, have it checked, and add the robust proof and margin."""
    proofs = outcome.proofs
    found, evidence, notices = uncontradicted(setting, problem, prover, proofs)
    if found is None:
        return replace(result, reason=_CONTRADICTED, evidence=evidence, candidate=proofs[-1].region)
    if reason := too_small(setting, found.region):
        return replace(result, reason=reason, evidence=evidence, candidate=found.region)
    try:
        accepted = acceptance.submit(found)
    except NotShown as gap:
        if len(proofs) > 1:
            earlier = replace(outcome, proofs=proofs[:-1])
            return conclude(setting, result, problem, prover, earlier, budget)
        reason = f"The checker did not accept the proof, since {gap}; try another --fit or --level."
        return replace(result, reason=reason, candidate=found.region)
    claims = {"claim": accepted}
    if setting.model is not None:
        robust, for_the_set = prove_robustly(setting, problem, prover, found, outcome.basin, budget)
        claims |= {"robust_claim": for_the_set} if for_the_set else {}
        result = replace(result, robust=robust)
        notices += (_NO_EVIDENCE,) * (evidence is None)
    with suppress(OutOfTime):
        if margin := prove_margin(setting, problem, prover, found, budget):
            result, claims["margin_claim"] = replace(result, margin=margin[0]), margin[1]
    if result.margin is None and budget.spent:
        notices += (CUT_SHORT,)
    result = replace(
        result,
        verdict="proved",
        reason=_promise(setting, accepted),
        region=acceptance.region(accepted),
        equilibrium_box=acceptance.equilibrium_bounds(accepted),
        rule=accepted.proof.rule,
        certificate=Certificate({key: (each.claim, each.proof) for key, each in claims.items()}),
        evidence=evidence,
        warnings=tuple(dict.fromkeys((*result.warnings, *notices))),
    )
    return with_support(setting, result)


def _promise(setting: Setting, accepted: Accepted) -> str:
    """Return the claim in words. It says "at" only of an exact equilibrium, printed in full."""
    assert isinstance(accepted.claim, ConvergenceClaim)
    centre = accepted.proof.centre
    place = f"near {setting.place([float(x) for x in centre])}"
    at_rest = all(low == high for low, high in accepted.claim.equilibrium_box or ())
    if at_rest and all(x.denominator <= _LONGEST_DENOMINATOR for x in centre):
        place = f"at {setting.exact_place(centre)}"
    every = "Under the learned equations, every" if setting.model else "Every"
    avoiding = ", clear of what it must avoid," * bool(setting.avoid)
    return (
        f"{every} trajectory that starts in the region stays in it{avoiding} and converges to the "
        f"equilibrium {place}."
    )
