"""The generator of fitted equations: L₀ + Σ φ(u)·Lᵩ, with one φ for each way that inputs enter."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import comb

import numpy as np
import sympy as sp

from verigen.expressions import to_text
from verigen.identification.libraries.polynomials import MOST_MONOMIALS
from verigen.identification.models.model import Equations
from verigen.koopman import Dictionary, Generator, exact_generator
from verigen.numerics import Array
from verigen.numerics.sampling import thinned
from verigen.numerics.symbolic import from_sympy, symbols
from verigen.systems import System

_POINTS = 2000  # over which a generator is projected; bounds the work

Weights = dict[sp.Expr, float]  # of functions of the states, in one rate


def dictionary_of(equations: Equations, points: Array, least: int) -> Dictionary:
    """Monomials of the model's degree or of the `least`, and its other functions of the states."""
    states = equations.system.states
    fields = _fields(equations, points, ()).values()
    functions, x = [f for field in fields for rate in field for f in rate], symbols(states)
    degree = max([least, *(sp.total_degree(f, *x) for f in functions if f.is_polynomial())])
    while degree > 1 and comb(len(x) + degree, degree) > MOST_MONOMIALS:
        degree -= 1
    return Dictionary.monomials(states, int(degree)).extended(functions)


def generator_of(equations: Equations, dictionary: Dictionary, points: Array) -> Generator:
    """The generator, projected over `points` (m, variables) where the dictionary is not closed."""
    system, places = equations.system, {f: i for i, f in enumerate(dictionary.functions)}
    fields, generators = _fields(equations, points, dictionary.functions), {}
    points = thinned(points, _POINTS)
    x = points[np.isfinite(system(points)).all(axis=1), : len(system.states)]
    x = x[np.isfinite(dictionary.gradient(x)).all(axis=(1, 2))]
    for gain, field in fields.items():
        rates = (sp.Add(*(weight * f for f, weight in rate.items())) for rate in field)
        own = System.from_sympy(rates, system.states) if system.inputs else system
        generator = exact_generator(own, dictionary, points=x)
        matrix = generator.matrix.copy()
        for column, rate in zip(dictionary.coordinates, field):
            if rate.keys() <= places.keys():
                matrix[:, column] = [rate.get(function, 0.0) for function in places]
        generators[to_text(from_sympy(gain))] = replace(generator, matrix=matrix)
    drift = generators.pop("1")
    return replace(drift, inputs={gain: each.matrix for gain, each in generators.items()})


def _fields(
    equations: Equations, points: Array, whole: tuple[sp.Expr, ...]
) -> Mapping[sp.Expr, list[Weights]]:
    """Each function of the inputs, and 1, with the field that it multiplies.

    Polynomials are expanded, except those that are kept `whole`.
    """
    system = equations.system
    n = len(system.states)
    ends = zip(points[:, n:].min(axis=0).tolist(), points[:, n:].max(axis=0).tolist())
    ranges = dict(zip(symbols(system.inputs), ends))
    fields: dict[sp.Expr, list[Weights]] = {sp.S.One: [defaultdict(float) for _ in range(n)]}
    for row, terms in enumerate(equations.terms.values()):
        for term in terms:
            is_kept = term.term in whole or not term.term.is_polynomial()
            parts = {term.term: 1} if is_kept else sp.expand(term.term).as_coefficients_dict()
            for part, weight in parts.items():
                for gain, function in _separated(part, ranges):
                    field = fields.setdefault(gain, [defaultdict(float) for _ in range(n)])
                    field[row][function] += term.value * float(weight)
    return fields


def _separated(
    term: sp.Expr, ranges: Mapping[sp.Symbol, tuple[float, float]]
) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """The term as products of a function of the inputs and a function of the states.

    One such as sin(x + u) is taken as linear in each input, through the ends of its range.
    """
    function, gain = term.as_independent(*ranges, as_Add=False) if ranges else (term, sp.S.One)
    if gain.free_symbols <= ranges.keys():
        yield gain, function
        return
    lows = {u: sp.Float(low) for u, (low, _) in ranges.items()}
    yield sp.S.One, term.xreplace(lows)
    for u, (low, high) in ranges.items():
        if term.has(u) and low < high:
            rise = term.xreplace(lows | {u: sp.Float(high)}) - term.xreplace(lows)
            yield (u - low) / (high - low), rise
