"""From first guesses to one model: fit, exchange terms, lengthen the segments, and again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from verigen.identification.estimation.ansatz import Ansatz, Piece, Values
from verigen.identification.estimation.budget import Budget
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit, refine
from verigen.identification.estimation.shooting.horizon import climb, settle
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.selection.exchange import Exchange
from verigen.identification.selection.parsimony import simplest
from verigen.identification.selection.proposals import Equation

_WORK = 5e6
_ROUNDS = 6


@dataclass(frozen=True)
class Choice:
    """The chosen fit, and the others that were made over the same segments."""

    fit: Fit
    rivals: tuple[Fit, ...] = ()


class Selection:
    """One choice of terms, from a `pool` of pieces and from proposed `equations`."""

    def __init__(
        self, sample: Sample, pool: Mapping[Piece, Values], equations: Sequence[Equation] = ()
    ) -> None:
        work = _WORK * max(1, len(sample.scales.states) / 5)
        self.sample, self.equations, self.budget = sample, equations, Budget(work)
        self.reserve = Budget(work)  # so that a long search still ends in a sharp fit
        self.pool = dict(pool)
        for equation in equations:
            for piece, values in equation.items():
                self.pool.setdefault(piece, values[1:])
        self.tried: dict[frozenset[Piece], Fit] = {}

    def run(self, guesses: Iterable[Ansatz], known: Choice | None = None) -> Choice:
        """Start from the best of these guesses, and of a choice made before."""
        segments = known.fit.segments if known else Segments.shortest(self.sample)
        self.tried = {
            _key(fit.ansatz): fit for fit in ((known.fit, *known.rivals) if known else ())
        }
        for ansatz in guesses:
            if _key(ansatz) not in self.tried:
                self.tried[_key(ansatz)] = climb(
                    ansatz, segments, segments.sample.guess, self.budget
                )
        fit = self.improve(simplest(self.tried.values()))
        for _ in range(_ROUNDS):
            if (longer := settle(fit, self.reserve)) is fit:
                break
            self.tried = {_key(longer.ansatz): longer}
            fit = self.improve(longer)
        return Choice(fit, tuple(other for other in self.tried.values() if other is not fit))

    def improve(self, fit: Fit) -> Fit:
        """Exchange terms for as long as that gives a model which beats the present one."""
        for _ in range(_ROUNDS):
            if not self.budget:
                break
            exchange = Exchange(fit, self.pool, self.budget)
            for rank, (ansatz, starts) in enumerate(exchange.shortlist(list(self._seeds(fit)))):
                budget = self.budget if rank else self.reserve
                if budget and _key(ansatz) not in self.tried:
                    trial = refine(ansatz, fit.segments, fit.paths, budget, starts=starts)
                    self.tried[_key(ansatz)] = trial
            before, fit = fit, simplest(self.tried.values())
            if fit is before:
                break
        return fit

    def _seeds(self, fit: Fit) -> Iterator[list[Piece]]:
        """The present model, with one equation replaced by each proposal for it."""
        for equation in filter(None, self.equations):
            row = next(iter(equation)).row
            yield [*(piece for piece in fit.ansatz.form.pieces if piece.row != row), *equation]


def _key(ansatz: Ansatz) -> frozenset[Piece]:
    return frozenset(ansatz.form.pieces)
