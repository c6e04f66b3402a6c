"""Rewriting the chosen model with fewer parameters, in the ways that the libraries offer."""

from dataclasses import replace

import numpy as np

from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.refinement import refine
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.libraries.registry import LIBRARIES
from verigen.identification.selection.parsimony import complexity_penalty, simplest
from verigen.identification.selection.stepwise import Choice
from verigen.identification.structure import VectorField
from verigen.numerics.linear_algebra.least_squares import least_useful, solve

_WORK = 3e6  # for all the refits
_AS_CLOSE = 1.1  # times the loss, within which a polynomial rival is expanded too


def simplify(choice: Choice) -> Choice:
    """Adopt each rewriting that fits as well with fewer parameters."""
    fit, budget, sample = choice.fit, WorkLimit(_WORK), choice.fit.segments.sample
    if fit.exact:  # a search that ran out of work may have left terms that do nothing
        fit = _best(fit, [_pruned(fit.field, fit, budget)], budget)
    for rewrite in (own for library in LIBRARIES for own in library.simplifications):
        fit = _best(fit, list(rewrite(fit.field, sample)), budget)
    # A function may have won only because a polynomial was written about the wrong point.
    rivals = [f for f in choice.alternatives if _is_polynomial(f) and not _is_polynomial(fit)]
    rivals = sorted(
        (f for f in rivals if f.loss < _AS_CLOSE * fit.loss), key=lambda f: f.complexity
    )
    for expand in (own for library in LIBRARIES for own in library.expansions):
        fields = (field for each in (fit, *rivals[:1]) for field in expand(each.field, sample))
        pruned = [_pruned(field, fit, budget) for field in fields if budget]
        fit = _best(fit, pruned, budget)
    return replace(choice, fit=fit)


def _is_polynomial(fit: Fit) -> bool:
    return all(term.function.is_monomial for term in fit.field.terms)


def _best(fit: Fit, rewritten: list[VectorField], budget: WorkLimit) -> Fit:
    smaller = (field for field in rewritten if field.structure.complexity < fit.complexity)
    return simplest([fit, *(refine(field, fit.segments, fit.paths, budget) for field in smaller)])


def _pruned(field: VectorField, fit: Fit, budget: WorkLimit) -> VectorField:
    """Drop terms, least useful first, for as long as the linearised fit does not miss them."""
    upper, count = fit.linearised(field, budget).r_factor, len(field.terms)
    matrix, target = upper[:, :-1], upper[:, -1] + upper[:, :count] @ field.weights

    def loss(columns: list[int]) -> float:
        residual = solve(matrix[:, columns], target)[1]
        return float(residual @ residual) / fit.segments.dof + fit.segments.floor

    kept = list(range(field.size))
    allowed = np.exp(complexity_penalty(fit.n_eff) / max(fit.n_eff, 1))
    while sum(column < count for column in kept) > 1:
        least = next(kept[i] for i in least_useful(matrix[:, kept], target) if kept[i] < count)
        if loss(fewer := [column for column in kept if column != least]) > allowed * loss(kept):
            break
        kept = fewer
    return field.with_terms({t: field.values[t] for i, t in enumerate(field.terms) if i in kept})
