import math

import numpy as np
import pytest

from verigen.base.budget import Budget
from verigen.expressions import parse
from verigen.koopman.exact import exact_coordinate_columns
from verigen.lyapunov import Problem, Region
from verigen.lyapunov.basin import explore
from verigen.lyapunov.basis import Fitted, PolynomialBasis
from verigen.lyapunov.level import hidden_violations
from verigen.lyapunov.problem import candidate_of
from verigen.lyapunov.runs import simulate
from verigen.numerics import sampling
from verigen.numerics.symbolic import exact
from verigen.systems import System
from verigen.systems.equilibria import find_equilibria


def cube(count, half=2.0):
    return np.tile([-half, half], (count, 1))


@pytest.mark.parametrize("count", [1, 2, 3, 4, 6, 12])
def test_the_volume_and_extent_of_an_ellipsoid(count):
    states, axes = [f"x{k}" for k in range(count)], np.geomspace(0.01, 1, count)
    lyapunov = parse(" + ".join(f"({s}/{a})^2" for s, a in zip(states, axes)), states)
    region = Region(tuple(states), lyapunov, 1, cube(count), np.zeros(count))
    ball = math.pi ** (count / 2) / math.gamma(count / 2 + 1)
    assert region.volume == pytest.approx(ball * axes.prod(), rel=0.03)
    np.testing.assert_allclose(region.extent[:, 1], axes, rtol=0.04)


def test_equilibria_of_a_pendulum():
    found = find_equilibria(System.parse("x' = y; y' = -sin(x) - 3*y"), cube(2, 7), np.zeros(2))
    by_place = {round(e.point[0] / np.pi, 9): e.kind for e in found}
    assert by_place == {k: "saddle" if k % 2 else "stable node" for k in range(-2, 3)}


def test_a_flat_root_is_found_once_and_exactly():
    (found,) = find_equilibria(System.parse("x' = 1 - 9*x + 27*x^2 - 27*x^3"), cube(1), np.zeros(1))
    assert 3 * found.exact[0] == 1 and found.trend == 0


def test_a_rate_that_only_fades_is_no_equilibrium():
    assert not find_equilibria(System.parse("x' = exp(-x)"), cube(1, 60), np.zeros(1))


def test_simulation_tells_the_basin_from_the_rest():
    problem = Problem(exact_coordinate_columns(System.parse("x' = -x + x^3")), (exact(0),), cube(1))
    runs = simulate(problem, np.array([[0.3], [-0.99], [1.01]]), Budget())
    costs, arrived = runs.costs, runs.arrived
    assert arrived.tolist() == [True, True, False] and costs[0] < costs[1] < costs[2] == np.inf


def test_a_written_v_is_the_fitted_one():
    box = np.array([[999.0, 1001], [-1e-4, 1e-4]])
    problem = Problem(
        exact_coordinate_columns(System.parse("x' = 1000 - x; y' = -y")),
        (exact(1000), exact(0)),
        box,
    )
    random, basis = np.random.default_rng(0), PolynomialBasis.of_degree(problem, 5)
    fitted, points = Fitted(basis, random.normal(size=len(basis))), random.uniform(*box.T, (9, 2))
    values, gradients = candidate_of(fitted.expression(1e-8), ("x", "y"))(points)
    np.testing.assert_allclose(values, fitted(points)[0], atol=1e-8)
    rates = problem.field(points)
    lie = basis.lie(points) @ fitted.theta
    np.testing.assert_allclose((gradients * rates).sum(axis=1), lie, atol=1e-6)


def problem_of(ode, box):
    return Problem(exact_coordinate_columns(System.parse(ode)), (exact(0),) * len(box), box)


def test_a_stiff_basin_is_that_of_the_slow_equation():
    """As y settles at once on x³/4 − x, the basin is the strip |x| < 2."""
    basin = explore(problem_of("x' = y; y' = 1e5*(x^3/4 - x - y)", cube(2, 3)), Budget())
    assert basin.volume(basin.arrived) == pytest.approx(4 * 6, rel=0.01)
    x, y = basin.trails.T
    assert np.count_nonzero(abs(x**3 / 4 - x - y) < 1e-3) > 50


def test_a_rise_between_the_samples_is_found():
    """x² + y² rises only within 0.001 of the line x = 1."""
    problem = problem_of("x' = -x*(1 - 2/(1 + 1000*abs(x - 1))); y' = -y", cube(2))
    candidate = candidate_of(parse("x^2 + y^2", ("x", "y")), ("x", "y"))
    points = sampling.in_box(cube(2), 1024)
    points = points[abs(points[:, 0] - 1) > 0.01]
    found = hidden_violations(problem, candidate, points, candidate(points), 3)
    assert len(found) and (abs(found[:, 0] - 1) < 0.001).all()
