"""Models with inputs, from python-control and PySINDy and back, against those packages."""

import pickle
from fractions import Fraction

import control
import numpy as np
import pysindy
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import verigen
from verigen import InputError, System, as_system, to_control, to_pysindy
from verigen.interop.pade import without_delays
from verigen.systems.linearisation import Linearisation

TIMES = np.linspace(0, 4, 81)
PLANT = System.parse("x' = v; v' = -sin(x) - v + x*w + 2*u", inputs="u, w", outputs="y = x^2 + 3*u")
POINT = np.array([0.3, -0.7, 0.5, 1.1])
TIGHT = {"rtol": 1e-9, "atol": 1e-11}


def rates(t, x, u, params=None):
    return [x[1], -np.sin(x[0]) - x[1] + x[0] * u[1] + 2 * u[0]]


def nonlinear():
    def reading(t, x, u, params):
        return [x[0] ** 2 + 3 * u[0]]

    return control.nlsys(rates, reading, states=["x", "v"], inputs=["u", "w"], outputs="y")


def test_a_python_control_system_is_simulated_as_that_package_does():
    signal = ["u = chirp(1, 0, 1)", "w = 0.2*t"]
    data = verigen.simulate(nonlinear(), inputs="u,w", signal=signal, hold="linear", duration=4)
    (run,) = data.runs
    own = control.input_output_response(nonlinear(), TIMES, run.inputs.T, 0, solve_ivp_kwargs=TIGHT)
    assert data.names == ("y",)
    assert run.values[:, 0] == pytest.approx(own.y[0], abs=1e-6)
    assert np.array_equal(to_control(data)[0].u, run.inputs.T)


@pytest.mark.parametrize(
    ("inputs", "free", "point"),
    [
        ("w, u", ("u", "w"), POINT),
        ("a, b", ("a", "b"), POINT),
        ("w", ("w",), POINT * [1, 1, 0, 1]),
        (None, (), POINT * [1, 1, 0, 0]),
    ],
)
def test_inputs_go_by_label_or_by_place_and_the_rest_are_zero(inputs, free, point):
    system = as_system(nonlinear(), inputs=inputs)
    assert system.inputs == free and bool(system.outputs) == bool(free)
    assert system(point[point != 0]) == pytest.approx(rates(0, point[:2], point[2:]))


def test_an_interconnection_keeps_its_external_input():
    loop = control.feedback(control.nlsys(control.ss(-1, 2, 3, 0)), control.ss([], [], [], 0.5))
    system = as_system(loop, "x", inputs="r")
    assert (system([1, 10]), system.output([1, 10])) == (pytest.approx([16]), pytest.approx([3]))


def test_functions_and_sympy_take_inputs():
    x, v, u, w = sp.symbols("x v u w")
    for subject in rates, [v, -sp.sin(x) - v + x * w + 2 * u]:
        assert as_system(subject, "x, v", inputs="u, w")(POINT) == pytest.approx(PLANT(POINT))


def test_a_pysindy_model_with_control_keeps_its_inputs():
    x, u = np.random.default_rng(0).normal(size=(2, 50, 2))
    slopes = np.c_[u[:, 0] - x[:, 0], x[:, 0] * u[:, 1]]
    sindy = pysindy.SINDy().fit(x, t=1, x_dot=slopes, u=u, feature_names=["x", "v", "u", "w"])
    assert as_system(sindy, inputs="w, u")(POINT) == pytest.approx([0.2, 0.33])
    with pytest.raises(InputError, match='inputs="u,w"'):
        as_system(sindy, inputs="u")


def test_the_way_to_python_control():
    plant = to_control(PLANT)
    assert (plant.input_labels, plant.output_labels) == (["u", "w"], ["y"])
    assert plant.output(0, POINT[:2], POINT[2:]) == pytest.approx([1.59])
    ours = to_control(PLANT, at=dict(zip("xvuw", POINT)))
    for theirs in (each.linearize(POINT[:2], POINT[2:]) for each in (plant, nonlinear())):
        for matrix in "ABCD":
            assert getattr(ours, matrix) == pytest.approx(getattr(theirs, matrix), abs=1e-5)


def test_the_way_to_pysindy_and_back():
    def applied(t):
        return np.array([np.cos(t), 0.5])

    sindy = pickle.loads(pickle.dumps(to_pysindy(PLANT)))
    path = sindy.simulate([1, 0], TIMES[:11], u=applied, integrator_kws=TIGHT)
    true = solve_ivp(lambda t, x: rates(t, x, applied(t)), (0, 0.5), [1, 0], **TIGHT)
    assert path[-1] == pytest.approx(true.y[:, -1], abs=1e-7)
    assert "sin(x)" in sindy.equations()[1]
    assert as_system(sindy, inputs="u, w")(POINT) == pytest.approx(PLANT(POINT))


@pytest.mark.parametrize("order", [1, 2, 5])
def test_a_delay_becomes_the_pade_approximant(order):
    system = without_delays(System.parse("x' = -x + u", inputs="u"), {"u": Fraction(1, 4)}, order)
    omega = np.array([0.1, 3, 30])
    expected = (control.tf(*control.pade(0.25, order)) * control.tf(1, [1, 1]))(1j * omega)
    response = Linearisation.of(system, np.zeros(order + 2)).response(omega)
    assert response.ravel() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: as_system(nonlinear(), inputs="a"), "inputs are u, w"),
        (lambda: as_system(nonlinear(), inputs="x, b"), "x is a state already"),
        (lambda: as_system(PLANT, inputs="u"), "inputs are u, w"),
        (lambda: to_control(PLANT, at="x=1,u=1"), "each of x, v"),
        (lambda: verigen.simulate(nonlinear(), signal="b = 1; a = 2"), "in their order"),
        (lambda: verigen.learn(ode="x' = u - x", inputs="u"), "Make one with `simulate`"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
