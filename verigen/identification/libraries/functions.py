"""Trigonometric, rational, exponential and power functions of one or two states.

The grids of starting values span the shapes that a function can take over the recorded range.
A finer grid misses fewer local minima, and costs more.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, permutations, product
from math import prod

import numpy as np
import sympy as sp

from verigen.identification.estimation.sample import Sample
from verigen.identification.libraries.library import FUNCTION, Candidate, Range, grid
from verigen.identification.structure import Regressor, VectorField, inner_constant
from verigen.numerics import Array

_A, _B, _C = map(inner_constant, range(3))

_PRODUCT = 1.1  # the complexity of two functions multiplied, in place of `FUNCTION`
_COMPOUND = 0.1  # added for a second factor or angle, so that the simpler function wins a tie
_NARROW, _COINCIDENCE = 0.4, 1.2  # radians over which a sine fits by chance, and what that adds
_ANGLE_WIDTHS, _ANGLE_SIZE = (0.02, 200), 1000  # outside these, a state is hardly in radians
_MOST_EXPONENT = 40  # of e, at a starting value: more leaves a column nonzero at one point only
_NEAR_INTEGER, _NEAR_PHASE = 0.2, 0.05  # of an exponent, and of π: near enough to try a refit


def is_angle(r: Range) -> bool:
    """Whether the state could be an angle in radians, over a range that would show it."""
    return _ANGLE_WIDTHS[0] < r.width < _ANGLE_WIDTHS[1] and r.size < _ANGLE_SIZE


def angular(r: Range) -> float:
    """The complexity that a trigonometric function of the state adds to a term."""
    return FUNCTION + _COINCIDENCE * (r.width < _NARROW)


def elementary(ranges: Sequence[Range]) -> Iterator[Candidate]:
    """Functions of one state with no constant to fit."""
    for r in ranges:
        for f in _factors(r):
            extra = angular(r) + _COMPOUND * (len(f.args) - 1)
            yield Candidate(f, degree=2) if f == 1 / r.x else Candidate(f, grid(), 1, extra)
        if r.low > 0:
            yield from map(Candidate, (sp.log(r.x), sp.sqrt(r.x), r.x**-2))
        elif r.high > 0 > r.low:
            yield Candidate(sp.Abs(r.x))


def parametric(ranges: Sequence[Range]) -> Iterator[Candidate]:
    """Functions of one state with constants to fit."""
    for r in ranges:
        x, width, size = r.x, r.width, r.size
        rates, waves = _signed(0.5, 1.5, 4, 10) / width, np.geomspace(1, 30, 14) / width
        below, above = r.across(-0.01, -0.04, -0.15, -0.5, -2, -8), r.across(1.03, 1.3, 3)
        middles, breadths = r.across(-0.2, 0.15, 0.5, 0.85, 1.2), width * np.r_[0.1, 0.4, 1.5]
        yield Candidate(sp.exp(_A * x), grid(rates[abs(rates) * size < _MOST_EXPONENT]))
        yield Candidate(1 / (x + _A), grid(-np.r_[below, above]), 2)
        yield Candidate(1 / (x**2 + _A), grid((size * np.geomspace(0.02, 3, 8)) ** 2), 2)
        yield Candidate(1 / ((x - _A) ** 2 + _B), grid(middles, breadths**2))
        yield Candidate(1 / (1 + sp.exp(_A * (x - _B))), grid(_signed(2, 5, 12) / width, middles))
        yield Candidate(sp.tanh(_A * x), grid(np.geomspace(0.7, 60, 6) / size))
        yield Candidate(sp.log(x + _A), grid(-below))
        yield Candidate(sp.sin(_A * x), grid(waves))
        yield Candidate(sp.cos(_A * x), grid(waves), 0)
        yield Candidate(sp.sin(_A * (x - _B)), grid(waves[:10], r.across(0.3, 0.5, 0.7)), 0)
        if is_angle(r):
            yield Candidate(sp.sin(x - _A), grid(np.arange(4) * np.pi / 4), 0, angular(r))
        if r.low > 0:
            powers = np.r_[-1.5, -0.5, 0.3, 0.7, 1.4, 2.5]
            hill = grid(np.geomspace(max(r.low, size / 50) / 1.5, 1.5 * size, 6), [1.5, 3, 6])
            yield Candidate(x**_A, grid(powers))
            yield Candidate((_A - x) ** _B, grid(above, powers[2:]))
            yield Candidate(x**_B / (x**_B + _A**_B), hill)
            yield Candidate(1 / (x**_B + _A**_B), hill, 1, FUNCTION + _COMPOUND / 2)


def angle_couplings(ranges: Sequence[Range]) -> Iterator[Candidate]:
    for a, b in combinations(filter(is_angle, ranges), 2):
        for factor in sp.sin(a.x - b.x), sp.cos(a.x - b.x), sp.sin(a.x + b.x):
            yield Candidate(factor, grid(), 0, FUNCTION + _COMPOUND)


def products(ranges: Sequence[Range]) -> Iterator[Candidate]:
    for a, b in combinations(ranges, 2):
        for first, second in product(_factors(a), _factors(b)):
            yield Candidate(first * second, grid(), 0, _PRODUCT)


def joint_saturations(ranges: Sequence[Range]) -> Iterator[Candidate]:
    """Logistic and reciprocal functions of a weighted sum of two states."""
    for a, b in combinations(ranges, 2):
        guesses = grid(_signed(0.7, 3) / a.width, _signed(0.7, 3) / b.width, [-1.5, 0, 1.5])
        guesses[:, 2] -= guesses[:, :2] @ np.r_[a.across(0.5), b.across(0.5)]
        yield Candidate(1 / (1 + sp.exp(_A * a.x + _B * b.x + _C)), guesses, 0)
    for a, b in permutations(ranges, 2):
        if min(a.low, b.low) > 0 and a.x.name < b.x.name:
            ratios = a.size / b.size * np.geomspace(0.1, 10, 5)
            yield Candidate(1 / (a.x + _A * b.x), grid(ratios), 2)


def integer_exponents(field: VectorField, sample: Sample) -> Iterator[VectorField]:
    """Yield the field with each fitted exponent in turn, and then all, set to a near integer."""
    values, changes = field.values, {}
    for term, (weight, *constants) in values.items():
        fitted = {power.exp for power in term.function.factor.atoms(sp.Pow)}
        for k, (symbol, value) in enumerate(zip(term.function.constants, constants)):
            if symbol in fitted and round(value) and abs(value - round(value)) < _NEAR_INTEGER:
                fixed = _with_constant(term, symbol, round(value))
                if not fixed.function.factor.is_polynomial():
                    changes[term] = fixed, (weight, *constants[:k], *constants[k + 1 :])
    for chosen in [[term] for term in changes] + [list(changes)] * (len(changes) > 1):
        yield field.with_terms(dict(changes[t] if t in chosen else (t, values[t]) for t in values))


def zero_phases(field: VectorField, sample: Sample) -> Iterator[VectorField]:
    """Yield the field with sin(a(x − b)) as ±sin(ax), where ab is near a multiple of π."""
    for term, (weight, *constants) in field.values.items():
        if term.function.factor.func is sp.sin and term.function.constants == (_A, _B):
            turns, plain = prod(constants) / np.pi, _with_constant(term, _B, 0)
            if abs(turns - round(turns)) < _NEAR_PHASE and plain not in field.values:
                others = {t: own for t, own in field.values.items() if t != term}
                signed = weight * (-1) ** round(turns)
                yield field.with_terms(others | {plain: (signed, constants[0])})


def _with_constant(term: Regressor, symbol: sp.Symbol, value: int) -> Regressor:
    factor = term.function.factor.xreplace({symbol: sp.Integer(value)})
    return Regressor(term.row, replace(term.function, factor=factor))


def _factors(r: Range) -> Iterator[sp.Expr]:
    """The trigonometric functions and the reciprocal, where the range holds no pole of theirs."""
    if is_angle(r):
        sin, cos = sp.sin(r.x), sp.cos(r.x)
        yield from (sin, cos, sin**2, sin * cos)
        if r.low // np.pi == r.high // np.pi:
            yield cos / sin
        if (r.low / np.pi + 0.5) // 1 == (r.high / np.pi + 0.5) // 1:
            yield sin / cos
    if r.low > 0 or r.high < 0:
        yield 1 / r.x


def _signed(*values: float) -> Array:
    return np.r_[values, np.negative(values)]
