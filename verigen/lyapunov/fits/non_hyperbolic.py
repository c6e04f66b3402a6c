"""Non-hyperbolic equilibria: the linear part decides nothing, but the leading terms may.

Let state i approach the centre like r^powers[i]. V can only fall like r^order if every lower term
of its Lie derivative is exactly zero. Those are linear equations in V's weights, solved here in
rationals, so that rounding the fit cannot undo them.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from math import gcd

import numpy as np
from flint import fmpq

from verigen.base.budget import Budget
from verigen.checker.arithmetic.functions import Algebra, Polynomial
from verigen.koopman.lifting import field_of
from verigen.lyapunov.basis import PolynomialBasis, Scaling
from verigen.lyapunov.problem import Problem
from verigen.numerics import Array, sampling
from verigen.numerics.deferred import cvxpy as cp
from verigen.numerics.monomials import Exponent, exponents
from verigen.numerics.optimisation.solvers import CLARABEL, HIGHS, solve
from verigen.systems.exact import null_space

Terms = dict[tuple[int, ...], fmpq]

_ORDERS = (4, 6, 8, 10)  # of V's fall; even, since it must have one sign
_LEAST_FALL = 1e-6  # of the largest leading term; less is within the solver's tolerance


def power_choices(count: int) -> list[tuple[int, ...]]:
    """List the scalings' powers for so many states, the simplest first; above three, only ones."""
    powers = product(range(1, 4 if count <= 3 else 2), repeat=count)
    return sorted((choice for choice in powers if gcd(*choice) == 1), key=sum)


def scalings(problem: Problem, degree: int, budget: Budget) -> Iterator[Scaling]:
    """Yield the scalings under which a V of this degree can fall near the centre."""
    for order, powers in product(_ORDERS, power_choices(len(problem.box))):
        budget.enforce()
        scaling = Scaling(powers, order)
        if all(order % (2 * power) == 0 for power in powers):
            basis = vanishing_basis(problem, scaling, degree)
            if basis is not None and _can_fall(basis, scaling, budget):
                yield scaling


def vanishing_basis(problem: Problem, scaling: Scaling, degree: int) -> PolynomialBasis | None:
    """Return the polynomials whose Lie derivative has no term below the scaling's order."""
    monomials = tuple(exponents(len(problem.box), degree, lowest=2))
    derivatives = _lie_derivatives(problem, monomials)
    orders = {term: np.dot(term, scaling.powers) for lie in derivatives for term in lie}
    low = [[lie.get(t, 0) for lie in derivatives] for t in orders if orders[t] < scaling.order]
    mix = null_space(low or [[0] * len(monomials)])
    leading = [term for term in orders if orders[term] == scaling.order]
    if not mix or not leading:
        return None
    basis, z = PolynomialBasis(problem, monomials, mix), _rays(problem)
    terms = np.prod((z * problem.scale)[:, None] ** np.array(leading), axis=2)
    weights = np.array([[float(lie.get(term, 0)) for lie in derivatives] for term in leading])
    limit = terms @ weights @ np.array(mix, float).T / basis.sizes / scaling.norm(z)[:, None]
    return replace(basis, limit=limit)


def _lie_derivatives(problem: Problem, monomials: tuple[Exponent, ...]) -> list[Terms]:
    algebra = Algebra(len(problem.box))
    x = [algebra.constant(c) + z for c, z in zip(problem.exact_centre, algebra.variables)]
    rates = field_of(problem.generator, problem.exact_centre).rates  # exactly as L holds them
    states = dict(zip(problem.states, x))
    field = [algebra.convert(rate, states) for rate in rates]
    found = []
    for monomial in monomials:
        term = algebra.ring.term(1, monomial)
        lie = algebra.dot((term.derivative(axis) for axis in range(len(x))), field)
        assert isinstance(lie, Polynomial)
        found.append({tuple(map(int, power)): value for power, value in lie.terms()})
    return found


def _rays(problem: Problem) -> Array:
    count = len(problem.box)
    return np.vstack([sampling.directions(count, 64 * count), np.eye(count), -np.eye(count)])


def _can_fall(basis: PolynomialBasis, scaling: Scaling, budget: Budget) -> bool:
    """Whether some V is positive near the centre, and its fall has a negative leading part."""
    problem, limit = basis.problem, basis.limit
    if limit is None or not limit.any():
        return False
    z = _rays(problem) * 0.02 ** np.array(scaling.powers)
    values = basis(problem.centre + z * problem.scale)
    positive = values / abs(values).max(axis=1, keepdims=True).clip(min=1e-300)
    theta, slack = cp.Variable(len(basis), bounds=[-1, 1]), cp.Variable()
    constraints = [limit / abs(limit).max() @ theta <= -slack, positive @ theta >= 0]
    program = cp.Problem(cp.Maximize(slack), constraints)
    return solve(program, (HIGHS, CLARABEL), budget) and float(slack.value) > _LEAST_FALL
