"""From a V in floats to a proof: choosing the rule, writing the claim, and calling the prover."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from verigen.checker import Claim, ConvergenceClaim, RobustClaim
from verigen.checker.claims import Proof
from verigen.expressions import Node
from verigen.lyapunov import Problem, Region
from verigen.lyapunov.level import level_within_hull
from verigen.lyapunov.problem import Candidate, Core, candidate_of
from verigen.numerics import Array, sampling
from verigen.numerics.symbolic import exact
from verigen.prover import Difficulty, Effort, Levels, backend_for, prove
from verigen.systems import System

_BELOW_THE_HULL = 0.003  # of V's height, so that rounding the level keeps it within the hull
_ROOM_FOR_THE_CORE = 1.3  # the region must hold the core this many times over: the level may fall
_RAYS_EACH = 128  # for each state, along which a core's boundary is sampled
_COUNTEREXAMPLES = 8  # that are handed back to the fit


@dataclass(frozen=True, eq=False)
class UncheckedProof:
    """A claim, with a proof that the checker has yet to see."""

    claim: Claim
    proof: Proof
    region: Region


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
    exact, and the rule is Lyapunov's theorem, by subdivision (A) or by sums of squares (C).
    """

    system: System
    cores: list[Core] | None
    effort: Effort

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
            return Trial(None, "the linear part does not contract")
        if len(rising := _rises_beside_core(problem, candidate, hints)):
            return Trial(None, "V rises near the equilibrium", tuple(rising[:_COUNTEREXAMPLES]))
        return self.complete(claim, hints, levels)

    def complete(self, claim: Claim, hints: Proof, levels: Levels) -> Trial:
        """Search for the steps of a proof whose rule has been chosen."""
        attempt, found = prove(claim, hints, levels, self.effort), None
        if attempt.proof is not None:
            region = region_of(attempt.claim, np.array(hints.centre, float))
            found = UncheckedProof(attempt.claim, attempt.proof, region)
        return Trial(found, attempt.obstacle, attempt.counterexamples, attempt.work)

    def lowered(self, problem: Problem, found: UncheckedProof, level: Fraction) -> Trial:
        """Prove the same V again at a lower level."""
        within, powers = replace(problem, box=found.region.box), found.proof.powers or None
        return self.attempt(within, found.claim.lyapunov, level, -np.inf, powers)

    def claim(self, problem: Problem, lyapunov: Node, level: Fraction) -> ConvergenceClaim:
        box = tuple((exact(low), exact(high)) for low, high in problem.box)
        common = problem.states, self.system.rates, lyapunov, level, box, problem.avoid
        if problem.weights is None:
            return ConvergenceClaim(*common)
        return RobustClaim(*common, weights=problem.weights)

    def _hints(
        self, problem: Problem, claim: Claim, powers: tuple[int, ...] | None
    ) -> Proof | None:
        count = len(claim.states)
        if self.cores is None:
            # Rule A (Lyapunov's theorem) has high degrees, which only subdivision can afford.
            if not backend_for(Difficulty(count, polynomial=False)):
                return Proof("C", problem.exact_centre)
            return Proof("A", problem.exact_centre, powers or (1,) * count)
        region = region_of(claim, problem.centre)
        rays = _ROOM_FOR_THE_CORE * sampling.directions(count, _RAYS_EACH * count)
        for core in self.cores:
            if region.contains(problem.centre + rays @ core.shape.T).all():
                shape = tuple(tuple(map(exact, row)) for row in core.shape)
                return Proof("B", problem.exact_centre, core=shape, rate=exact(core.rate))
        return None


def _rises_beside_core(problem: Problem, candidate: Candidate, hints: Proof) -> Array:
    """Return points of the core's boundary where V rises; subdivision is slow to find them."""
    count = len(problem.box)
    if not hints.core:
        return np.empty((0, count))
    rays = sampling.directions(count, _RAYS_EACH * count)
    boundary = problem.centre + rays @ np.array(hints.core, float).T
    return boundary[problem.lie_derivative(boundary, candidate(boundary)[1]) > 0]


def region_of(claim: Claim, centre: Array) -> Region:
    box = np.array(claim.box, float)
    return Region(claim.states, claim.lyapunov, float(claim.level), box, centre)
