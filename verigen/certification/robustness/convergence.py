"""The robust proof: one region for every field in the weights' confidence set."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from verigen.base.budget import Budget
from verigen.base.progress import stage
from verigen.certification import remedies
from verigen.certification.confidence import confidence_set, has_doubtful_function
from verigen.certification.result import Robust
from verigen.certification.robustness.band import prove_band
from verigen.certification.search import acceptance, degrees
from verigen.certification.search.attempts import Prover, UncheckedProof
from verigen.certification.search.degrees import DegreeSearch, StoppingRule
from verigen.certification.search.generators import lifted_generator
from verigen.certification.search.growing import grown_region
from verigen.certification.setting import Setting
from verigen.certification.trust.recordings import uncontradicted
from verigen.checker import Accepted
from verigen.checker.claims import NotShown
from verigen.lyapunov import Problem
from verigen.lyapunov.basin import Basin
from verigen.lyapunov.basis import Scaling
from verigen.lyapunov.core import drift, find_cores
from verigen.lyapunov.level import largest_valid_level
from verigen.lyapunov.problem import Core, candidate_of
from verigen.prover import Effort, Levels, has_few_states
from verigen.prover.levels import Stuck

MOST_WEIGHTS = 40  # uncertain ones; each adds a bound on every cell of the proof
_TOP_DEGREE = 8  # each cell of a robust proof costs as much as one for every weight
_DRIFTING = 0.02  # of a core's rate: with more drift, V cannot fall right up to the centre
_BELOW_THE_SAMPLES = 0.004  # of V's height
_WORTH_PROVING = 0.3  # of that height; if the nominal V keeps less, another is fitted
_NEARLY_ALL = 0.98  # of the nominal volume, at which the robust region is large enough
_TOO_LITTLE = 0.5  # of the nominal volume, below which a quadratic V is tried as well


def prove_robustly(
    setting: Setting,
    problem: Problem,
    prover: Prover,
    nominal: UncheckedProof,
    basin: Basin | None,
    budget: Budget,
) -> tuple[Robust, Accepted | None]:
    """Prove convergence for the whole set; or else that all its fields end in a small band."""
    model, confidence = setting.model, setting.options.confidence
    assert model is not None

    def unknown(cause: str) -> tuple[Robust, None]:
        return Robust("unknown", cause, confidence), None

    if not 0 < len(model.sensitivities) <= MOST_WEIGHTS:
        return unknown(
            f"A robust proof reaches {MOST_WEIGHTS} uncertain weights, and this model has "
            f"{len(model.sensitivities)}; {remedies.learn_fewer_weights(model)}."
        )
    box, scope = nominal.region.box, ""
    recorded = np.clip(model.box, box[:, :1], box[:, 1:])
    with_the_data = setting.hull is not None and not setting.mirrored
    if (
        has_doubtful_function(setting.learned or model)
        and (recorded != box).any()
        and not with_the_data
    ):
        box, basin = recorded, None
        scope = "; it is kept within the data, since other terms fit them as well"
        if not ((box[:, 0] < problem.centre) & (problem.centre < box[:, 1])).all():
            return unknown(
                "Other terms fit as well, and the data do not surround the equilibrium; record "
                "runs from every side of it."
            )
    # The confidence set is about the coordinate columns, so every other column is lifted.
    generator, weights = lifted_generator(setting, model), confidence_set(model, confidence)
    problem = replace(problem, generator=generator, weights=weights, box=box)
    robust, accepted = _converging(setting, problem, prover, nominal, basin, budget, scope)
    if accepted is None:
        bounded, accepted = prove_band(problem, prover, nominal.region, confidence, budget)
        robust = replace(robust, bounded=bounded)
    return robust, accepted


def _converging(
    setting: Setting,
    problem: Problem,
    prover: Prover,
    nominal: UncheckedProof,
    basin: Basin | None,
    budget: Budget,
    scope: str,
) -> tuple[Robust, Accepted | None]:
    """Try the nominal V, and fit another for the set if that loses much."""
    model, confidence = setting.model, setting.options.confidence
    assert model is not None

    def unknown(cause: str) -> tuple[Robust, None]:
        return Robust("unknown", cause, confidence), None

    if not (cores := find_cores(problem)):
        return unknown(
            "For damping this light, the weights are too uncertain for one V to serve all the "
            "fields near the equilibrium; record more data, or lower --confidence."
        )
    drifting = [core for core in cores if drift(problem, core.shape) > _DRIFTING * core.rate]
    problem = replace(problem, core=drifting[0] if drifting else None)
    prover = replace(prover, cores=cores, effort=Effort(budget, setting.options.scheduler))
    strategy = partial(_strategy, setting, nominal, cores[0], basin)
    degree = setting.options.lyapunov_degree
    with stage("Proving for uncertain weights"):
        outcome = degrees.search(problem, prover, strategy, degree, _TOP_DEGREE)
    found, evidence, _ = uncontradicted(setting, problem, prover, outcome.proofs)
    if found is None or (evidence and evidence.violations):
        cause = outcome.obstacle or "no V was found for it"
        cause = "the recordings contradict it" if outcome.proofs else cause
        remedy = "record more data"
        if budget.interrupted and not outcome.proofs:
            cause, remedy = "the search was interrupted", "let it run longer"
        elif outcome.out_of_work:
            remedy = f"try a smaller --domain, or {remedies.learn_fewer_weights(model)}"
        elif outcome.out_of_time and not outcome.proofs:
            cause, remedy = "the budget ran out", "raise --budget"
        return unknown(
            f"No region was proved for the whole confidence set, since {cause}; {remedy}."
        )
    try:
        accepted = acceptance.submit(found)
    except NotShown as gap:
        return unknown(acceptance.why_rejected(gap))
    scope += "; the search for a larger one stopped at its limit on work" * outcome.out_of_work
    reason = (
        f"Every field in the weights' {100 * confidence:g}% confidence set keeps this region, and "
        f"draws it to one equilibrium{scope}."
    )
    region, where = acceptance.region(accepted), acceptance.equilibrium_bounds(accepted)
    return Robust("proved", reason, confidence, region, where), accepted


def _strategy(
    setting: Setting, nominal: UncheckedProof, core: Core, basin: Basin | None, state: DegreeSearch
) -> None:
    """Try the nominal V. Then fit again, with the worst field of the set in each constraint."""
    problem, whole = state.problem, nominal.region.volume
    with_core = replace(problem, core=problem.core or core)
    fitted = setting.lyapunov is None and setting.options.fit == "largest"
    few_states = has_few_states(len(problem.box))
    # Sector bounds would need a signal for each product of a quartic V.
    if few_states or not fitted or not nominal.is_above_quadratic:
        _try_nominal(state, problem if setting.level is None else with_core, nominal)
    if not fitted or state.out_of_work or state.volume >= _NEARLY_ALL * whole:
        return
    if not few_states or setting.shape:
        grown_region(state)
        return
    if basin is not None:
        basin = replace(basin, problem=replace(problem, box=basin.problem.box))
        rule = StoppingRule(_NEARLY_ALL * min(1, whole / basin.volume(max(basin.kept, 1))))
        degrees.raise_degree(state, basin, Scaling((1,) * len(problem.box)), state.degrees(4), rule)
    if state.volume < _TOO_LITTLE * whole:
        degrees.quadratic(state)


def _try_nominal(state: DegreeSearch, problem: Problem, nominal: UncheckedProof) -> None:
    lyapunov, base = nominal.claim.lyapunov, float(nominal.region.value(problem.centre))
    sampled = largest_valid_level(problem, candidate_of(lyapunov, problem.states)).level
    with suppress(Stuck):
        level = min(nominal.claim.level, Levels(base, -np.inf).under(sampled, _BELOW_THE_SAMPLES))
        state.attempt(problem, lyapunov, level, base + _WORTH_PROVING * (float(level) - base))
