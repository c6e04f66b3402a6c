"""The paper's fits: V from Lyapunov's equation or from Zubov's, by least squares under L."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import sympy as sp

from verigen.base.budget import Budget
from verigen.koopman import Generator
from verigen.koopman.labels.simulated import grid_starts
from verigen.lyapunov.basin import Basin, follow
from verigen.lyapunov.basis import Basis, Fitted
from verigen.lyapunov.problem import Problem
from verigen.numerics import Array
from verigen.numerics.solvers import CLARABEL, SCS, solve
from verigen.numerics.symbolic import symbols

_SIGN_POINTS = 1500
_SIGN_PRICE = 30.0


def basis_within(problem: Problem, generator: Generator) -> Basis | None:
    """Return the monomials on which a generator was learned directly, if they include squares."""
    x = symbols(problem.system.states)
    found = [sp.Poly(f, *x).monoms() for f in generator.dictionary.functions if f.is_polynomial(*x)]
    known = {powers[0] for powers in found if len(powers) == 1}
    axes = np.eye(len(x), dtype=int)
    if not all(tuple(2 * axis) in known for axis in axes):
        return None
    # A monomial of x − centre needs all those that divide it.
    usable = [
        m for m in sorted(known) if sum(m) > 1 and known.issuperset(np.ndindex(*np.add(m, 1)))
    ]
    return Basis(problem, tuple(sorted(usable, key=lambda m: (sum(m), [-k for k in m]))))


def equation_fit(
    basis: Basis, generator: Generator | None, box: Array, budget: Budget
) -> Fitted | None:
    """Fit Z·L·θ ≈ −|x − x*|² over the part of a box that converges, with V ≥ 0 and Z·L·θ ≤ 0.

    L is the generator's own matrix if one is given, and is otherwise lifted from the field.
    """
    problem, points = basis.problem, grid_starts(box, None)
    far = problem.centre[:, None] + 10 * problem.scale[:, None] * [-1, 1]
    wide = replace(problem, box=far, avoid=(), hull=None)
    points = points[np.isfinite(follow(wide, points, budget)[0])]
    if len(points) < 3 * len(basis):
        return None
    values = basis(points)
    if generator is None:
        lie = basis.lifted(points, problem.system(points))
    else:
        features = generator.dictionary(points)
        size = np.linalg.norm(features, axis=0).clip(min=1e-300)
        lie = generator(points) @ (np.linalg.lstsq(features / size, values)[0] / size[:, None])
    target = -((points - problem.centre) ** 2).sum(axis=1)
    # The signs are asked for with a little to spare, or V could come out flat at the centre.
    bounds = 0.05 * np.r_[target / (2 * np.linalg.norm(problem.jacobian, 2)), target]
    return _fit(basis, lie, target, np.vstack([-values, lie]), bounds, budget)


def zubov_fit(basis: Basis, basin: Basin, budget: Budget) -> Fitted | None:
    """Fit Z·L·θ ≈ −q·(1 − V) on the basin, with V ≥ 1 outside it and Z·L·θ ≤ 0 within."""
    problem = basis.problem
    if basin.kept < 3 * len(basis):
        return None
    points = basin.points[: basin.kept]
    outside = np.vstack([basin.points[basin.kept :], problem.on_boundary(1024)])
    # The solution is 1 − exp(−∫q dt); this q spreads its values over the basin.
    q = (problem.scaled(points) ** 2).sum(axis=1) * 0.7 / np.median(basin.costs[: basin.kept])
    values, lie = basis(points), basis.lifted(points, problem.system(points))
    signs = np.vstack([-basis(outside), lie / q.mean()])
    bounds = np.r_[-np.ones(len(outside)), -0.05 * q / q.mean()]
    return _fit(basis, lie - q[:, None] * values, -q, signs, bounds, budget)


def _fit(
    basis: Basis, rows: Array, target: Array, signs: Array, bounds: Array, budget: Budget
) -> Fitted | None:
    """Minimise |rows·θ − target|, at a steep price for each breach of signs·θ ≤ bounds.

    The signs are not hard, since a projected L can make them impossible at the equilibrium.
    """
    left, sizes, right = np.linalg.svd(rows / np.linalg.norm(target), full_matrices=False)
    whiten = right.T / sizes.clip(min=1e-9 * sizes[0])
    aim = left.T @ target / np.linalg.norm(target)
    if not (signs @ whiten @ aim > bounds).any():
        return Fitted(basis, whiten @ aim)
    chosen = np.random.default_rng(0).permutation(len(signs))[:_SIGN_POINTS]
    signs, bounds = signs[chosen] @ whiten, bounds[chosen]
    lengths = np.linalg.norm(signs, axis=1).clip(min=1e-300)
    weights = cp.Variable(len(basis))
    breach = cp.mean(cp.pos(signs / lengths[:, None] @ weights - bounds / lengths))
    program = cp.Problem(cp.Minimize(cp.sum_squares(weights - aim) + _SIGN_PRICE * breach))
    solved = solve(program, (CLARABEL, SCS), budget)
    return Fitted(basis, whiten @ weights.value) if solved else None
