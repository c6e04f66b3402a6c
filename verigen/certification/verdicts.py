"""From a model or a system to a verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from verigen.base.budget import Budget, OutOfTime
from verigen.base.notices import Notice
from verigen.base.progress import stage
from verigen.certification.conclusion import CUT_SHORT, conclude
from verigen.certification.linearisation.response import respond
from verigen.certification.linearisation.stability import early_verdict, why_no_region
from verigen.certification.options import Options
from verigen.certification.problem_setup import Obstacle, pose
from verigen.certification.result import Result, Robust
from verigen.certification.search.attempts import Prover
from verigen.certification.search.degrees import SAMPLED_STATES, Ladder
from verigen.certification.search.paper_fits import fit_equation, fit_zubov
from verigen.certification.search.user_candidate import Failure, judge_own, rise_near_equilibrium
from verigen.certification.setting import Setting
from verigen.certification.trust.recordings import evidence_for
from verigen.certification.trust.support import confined, distrust
from verigen.identification import Model
from verigen.lyapunov import Problem, Region
from verigen.systems import System
from verigen.systems.equilibria import Equilibrium

_NOMINAL_SHARE = 0.7  # of a budget, when a robust proof is to follow
_MOST_UNDECIDED = 20  # equilibria that a survey tries, of those with no decaying linear part
_OUT_OF_TIME = "The budget ran out before any region was proved; raise --budget."


@np.errstate(all="ignore")  # outside its domain a field is simply not a number
def certify(subject: Model | System, options: Options) -> Result:
    """Return the verdict on the equilibrium that the options point to."""
    setting = Setting.of(subject, options)
    return _verdict(setting, setting.equilibria[0] if setting.equilibria else None, options.budget)


@np.errstate(all="ignore")
def survey(subject: Model | System, options: Options) -> tuple[Result, ...]:
    """Return a verdict on each equilibrium that may be stable, or else one that says why not."""
    setting = Setting.of(subject, options)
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


def overall(results: Sequence[Result]) -> Result:
    """Return the verdict on a whole survey, which is "proved" only if nothing was left out."""
    first = min(results, key=lambda result: result.verdict == "proved")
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
        return _with_own_evidence(setting, replace(result, reason=reason))
    if equilibrium is None:
        return replace(
            result, reason="No equilibrium was found in the box; widen it with --domain."
        )
    response = respond(setting, equilibrium.point)
    result = replace(result, response=response)
    if early := early_verdict(setting, equilibrium, response):
        return _with_own_evidence(setting, replace(result, verdict=early[0], reason=early[1]))
    try:
        setting = confined(setting, equilibrium.point)
        result = replace(result, domain=setting.domain, warnings=setting.warnings)
        problem, cores = pose(setting, equilibrium)
    except Obstacle as obstacle:
        return _with_own_evidence(setting, replace(result, reason=str(obstacle)))
    whole = Budget.of(seconds)
    share = Budget.of(seconds and seconds * (_NOMINAL_SHARE if model else 1))
    prover = Prover(cores, share, options.scheduler)
    result = replace(result, system=problem.system)
    search = _fitted if setting.lyapunov is None else _own
    return search(setting, result, problem, prover, whole)


def _fitted(
    setting: Setting, result: Result, problem: Problem, prover: Prover, budget: Budget
) -> Result:
    options, equilibrium = setting.options, result.equilibrium
    assert equilibrium is not None
    ladder, notices = Ladder(problem, prover, options.lyapunov_degree), []
    try:
        _climb(setting, ladder, equilibrium)
    except OutOfTime:
        notices.append(CUT_SHORT)
    if not ladder.found:
        reason = _OUT_OF_TIME if notices else why_no_region(setting, equilibrium, prover.trouble)
        return replace(result, reason=reason)
    if len(problem.box) > SAMPLED_STATES and options.fit == "largest" and ladder.degrees(3):
        notices.append(Notice("quadratic-only", f"Above {SAMPLED_STATES} states, V is quadratic."))
    result = replace(result, warnings=(*result.warnings, *notices))
    basin = vars(ladder).get("basin")  # only if it was simulated
    return conclude(setting, result, problem, prover, ladder.found, basin, budget)


def _climb(setting: Setting, ladder: Ladder, equilibrium: Equilibrium) -> None:
    """Run the fit that was asked for, if it applies to this kind of equilibrium."""
    model, fit, box = setting.model, setting.options.fit, ladder.problem.box
    if equilibrium.trend == 0:
        if equilibrium.exact and fit == "largest":
            ladder.climb(flat=True)
    elif fit == "largest":
        ladder.climb(flat=False)
    elif fit == "zubov":
        fit_zubov(ladder)
    elif model is None:
        fit_equation(ladder, None, box)
    else:
        sign = -1 if setting.options.reverse_time else 1
        generator = replace(model.generator, matrix=sign * model.generator.matrix)
        fit_equation(ladder, generator, np.clip(model.box, box[:, :1], box[:, 1:]))


def _own(
    setting: Setting, result: Result, problem: Problem, prover: Prover, budget: Budget
) -> Result:
    assert result.equilibrium is not None
    try:
        with stage("Testing your V"):
            outcome = judge_own(setting, problem, prover, result.equilibrium.trend == 0)
    except OutOfTime:
        return _with_own_evidence(setting, replace(result, reason=_OUT_OF_TIME))
    if not isinstance(outcome, Failure):
        result = replace(result, warnings=result.warnings + rise_near_equilibrium(setting, outcome))
        return conclude(setting, result, problem, prover, [outcome], None, budget)
    result = replace(
        result, reason=outcome.reason, counterexample=outcome.point, candidate=outcome.tried
    )
    if outcome.point is not None:
        result = replace(result, verdict="refuted")
    return _with_own_evidence(setting, result)


def _with_own_evidence(setting: Setting, result: Result) -> Result:
    """The recordings can speak of a user's V whatever became of the proof."""
    if setting.lyapunov is None or result.equilibrium is None:
        return result
    level = float(Fraction(setting.level)) if setting.level is not None else np.inf
    region = Region(
        setting.system.states, setting.lyapunov, level, setting.domain, result.equilibrium.point
    )
    return replace(result, evidence=evidence_for(setting, region))
