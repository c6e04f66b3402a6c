"""The loop of fit, prove and refit, up a ladder of degrees.

The rungs come in a fixed order and the best region is kept, so more time never gives a smaller one.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import islice
from math import comb

import numpy as np

from verigen.base import limits
from verigen.base.progress import stage
from verigen.certification.search.attempts import Found, Prover
from verigen.lyapunov import Problem, Region
from verigen.lyapunov.basin import Basin, explore
from verigen.lyapunov.basis import Approach, Basis, Fitted
from verigen.lyapunov.fits.largest import Fitter
from verigen.lyapunov.fits.non_hyperbolic import approaches, flat_basis
from verigen.lyapunov.fits.quadratic import quadratic_proposals
from verigen.numerics import Array, sampling
from verigen.prover import Levels
from verigen.prover.levels import Stuck

SAMPLED_STATES = 4
_TOP_DEGREE = {1: 12, 2: 12, 3: 6, 4: 4}
_WORK = 9e8
_APPROACHES = 4  # that are tried at a flat equilibrium; until one succeeds, they share the work
_ENOUGH = 0.987  # of the basin
_WORTH_PROVING = 0.5  # of the level that samples suggest; below it, V is better fitted anew


@dataclass
class Ladder:
    """The search for one problem's region. `found` lists each proof that beat those before it."""

    problem: Problem
    prover: Prover
    degree: int | None
    found: list[Found] = field(default_factory=list)

    def __post_init__(self) -> None:
        count = len(self.problem.box)
        if self.degree:
            limits.LYAPUNOV_TERMS.enforce(comb(count + self.degree, count), "`lyapunov_degree=`")

    @property
    def volume(self) -> float:
        return self.found[-1].region.volume if self.found else 0.0

    @cached_property
    def basin(self) -> Basin:
        with stage("Simulating the basin"):
            return explore(self.problem, self.prover.budget)

    def degrees(self, first: int) -> list[int]:
        top = self.degree or _TOP_DEGREE.get(len(self.problem.box), 2)
        return [*range(first, top, 2), top] if top >= first else []

    def offer(
        self,
        fitted: Fitted,
        level: float,
        powers: tuple[int, ...] | None = None,
        within: Problem | None = None,
    ) -> Found | None:
        """Try to prove a V just below its edge, and keep the result if it is the best so far."""
        problem, lyapunov = within or fitted.basis.problem, fitted.written(1e-7 * level)
        region = Region(problem.system.states, lyapunov, level, problem.box, problem.centre)
        if not np.ptp(region.extent, axis=1).min() > 0:  # V is bad right up to the centre
            return None
        if (np.ptp(region.extent, axis=1) < 0.4 * np.ptp(problem.box, axis=1)).any():
            near = sampling.around(region.extent.T, 0.2, problem.box)
            problem = replace(problem, box=sampling.tidy(near, problem.box))
        gap = 0.003 if len(problem.box) <= 2 else 0.01
        with stage("Proving"), suppress(Stuck):
            start = Levels(0, 0).under(level, gap)
            # Any region is worth having, unless a nominal one or an earlier one is already there.
            lowest = _WORTH_PROVING * level * bool(self.found or problem.weights)
            found = self.prover.attempt(problem, lyapunov, start, lowest, powers)
            if found is not None and found.region.volume > self.volume:
                self.found.append(found)
            return found
        return None

    def climb(self, *, flat: bool) -> None:
        """Run the `largest` fit."""
        if flat:
            self._flat()
        else:
            self.quadratic()
            self.largest(Approach((1,) * len(self.problem.box)), self.degrees(4))

    def quadratic(self) -> None:
        final = not self.degrees(4) or len(self.problem.box) > SAMPLED_STATES
        with stage("Fitting a quadratic V"):
            for proposal in quadratic_proposals(self.problem, self.prover.budget, climb=final):
                if proposal.volume > self.volume:
                    self.offer(proposal.fitted, proposal.level)

    def largest(self, approach: Approach, degrees: list[int], enough: float = _ENOUGH) -> None:
        """Climb until the basin is all but filled, or higher degrees stop paying."""
        if not degrees or len(self.problem.box) > SAMPLED_STATES:
            return
        work, reserve = np.inf if self.degree else _WORK, 0.0
        if approach.order > 2:  # it may be the wrong approach, or the equilibrium may be unstable
            work, reserve = min(work, _WORK) / _APPROACHES, work
        prove = partial(self._try, approach)
        fitter = Fitter(self.basin, approach, prove, self.prover.budget, work, reserve)
        whole, idle = self.basin.volume(self.basin.kept), 0
        for degree in degrees:
            if self.volume >= enough * whole or fitter.work <= 0 or (idle >= 2 and not self.degree):
                return
            before, problem = self.volume, self.basin.problem
            flat = approach.order > 2
            basis = (
                flat_basis(problem, approach, degree) if flat else Basis.of_degree(problem, degree)
            )
            if basis is not None:
                with stage(f"Fitting V of degree {degree}"):
                    fitter.fit(basis, self.volume)
            stalled = self.volume <= 1.004 * before
            idle = (idle + 1 + (self.volume > 0.96 * whole)) * stalled

    def _try(self, approach: Approach, fitted: Fitted, level: float) -> tuple[float, list[Array]]:
        found = self.offer(fitted, level, approach.powers)
        return found.region.level if found else 0.0, self.prover.counterexamples

    def _flat(self) -> None:
        for approach, degree in islice(self._approaches(), _APPROACHES):
            self.largest(approach, self.degrees(degree) or [degree])
            if self.found:
                return

    def _approaches(self) -> Iterator[tuple[Approach, int]]:
        seen = set()
        for degree in self.degrees(2)[:3] if len(self.problem.box) <= SAMPLED_STATES else ():
            for approach in approaches(self.problem, degree, self.prover.budget):
                if approach not in seen:
                    seen.add(approach)
                    yield approach, degree
