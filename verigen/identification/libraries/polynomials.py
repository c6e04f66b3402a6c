"""Monomials, with which every search begins, and their expansion about the equilibrium."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product
from math import comb, prod

import numpy as np
import sympy as sp

from verigen.identification.estimation.linear_part import equilibrium
from verigen.identification.estimation.sample import Sample
from verigen.identification.structure import (
    BasisFunction,
    Regressor,
    VectorField,
    degree_complexity,
    inner_constant,
)
from verigen.numerics.monomials import exponents
from verigen.numerics.symbolic import symbols

MOST_MONOMIALS = 130  # more reach higher degrees, for more work and more chance fits
HIGHEST_INPUT_POWER = 3  # beyond it, a saturation or a dead zone is the likelier cause
_SCALAR_DEGREE, _DEGREE = 7, 5  # the highest, for one state and for more
_CUBIC_STATES = 20  # up to which cubics are searched however many they are
_OFF_CENTRE = 0.02  # of a state's range: an equilibrium nearer to 0 is not expanded about
_TOO_FAR = 100  # ranges from 0, beyond which a state's own powers cancel too many digits
_FEW_STATES = 3  # off centre, up to which every subset of them is tried


def highest_degree(count: int) -> int:
    """The degree up to which monomials of `count` states are searched."""
    degrees = range(_SCALAR_DEGREE if count == 1 else _DEGREE, 2, -1)
    fitting = (d for d in degrees if comb(count + d, d) <= MOST_MONOMIALS)
    return next(fitting, 3 if count <= _CUBIC_STATES else 2)


def monomials(count: int, degree: int) -> list[BasisFunction]:
    return [BasisFunction(powers) for powers in exponents(count, degree)]


def exponents_of(sample: Sample, degree: int) -> list[tuple[int, ...]]:
    """The exponents of the states and inputs, up to a degree, that the inputs' values can show."""
    n, most = len(sample.scales.states), np.minimum(sample.levels - 1, HIGHEST_INPUT_POWER)
    every = exponents(len(sample.scales.variables), degree)
    return [p for p in every if (p[n:] <= most).all() and sum(p[n:]) <= HIGHEST_INPUT_POWER]


def monomials_of(sample: Sample) -> tuple[BasisFunction, ...]:
    """The monomials with which a search begins."""
    degree = highest_degree(len(sample.scales.variables))
    return tuple(map(BasisFunction, exponents_of(sample, degree)))


def about_equilibrium(field: VectorField, sample: Sample) -> Iterator[VectorField]:
    """Yield the same field with its monomials expanded about the equilibrium in some states."""
    rest = equilibrium(field, sample)
    if rest is None or all(term.function.degree <= 1 for term in field.terms):
        return
    away = np.flatnonzero(
        abs(rest - (field.structure.origin or 0)) > _OFF_CENTRE * sample.widths
    ).tolist()
    for count in range(1, len(away) + 1) if len(away) <= _FEW_STATES else [len(away)]:
        for states in combinations(away, count):
            yield _expanded(field, {i: float(rest[i]) for i in states})


def about_zero(field: VectorField, sample: Sample) -> Iterator[VectorField]:
    """Yield the same polynomial field about 0, if its origin is elsewhere and not too far."""
    origin = np.array(field.structure.origin)
    is_polynomial = all(term.function.is_monomial for term in field.terms)
    if origin.any() and is_polynomial and (abs(origin) < _TOO_FAR * sample.widths).all():
        weights = _shifted(field, dict.fromkeys(np.flatnonzero(origin).tolist(), 0.0)).items()
        values = {Regressor(row, BasisFunction(powers)): (w,) for (row, powers), w in weights}
        yield VectorField.of(replace(field.structure, origin=()), dict(values))


def _shifted(
    field: VectorField, centre: dict[int, float]
) -> dict[tuple[int, tuple[int, ...]], float]:
    """The weights of a field's monomials, by row and powers, about a new centre in some states."""
    origin = dict(enumerate(field.structure.origin))
    weights: dict[tuple[int, tuple[int, ...]], float] = defaultdict(float)
    for term in (term for term in field.terms if term.function.is_monomial):
        n = term.function.powers
        for k in product(*(range(p + 1) if i in centre else [p] for i, p in enumerate(n))):
            moves = ((i, c - origin.get(i, 0)) for i, c in centre.items())
            binomials = (comb(n[i], k[i]) * c ** (n[i] - k[i]) for i, c in moves)
            weights[term.row, k] += field.values[term][0] * prod(binomials)
    return weights


def _expanded(field: VectorField, centre: dict[int, float]) -> VectorField:
    """The same field in powers of x − c, for the states in `centre`, with each c a parameter."""
    x = symbols(field.structure.states)
    values = {term: own for term, own in field.values.items() if not term.function.is_monomial}
    for (row, powers), weight in _shifted(field, centre).items():
        factor = sp.Mul(*((x[i] - inner_constant(i)) ** powers[i] for i in centre))
        plain = tuple(0 if i in centre else power for i, power in enumerate(powers))
        extra_complexity = degree_complexity(sum(powers)) - degree_complexity(sum(plain))
        function = BasisFunction(plain, factor, extra_complexity, shared=factor != 1)
        if any(powers) or any(term.row == row for term in values):
            constants = (centre[int(c.name[1:])] for c in function.constants)
            values[Regressor(row, function)] = (weight, *constants)
    return field.with_terms(values)
