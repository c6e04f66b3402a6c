"""Plainer ways to write the chosen model: whole numbers, and powers about the equilibrium."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product
from math import comb, prod

import numpy as np
import sympy as sp

from verigen.identification.estimation.linear_part import equilibrium
from verigen.identification.estimation.shooting.fit import Fit, linearise, refine, tolerance_for
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.selection.parsimony import complexity_penalty, simplest
from verigen.identification.selection.stepwise import Choice
from verigen.identification.structure import (
    BasisFunction,
    Regressor,
    Values,
    VectorField,
    degree_complexity,
    inner_constant,
)
from verigen.numerics import Array
from verigen.numerics.least_squares import least_useful, solve
from verigen.numerics.symbolic import symbols

_WORK = 3e6


def simplify(choice: Choice) -> Choice:
    """Adopt each rewriting that fits as well with fewer parameters."""
    fit, budget = choice.fit, WorkLimit(_WORK)
    for rewritings in _without_idle_terms, _whole_exponents, _whole_turns, _shifted:
        plainer = [a for a in rewritings(fit, budget) if a.structure.size < fit.field.size]
        fit = simplest([fit, *(refine(a, fit.segments, fit.paths, budget) for a in plainer)])
    return replace(choice, fit=fit)


def _without_idle_terms(fit: Fit, budget: WorkLimit) -> Iterator[VectorField]:
    """A search that ran out of work may have left an exact model with terms that do nothing."""
    if fit.exact:
        yield _pruned(fit.field, fit, budget)


def _whole_exponents(fit: Fit, budget: WorkLimit) -> Iterator[VectorField]:
    """The model with each fitted exponent in turn, and with all, set to a near whole number."""
    values, changes = fit.field.values, {}
    for term, (weight, *constants) in values.items():
        function = term.function
        exponents = {power.exp for power in function.factor.atoms(sp.Pow)}
        for place, (symbol, value) in enumerate(zip(function.constants, constants)):
            if symbol in exponents and round(value) and abs(value - round(value)) < 0.2:
                whole = replace(
                    function, factor=function.factor.xreplace({symbol: sp.Integer(round(value))})
                )
                if not whole.factor.is_polynomial():
                    rest = constants[:place] + constants[place + 1 :]
                    changes[term] = Regressor(term.row, whole), (weight, *rest)
    for chosen in [[term] for term in changes] + [list(changes)] * (len(changes) > 1):
        yield fit.field.with_terms(
            dict(changes[p] if p in chosen else (p, v) for p, v in values.items())
        )


def _whole_turns(fit: Fit, budget: WorkLimit) -> Iterator[VectorField]:
    """The model with sin(a(x − b)) as ±sin(ax), where ab is near a multiple of π."""
    values, a, b = fit.field.values, inner_constant(0), inner_constant(1)
    for term, (weight, *constants) in values.items():
        if term.function.factor.func is sp.sin and term.function.constants == (a, b):
            turns = prod(constants) / np.pi
            plain = Regressor(
                term.row, replace(term.function, factor=term.function.factor.xreplace({b: 0}))
            )
            if abs(turns - round(turns)) < 0.05 and plain not in values:
                others = {p: own for p, own in values.items() if p != term}
                yield fit.field.with_terms(
                    others | {plain: (weight * (-1) ** round(turns), constants[0])}
                )


def _shifted(fit: Fit, budget: WorkLimit) -> Iterator[VectorField]:
    """The monomials expanded about the equilibrium in some states, less the terms that vanish."""
    sample = fit.segments.sample
    nonlinear = [p.function.powers for p in fit.field.terms if sum(p.function.powers) > 1]
    rest = equilibrium(fit.field, sample.approach, sample.widths)
    if rest is None or not nonlinear:
        return
    away = np.flatnonzero(abs(rest) > 0.02 * sample.widths).tolist()
    for count in range(1, len(away) + 1) if len(away) <= 3 else [len(away)]:
        for states in combinations(away, count):
            if budget:
                yield _pruned(
                    _expanded(fit.field, {i: float(rest[i]) for i in states}), fit, budget
                )


def _expanded(field: VectorField, centre: dict[int, float]) -> VectorField:
    """The same field in powers of x − c, for the states in `centre`, with each c a parameter."""
    x = symbols(field.structure.states)
    weights: dict[tuple[int, tuple[int, ...]], float] = defaultdict(float)
    values: dict[Regressor, Values] = {}
    for term, own in field.values.items():
        if not term.function.is_monomial:
            values[term] = own
            continue
        tops = term.function.powers
        for powers in product(*(range(p + 1) if i in centre else [p] for i, p in enumerate(tops))):
            binomials = (
                comb(tops[i], powers[i]) * c ** (tops[i] - powers[i]) for i, c in centre.items()
            )
            weights[term.row, powers] += own[0] * prod(binomials)
    for (row, powers), weight in weights.items():
        factor = sp.Mul(*((x[i] - inner_constant(i)) ** powers[i] for i in centre))
        plain = tuple(0 if i in centre else power for i, power in enumerate(powers))
        extra_complexity = degree_complexity(sum(powers)) - degree_complexity(sum(plain))
        function = BasisFunction(plain, factor, extra_complexity, shared=factor != 1)
        if any(powers) or any(term.row == row for term in values):
            values[Regressor(row, function)] = (
                weight,
                *(centre[int(c.name[1:])] for c in function.constants),
            )
    return field.with_terms(values)


def _pruned(field: VectorField, fit: Fit, budget: WorkLimit) -> VectorField:
    """Drop terms, least useful first, for as long as the linearised fit does not miss them."""
    segments, count = fit.segments, len(field.terms)
    upper = linearise(
        field, segments, fit.starts, tolerance_for(segments, fit.paths), budget
    ).r_factor
    matrix = upper[:, :-1]
    target = upper[:, -1] + matrix[:, :count] @ field.weights

    def loss(columns: list[int]) -> float:
        residual: Array = solve(matrix[:, columns], target)[1]
        return float(residual @ residual) / segments.dof + segments.floor

    kept = list(range(field.size))
    allowed = np.exp(complexity_penalty(fit.n_eff) / max(fit.n_eff, 1))
    while sum(column < count for column in kept) > 1:
        least = next(kept[i] for i in least_useful(matrix[:, kept], target) if kept[i] < count)
        if loss(fewer := [column for column in kept if column != least]) > allowed * loss(kept):
            break
        kept = fewer
    return field.with_terms(
        {p: own for i, (p, own) in enumerate(field.values.items()) if i in kept}
    )
