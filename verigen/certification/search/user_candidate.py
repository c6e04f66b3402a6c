"""A V that the user supplies: prove it, or show the point where it fails."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from verigen.base.errors import InputError
from verigen.certification import remedies
from verigen.certification.confidence import deviations, quantile
from verigen.certification.options import STABLE, UNSTABLE
from verigen.certification.search.attempts import Prover, UncheckedProof, region_of
from verigen.certification.search.diagnoses import dip_near_equilibrium
from verigen.certification.search.invariance import RegionSearch, is_strict
from verigen.certification.setting import Setting
from verigen.checker.claims import RegionClaim, Vector
from verigen.expressions import Node, number_text
from verigen.koopman.lifting import lie_derivative
from verigen.lyapunov import Problem, Region
from verigen.lyapunov.core import find_cores
from verigen.lyapunov.geometry.measure import reach
from verigen.lyapunov.level import LevelBound, judge, largest_valid_level, probes
from verigen.lyapunov.problem import candidate_of
from verigen.numerics import Array, sampling
from verigen.numerics.symbolic import exact
from verigen.prover import Levels, refute_level
from verigen.prover.levels import Stuck
from verigen.systems.exact import is_at_rest

_SPECK = 0.01  # the share of the box down to which its samples show where V works
_MOST_ZOOMS = 12  # each by a factor of a thousand or so
_FLOAT_FLOOR = 1e-10  # of a state's value: nearer to the equilibrium, rounding decides V's sign

_ZOOM_ROOM = 3  # times the part where V seems to work
_RAYS, _STEPS = 256, 64  # rays for each state, and samples along each, in the search for far dips
_WORTH_A_BOX = 1.05  # times the level; a smaller gain is within the sampling error of the rays
_BOX_ROOM = 0.03  # of the region's width
_SMALL_CORE = 0.02  # half-widths of the box
_BELOW_THE_SAMPLES = 5e-4  # of V's height: a user who asks for the largest level wants it closely
_NO_HEIGHT = 1e-9  # of V's typical height, below which a level is rounding error
_SMALL_LEVEL = 1e-3  # of that height; a fault below it shows that no useful level works
_WITNESSES = 8  # of each kind, which are checked exactly

_FAULTS = {
    "centre": "V is not below the level at the equilibrium, {place}",
    "face": "the region reaches the edge of the box at {place}",
    "avoid": "the region meets a set to avoid at {place}",
    "rise": "V' is positive at {place}",
    "rest": "the region holds another equilibrium, at {place}",
}


@dataclass(frozen=True, eq=False)
class Failure:
    """Why V was not proved. With a `point`, that is checked exactly; there V perhaps `rises`."""

    reason: str
    tried: Region
    point: Array | None
    rises: bool = False


def judge_candidate(setting: Setting, problem: Problem, prover: Prover) -> UncheckedProof | Failure:
    """Prove the user's level, or the largest if none was given."""
    assert setting.lyapunov is not None
    examined = _Examination(setting, problem, prover, setting.lyapunov)
    level = setting.level
    if level is None:
        if (close := examined.at_its_scale()) is None:
            return examined.largest() or examined.failure(
                examined.small_level(np.inf), any_level=True
            )
        if (apart := close.apart_from_far_dips()) and (found := apart.largest()):
            return found
        # Only a fault well inside what seems to work shows that no level does.
        return close.largest() or close.failure(
            close.small_level(close.bound.level), any_level=True
        )
    if level < examined.bound.level and (found := examined.prove(level, float(level))):
        return found
    failure = examined.failure(level, any_level=False)
    # With no exact counterexample, the samples may have misjudged the largest valid level.
    if failure.point is None and level >= examined.bound.level:
        return examined.prove(level, float(level)) or failure
    return failure


class _Examination:
    """The user's V in one box, with the largest level that samples allow there as `bound`."""

    def __init__(
        self,
        setting: Setting,
        problem: Problem,
        prover: Prover,
        lyapunov: Node,
    ) -> None:
        self.setting, self.prover, self.lyapunov = setting, prover, lyapunov
        self.candidate = candidate_of(lyapunov, problem.states)
        # V's minimum may miss an inexact equilibrium by a little; a small core covers the gap.
        small = [
            core
            for core in prover.cores or ()
            if abs(core.shape.T / problem.scale).max() < _SMALL_CORE
        ]
        self.problem = replace(problem, core=problem.core or (small[0] if small else None))
        self.base = float(self.candidate(problem.centre[None])[0][0])
        if not np.isfinite(self.base):
            raise InputError(f"V is undefined at the equilibrium, {setting.place(problem.centre)}.")
        self.points = probes(problem)
        self.bound: LevelBound = largest_valid_level(self.problem, self.candidate, self.points)
        self.suspects: list[Array] = []  # where attempts at a proof failed
        self.obstacle = ""

    def at_its_scale(self) -> "_Examination | None":
        """Close in on the part of the box where V seems to work; None if it fails at every scale.

        Samples of a box cannot tell where V works if that is only a speck in it.
        """
        examined, centre, count = self, self.problem.centre, len(self.problem.box)
        for _ in range(_MOST_ZOOMS):
            box, level = examined.problem.box, examined.bound.level
            if not self.base < level < np.inf:
                break
            region = Region(self.problem.states, self.lyapunov, level, box, centre)
            rays = np.vstack([np.eye(count), -np.eye(count)])
            ends = centre + reach(region.contains, box, centre, rays)[:, None] * rays
            half = abs(np.vstack([ends, region.extent.T]) - centre).max(axis=0)
            if (half > _SPECK * examined.problem.scale).all():
                return examined
            if not (half > _FLOAT_FLOOR * abs(centre)).all():
                break
            examined = self._within(np.c_[centre - _ZOOM_ROOM * half, centre + _ZOOM_ROOM * half])
        return None

    def apart_from_far_dips(self) -> "_Examination | None":
        """Return the examination in a smaller box, if that allows a higher level.

        V may dip below the level again, away from the equilibrium. A box can leave that part out.
        """
        problem, centre = self.problem, self.problem.centre
        rays = problem.on_boundary(_RAYS * len(centre)) - centre
        points = (centre + np.linspace(0, 1, _STEPS + 1)[1:, None, None] * rays).reshape(
            -1, len(centre)
        )
        values, bad = (
            x.reshape(_STEPS, -1) for x in judge(problem, points, *self.candidate(points))
        )
        # A ray has left the region before a bad point, if V has passed the level on the way.
        level = np.where(bad, np.maximum.accumulate(values), np.inf).min()
        if not _WORTH_A_BOX * (self.bound.level - self.base) < level - self.base < np.inf:
            return None
        level = self.base + (level - self.base) / _WORTH_A_BOX**0.5
        rim = Region(problem.states, self.lyapunov, level, problem.box, centre).rim
        examined = self._within(sampling.around(np.vstack([rim, centre]), _BOX_ROOM, problem.box))
        return examined if examined.bound.level > self.bound.level else None

    def _within(self, box: Array) -> "_Examination":
        smaller = replace(
            self.problem, box=sampling.rounded_outwards(box, self.problem.box), core=None
        )
        prover = replace(self.prover, cores=self.prover.cores and find_cores(smaller))
        return _Examination(self.setting, smaller, prover, self.lyapunov)

    def prove(self, level: Fraction, lowest: float) -> UncheckedProof | None:
        trial = self.prover.attempt(self.problem, self.lyapunov, level, lowest)
        self.suspects += trial.counterexamples[-3:]
        self.obstacle = trial.obstacle
        return trial.found

    def largest(self) -> UncheckedProof | None:
        with suppress(Stuck):
            if self.bound.level - self.base > _NO_HEIGHT * self._typical():
                return self.prove(
                    Levels(self.base, -np.inf).under(self.bound.level, _BELOW_THE_SAMPLES), -np.inf
                )
        return None

    def small_level(self, below: float) -> Fraction:
        """Return a level so low that a fault within it shows that no useful level works."""
        height = min(_SMALL_LEVEL * self._typical(), 0.1 * (below - self.base))
        return exact(self.base) + exact(float(f"{height:.1g}"))

    def _typical(self) -> float:
        """Return V's median height over the box, or 1 if that gives no scale."""
        heights = abs(self.candidate(self.points)[0] - self.base)
        finite = heights[np.isfinite(heights)]
        return (float(np.median(finite)) if len(finite) else 0.0) or 1.0

    def failure(self, level: Fraction, *, any_level: bool) -> Failure:
        """Say how V fails at a level. With `any_level`, the user gave none, and it is a low one."""
        claim = self.prover.claim(self.problem, self.lyapunov, level)
        tried = region_of(claim, self.problem.centre)
        # A rise teaches more than a point where V merely stops falling.
        witnesses = sorted(self._witnesses(claim, tried), key=lambda w: w[1] in ("flat", "rest"))
        dip = (
            dip_near_equilibrium(self.setting, self.problem, self.lyapunov)
            if any_level or witnesses
            else ""
        )
        for point, fault, values in witnesses:
            if fault == "flat" or not self._refutes(fault):
                continue
            what = _FAULTS[fault].format(place=self.setting.exact_place(point)) + values
            what = f"{dip}, and {what}" if dip else what
            scope = f"at every level from {number_text(level)} up" if any_level else "at this level"
            reason = (
                f"This V fails {scope}, since {what}. That says nothing about stability "
                f"itself; {self._remedy(any_level)}."
            )
            return Failure(reason, tried, np.array(point, float), fault == "rise")
        cause = dip or self.obstacle or "it seems to fail, but not beyond doubt"
        remedy = fitted = f"{remedies.leave_out_the_v(self.setting)} to have one fitted"
        if not dip:  # which no lower level would leave out
            remedy = f"try a lower --level, or {fitted}"
        if not dip and witnesses and witnesses[0][1] == "flat":
            cause = (
                "V' is not negative definite, being 0 at "
                f"{self.setting.exact_place(witnesses[0][0])}, and LaSalle's principle was not "
                "shown to apply"
            )
            remedy = f"add a small cross term, which often mends an energy, or {fitted}"
        if self.bound.level == -np.inf:
            cause = f"it is undefined at {self.setting.place(self.bound.points[0])}"
            remedy = "V must be smooth on all the box, so make --domain smaller"
        return Failure(
            f"This V was neither proved nor refuted, since {cause}; {remedy}.", tried, None
        )

    def _witnesses(self, claim: RegionClaim, tried: Region) -> Iterator[tuple[Vector, str, str]]:
        """Yield points that the checker confirms, how V fails there, and for which parameters."""
        for scenario in self.setting.scenarios or [self.setting.middle]:
            system = scenario.of(self.prover.system)
            own = replace(claim, equations=system.rates, parameters=())
            sure = (
                (point, "rest" if fault == "flat" and is_at_rest(system, point) else fault)
                for point, fault in refute_level(
                    own, self.problem.exact_centre, self._suspects(tried)
                )
                if fault not in ("rise", "flat") or self._beyond_doubt(np.array(point, float))
            )
            values = f", for {scenario}" if scenario.values else ""
            firsts: dict[str, Vector] = {}
            for point, fault in sure:
                firsts.setdefault(fault, point)
                if fault not in ("flat", "rest"):
                    break
            yield from ((point, fault, values) for fault, point in firsts.items())

    def _refutes(self, fault: str) -> bool:
        """Whether a fault counts against what was asked."""
        question = self.setting.question
        return question != UNSTABLE and not (question == STABLE and fault == "rest")

    def _remedy(self, any_level: bool) -> str:
        if not any_level and (found := self._largest_that_works()):
            return f"the largest level that works is about {number_text(found.claim.level)}"
        return f"{remedies.leave_out_the_v(self.setting)} to have one fitted"

    def _largest_that_works(self) -> UncheckedProof | None:
        if self.setting.model is None and not is_strict(self.problem, self.lyapunov):
            free = replace(self.setting, level=None)
            return RegionSearch(free, self.problem, self.prover, self.lyapunov).attracting()
        return (self.at_its_scale() or self).largest()

    def _suspects(self, tried: Region) -> Iterator[Array]:
        """Yield the clearest faults first, then those at the edge, then points on the axes."""
        problem, points = self.problem, self.points[tried.contains(self.points)]
        values, gradients = self.candidate(points)
        bad = judge(problem, points, values, gradients)[1]
        clearest = np.argsort(
            -np.nan_to_num(problem.lie_derivative(points, gradients)[bad]), kind="stable"
        )
        yield from points[bad][clearest[:_WITNESSES]]
        yield from self.bound.points[self.bound.values <= tried.level][:12]
        yield from self.suspects
        faces = points[problem.forbidden(points)]
        yield from faces[np.argsort(self.candidate(faces)[0], kind="stable")[:_WITNESSES]]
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
            lie_derivative(gradient, self.problem.field(point))
            >= quantile(model, self.setting.options.confidence) * error
        )
