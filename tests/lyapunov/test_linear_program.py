"""The linear program of the `largest` fit, against SciPy's primal and SymPy's derivatives."""

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import linprog

from verigen.base.budget import Budget
from verigen.koopman.exact import exact_coordinate_columns
from verigen.lyapunov import Problem
from verigen.lyapunov.basis import PolynomialBasis, Scaling
from verigen.lyapunov.fits.linear_program import LinearProgram
from verigen.numerics.symbolic import exact, symbols, to_sympy
from verigen.systems import System

# The basin is the unit disc, since r' = −r(1 − r²).
DISC = "x' = y - x*(1 - x^2 - y^2); y' = -x - y*(1 - x^2 - y^2)"
VAN_DER_POL = "x' = -y; y' = x - (1 - x^2)*y"


def program_for(ode, radius, degree=4):
    """Ask for a V that falls within a radius, and is above 1 beyond it."""
    generator = exact_coordinate_columns(System.parse(ode))
    problem = Problem(generator, (exact(0), exact(0)), np.tile([-2.0, 2.0], (2, 1)))
    points = np.random.default_rng(1).uniform(-2, 2, (6000, 2))
    points = points[np.argsort(np.hypot(*points.T))]
    inner = np.hypot(*points.T) < radius
    basis, near = PolynomialBasis.of_degree(problem, degree), 0.01 * points[inner][-200:]
    return LinearProgram(basis, Scaling((1, 1)), 0.5, points[inner], points[~inner], near)


def solved(program):
    """Add violated constraints and solve again, a fixed number of times."""
    for _ in range(6):
        fitted = program.solve(Budget())
        program.add_violated(fitted, *fitted(np.vstack([program.within, program.beyond])))
    return program.solve(Budget())


def by_sympy(fitted, ode):
    """Return V and ∇V·f as functions of (points, 2)."""
    system, v = System.parse(ode), to_sympy(fitted.expression(1e-10))
    x = symbols(system.states)
    rate = sum(v.diff(state) * to_sympy(f) for state, f in zip(x, system.rates))
    value, lie = sp.lambdify(x, v), sp.lambdify(x, rate)
    return lambda points: value(*points.T), lambda points: lie(*points.T)


@pytest.mark.parametrize(("ode", "radius"), [(DISC, 0.9), (VAN_DER_POL, 1.2)])
def test_the_dual_reaches_the_optimum_of_the_primal(ode, radius):
    program = program_for(ode, radius)
    rows, bounds, values = program.rows, program.bounds, program.cost_rows
    count, size = values.shape
    # The unknowns are the weights' positive and negative parts, and each point's V − 0.95.
    primal = linprog(
        np.r_[np.full(2 * size, 1e-4), program.cost_weights],
        np.block([[rows, -rows, np.zeros((len(rows), count))], [values, -values, -np.eye(count)]]),
        np.r_[bounds, np.full(count, 0.95)],
    )
    weights = np.linalg.solve(program.whiten, program.solve(Budget()).theta)
    excess = (values @ weights - 0.95).clip(min=0)
    cost = program.cost_weights @ excess + 1e-4 * abs(weights).sum()
    assert primal.success and cost == pytest.approx(primal.fun, rel=1e-5)
    assert (rows @ weights <= bounds + 1e-6).all()


@pytest.mark.parametrize(("ode", "radius"), [(DISC, 0.9), (VAN_DER_POL, 1.2)])
def test_v_falls_on_every_inner_point_and_is_high_on_the_others(ode, radius):
    program = program_for(ode, radius)
    value, rate = by_sympy(solved(program), ode)
    inner = np.vstack([program.within, program.near])
    assert (value(inner) > 0).all() and (rate(inner) < 0).all()
    assert value(program.beyond).min() >= 0.99


def test_the_sublevel_set_fills_the_disc_that_was_asked_for():
    program = program_for(DISC, 0.9)
    value, _ = by_sympy(solved(program), DISC)
    assert (value(program.within) <= 1).mean() > 0.97


def test_no_v_falls_towards_an_unstable_equilibrium():
    assert program_for("x' = y; y' = -x + 0.2*y", 0.9).solve(Budget()) is None


def test_a_counterexample_near_the_level_is_put_outside_the_region():
    program, point = program_for(DISC, 0.9), np.array([[0.88, 0.0]])
    first = solved(program)
    assert 0.9 < by_sympy(first, DISC)[0](point) < 0.99
    program.add_counterexamples(first, point)
    assert by_sympy(solved(program), DISC)[0](point) > 1 - 1e-6
