"""A converted model computes what the original does, or is refused."""

import math
import re
import threading
from functools import partial
from math import cos
from types import SimpleNamespace

import control
import numpy as np
import pysindy
import pytest
import scipy.linalg
import scipy.special
import sympy as sp
from numpy import zeros

from verigen import InputError, System, as_system
from verigen.interop.comparison import confirm
from verigen.numerics import symbolic as conversion

pytestmark = pytest.mark.filterwarnings("ignore:2 axes labeled")  # from fitting a weak library

POINTS = np.random.default_rng(1).uniform(-2, 2, (20, 2))
MATRIX = np.array([[0.0, 1.0], [-2.0, -3.0]])
BUFFER = np.empty(2)


def filled(make):
    def field(t, x):
        rates = make(x)
        rates[0] = x[1]
        rates[1] = -np.sin(x[0])
        rates[1] += x[0] * x[1]
        rates *= 2
        return -rates

    return field


def state_dependent_matrix(t, x):
    matrix = MATRIX.copy()
    matrix[1, 0] -= x[0] ** 2
    return matrix.dot(x)


def with_a_local_import(t, x):
    import numpy
    from numpy import ones

    rates = numpy.zeros(2) + ones(2)
    rates[:] += x
    return rates


def in_place(t, x):
    gains = np.zeros((2, 2))
    np.fill_diagonal(gains, 3)
    x[0] = x[0] ** 2
    return gains @ x


def mass(x):
    return np.array([[2, np.cos(x[0])], [0.5 * np.cos(x[0]), 1]])


class Spring:
    stiffness = 3.0

    def force(self, x):
        force = np.zeros(2)
        force[1] = -self.stiffness * math.tanh(x[0])
        return force

    def __call__(self, t, x):
        return self.force(x) + MATRIX @ x


class Gain:
    def __mul__(self, other):
        return 2 * other


GAIN = Gain()
HELPERS = SimpleNamespace(table={"spring": [Spring().force]})
IDIOMS = {
    "zeros": filled(lambda x: np.zeros(2)),
    "imported zeros": filled(lambda x: zeros((2, 1), float)),
    "empty": filled(lambda x: np.empty(len(x), dtype=np.float64)),
    "zeros_like": filled(np.zeros_like),
    "zeros_like, float": filled(lambda x: np.zeros_like(x, dtype=float)),
    "empty_like": filled(np.empty_like),
    "full": filled(lambda x: np.full(x.shape, np.nan)),
    "literal": filled(lambda x: np.array([0.0, 0.0])),
    "buffer": filled(lambda x: BUFFER),
    "dtype": lambda t, x: np.array([x[1], -x[0]], dtype=float),
    "positional dtype": lambda t, x: -np.asarray(x, float).astype(np.float64),
    "float": lambda t, x: [float(x[1]), -float(x[0]) if isinstance(x[0], float) else 0],
    "math": lambda t, x: [math.sin(x[1]) * math.pi, cos(x[0]) - math.pow(x[1], 3)],
    "mixed array": lambda t, x: np.tanh(np.array([x[0], 0.5])) + np.exp([1, x[1]]),
    "hyperbolic": lambda t, x: np.sinh(x) - np.cosh(x[::-1]) + scipy.special.expit(x),
    "logarithms": lambda t, x: np.log10(1 + x**2) + np.log2(3 + np.sin(x)) * np.log1p(np.square(x)),
    "exponentials": lambda t, x: np.expm1(x) + np.exp2(-x) * np.reciprocal(1 + np.fabs(x)),
    "angles": lambda t, x: [np.deg2rad(x[0]), math.degrees(x[1]) + np.hypot(x[0], 2)],
    "ufuncs": lambda t, x: np.subtract(np.divide(np.power(x, 3), 2), np.multiply(x, np.add(x, 1))),
    "stacks": lambda t, x: np.hstack([x[1:], np.zeros(1)]) + np.r_[0, np.sum(np.dot(MATRIX, x))],
    "norm": lambda t, x: -x * np.linalg.norm(x) + np.polyval([1, 0, 2], x[0]),
    "reductions": lambda t, x: [math.sqrt(x @ x), 2 ** x.sum() - math.sin(x.prod())],
    "cross": lambda t, x: np.cross([x[0], x[1], 1], [1, x[0], 2])[:2],
    "constants": lambda t, x: scipy.linalg.expm(np.eye(2)) @ x * np.arctan(np.ones(2)),
    "solve": lambda t, x: np.linalg.solve(mass(x), -x) + scipy.linalg.solve(MATRIX, x),
    "inverse": lambda t, x: np.linalg.inv(mass(x)) @ x * np.linalg.det(mass(x)),
    "matrix": state_dependent_matrix,
    "local import": with_a_local_import,
    "in place": in_place,
    "callable object": Spring(),
    "helper": lambda t, x: HELPERS.table["spring"][0](x),
    "partial": partial(lambda t, x, force: force(x), force=Spring().force),
    "operator": lambda t, x: [GAIN * x[1], GAIN * x[0]],
}


@pytest.mark.parametrize("idiom", IDIOMS)
def test_the_usual_idioms_are_read(idiom):
    field = IDIOMS[idiom]
    theirs = [np.ravel(field(0, x.copy())).copy() for x in POINTS]
    np.testing.assert_allclose(as_system(field, "a, b")(POINTS), theirs, rtol=1e-10, atol=1e-13)


def swallows_errors(t, x):
    try:
        return -x if abs(x[0]) < 1e12 else x
    except Exception:
        return -x


def truncates(t, x):
    rates = np.array([0])
    rates[0] = -x[0]
    return rates


@pytest.mark.parametrize(
    ("field", "words"),
    [
        (lambda t, x: np.sign(x), "`sign`"),
        (lambda t, x: sorted([x[0], 0])[:1], "compares a state"),
        (lambda t, x: [math.asin(x[0])], "`asin`"),
        (lambda t, x: [{}["k"]], "KeyError"),
        (swallows_errors, "compares a state"),
        (truncates, "plain number"),
        (lambda t, x: -x + np.random.default_rng().normal(), "do not match"),
        (lambda t, x: -x if x.dtype == object else x, "do not match"),
        (lambda t, x: -x + 0 * np.log(x), r"do not match.*\[nan\]"),
        (lambda t, x: np.sqrt(-1 - x**2), "cannot be compared"),
    ],
)
def test_a_function_that_cannot_be_confirmed_is_refused(field, words):
    with pytest.raises(InputError, match=words):
        as_system(field, "x")


def test_a_mismatch_names_the_point_and_both_values():
    with pytest.raises(InputError) as refusal:
        confirm(System.parse("x' = -x"), lambda t, x: -2 * x, "the model", "Mend it.")
    found = re.search(r"x = (\S+), .* \[(\S+)\], but .* \[(\S+)\]. Mend it", str(refusal.value))
    x, ours, theirs = map(float, found.groups())
    assert (ours, theirs) == (-x, -2 * x)


@pytest.mark.parametrize(
    "own",
    [
        lambda t, x: [-abs(x[0]), -1e-20 * x[1]],
        lambda t, x: [-np.clip(x[0], -1e4, 1e4), -1e-20 * x[1]],
        lambda t, x: [-x[0] * (abs(x[0]) > 1e-4), -1e-20 * x[1]],
        lambda t, x: [-x[0] + 1e-15 * x[0] ** 3, -1e-20 * x[1]],
        lambda t, x: [-x[0] + 1e-15, -1e-20 * x[1]],
        lambda t, x: [-x[0], 1e-20 * x[1]],
        lambda t, x: [-x[0] * (t < 10), -1e-20 * x[1]],
        lambda t, x: [-x[0]],
        lambda t, x: [-(np.sqrt(x[0]) ** 2), -1e-20 * x[1]],
        lambda t, x: 1 / 0,
    ],
    ids=[
        "sign",
        "saturation",
        "dead-zone",
        "cubic",
        "offset",
        "slow",
        "time",
        "shape",
        "undefined",
        "error",
    ],
)
def test_a_difference_at_any_sign_or_scale_is_found(own):
    system = System.parse("x' = -x; y' = -1e-20*y")
    assert confirm(system, lambda t, x: [-x[0], -1e-20 * x[1]], "it", "") is system
    with pytest.raises(InputError, match="do not match"):
        confirm(system, own, "it", "")


def test_equations_that_lack_a_value_which_the_model_has_are_refused():
    with pytest.raises(InputError, match=r"rates \[nan\]"):
        confirm(System.parse("x' = sqrt(x)"), lambda t, x: np.sqrt(abs(x)), "it", "")


@pytest.mark.parametrize(
    ("field", "states"),
    [
        (lambda t, x: -np.log(x), 20),
        (lambda t, x: [math.sqrt(x[0] - 300) - math.exp(x[0] / 100)], 1),
        (lambda t, x: np.exp(np.exp(x)) / (1 + np.exp(np.exp(x))), 2),
        (lambda t, x: (x + 1) ** 3 - 1 - 3 * x - np.sin(x**3), 2),
    ],
    ids=["positive orthant", "far from 0", "overflow", "cancellation"],
)
def test_partial_and_ill_conditioned_fields_are_accepted(field, states):
    assert len(as_system(field, [f"x{i}" for i in range(states)]).rates) == states


def test_tracing_changes_nothing_that_another_thread_or_the_caller_sees():
    seen, log = [], []

    def look():
        seen.append((np.zeros is zeros, np.zeros(1).dtype == float, math.cos is cos))

    def field(t, x):
        log.append(x)
        watcher = threading.Thread(target=WATCH.get)
        watcher.start()
        watcher.join()
        return filled(lambda x: BUFFER)(t, x)

    class WATCH:  # a class has no stand-in, so the other thread runs the original
        get = look

    as_system(field, "a, b")
    assert set(seen) == {(True, True, True)}
    assert BUFFER.dtype == float
    assert all(x.dtype == float for x in log)


def test_sympy_is_evaluated_over_the_reals_and_catches_a_wrong_conversion(monkeypatch):
    x, y = sp.symbols("x y")
    rates = {x: sp.sqrt(x) * sp.sqrt(y) - sp.tan(x), y: sp.log(x) - sp.log(y) + x**y * sp.E}
    np.testing.assert_allclose(as_system(rates)([1, 4]), [2 - np.tan(1), np.e - np.log(4)])
    monkeypatch.setitem(conversion._FROM_SYMPY, sp.tan, "atan")
    with pytest.raises(InputError, match="SymPy model do not match"):
        as_system(rates)


def motor(t, x, u, params):
    rates = np.zeros(2)
    rates[0] = x[1]
    rates[1:] = np.tanh(u) - params.get("k", 1) * x[0]
    return rates


def block(update=motor, kind=control.NonlinearIOSystem):
    return kind(update, None, inputs=1, states=2, outputs=2)


def test_a_parameter_that_is_only_asked_for_can_be_set():
    plant = block()
    loop = control.feedback(plant, control.ss([], [], [], [[1, 2]]))
    assert as_system(plant)([1, 0]).tolist() == [0, -1]
    np.testing.assert_allclose(as_system(loop, param="k=4")([1, 1]), [1, np.tanh(-3) - 4])
    assert plant._current_params == {}
    with pytest.raises(InputError, match="Did you mean 'k'"):
        as_system(plant, param={"K": 4})


def test_nested_interconnections_keep_their_parameters():
    sensor = control.nlsys(
        None, lambda t, x, u, p: p["gain"] * u[:1] ** 3, inputs=2, outputs=1, params={"gain": 2}
    )
    inner = control.feedback(block(), sensor)
    outer = control.feedback(inner, control.ss(-1, [[1, 0]], 1, 0))
    for param, gain in ({}, 2), ({"gain": 5}, 5):
        rates = as_system(outer, param=param)([0.5, 1, 3])
        np.testing.assert_allclose(rates, [1, np.tanh(-3 - gain / 8) - 0.5, -2.5])


def test_an_input_held_at_zero_may_be_clipped():
    plant = block(lambda t, x, u, params: np.clip(u, 1, 2) - x)
    loop = control.feedback(plant, control.ss([], [], [], [[0, 0]]))
    for subject in plant, loop:
        assert as_system(subject)([3, 4]).tolist() == [-2, -3]


def test_a_subclass_is_read_as_it_is_simulated():
    class Damped(control.NonlinearIOSystem):
        A, B, syslist = MATRIX, np.ones((2, 1)), ()

        def _rhs(self, t, x, u):
            return super()._rhs(t, x, u) - x**3

    assert as_system(block(kind=Damped))([2, 0]).tolist() == [-8, -2]


def test_a_subclass_that_stores_its_parameters_is_given_them():
    class Decay(control.NonlinearIOSystem):
        def __init__(self):
            super().__init__(lambda t, x, u, params: -self.k * x, states=1, params={"k": 1})

        def _update_params(self, params):
            self.k = (self.params | (params or {}))["k"]

    plant = Decay()
    assert as_system(plant, param={"k": -3})([1]).tolist() == [3]
    assert plant.k == 1


def test_a_system_with_two_meanings_is_refused():
    class Reversed(control.NonlinearIOSystem):
        def dynamics(self, t, x, u, params=None):
            return -super().dynamics(t, x, u, params)

    linear = control.ss(MATRIX, [[0], [1]], np.eye(2), 0)
    linear.updfcn = motor
    for plant in block(kind=Reversed), linear:
        with pytest.raises(InputError, match="do not match"):
            as_system(plant)


def test_a_linear_interconnection_is_read():
    plant = control.ss(MATRIX, [[0], [1]], [[1, 0]], 0, inputs="u", outputs="y")
    lag = control.ss(-7, -0.3, 1.1, 0, inputs="y", outputs="u")
    loop = control.interconnect([plant, lag], inplist="u", outlist="y")
    np.testing.assert_allclose(as_system(loop).jacobian([0, 0, 0]), loop.A)


TIMES = np.linspace(0, 8, 400)
LOGISTIC = 1 / (1 + 49 * np.exp(-TIMES[:, None]))


def custom(function, name):
    return pysindy.CustomLibrary([function], name and [name])


def weak(library, **options):
    np.random.seed(0)  # PySINDy draws its subdomains from the global generator
    return pysindy.WeakPDELibrary(library, spatiotemporal_grid=TIMES, K=30, **options)


def fitted(library, kind=pysindy.SINDy):
    return kind(pysindy.STLSQ(0.05), library).fit(LOGISTIC, t=TIMES)


def logistic():
    return custom(lambda x: x * (1 - x), lambda x: f"{x}*(1 - {x})")


@pytest.mark.parametrize(
    "library",
    [
        logistic,
        lambda: custom(lambda x: x * (1 - x), lambda x: f"{x} (1 - {x})"),
        lambda: pysindy.IdentityLibrary() + custom(lambda x: x * x, lambda x: x + x),
        lambda: logistic() + custom(lambda x: np.log(x), None),
        lambda: weak(logistic()),
        lambda: weak(pysindy.PolynomialLibrary(2, include_bias=False), include_bias=True),
        lambda: pysindy.GeneralizedLibrary([weak(logistic())]),
    ],
    ids=["brackets", "space", "joined", "unused log", "weak", "weak with bias", "generalised"],
)
def test_pysindy_names_are_read_as_written(library):
    rates = as_system(fitted(library()))([[0.5], [-1]])
    np.testing.assert_allclose(rates, [[0.25], [-2]], rtol=0.01)


@pytest.mark.parametrize("form", [lambda library: library, weak], ids=["plain", "weak"])
@pytest.mark.parametrize(
    ("function", "name", "words"),
    [
        (lambda x: abs(x) * (1 - x), lambda x: f"{x}*(1 - {x})", "do not match"),
        (lambda x: np.minimum(x, 50) * (1 - x), lambda x: f"{x}*(1 - {x})", "do not match"),
        (lambda x: np.sqrt(x), lambda x: f"sqrt(abs({x}))", "do not match"),
        (lambda x: x * (1 - x), None, "unknown function 'f0'.*function_names"),
    ],
    ids=["sign", "saturation", "domain", "no name"],
)
def test_pysindy_names_that_hold_only_on_the_data_are_refused(form, function, name, words):
    with pytest.raises(InputError, match=words):
        as_system(fitted(form(custom(function, name))))


def test_a_pysindy_intercept_is_kept():
    model = fitted(logistic())
    model.optimizer.intercept_ = 0.5
    assert as_system(model)([0]).tolist() == [0.5]


def test_pysindy_models_that_are_no_vector_field_are_refused():
    class Map(pysindy.DiscreteSINDy):
        pass

    class Reversed(pysindy.SINDy):
        def predict(self, x, u=None):
            return -super().predict(x, u)

    older = fitted(logistic())
    older.discrete_time = True  # as PySINDy 2.0 marks it
    for model, words in [
        (older, "discrete time"),
        (fitted(logistic(), Map), "discrete time"),
        (pysindy.SINDy().fit(LOGISTIC, t=TIMES, u=np.sin(TIMES)), "control inputs"),
        (fitted(logistic(), Reversed), "do not match"),
        (fitted(weak(logistic()), Reversed), "its own `predict`"),
        (
            fitted(pysindy.GeneralizedLibrary([weak(logistic()), weak(logistic())], [[1, 1]])),
            "multiplies weak libraries",
        ),
    ]:
        with pytest.raises(InputError, match=words):
            as_system(model)
