"""Equilibria whose linear part decides nothing, but whose leading terms may.

Let state i approach the centre like r^powers[i]. V can only fall like r^order if every lower term
of its Lie derivative is exactly zero. Those are linear equations in V's weights, solved here in
rationals, so that rounding the fit cannot undo them.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from math import gcd

import cvxpy as cp
import numpy as np
from flint import fmpq_mat

from verigen.base.budget import Budget
from verigen.checker.functions import Algebra, Polynomial
from verigen.lyapunov import sampling
from verigen.lyapunov.basis import Approach, Basis
from verigen.lyapunov.problem import Problem
from verigen.lyapunov.solvers import CLARABEL, HIGHS, solve
from verigen.symbolic import exponents

_ORDERS = (2, 4, 6, 8, 10)


def approaches(problem: Problem, degree: int, budget: Budget) -> Iterator[Approach]:
    """Yield the ways in which a V of this degree can fall near the centre, the simplest first."""
    count = len(problem.box)
    choices = [p for p in product(range(1, 4 if count < 4 else 2), repeat=count) if gcd(*p) == 1]
    for order, powers in product(_ORDERS, sorted(choices, key=sum)):
        budget.enforce()
        approach = Approach(powers, order)
        if all(order % (2 * power) == 0 for power in powers) and _can_fall(
            problem, approach, degree
        ):
            yield approach


def flat_basis(problem: Problem, approach: Approach, degree: int) -> Basis | None:
    """Return the polynomials whose Lie derivative has no term below the approach's order."""
    monomials = tuple(exponents(len(problem.box), degree, lowest=2))
    derivatives = _lie_derivatives(problem, monomials)
    low = sorted(
        {m for lie in derivatives for m in lie if np.dot(m, approach.powers) < approach.order}
    )
    if not low:
        return Basis(problem, monomials)
    reduced, rank = fmpq_mat([[lie.get(m, 0) for lie in derivatives] for m in low]).rref()
    rows = [[Fraction(int(x.p), int(x.q)) for x in row] for row in reduced.tolist()[:rank]]
    pivots = {next(k for k, x in enumerate(row) if x): row for row in rows}
    places = range(len(monomials))
    mix = tuple(
        tuple(-pivots[k][free] if k in pivots else Fraction(k == free) for k in places)
        for free in places
        if free not in pivots
    )
    return Basis(problem, monomials, mix) if mix else None


def _lie_derivatives(
    problem: Problem, monomials: tuple[tuple[int, ...], ...]
) -> list[dict[tuple[int, ...], object]]:
    algebra = Algebra(len(problem.box))
    x = [algebra.constant(c) + z for c, z in zip(problem.exact_centre, algebra.variables)]
    field = [
        algebra.convert(rate, dict(zip(problem.system.states, x))) for rate in problem.system.rates
    ]
    found = []
    for monomial in monomials:
        term = algebra.ring.term(1, monomial)
        lie = algebra.dot((term.derivative(axis) for axis in range(len(x))), field)
        assert isinstance(lie, Polynomial)
        found.append({tuple(map(int, power)): value for power, value in lie.terms()})
    return found


def _can_fall(problem: Problem, approach: Approach, degree: int) -> bool:
    """Whether some V is positive and falls on two small shells around the centre."""
    if (basis := flat_basis(problem, approach, degree)) is None:
        return False
    count = len(problem.box)
    rays = np.vstack([sampling.directions(count, 64 * count), np.eye(count), -np.eye(count)])
    z = np.vstack([rays * radius ** np.array(approach.powers) for radius in (0.02, 0.005)])
    points = problem.centre + z * problem.scale
    gauge = approach.gauge(z)[:, None]
    lie, values = basis.lifted(points, problem.system(points)) / gauge, basis(points)
    if not abs(lie).max() > 0:
        return False
    theta, slack = cp.Variable(len(basis), bounds=[-1, 1]), cp.Variable()
    positive = values / abs(values).max(axis=1, keepdims=True).clip(min=1e-300)
    constraints = [lie / abs(lie).max() @ theta <= -slack, positive @ theta >= 0]
    program = cp.Problem(cp.Maximize(slack), constraints)
    return solve(program, (HIGHS, CLARABEL)) and float(slack.value) > 1e-5
