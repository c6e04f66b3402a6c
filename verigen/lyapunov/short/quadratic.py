"""Short quadratic V: the squared distance, and solutions of Lyapunov's equation."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement
from math import gcd

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from verigen.base.budget import Budget
from verigen.checker.claims import Matrix, Vector
from verigen.expressions import Node
from verigen.numerics import Array
from verigen.numerics.deferred import cvxpy as cp
from verigen.numerics.monomials import polynomial
from verigen.numerics.optimisation.solvers import CLARABEL, SCS, solve
from verigen.systems.exact import lyapunov_solution

_SHORT = 100  # the largest numerator or denominator of a weight that is still short
_SIZES = 1, 2, 3, 4, 6, 10, 20, 50, 100, 10**3, 10**4, 10**6  # of the least square's weight
_SHARES = 0.1, 0.4, 0.75  # of the way from a rate that is asked for to that of the linear part
_MOST_ERROR = 0.3  # of what matters about a form, in its worst direction, that rounding may cost


def quadratic_form(states: Sequence[str], centre: Vector, form: Sequence[Vector]) -> Node:
    """Return (x − centre)ᵀ·form·(x − centre)."""
    axes = range(len(states))
    weights = {
        tuple((k == i) + (k == j) for k in axes): form[i][j] * (2 - (i == j))
        for i, j in combinations_with_replacement(axes, 2)
    }
    return polynomial(states, centre, weights, plainly=True)


def identity(count: int) -> Matrix:
    return tuple(tuple(Fraction(i == j) for j in range(count)) for i in range(count))


def lyapunov_forms(jacobian: Array, exact: Matrix | None = None) -> Iterator[Matrix]:
    """Yield the P with AᵀP + PA = −I if that is short, and else a rounded multiple of it."""
    solved = exact and lyapunov_solution(exact)
    if solved and all(max(abs(x.numerator), x.denominator) <= _SHORT for r in solved for x in r):
        yield solved
        return
    form = np.asarray(solve_continuous_lyapunov(jacobian.T, -np.eye(len(jacobian))), float)
    yield from filter(None, [rounded_form(form, jacobian)])


def decaying_forms(jacobians: Sequence[Array], rate: float, budget: Budget) -> Iterator[Array]:
    """Yield the best conditioned P for which zᵀPz decays faster than 2·rate under each Jacobian.

    The overshoot is the root of P's condition number. Later ones leave more for the other terms.
    """
    slowest = min(-np.linalg.eigvals(jacobian).real.max() for jacobian in jacobians)
    unit = np.eye(len(jacobians[0]))
    for share in _SHARES if slowest > rate else ():
        form, most = cp.Variable(unit.shape, symmetric=True), cp.Variable()
        shifted = (
            (each + (rate + share * (slowest - rate)) * unit) / slowest for each in jacobians
        )
        constraints = [form >> unit, form << most * unit]
        constraints += [each.T @ form + form @ each << 0 for each in shifted]
        if solve(cp.Problem(cp.Minimize(most), constraints), (CLARABEL, SCS), budget):
            yield np.array(form.value)


def rounded_form(form: Array, jacobian: Array, error: float = _MOST_ERROR) -> Matrix | None:
    """Return a multiple of P, for which V has small whole weights.

    Both P and AᵀP + PA, for the Jacobian A, keep their values to within a relative `error`.
    """
    if not np.isfinite(form).all() or not (least := abs(np.diag(form)).min()):
        return None
    doubled = 2 - np.eye(len(form))
    for size in _SIZES:
        scaled = (form + form.T) / 2 * size / least
        weights = np.rint(scaled * doubled)
        pairs = [(p, jacobian.T @ p + p @ jacobian) for p in (scaled, weights / doubled)]
        if all(_differ(wanted, got) <= error for wanted, got in zip(*pairs)):
            common = gcd(*map(int, weights.flat))
            rows = (zip(*each) for each in zip(weights, doubled))
            return tuple(tuple(Fraction(int(w), int(k) * common) for w, k in row) for row in rows)
    return None


def _differ(wanted: Array, got: Array) -> float:
    try:
        return float(abs(np.linalg.eigvals(np.linalg.solve(wanted, got)) - 1).max())
    except np.linalg.LinAlgError:
        return np.inf
