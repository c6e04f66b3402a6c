import numpy as np
import pytest
import sympy as sp

from tests.identification import records as r
from verigen import learn
from verigen.systems import System

TIMES = np.linspace(0, 8, 400)


@pytest.mark.parametrize(
    ("equations", "start"),
    [
        ("x' = 2 - 0.3*x - exp(-0.7*x)", [0.1]),
        ("x' = -0.3*x*log(x) + 0.5*x", [0.2]),
        ("x' = 1 - 3*x/(x + 0.6)", [6]),
        ("x' = 1 - 0.6*x + 2*x^4/(x^4 + 30)", [0.3]),
        ("x' = 0.8 - 0.5*x^1.7", [4]),
        ("x' = -0.4*x + 2/(1 + exp(-3*(x - 1)))", [0.7]),
        ("x' = y; y' = 1 - x - 0.3*y*abs(y)", [3, 0]),
        ("x' = y; y' = -sin(x) + 0.4*sin(x)*cos(x) - 0.2*y", [2.5, 0]),
        ("x' = -x + 3*y/(1 + y^2); y' = -0.2*y - x", [2, 2]),
        ("x' = 1.3 - sin(x - y); y' = 0.2*cos(y)", [0, -1]),
    ],
)
def test_one_clean_run_gives_a_field_that_holds_away_from_it(equations, start):
    data = r.record(equations, [start], TIMES)
    model = learn(data)
    assert r.field_error(model, equations, 1.5 * data.runs[0].values[::20] + 0.2) < 1e-5


def test_a_pendulum_in_degrees_and_milliseconds_is_still_a_sine():
    times = r.clock(8, 10)
    values = np.degrees(r.paths(r.PENDULUM, [[2.5, 0], [-1, 1]], times))
    (constant,) = learn(r.runs(values, 1000 * times)).constants
    assert constant.term.has(sp.sin) and abs(constant.value) == pytest.approx(np.pi / 180)


def test_inner_constants_are_found_through_noise_with_honest_errors():
    model = learn(r.record("x' = -3*x/(x + 0.6)", [[1], [3], [6]], r.clock(2, 30), 0.005))
    (constant,) = model.constants
    assert abs(constant.value - 0.6) < 3 * constant.stderr < 0.02


def test_a_whole_exponent_is_written_as_one():
    model = learn(r.record("x' = 1 - 0.6*x + 2*x^4/(x^4 + 30)", [[0.3]], TIMES))
    assert np.isfinite(model.system([-1.0])).all() and "x^4" in str(model)


def test_powers_are_taken_about_the_equilibrium_where_that_needs_fewer():
    equations = "x' = y; y' = -(x - 30) - (x - 30)^3 - 0.3*y"
    model = learn(r.record(equations, [[31, 0], [29.5, 1]], r.clock(10, 20), 0.003))
    (centre,) = model.constants
    assert len(model.terms["y"]) == 3 and abs(centre.value - 30) < 4 * centre.stderr
    assert System.parse(str(model))([31.0, 0.0]) == pytest.approx([0, -2], abs=0.02)


def test_runners_up_are_other_models_that_fit_about_as_well():
    model = learn(r.record(r.SPRING, r.scattered(3), r.clock(8, 10), 0.02))
    assert len(model.covariance) == 3 and len(model.runners_up) == 3
    for other in model.runners_up:
        assert other.equations != model.rounded()
        assert other.parameters > 3 and other.misfit == pytest.approx(1, abs=0.02)


def test_a_rational_field_is_found_from_samples_too_slow_for_the_resolvent():
    equations = "x' = -x + 4*y/(1 + y^2); y' = -y - 4*x/(1 + y^2)"
    model = learn(r.record(equations, r.scattered(20, -3, 3), r.clock(3, 4)))
    assert r.field_error(model, equations, r.scattered(50, -4, 4)) < 1e-8


def test_a_sine_has_no_idle_phase():
    model = learn(r.record("x' = 0.4 + 0.1*x - 0.9*sin(1.7*x)", [[2]], np.linspace(0, 10, 512)))
    assert str(model) == "x' = 0.4 + 0.1*x - 0.9*sin(1.7*x)"
