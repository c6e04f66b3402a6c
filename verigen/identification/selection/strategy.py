"""The order in which kinds of term are tried: monomials, then functions, then mechanics."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf, log

from verigen.base.progress import stage
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit, refine
from verigen.identification.estimation.shooting.horizon import polish, refine_gradually
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.libraries import terms as library
from verigen.identification.selection.mechanics import Forces, choose_forces, pairs_in
from verigen.identification.selection.parsimony import bic_difference, complexity_penalty, simplest
from verigen.identification.selection.projection import DesignMatrix, VariableProjection
from verigen.identification.selection.proposals import Equation, Proposal, Proposer
from verigen.identification.selection.regression import Regression
from verigen.identification.selection.stepwise import Choice, StepwiseSearch
from verigen.identification.structure import BasisFunction, Regressor, Values, VectorField

_POOL = 110  # plain shapes that each exchange tries, over all equations
_CLOSE = 0.03
_WORK = 3e6


@dataclass(frozen=True)
class SearchSpace:
    """Where terms come from: `functions`, and unless it is `closed` the libraries too."""

    functions: tuple[BasisFunction, ...]
    closed: bool = False
    dense: bool = False


def choose(sample: Sample, regression: Regression, space: SearchSpace) -> Choice:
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
        design, wide = DesignMatrix.of(regression, strategy.plain.functions, families), []
        for proposer in proposers:
            advance()
            wide.append(proposer.widen(design, min(1, 3 / len(proposers))))
        advance()
        choice = strategy.select([wide] if choice else [plain, wide], choice)
        choice = strategy.simplified(choice)
        if strategy.doubts(choice.fit):
            advance()
            choice = strategy.mechanical(choice)
        return _prefer_polynomial(choice)


class _Strategy:
    def __init__(self, sample: Sample, regression: Regression, space: SearchSpace) -> None:
        self.sample, self.regression, self.space = sample, regression, space
        self.states, self.positions = sample.scales.states, sample.scales.positions
        self.rows = range(self.positions, len(self.states))
        self.plain = DesignMatrix.of(regression, space.functions)
        self.pairs = [] if space.closed else pairs_in(regression, self.positions)

    def select(
        self, starts: Sequence[Sequence[Proposal]], previous: Choice | None = None
    ) -> Choice:
        """Decide among the proposals, starting from the best equations of each set of them."""
        equations = [e for own in starts for p in own for e in (p.best, *p.others)]
        guesses = [self._field(proposal.best for proposal in own) for own in starts]
        return StepwiseSearch(self.sample, self._pool(), equations).run(guesses, previous)

    def simplified(self, choice: Choice) -> Choice:
        """Look for plainer equations that imitate an involved one, and let the data decide.

        On slow or very noisy samples the resolvent cannot tell one function from another, but
        shooting still finds some mixture of them that is near the true field.
        """
        fit, structure = choice.fit, choice.fit.field.structure
        sizes = Counter(
            p.row for p in structure.terms for _ in range(1 + len(p.function.constants))
        )
        involved = {
            p.row for p in structure.terms if not p.function.is_monomial or sizes[p.row] > 4
        }
        real_machine = len(self.pairs) == 1 and not fit.white
        if fit.exact or not involved or len(self.states) > 4 or real_machine or not fit.is_finite:
            return choice
        surrogate = Regression.surrogate(fit.field, fit.paths)
        plain = DesignMatrix.of(surrogate, self.plain.functions)
        wide = DesignMatrix.of(
            surrogate, plain.functions, library.families(self.states, self.sample.box)
        )
        equations = []
        for row in sorted(involved):
            proposer = Proposer(plain, row)
            proposer.widen(wide, 0.15)
            equations += proposer.front(sizes[row] + 1)
        return StepwiseSearch(self.sample, self._pool(), equations).run([], choice)

    def dense(self) -> Choice:
        budget = WorkLimit(inf)
        field = self._field(self._regressed(row, self.plain.functions) for row in self.rows)
        shortest = Segments.shortest(self.sample)
        return Choice(
            polish(refine(field, shortest, self.sample.guess, budget, iterations=30), budget)
        )

    def doubts(self, fit: Fit) -> bool:
        """Whether the usual laws of force might make a better model of one position."""
        if len(self.pairs) != 1 or fit.exact:
            return False
        return not fit.white or bool(
            self.positions and not Forces(self.sample, self.pairs[0]).allow(fit)
        )

    def mechanical(self, general: Choice) -> Choice:
        """The usual laws of force, unless the `general` choice is decisively better."""
        forces = Forces(general.fit.segments.sample, self.pairs[0])
        choice = choose_forces(forces, self.regression)
        alternative = refine_gradually(
            general.fit.field, choice.fit.segments, general.fit.paths, WorkLimit(_WORK)
        )
        if _beats_force_laws(alternative, choice.fit):
            return general
        same = set(alternative.field.terms) == set(choice.fit.field.terms)
        return choice if same else Choice(choice.fit, (*choice.alternatives, alternative))

    def _pool(self) -> dict[Regressor, Values]:
        highest = inf if self.space.closed else 5 if len(self.states) == 1 else 3
        functions = [
            function for function in self.plain.functions if sum(function.powers) <= highest
        ]
        functions.sort(key=lambda function: (function.is_monomial, function.complexity))
        functions = functions[: _POOL // len(self.rows)]
        pool: dict[Regressor, Values] = {
            Regressor(row, function): () for row in self.rows for function in functions
        }
        for pair in self.pairs:
            pool |= Forces(self.sample, pair).vocabulary()
        return pool

    def _regressed(self, row: int, functions: Sequence[BasisFunction]) -> Equation:
        """One equation with all of these shapes, by the resolvent."""
        design = DesignMatrix.of(self.regression, functions)
        subset = VariableProjection(design, row, WorkLimit(inf)).fit(range(len(design.functions)))
        return {Regressor(row, s): tuple(own) for s, own in zip(design.functions, subset.values)}

    def _field(self, equations: Iterable[Equation]) -> VectorField:
        values = {term: own for equation in equations for term, own in equation.items()}
        return VectorField.of(self.states, self.positions, values)


def _prefer_polynomial(choice: Choice) -> Choice:
    """Prefer monomials to a function times a monomial that saves one parameter and fits no better.

    Among so many such products one will imitate a short series, and extrapolate quite otherwise.
    """
    fit, structure = choice.fit, choice.fit.field.structure
    if fit.exact or not any(
        any(p.function.powers) and not p.function.is_monomial for p in structure.terms
    ):
        return choice
    tied = [
        alternative
        for alternative in choice.alternatives
        if all(term.function.is_monomial for term in alternative.field.terms)
        and alternative.field.size <= structure.size + 1
        and fit.n_eff * log(alternative.loss / fit.loss) < complexity_penalty(fit.n_eff)
    ]
    if not tied:
        return choice
    best = simplest(tied)
    return Choice(
        best,
        (fit, *(alternative for alternative in choice.alternatives if alternative is not best)),
    )


def _beats_force_laws(general: Fit, usual: Fit) -> bool:
    """Whether unusual terms do enough better than the usual laws.

    The share of the loss that they must get below is strict where they are many, and stricter
    where the laws fit closely already: what is left then is mostly the sensor's doing.
    """
    many = general.complexity > usual.complexity + 1.5
    if general.white:
        share = 0.5 if many else 1.0
    elif usual.misfit < _CLOSE:
        share = 0.01
    else:
        share = 0.05 if many else 0.9
    return general.loss < share * usual.loss and bic_difference(
        general, usual
    ) > complexity_penalty(general.n_eff)
