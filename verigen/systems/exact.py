"""A field near a rational point, in exact arithmetic."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, ctx, fmpq, fmpq_mat, fmpq_poly
from numpy.typing import NDArray

from verigen.base.errors import LimitError
from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.functions import Algebra, Polynomial, rational
from verigen.checker.arithmetic.matrices import matrix_of
from verigen.checker.arithmetic.ranges import fraction
from verigen.checker.arithmetic.recasting import ROOM, Expansion, Recasting
from verigen.checker.claims import Matrix, NotShown, Vector
from verigen.expressions import Node
from verigen.systems.system import System

_ROOT_BITS = 256  # a real part that is not 0 to so many bits is told from it


def polynomial_values(
    states: Sequence[str], nodes: Sequence[Node], point: Vector
) -> list[Fraction] | None:
    """Return exact values at a point, or None unless every expression is a polynomial."""
    algebra = Algebra(1)
    x = {s: algebra.constant(value) + algebra.variables[0] for s, value in zip(states, point)}
    functions = [algebra.convert(node, x) for node in nodes]
    values = [function[(0,)] for function in functions if isinstance(function, Polynomial)]
    return list(map(fraction, values)) if len(values) == len(nodes) else None


def polynomial_degree(states: Sequence[str], nodes: Sequence[Node]) -> int | None:
    """Return the highest degree of some expressions, or None unless each is a polynomial."""
    algebra = Algebra(len(states))
    functions = [algebra.convert(node, dict(zip(states, algebra.variables))) for node in nodes]
    degrees = [int(each.total_degree()) for each in functions if isinstance(each, Polynomial)]
    return max(degrees) if len(degrees) == len(nodes) else None


def is_at_rest(system: System, point: Vector) -> bool:
    """Whether the field is seen to be exactly zero at a point, for any free parameters."""
    recasting = Recasting(len(system.parameters))
    values = *map(recasting.constant, point), *recasting.variables
    names = dict(zip((*system.states, *system.parameters), values))
    with suppress(NotShown, Undefined):
        return all(recasting.is_zero(recasting.convert(rate, names)) for rate in system.rates)
    return False


def taylor_field(system: System, centre: Vector, degree: int) -> list[Polynomial] | None:
    """Return the rates as polynomials in x − centre, up to a degree.

    There are none if a coefficient is irrational, or if a kink matters at that degree.
    """
    count = len(centre)
    expansion = Expansion(count + 1, ROOM, count, degree + 1)
    *z, r = expansion.variables
    names = {s: rational(c) + r * each for s, c, each in zip(system.states, centre, z)}
    try:
        rates = [expansion.convert(rate, names) for rate in system.rates]
    except (NotShown, Undefined, LimitError):
        return None
    kept = [[term for term in rate.terms() if term[0][count] <= degree] for rate in rates]
    if any(any(powers[count + 1 :]) for terms in kept for powers, _ in terms):
        return None
    ring = Algebra(count).ring
    return [ring.from_dict({powers[:count]: weight for powers, weight in terms}) for terms in kept]


def linear_part(field: Sequence[Polynomial]) -> Matrix:
    """Return the Jacobian at 0 of a field of polynomials."""
    units = [tuple(int(i == j) for i in range(len(field))) for j in range(len(field))]
    return tuple(tuple(fraction(rate[unit]) for unit in units) for rate in field)


def roots(polynomial: fmpq_poly) -> list[acb]:
    """Return a ball around each root, as often as that is repeated."""
    found: list[Any] = polynomial.numer().complex_roots()
    return [root for root, times in found for _ in range(times)]


def exact_eigenvalues(matrix: Matrix) -> NDArray[np.complex128]:
    """Return the eigenvalues correctly rounded, so that repeated or imaginary ones stay so."""
    with ctx.workprec(_ROOT_BITS):
        parts = [(z.real, z.imag) for z in roots(matrix_of(matrix).charpoly())]
        return np.array([complex(*(0 if x.contains(0) else float(x) for x in z)) for z in parts])


def lyapunov_solution(matrix: Matrix) -> Matrix | None:
    """Return the P with AᵀP + PA = −I, if there is just one."""
    count = len(matrix)
    pairs = [(i, j) for i in range(count) for j in range(i, count)]
    place = {pair: k for k, (i, j) in enumerate(pairs) for pair in ((i, j), (j, i))}
    equations = fmpq_mat(len(pairs), len(pairs))
    for row, (i, j) in enumerate(pairs):
        for k in range(count):
            equations[row, place[k, j]] += rational(matrix[k][i])
            equations[row, place[i, k]] += rational(matrix[k][j])
    try:
        solved = equations.solve(fmpq_mat([[fmpq(-(i == j))] for i, j in pairs]))
    except ZeroDivisionError:
        return None
    return tuple(
        tuple(fraction(solved[place[i, j], 0]) for j in range(count)) for i in range(count)
    )


def null_space(equations: Sequence[Sequence[fmpq | int]]) -> Matrix:
    """Return a basis of the solutions, a row for each. Each row is 1 at a free unknown."""
    reduced, rank = fmpq_mat([list(row) for row in equations]).rref()
    rows = [list(map(fraction, row)) for row in reduced.tolist()[:rank]]
    pivots = {next(k for k, x in enumerate(row) if x): row for row in rows}
    places = range(reduced.ncols())
    return tuple(
        tuple(-pivots[k][free] if k in pivots else Fraction(k == free) for k in places)
        for free in places
        if free not in pivots
    )
