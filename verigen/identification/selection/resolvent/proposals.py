"""For each rate, the best sets of terms of every size, by the resolvent regression."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from verigen.identification.estimation.work import WorkLimit
from verigen.identification.libraries.polynomials import MOST_MONOMIALS
from verigen.identification.selection.beam import Beam, Subset
from verigen.identification.selection.resolvent.projection import DesignMatrix, VariableProjection
from verigen.identification.structure import Regressor, TermSet
from verigen.numerics import Array

_MOST_PARAMETERS = 12  # in one equation: more are slow to search, and hard to read
_FEW = 4  # parameters in an equation that is simple enough to end the search
_EXPLAINED = 3.0  # a mean square residual, in units of the labels' own errors
_NEARBY = 2  # parameters more or fewer than the best equation's, in others that are proposed
_WIDTH, _WIDTHS = 3, (2, 4, 8, 16)  # of the beam, and as it widens: wider misses less, but is slow
_LOW_MONOMIALS, _LOW_DEGREES = 15, 3  # the most that are fitted all together beside a new factor
_FACTOR_SIZE = 4  # parameters that such a factor may bring
_WORK, _FIXED_WORK, _WORK_PER_FUNCTION = 5e6, 2.5e5, 1000  # with the libraries, and without


@dataclass(frozen=True, eq=False)
class Proposal:
    """The subsets of `design` that a search has tried for the rate of state number `row`."""

    design: DesignMatrix
    row: int
    beam: Beam

    @property
    def settled(self) -> bool:
        """Whether a few terms explain the labels to within their errors."""
        best = self.beam.best()
        return best.loss <= _EXPLAINED and best.size <= _FEW

    def equations(self) -> list[TermSet]:
        """The best equation, and then others of nearby sizes."""
        best = self.beam.best()
        near = (s for s in self.beam.front(2) if abs(s.size - best.size) <= _NEARBY)
        return [self._equation(subset) for subset in dict.fromkeys([best, *near])]

    def up_to(self, size: int) -> list[TermSet]:
        """The best equations with each number of parameters up to `size`."""
        return [self._equation(s) for s in self.beam.front(_WIDTH) if 0 < s.size <= size]

    def _equation(self, subset: Subset) -> TermSet:
        terms = (Regressor(self.row, self.design.functions[member]) for member in subset.members)
        return {term: tuple(values.tolist()) for term, values in zip(terms, subset.values)}


def propose(fixed: DesignMatrix, row: int) -> Proposal:
    """Search functions that have no constants for the rate of state number `row`."""
    budget = WorkLimit(_FIXED_WORK + _WORK_PER_FUNCTION * len(fixed.functions))
    beam, moves = Beam(_MOST_PARAMETERS, ahead=_NEARBY), VariableProjection(fixed, row, budget)
    beam.add([moves.fit([])])
    for members in _by_degree(fixed, min(len(moves.target) // 2, MOST_MONOMIALS)):
        beam.descend(moves.fit(members), moves)
    beam.explore(moves, _WIDTH, budget)
    return Proposal(fixed, row, beam)


def widen(narrow: Proposal, wide: DesignMatrix, share: float) -> Proposal:
    """Go on to a design matrix that begins with that of `narrow`, with a `share` of the work."""
    beam, budget = Beam(_MOST_PARAMETERS, ahead=0), WorkLimit(_WORK * share)
    proposal, moves = Proposal(wide, narrow.row, beam), VariableProjection(wide, narrow.row, budget)
    beam.add(narrow.beam.front(_WIDTH))
    beam.explore(moves, 1, budget)
    # Beside all the low monomials, the right factor shows even if its companions are unknown.
    for members in _by_degree(narrow.design, _LOW_MONOMIALS)[:_LOW_DEGREES]:
        subset = moves.fit(members)
        for _ in range(2):
            if not budget or proposal.settled:
                break
            if not (larger := sorted(moves.larger(subset, _FACTOR_SIZE), key=lambda s: s.score)):
                break
            for subset in larger[1::-1]:
                beam.descend(subset, moves)
    for width in _WIDTHS:
        beam.explore(moves, width, budget)
        if beam.best().loss <= _EXPLAINED and width >= beam.best().size - 2:
            break
    for members in _by_kind(wide):
        beam.descend(moves.fit(members), moves)
    for others in _without_each_input(beam.best(), wide):
        beam.add(moves.larger(moves.fit(*others), _FACTOR_SIZE))
    return proposal


def _by_kind(design: DesignMatrix) -> list[list[int]]:
    """The linear terms with one fixed function of every variable, for each such function.

    Between two tanks, say, neither root helps until the other is there.
    """
    linear = [k for k, f in enumerate(design.functions) if f.is_affine]
    kinds: dict[sp.Expr, list[int]] = defaultdict(list)
    for k, function in enumerate(design.functions):
        if not any(function.powers) and len(names := function.factor.free_symbols) == 1:
            kinds[function.factor.xreplace(dict.fromkeys(names, sp.Symbol("any")))].append(k)
    sets = (linear + own for own in kinds.values() if len(own) > 1)
    return [members for members in sets if len(members) <= _LOW_MONOMIALS]


def _without_each_input(
    subset: Subset, design: DesignMatrix
) -> Iterator[tuple[list[int], list[Array]]]:
    """The members that an input is not in, with their constants, for each input that is in some.

    A cubic of an input can pass for its saturation, and no single exchange leads from one to the
    other.
    """
    variables = design.regression.variables
    for name in variables[design.regression.labels.shape[1] :]:
        holds = [design.functions[member].holds(name, variables) for member in subset.members]
        if any(holds):
            rest = [k for k, is_in in enumerate(holds) if not is_in]
            yield [subset.members[k] for k in rest], [subset.values[k][1:] for k in rest]


def _by_degree(design: DesignMatrix, most: int) -> list[list[int]]:
    """For each degree, the indices of all functions up to it, if they are at most `most`."""
    degrees = [function.degree for function in design.functions]
    sets = ([i for i, d in enumerate(degrees) if d <= top] for top in range(1, max(degrees) + 1))
    return [members for members in sets if len(members) <= most]
