"""From what the checker accepted to the verdict on what was asked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from verigen.certification import remedies
from verigen.certification.loops.delays import late_inputs
from verigen.certification.measured import random_forces
from verigen.certification.options import ATTRACTING, BOUNDED, GLOBAL, STABLE, UNSTABLE
from verigen.certification.result import DecayBound, Result
from verigen.certification.search import acceptance
from verigen.certification.setting import Setting
from verigen.checker import (
    Accepted,
    BoundednessClaim,
    Certificate,
    Claim,
    ConvergenceClaim,
    DecayClaim,
    GlobalClaim,
    GlobalDecayClaim,
    InstabilityClaim,
    RegionClaim,
    StabilityClaim,
)
from verigen.expressions import number_text

PROPERTIES: dict[type[Claim], tuple[str, ...]] = {
    StabilityClaim: (STABLE,),
    ConvergenceClaim: (ATTRACTING, STABLE),
    DecayClaim: (ATTRACTING, STABLE),
    GlobalClaim: (GLOBAL, ATTRACTING, STABLE),
    GlobalDecayClaim: (GLOBAL, ATTRACTING, STABLE),
    InstabilityClaim: (UNSTABLE,),
    BoundednessClaim: (BOUNDED,),
}
"""The property that each kind of claim shows, and then those that follow from it."""

_IT_IS_PROVED = "It is proved that"
_LONGEST_DENOMINATOR = 10**9  # of an equilibrium that is short enough to print in full


@dataclass(frozen=True)
class Shortfall:
    """Why something was not shown, and any `remedy`, each as a clause.

    If the cause `refutes` it, that was checked exactly.
    """

    cause: str
    refutes: bool = False
    remedy: str = ""


def answered(
    setting: Setting, result: Result, claims: Mapping[str, Accepted], because: str = ""
) -> Result:
    """Return the verdict that follows from the accepted claims. `because` ends its sentence."""
    accepted = claims["claim"]
    claim, shown = accepted.claim, PROPERTIES[type(accepted.claim)]
    certificate = Certificate({key: (each.claim, each.proof) for key, each in claims.items()})
    region = acceptance.region(accepted) if isinstance(claim, RegionClaim) else None
    reason = f"{_promise(setting, accepted)}{because}."
    result = replace(result, reason=reason, property=shown[0], accepted=certificate)
    decays = isinstance(claim, DecayClaim | GlobalDecayClaim)
    if setting.question not in shown or (setting.options.decay and not decays):
        # An ultimate bound leaves room for an unstable equilibrium within its band.
        is_stable_instead = setting.question == UNSTABLE and STABLE in shown
        opposed = is_stable_instead or UNSTABLE in shown
        if is_stable_instead:
            stable = f"The equilibrium is stable{_within(accepted)}."
            result = replace(result, reason=f"{stable} {it_is_proved(result)}")
        return replace(result, verdict="refuted" if opposed else "unknown", candidate=region)
    if isinstance(claim, DecayClaim | GlobalDecayClaim):
        result = replace(result, decay=DecayBound(*map(float, vars(claim.decay).values())))
    if isinstance(claim, BoundednessClaim):
        result = replace(result, band_box=np.array(claim.margin.band_box, float))
    else:
        result = replace(result, equilibrium_box=acceptance.equilibrium_bounds(accepted))
    if isinstance(claim, RegionClaim) and claim.contains:
        result = replace(result, shape_level=float(claim.contains.level))
    short = acceptance.region(claims["short_claim"]) if "short_claim" in claims else None
    proved = replace(result, verdict="proved", rule=accepted.proof.rule, certificate=certificate)
    return replace(proved, region=region, short=short)


def fallen_short(result: Result, what: str, shortfall: Shortfall) -> Result:
    """Say why `what` was asked is not proved, then whatever was, and then what to try.

    A reason that already tells of another failure keeps its own next step.
    """
    if result.verdict == "proved" or result.property == UNSTABLE:
        return result
    outcome = "does not hold" if shortfall.refutes else "was not shown"
    rest = result.reason
    if result.property and _IT_IS_PROVED not in rest:
        rest = it_is_proved(result)
        if shortfall.remedy and not shortfall.refutes:
            rest += f" {remedies.as_sentence(shortfall.remedy)}"
    reason = f"{what} {outcome}, since {shortfall.cause}. {rest}"
    return replace(
        result, reason=reason, verdict="refuted" if shortfall.refutes else result.verdict
    )


def it_is_proved(result: Result) -> str:
    """Return what the checker accepted, as a sentence that can follow one on what it did not."""
    return f"{_IT_IS_PROVED} {result.reason[0].lower()}{result.reason[1:]}"


def _promise(setting: Setting, accepted: Accepted) -> str:
    """Return the claim in words, with no full stop."""
    claim = accepted.claim
    ranges = ", ".join(
        f"{n} from {number_text(a)} to {number_text(b)}" for n, a, b in claim.parameters
    )
    drift = "the drift of " * bool(setting.learned and random_forces(setting.learned) is not None)
    prompt = " with no delay" * bool(setting.loop and late_inputs(setting.loop))
    scopes = [f"under {drift}the learned equations{prompt}"] * bool(setting.model)
    scopes += ["in reversed time"] * setting.options.reverse_time
    scopes += [f"for every {ranges}"] * bool(ranges)
    if isinstance(claim, BoundednessClaim) and claim.disturbances:
        signals = (
            f"{n}(t) from {number_text(a)} to {number_text(b)}" for n, a, b in claim.disturbances
        )
        scopes.append(f"under any {', '.join(signals)}")
    sentence = ", ".join([*scopes, _assertion(setting, accepted)])
    return sentence[0].upper() + sentence[1:]


def _assertion(setting: Setting, accepted: Accepted) -> str:
    claim = accepted.claim
    avoiding = ", clear of what it must avoid," * bool(setting.avoid)
    stays = f"every trajectory that starts in the region stays in it{avoiding}"
    if isinstance(claim, BoundednessClaim):
        sides = zip(claim.states, claim.margin.band_box)
        ends = (f"{s} from {number_text(a)} to {number_text(b)}" for s, (a, b) in sides)
        return f"{stays} and ends with {', '.join(ends)}"
    equilibrium, fast = f"the equilibrium {_place(setting, accepted)}", ""
    if isinstance(claim, DecayClaim | GlobalDecayClaim):
        rate, overshoot = map(number_text, vars(claim.decay).values())
        fast = f", with ‖x(t) − x*‖ ≤ {overshoot}·exp(−{rate}·t)·‖x(0) − x*‖"
    match claim:
        case InstabilityClaim():
            return f"{equilibrium} is unstable"
        case GlobalClaim():
            return f"{equilibrium} is globally asymptotically stable{fast}"
        case ConvergenceClaim():
            return f"{stays} and converges to {equilibrium}{fast}"
    return f"{equilibrium} is stable{_within(accepted)}, and {stays.rstrip(',')}"


def _within(accepted: Accepted) -> str:
    return " for starts within the box" * bool(accepted.proof.inward)


def _place(setting: Setting, accepted: Accepted) -> str:
    """Say "at" only of an exact equilibrium, printed in full."""
    centre, box = accepted.proof.centre, acceptance.equilibrium_box_of(accepted.claim)
    is_short = all(x.denominator <= _LONGEST_DENOMINATOR for x in centre)
    if is_short and all(low == high for low, high in box):
        return f"at {setting.exact_place(centre)}"
    if accepted.claim.parameters:
        return "for that value"
    return f"near {setting.place([float(x) for x in centre])}"
