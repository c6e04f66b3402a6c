"""The steps from which a search for terms is made."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from verigen.base.progress import Advance
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.horizon import polish, refine_gradually
from verigen.identification.estimation.shooting.refinement import PATIENT, refine
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.work import UNLIMITED, WorkLimit
from verigen.identification.libraries.polynomials import monomials_of
from verigen.identification.libraries.registry import candidates
from verigen.identification.selection.adjustments.damping import with_viscous_damping
from verigen.identification.selection.adjustments.ties import tamest, with_monomials
from verigen.identification.selection.exchange import Exchange
from verigen.identification.selection.grey_box import (
    Forces,
    choose_forces,
    kinematic_pairs,
    pushes_in,
)
from verigen.identification.selection.parsimony import (
    bic_difference,
    complexity_penalty,
    is_significant,
    simplest,
)
from verigen.identification.selection.resolvent.projection import DesignMatrix, VariableProjection
from verigen.identification.selection.resolvent.proposals import Proposal, propose, widen
from verigen.identification.selection.resolvent.regression import Regression
from verigen.identification.selection.stepwise import Choice, StepwiseSearch
from verigen.identification.structure import Regressor, SearchSpace, TermSet, VectorField

_POOL = 110  # fixed functions that each exchange tries, over all equations; more cost more
_POOL_DEGREE, _SCALAR_POOL_DEGREE = 3, 5  # the highest among them; one state has room for more
_FULL_SEARCHES = 3  # equations that get the full work; more of them share it
_INVOLVED = 4  # parameters in an equation, beyond which a simpler one is sought
_SURROGATE_STATES, _SURROGATE_SHARE = 4, 0.15  # bound that second search, in states and in work
_WORK = 3e6  # to refit the general model over the segments of the laws of force


# The share of the usual laws' loss that other terms must get below, with few more and with many.
_MANY = 1.5  # parameters more than the laws have
_IF_WHITE, _IF_COLOURED = (1.0, 0.5), (0.9, 0.05)  # coloured residuals may be the sensor's doing
_CLOSE, _IF_CLOSE = 0.03, 0.01  # and mostly are, once the laws' misfit is this small


class Strategy:
    """The steps for one sample. The `regression` proposes terms from `space`."""

    def __init__(self, sample: Sample, regression: Regression, space: SearchSpace) -> None:
        self.sample, self.regression, self.space = sample, regression, space
        self.states, self.positions = sample.scales.states, sample.scales.positions
        self.rows = range(self.positions, len(self.states))
        self.plain = DesignMatrix.of(regression, list(space.functions))
        self.pairs = [] if space.closed else kinematic_pairs(regression, self.positions)

    def select(self, starts: list[list[Proposal]], previous: Choice | None = None) -> Choice:
        """Decide among the proposals, starting from the best equations of each set of them."""
        equations = [e for own in starts for proposal in own for e in proposal.equations()]
        guesses = [self.field(proposal.equations()[0] for proposal in own) for own in starts]
        return StepwiseSearch(self.sample, self._pool(), equations).run(guesses, previous)

    def widened(self, plain: list[Proposal], advance: Advance) -> list[Proposal]:
        """Go on from proposals of the fixed functions to the libraries' factors."""
        design = DesignMatrix.of(self.regression, self.plain.functions, candidates(self.sample))
        wide = []
        for proposal in plain:
            wide.append(widen(proposal, design, min(1, _FULL_SEARCHES / len(plain))))
            advance()
        return wide

    def merged(self, choices: Sequence[Choice]) -> Choice:
        """Refit several choices over the same segments, and mix their equations."""
        finite = [each.fit for each in choices if each.fit.is_finite] or [choices[0].fit]
        segments = max(finite, key=lambda fit: (fit.white, fit.segments.length)).segments
        fits = [refine(fit.field, segments, fit.paths, WorkLimit(_WORK)) for fit in finite]
        tried = [fit for each in choices for fit in (each.fit, *each.alternatives)]
        return self._search_on(Choice.among(fits, simplest(fits)), self._equations(tried))

    def _search_on(self, choice: Choice, equations: Sequence[TermSet]) -> Choice:
        """Exchange terms from a choice onwards, with these equations for proposals."""
        return StepwiseSearch(self.sample, self._pool(), equations).run([], choice)

    def _equations(self, fits: Iterable[Fit]) -> list[TermSet]:
        return [
            {term: own for term, own in fit.field.values.items() if term.row == row}
            for fit in fits
            for row in self.rows
        ]

    def settled(self, choice: Choice) -> Choice:
        """Decide among the models that the data cannot tell apart."""
        return with_viscous_damping(with_monomials(tamest(choice)), self.pairs)

    def simplified(self, choice: Choice) -> Choice:
        """Look for plainer equations that imitate an involved one, and let the data decide.

        On slow or very noisy samples the resolvent cannot tell one function from another, but
        shooting still finds some mixture of them that is near the true field.
        """
        fit, terms = choice.fit, choice.fit.field.terms
        sizes = Counter(t.row for t in terms for _ in range(1 + len(t.function.constants)))
        involved = {t.row for t in terms if not t.function.is_monomial or sizes[t.row] > _INVOLVED}
        is_machine = len(self.pairs) == 1 and not fit.white  # the laws of force serve it better
        is_hopeless = is_machine or not fit.is_finite
        if fit.exact or not involved or len(self.states) > _SURROGATE_STATES or is_hopeless:
            return choice
        surrogate = Regression.surrogate(fit.field, fit.points)
        plain = DesignMatrix.of(surrogate, self.plain.functions)
        wide, equations = DesignMatrix.of(surrogate, plain.functions, candidates(self.sample)), []
        for row in sorted(involved):
            equations += widen(propose(plain, row), wide, _SURROGATE_SHARE).up_to(sizes[row] + 1)
        return self._search_on(choice, equations)

    def is_a_machine(self, fit: Fit) -> bool:
        """Whether laws of force follow a record so closely that the rest is the sensor's doing."""
        if len(self.pairs) != 1 or fit.misfit > _CLOSE:
            return False
        return Forces(self.sample, *self.pairs[0], pushes_in(fit, self.pairs[0][1])).allow(fit)

    def again(self, first: Fit, earlier: Choice, laws_only: bool = False) -> Choice:
        """Search on from a fit, with an earlier choice's equations among the proposals."""
        if laws_only:
            first = refine(earlier.fit.field, first.segments, first.paths)
            dampers = Forces(self.sample, *self.pairs[0]).damping
            pool = {term: own for law in dampers for term, own in law.terms.items()}
            found = StepwiseSearch(self.sample, pool).run([], Choice(first))
            kept = refine(first.field, found.fit.segments, found.fit.paths)
            if not is_significant(kept, found.fit):  # forecasts chose it, so no more is asked
                return found
            return Choice.among((found.fit, *found.alternatives), kept)
        equations = self._equations((earlier.fit, *earlier.alternatives))
        equations += [e for row in self.rows for e in propose(self.plain, row).equations()]
        return self._search_on(Choice(first), equations)

    def calls_for_more(self, fit: Fit) -> bool:
        """Whether a fit would take up a low monomial that the space lacks."""
        every = Strategy(
            self.sample, self.regression, SearchSpace(monomials_of(self.sample), closed=True)
        )
        outside = {
            t: own for t, own in every._pool().items() if t.function not in self.space.functions
        }
        best, _ = Exchange(fit, outside, WorkLimit(_WORK)).shortlist([])[0]
        return not outside.keys().isdisjoint(best.terms)

    def linear(self) -> VectorField:
        """The linear terms alone, by the resolvent regression."""
        functions = enumerate(self.plain.functions)
        linear = [k for k, f in functions if f.is_affine]
        return self.field(self._regressed(row, linear) for row in self.rows)

    def dense(self) -> Choice:
        """Fit every function in every equation."""
        field = self.field(
            self._regressed(row, range(len(self.plain.functions))) for row in self.rows
        )
        fit = refine(field, Segments.shortest(self.sample), self.sample.guess, iterations=PATIENT)
        return Choice(polish(fit, UNLIMITED))

    def may_be_mechanical(self, fit: Fit) -> bool:
        """Whether the usual laws of force might make a better model of one position."""
        if len(self.pairs) != 1 or fit.exact:
            return False
        forces = Forces(self.sample, *self.pairs[0], pushes_in(fit, self.pairs[0][1]))
        is_unusual = self.positions > 0 and not forces.allow(fit)
        return is_unusual or not fit.white

    def mechanical(self, general: Choice) -> Choice:
        """The usual laws of force, unless the `general` choice is decisively better."""
        choice = choose_forces(Forces(general.fit.segments.sample, *self.pairs[0]), self.regression)
        fit, budget = general.fit, WorkLimit(_WORK)
        other = refine_gradually(
            fit.field, choice.fit.segments, fit.paths, budget, reached=fit.segments.length
        )
        if _beats_force_laws(other, choice.fit):
            return general
        same = set(other.field.terms) == set(choice.fit.field.terms)
        return choice if same else Choice(choice.fit, (*choice.alternatives, other))

    def _pool(self) -> TermSet:
        """The terms that every exchange may add: low monomials, and any laws of force."""
        highest = _SCALAR_POOL_DEGREE if len(self.regression.variables) == 1 else _POOL_DEGREE
        low = [f for f in self.plain.functions if self.space.closed or f.degree <= highest]
        low = sorted(low, key=lambda f: (f.is_monomial, f.complexity))[: _POOL // len(self.rows)]
        pool: TermSet = {Regressor(row, f): () for row in self.rows for f in low}
        for pair in self.pairs:
            pool |= Forces(self.sample, *pair).terms
        return pool

    def _regressed(self, row: int, members: Sequence[int]) -> TermSet:
        """One equation with these fixed functions, by the resolvent regression."""
        functions = [self.plain.functions[member] for member in members]
        subset = VariableProjection(self.plain, row, UNLIMITED).fit(members)
        return {Regressor(row, f): tuple(own) for f, own in zip(functions, subset.values)}

    def field(self, equations: Iterable[TermSet]) -> VectorField:
        values = {term: own for equation in equations for term, own in equation.items()}
        return VectorField.of(self.sample.scales.frame, values)


def _beats_force_laws(general: Fit, usual: Fit) -> bool:
    """Whether the `general` fit does enough better than that of the `usual` laws of force."""
    shares = _IF_WHITE if general.white else _IF_COLOURED
    extra = (general.complexity - usual.complexity) / _MANY
    share = shares[1] if extra > 1 else shares[0]
    if general.white:  # enough terms can whiten any smooth fault, so each must earn its place
        share **= max(1.0, extra)
    if not general.white and usual.misfit < _CLOSE:
        share = _IF_CLOSE
    is_decisive = bic_difference(general, usual) > complexity_penalty(general.n_eff)
    return is_decisive and general.loss < share * usual.loss
