"""From a model or a system to a verdict. "proved" is only ever passed on from the checker."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from verigen.base.budget import Budget, OutOfTime
from verigen.base.notices import Notice
from verigen.base.progress import stage
from verigen.certification.attempts import Found, Prover
from verigen.certification.ladder import Ladder
from verigen.certification.margin import prove_margin
from verigen.certification.options import Options
from verigen.certification.own import Failure, judge_own
from verigen.certification.posing import Obstacle, pose
from verigen.certification.recordings import evidence_for, uncontradicted
from verigen.certification.response import respond
from verigen.certification.result import Result, Robust
from verigen.certification.robust import prove_robustly
from verigen.certification.setting import Setting
from verigen.certification.stability import early_verdict, why_no_region
from verigen.checker import Accepted, Certificate, accept
from verigen.checker.claim import NotShown
from verigen.learning import Model
from verigen.lyapunov import Equilibrium, Problem, Region
from verigen.lyapunov.basin import Basin
from verigen.symbolic import Generator, System

_NOMINAL_SHARE = 0.7  # of a budget, when a robust proof is to follow
_OUT_OF_TIME = "The budget ran out before any region was proved; raise --budget."


def certify(subject: Model | System, options: Options) -> Result:
    """Return the verdict on the equilibrium that the options point to."""
    setting = Setting.of(subject, options)
    return _verdict(setting, setting.equilibria[0] if setting.equilibria else None, options.budget)


def survey(subject: Model | System, options: Options) -> tuple[Result, ...]:
    """Return a verdict on each equilibrium that may be stable, or else one that says why not."""
    setting = Setting.of(subject, options)
    stable = [equilibrium for equilibrium in setting.equilibria if equilibrium.trend < 0]
    undecided = [equilibrium for equilibrium in setting.equilibria if equilibrium.trend == 0]
    chosen = (
        [*stable, *undecided[:5]] or [*setting.equilibria[:1]] or [None]
    )  # a line has no end of them
    seconds = options.budget and options.budget / len(chosen)
    return tuple(_verdict(setting, equilibrium, seconds) for equilibrium in chosen)


def _verdict(setting: Setting, equilibrium: Equilibrium | None, seconds: float | None) -> Result:
    model, options = setting.model, setting.options
    robust = model and Robust(
        "unknown", "There is no proof for the equations themselves.", options.confidence
    )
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
        robust=robust,
        warnings=setting.warnings,
    )
    if model is not None and not model.explains:
        return replace(
            result,
            reason="No model explains the data, so there is nothing to certify; see the warnings.",
        )
    if equilibrium is None:
        return replace(
            result, reason="No equilibrium was found in the box; widen it with --domain."
        )
    response = respond(setting, equilibrium.point)
    result = replace(result, response=response)
    if early := early_verdict(setting, equilibrium, response):
        return _with_own_evidence(setting, replace(result, verdict=early[0], reason=early[1]))
    try:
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
    model, options = setting.model, setting.options
    assert result.equilibrium is not None
    ladder = Ladder(problem, prover, options.lyapunov_degree)
    generator, learned_on = None, problem.box
    if model is not None:
        sign = -1 if options.reverse_time else 1
        generator = Generator(
            model.generator.dictionary, sign * model.generator.matrix, model.generator.image
        )
        learned_on = np.clip(model.box, problem.box[:, :1], problem.box[:, 1:])
    if result.equilibrium.trend < 0 or result.equilibrium.exact:
        ladder.climb(options.fit, result.equilibrium.trend == 0, generator, learned_on)
    if not ladder.found:
        reason = why_no_region(setting, result.equilibrium, prover.trouble)
        return replace(result, reason=_OUT_OF_TIME if ladder.out_of_time else reason)
    if ladder.out_of_time:
        notice = Notice("budget", "The budget cut the search short; more time may prove more.")
        result = replace(result, warnings=(*result.warnings, notice))
    basin = vars(ladder).get("basin") if options.fit == "largest" else None
    return _conclude(setting, result, problem, prover, ladder.found, basin, budget)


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
        return _conclude(setting, result, problem, prover, [outcome], None, budget)
    verdict = "unknown" if outcome.point is None else "refuted"
    result = replace(
        result, reason=outcome.reason, counterexample=outcome.point, candidate=outcome.tried
    )
    return _with_own_evidence(setting, replace(result, verdict=verdict))


def _with_own_evidence(setting: Setting, result: Result) -> Result:
    """The recordings can speak of a user's V whatever became of the proof."""
    if setting.lyapunov is None or result.equilibrium is None:
        return result
    level = float(Fraction(setting.level)) if setting.level is not None else np.inf
    region = Region(
        setting.system.states, setting.lyapunov, level, setting.domain, result.equilibrium.point
    )
    return replace(result, evidence=evidence_for(setting, region))


def _conclude(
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
        reason = (
            "A region holds for the equations, but the recordings show V rising in it, so the "
            "equations do not describe them; try other terms, or another span with --from and --to."
        )
        return replace(result, reason=reason, evidence=evidence, candidate=ladder[-1].region)
    if (accepted := _checked(found)) is None:
        if len(ladder) > 1:
            return _conclude(setting, result, problem, prover, ladder[:-1], basin, budget)
        reason = "The checker did not accept the proof that was found; try a lower --level or another --fit."
        return replace(result, reason=reason, candidate=found.region)
    claims = {"claim": accepted}
    if setting.model is not None:
        robust, proof = prove_robustly(setting, problem, found, basin, budget)
        if proof and (checked := _checked(proof)):
            claims["robust_claim"] = checked
        elif proof:
            robust = Robust(
                "unknown", "The checker did not accept the proof that was found.", robust.confidence
            )
        result = replace(result, robust=robust)
        if evidence is None:
            notices += (
                Notice("no-evidence", "V was not tested against recordings, as none apply here."),
            )
    with suppress(OutOfTime):
        if (margin := prove_margin(setting, problem, found, budget)) and (
            checked := _checked(margin[1])
        ):
            claims["margin_claim"] = checked
            result = replace(result, margin=margin[0])
    place, avoiding = (
        setting.place(problem.centre),
        ", clear of what it must avoid," * bool(setting.avoid),
    )
    return replace(
        result,
        verdict="proved",
        reason=f"Every trajectory that starts in the region stays in it{avoiding} and converges to the equilibrium at {place}.",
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
