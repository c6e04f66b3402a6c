"""From first guesses to one model: fit, exchange terms, lengthen the segments, and again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit, refine
from verigen.identification.estimation.shooting.horizon import polish, refine_gradually
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.selection.exchange import Exchange
from verigen.identification.selection.parsimony import simplest
from verigen.identification.selection.proposals import Equation
from verigen.identification.structure import Regressor, Values, VectorField

_WORK = 5e6
_ROUNDS = 6


@dataclass(frozen=True)
class Choice:
    """The chosen fit, and the others that were made over the same segments."""

    fit: Fit
    alternatives: tuple[Fit, ...] = ()


class StepwiseSearch:
    """One choice of terms, from a `pool` of pieces and from proposed `equations`."""

    def __init__(
        self, sample: Sample, pool: Mapping[Regressor, Values], equations: Sequence[Equation] = ()
    ) -> None:
        work = _WORK * max(1, len(sample.scales.states) / 5)
        self.sample, self.equations, self.budget = sample, equations, WorkLimit(work)
        self.reserve = WorkLimit(work)  # so that a long search still ends in a sharp fit
        self.pool = dict(pool)
        for equation in equations:
            for term, values in equation.items():
                self.pool.setdefault(term, values[1:])
        self.tried: dict[frozenset[Regressor], Fit] = {}

    def run(self, guesses: Iterable[VectorField], known: Choice | None = None) -> Choice:
        """Start from the best of these guesses, and of a choice made before."""
        segments = known.fit.segments if known else Segments.shortest(self.sample)
        self.tried = {
            _key(fit.field): fit for fit in ((known.fit, *known.alternatives) if known else ())
        }
        for field in guesses:
            if _key(field) not in self.tried:
                self.tried[_key(field)] = refine_gradually(
                    field, segments, segments.sample.guess, self.budget
                )
        fit = self.improve(simplest(self.tried.values()))
        for _ in range(_ROUNDS):
            if (longer := polish(fit, self.reserve)) is fit:
                break
            self.tried = {_key(longer.field): longer}
            fit = self.improve(longer)
        return Choice(fit, tuple(other for other in self.tried.values() if other is not fit))

    def improve(self, fit: Fit) -> Fit:
        """Exchange terms for as long as that gives a model which beats the present one."""
        for _ in range(_ROUNDS):
            if not self.budget:
                break
            exchange = Exchange(fit, self.pool, self.budget)
            for rank, (field, starts) in enumerate(exchange.shortlist(list(self._seeds(fit)))):
                budget = self.budget if rank else self.reserve
                if budget and _key(field) not in self.tried:
                    trial = refine(field, fit.segments, fit.paths, budget, starts=starts)
                    self.tried[_key(field)] = trial
            before, fit = fit, simplest(self.tried.values())
            if fit is before:
                break
        return fit

    def _seeds(self, fit: Fit) -> Iterator[list[Regressor]]:
        """The present model, with one equation replaced by each proposal for it."""
        for equation in filter(None, self.equations):
            row = next(iter(equation)).row
            yield [*(term for term in fit.field.terms if term.row != row), *equation]


def _key(field: VectorField) -> frozenset[Regressor]:
    return frozenset(field.terms)
