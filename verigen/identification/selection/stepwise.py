"""Stepwise selection by shooting: fit, exchange terms, lengthen the segments, and repeat."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.horizon import polish, refine_gradually
from verigen.identification.estimation.shooting.refinement import refine
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.selection.exchange import Exchange
from verigen.identification.selection.parsimony import simplest
from verigen.identification.structure import Regressor, TermSet, VectorField

_WORK, _WORK_STATES = 5e6, 5  # for up to so many states, and in proportion for more
_ROUNDS = 6  # of exchanges, and of lengthenings: bounds a search that keeps gaining a little

_Fits = dict[frozenset[Regressor], Fit]


@dataclass(frozen=True)
class Choice:
    """The chosen fit, and the others that were made over the same segments."""

    fit: Fit
    alternatives: tuple[Fit, ...] = ()

    @staticmethod
    def among(fits: Iterable[Fit], chosen: Fit) -> Choice:
        return Choice(chosen, tuple(fit for fit in fits if fit is not chosen))


class StepwiseSearch:
    """One search among a `pool` of terms, with their constants, and proposed `equations`."""

    def __init__(self, sample: Sample, pool: TermSet, equations: Sequence[TermSet] = ()) -> None:
        work = _WORK * max(1, len(sample.scales.states) / _WORK_STATES)
        self.sample, self.equations, self.budget = sample, equations, WorkLimit(work)
        self.reserve = WorkLimit(work)  # so that a long search still ends in a sharp fit
        self.pool = dict(pool)
        for equation in equations:
            for term, values in equation.items():
                self.pool.setdefault(term, values[1:])

    def run(self, guesses: Iterable[VectorField], previous: Choice | None = None) -> Choice:
        """Start from the best of these guesses, and of a choice made before."""
        segments = previous.fit.segments if previous else Segments.shortest(self.sample)
        fits = (previous.fit, *previous.alternatives) if previous else ()
        tried = {frozenset(fit.field.terms): fit for fit in fits}
        for field in guesses:
            if (key := frozenset(field.terms)) not in tried:
                tried[key] = refine_gradually(field, segments, segments.sample.guess, self.budget)
        choice = self._improved(tried)
        for _ in range(_ROUNDS):
            if (longer := polish(choice.fit, self.reserve)) is choice.fit:
                break
            choice = self._improved({frozenset(longer.field.terms): longer})
        return choice

    def _improved(self, fits: _Fits) -> Choice:
        """Exchange terms of the best of `fits` for as long as that gives a better model."""
        tried, fit = dict(fits), simplest(fits.values())
        for _ in range(_ROUNDS):
            if not self.budget:
                break
            shortlist = Exchange(fit, self.pool, self.budget).shortlist(list(self._seeds(fit)))
            for rank, (field, starts) in enumerate(shortlist):
                budget = self.budget if rank else self.reserve
                if budget and (key := frozenset(field.terms)) not in tried:
                    tried[key] = refine(
                        field, fit.segments, fit.paths, budget, starts=starts, rival=fit.squares
                    )
            before, fit = fit, simplest(tried.values())
            if fit is before:
                break
        return Choice.among(tried.values(), fit)

    def _seeds(self, fit: Fit) -> Iterator[list[Regressor]]:
        """The present model, with one equation replaced by each proposal for it."""
        for equation in filter(None, self.equations):
            row = next(iter(equation)).row
            yield [*(term for term in fit.field.terms if term.row != row), *equation]
