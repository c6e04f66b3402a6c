"""Plainer ways to write the chosen model: whole numbers, and powers about the equilibrium."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product
from math import comb, prod

import numpy as np
import sympy as sp

from verigen.identification.estimation.ansatz import (
    Ansatz,
    Piece,
    Shape,
    Values,
    degree_cost,
    inner,
)
from verigen.identification.estimation.budget import Budget
from verigen.identification.estimation.linear_part import equilibrium
from verigen.identification.estimation.shooting.fit import Fit, linearise, refine, tolerance_for
from verigen.identification.selection.choice import Choice
from verigen.identification.selection.parsimony import price, simplest
from verigen.numerics import Array
from verigen.numerics.least_squares import least_useful, solve
from verigen.numerics.symbolic import symbols

_WORK = 3e6


def finish(choice: Choice) -> Choice:
    """Adopt each rewriting that fits as well with fewer parameters."""
    fit, budget = choice.fit, Budget(_WORK)
    for rewritings in _without_idle_terms, _whole_exponents, _whole_turns, _shifted:
        plainer = [a for a in rewritings(fit, budget) if a.form.size < fit.ansatz.form.size]
        fit = simplest([fit, *(refine(a, fit.segments, fit.paths, budget) for a in plainer)])
    return replace(choice, fit=fit)


def _without_idle_terms(fit: Fit, budget: Budget) -> Iterator[Ansatz]:
    """A search that ran out of work may have left an exact model with terms that do nothing."""
    if fit.exact:
        yield _pruned(fit.ansatz, fit, budget)


def _whole_exponents(fit: Fit, budget: Budget) -> Iterator[Ansatz]:
    """The model with each fitted exponent in turn, and with all, set to a near whole number."""
    values, changes = fit.ansatz.values, {}
    for piece, (weight, *constants) in values.items():
        shape = piece.shape
        exponents = {power.exp for power in shape.factor.atoms(sp.Pow)}
        for place, (symbol, value) in enumerate(zip(shape.constants, constants)):
            if symbol in exponents and round(value) and abs(value - round(value)) < 0.2:
                whole = replace(
                    shape, factor=shape.factor.xreplace({symbol: sp.Integer(round(value))})
                )
                if not whole.factor.is_polynomial():
                    rest = constants[:place] + constants[place + 1 :]
                    changes[piece] = Piece(piece.row, whole), (weight, *rest)
    for chosen in [[piece] for piece in changes] + [list(changes)] * (len(changes) > 1):
        yield fit.ansatz.having(
            dict(changes[p] if p in chosen else (p, v) for p, v in values.items())
        )


def _whole_turns(fit: Fit, budget: Budget) -> Iterator[Ansatz]:
    """The model with sin(a(x − b)) as ±sin(ax), where ab is near a multiple of π."""
    values, a, b = fit.ansatz.values, inner(0), inner(1)
    for piece, (weight, *constants) in values.items():
        if piece.shape.factor.func is sp.sin and piece.shape.constants == (a, b):
            turns = prod(constants) / np.pi
            plain = Piece(
                piece.row, replace(piece.shape, factor=piece.shape.factor.xreplace({b: 0}))
            )
            if abs(turns - round(turns)) < 0.05 and plain not in values:
                others = {p: own for p, own in values.items() if p != piece}
                yield fit.ansatz.having(
                    others | {plain: (weight * (-1) ** round(turns), constants[0])}
                )


def _shifted(fit: Fit, budget: Budget) -> Iterator[Ansatz]:
    """The monomials expanded about the equilibrium in some states, less the terms that vanish."""
    sample = fit.segments.sample
    nonlinear = [p.shape.powers for p in fit.ansatz.form.pieces if sum(p.shape.powers) > 1]
    rest = equilibrium(fit.ansatz, sample.approach, sample.widths)
    if rest is None or not nonlinear:
        return
    away = np.flatnonzero(abs(rest) > 0.02 * sample.widths).tolist()
    for count in range(1, len(away) + 1) if len(away) <= 3 else [len(away)]:
        for states in combinations(away, count):
            if budget:
                yield _pruned(
                    _expanded(fit.ansatz, {i: float(rest[i]) for i in states}), fit, budget
                )


def _expanded(ansatz: Ansatz, centre: dict[int, float]) -> Ansatz:
    """The same field in powers of x − c, for the states in `centre`, with each c a parameter."""
    x = symbols(ansatz.form.states)
    weights: dict[tuple[int, tuple[int, ...]], float] = defaultdict(float)
    values: dict[Piece, Values] = {}
    for piece, own in ansatz.values.items():
        if not piece.shape.is_monomial:
            values[piece] = own
            continue
        tops = piece.shape.powers
        for powers in product(*(range(p + 1) if i in centre else [p] for i, p in enumerate(tops))):
            binomials = (
                comb(tops[i], powers[i]) * c ** (tops[i] - powers[i]) for i, c in centre.items()
            )
            weights[piece.row, powers] += own[0] * prod(binomials)
    for (row, powers), weight in weights.items():
        factor = sp.Mul(*((x[i] - inner(i)) ** powers[i] for i in centre))
        plain = tuple(0 if i in centre else power for i, power in enumerate(powers))
        surcharge = degree_cost(sum(powers)) - degree_cost(sum(plain))
        shape = Shape(plain, factor, surcharge, shared=factor != 1)
        if any(powers) or any(piece.row == row for piece in values):
            values[Piece(row, shape)] = (
                weight,
                *(centre[int(c.name[1:])] for c in shape.constants),
            )
    return ansatz.having(values)


def _pruned(ansatz: Ansatz, fit: Fit, budget: Budget) -> Ansatz:
    """Drop terms, least useful first, for as long as the linearised fit does not miss them."""
    segments, count = fit.segments, len(ansatz.form.pieces)
    upper = linearise(
        ansatz, segments, fit.starts, tolerance_for(segments, fit.paths), budget
    ).triangle
    matrix = upper[:, :-1]
    target = upper[:, -1] + matrix[:, :count] @ ansatz.weights

    def loss(columns: list[int]) -> float:
        residual: Array = solve(matrix[:, columns], target)[1]
        return float(residual @ residual) / segments.free + segments.floor

    kept = list(range(ansatz.form.size))
    allowed = np.exp(price(fit.effective) / max(fit.effective, 1))
    while sum(column < count for column in kept) > 1:
        least = next(kept[i] for i in least_useful(matrix[:, kept], target) if kept[i] < count)
        if loss(fewer := [column for column in kept if column != least]) > allowed * loss(kept):
            break
        kept = fewer
    return ansatz.having({p: own for i, (p, own) in enumerate(ansatz.values.items()) if i in kept})
