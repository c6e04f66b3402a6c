"""From a V in floats to a proof: choosing the rule, writing the claim, and calling the prover."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from verigen.checker import ConvergenceClaim, RegionClaim, RobustClaim, StabilityClaim, Varying
from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.claims import NotShown
from verigen.checker.proofs import Proof
from verigen.checker.rules import contraction as checked
from verigen.checker.rules.theorems import equilibrium_box
from verigen.expressions import Node
from verigen.lyapunov import Problem, Region
from verigen.lyapunov.level import level_within_hull
from verigen.lyapunov.problem import Candidate, Core, candidate_of
from verigen.numerics import Array, sampling
from verigen.numerics.symbolic import exact
from verigen.prover import Effort, Levels, can_subdivide, has_few_states, prove
from verigen.prover.identities.workspace import Subject
from verigen.prover.sectors.lifting import is_exact_at_the_centre
from verigen.systems import System
from verigen.systems.exact import polynomial_degree

NO_CONTRACTION = "the linear part does not contract"

_BELOW_THE_HULL = 0.003  # of V's height, so that rounding the level keeps it within the hull
_ROOM_FOR_THE_CORE = 1.3  # the region must hold the core this many times over: the level may fall
_ROOM_FOR_A_MOVING_CORE = 1.02  # which must be large, to hold the equilibrium for every parameter
_RAYS_EACH = 128  # for each state, along which a core's boundary is sampled
_COUNTEREXAMPLES = 8  # that are handed back to the fit


@dataclass(frozen=True, eq=False)
class UncheckedProof:
    """A claim, with a proof that the checker has yet to see."""

    claim: RegionClaim
    proof: Proof
    region: Region

    @property
    def attracts(self) -> bool:
        return isinstance(self.claim, ConvergenceClaim)

    @property
    def is_above_quadratic(self) -> bool:
        """Whether V is a polynomial of a degree above 2."""
        return (polynomial_degree(self.claim.states, [self.claim.lyapunov]) or 0) > 2


@dataclass(frozen=True, eq=False)
class Trial:
    """The proof that one V got; or none, and the `obstacle`. The rest is as in `Attempt`."""

    found: UncheckedProof | None
    obstacle: str = ""
    counterexamples: tuple[Array, ...] = ()
    work: int = 0


@dataclass(frozen=True)
class Prover:
    """Proves claims about one equilibrium of `system`, whatever generator V was fitted under.

    With `cores` the rule is contraction near the equilibrium (B). Without, the equilibrium is
    exact, and the rule is Lyapunov's theorem, by subdivision (A) or by sums of squares (C). Rule
    A expands any functions to this `order`. `exact` says whether the centre is exactly at rest.
    """

    system: System
    cores: list[Core] | None
    effort: Effort
    exact: bool = False
    parameters: tuple[Varying, ...] = ()
    order: int = 0

    def subject(self, problem: Problem) -> Subject:
        system, centre = self.system, problem.exact_centre
        return Subject(system.states, system.rates, centre, self.exact, self.parameters)

    def attempt(
        self,
        problem: Problem,
        lyapunov: Node,
        level: Fraction,
        lowest: float,
        powers: tuple[int, ...] | None = None,
    ) -> Trial:
        """Prove V at this level, or else at a lower one that is above `lowest`."""
        candidate = candidate_of(lyapunov, problem.states)
        levels = Levels(float(candidate(problem.centre[None])[0][0]), lowest)
        if (ceiling := level_within_hull(problem, candidate)) < level:
            level = Levels(levels.base, -np.inf).under(ceiling, _BELOW_THE_HULL)
        claim = self.claim(problem, lyapunov, level)
        if (hints := self._hints(problem, claim, powers)) is None:
            if self.cores:
                return Trial(None, "the region is too small for the flow to be shown to contract")
            return Trial(None, NO_CONTRACTION)
        if len(rising := _rises_beside_core(problem, candidate, hints)):
            return Trial(None, "V rises near the equilibrium", tuple(rising[:_COUNTEREXAMPLES]))
        return self.complete(claim, hints, levels)

    def complete(self, claim: RegionClaim, hints: Proof, levels: Levels) -> Trial:
        """Search for the steps of a proof whose rule has been chosen."""
        if hints.inward and isinstance(claim, StabilityClaim):  # it must say where on the edge
            with suppress(NotShown):
                claim = replace(claim, equilibrium_box=equilibrium_box(claim, hints))
        attempt, found = prove(claim, hints, levels, self.effort), None
        if attempt.proof is not None:
            region = region_of(attempt.claim, np.array(hints.centre, float))
            found = UncheckedProof(attempt.claim, attempt.proof, region)
        return Trial(found, attempt.obstacle, attempt.counterexamples, attempt.work)

    def lowered(self, problem: Problem, found: UncheckedProof, level: Fraction) -> Trial:
        """Prove the same V again at a lower level."""
        within, powers = replace(problem, box=found.region.box), found.proof.powers or None
        return self.attempt(within, found.claim.lyapunov, level, -np.inf, powers)

    def claim(
        self,
        problem: Problem,
        lyapunov: Node,
        level: Fraction,
        kind: Callable[..., RegionClaim] = ConvergenceClaim,
    ) -> RegionClaim:
        common = (
            problem.states,
            self.system.rates,
            lyapunov,
            level,
            problem.exact_box,
            problem.avoid,
        )
        if problem.weights is None:
            return kind(*common, parameters=self.parameters)
        return RobustClaim(*common, weights=problem.weights)

    def with_core(self, hints: Proof, region: Region, problem: Problem) -> Proof | None:
        """Add the largest core that the region holds with room to spare, if there is one."""
        return next(self._cores_within(hints, region, problem), None)

    def _cores_within(self, hints: Proof, region: Region, problem: Problem) -> Iterator[Proof]:
        count = len(problem.box)
        room = _ROOM_FOR_A_MOVING_CORE if self.parameters else _ROOM_FOR_THE_CORE
        rays = room * sampling.directions(count, _RAYS_EACH * count)
        low, high = np.where(problem.open_faces, problem.box, [-np.inf, np.inf]).T
        for core in self.cores or ():
            points = problem.centre + rays @ core.shape.T
            if (
                region.contains(points.clip(low, high)).all()
                and (region.value(points) <= region.level).all()
            ):
                shape = tuple(tuple(map(exact, row)) for row in core.shape)
                yield replace(hints, core=shape, rate=exact(core.rate))

    def _hints(
        self, problem: Problem, claim: RegionClaim, powers: tuple[int, ...] | None
    ) -> Proof | None:
        count = len(claim.states)
        hints = Proof("A", problem.exact_centre, inward=problem.inward_faces)
        if not (can_subdivide if powers else has_few_states)(count):
            return self._for_many_states(replace(hints, rule="Q"), problem, claim)
        if self.cores is not None:
            region = region_of(claim, problem.centre)
            return self.with_core(replace(hints, rule="B"), region, problem)
        return replace(hints, powers=powers or (1,) * count, order=self.order)

    def _for_many_states(self, hints: Proof, problem: Problem, claim: RegionClaim) -> Proof | None:
        if self.exact and problem.weights is None:
            nodes = *claim.equations, claim.lyapunov
            if not self.parameters and polynomial_degree(claim.states, nodes):
                return replace(hints, rule="C")
            with suppress(NotShown, Undefined):
                if is_exact_at_the_centre(claim, hints):
                    return hints
        for with_core in self._cores_within(hints, region_of(claim, problem.centre), problem):
            with suppress(NotShown, Undefined):
                if checked.Core(claim, with_core).plainly_contracts():
                    return with_core
        return None


def _rises_beside_core(problem: Problem, candidate: Candidate, hints: Proof) -> Array:
    """Return points of the core's boundary where V rises; subdivision is slow to find them."""
    count = len(problem.box)
    if not hints.core:
        return np.empty((0, count))
    rays = sampling.directions(count, _RAYS_EACH * count)
    boundary = problem.centre + rays @ np.array(hints.core, float).T
    boundary = boundary[~problem.forbidden(boundary)] if problem.inward else boundary
    return boundary[problem.lie_derivative(boundary, candidate(boundary)[1]) > 0]


def region_of(claim: RegionClaim, centre: Array) -> Region:
    box = np.array(claim.box, float)
    return Region(claim.states, claim.lyapunov, float(claim.level), box, centre)
