"""A user's own V: prove it, or show the point where it fails."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice

import numpy as np

from verigen.base.errors import InputError
from verigen.certification.attempts import Found, Prover, claim_of, region_of
from verigen.certification.confidence import deviations, quantile
from verigen.certification.setting import Setting
from verigen.expressions import Node
from verigen.lyapunov import Problem, Region
from verigen.lyapunov.edge import Edge, find_edge, judge, probes
from verigen.lyapunov.flat import power_choices
from verigen.lyapunov.problem import candidate_of
from verigen.prover import Levels, refute_level
from verigen.prover.levels import Stuck
from verigen.symbolic import Array, exact

_FAULTS = {
    "centre": "V is not below the level at the equilibrium, {place}",
    "face": "the region reaches the edge of the box at {place}",
    "avoid": "the region meets a set to avoid at {place}",
    "rise": "V rises at {place}",
    "flat": "V stops falling at {place}",
}


@dataclass(frozen=True, eq=False)
class Failure:
    """Why V was not proved. With a `point`, that is checked exactly."""

    reason: str
    tried: Region
    point: Array | None


def judge_own(setting: Setting, problem: Problem, prover: Prover, flat: bool) -> Found | Failure:
    """Prove the user's level, or the largest if none was given."""
    assert setting.lyapunov is not None
    trial = _Trial(setting, problem, prover, setting.lyapunov, flat)
    level = setting.level
    if level is None:
        return trial.largest() or trial.failure(trial.small_level(), any_level=True)
    if level < trial.edge.level and (found := trial.prove(level, float(level))):
        return found
    failure = trial.failure(level, any_level=False)
    if failure.point is None and level >= trial.edge.level:  # floats may have misjudged the edge
        return trial.prove(level, float(level)) or failure
    return failure


class _Trial:
    def __init__(
        self, setting: Setting, problem: Problem, prover: Prover, lyapunov: Node, flat: bool
    ) -> None:
        self.setting, self.prover, self.lyapunov, self.flat = setting, prover, lyapunov, flat
        self.candidate = candidate_of(lyapunov, problem.system.states)
        # V's minimum may miss an inexact equilibrium by a little; a small core covers the gap.
        small = [
            core for core in prover.cores or () if abs(core.shape.T / problem.scale).max() < 0.02
        ]
        self.problem = replace(problem, core=small[0] if small else None)
        self.base = float(self.candidate(problem.centre[None])[0][0])
        if not np.isfinite(self.base):
            raise InputError(f"V is undefined at the equilibrium, {setting.place(problem.centre)}.")
        self.points = probes(problem)
        self.edge: Edge = find_edge(self.problem, self.candidate, self.points)
        self.suspects: list[Array] = []

    def prove(self, level: Fraction, lowest: float) -> Found | None:
        choices = power_choices(len(self.problem.box))
        for powers in choices if self.flat and self.prover.cores is None else choices[:1]:
            if found := self.prover.attempt(self.problem, self.lyapunov, level, lowest, powers):
                return found
            self.suspects += self.prover.counterexamples[-3:]
        return None

    def largest(self) -> Found | None:
        with suppress(Stuck):
            if self.edge.level - self.base > 1e-9 * self._typical():
                return self.prove(Levels(self.base, -np.inf).under(self.edge.level, 5e-4), -np.inf)
        return None

    def small_level(self) -> Fraction:
        return exact(self.base) + exact(float(f"{1e-3 * self._typical():.1g}"))

    def _typical(self) -> float:
        heights = abs(self.candidate(self.points)[0] - self.base)
        return (
            float(np.median(heights[np.isfinite(heights)])) or 1.0
            if np.isfinite(heights).any()
            else 1.0
        )

    def failure(self, level: Fraction, *, any_level: bool) -> Failure:
        claim = claim_of(self.problem, self.lyapunov, level)
        tried = region_of(claim, self.problem.centre)
        witnesses = refute_level(claim, self.problem.exact_centre, self._suspects(tried))
        sure = (w for w in witnesses if w[1] not in ("rise", "flat") or self._beyond_doubt(w[0]))
        # A rise teaches more than a point where V merely stops falling.
        for point, fault in sorted(islice(sure, 8), key=lambda witness: witness[1] == "flat"):
            what = _FAULTS[fault].format(place=self.setting.place(point))
            scope = f"at every level from {float(level):.6g} up" if any_level else "at this level"
            reason = (
                f"This V fails {scope}, since {what}, which says nothing about stability "
                f"itself; {self._remedy(fault, any_level)}."
            )
            return Failure(reason, tried, point)
        cause = self.prover.trouble or "it seems to fail, but not beyond doubt"
        remedy = "try a lower --level, or leave out --lyapunov to have one fitted"
        if self.edge.level == -np.inf:
            cause = f"it is undefined at {self.setting.place(self.edge.points[0])}"
            remedy = "V must be smooth on all the box, so make --domain smaller"
        return Failure(
            f"This V was neither proved nor refuted, since {cause}; {remedy}.", tried, None
        )

    def _remedy(self, fault: str, any_level: bool) -> str:
        if not any_level and (found := self.largest()):
            return f"the largest level that works is about {float(found.claim.level):.6g}"
        if fault == "flat":
            return (
                "a small cross term often mends an energy, or leave out --lyapunov to have V fitted"
            )
        return "leave out --lyapunov to have one fitted"

    def _suspects(self, tried: Region) -> Iterator[Array]:
        """Yield the clearest faults first, then those at the edge, then points on the axes."""
        problem, points = self.problem, self.points[tried.contains(self.points)]
        values, gradients = self.candidate(points)
        bad = judge(problem, points, values, gradients)[1]
        clearest = np.argsort(-np.nan_to_num(problem.rise(points, gradients)[bad]), kind="stable")
        yield from points[bad][clearest[:8]]
        yield from self.edge.points[self.edge.values <= tried.level][:12]
        yield from self.suspects
        steps = np.vstack([np.diag(problem.scale), -np.diag(problem.scale)])
        on_axes = problem.centre + np.vstack([share * steps for share in (0.1, 1e-2, 1e-3)])
        yield from on_axes[tried.contains(on_axes)]

    def _beyond_doubt(self, point: Array) -> bool:
        """Under a learned model, V's rise must exceed what the weights' errors could cause."""
        model = self.setting.model
        if model is None or not model.sensitivities:
            return True
        gradient = self.candidate(point[None])[1][0]
        error = np.linalg.norm(deviations(model, point[None])[0][0] @ gradient)
        return bool(
            self.problem.system(point) @ gradient
            >= quantile(model, self.setting.options.confidence) * error
        )
