"""The stages one at a time, against closed forms. All records are simulated."""

from dataclasses import replace

import matplotlib.figure
import numpy as np
import pytest
import sympy as sp

import verigen
from verigen import Dictionary, InputError

VAN_DER_POL, BOX = "x' = -y; y' = x - (1 - x^2)*y", "x=-2.5:2.5,y=-3.5:3.5"
QUARTIC, SEXTIC = (Dictionary.monomials(["x", "y"], degree) for degree in (4, 6))
POINTS = np.random.default_rng(0).uniform(-0.8, 0.8, (50, 2))


@pytest.fixture(scope="module")
def data():
    return verigen.simulate(VAN_DER_POL, domain="x=-1:1,y=-1:1", runs=40, duration=4, rate=25)


@pytest.fixture(scope="module")
def learned(data):
    return verigen.learn_generator(data, QUARTIC, image=SEXTIC)


def rate_of(function, ode=VAN_DER_POL):
    """The Lie derivative by SymPy, as a function of (points, 2)."""
    x, y = sp.symbols("x y")
    f, g = verigen.System.parse(ode).equations.values()
    rate = sp.lambdify((x, y), function.diff(x) * f + function.diff(y) * g + 0 * x)
    return lambda points: rate(*points.T) + 0 * points[:, 0]


def test_a_learned_column_is_the_lie_derivative_of_its_function(learned):
    truth = np.transpose([rate_of(function)(POINTS) for function in QUARTIC.functions])
    assert learned(POINTS) == pytest.approx(truth, abs=1e-6)


def test_a_rectangular_generator_has_the_eigenvalues_of_its_projection(data, learned):
    square = verigen.learn_generator(data, QUARTIC)
    assert learned.eigenvalues == pytest.approx(square.eigenvalues, abs=1e-6)
    assert learned.residuals == pytest.approx(square.residuals, abs=1e-6)


@pytest.mark.parametrize("method", ["resolvent", "logarithm"])
def test_residuals_tell_true_eigenvalues_from_spurious_ones(method):
    """x, x² and y − 2x² are eigenfunctions, and so is 1. Nothing made with y² is."""
    ode = "x' = -0.25*x; y' = -(y - x^2)"
    data = verigen.simulate(ode, domain="x=-1:1,y=-1:1", runs=20, duration=4, seed=3)
    dictionary = Dictionary(["x", "y"], ["1", "x", "y", "x^2", "y^2"])
    generator = verigen.learn_generator(data, dictionary, method=method)
    assert generator.eigenvalues[:4] == pytest.approx([0, -0.25, -0.5, -1], abs=1e-7)
    assert (generator.residuals[:4] < 1e-5).all() and generator.residuals[4] > 0.1
    ax = verigen.plots.spectrum(generator, matplotlib.figure.Figure().subplots())
    marked = {line.get_label().split()[0]: line.get_xdata() for line in ax.lines}
    assert marked["doubtful:"] == [generator.eigenvalues[4].real]
    assert len(marked["eigenvalues"]) == 4


def test_an_altered_matrix_has_its_own_residuals():
    data = verigen.simulate("x' = -x", domain="x=-1:1", duration=2)
    generator = verigen.learn_generator(data, Dictionary(["x"], ["x"]))
    assert replace(generator, matrix=2 * generator.matrix).residuals == pytest.approx([0.5])


def test_arrays_equations_and_columns_in_another_order_all_give_the_same_generator(data):
    linear, matrix = Dictionary(["y", "x"], ["x", "y"]), [[0, 1], [-1, -2]]
    ode = "x' = -y; y' = x - 2*y"
    runs = verigen.simulate(ode, domain="x=-1:1,y=-1:1", duration=2)
    arrays = [run.values[:, ::-1] for run in runs.runs]
    for generator in (
        verigen.learn_generator(runs, linear),
        verigen.learn_generator(arrays, linear, t=0.05),
        verigen.learn_generator("y' = x - 2*y; x' = -y", linear, domain="x=-1:1,y=-1:1", grid=5),
        verigen.exact_generator(lambda t, z: [z[1] - 2 * z[0], -z[0]], linear),
    ):
        assert generator.matrix == pytest.approx(np.array(matrix), abs=1e-7)


def test_gaussians():
    dictionary = Dictionary.gaussians(["x", "y"], [[0, 0], [1, -1]], width=[0.5, 2])
    assert dictionary([1, 1]) == pytest.approx(np.exp([-2 - 1 / 8, -0.5]))


@pytest.mark.parametrize(("fit", "least"), [("largest", 11), ("zubov", 10), ("equation", 8)])
def test_a_fitted_v_falls_below_its_level_and_can_be_proved(learned, fit, least):
    v = verigen.fit_lyapunov(learned, domain=BOX, fit=fit)
    points = np.random.default_rng(1).uniform(*v.box.T, (4000, 2))
    inside = points[v(points) <= v.level]
    assert (rate_of(v.expression)(inside) < 0).all() and (v(inside) > 0).all()
    assert v(inside) == pytest.approx(sp.lambdify(sp.symbols("x y"), v.expression)(*inside.T))
    result = verigen.certify(VAN_DER_POL, domain=BOX, lyapunov=v.expression)
    assert result.verdict == "proved" and result.region.volume > max(least, 0.97 * v.volume)


def test_v_obeys_the_columns_of_the_generator_that_it_is_given():
    """With L·x² = −8x², Lyapunov's equation gives x²/8, whatever the coordinate column says."""
    true = verigen.exact_generator("x' = -x", Dictionary.monomials(["x"], 2))
    for rate in 2, 8:
        generator = replace(true, matrix=np.diag([0.0, -1, -rate]))
        v = verigen.fit_lyapunov(generator, domain="x=-1:1", fit="equation")
        assert v.weights == pytest.approx([0, 0, 1 / rate], abs=1e-9)


def test_v_on_a_dictionary_with_a_cosine():
    ode, box = "x' = y; y' = -sin(x) - y", "x=-4:4,y=-4:4"
    dictionary = Dictionary(["x", "y"], "1, x, y, cos(x), x^2, x*y, y^2")
    v = verigen.fit_lyapunov(verigen.exact_generator(ode, dictionary, image="closed"), domain=box)
    result = verigen.certify(ode, domain=box, lyapunov=v.expression)
    assert result.verdict == "proved" and result.region.volume > 20


def test_v_on_gaussians_which_hold_no_coordinate():
    data = verigen.simulate("x' = -x + x^3", domain="x=-0.99:0.99", runs=40, duration=2, rate=50)
    bumps = Dictionary.gaussians(["x"], np.linspace(-1.2, 1.2, 13), width=0.4)
    v = verigen.fit_lyapunov(verigen.learn_generator(data, bumps), domain="x=-0.9:0.9")
    result = verigen.certify("x' = -x + x^3", domain="x=-0.9:0.9", lyapunov=v.expression)
    assert result.verdict == "proved" and result.region.volume > 1.7


def test_v_is_least_exactly_at_an_equilibrium_away_from_the_origin():
    data = verigen.simulate("x' = 1 - 3*x", domain="x=-1:2", duration=1, rate=50)
    generator = verigen.learn_generator(data, Dictionary.monomials(["x"], 2))
    v = verigen.fit_lyapunov(generator, domain="x=-1:2")
    assert sp.solve(v.expression.diff()) == [sp.Rational(1, 3)]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda d: Dictionary(["x"], ["y"]), "unknown name 'y'"),
        (lambda d: Dictionary(["x"], [sp.Symbol("y")]), "'y' in y is not one of x"),
        (lambda d: Dictionary(["x"], [print]), "text or SymPy"),
        (lambda d: Dictionary(["x", "x"], ["x"]), "names two"),
        (lambda d: Dictionary.gaussians(["x", "y"], [1, 2, 3], 1), "finite value of x, y"),
        (lambda d: Dictionary.gaussians(["x"], [1], 0), "positive"),
        (lambda d: verigen.learn_generator(d, ["x", "y"]), "Give a dictionary"),
        (lambda d: verigen.learn_generator(d, Dictionary(["a"], ["a"])), "states are a, and"),
        (lambda d: verigen.learn_generator(d, QUARTIC, method="yoshida"), "Did you mean 'yosida'"),
        (lambda d: verigen.learn_generator(d, QUARTIC, domain=BOX), "apply to equations"),
        (lambda d: verigen.fit_lyapunov(d, domain=BOX), "Give a generator"),
        (lambda d: verigen.Generator(QUARTIC, np.eye(3)), r"needs \(15, 15\)"),
    ],
)
def test_bad_input_is_refused(data, call, words):
    with pytest.raises(InputError, match=words):
        call(data)


@pytest.mark.parametrize(
    ("ode", "degree", "words"),
    [("x' = x", 2, "not attracting"), ("x' = 5 - x", 2, "no equilibrium"), ("x' = -x", 1, "No V")],
)
def test_a_generator_that_allows_no_v_is_refused(ode, degree, words):
    generator = verigen.exact_generator(ode, Dictionary.monomials(["x"], degree))
    with pytest.raises(InputError, match=words):
        verigen.fit_lyapunov(generator, domain="x=-1:1")


def test_a_generator_prints_its_shape_and_not_its_matrix():
    linear, cubic = (verigen.Dictionary.monomials(["x"], degree) for degree in (1, 3))
    shown = repr(verigen.exact_generator("x' = -x^3", linear, image=cubic))
    assert shown == "<Generator on 2 functions of x: a 4 × 2 matrix>"
