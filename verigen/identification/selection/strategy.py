"""The order in which kinds of term are tried: monomials, then functions, then mechanics."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf, log

from verigen.base.progress import stage
from verigen.identification.estimation.ansatz import Ansatz, Piece, Shape, Values
from verigen.identification.estimation.budget import Budget
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit, refine
from verigen.identification.estimation.shooting.horizon import climb, settle
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.libraries import terms as library
from verigen.identification.selection.choice import Choice, Selection
from verigen.identification.selection.mechanics import Forces, choose_forces, pairs_in
from verigen.identification.selection.parsimony import margin, price, simplest
from verigen.identification.selection.projection import Catalogue, Projection
from verigen.identification.selection.proposals import Equation, Proposal, Proposer
from verigen.identification.selection.weak import Regression

_POOL = 110  # plain shapes that each exchange tries, over all equations
_CLOSE = 0.03
_WORK = 3e6


@dataclass(frozen=True)
class Space:
    """Where terms come from: `shapes`, and unless it is `closed` the library of functions too."""

    shapes: tuple[Shape, ...]
    closed: bool = False
    dense: bool = False


def choose(sample: Sample, regression: Regression, space: Space) -> Choice:
    """Choose the terms, and fit them."""
    strategy = _Strategy(sample, regression, space)
    if space.dense:
        return strategy.dense()
    with stage("Choosing terms") as advance:
        proposers = [Proposer(strategy.plain, row) for row in strategy.rows]
        plain, choice = [proposer.plain for proposer in proposers], None
        if space.closed or all(proposal.settled for proposal in plain):
            choice = strategy.select([plain])
            if space.closed or choice.fit.exact:
                return choice
        families = library.families(sample.scales.states, sample.box)
        catalogue, wide = Catalogue.of(regression, strategy.plain.shapes, families), []
        for proposer in proposers:
            advance()
            wide.append(proposer.widen(catalogue, min(1, 3 / len(proposers))))
        advance()
        choice = strategy.select([wide] if choice else [plain, wide], choice)
        choice = strategy.paraphrased(choice)
        if strategy.doubts(choice.fit):
            advance()
            choice = strategy.mechanical(choice)
        return _polynomial_in_a_tie(choice)


class _Strategy:
    def __init__(self, sample: Sample, regression: Regression, space: Space) -> None:
        self.sample, self.regression, self.space = sample, regression, space
        self.states, self.known = sample.scales.states, sample.scales.known
        self.rows = range(self.known, len(self.states))
        self.plain = Catalogue.of(regression, space.shapes)
        self.pairs = [] if space.closed else pairs_in(regression, self.known)

    def select(self, starts: Sequence[Sequence[Proposal]], known: Choice | None = None) -> Choice:
        """Decide among the proposals, starting from the best equations of each set of them."""
        equations = [e for own in starts for p in own for e in (p.best, *p.others)]
        guesses = [self._ansatz(proposal.best for proposal in own) for own in starts]
        return Selection(self.sample, self._pool(), equations).run(guesses, known)

    def paraphrased(self, choice: Choice) -> Choice:
        """Look for plainer equations that imitate an involved one, and let the data decide.

        On slow or very noisy samples the resolvent cannot tell one function from another, but
        shooting still finds some mixture of them that is near the true field.
        """
        fit, form = choice.fit, choice.fit.ansatz.form
        sizes = Counter(p.row for p in form.pieces for _ in range(1 + len(p.shape.constants)))
        involved = {p.row for p in form.pieces if not p.shape.is_monomial or sizes[p.row] > 4}
        real_machine = len(self.pairs) == 1 and not fit.white
        if fit.exact or not involved or len(self.states) > 4 or real_machine or not fit.whole:
            return choice
        imitation = Regression.imitating(fit.ansatz, fit.paths)
        plain = Catalogue.of(imitation, self.plain.shapes)
        wide = Catalogue.of(imitation, plain.shapes, library.families(self.states, self.sample.box))
        equations = []
        for row in sorted(involved):
            proposer = Proposer(plain, row)
            proposer.widen(wide, 0.15)
            equations += proposer.front(sizes[row] + 1)
        return Selection(self.sample, self._pool(), equations).run([], choice)

    def dense(self) -> Choice:
        budget = Budget(inf)
        ansatz = self._ansatz(self._regressed(row, self.plain.shapes) for row in self.rows)
        shortest = Segments.shortest(self.sample)
        return Choice(
            settle(refine(ansatz, shortest, self.sample.guess, budget, iterations=30), budget)
        )

    def doubts(self, fit: Fit) -> bool:
        """Whether the usual laws of force might make a better model of one position."""
        if len(self.pairs) != 1 or fit.exact:
            return False
        return not fit.white or bool(
            self.known and not Forces(self.sample, self.pairs[0]).allow(fit)
        )

    def mechanical(self, general: Choice) -> Choice:
        """The usual laws of force, unless the `general` choice is decisively better."""
        forces = Forces(general.fit.segments.sample, self.pairs[0])
        choice = choose_forces(forces, self.regression)
        rival = climb(general.fit.ansatz, choice.fit.segments, general.fit.paths, Budget(_WORK))
        if _displaces(rival, choice.fit):
            return general
        same = set(rival.ansatz.form.pieces) == set(choice.fit.ansatz.form.pieces)
        return choice if same else Choice(choice.fit, (*choice.rivals, rival))

    def _pool(self) -> dict[Piece, Values]:
        highest = inf if self.space.closed else 5 if len(self.states) == 1 else 3
        shapes = [shape for shape in self.plain.shapes if sum(shape.powers) <= highest]
        shapes.sort(key=lambda shape: (shape.is_monomial, shape.cost))
        shapes = shapes[: _POOL // len(self.rows)]
        pool: dict[Piece, Values] = {Piece(row, shape): () for row in self.rows for shape in shapes}
        for pair in self.pairs:
            pool |= Forces(self.sample, pair).vocabulary()
        return pool

    def _regressed(self, row: int, shapes: Sequence[Shape]) -> Equation:
        """One equation with all of these shapes, by the resolvent."""
        catalogue = Catalogue.of(self.regression, shapes)
        subset = Projection(catalogue, row, Budget(inf)).fit(range(len(catalogue.shapes)))
        return {Piece(row, s): tuple(own) for s, own in zip(catalogue.shapes, subset.values)}

    def _ansatz(self, equations: Iterable[Equation]) -> Ansatz:
        values = {piece: own for equation in equations for piece, own in equation.items()}
        return Ansatz.of(self.states, self.known, values)


def _polynomial_in_a_tie(choice: Choice) -> Choice:
    """Prefer monomials to a function times a monomial that saves one parameter and fits no better.

    Among so many such products one will imitate a short series, and extrapolate quite otherwise.
    """
    fit, form = choice.fit, choice.fit.ansatz.form
    if fit.exact or not any(any(p.shape.powers) and not p.shape.is_monomial for p in form.pieces):
        return choice
    tied = [
        rival
        for rival in choice.rivals
        if all(piece.shape.is_monomial for piece in rival.ansatz.form.pieces)
        and rival.ansatz.form.size <= form.size + 1
        and fit.effective * log(rival.loss / fit.loss) < price(fit.effective)
    ]
    if not tied:
        return choice
    best = simplest(tied)
    return Choice(best, (fit, *(rival for rival in choice.rivals if rival is not best)))


def _displaces(general: Fit, usual: Fit) -> bool:
    """Whether unusual terms do enough better than the usual laws.

    The share of the loss that they must get below is strict where they are many, and stricter
    where the laws fit closely already: what is left then is mostly the sensor's doing.
    """
    many = general.cost > usual.cost + 1.5
    if general.white:
        share = 0.5 if many else 1.0
    elif usual.misfit < _CLOSE:
        share = 0.01
    else:
        share = 0.05 if many else 0.9
    return general.loss < share * usual.loss and margin(general, usual) > price(general.effective)
