"""The robust proof: one region for every field in the weights' confidence set."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from verigen.base.budget import Budget, OutOfTime
from verigen.base.progress import stage
from verigen.certification.confidence import confidence_set, has_doubtful_function
from verigen.certification.result import Robust
from verigen.certification.search.acceptance import accepted_region, outer_floats, submit
from verigen.certification.search.attempts import Found, Prover
from verigen.certification.search.degrees import Ladder
from verigen.certification.setting import Setting
from verigen.certification.trust.recordings import uncontradicted
from verigen.checker import Accepted
from verigen.checker.claims import NotShown
from verigen.lyapunov import Problem
from verigen.lyapunov.basin import Basin
from verigen.lyapunov.basis import Approach
from verigen.lyapunov.core import drift, find_cores
from verigen.lyapunov.level import find_edge
from verigen.lyapunov.problem import candidate_of
from verigen.prover import Levels
from verigen.prover.levels import Stuck

MOST_STATES = 3
MOST_WEIGHTS = 40
_TOP_DEGREE = 8


def prove_robustly(
    setting: Setting, problem: Problem, nominal: Found, basin: Basin | None, budget: Budget
) -> tuple[Robust, Accepted | None]:
    """Try the nominal V, and fit another for the set if that loses much."""
    model, confidence = setting.model, setting.options.confidence
    assert model is not None

    def unknown(cause: str) -> tuple[Robust, None]:
        return Robust("unknown", cause, confidence), None

    if len(problem.box) > MOST_STATES or not 0 < len(model.sensitivities) <= MOST_WEIGHTS:
        return unknown(
            f"A robust proof reaches {MOST_STATES} states and {MOST_WEIGHTS} uncertain weights, "
            f"and this model has {len(problem.box)} and {len(model.sensitivities)}."
        )
    box, scope = nominal.region.box, ""
    recorded = np.clip(model.box, box[:, :1], box[:, 1:])
    with_the_data = setting.hull is not None and not setting.mirrored
    if has_doubtful_function(model) and (recorded != box).any() and not with_the_data:
        box, basin = recorded, None
        scope = "; it is kept within the data, since other terms fit them as well"
        if not ((box[:, 0] < problem.centre) & (problem.centre < box[:, 1])).all():
            return unknown("Other terms fit as well, and the data do not surround the equilibrium.")
    problem = replace(problem, weights=confidence_set(model, confidence), box=box)
    if not (cores := find_cores(problem)):
        return unknown(
            "For damping this light, the weights are too uncertain for one V to serve all the "
            "fields near the equilibrium; record more data, or lower --confidence."
        )
    # Where the equilibrium itself is uncertain, V cannot fall right up to the centre.
    drifting = [core for core in cores if drift(problem, core.shape) > 0.02 * core.rate]
    problem = replace(problem, core=drifting[0] if drifting else None)
    prover = Prover(cores, budget, setting.options.scheduler)
    ladder = Ladder(problem, prover, setting.options.lyapunov_degree)
    with stage("Proving for uncertain weights"), suppress(OutOfTime):
        _with_nominal(ladder, nominal, fixed=setting.level is not None)
        fitted = setting.lyapunov is None and setting.options.fit == "largest"
        if fitted and not prover.exhausted and ladder.volume < 0.98 * nominal.region.volume:
            _refit(ladder, basin, nominal)
    found, evidence, _ = uncontradicted(setting, problem, prover, ladder.found)
    if found is None or (evidence and evidence.violations):
        cause = (
            "the recordings contradict it"
            if ladder.found
            else prover.trouble or "no V was found for it"
        )
        remedy = "choose fewer terms, with --degree" if prover.exhausted else "record more data"
        return unknown(
            f"No region was proved for the whole confidence set, since {cause}; {remedy}."
        )
    try:
        accepted = submit(found)
    except NotShown as gap:
        return unknown(f"The checker did not accept the proof, since {gap}.")
    assert accepted.claim.equilibrium_box is not None
    scope += "; the search for a larger one stopped at its limit on work" * prover.exhausted
    reason = (
        f"Every field in the weights' {100 * confidence:g}% confidence set keeps this region, and "
        f"draws it to one equilibrium{scope}."
    )
    where = outer_floats(accepted.claim.equilibrium_box)
    return Robust("proved", reason, confidence, accepted_region(accepted), where), accepted


def _with_nominal(ladder: Ladder, nominal: Found, *, fixed: bool) -> None:
    problem, claim = ladder.problem, nominal.claim
    candidate = candidate_of(claim.lyapunov, claim.states)
    base = float(nominal.region.value(problem.centre))
    if problem.core is None and ladder.prover.cores and fixed:
        problem = replace(problem, core=ladder.prover.cores[0])
    with suppress(Stuck):
        level = min(
            claim.level, Levels(base, -np.inf).under(find_edge(problem, candidate).level, 0.004)
        )
        if found := ladder.prover.attempt(
            problem, claim.lyapunov, level, base + 0.3 * (float(level) - base)
        ):
            ladder.found.append(found)


def _refit(ladder: Ladder, basin: Basin | None, nominal: Found) -> None:
    """Climb again on the nominal basin, with the worst field of the set in each constraint."""
    if basin is not None:
        ladder.basin = replace(basin, problem=replace(ladder.problem, box=basin.problem.box))
        degrees = [degree for degree in ladder.degrees(4) if ladder.degree or degree <= _TOP_DEGREE]
        enough = 0.98 * min(1, nominal.region.volume / basin.volume(max(basin.kept, 1)))
        ladder.largest(Approach((1,) * len(ladder.problem.box)), degrees, enough)
    if ladder.volume < 0.5 * nominal.region.volume:
        ladder.quadratic()
