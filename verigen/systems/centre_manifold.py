"""Coordinates in which an equilibrium's centre manifold is flat, up to some degree.

They are (u, η). The linear part decides nothing along u, and η is the distance from the manifold,
which decays exponentially. So the lowest terms of u' on η = 0 decide stability.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq, fmpq_mat, fmpq_poly

from verigen.checker.arithmetic.functions import Algebra, Polynomial
from verigen.checker.arithmetic.matrices import matrix_of
from verigen.numerics.monomials import exponents
from verigen.systems.exact import linear_part, null_space, roots


@dataclass(frozen=True)
class Coordinates:
    """New variables v, with z = `old`(v) and v = `new`(z). The first `neutral` of them are u."""

    old: tuple[Polynomial, ...]
    new: tuple[Polynomial, ...]
    neutral: int

    def field(self, rates: Sequence[Polynomial], degree: int) -> list[Polynomial]:
        """Return z' = rates as v', up to a degree."""
        in_old = (truncated(lie_derivative(v, rates), degree) for v in self.new)
        return [truncated(rate.compose(*self.old), degree) for rate in in_old]


def flattening(field: Sequence[Polynomial], degree: int) -> Coordinates | None:
    """Return the coordinates for z' = field, or None if the linear part has no rational split."""
    if (split := _split(field)) is None:
        return None
    variables, neutral = Algebra(len(field)).variables, split.neutral
    rates, u = split.field(field, max(degree, 1)), variables[:neutral]
    heights = [0 * variables[0]] * (len(field) - neutral)
    for power in range(2, degree + 1) if heights else ():
        heights = [a + b for a, b in zip(heights, _correction(rates, heights, power))]
    raised = *u, *(w + h for w, h in zip(variables[neutral:], heights))
    lowered = *u, *(w - h for w, h in zip(variables[neutral:], heights))
    old, new = (z.compose(*raised) for z in split.old), (v.compose(*split.new) for v in lowered)
    return Coordinates(tuple(old), tuple(new), neutral)


def lie_derivative(function: Polynomial, field: Sequence[Polynomial]) -> Polynomial:
    return sum((function.derivative(k) * rate for k, rate in enumerate(field)), 0 * function)


def truncated(polynomial: Polynomial, degree: int) -> Polynomial:
    return polynomial.context().from_dict({m: w for m, w in polynomial.terms() if sum(m) <= degree})


def _split(field: Sequence[Polynomial]) -> Coordinates | None:
    """Return linear coordinates along the centre subspace, and then along the stable one."""
    matrix, parts = matrix_of(linear_part(field)), [fmpq_poly([1]), fmpq_poly([1])]
    for factor, power in matrix.charpoly().factor()[1]:
        reals = [root.real for root in roots(factor)]
        decays = all(real < 0 for real in reals)
        if not decays and not all(real.contains(0) for real in reals):
            return None
        parts[decays] *= factor**power
    neutral, stable = (null_space(_value(part, matrix).tolist()) for part in parts)
    basis, z = matrix_of([*neutral, *stable]).transpose(), Algebra(len(field)).variables
    old, new = (
        tuple(sum((a * b for a, b in zip(row, z)), 0 * z[0]) for row in each.tolist())
        for each in (basis, basis.inv())
    )
    return Coordinates(old, new, len(neutral))


def _value(polynomial: fmpq_poly, matrix: fmpq_mat) -> fmpq_mat:
    terms = (matrix**power * weight for power, weight in enumerate(polynomial.coeffs()))
    return sum(terms, matrix * 0)


def _correction(
    rates: Sequence[Polynomial], heights: list[Polynomial], power: int
) -> list[Polynomial]:
    """Return the terms of one degree that make the manifold w = heights(u) invariant to it."""
    algebra, neutral = Algebra(len(rates)), len(rates) - len(heights)
    monomials = [(*m, *[0] * len(heights)) for m in exponents(neutral, power, power)]

    def defect(field: Sequence[Polynomial], h: Sequence[Polynomial]) -> list[fmpq]:
        on_it = [rate.compose(*algebra.variables[:neutral], *h) for rate in field]
        errors = (w - lie_derivative(each, on_it) for each, w in zip(h, on_it[neutral:]))
        return [error[m] for error in errors for m in monomials]

    linear, rows = [truncated(rate, 1) for rate in rates], range(len(heights))
    units = [[algebra.ring.term(k == j, m) for k in rows] for j in rows for m in monomials]
    slopes = fmpq_mat([defect(linear, unit) for unit in units]).transpose()
    weights = slopes.solve(fmpq_mat([[-x] for x in defect(rates, heights)])).entries()
    return [sum((w * unit[k] for w, unit in zip(weights, units)), 0 * heights[0]) for k in rows]
