"""Testing a region on the recordings. Only the effect of inputs or random forces is the model's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from verigen.base.budget import Budget
from verigen.base.notices import Notice, first_few
from verigen.certification.confidence import confidence_factor
from verigen.certification.loops.loop import Loop
from verigen.certification.measured import random_forces, recorded_states, unmeasured_states
from verigen.certification.search.attempts import Prover, UncheckedProof
from verigen.certification.setting import Setting
from verigen.data import Run
from verigen.data.quality.steps import LIKE_AN_INPUT
from verigen.evidence import Evidence, weigh
from verigen.evidence.forcing import Forcing
from verigen.evidence.noise.diffusion import RandomForces
from verigen.identification import Model
from verigen.lyapunov import Problem, Region
from verigen.numerics.program import Program
from verigen.prover import Levels
from verigen.prover.levels import Stuck

_LEAST_KEPT = 0.02  # of the volume; the data then contradict V rather than only its level
_SHRINKINGS = 4  # levels tried for one V; each costs a proof
_BELOW_THE_RISE = 0.005  # of V's height, so that the region excludes the lowest recorded rise


def evidence_for(setting: Setting, region: Region) -> Evidence | None:
    """Weigh V on the recordings, if there are any that the claim is about."""
    model, reverse = setting.model, setting.options.reverse_time
    if model is None:
        return None
    # Played backwards, positions have other rates than the reversed field's states, and a shaken
    # run has another drift.
    forces = _random_forces(setting.learned or model)
    if reverse and (model.order == 2 or setting.loop or forces):
        return None
    data = recorded_states(setting.learned or model)
    is_unmarked = any(warning.code == LIKE_AN_INPUT for warning in model.warnings)
    if data is None or is_unmarked or setting.options.disturbances:
        return None
    if reverse:
        backwards = [Run(-run.times[::-1], run.values[::-1], run.label) for run in data.runs]
        data = data.with_runs(backwards)
    return weigh(
        data,
        region.lyapunov,
        region.states,
        box=region.box,
        level=region.level,
        centre=region.centre,
        confidence=setting.options.confidence,
        order=model.order,
        held_out=() if reverse else model.held_out,
        forcing=_forcing(setting.loop, setting.options.confidence) if setting.loop else None,
        forces=forces,
    )


def no_evidence(setting: Setting) -> Notice:
    """Say why V was not tested against recordings."""
    message = "There were no recordings of this field to test V against."
    if setting.learned and (unmeasured := unmeasured_states(setting.learned)):
        message = (
            f"No column measures {first_few(unmeasured)}, so V cannot be tested against the "
            "recordings."
        )
    return Notice("no-evidence", message)


def _forcing(loop: Loop, confidence: float) -> Forcing:
    """Return what the plant's model says of the recorded inputs, against the laws."""
    plant, closed = loop.model, loop.closed_model
    assert plant and closed
    count, variables = len(plant.states), (*plant.states, *plant.inputs)
    fields = zip(plant.sensitivities, closed.sensitivities)
    slopes = Program.of([a - b for pair in fields for a, b in zip(*pair)], variables)
    factor = confidence_factor(plant, confidence)
    return Forcing(
        plant.hold,
        tuple(plant.delays.get(name, 0.0) for name in plant.inputs),
        lambda points: plant.system(points) - closed.system(points[:, :count]),
        lambda points: factor.T @ slopes(points).reshape(len(points), -1, count),
        _has_white_residuals(plant),
    )


def _random_forces(model: Model) -> RandomForces | None:
    if (intensities := random_forces(model)) is None:
        return None
    return RandomForces(intensities, white_residuals=_has_white_residuals(model))


def _has_white_residuals(model: Model) -> bool:
    return all(w.code not in ("correlated-residuals", "poor-fit") for w in model.warnings)


def uncontradicted(
    setting: Setting, problem: Problem, prover: Prover, proofs: Sequence[UncheckedProof]
) -> tuple[UncheckedProof | None, Evidence | None, tuple[Notice, ...]]:
    """Return the largest of these regions, shrunk if need be, in which the data show no rise.

    If there is none, the evidence is that against the largest. Only for a model that the user
    trusts is that region returned all the same.
    """
    kept: list[tuple[UncheckedProof, Evidence | None]] = []
    against: Evidence | None = None
    for found in reversed(proofs):
        # A later proof is better even if it is smaller, as it may be for a shape.
        if any(other in proofs or other.region.volume >= found.region.volume for other, _ in kept):
            break
        shrunk: UncheckedProof | None = found
        for _ in range(_SHRINKINGS):
            if shrunk is None or shrunk.region.volume < _LEAST_KEPT * proofs[-1].region.volume:
                break
            evidence = evidence_for(setting, shrunk.region)
            if evidence is None or not evidence.violations:
                # Driven runs cross a small region too quickly to show a rise, so their silence
                # does not clear a model that they contradict further out.
                is_silent = evidence and evidence.inputs and evidence.finding != "supported"
                kept += [] if against and is_silent else [(shrunk, evidence)]
                break
            against = against or evidence
            shrunk = _below(problem, prover, shrunk, evidence) if setting.level is None else None
    if not kept and against and setting.options.trust_model:
        message = (
            f"The recordings show V rising in {against.violations:,} windows, so the proof is "
            "true of the equations, but they do not describe the recordings."
        )
        return proofs[-1], against, (Notice("contradicted", message),)
    if not kept:
        return None, against, ()
    best, evidence = max(kept, key=lambda pair: pair[0].region.volume)
    if against is None:
        return best, evidence, ()
    share = best.region.volume / proofs[-1].region.volume
    message = (
        f"In the largest region proved for the equations, the recordings show V rising in "
        f"{against.violations:,} windows, so only {share:.0%} of its volume is claimed."
    )
    return best, evidence, (Notice("region-shrunk", message),)


def _below(
    problem: Problem, prover: Prover, found: UncheckedProof, evidence: Evidence
) -> UncheckedProof | None:
    base = float(found.region.value(found.region.centre))
    violated = np.inf if evidence.violated_level is None else evidence.violated_level
    try:
        level = Levels(base, -np.inf).under(min(found.region.level, violated), _BELOW_THE_RISE)
    except Stuck:
        return None
    # Shrinking is not optional, so it goes on even when the budget is spent.
    unhurried = replace(prover, effort=replace(prover.effort, budget=Budget()))
    return unhurried.lowered(problem, found, level).found
