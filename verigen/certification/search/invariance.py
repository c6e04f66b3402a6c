"""Regions for a V whose derivative may be only semidefinite, or may mix degrees."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from verigen.certification.search.attempts import Prover, UncheckedProof, region_of
from verigen.certification.setting import Setting
from verigen.checker import ConvergenceClaim, RegionClaim, StabilityClaim
from verigen.checker.proofs import Proof
from verigen.expressions import Node
from verigen.lyapunov import Problem
from verigen.lyapunov.boxes import Placement, best_placement
from verigen.lyapunov.problem import Candidate, candidate_of, hessian
from verigen.numerics import Array
from verigen.numerics.symbolic import exact
from verigen.prover import Levels
from verigen.prover.hints import Hints
from verigen.prover.levels import Stuck
from verigen.systems.centre_manifold import Coordinates

_BELOW_THE_SAMPLES = 5e-4  # of V's height
_LOWEST = 1e-9  # of the height that samples allow; a proof that falls below it is lost
_NEARLY_ALL = 0.97  # of that height; with less, another theorem or a higher level is tried
_RETRIES = 3
_CELLS = 4_000  # for one condition; what needs more is seldom true
_SINGULAR = 1e-7  # of the largest eigenvalue of a form, in scaled states
_SMALL_CORE = 1e-6  # of V's height, at the edge of the core in which it is shown to be convex


def is_strict(problem: Problem, lyapunov: Node) -> bool:
    """Whether V's quadratic part is positive definite, and falls under the linear part."""
    units = np.outer(problem.scale, problem.scale)
    form = hessian(lyapunov, problem.states, problem.centre)
    half = form @ problem.jacobian * units
    if not np.isfinite(half).all():
        return False
    heights, falls = np.linalg.eigvalsh(form * units), np.linalg.eigvalsh(-half - half.T)
    return bool(heights[0] > _SINGULAR * heights[-1] and falls[0] > _SINGULAR * abs(half).max())


@dataclass(frozen=True, eq=False)
class RegionSearch:
    """Proves one V at the user's level, or else at the highest that works.

    `coordinates` are those in which V' is definite, if it is not so in the states.
    """

    setting: Setting
    problem: Problem
    prover: Prover
    lyapunov: Node
    coordinates: Coordinates | None = None

    def attracting(self) -> UncheckedProof | None:
        """By Lyapunov's theorem, or by LaSalle's invariance principle."""
        if (placed := self.placement) is None:
            return None
        hints, strict = self.hints(placed), is_strict(self.problem, self.lyapunov)
        theorems = [hints.lyapunov_direct, lambda: self._with_core(placed, hints.lasalle())]
        proofs = (theorem() for theorem in (theorems if strict else theorems[::-1]))
        return self.best(placed, self.claim(ConvergenceClaim), filter(None, proofs))

    def stable(self) -> UncheckedProof | None:
        """By Lyapunov's theorem, for a V that does not rise."""
        others = self._others
        heights = self._candidate(others)[0] - self.base
        as_low = others[heights <= _SINGULAR * abs(self._candidate(self.problem.box.T)[0]).max()]
        if (placed := self.place(replace(self.problem, semidefinite=True), as_low)) is None:
            return None
        proofs = self.hints(placed).stability()
        if not self.prover.exact:
            proofs = (each for proof in proofs for each in self._with_convex_core(placed, proof))
        return self.best(placed, self.claim(StabilityClaim), proofs)

    def without_core(self, found: UncheckedProof) -> UncheckedProof | None:
        """Prove the same claim by Lyapunov's theorem, which a course knows, if that applies."""
        problem = replace(self.problem, box=found.region.box)
        if (hints := self.hints(Placement(problem, 0)).lyapunov_direct()) is None:
            return None
        prover = replace(self.prover, effort=replace(self.prover.effort, cells=_CELLS))
        fixed = Levels(self.base, found.region.level)
        return prover.complete(found.claim, replace(hints, inward=found.proof.inward), fixed).found

    @cached_property
    def placement(self) -> Placement | None:
        """Where V seems not to rise, with no other equilibrium in its region."""
        return self.place(replace(self.problem, semidefinite=True), self._others)

    @cached_property
    def base(self) -> float:
        return float(self._candidate(self.problem.centre[None])[0][0])

    def place(self, problem: Problem, excluded: Array | None = None) -> Placement | None:
        """Return the best box; or with the user's level, the user's box."""
        excluded = self._others if excluded is None else excluded
        placed, level = best_placement(problem, self._candidate, excluded), self.setting.level
        return placed if level is None else placed and Placement(problem, float(level) - self.base)

    def hints(self, placed: Placement) -> Hints:
        subject, budget = self.prover.subject(placed.problem), self.prover.effort.budget
        return Hints(subject, self.lyapunov, placed.problem.exact_box, budget, self.coordinates)

    def claim(self, kind: Callable[..., RegionClaim]) -> Callable[[Problem, Fraction], RegionClaim]:
        return lambda problem, level: self.prover.claim(problem, self.lyapunov, level, kind)

    def best(
        self,
        placed: Placement,
        claim: Callable[[Problem, Fraction], RegionClaim],
        proofs: Iterable[Proof],
    ) -> UncheckedProof | None:
        """Return the proof with the highest level, stopping at one that is nearly the highest."""
        found: list[UncheckedProof] = []
        for hints in proofs:
            with suppress(Stuck):
                found += filter(None, [self._highest(placed, claim, hints)])
            if found and self.is_nearly_all(placed, found[-1]):
                break
        return max(found, key=lambda each: each.claim.level, default=None)

    def is_nearly_all(self, placed: Placement, found: UncheckedProof) -> bool:
        return found.region.level - self.base >= _NEARLY_ALL * placed.height

    def _highest(
        self, placed: Placement, claim: Callable[[Problem, Fraction], RegionClaim], hints: Proof
    ) -> UncheckedProof | None:
        """The prover lowers the level in growing steps, so it is tried again above its last."""
        problem, given = placed.problem, self.setting.level
        prover = replace(self.prover, effort=replace(self.prover.effort, cells=_CELLS))
        hints = replace(hints, inward=problem.inward_faces)
        if given is not None:
            return prover.complete(
                claim(problem, given), hints, Levels(self.base, float(given))
            ).found
        levels = Levels(self.base, self.base + _LOWEST * placed.height)
        ceiling, found = self.base + placed.height, None
        for _ in range(_RETRIES):
            level = levels.under(ceiling, _BELOW_THE_SAMPLES)
            trial = prover.complete(claim(problem, level), hints, levels)
            if trial.found is None or not trial.counterexamples:
                return trial.found or found
            found, levels = trial.found, Levels(self.base, trial.found.region.level)
            ceiling = self._candidate(np.array(trial.counterexamples))[0].min()
            if found.region.level - self.base >= _NEARLY_ALL * (ceiling - self.base):
                break
        return found

    def _with_core(self, placed: Placement, hints: Proof | None) -> Proof | None:
        """An equilibrium that is not exactly known is located within a core."""
        if hints is None or self.prover.exact:
            return hints
        claim = self.claim(ConvergenceClaim)(placed.problem, exact(self.base + placed.height))
        return self.prover.with_core(hints, region_of(claim, self.problem.centre), placed.problem)

    def _with_convex_core(self, placed: Placement, hints: Proof) -> Iterator[Proof]:
        """In the core's own coordinates, V's Hessian is about `size` times the identity."""
        form, size = hessian(self.lyapunov, self.problem.states, self.problem.centre), placed.height
        with suppress(np.linalg.LinAlgError):
            shape = np.linalg.cholesky(np.linalg.inv(form)) * np.sqrt(size := _SMALL_CORE * size)
            core = tuple(tuple(exact(float(f"{x:.4g}")) for x in row) for row in shape)
            yield replace(hints, core=core, rate=exact(float(f"{size / 2:.2g}")))

    @cached_property
    def _candidate(self) -> Candidate:
        return candidate_of(self.lyapunov, self.problem.states)

    @cached_property
    def _others(self) -> Array:
        """The other equilibria in the box."""
        centre = self.problem.centre
        points = np.array([each.point for each in self.setting.equilibria])
        return points[(abs(points - centre) / self.problem.scale).max(axis=1) > _SINGULAR]
