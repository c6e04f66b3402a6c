"""The paper's fits: V from Lyapunov's equation or from Zubov's, by least squares under L."""

from dataclasses import replace

import numpy as np
import sympy as sp

from verigen.base.budget import Budget
from verigen.koopman import Dictionary
from verigen.koopman.labels.simulated import grid_starts
from verigen.lyapunov.basin import Basin
from verigen.lyapunov.basis import Basis, Fitted, PolynomialBasis, Proposal
from verigen.lyapunov.level import largest_valid_level
from verigen.lyapunov.problem import Problem
from verigen.lyapunov.region import Region
from verigen.lyapunov.runs import simulate
from verigen.numerics import Array, sampling
from verigen.numerics.deferred import cvxpy as cp
from verigen.numerics.optimisation.solvers import CLARABEL, SCS, solve
from verigen.numerics.symbolic import symbols

_SIGN_POINTS = 1500  # sign constraints that are kept; more are slower to solve
_SIGN_PENALTY = 30.0  # on their mean violation, against the squared relative residual
_STRICTLY = 0.05  # of the fall that is fitted; with none, V's Hessian could come out singular
_POINTS_EACH = 3  # for each weight; with fewer, the fit would all but interpolate
_BOX_SHARES = 0.8 ** np.arange(10)  # of the box, around the centre
_FILLED = 0.98  # of a side: a region that spans its box would only shrink with it
_ALL_DIGITS = 1e-12  # of the largest weight, to which V is written


def basis_within(problem: Problem, dictionary: Dictionary) -> PolynomialBasis | None:
    """Return the monomials of x − centre that a dictionary spans, if they include the squares."""
    x = symbols(problem.states)
    found = [sp.Poly(f, *x).monoms() for f in dictionary.functions if f.is_polynomial(*x)]
    known = {powers[0] for powers in found if len(powers) == 1}
    axes = np.eye(len(x), dtype=int)
    if not all(tuple(2 * axis) in known for axis in axes):
        return None
    # A monomial of x − centre needs all those that divide it.
    usable = [
        m for m in sorted(known) if sum(m) > 1 and known.issuperset(np.ndindex(*np.add(m, 1)))
    ]
    return PolynomialBasis(problem, tuple(sorted(usable, key=lambda m: (sum(m), [-k for k in m]))))


def equation_fit(basis: Basis, box: Array, budget: Budget) -> Fitted | None:
    """Fit Z̃·L·θ ≈ −|x − x*|² over the part of a box that converges, with V ≥ 0 and Z̃·L·θ ≤ 0."""
    problem, points = basis.problem, grid_starts(box, None)
    far = problem.centre[:, None] + 10 * problem.scale[:, None] * [-1, 1]
    wide = replace(problem, box=far, avoid=(), hull=None)
    points = points[np.isfinite(simulate(wide, points, budget).costs)]
    if len(points) < _POINTS_EACH * len(basis):
        return None
    values, lie = basis(points), basis.lie(points)
    target = -((points - problem.centre) ** 2).sum(axis=1)
    bounds = _STRICTLY * np.r_[target / (2 * np.linalg.norm(problem.jacobian, 2)), target]
    return _fit(basis, lie, target, np.vstack([-values, lie]), bounds, budget)


def zubov_fit(basis: Basis, basin: Basin, budget: Budget) -> Fitted | None:
    """Fit Z·L·θ ≈ −q·(1 − V) on the basin, with V ≥ 1 outside it and Z·L·θ ≤ 0 within."""
    problem = basis.problem
    if basin.kept < _POINTS_EACH * len(basis):
        return None
    points = basin.points[: basin.kept]
    outside = np.vstack([basin.points[basin.kept :], problem.on_boundary(1024)])
    # The solution is 1 − exp(−∫q dt); this q spreads its values over the basin.
    q = (problem.scaled(points) ** 2).sum(axis=1) * 0.7 / np.median(basin.costs[: basin.kept])
    values, lie = basis(points), basis.lie(points)
    signs = np.vstack([-basis(outside), lie / q.mean()])
    bounds = np.r_[-np.ones(len(outside)), -_STRICTLY * q / q.mean()]
    return _fit(basis, lie - q[:, None] * values, -q, signs, bounds, budget)


def in_best_box(fitted: Fitted | None, budget: Budget) -> Proposal | None:
    """Return V in the box that gives it the largest region, as it may dip again far away."""
    if fitted is None:
        return None
    problem, tried = fitted.basis.problem, []
    lyapunov = fitted.expression(_ALL_DIGITS * abs(fitted.theta).max())
    for share in _BOX_SHARES:
        budget.enforce()
        box = problem.centre[:, None] + share * (problem.box - problem.centre[:, None])
        box = sampling.rounded_outwards(box, problem.box)
        if (level := largest_valid_level(replace(problem, box=box), fitted).level) > 0:
            region = Region(problem.states, lyapunov, level, box, problem.centre)
            tried.append(Proposal(fitted, level, region.volume, box))
            if (np.ptp(region.extent, axis=1) > _FILLED * np.ptp(box, axis=1)).any():
                break
    return max(tried, key=lambda proposal: proposal.volume, default=None)


def _fit(
    basis: Basis, rows: Array, target: Array, signs: Array, bounds: Array, budget: Budget
) -> Fitted | None:
    """Minimise |rows·θ − target|, with a penalty on each violation of signs·θ ≤ bounds.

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
    violation = cp.mean(cp.pos(signs / lengths[:, None] @ weights - bounds / lengths))
    program = cp.Problem(cp.Minimize(cp.sum_squares(weights - aim) + _SIGN_PENALTY * violation))
    solved = solve(program, (CLARABEL, SCS), budget)
    return Fitted(basis, whiten @ weights.value) if solved else None
