"""The verdict within a box: a region of attraction, or else the best claim that does hold."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from verigen.base.budget import Budget, OutOfTime
from verigen.base.notices import Notice
from verigen.base.progress import stage
from verigen.certification import remedies
from verigen.certification.claims.answer import Shortfall, fallen_short
from verigen.certification.claims.instability import by_chetaev
from verigen.certification.conclusion import CUT_SHORT, conclude
from verigen.certification.linearisation.stability import why_no_region
from verigen.certification.options import ATTRACTING, STABLE, UNSTABLE
from verigen.certification.result import Result
from verigen.certification.search import degrees, diagnoses, short, user_candidate
from verigen.certification.search.attempts import Prover, UncheckedProof
from verigen.certification.search.degrees import DegreeSearch, Outcome
from verigen.certification.search.generators import choose_generator, describe_fit
from verigen.certification.search.growing import grown_region, reaches_degree_4
from verigen.certification.search.invariance import RegionSearch, is_strict
from verigen.certification.search.paper_fits import fit_equation, fit_zubov
from verigen.certification.setting import Setting
from verigen.certification.trust.recordings import evidence_for
from verigen.lyapunov import Problem, Region
from verigen.prover import has_few_states
from verigen.systems import System, equilibria
from verigen.systems.equilibria import Equilibrium
from verigen.systems.exact import polynomial_degree

OUT_OF_TIME = "The budget ran out before any region was proved; raise --budget."
_QUADRATIC_ONLY = Notice(
    "quadratic-only",
    "V is quadratic, but for any integrals of sines. In this many states, a higher degree needs a "
    "polynomial field, with no ranges, whose sums of squares are few enough.",
)
_DEGREE_WITH_NO_BOX = 4  # the box is then only a guess, which is not worth filling
_DEGREE_WITH_RANGES = 6  # one V must serve every value, so higher degrees add little
_DEGREE_IF_LEARNED_IN_SPACE = 6  # the robust proof starts from this V, and could not afford more
_THE_SAME = 0.995  # of a volume; the rest is within the error of its estimate


def fitted(
    setting: Setting, result: Result, problem: Problem, prover: Prover, budget: Budget
) -> Result:
    """Fit V for the largest region, and give a short V as well, or instead if it is as good."""
    equilibrium = result.equilibrium
    assert equilibrium is not None
    if not setting.wants_a_short_v or len(problem.box) > short.MOST_STATES:
        return _larger(setting, result, problem, prover, budget, lambda _: None)
    by_hand = partial(short.attracting, setting, equilibrium, problem, prover)
    if equilibrium.trend != 0:
        return _larger(setting, result, problem, prover, budget, by_hand)
    with stage("Looking at the leading terms"):
        if not (brief := by_hand()) and (unstable := by_chetaev(setting, result, budget)):
            return unstable
        brief = brief or short.from_leading_terms(setting, problem, prover)
        brief = brief or short.not_rising(setting, equilibrium, problem, prover)
    crowded = len(setting.equilibria) >= equilibria.MOST  # as on a curve of them, none attracts
    if brief and (crowded or not _may_gain(setting, brief)):
        return _concluded(setting, result, problem, prover, brief, budget)
    if crowded:
        return replace(result, reason=why_no_region(setting, equilibrium, ""))
    return _larger(setting, result, problem, prover, budget, lambda _: brief)


def _larger(
    setting: Setting,
    result: Result,
    problem: Problem,
    prover: Prover,
    budget: Budget,
    short_proof: Callable[[Sequence[UncheckedProof]], UncheckedProof | None],
) -> Result:
    """Run the fit, and conclude from it or from the short V that `short_proof` then gives."""
    options, equilibrium, brief = setting.options, result.equilibrium, None
    assert equilibrium is not None
    chosen = choose_generator(setting, problem)
    fitting, degree = replace(problem, generator=chosen.generator), options.lyapunov_degree
    top = chosen.top_degree or (_top_degree(setting) if equilibrium.trend else None)
    outcome = degrees.search(fitting, prover, _strategy(setting, equilibrium, prover), degree, top)
    with stage("Choosing V"), suppress(OutOfTime):
        brief = short_proof(outcome.proofs)
    if not (outcome.proofs or brief):
        reason = why_no_region(setting, equilibrium, outcome.obstacle)
        return replace(result, reason=OUT_OF_TIME if outcome.out_of_time else reason)
    notices = [CUT_SHORT] * outcome.out_of_time
    if options.fit == "largest" and (degree or 2) > 2 and not reaches_degree_4(fitting):
        notices.append(_QUADRATIC_ONLY)
    result = replace(result, warnings=(*result.warnings, *notices))
    brief = brief if not outcome.proofs or (brief and brief.attracts) else None
    largest = outcome.proofs[-1].region.volume if outcome.proofs else 0
    if brief and brief.region.volume >= _THE_SAME * largest:
        result = _concluded(setting, result, problem, prover, brief, budget)
    else:
        result = conclude(setting, result, problem, prover, outcome, budget, brief)
    if region := result.region or result.candidate:
        return replace(result, lyapunov_fit=describe_fit(setting, chosen, region))
    return result


def given(
    setting: Setting, result: Result, problem: Problem, prover: Prover, budget: Budget
) -> Result:
    """Prove the best claim that the user's V allows, or say which condition it fails."""
    assert result.equilibrium is not None and setting.lyapunov is not None
    search, failure = RegionSearch(setting, problem, prover, setting.lyapunov), None
    undecided, is_exact = result.equilibrium.trend == 0, setting.model is None
    judge = partial(user_candidate.judge_candidate, setting, problem, prover)
    with stage("Testing your V"):
        if not is_exact or is_strict(problem, setting.lyapunov):
            if not isinstance(outcome := judge(), user_candidate.Failure):
                return _as_given(setting, result, search, outcome, budget)
            failure = outcome
        if is_exact and not (failure and failure.rises):
            if found := search.attracting():
                return _concluded(setting, result, problem, prover, found, budget)
            if undecided and (unstable := by_chetaev(setting, result, budget)):
                return unstable
            if not (failure and failure.point is not None) and (found := search.stable()):
                return _concluded(setting, result, problem, prover, found, budget)
        if not isinstance(outcome := failure or judge(), user_candidate.Failure):
            return _as_given(setting, result, search, outcome, budget)
    result = replace(result, reason=outcome.reason, candidate=outcome.tried)
    if outcome.point is not None:
        result = replace(result, verdict="refuted", counterexample=outcome.point)
    return with_evidence(setting, result)


def with_evidence(setting: Setting, result: Result) -> Result:
    """Add what the recordings say of a user's V, which does not depend on any proof."""
    if setting.lyapunov is None or result.equilibrium is None or setting.model is None:
        return result
    level = float(Fraction(setting.level)) if setting.level is not None else np.inf
    states, centre = setting.system.states, result.equilibrium.point
    region = Region(states, setting.lyapunov, level, setting.domain, centre)
    return replace(result, evidence=evidence_for(setting, region))


def _as_given(
    setting: Setting, result: Result, search: RegionSearch, found: UncheckedProof, budget: Budget
) -> Result:
    """Conclude from a strict V, by Lyapunov's own theorem if that serves as well as a core."""
    if setting.model is None and found.proof.core:
        found = search.without_core(found) or found
    notices = diagnoses.rise_near_equilibrium(setting, found)
    result = replace(result, warnings=result.warnings + notices)
    return _concluded(setting, result, search.problem, search.prover, found, budget)


def _concluded(
    setting: Setting,
    result: Result,
    problem: Problem,
    prover: Prover,
    found: UncheckedProof,
    budget: Budget,
) -> Result:
    """Conclude from one proof. If that shows only stability, say why it shows no more."""
    result = conclude(setting, result, problem, prover, Outcome((found,)), budget)
    if result.property != STABLE or setting.question == UNSTABLE:
        return result
    settle = remedies.ask_for_stability(setting)
    shortfall = Shortfall(
        "V' = 0 on a set that may hold trajectories besides the equilibrium",
        remedy=f"{remedies.offer_a_v(setting)}, or {settle}",
    )
    if short.is_conserved(found):
        # With no question put, scripts take "refuted" to mean unstable, and a centre is not.
        is_asked = bool(setting.options.claim or setting.lyapunov)
        shortfall = Shortfall(
            "V is constant along every trajectory", refutes=is_asked, remedy=settle
        )
    return fallen_short(result, "Asymptotic stability", shortfall)


def _may_gain(setting: Setting, brief: UncheckedProof) -> bool:
    """Whether a fit at a non-hyperbolic equilibrium, which is slow, may add what was asked for."""
    if brief.attracts:
        return _top_degree(setting) is None
    return not short.is_conserved(brief)


def _top_degree(setting: Setting) -> int | None:
    """The largest region is worth a long search only if a region in some box is the question."""
    options = setting.options
    system = setting.system
    is_modes_or_loop = setting.model is not None and (setting.model.hidden or setting.loop)
    if is_modes_or_loop and len(system.states) > 2 and _is_linear(system):
        return 2  # a higher degree would only fill the corners of the hull, and slowly
    if setting.model is not None and len(setting.domain) == 3:
        return _DEGREE_IF_LEARNED_IN_SPACE
    if not setting.wants_a_short_v:
        return None
    if options.decay or setting.question not in (ATTRACTING, STABLE):
        return 2
    if options.domain is None:
        return _DEGREE_WITH_NO_BOX
    return _DEGREE_WITH_RANGES if options.ranges else None


def _is_linear(system: System) -> bool:
    return polynomial_degree(system.states, system.rates) == 1


def _strategy(
    setting: Setting, equilibrium: Equilibrium, prover: Prover
) -> Callable[[DegreeSearch], None]:
    """Return the fit that was asked for, or one that does nothing if that cannot apply here."""
    model, fit, box = setting.model, setting.options.fit, setting.domain
    if equilibrium.trend == 0:
        applies = prover.cores is None and not (prover.order or prover.parameters)
        return degrees.non_hyperbolic if applies and fit == "largest" else lambda _: None
    if fit == "equation":
        if model is not None and setting.options.generator == "direct":
            box = np.clip(model.box, box[:, :1], box[:, 1:])  # its columns were fitted only there
        return partial(fit_equation, box=box)
    if fit == "zubov":
        return fit_zubov
    grows = setting.shape or setting.options.lyapunov_degree == 2
    return degrees.largest_region if has_few_states(len(box)) and not grows else grown_region
