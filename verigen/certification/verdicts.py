"""From a model or a system to a verdict."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from verigen.base.budget import Budget, OutOfTime
from verigen.base.notices import Notice
from verigen.base.progress import stage
from verigen.certification.conclusion import CUT_SHORT, conclude
from verigen.certification.linearisation.response import respond, with_significant_kinds
from verigen.certification.linearisation.stability import early_verdict, why_no_region
from verigen.certification.options import Options
from verigen.certification.problem_setup import UnsupportedProblem, set_up
from verigen.certification.result import Result, Robust
from verigen.certification.search import degrees, user_candidate
from verigen.certification.search.attempts import Prover
from verigen.certification.search.degrees import DegreeSearch, Outcome
from verigen.certification.search.generators import choose_generator, describe_fit
from verigen.certification.search.paper_fits import fit_equation, fit_zubov
from verigen.certification.setting import Setting
from verigen.certification.trust.recordings import evidence_for
from verigen.certification.trust.support import confined, distrust
from verigen.identification import Model
from verigen.lyapunov import Problem, Region
from verigen.lyapunov.basin import SAMPLED_STATES
from verigen.prover import Effort
from verigen.systems import System
from verigen.systems.equilibria import Equilibrium

_NOMINAL_SHARE = 0.7  # of a budget, when a robust proof is to follow
_MOST_UNDECIDED = 20  # equilibria that a survey tries, of those with no decaying linear part
_OUT_OF_TIME = "The budget ran out before any region was proved; raise --budget."


@np.errstate(all="ignore")  # outside its domain a field is simply not a number
def certify(subject: Model | System, options: Options) -> Result:
    """Return the verdict on the equilibrium that the options point to."""
    setting = with_significant_kinds(Setting.of(subject, options))
    return _verdict(setting, setting.equilibria[0] if setting.equilibria else None, options.budget)


@np.errstate(all="ignore")
def survey(subject: Model | System, options: Options) -> tuple[Result, ...]:
    """Return a verdict on each equilibrium that may be stable, or else one that says why not."""
    setting = with_significant_kinds(Setting.of(subject, options))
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
    return tuple(_verdict(setting, equilibrium, seconds) for equilibrium in chosen)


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
        f"is proved for {proved}."
    )
    about = first.system, first.domain, first.model, first.reverse_time, first.avoid
    return Result("unknown", reason, *about, equilibria=first.equilibria, warnings=warnings)


def _verdict(setting: Setting, equilibrium: Equilibrium | None, seconds: float | None) -> Result:
    model, options = setting.model, setting.options
    unproved = Robust("unknown", "There is no proof for the equations alone.", options.confidence)
    result = Result(
        "unknown",
        "",
        setting.system,
        setting.domain,
        model,
        options.reverse_time,
        setting.avoid,
        equilibrium,
        setting.equilibria,
        robust=unproved if model else None,
        warnings=setting.warnings,
    )
    if reason := distrust(setting):
        return _with_evidence(setting, replace(result, reason=reason))
    if equilibrium is None:
        reason = "No equilibrium was found in the box; widen it with --domain."
        return replace(result, reason=reason)
    response = respond(setting, equilibrium.point)
    result = replace(result, response=response)
    if early := early_verdict(setting, equilibrium, response):
        return _with_evidence(setting, replace(result, verdict=early[0], reason=early[1]))
    try:
        setting = confined(setting, equilibrium.point)
        result = replace(result, domain=setting.domain, warnings=setting.warnings)
        system, problem, cores = set_up(setting, equilibrium)
    except UnsupportedProblem as error:
        return _with_evidence(setting, replace(result, reason=str(error)))
    whole = Budget.of(seconds)
    share = Budget.of(seconds and seconds * (_NOMINAL_SHARE if model else 1))
    prover = Prover(system, cores, Effort(share, options.scheduler))
    result = replace(result, system=system)
    judge = _fitted if setting.lyapunov is None else _given
    return judge(setting, result, problem, prover, whole)


def _fitted(
    setting: Setting, result: Result, problem: Problem, prover: Prover, budget: Budget
) -> Result:
    options, equilibrium = setting.options, result.equilibrium
    assert equilibrium is not None
    chosen = choose_generator(setting, problem)
    strategy = _strategy(setting, equilibrium)
    fitting = replace(problem, generator=chosen.generator)
    degree = options.lyapunov_degree
    outcome = degrees.search(fitting, prover, strategy, degree, chosen.top_degree)
    if not outcome.proofs:
        reason = why_no_region(setting, equilibrium, outcome.obstacle)
        return replace(result, reason=_OUT_OF_TIME if outcome.out_of_time else reason)
    notices = [CUT_SHORT] * outcome.out_of_time
    higher = options.fit == "largest" and (degree or 2) > 2
    if higher and len(problem.box) > SAMPLED_STATES:
        notices.append(Notice("quadratic-only", f"Above {SAMPLED_STATES} states, V is quadratic."))
    result = replace(result, warnings=(*result.warnings, *notices))
    result = conclude(setting, result, problem, prover, outcome, budget)
    if region := result.region or result.candidate:
        return replace(result, lyapunov_fit=describe_fit(setting, chosen, region))
    return result


def _strategy(setting: Setting, equilibrium: Equilibrium) -> Callable[[DegreeSearch], None]:
    """Return the fit that was asked for, or one that does nothing if that cannot apply here."""
    model, fit, box = setting.model, setting.options.fit, setting.domain
    if equilibrium.trend == 0:
        return degrees.non_hyperbolic if equilibrium.exact and fit == "largest" else lambda _: None
    if fit == "equation":
        if model is not None and setting.options.generator == "direct":
            box = np.clip(model.box, box[:, :1], box[:, 1:])  # its columns were fitted only there
        return partial(fit_equation, box=box)
    return fit_zubov if fit == "zubov" else degrees.largest_region


def _given(
    setting: Setting, result: Result, problem: Problem, prover: Prover, budget: Budget
) -> Result:
    assert result.equilibrium is not None
    non_hyperbolic = result.equilibrium.trend == 0
    try:
        with stage("Testing your V"):
            outcome = user_candidate.judge_candidate(setting, problem, prover, non_hyperbolic)
    except OutOfTime:
        return _with_evidence(setting, replace(result, reason=_OUT_OF_TIME))
    if not isinstance(outcome, user_candidate.Failure):
        notices = user_candidate.rise_near_equilibrium(setting, outcome)
        result = replace(result, warnings=result.warnings + notices)
        return conclude(setting, result, problem, prover, Outcome((outcome,)), budget)
    result = replace(result, reason=outcome.reason, candidate=outcome.tried)
    if outcome.point is not None:
        result = replace(result, verdict="refuted", counterexample=outcome.point)
    return _with_evidence(setting, result)


def _with_evidence(setting: Setting, result: Result) -> Result:
    """Add what the recordings say of a user's V, which does not depend on any proof."""
    if setting.lyapunov is None or result.equilibrium is None:
        return result
    level = float(Fraction(setting.level)) if setting.level is not None else np.inf
    states, centre = setting.system.states, result.equilibrium.point
    region = Region(states, setting.lyapunov, level, setting.domain, centre)
    return replace(result, evidence=evidence_for(setting, region))
