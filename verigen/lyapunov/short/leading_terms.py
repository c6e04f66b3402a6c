"""A polynomial F that falls near a non-hyperbolic equilibrium, found from the leading terms.

F need not be positive. If it is, the equilibrium attracts; and if not, it is unstable.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import gcd, lcm

import numpy as np

from verigen.base.budget import Budget
from verigen.checker.arithmetic.functions import Algebra, Polynomial, rational
from verigen.checker.arithmetic.ranges import fraction
from verigen.checker.claims import Vector
from verigen.expressions import Node, substituted
from verigen.lyapunov.fits.non_hyperbolic import power_choices
from verigen.numerics import Array, sampling
from verigen.numerics.deferred import cvxpy as cp
from verigen.numerics.monomials import Exponent, polynomial
from verigen.numerics.optimisation.solvers import CLARABEL, HIGHS, solve
from verigen.systems import System
from verigen.systems.centre_manifold import Coordinates, flattening, lie_derivative
from verigen.systems.exact import null_space, taylor_field

_ORDERS = 2, 4, 6, 8, 10, 12  # of F's fall; even, since it must have one sign
_CURVE_DEGREE = 4
_MOST_STATES, _MOST_WEIGHTS = 4, 250
_SIZES = 1, 2, 3, 4, 6, 10, 30, 100, 10**3, 10**5  # of F's largest free weight, once rounded
_KEPT_FALL = 0.3  # of the least fall, after rounding
_UNUSED = 1e-9  # of the largest weight


@dataclass(frozen=True)
class Falling:
    """F, and the `coordinates` in which its fall is definite if each vᵢ shrinks as r^powers[i]."""

    function: Node
    coordinates: Coordinates
    powers: tuple[int, ...]


def falling_function(system: System, centre: Vector, budget: Budget) -> Falling | None:
    """Return an F whose fall has the lowest order, if the Taylor coefficients are rational."""
    for order in _ORDERS if len(centre) <= _MOST_STATES else ():
        field = taylor_field(system, centre, order)
        if field is None or (coordinates := flattening(field, order // 2)) is None:
            return None
        rates, decaying = coordinates.field(field, order), len(centre) - coordinates.neutral
        for own in power_choices(coordinates.neutral):
            budget.enforce()
            powers = *own, *[order // 2] * decaying
            if any(order % (2 * power) for power in own):
                continue
            if weights := _weights(rates, powers, order, budget):
                function = _written(system.states, centre, coordinates, weights)
                return Falling(function, coordinates, powers)
    return None


def flattened_distance(system: System, centre: Vector) -> Iterator[Node]:
    """Yield the squared distance in coordinates that flatten the centre manifold, if any do.

    It does not rise if that manifold is a curve of equilibria, of a low degree.
    """
    field = taylor_field(system, centre, _CURVE_DEGREE) if len(centre) <= _MOST_STATES else None
    if field and (coordinates := flattening(field, _CURVE_DEGREE)):
        squares = (tuple(2 * (i == j) for j in range(len(centre))) for i in range(len(centre)))
        yield _written(system.states, centre, coordinates, dict.fromkeys(squares, Fraction(1)))


def _weights(
    rates: Sequence[Polynomial], powers: Exponent, order: int, budget: Budget
) -> dict[Exponent, Fraction] | None:
    """Make F' free of terms below the order, and negative at it, with the fewest weights."""
    ring, count = Algebra(len(powers)).ring, len(powers)
    listed = product(*(range(order // power + 1) for power in powers))
    monomials = sorted((m for m in listed if 0 < np.dot(m, powers) <= order), key=sum)
    if len(monomials) > _MOST_WEIGHTS:
        return None
    changes = [dict(lie_derivative(ring.term(1, m), rates).terms()) for m in monomials]
    orders = {term: np.dot(list(map(int, term)), powers) for each in changes for term in each}
    low = [[each.get(t, 0) for each in changes] for t in orders if orders[t] < order]
    leading = {t: [float(each.get(t, 0)) for each in changes] for t in orders if orders[t] == order}
    if not all(any(t[k] == sum(t) for t in leading) for k in range(count)):
        return None  # it would vanish along an axis
    rays = np.vstack([sampling.directions(count, 128 * count), np.eye(count), -np.eye(count)])
    rays = np.sign(rays) * abs(rays) ** np.array(powers)
    rises = np.prod(rays[:, None] ** np.array(list(leading), int), axis=2) @ [*leading.values()]
    theta = cp.Variable(len(monomials))
    constraints = [rises / abs(rises).max() @ theta <= -1]
    constraints += [np.array(low, float) @ theta == 0] if low else []
    cost = cp.norm1(cp.multiply([sum(m) for m in monomials], theta))
    if not solve(cp.Problem(cp.Minimize(cost), constraints), (HIGHS, CLARABEL), budget):
        return None
    used = np.flatnonzero(abs(theta.value) > _UNUSED * abs(theta.value).max())
    basis = null_space([[row[k] for k in used] for row in low] or [[0] * len(used)])
    for weights in _rounded(basis, theta.value[used]):
        falls = -rises[:, used] @ np.array(weights, float)
        wanted = -rises @ theta.value
        if falls.min() > 0 and falls.min() / falls.max() > _KEPT_FALL * wanted.min() / wanted.max():
            return dict(zip((monomials[k] for k in used), weights))
    return None


def _rounded(basis: Sequence[Vector], theta: Array) -> Iterator[list[Fraction]]:
    """Yield combinations of the basis near a multiple of θ, in whole numbers, the least first."""
    free = np.linalg.lstsq(np.array(basis, float).T, theta)[0] if basis else np.zeros(0)
    for size in _SIZES if free.any() else ():
        whole = [round(x * size / abs(free).max()) for x in free]
        weights = [sum((a * b for a, b in zip(whole, each)), Fraction(0)) for each in zip(*basis)]
        scale = Fraction(
            lcm(*(w.denominator for w in weights)), gcd(*(w.numerator for w in weights))
        )
        yield [scale * weight for weight in weights]


def _written(
    states: Sequence[str], centre: Vector, change: Coordinates, weights: dict[Exponent, Fraction]
) -> Node:
    """Write F in the new coordinates, with each as a bracket of the states."""

    def in_states(value: Polynomial) -> Node:
        terms = sorted(value.terms(), key=lambda term: (sum(term[0]), term[1] < rational(0)))
        own = {tuple(map(int, m)): fraction(weight) for m, weight in terms}
        return polynomial(states, centre, own, plainly=True)

    in_new = polynomial(states, (Fraction(0),) * len(centre), weights, plainly=True)
    return substituted(in_new, dict(zip(states, map(in_states, change.new))))
