"""A condition on one cell: how far it holds there, and the word of the proof that says so."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from verigen.checker.claims import RegionClaim
from verigen.checker.proofs import Entry
from verigen.checker.steps.signals import Cuts
from verigen.numerics import Array
from verigen.prover.backend import Task
from verigen.prover.levels import rounded_down
from verigen.prover.scales import whitening
from verigen.prover.sectors.bounds import Cell, Network
from verigen.prover.sectors.cuts import Place, best_cut, slack_costs
from verigen.prover.sectors.lifting import lift
from verigen.prover.sectors.relaxation import Relaxation, Scales
from verigen.prover.sectors.weights import shortened, solve

_ROOM = 0.004  # of a signal's range over the region, beyond which it is cut off
_WORTH_A_CUT = 0.05  # of a signal's range
_DEPTH, _DEPTH_EACH, _DEEPEST = 40, 10, 250  # cuts: in all, more for each argument, and at most
_LEAST_COST, _VECTORS_PER_COST = 8, 55  # a program's time in cells of subdivision, as measured


@dataclass(frozen=True, eq=False)
class Weighted:
    """The weights on a cell's `parts` and bounds, beside a weight of 1 on part number `anchor`.

    The bounds were chosen for a `central` cell or another, and with `mean` as the likeliest point.
    """

    anchor: int
    parts: list[int]
    central: bool
    mean: Array | None
    weights: Array


@dataclass(frozen=True, eq=False)
class Solved:
    """A cell on which the condition is shown, even if its anchor part is raised by `gain`.

    `hardest` holds the coordinates of the point that stands in the way of more.
    """

    cuts: Cuts
    gain: float
    weighted: Weighted | None = None
    hardest: Array | None = None
    cut: Place | None = None
    cost: float = 1.0


class Cells:
    """Solves the cells of one condition, each for a gain of at most `enough`.

    The anchor is level − V where a lower level helps, so that the gain is one in the level.
    """

    def __init__(self, task: Task, enough: float) -> None:
        self.condition, self.enough = task.condition, enough
        self.lifted = lift(task.claim, task.hints, task.condition)
        self.network = Network(task.condition, self.lifted)
        shape, core = whitening(task.claim, task.hints, task.condition), 0.0
        if task.hints.core and task.condition.is_rate and isinstance(task.claim, RegionClaim):
            half = np.ptp(np.array(task.claim.box, float), axis=1) / 2
            relative = np.linalg.solve(shape, np.array(task.hints.core, float) / half[:, None])
            core = float(np.exp(np.linalg.slogdet(relative)[1] / len(shape)))
        self.scales = Scales(shape, core)
        self._deepest = min(_DEPTH + _DEPTH_EACH * len(self.network.arguments()), _DEEPEST)

    def solved(self, cuts: Cuts, mean: Array | None = None, *, first_part: int = 0) -> Solved:
        """Solve a cell, with the parts from `first_part` on."""
        needs, level_part = self.network.needs, self.condition.level_part
        cell = Cell(self.network, cuts)
        undefined = [k for each in needs for k in sorted(each) if not cell.is_defined(k)]
        parts = [k for k in range(first_part, len(needs)) if needs[k].isdisjoint(undefined)]
        central = (self.condition.punctured or self.scales.core > 0) and cell.holds_the_centre()
        anchor = 0 if central else next(iter(parts), 0) if level_part is None else level_part
        blamed = dict.fromkeys(undefined[:1], 1.0)
        if anchor not in parts:
            return Solved(cuts, -np.inf, cut=self._cut(cell, blamed, central))
        parts = [k for k in parts if k not in (anchor, level_part)]
        relaxation = self._relaxation(cell, anchor, parts, central, mean)
        enough = 0 if central else self.enough
        solution = solve(relaxation.forms, relaxation.fixed, enough, central=central)
        gain, moments, hardest = solution.gain, solution.moments, None
        if central:  # the level plays no part there
            gain = np.inf if gain > 0 else -np.inf
        elif moments[0, 0] > 0:
            hardest = relaxation.basis @ moments[0] / moments[0, 0]
        weighted = Weighted(anchor, parts, central, mean, solution.weights)
        cost = _LEAST_COST + (len(relaxation.forms.signs) / _VECTORS_PER_COST) ** 2
        if gain >= self.enough:
            return Solved(cuts, gain, weighted, hardest, None, cost)
        cut = self._cut(cell, blamed or slack_costs(relaxation, solution), central)
        return Solved(cuts, gain, weighted, hardest, cut, cost)

    def farthest(self, cuts: Cuts, signal: int, sign: int) -> Fraction | None:
        """Return a value of a signal beyond which a side condition is negative, if that helps."""
        cell, needs, rows = Cell(self.network, cuts), self.network.needs, self.network.rows
        sides = [k for k in range(1, len(needs)) if all(map(cell.is_defined, needs[k]))]
        if not sides:
            return None
        middle, half = cell.middle_and_half(signal)
        relaxation = Relaxation(
            cell, np.array([[sign * rows[signal]], [rows[0]]]), sides, self.scales
        )
        reach = -solve(relaxation.forms, relaxation.fixed, half - sign * middle).gain * (1 + _ROOM)
        if not 0 < reach < sign * middle + half * (1 - 2 * _WORTH_A_CUT):
            return None
        return -sign * rounded_down(-reach, _ROOM * reach)

    def word(self, solved: Solved, gain: float, numbers: dict[Entry, int]) -> str | None:
        """Return a cell's weights as text, if it allows a gain. New bounds join `numbers`."""
        if (found := solved.weighted) is None or not solved.gain > gain:
            return None
        cell = Cell(self.network, solved.cuts)
        relaxation = self._relaxation(cell, found.anchor, found.parts, found.central, found.mean)
        fixed = relaxation.fixed.copy()
        fixed[0, 0] += 0 if found.central else gain
        if (weights := shortened(relaxation.forms, fixed, found.weights)) is None:
            return None
        named = {found.anchor: 1.0} | dict(zip(found.parts, weights))
        for bound, weight in zip(relaxation.bounds, weights[len(found.parts) :]):
            if weight:
                number = numbers.setdefault(bound.entry, len(self.network.parts) + len(numbers))
                named[number] = named.get(number, 0) + weight
        return ",".join(f"{k}:{float(weight)!r}" for k, weight in named.items() if weight)

    def _relaxation(
        self, cell: Cell, anchor: int, parts: list[int], central: bool, mean: Array | None
    ) -> Relaxation:
        fixed = self.network.parts[anchor]
        return Relaxation(cell, fixed, parts, self.scales, central=central, mean=mean)

    def _cut(self, cell: Cell, costs: dict[int, float], central: bool) -> Place | None:
        return best_cut(cell, costs, central=central) if len(cell.cuts) < self._deepest else None
