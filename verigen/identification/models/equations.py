"""A fitted vector field as SymPy equations, with the generator that they define."""

from collections.abc import Mapping
from dataclasses import replace
from math import comb

import numpy as np
import sympy as sp

from verigen.identification.estimation.sample import thinned
from verigen.identification.libraries.polynomials import MOST_MONOMIALS
from verigen.identification.models.model import Constant, DryFriction, Equations, Term
from verigen.identification.structure import VectorField
from verigen.koopman import Dictionary, Generator, exact_generator
from verigen.numerics import Array
from verigen.numerics.symbolic import symbols
from verigen.systems import System

_POINTS = 2000  # over which a generator is projected; bounds the work
_UNIT_GAIN = 0.02  # within which of 1 a weight makes one state the velocity of another
_SHARP = 5.0  # top speeds over the width, from which a tanh is friction and no mere saturation


def write(field: VectorField, covariance: Array) -> Equations:
    """Write a field out, given its parameters' `covariance` (p, p). Simple terms come first."""
    structure, states = field.structure, field.structure.states
    x, errors = symbols(states), np.sqrt(np.diag(covariance)).tolist()
    order = sorted(range(len(structure.terms)), key=lambda i: _rank(field, i))
    terms: dict[str, list[Term]] = {state: [] for state in states}
    for position, rate in zip(states[: structure.positions], x[structure.positions :]):
        terms[position].append(Term(rate, 1.0, 0.0))
    fields = [[sp.S.Zero] * len(states) for _ in range(structure.size)]
    constants: dict[int, Constant] = {}
    signs = [1.0] * structure.size
    for index in order:
        (row, function), columns = structure.terms[index], structure.columns(index)
        weight, *own = field.parameters[columns].tolist()
        general, numbers = function.expr(states), dict(zip(function.constants, map(sp.Float, own)))
        term = general.xreplace(numbers)
        if term.as_coeff_Mul()[0] < 0:  # SymPy writes sin(−2x) as −sin(2x)
            term, signs[index] = -term, -1.0
        fields[index][row] = term
        terms[states[row]].append(Term(term, signs[index] * weight, errors[index]))
        for symbol, column, value in zip(function.constants, columns[1:], own):
            fields[column][row] += weight * general.diff(symbol).xreplace(numbers)
            constants.setdefault(column, Constant(states[row], term, value, errors[column]))
    order += sorted(constants)
    rates = [sp.Add(*(_scaled(t) for t in own)) for own in terms.values()]
    return Equations(
        System.from_sympy(rates, states),
        {state: tuple(own) for state, own in terms.items()},
        tuple(constants[column] for column in sorted(constants)),
        tuple(tuple(fields[column]) for column in order),
        (covariance * np.outer(signs, signs))[np.ix_(order, order)],
    )


def dictionary_of(field: VectorField, given: Dictionary | None, least: int) -> Dictionary:
    """The given dictionary; or else monomials of the model's degree, and its other terms."""
    if given is not None:
        return given
    states = field.structure.states
    terms = write(field, np.eye(field.size)).terms.values()
    functions = [f for own in terms for term in own for f in _expanded(term.term)]
    x = symbols(states)
    degree = max([least, *(sp.total_degree(f, *x) for f in functions if f.is_polynomial())])
    while degree > 1 and comb(len(x) + degree, degree) > MOST_MONOMIALS:
        degree -= 1
    return Dictionary.monomials(states, int(degree)).extended(functions)


def generator_of(equations: Equations, dictionary: Dictionary, points: Array) -> Generator:
    """The equations' generator, projected over `points` where the dictionary is not closed."""
    points = thinned(points, _POINTS)
    finite = np.isfinite(dictionary.gradient(points)).all(axis=(1, 2))
    finite &= np.isfinite(equations.system(points)).all(axis=1)
    generator = exact_generator(equations.system, dictionary, points=points[finite])
    matrix, places = generator.matrix.copy(), {f: i for i, f in enumerate(dictionary.functions)}
    for column, own in zip(dictionary.coordinates, equations.terms.values()):
        matrix[:, column] = 0
        for term in own:
            parts = {term.term: 1} if term.term in places else _expanded(term.term)
            for function, weight in parts.items():
                matrix[places[function], column] += term.value * float(weight)
    return replace(generator, matrix=matrix)


def _expanded(term: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """A polynomial as the weights of its monomials, and any other term as itself."""
    return dict(sp.expand(term).as_coefficients_dict()) if term.is_polynomial() else {term: 1}


def velocities_in(terms: Mapping[str, tuple[Term, ...]]) -> dict[str, str]:
    """Each state whose rate is just another state, to within a percent or two."""
    return {
        state: own[0].term.name
        for state, own in terms.items()
        if len(own) == 1
        and own[0].term.is_Symbol
        and own[0].term.name != state
        and abs(own[0].value - 1) < _UNIT_GAIN
    }


def dry_friction_in(terms: Mapping[str, tuple[Term, ...]], box: Array) -> DryFriction | None:
    """A sharp tanh of a state that opposes it in its own rate."""
    for (state, own), top in zip(terms.items(), abs(box).max(axis=1)):
        for term in (term for term in own if term.term.func is sp.tanh and term.value < 0):
            slope = term.term.args[0] / sp.Symbol(state)
            if slope.is_number and float(slope) * top >= _SHARP:
                return DryFriction(state, -term.value, 1 / float(slope))
    return None


def _scaled(term: Term) -> sp.Expr:
    return term.term if term.stderr == 0 and term.value == 1 else sp.Float(term.value) * term.term


def _rank(field: VectorField, index: int) -> tuple[int, bool, float, list[int], str]:
    row, function = field.terms[index]
    unusual = not (function.is_monomial or function.shared)
    complexity = round(function.complexity, 6)
    return row, unusual, complexity, [-p for p in function.powers], str(function.factor)
