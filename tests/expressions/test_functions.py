"""Every function of the table, through every layer. A function with a part missing fails here."""

import control
import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import fmpq
from scipy.integrate import solve_ivp

import verigen
from verigen.checker.arithmetic.elementary import DERIVATIVES, taylor_coefficient
from verigen.expressions import FUNCTIONS, has_kink, parse, to_text
from verigen.expressions.functions import PRIMITIVES
from verigen.numerics.symbolic import from_sympy, to_sympy
from verigen.report import code

# A call of each function that is defined for |x| < 1, with its meaning in plain NumPy.
CALLS = {
    "sin": ("sin(x)", np.sin),
    "cos": ("cos(x)", np.cos),
    "tan": ("tan(x)", np.tan),
    "atan": ("atan(3*x)", lambda x: np.arctan(3 * x)),
    "exp": ("exp(x)", np.exp),
    "cosh": ("cosh(x)", np.cosh),
    "log": ("log(x + 2)", lambda x: np.log(x + 2)),
    "tanh": ("tanh(x)", np.tanh),
    "sqrt": ("sqrt(x + 2)", lambda x: np.sqrt(x + 2)),
    "abs": ("abs(x - 0.5)", lambda x: np.abs(x - 0.5)),
    "min": ("min(x, 0.5)", lambda x: np.minimum(x, 0.5)),
    "max": ("max(x, x^2 - 0.5)", lambda x: np.maximum(x, x**2 - 0.5)),
    "sat": ("sat(2*x, -0.5, 1)", lambda x: np.clip(2 * x, -0.5, 1)),
}
X = np.linspace(-0.9, 0.9, 12)
each_function = pytest.mark.parametrize("name", FUNCTIONS)


def system_of(name):
    return verigen.System.parse(f"x' = {CALLS[name][0]} - 4*x")


def truth_of(name):
    return lambda x: CALLS[name][1](x) - 4 * x


@each_function
def test_values_and_slopes(name):
    system, truth = system_of(name), truth_of(name)
    assert system(X[:, None])[:, 0] == pytest.approx(truth(X), abs=1e-14)
    slopes = (truth(X + 1e-6) - truth(X - 1e-6)) / 2e-6
    assert system.jacobian(X[:, None])[:, 0, 0] == pytest.approx(slopes, abs=1e-7)


@each_function
def test_text_and_sympy_read_back(name):
    node = parse(CALLS[name][0], "x")
    assert parse(to_text(node), "x") == node
    again = verigen.System(("x",), (from_sympy(to_sympy(node)),))
    assert again(X[:, None])[:, 0] == pytest.approx(CALLS[name][1](X))
    assert name in str(again) and has_kink(node) == (name in ("abs", "min", "max", "sat"))
    assert [float(to_sympy(node).subs(sp.Symbol("x"), x)) for x in X] == pytest.approx(
        CALLS[name][1](X)
    )


@each_function
def test_it_is_simulated_fitted_and_proved(name, tmp_path):
    data = verigen.simulate(system_of(name), domain="x=-0.9:0.9", runs=6, duration=1, rate=100)
    run = data.runs[0]
    peer = solve_ivp(
        lambda t, x: truth_of(name)(x), (0, 1), run.values[0], t_eval=run.times, rtol=1e-11, atol=0
    )
    assert run.values[:, 0] == pytest.approx(peer.y[0], abs=1e-8)
    model = verigen.learn(data, degree=1, terms=CALLS[name][0], dense=True)
    assert model.system(X[:, None])[:, 0] == pytest.approx(truth_of(name)(X), abs=1e-4)
    result = verigen.certify(system_of(name), domain="x=-0.9:0.9", lyapunov_degree=2)
    assert result.verdict == "proved" and result.region.volume > 0.9
    assert truth_of(name)(result.equilibrium.point[0]) == pytest.approx(0, abs=1e-12)
    assert name in str(result.certificate.to_json()["claim"]["equations"])
    exported = {}
    exec(result.to_python(), exported)
    assert [exported["f"](0, [x])[0] for x in X] == pytest.approx(truth_of(name)(X))
    assert "sat" not in result.to_matlab() and "\\atan" not in result.to_latex()


@each_function
def test_it_is_read_from_a_python_function(name):
    function = CALLS[name][1]
    system = verigen.as_system(lambda t, x: function(x) - 4 * x, states="x")
    assert system(X[:, None])[:, 0] == pytest.approx(truth_of(name)(X)) and name in str(system)


@pytest.mark.parametrize("name", [name for name, each in PRIMITIVES.items() if each.smooth])
@pytest.mark.parametrize("order", range(4))
def test_taylor_coefficients_hold_mpmaths(name, order):
    assert name in DERIVATIVES
    middle, radius = taylor_coefficient(name, order, fmpq(7, 10), fmpq(71, 100))
    for x in ("0.7", "0.705", "0.71"):
        true = mpmath.taylor(getattr(mpmath, name), mpmath.mpf(x), order)[order]
        assert abs(true - float(middle)) <= float(radius) + 1e-14 < 0.2


def test_a_region_stops_short_of_a_pole_of_tan():
    result = verigen.certify("x' = -tan(x)", domain="x=-3:3", lyapunov="x^2")
    assert result.verdict == "proved" and 1.4 < result.region.extent[0, 1] < np.pi / 2


def test_a_saturated_loop_is_proved_up_to_its_saddle():
    """The input can hold x' = x + u only while |x| < 1."""
    result = verigen.certify("x' = x + sat(-3*x)", domain="x=-2:2", lyapunov="x^2")
    assert 0.98 < result.region.level < 1


@pytest.mark.parametrize(
    ("update", "text"),
    [
        (lambda x: np.clip(-x, -1, 2), "sat(-x, -1, 2)"),
        (lambda x: (-x).clip(-1, 2), "sat(-x, -1, 2)"),
        (lambda x: np.clip(-x, None, 2), "min(-x, 2)"),
        (lambda x: np.clip(-x[0], a_min=-1, a_max=np.inf), "max(-x, -1)"),
        (lambda x: max(-1, min(2, -x[0])), "max(min(-x, 2), -1)"),
        (lambda x: np.max([-x[0], -1]), "max(-x, -1)"),
    ],
)
def test_the_usual_ways_to_write_a_limit(update, text):
    plant = control.nlsys(lambda t, x, u, params: update(x), None, states=["x"], inputs=0)
    assert str(verigen.as_system(plant)) == f"x' = {text}"


def test_a_far_limit_costs_no_digits():
    assert verigen.System.parse("x' = sat(x, -1e30, 1)")([1e-9]) == [1e-9]


def test_a_state_may_have_a_newer_functions_name():
    system = verigen.System.parse("tan' = -tan(tan), sat' = -sat(sat) + min(tan, 0)")
    assert system([0.5, 3]) == pytest.approx([-np.tan(0.5), -1])
    exported = {}
    exec(code.python(system), exported)
    assert exported["f"](0, [0.5, 3]) == pytest.approx([-np.tan(0.5), -1])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sat(x, 1)", "1 or 3 arguments, not 2"),
        ("min(x)", "2 arguments, not 1"),
        ("sin(x, x)", "1 argument, not 2"),
        ("sat(x, 1, -1)", "wrong order"),
        ("sat(" * 5 + "x" + ")" * 5, "limit on nested calls"),
    ],
)
def test_a_wrong_call_is_refused(text, words):
    with pytest.raises(verigen.InputError, match=words):
        parse(text, "x")


def test_a_v_with_a_limiter_is_refused():
    with pytest.raises(verigen.InputError, match="differentiable"):
        verigen.certify("x' = -x", domain="x=-1:1", lyapunov="max(x, -x)")
