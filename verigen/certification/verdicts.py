"""From a model or a system to a verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from verigen.base.budget import Budget, OutOfTime
from verigen.base.notices import Notice
from verigen.base.progress import about
from verigen.certification import attraction
from verigen.certification.attraction import OUT_OF_TIME, with_evidence
from verigen.certification.claims import boundedness, decay, everywhere
from verigen.certification.claims.answer import Shortfall, answered, fallen_short, it_is_proved
from verigen.certification.claims.instability import by_linear_part
from verigen.certification.conclusion import CUT_SHORT, INTERRUPTED, announce, conclude
from verigen.certification.linearisation.response import respond, with_significant_kinds
from verigen.certification.linearisation.stability import (
    decays_in_every_mixture,
    undecided_by_data,
    why_no_equilibrium,
)
from verigen.certification.loops.delays import ignored_delay, why_delayed
from verigen.certification.measured import unmeasured_feedback
from verigen.certification.options import ATTRACTING, BOUNDED, GLOBAL, UNSTABLE, Options
from verigen.certification.problem_setup import (
    MovingEquilibrium,
    UnsupportedProblem,
    set_up,
    with_room,
)
from verigen.certification.result import Result, Robust
from verigen.certification.search.degrees import Outcome
from verigen.certification.setting import Setting
from verigen.certification.trust.support import confined, distrust, unsupported, with_support
from verigen.identification import Model
from verigen.prover import Effort
from verigen.systems import System
from verigen.systems.equilibria import Equilibrium

_NOMINAL_SHARE = 0.7  # of a budget, when a robust proof is to follow
_MOST_UNDECIDED = 20  # equilibria that a survey tries, of those with no decaying linear part
_NOMINAL_BOUND = (
    "The bound is for the fitted weights alone. It allows neither for their errors, nor for any "
    "force but the disturbances named, and the recordings do not test it. For a robust proof, hold "
    "each disturbance constant, with --control or --param in place of --disturbance and any "
    "--claim."
)
_NO_NOMINAL_REGION = (
    "A robust proof starts from a region for the equations alone, and none was proved; first take "
    "the step that the verdict suggests."
)
_NOT_FOR_INSTABILITY = "A robust proof is of a region that attracts; for one, leave out --claim."
_IF_IT_MOVES = (
    "Narrow the range in --param, or move the equilibrium to the origin by a change of variables."
)
_STOPPED = "The search was interrupted before any region was proved; let it run longer."


@np.errstate(all="ignore")  # outside its domain a field is simply not a number
def certify(subject: Model | System, options: Options) -> Result:
    """Return the verdict on the equilibrium that the options point to."""
    setting = with_significant_kinds(Setting.of(subject, options))
    return _verdict(setting, setting.equilibria[0] if setting.equilibria else None, options.budget)


@np.errstate(all="ignore")
def survey(subject: Model | System, options: Options) -> tuple[Result, ...]:
    """Return a verdict on each equilibrium that may be stable, or else one that says why not."""
    setting = replace(with_significant_kinds(Setting.of(subject, options)), is_survey=True)
    stable = [equilibrium for equilibrium in setting.equilibria if equilibrium.trend < 0]
    undecided = [equilibrium for equilibrium in setting.equilibria if equilibrium.trend == 0]
    # A line of equilibria has no end of undecided ones.
    chosen = [*stable, *undecided[:_MOST_UNDECIDED]] or setting.equilibria[:1]
    if len(undecided) > _MOST_UNDECIDED:
        message = (
            f"Of {len(undecided)} equilibria at which the linear part decides nothing, only "
            f"{_MOST_UNDECIDED} were tried; choose another with --at."
        )
        setting = replace(setting, warnings=(*setting.warnings, Notice("incomplete", message)))
    if not chosen:
        return (_verdict(setting, None, None),)
    seconds = options.budget and options.budget / len(chosen)
    results = []
    for number, equilibrium in enumerate(chosen, 1):
        with about(f"equilibrium {number} of {len(chosen)}"):
            results.append(_verdict(setting, equilibrium, seconds))
            if region := results[-1].region:
                announce(region)
    return tuple(results)


def unproved_first(results: Sequence[Result]) -> list[Result]:
    return sorted(results, key=lambda result: result.verdict == "proved")


def overall(results: Sequence[Result]) -> Result:
    """Return the verdict on a whole survey, which is "proved" only if nothing was left out."""
    first = unproved_first(results)[0]
    warnings = tuple(dict.fromkeys(warning for result in results for warning in result.warnings))
    if first.verdict == "unknown" or all(warning.code != "incomplete" for warning in warnings):
        return replace(first, warnings=warnings)
    proved = sum(result.verdict == "proved" for result in results)
    reason = (
        f"Not every equilibrium in the box was examined; of the {len(results)} that were, a region "
        f"is proved for {proved}. Make --domain smaller, or take one with --at in place of --all."
    )
    subject = first.system, first.domain, first.model, first.reverse_time, first.avoid
    kept = {
        key: getattr(first, key)
        for key in ("equilibria", "claim", "family", "parameters", "disturbances", "loop")
    }
    return Result("unknown", reason, *subject, warnings=warnings, **kept)


def _unknown(setting: Setting, equilibrium: Equilibrium | None) -> Result:
    """Return the result with nothing proved yet, and with its reason still to be given."""
    model, options = setting.learned, setting.options
    why_not_robust = _NOT_FOR_INSTABILITY if setting.question == UNSTABLE else _NO_NOMINAL_REGION
    return Result(
        "unknown",
        "",
        setting.system,
        setting.domain,
        model,
        options.reverse_time,
        setting.avoid,
        equilibrium,
        setting.equilibria,
        robust=Robust("unknown", why_not_robust, options.confidence) if model else None,
        warnings=setting.warnings,
        claim=setting.question,
        family=setting.family if options.varying else None,
        parameters={name: (float(low), float(high)) for name, low, high in options.ranges},
        disturbances={name: (float(low), float(high)) for name, low, high in options.disturbances},
        loop=setting.loop,
    )


def _verdict(setting: Setting, equilibrium: Equilibrium | None, seconds: float | None) -> Result:
    """Test whether a learned model is to be trusted at an equilibrium, and then search."""
    options, loop = setting.options, setting.loop
    if loop and setting.learned:
        late = ignored_delay(loop, equilibrium.point) if equilibrium and options.trust_model else ()
        setting = replace(setting, warnings=(*setting.warnings, *late, *unmeasured_feedback(loop)))
    result = _unknown(setting, equilibrium)
    if reason := distrust(setting):
        return with_evidence(setting, replace(result, reason=reason))
    if equilibrium is None:
        return replace(result, reason=why_no_equilibrium(setting))
    if loop and not options.trust_model:
        point = equilibrium.point
        if reason := unsupported(setting, point) or why_delayed(loop, point):
            return replace(result, reason=reason)
    response = respond(setting, equilibrium.point)
    result = replace(result, response=response)
    if reason := undecided_by_data(setting, equilibrium, response):
        if not (mixed := decays_in_every_mixture(setting, equilibrium)):
            return with_evidence(setting, replace(result, reason=reason))
        others = (warning for warning in setting.warnings if warning.code != mixed.code)
        setting = replace(setting, warnings=(*others, mixed))
        result = replace(result, warnings=setting.warnings)
    if (budget := Budget.of(seconds)).interrupted:  # during an earlier equilibrium of a survey
        return _interrupted(replace(result, reason=OUT_OF_TIME))
    try:
        result = _best_claim(setting, result, equilibrium, budget)
    except OutOfTime:
        result = with_evidence(setting, replace(result, reason=OUT_OF_TIME))
    return _interrupted(result) if budget.interrupted else result


def _interrupted(result: Result) -> Result:
    """Blame the interrupt, and neither the budget nor the data, for what was not proved."""
    if result.reason == OUT_OF_TIME:
        result = replace(result, reason=_STOPPED)
    others = (warning for warning in result.warnings if warning != CUT_SHORT)
    return replace(result, warnings=(*others, INTERRUPTED))


def _best_claim(
    setting: Setting, result: Result, equilibrium: Equilibrium, budget: Budget
) -> Result:
    """Try for instability, then for the global property, and then for a region."""
    if setting.question != BOUNDED and (unstable := by_linear_part(setting, result, budget)):
        return with_evidence(setting, unstable)
    slow = decay.too_fast(setting, equilibrium) if setting.decay_rate else None
    wants_rate, local = bool(setting.decay_rate) and not slow, None
    if setting.seeks_global:
        if wants_rate and (fast := decay.everywhere(setting, equilibrium, budget)):
            return answered(setting, result, {"claim": fast})
        if wants_rate and setting.question != GLOBAL:
            local = Shortfall("that rate was not shown from every start")
        elif isinstance(outcome := everywhere.attempt(setting, equilibrium, budget), Shortfall):
            local = outcome
        else:
            result = answered(setting, result, {"claim": outcome})
    if result.property is None:
        result = _within_a_box(setting, result, equilibrium, budget, wants_rate)
    if local and setting.question == GLOBAL:
        shortfall = everywhere.with_a_remedy(setting, local)
        return fallen_short(result, "Global asymptotic stability", shortfall)
    if local and result.verdict == "proved" and result.property == ATTRACTING:
        outcome_is = "It is not global" if local.refutes else "It was not shown to be global"
        why = "; ".join(filter(None, (local.cause, local.remedy)))
        result = replace(result, reason=f"{result.reason} {outcome_is}, since {why}.")
    if setting.decay_rate and result.property in (ATTRACTING, GLOBAL):
        return fallen_short(result, "That decay rate", slow or decay.not_shown(setting))
    return result


def _within_a_box(
    setting: Setting, result: Result, equilibrium: Equilibrium, budget: Budget, wants_rate: bool
) -> Result:
    share = Budget.of(budget.left * _NOMINAL_SHARE) if setting.model and budget.left else budget
    try:
        setting = with_room(confined(setting, equilibrium.point), equilibrium)
        result = replace(result, domain=setting.domain, warnings=setting.warnings)
        problem, prover = set_up(setting, equilibrium, Effort(share, setting.options.scheduler))
    except MovingEquilibrium as error:
        return _bounded_instead(setting, result, equilibrium, budget, str(error))
    except UnsupportedProblem as error:
        return with_evidence(setting, replace(result, reason=str(error)))
    if setting.model and not setting.options.varying:
        result = replace(result, system=prover.system)
    if setting.question == BOUNDED:
        result = with_support(setting, boundedness.judge(setting, result, problem, prover))
        if result.robust and result.region:
            result = replace(result, robust=replace(result.robust, reason=_NOMINAL_BOUND))
    elif wants_rate and (found := decay.in_box(setting, equilibrium, problem, prover)):
        result = conclude(setting, result, problem, prover, Outcome((found,)), budget)
    else:
        judge = attraction.fitted if setting.lyapunov is None else attraction.given
        result = judge(setting, result, problem, prover, budget)
    if setting.model or setting.options.domain is not None or result.property == UNSTABLE:
        return result
    sides = ",".join(f"{s}={a:g}:{b:g}" for s, (a, b) in zip(problem.states, result.domain))
    message = f'No box was given, so "{sides}" was chosen. With --domain, more may be proved.'
    chosen = Notice("domain-chosen", message)
    return replace(result, warnings=(*result.warnings, chosen))


def _bounded_instead(
    setting: Setting, result: Result, equilibrium: Equilibrium, budget: Budget, reason: str
) -> Result:
    """Where convergence is not shown, trajectories may still be shown to end in a band."""
    options = replace(
        setting.options, claim=BOUNDED, decay=None, fit="largest", lyapunov_degree=None, shape=None
    )
    problem, prover = set_up(replace(setting, options=options), equilibrium, Effort(budget))
    found = boundedness.judge(setting, result, problem, prover)
    proved = [it_is_proved(found)] if found.property else []
    return replace(found, reason=" ".join([reason, *proved, _IF_IT_MOVES]))
