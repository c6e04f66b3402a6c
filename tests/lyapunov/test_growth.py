"""Growing V by small steps, against the best ellipsoid and against closed forms."""

from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
import sympy as sp

from verigen.base.budget import Budget
from verigen.koopman.exact import exact_coordinate_columns
from verigen.lyapunov import Problem
from verigen.lyapunov.basis import Fitted
from verigen.lyapunov.fits.quadratic import lyapunov_solutions
from verigen.lyapunov.growth.integrals import WithIntegrals
from verigen.lyapunov.growth.objectives import Rim
from verigen.lyapunov.growth.shells import Shells
from verigen.lyapunov.growth.steps import Growth
from verigen.lyapunov.problem import candidate_of
from verigen.numerics.symbolic import to_sympy
from verigen.systems import System


def problem_of(ode, reaches, centre=None):
    system = System.parse(ode)
    centre = tuple(map(Fraction, centre or [0] * len(reaches)))
    return Problem(exact_coordinate_columns(system), centre, np.outer(reaches, [-1.0, 1.0]))


def grown_volume(problem, margin=0.05):
    start = lyapunov_solutions(problem, margin, sparse=False)[0]
    growth = Growth(start.basis, margin, Budget())
    return np.exp(len(problem.box) * growth.grown(growth.settled(start.theta)).size)


def test_a_linear_system_gets_the_largest_invariant_ellipsoid_in_its_box():
    ode, reaches = "x' = v; v' = -4*x - v + y; y' = w; w' = x - y - w/2", np.array([1, 3, 2, 0.5])
    problem = problem_of(ode, reaches)
    linear = problem.jacobian - 0.05 * np.linalg.eigvals(problem.jacobian).real.max() * np.eye(4)
    shape = cp.Variable((4, 4), PSD=True)
    within = [cp.diag(shape) <= reaches**2, linear @ shape + shape @ linear.T << 0]
    cp.Problem(cp.Maximize(cp.log_det(shape)), within).solve("CLARABEL")
    best = np.pi**2 / 2 * np.sqrt(np.linalg.det(shape.value))
    assert grown_volume(problem) == pytest.approx(best, rel=0.02)


def test_units_do_not_change_the_region():
    ode = "x' = {k}*v; v' = -sin(x/{k}) - v + y^2; y' = w/{j}; w' = {j}*(x/{k} - y) - w"
    plain = grown_volume(problem_of(ode.format(k=1, j=1), [4, 4, 4, 4]))
    scaled = grown_volume(problem_of(ode.format(k=1000, j=0.01), [4000, 4, 4, 0.04]))
    assert scaled / 10 == pytest.approx(plain, rel=0.03)


def test_the_volume_of_a_tilted_set_that_is_no_ellipsoid():
    """The unit ball of the 4-norm, sheared, which keeps its volume."""
    function = sp.sympify("u**4 + y**4 + z**4 + (u**2 + y**2 + z**2)/10**4")
    function = function.subs("u", sp.sympify("x + 30*y"))
    shells = Shells.of(candidate_of(function, ("x", "y", "z")), np.zeros(3), np.ones(3))
    exact = (2 * sp.gamma(1.25)) ** 3 / sp.gamma(1.75)
    assert Rim.of(shells).volume == pytest.approx(float(exact), rel=0.01)


def test_integrals_are_those_of_each_sine_once():
    ode = "x' = v; v' = sin(0.5) - sin(x) - v + sin(y - x) + sin(x*v); y' = sin(x - y)"
    problem = problem_of(ode, [3, 3, 3], ["1/2", 0, "1/2"])
    quadratic = lyapunov_solutions(problem)[0]
    basis = WithIntegrals.of(quadratic.basis)
    fitted = Fitted(basis, np.r_[0 * quadratic.theta, 1, 2])
    points = np.random.default_rng(0).uniform(-3, 3, (20, 3))
    x, _, y = points.T
    wanted = np.cos(0.5) - np.cos(x) - np.sin(0.5) * (x - 0.5) + 2 * (1 - np.cos(x - y))
    slope = np.sin(x) - np.sin(0.5) + 2 * np.sin(x - y)
    written = sp.lambdify(sp.symbols("x v y"), to_sympy(fitted.expression(1e-9)))(*points.T)
    assert fitted(points)[0] == pytest.approx(wanted) and written == pytest.approx(wanted)
    assert fitted(points)[1][:, 0] == pytest.approx(slope)
