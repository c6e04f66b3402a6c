import control
import numpy as np
import pysindy
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import verigen
from verigen import InputError, System, as_system

POINTS = np.random.default_rng(0).uniform(-1, 1, (20, 2))
SPRING = System.parse("x' = y; y' = -2*x - 0.5*y")
TIMES = np.linspace(0, 8, 161)


def pendulum(t, x, u, params):
    return np.array([x[1], params["g"] * np.sin(x[0]) - 0.1 * x[1] + u[0]])


PLANT = control.nlsys(
    pendulum, None, inputs="u", states=["a", "w"], outputs=["a", "w"], params={"g": 9.81}
)


def agrees(system, plant, **params):
    zero, points = np.zeros(plant.ninputs), np.random.default_rng(0).normal(size=(9, plant.nstates))
    theirs = [plant.dynamics(0, x, zero, **params) for x in points]
    return np.allclose(system(points), theirs, rtol=1e-12)


def test_a_function_is_read_as_its_equations():
    def field(t, x):
        a, b = x
        return -np.eye(2) @ x + [
            np.tan(b) / (2 + a**2) - 2**a,
            1 - abs(a) * np.exp(-b) + 3 / (2 + b),
        ]

    system = as_system(field, states="a, b")
    np.testing.assert_allclose(system(POINTS), [field(0, x) for x in POINTS])


def test_tracing_keeps_a_pole_that_sympy_would_cancel():
    system = as_system(lambda t, x: -x * (x - 1) / (x - 1), states=["x"])
    assert np.isnan(system([1.0])).all()


@pytest.mark.parametrize(
    ("field", "words"),
    [
        (lambda t, x: [-x[0] if x[0] > 0 else x[0]], "no branch"),
        (lambda t, x: [-x[0] if x[0] == 0 else x[0]], "no branch"),
        (lambda t, x: np.arcsin(x), "arithmetic"),
        (lambda t, x: -x + np.sin(t), "depends on time"),
        (lambda t, x: [1, 2], "2 rates for 1 states"),
    ],
)
def test_a_function_that_is_no_autonomous_formula_is_refused(field, words):
    with pytest.raises(InputError, match=words):
        as_system(field, states=["x"])


def test_sympy_matrices_and_mappings_with_parameters():
    x, y, k = sp.symbols("x y k", real=True)
    rates = [y, -k * x - y / 2]
    for system in (
        as_system(sp.Matrix(rates), [x, y], {k: 2}),
        as_system(sp.ImmutableMatrix(rates), "x,y", "k=2"),
        as_system(dict(zip((x, y), rates)), param={"k": 2}),
    ):
        assert system.equations == SPRING.equations
    with pytest.raises(InputError, match="'k'"):
        as_system(sp.Matrix(rates), [x, y])


def test_a_nonlinear_system_of_python_control():
    assert as_system(PLANT).states == ("a", "w")
    assert agrees(as_system(PLANT, param="g=2"), PLANT, params={"g": 2})
    with pytest.raises(InputError, match="Did you mean 'g'"):
        as_system(PLANT, param={"G": 2})


def test_closed_loops_of_python_control():
    linear = PLANT.linearize([0, 0], [0])
    gain = control.lqr(linear, np.eye(2), 1)[0]
    lag = control.ss(-5, [[1, 0.2]], 3, gain)
    for loop in (
        control.feedback(PLANT, control.ss([], [], [], gain)),
        control.feedback(PLANT, lag),
        control.create_statefbk_iosystem(PLANT, gain)[1],
        control.feedback(linear, lag),
    ):
        assert agrees(as_system(loop), loop)


def test_discrete_time_is_refused():
    with pytest.raises(InputError, match="discrete time"):
        as_system(control.ss(0.5, 1, 1, 0, dt=0.1))


def test_systems_go_to_python_control():
    system = System.parse("x' = y; y' = -sin(x) - y")
    response = control.input_output_response(
        verigen.to_control(system), TIMES, 0, [1, 0], solve_ivp_kwargs={"rtol": 1e-9, "atol": 1e-11}
    )
    run = verigen.simulate(system, start="x=1,y=0", duration=8).runs[0]
    np.testing.assert_allclose(response.states, run.values.T, atol=1e-6)
    np.testing.assert_allclose(verigen.to_control(system, at="x=pi,y=0").A, [[0, 1], [1, -1]])


def test_a_result_becomes_its_linearisation():
    result = verigen.certify("x' = 4 - x^2", domain="x=0:3", lyapunov="(x - 2)^2", level=0.5)
    np.testing.assert_allclose(verigen.to_control(result).poles(), [-4])


def recordings():
    import pandas
    import polars

    linear = control.ss([[0, 1], [-2, -0.5]], [[0], [1]], np.eye(2), 0, states=["x", "y"])
    response = control.initial_response(linear, TIMES, [1, 0])
    columns = {"t": TIMES, "x": response.states[0], "y": response.states[1]}
    solution = solve_ivp(
        lambda t, x: SPRING(x), (0, 8), [1, 0], t_eval=TIMES, rtol=1e-11, atol=1e-13
    )
    return {
        "control": (response, {}),
        "round trip": (verigen.to_control(verigen.simulate(SPRING, start="x=1,y=0")), {}),
        "solve_ivp": ([solution], {"states": "x,y"}),
        "pandas": (pandas.DataFrame(columns), {}),
        "polars": (polars.DataFrame(columns | {"extra": TIMES**2}), {"states": ["x", "y"]}),
    }


@pytest.mark.parametrize("kind", ["control", "round trip", "solve_ivp", "pandas", "polars"])
def test_other_packages_recordings_give_the_same_equations(kind):
    subject, options = recordings()[kind]
    model = verigen.learn(subject, degree=1, method="resolvent", **options)
    assert model.states == ("x", "y")
    np.testing.assert_allclose(model.system(POINTS), SPRING(POINTS), atol=1e-6)


def fitted(library, threshold=0.05):
    runs = verigen.simulate("x' = y; y' = -sin(x) - y", domain="x=-2:2,y=-1:1", rate=50).runs
    model = pysindy.SINDy(pysindy.STLSQ(threshold), library)
    return model.fit([run.values for run in runs], t=0.02, feature_names=["x", "y"])


@pytest.mark.parametrize(
    "library",
    [
        pysindy.PolynomialLibrary(3),
        pysindy.PolynomialLibrary(2) * pysindy.FourierLibrary(2),
        pysindy.CustomLibrary([lambda x: np.tanh(x)], [lambda x: f"tanh({x})"]),
    ],
    ids=["polynomial", "fourier", "custom"],
)
@pytest.mark.filterwarnings("ignore")
def test_a_pysindy_model_keeps_its_predictions(library):
    model = fitted(library, threshold=0)
    np.testing.assert_allclose(as_system(model)(POINTS), model.predict(POINTS), atol=1e-9)


def test_a_pysindy_model_is_certified():
    result = verigen.certify(
        fitted(pysindy.PolynomialLibrary(3)), domain="x=-2:2,y=-2:2", lyapunov_degree=2
    )
    assert result.verdict == "proved"
    assert result.region.contains([0.5, 0])


def test_pysindy_features_whose_names_mislead_are_refused():
    library = pysindy.CustomLibrary([lambda x: np.sin(x)], [lambda x: f"cos({x})"])
    with pytest.raises(InputError, match="do not say what they compute"):
        as_system(fitted(library))
    with pytest.raises(InputError, match="not fitted"):
        as_system(pysindy.SINDy())
