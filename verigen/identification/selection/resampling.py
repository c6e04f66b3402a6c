"""How often each chosen term would be chosen again, from a record like this one.

Each refit weighs the runs at random, by Rubin's Bayesian bootstrap; of few runs, their stretches.
It chooses among the chosen model's neighbours, on the linearised problem.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.horizon import FEWEST_CLUSTERS
from verigen.identification.selection.parsimony import complexity_penalty
from verigen.identification.selection.stepwise import Choice
from verigen.identification.structure import Regressor
from verigen.numerics import Array
from verigen.numerics.linear_algebra.least_squares import r_factor
from verigen.numerics.sampling import evenly

_REFITS = 100  # which give each share a standard error of 0.05 at most
_MOST_PARTS, _MOST_RIVALS = 24, 12  # bound the work


def survival(choice: Choice) -> list[float]:
    """Return the share of the refits that keep each term of the chosen field."""
    fit, own = choice.fit, frozenset(choice.fit.field.terms)
    others = [
        f for f in choice.alternatives if f.field.structure.origin == fit.field.structure.origin
    ]
    rivals = {
        t: v[1:] for f in others if f.is_finite for t, v in f.field.values.items() if t not in own
    }
    wide = fit.linearised(fit.field.extended(list(rivals.items())[:_MOST_RIVALS]))
    form, factors = wide.field.structure, _reweighted(wide)
    sets = [s for s in _neighbours(own, wide, others) if s <= set(form.terms)]
    scores = []
    for terms in sets:
        places = [k for k, term in enumerate(form.terms) if term in terms]
        columns = sorted({column for k in places for column in form.columns(k)})
        left = np.asarray(np.linalg.qr(factors[:, :, [*columns, -1]], mode="r"))[:, -1, -1] ** 2
        complexity = replace(form, terms=tuple(terms)).complexity
        loss = left / fit.segments.dof + fit.segments.floor
        scores.append(fit.n_eff * np.log(loss) + complexity_penalty(fit.n_eff) * complexity)
    winners = [sets[k] for k in np.nan_to_num(scores, nan=np.inf).argmin(axis=0)]
    return [sum(term in each for each in winners) / _REFITS for term in fit.field.terms]


def _neighbours(
    own: frozenset[Regressor], wide: Fit, others: list[Fit]
) -> list[frozenset[Regressor]]:
    """The chosen terms; then the other fits' terms, and each with a term dropped or exchanged."""
    rivals = [term for term in wide.field.terms if term not in own]
    kept = [term for term in wide.field.terms if term in own]
    exchanged = (own - {old} | {new} for old in kept for new in rivals if old.row == new.row)
    tried = (frozenset(fit.field.terms) for fit in others)
    return list(dict.fromkeys([own, *tried, *(own - {term} for term in kept), *exchanged]))


def _reweighted(wide: Fit) -> Array:
    """Each refit's R factor of [∂x/∂p | what the terms must explain], (refits, p + 1, p + 1)."""
    sample, columns = wide.segments.sample, len(wide.segments.sigma)
    edges = sample.cuts[evenly(len(sample.cuts), _MOST_PARTS + 1)]
    if len(edges) <= FEWEST_CLUSTERS:
        edges = evenly(len(sample.times) + 1, _MOST_PARTS + 1)
    parts = np.stack([r_factor(wide.rows[columns * a : columns * b]) for a, b in pairwise(edges)])
    parts[:, :, -1] += parts[:, :, : len(wide.field.terms)] @ wide.field.weights
    shares = np.random.default_rng(0).dirichlet(np.ones(len(parts)), _REFITS) * len(parts)
    return np.stack([r_factor(np.vstack(np.sqrt(s)[:, None, None] * parts)) for s in shares])
