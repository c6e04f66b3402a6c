"""For each rate, the best sets of terms of every size, by the resolvent regression."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from verigen.identification.estimation.work import WorkLimit
from verigen.identification.selection.beam import Beam, Subset
from verigen.identification.selection.projection import DesignMatrix, VariableProjection
from verigen.identification.structure import BasisFunction, Regressor, Values

Equation = dict[Regressor, Values]

_MOST_PARAMETERS = 12
_FEW = 4
_EXPLAINED = 3.0  # a mean square residual, in units of the labels' own errors
_WORK = 5e6


@dataclass(frozen=True)
class Proposal:
    """The `best` equation for one rate, and others of nearby sizes.

    It is `settled` if a few terms explain the labels to within their errors.
    """

    best: Equation
    others: list[Equation]
    settled: bool


class Proposer:
    """The search for the rate of one state, first among plain shapes and then among all."""

    def __init__(self, plain: DesignMatrix, row: int) -> None:
        self.row, self.design = row, plain
        self.beam = Beam(_MOST_PARAMETERS, ahead=2)
        moves = VariableProjection(
            plain, row, budget := WorkLimit(_WORK / 20 + 1000 * len(plain.functions))
        )
        self.beam.add([moves.fit([])])
        for members in self._complete(plain.functions, len(moves.target) // 2):
            self.beam.descend(moves.fit(members), moves)
        self.beam.explore(moves, 3, budget)
        self.plain = self.proposal()

    def widen(self, wide: DesignMatrix, share: float) -> Proposal:
        """Search a catalogue that begins with the plain one, with this `share` of the work."""
        count, self.design = len(self.design.functions), wide
        moves = VariableProjection(wide, self.row, budget := WorkLimit(_WORK * share))
        known, self.beam = self.beam.front(3), Beam(_MOST_PARAMETERS, ahead=0)
        self.beam.add(known)
        self.beam.explore(moves, 1, budget)
        # Beside all the low monomials, the right factor shows even if its companions are unknown.
        for members in self._complete(wide.functions[:count], 15)[:3]:
            subset = moves.fit(members)
            for _ in range(2):
                if not budget or self._settled() or not (larger := list(moves.larger(subset, 4))):
                    break
                larger.sort(key=lambda s: s.score)
                for subset in larger[1::-1]:
                    self.beam.descend(subset, moves)
        for width in 2, 4, 8, 16:
            self.beam.explore(moves, width, budget)
            if self.beam.best().loss <= _EXPLAINED and width >= self.beam.best().size - 2:
                break
        return self.proposal()

    def proposal(self) -> Proposal:
        best = self.beam.best()
        near = [s for s in self.beam.front(2) if s is not best and abs(s.size - best.size) <= 2]
        return Proposal(self._equation(best), list(map(self._equation, near)), self._settled())

    def front(self, below: int) -> list[Equation]:
        """The best equations of each size up to `below`."""
        return [self._equation(s) for s in self.beam.front(3) if 0 < s.size <= below]

    def _settled(self) -> bool:
        best = self.beam.best()
        return best.loss <= _EXPLAINED and best.size <= _FEW

    def _equation(self, subset: Subset) -> Equation:
        return {
            Regressor(self.row, self.design.functions[member]): tuple(values.tolist())
            for member, values in zip(subset.members, subset.values)
        }

    @staticmethod
    def _complete(functions: Sequence[BasisFunction], most: int) -> list[list[int]]:
        """For each degree, all shapes up to it, as long as they are at most `most`."""
        degrees = [sum(function.powers) for function in functions]
        sets = (
            [i for i, d in enumerate(degrees) if d <= top] for top in range(1, max(degrees) + 1)
        )
        return [members for members in sets if len(members) <= min(most, 130)]
