"""From a V in floats to a proof: choosing the rule, writing the claim, and calling the prover."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from verigen.base.budget import Budget
from verigen.checker import Claim
from verigen.checker.claims import Proof
from verigen.expressions import Node
from verigen.lyapunov import Problem, Region
from verigen.lyapunov.level import level_within_hull
from verigen.lyapunov.problem import Candidate, Core, candidate_of
from verigen.numerics import Array, sampling
from verigen.numerics.symbolic import exact
from verigen.prover import Attempt, Levels, prove
from verigen.prover.proving import ROBUST_WORK, SUBDIVIDED_STATES


@dataclass(frozen=True, eq=False)
class Found:
    """A claim with a proof that the checker has yet to see."""

    claim: Claim
    proof: Proof
    region: Region


@dataclass
class Prover:
    """Proves claims about one equilibrium.

    With `cores` the rule is B. Without, the equilibrium is exact and the rule is A, or C from five
    states on. `trouble` and `counterexamples` are what the last attempt ran into. `allowance` is
    the work that uncertain terms may still cost.
    """

    cores: list[Core] | None
    budget: Budget
    scheduler: str | None
    trouble: str = ""
    counterexamples: list[Array] = field(default_factory=list)
    allowance: int = ROBUST_WORK

    @property
    def exhausted(self) -> bool:
        return self.allowance <= 0

    def attempt(
        self,
        problem: Problem,
        lyapunov: Node,
        level: Fraction,
        lowest: float,
        powers: tuple[int, ...] | None = None,
    ) -> Found | None:
        """Prove V at this level, or else at a lower one that is above `lowest`."""
        if self.exhausted:
            self.counterexamples = []
            return None
        candidate = candidate_of(lyapunov, problem.system.states)
        levels = Levels(float(candidate(problem.centre[None])[0][0]), lowest)
        if (ceiling := level_within_hull(problem, candidate)) < level:
            level = Levels(levels.base, -np.inf).under(ceiling, 0.003)
        claim = claim_of(problem, lyapunov, level)
        if (hints := self._hints(problem, claim, powers)) is None:
            self.trouble = (
                "the region is too small to hold a contracting core"
                if self.cores
                else "the linear part does not contract"
            )
            return None
        if len(rising := _rises_beside_core(problem, candidate, hints)):
            self.trouble, self.counterexamples = "V rises beside the core", list(rising[:8])
            return None
        return self.record(
            prove(claim, hints, levels, self.budget, self.scheduler, allowance=self.allowance)
        )

    def record(self, attempt: Attempt) -> Found | None:
        self.trouble, self.counterexamples = attempt.reason, attempt.counterexamples
        self.allowance -= attempt.work
        if attempt.proof is None:
            return None
        return Found(
            attempt.claim,
            attempt.proof,
            region_of(attempt.claim, np.array(attempt.proof.centre, float)),
        )

    def lowered(self, problem: Problem, found: Found, level: Fraction) -> Found | None:
        """Prove the same V again at a lower level."""
        within = replace(problem, box=found.region.box)
        return self.attempt(
            within, found.claim.lyapunov, level, -np.inf, found.proof.powers or None
        )

    def _hints(
        self, problem: Problem, claim: Claim, powers: tuple[int, ...] | None
    ) -> Proof | None:
        count = len(claim.states)
        if self.cores is None:
            if count > SUBDIVIDED_STATES:
                return Proof("C", problem.exact_centre)
            return Proof("A", problem.exact_centre, powers or (1,) * count)
        region, rays = region_of(claim, problem.centre), sampling.directions(count, 128 * count)
        for core in self.cores:
            # There is room to spare, since the level may yet be lowered.
            if region.contains(problem.centre + 1.3 * rays @ core.shape.T).all():
                shape = tuple(tuple(map(exact, row)) for row in core.shape)
                return Proof("B", problem.exact_centre, core=shape, rate=exact(core.rate))
        return None


def _rises_beside_core(problem: Problem, candidate: Candidate, hints: Proof) -> Array:
    """Return points of the core's edge where V rises, which subdivision would be slow to reach."""
    count = len(problem.box)
    if not hints.core:
        return np.empty((0, count))
    edge = problem.centre + sampling.directions(count, 128 * count) @ np.array(hints.core, float).T
    return edge[problem.rise(edge, candidate(edge)[1]) > 0]


def claim_of(problem: Problem, lyapunov: Node, level: Fraction) -> Claim:
    system, box = problem.system, tuple((exact(low), exact(high)) for low, high in problem.box)
    return Claim(system.states, system.rates, lyapunov, level, box, problem.avoid, problem.weights)


def region_of(claim: Claim, centre: Array) -> Region:
    return Region(
        claim.states, claim.lyapunov, float(claim.level), np.array(claim.box, float), centre
    )
