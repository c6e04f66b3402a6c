"""A fitted ansatz as SymPy equations, with the generator that they define."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import comb

import numpy as np
import sympy as sp

from verigen.learning.ansatz import Ansatz
from verigen.learning.model import Constant, DryFriction, Term
from verigen.symbolic import Array, Dictionary, Generator, System, exact_generator, symbols

_MOST_FUNCTIONS = 130
_SHARP = 5.0  # top speeds over the width, from which a tanh is friction and no mere saturation


@dataclass(frozen=True)
class Equations:
    """The parts of a `Model` that its parameters determine."""

    system: System
    terms: dict[str, tuple[Term, ...]]
    constants: tuple[Constant, ...]
    sensitivities: tuple[tuple[sp.Expr, ...], ...]
    covariance: Array


def write(ansatz: Ansatz, covariance: Array) -> Equations:
    """Write an ansatz out, with the terms of each rate from the plainest on."""
    form, states = ansatz.form, ansatz.form.states
    x, errors = symbols(states), np.sqrt(np.diag(covariance)).tolist()
    order = sorted(range(len(form.pieces)), key=lambda i: _rank(ansatz, i))
    terms = {
        state: [Term(x[form.known + i], 1.0, 0.0)] * (i < form.known) if i < form.known else []
        for i, state in enumerate(states)
    }
    fields = [[sp.S.Zero] * len(states) for _ in range(form.size)]
    constants: dict[int, Constant] = {}
    for index in order:
        (row, shape), columns = form.pieces[index], form.columns(index)
        weight, *own = ansatz.parameters[columns].tolist()
        general, numbers = shape.expr(states), dict(zip(shape.constants, map(sp.Float, own)))
        term = fields[index][row] = general.xreplace(numbers)
        terms[states[row]].append(Term(term, weight, errors[index]))
        for symbol, column, value in zip(shape.constants, columns[1:], own):
            fields[column][row] += weight * general.diff(symbol).xreplace(numbers)
            constants.setdefault(column, Constant(states[row], term, value, errors[column]))
    order += sorted(constants)
    rates = [sp.Add(*(_scaled(t) for t in own)) for own in terms.values()]
    return Equations(
        System.from_sympy(rates, states),
        {state: tuple(own) for state, own in terms.items()},
        tuple(constants[column] for column in sorted(constants)),
        tuple(tuple(fields[column]) for column in order),
        covariance[np.ix_(order, order)],
    )


def dictionary_of(ansatz: Ansatz, equations: Equations, given: Dictionary | None) -> Dictionary:
    """The given dictionary, or the monomials up to the model's degree; and the model's terms."""
    n = len(ansatz.form.states)
    degree = max([2, *(sum(p.shape.powers) for p in ansatz.form.pieces if p.shape.is_monomial)])
    while degree > 1 and comb(n + degree, n) > _MOST_FUNCTIONS:
        degree -= 1
    base = given or Dictionary.monomials(ansatz.form.states, degree)
    return base.extended(term.term for own in equations.terms.values() for term in own)


def generator_of(equations: Equations, dictionary: Dictionary, points: Array) -> Generator:
    """The equations' generator, projected over `points` where the dictionary is not closed."""
    points = points[:: 1 + len(points) // 2000]
    finite = np.isfinite(dictionary.gradient(points)).all(axis=(1, 2))
    generator = exact_generator(equations.system, dictionary, points=points[finite])
    matrix = generator.matrix.copy()
    for column, own in zip(dictionary.coordinates, equations.terms.values()):
        matrix[:, column] = 0
        for term in own:
            matrix[dictionary.functions.index(term.term), column] += term.value
    return replace(generator, matrix=matrix)


def velocities_in(terms: Mapping[str, tuple[Term, ...]]) -> dict[str, str]:
    """Each state whose rate is just another state, to within a percent or two."""
    return {
        state: own[0].term.name
        for state, own in terms.items()
        if len(own) == 1
        and own[0].term.is_Symbol
        and own[0].term.name != state
        and abs(own[0].value - 1) < 0.02
    }


def dry_friction_in(terms: Mapping[str, tuple[Term, ...]], box: Array) -> DryFriction | None:
    """A sharp tanh of a state that opposes it in its own rate."""
    for (state, own), top in zip(terms.items(), abs(box).max(axis=1)):
        for term in own:
            sign, core = term.term.as_coeff_Mul()
            if core.func is sp.tanh and (slope := core.args[0] / sp.Symbol(state)).is_number:
                force = -float(sign * sp.sign(slope)) * term.value
                if force > 0 and abs(float(slope)) * top >= _SHARP:
                    return DryFriction(state, force, 1 / abs(float(slope)))
    return None


def _scaled(term: Term) -> sp.Expr:
    return term.term if term.stderr == 0 and term.value == 1 else sp.Float(term.value) * term.term


def _rank(ansatz: Ansatz, index: int) -> tuple[object, ...]:
    row, shape = ansatz.form.pieces[index]
    return (
        row,
        not shape.is_monomial,
        sum(shape.powers),
        [-p for p in shape.powers],
        shape.cost,
        str(shape.factor),
    )
