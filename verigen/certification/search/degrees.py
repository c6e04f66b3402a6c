"""The degree search: fit V, try to prove it, refit on the counterexamples, and raise its degree.

The degrees come in a fixed order and the best region is kept, so more time never gives less.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import islice
from math import comb

import numpy as np

from verigen.base import limits
from verigen.base.budget import OutOfTime
from verigen.base.progress import best_so_far, stage
from verigen.certification.search.attempts import Prover, Trial, UncheckedProof
from verigen.expressions import Node
from verigen.lyapunov import Problem, Region
from verigen.lyapunov.basin import SAMPLED_STATES, Basin, explore
from verigen.lyapunov.basis import Fitted, PolynomialBasis, Scaling
from verigen.lyapunov.fits.largest import WORK, WORK_IN_SPACE, Fitter
from verigen.lyapunov.fits.non_hyperbolic import scalings, vanishing_basis
from verigen.lyapunov.fits.quadratic import first_quadratic
from verigen.lyapunov.growth.objectives import inscribed_height
from verigen.lyapunov.growth.steps import Measured
from verigen.numerics import Array, sampling
from verigen.prover import Levels, can_subdivide, has_few_states
from verigen.prover.levels import Stuck

TOP_DEGREE = {1: 12, 2: 12, 3: 6, 4: 4}
"""V's highest degree for each number of states, which keeps it to about 90 weights."""

_TOP_DEGREE_BEYOND = 4  # in more states, where it is affordable at all
_TOP_DEGREE_IF_LARGEST = TOP_DEGREE | {3: 10}  # the default fit can afford some 300 weights
_ENOUGH_IN_SPACE = 0.95  # of a three-state basin; each further degree triples the time

_SCALINGS = 4  # tried at a non-hyperbolic equilibrium; until one works, they share the work
_WRITTEN_TO = 1e-7  # of the level: V's weights are rounded to about this
_SMALL_REGION, _ROOM = 0.4, 0.2  # of a side: so small a region is proved in a tighter box
_BELOW_THE_SAMPLES = 0.003, 0.001  # of the level; less above three states, where it is optimised
_WORTH_PROVING = 0.5  # of the level that samples suggest; below it, V is better fitted anew


@dataclass(frozen=True)
class StoppingRule:
    """When raising V's degree is no longer worth its cost."""

    target_coverage: float = 0.987  # of the sampled basin, which is itself good to about 1%
    least_gain: float = 0.004  # relative volume; less is within the sampling error
    patience: int = 2  # degrees in a row with no gain
    nearly_filled: float = 0.96  # of the basin; from here on, one such degree is enough

    def is_met(self, coverages: Sequence[float]) -> bool:
        """Decide from the basin's share that was proved at the start, and after each degree."""
        if coverages[-1] >= self.target_coverage:
            return True
        patience = 1 if coverages[-1] > self.nearly_filled else self.patience
        recent = np.array(coverages[-1 - patience :])
        stalled = recent[1:] <= (1 + self.least_gain) * recent[:-1]
        return len(recent) > patience and bool(stalled.all())


@dataclass(frozen=True, eq=False)
class Outcome:
    """Each proof that beat those before it, what the last attempt ran into, and any limit met.

    `basin` is set if the search simulated it.
    """

    proofs: tuple[UncheckedProof, ...]
    obstacle: str = ""
    basin: Basin | None = None
    out_of_time: bool = False
    out_of_work: bool = False


def search(
    problem: Problem,
    prover: Prover,
    strategy: Callable[[DegreeSearch], None],
    degree: int | None,
    top_degree: int | None = None,
) -> Outcome:
    """Run a strategy until it ends or the time does.

    A `degree` is the user's, and is always reached. `top_degree` only lowers the usual last one.
    """
    state, out_of_time = DegreeSearch(problem, prover, degree, top_degree), False
    try:
        strategy(state)
    except OutOfTime:
        out_of_time = True
    return state.outcome(out_of_time)


class DegreeSearch:
    """A search in progress, to which a strategy offers each V that it fits."""

    def __init__(
        self, problem: Problem, prover: Prover, degree: int | None, top_degree: int | None
    ) -> None:
        count = len(problem.box)
        if degree:
            limits.LYAPUNOV_TERMS.enforce(comb(count + degree, count), "`lyapunov_degree=`")
        self.problem, self.degree, self.budget = problem, degree, prover.effort.budget
        self._ceiling = top_degree or limits.DEGREE.most
        self._prover, self._obstacle = prover, ""
        self._proofs: list[UncheckedProof] = []
        self._basin: Basin | None = None
        self._size = -np.inf  # of the best proof, as in `Measured`

    def outcome(self, out_of_time: bool) -> Outcome:
        proofs = tuple(self._proofs)
        return Outcome(proofs, self._obstacle, self._basin, out_of_time, self.out_of_work)

    @property
    def volume(self) -> float:
        """The volume of the best region so far."""
        return self._proofs[-1].region.volume if self._proofs else 0.0

    def may_gain(self, fit: Measured, least: float = 0.0) -> bool:
        """Whether a fit's region is larger than the best so far, by a share of its radius."""
        return fit.size > self._size + least

    @property
    def out_of_work(self) -> bool:
        return self._prover.effort.work <= 0

    def basin(self) -> Basin:
        if self._basin is None:
            with stage("Simulating the basin"):
                self._basin = explore(self.problem, self.budget)
        return self._basin

    def degrees(self, first: int, tops: dict[int, int] = TOP_DEGREE) -> list[int]:
        top = self.degree or min(tops.get(len(self.problem.box), _TOP_DEGREE_BEYOND), self._ceiling)
        return [*range(first, top, 2), top] if top >= first else []

    def attempt(
        self,
        problem: Problem,
        lyapunov: Node,
        level: Fraction,
        lowest: float,
        powers: tuple[int, ...] | None = None,
        cells: int | None = None,
    ) -> Trial:
        """Run the prover within the work that is left, and keep its proof if that is the best."""
        if self.out_of_work:
            return Trial(None)
        effort = self._prover.effort
        prover = replace(self._prover, effort=replace(effort, cells=cells or effort.cells))
        trial = prover.attempt(problem, lyapunov, level, lowest, powers)
        self._prover = replace(self._prover, effort=replace(effort, work=effort.work - trial.work))
        self._obstacle = trial.obstacle
        if trial.found is not None:
            self._keep_if_best(trial.found)
        return trial

    def _keep_if_best(self, found: UncheckedProof) -> None:
        problem, region = self.problem, found.region
        measure = inscribed_height(problem, region) if problem.shape else region.volume
        if (size := np.log(measure) / (2 if problem.shape else len(problem.box))) > self._size:
            self._proofs.append(found)
            self._size = size
            which = "that holds the shape to a height of" if problem.shape else "of size"
            best_so_far(f"a region {which} {measure:.4g}")

    def offer(
        self,
        fitted: Fitted,
        level: float,
        powers: tuple[int, ...] | None = None,
        box: Array | None = None,
        cells: int | None = None,
    ) -> Trial:
        """Prove the largest sublevel set of V that the samples allow, which end at `level`."""
        problem, lyapunov = fitted.basis.problem, fitted.expression(_WRITTEN_TO * level)
        problem = problem if box is None else replace(problem, box=box)
        count, lowest = len(problem.box), 0.0
        if (can_subdivide if powers else has_few_states)(count):  # whose cost follows the box
            extent = Region(problem.states, lyapunov, level, problem.box, problem.centre).extent
            if not (widths := np.ptp(extent, axis=1)).min() > 0:  # V fails right up to the centre
                return Trial(None)
            if (widths < _SMALL_REGION * np.ptp(problem.box, axis=1)).any():
                near = sampling.around(extent.T, _ROOM, problem.box)
                problem = replace(problem, box=sampling.rounded_outwards(near, problem.box))
            # Any region is worth having, unless a nominal one or an earlier one is already there.
            lowest = _WORTH_PROVING * level * bool(self._proofs or problem.weights)
        with stage("Proving"), suppress(Stuck):
            start = Levels(0, 0).under(level, _BELOW_THE_SAMPLES[count > 3])
            return self.attempt(problem, lyapunov, start, lowest, powers, cells)
        return Trial(None)


def largest_region(state: DegreeSearch) -> None:
    """The strategy for few states: a quadratic V first, and then ever higher degrees."""
    quadratic(state)
    higher_degrees(state)


def higher_degrees(state: DegreeSearch) -> None:
    if degrees := state.degrees(4, _TOP_DEGREE_IF_LARGEST):
        count = len(state.problem.box)
        rule = StoppingRule(_ENOUGH_IN_SPACE) if count == 3 else StoppingRule()
        raise_degree(state, state.basin(), Scaling((1,) * count), degrees, rule)


def non_hyperbolic(state: DegreeSearch) -> None:
    """Where the linear part decides nothing, try scalings under which the leading terms may."""
    for scaling, degree in islice(_scalings(state), _SCALINGS):
        raise_degree(state, state.basin(), scaling, state.degrees(degree), StoppingRule())
        if state.volume:
            return


def quadratic(state: DegreeSearch) -> None:
    with stage("Fitting a quadratic V"):
        if (proposal := first_quadratic(state.problem)).volume > state.volume:
            state.offer(proposal.fitted, proposal.level)


def raise_degree(
    state: DegreeSearch, basin: Basin, scaling: Scaling, degrees: list[int], rule: StoppingRule
) -> None:
    """Fit each degree in turn, until the basin is all but filled or higher degrees stop paying."""
    is_large = len(scaling.powers) == 3 and max(degrees, default=0) > TOP_DEGREE[3]
    usual = WORK_IN_SPACE if is_large else WORK
    work, reserve, hyperbolic = np.inf if state.degree else usual, 0.0, scaling.order == 2
    if not hyperbolic:  # it may be the wrong scaling, or the equilibrium may be unstable
        work, reserve = min(work, WORK) / _SCALINGS, work
    if state.degree:
        rule = replace(rule, patience=len(degrees) + 1, nearly_filled=np.inf)
    prove = partial(_level_proved, state, scaling)
    fitter = Fitter(basin, scaling, prove, state.budget, work, reserve)
    whole, coverages = basin.volume(basin.kept), []
    for degree in degrees if whole else ():
        coverages.append(state.volume / whole)
        if rule.is_met(coverages) or fitter.work <= 0:
            return
        basis = (
            PolynomialBasis.of_degree(basin.problem, degree)
            if hyperbolic
            else vanishing_basis(basin.problem, scaling, degree)
        )
        if basis is not None:
            with stage(f"Fitting V of degree {degree}"):
                fitter.fit(basis, state.volume, last=degree == degrees[-1])


def _level_proved(
    state: DegreeSearch, scaling: Scaling, fitted: Fitted, level: float
) -> tuple[float, list[Array]]:
    trial = state.offer(fitted, level, scaling.powers)
    return trial.found.region.level if trial.found else 0.0, list(trial.counterexamples)


def _scalings(state: DegreeSearch) -> Iterator[tuple[Scaling, int]]:
    """Yield each scaling once, with the lowest of three degrees at which V can fall under it."""
    seen = set()
    for degree in state.degrees(2)[:3] if len(state.problem.box) <= SAMPLED_STATES else ():
        for scaling in scalings(state.problem, degree, state.budget):
            if scaling not in seen:
                seen.add(scaling)
                yield scaling, degree
