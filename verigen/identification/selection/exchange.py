"""Adding and dropping terms in the shooting problem, linearised about the present model.

One simulation gives the slope of the paths by every term in a pool, so that thousands of sets of
terms can be scored as a linear regression, and only the best few need fitting.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from verigen.identification.estimation.shooting.fit import Fit, effective_sample_size
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.selection.beam import Beam, Subset
from verigen.identification.selection.parsimony import bic_difference, simplest
from verigen.identification.structure import Regressor, Values, VectorField
from verigen.numerics import Array
from verigen.numerics.linear_algebra.least_squares import basis, gains, least_useful, solve

_GROWTH, _SHRINKAGE = 4, 8  # parameters that one round may add, and may drop
_WIDTH, _ADDITIONS, _SHORTLIST = 3, 4, 4  # beam, moves and fits: more miss less, and cost more
_MOST_JOINT, _READINGS_PER_TERM = 100, 3  # within these, the whole pool can be regressed at once
_TRUST_REGION = 0.3  # of a constant: a larger linearised change of it is not believed


class Exchange:
    """The moves of a beam search over the terms of `fit` and of `pool`."""

    def __init__(self, fit: Fit, pool: Mapping[Regressor, Values], budget: WorkLimit) -> None:
        self.fit, self.budget = fit, budget
        field = fit.field.extended(pool.items())
        self.wide = fit.linearised(field, budget)
        self.terms = field.terms
        self.groups = [field.structure.columns(i) for i in range(len(self.terms))]
        self.matrix = self.wide.r_factor[:, :-1]
        self.present = np.r_[field.weights, np.zeros(len(field.constants))]
        self.target = self.wide.r_factor[:, -1] + self.matrix @ self.present
        self._seen: dict[frozenset[int], Subset] = {}

    def shortlist(self, seeds: Sequence[Sequence[Regressor]]) -> list[tuple[VectorField, Array]]:
        """The most promising fields, best first, each with its starts. `seeds` are tried too."""
        size = self.fit.field.size
        beam = Beam(size + max(_GROWTH, size // 2), ahead=_GROWTH)
        place = {term: i for i, term in enumerate(self.terms)}
        beam.descend(self.score(range(len(self.fit.field.terms))), self)
        if len(self.terms) <= min(_MOST_JOINT, self.fit.segments.dof / _READINGS_PER_TERM):
            beam.descend(self.score([i for i, g in enumerate(self.groups) if len(g) == 1]), self)
        beam.add(self.score([place[term] for term in seed]) for seed in seeds)
        beam.explore(self, _WIDTH, self.budget, behind=_SHRINKAGE)
        judged = list(map(self._with_n_eff, beam.front(2)))
        best = simplest(judged)

        def shortfall(s: Subset) -> float:
            return bic_difference(best, s) if s.loss > best.loss else -bic_difference(s, best)

        return [self._model(subset) for subset in sorted(judged, key=shortfall)[:_SHORTLIST]]

    def score(self, members: Sequence[int]) -> Subset:
        """The linearised least-squares fit of the terms with these indices."""
        members = sorted(members)
        if (key := frozenset(members)) not in self._seen:
            weights, residual = solve(self.matrix[:, self._columns(members)], self.target)
            self.budget.spend(100 + 0.001 * len(residual) * len(weights) ** 2)
            segments, sizes = self.fit.segments, [len(self.groups[m]) for m in members]
            values = tuple(np.split(weights, np.cumsum(sizes)[:-1])) if members else ()
            complexity = sum(self.terms[m].function.complexity - 1 for m in members) + len(weights)
            loss = float(residual @ residual) / segments.dof + segments.floor
            self._seen[key] = Subset(tuple(members), values, complexity, loss, max(1, segments.dof))
        return self._seen[key]

    def smaller(self, subset: Subset, count: int) -> Iterator[Subset]:
        columns = self._columns(subset.members)
        order = least_useful(self.matrix[:, columns], self.target) if columns else []
        ranked = (columns[i] for i in order)
        for member in [column for column in ranked if column < len(self.terms)][:count]:
            yield self.score([m for m in subset.members if m != member])

    def larger(self, subset: Subset, room: int) -> Iterator[Subset]:
        span = basis(self.matrix[:, self._columns(subset.members)])
        gain = gains(span, self.matrix, self.target - span @ (span.T @ self.target))
        gain = np.array([gain[group].max() for group in self.groups])
        gain[list(subset.members)] = 0
        for member in np.argsort(-gain, kind="stable")[:_ADDITIONS].tolist():
            if gain[member] > 0 and len(self.groups[member]) <= room:
                yield self.score([*subset.members, member])

    def _columns(self, members: Sequence[int]) -> list[int]:
        return [column for member in members for column in self.groups[member]]

    def _step(self, subset: Subset) -> Array:
        solution = np.zeros(len(self.present))
        solution[self._columns(subset.members)] = np.concatenate([[], *subset.values])
        return solution - self.present

    def _with_n_eff(self, subset: Subset) -> Subset:
        """The subset, with the number of independent residuals that it would leave."""
        segments = self.fit.segments
        residuals = self.wide.rows @ np.r_[-self._step(subset), 1]
        residuals = residuals.reshape(-1, len(segments.sigma))
        misfit = self.fit.misfit * np.sqrt(subset.loss / self.fit.loss)
        self.budget.spend(200 + 0.05 * residuals.size + 0.001 * self.wide.rows.size)
        n_eff = effective_sample_size(segments, subset.size, residuals, misfit)
        return replace(subset, n_eff=n_eff)

    def _model(self, subset: Subset) -> tuple[VectorField, Array]:
        values = {}
        for member, (weight, *changes) in zip(subset.members, subset.values):
            before, *constants = self.wide.field.values[self.terms[member]]
            # The slopes by a constant were taken at the old weight, or at 1 for a new term.
            shifts = np.array(changes) * (before or 1.0) / (weight or 1.0)
            modest = (abs(shifts) <= _TRUST_REGION * np.abs(constants)).all()
            values[self.terms[member]] = (weight, *(constants + shifts * modest))
        starts = self.fit.starts + self.wide.start_changes(self._step(subset))
        return self.fit.field.with_terms(values), starts
