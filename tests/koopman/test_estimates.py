import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from verigen.base.errors import InputError, LimitError
from verigen.data import Run, Trajectories, as_trajectories
from verigen.data.simulation import simulate
from verigen.koopman import Dictionary, exact_generator
from verigen.koopman.estimators import METHODS
from verigen.koopman.labels.recorded import estimate
from verigen.koopman.labels.simulated import estimate_from_simulator, grid_starts, yosida_labels
from verigen.numerics.integration.solutions import flow
from verigen.numerics.symbolic import symbols
from verigen.systems import System

SQUARE, DOMAIN = [(-1, 1), (-1, 1)], "x=-1:1,y=-1:1"
PAPER = System.parse("x' = y; y' = -x + (1 - x^2)*y")
REVERSED = System.parse("x' = -y; y' = x - (1 - x^2)*y")
SPIRAL = System.parse("x' = y; y' = -4*x - 0.4*y")


def monomials(degree):
    return Dictionary.monomials(("x", "y"), degree)


def field_error(found, system, dictionary):
    """The largest error in a weight of the coordinates' columns, against SymPy's coefficients."""
    functions, states = list(dictionary.functions), symbols(system.states)
    return max(
        abs(found.matrix[row, functions.index(state)] - float(rate.coeff_monomial(function)))
        for state in states
        for rate in [sp.Poly(system.equations[str(state)], *states)]
        for row, function in enumerate(functions)
    )


@pytest.mark.parametrize(("lambda_", "tau"), [(5, 0.5), (100, 1), (1e6, 1)])
def test_yosida_labels_match_the_closed_form(lambda_, tau):
    x, n = np.linspace(-1, 1, 9)[:, None], np.arange(4)
    # λ² xⁿ (1 − e^(−(λ−n)τ)) / (λ − n) − λ xⁿ, arranged so that nothing cancels
    exact = x**n * lambda_ * (n - lambda_ * np.exp((n - lambda_) * tau)) / (lambda_ - n)
    found = yosida_labels(lambda points: points, x, lambda points: points**n, lambda_, tau)
    np.testing.assert_allclose(found, exact, atol=2e-9)


def test_yosida_from_samples_matches_the_closed_form():
    t = np.linspace(0, 1, 101)
    data, n = as_trajectories(np.exp(t)[:, None], t, ["x"]), np.arange(3)
    found = estimate(data, Dictionary.monomials(("x",), 2), "yosida", 8, 0.25)
    exact = 8 * (n - 8 * np.exp((n - 8) * 0.25)) / (8 - n)
    np.testing.assert_allclose(found.matrix, np.diag(exact), atol=1e-9)


@pytest.mark.parametrize("source", ["simulator", "samples"])
def test_the_yosida_bias_falls_like_one_over_lambda(source):
    z, lambdas = monomials(3), [1e2, 1e3, 1e4, 1e5]
    data = simulate(REVERSED, DOMAIN, runs=10, duration=2, rate=100)
    found = [
        estimate(data, z, "yosida", lambda_, 1)
        if source == "samples"
        else estimate_from_simulator(REVERSED, SQUARE, 10, z, "yosida", lambda_, 1)
        for lambda_ in lambdas
    ]
    errors = [field_error(each, REVERSED, z) for each in found]
    assert np.polyfit(np.log(lambdas), np.log(errors), 1)[0] == pytest.approx(-1, abs=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_random_fields_give_the_exact_rectangular_generator(seed):
    weights = np.random.default_rng(seed).integers(-9, 10, (2, 6))
    terms = "1", "x", "y", "x^2", "x*y", "y^2"
    rates = [
        " + ".join(f"({w}/10)*{t}" for w, t in zip(row, terms, strict=True)) for row in weights
    ]
    system = System.parse("x' = {}; y' = {}".format(*rates))
    z, image = monomials(2), monomials(3)
    exact = exact_generator(system, z, image=image).matrix
    data = simulate(system, DOMAIN, runs=30, duration=0.2, rate=200, seed=seed)
    for found in (
        estimate(data, z, image=image),
        estimate_from_simulator(system, SQUARE, 8, z, image=image),
        estimate_from_simulator(system, SQUARE, 8, z, "yosida", 1e8, 1, image=image),
    ):
        np.testing.assert_allclose(found.matrix, exact, atol=1e-6)


@pytest.mark.parametrize(
    ("method", "error"),
    [("resolvent", 1e-9), ("yosida", 1e-4), ("logarithm", 1e-9), ("finite-difference", 0.1)],
)
def test_a_linear_system_has_sums_of_its_eigenvalues(method, error):
    a, b = np.roots([1, 0.4, 4])
    data = simulate(SPIRAL, DOMAIN, runs=4, duration=3, rate=100)
    for found in (
        estimate(data, monomials(2), method),
        estimate_from_simulator(SPIRAL, SQUARE, 6, monomials(2), method, tau=0.01),
    ):
        gaps = np.linalg.eigvals(found.matrix)[:, None] - [0, a, b, 2 * a, a + b, 2 * b]
        assert abs(gaps).min(axis=0).max() < error


def test_the_logarithm_reports_its_imaginary_part():
    z = monomials((3, 2))
    found = estimate_from_simulator(PAPER, SQUARE, 12, z, "logarithm", tau=0.5)
    starts = grid_starts(SQUARE, 12)
    ends = [
        solve_ivp(lambda _, x: PAPER(x[None])[0], (0, 0.5), x, rtol=1e-10, atol=1e-12).y[:, -1]
        for x in starts
    ]
    values, vectors = np.linalg.eig(np.linalg.lstsq(z(starts), z(np.array(ends)))[0])
    exact = vectors * np.log(values.astype(complex)) @ np.linalg.inv(vectors) / 0.5
    assert abs(exact.imag).max() > 0.1
    np.testing.assert_allclose(found.matrix, exact.real, atol=1e-6)
    np.testing.assert_allclose(abs(found.imaginary), abs(exact.imag), atol=1e-6)


def test_the_resolvent_beats_the_others_on_noise():
    data = simulate(REVERSED, DOMAIN, runs=50, duration=5, noise=0.01)
    z = monomials(3)
    errors = {method: field_error(estimate(data, z, method), REVERSED, z) for method in METHODS}
    assert errors.pop("resolvent") < min(0.03, min(errors.values()) / 2)


def test_uneven_times_and_gaps_cost_no_accuracy():
    times = np.r_[0, np.sort(np.random.default_rng(1).uniform(0, 5, 200))]
    times = times[abs(times - 2) > 0.5]
    paths = flow(REVERSED, grid_starts(SQUARE, 4), times)
    data = Trajectories(("x", "y"), tuple(Run(times, path) for path in paths))
    assert field_error(estimate(data, monomials(3)), REVERSED, monomials(3)) < 1e-6
    with pytest.raises(InputError, match="evenly spaced"):
        estimate(data, monomials(3), "logarithm")


@pytest.mark.parametrize("method", METHODS)
def test_units_change_nothing(method):
    data = simulate(REVERSED, DOMAIN, runs=10, duration=3, noise=1e-3)
    units, z = np.array([1e-4, 1e5]), monomials(3)
    other = data.with_runs([Run(1e3 * run.times, run.values * units) for run in data.runs])
    sizes = z(units[None])[0]
    converted = 1e3 * estimate(other, z, method).matrix * sizes[:, None] / sizes
    np.testing.assert_allclose(converted, estimate(data, z, method).matrix, atol=1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "euler"}, "no method .euler."),
        ({"tau": -1}, "`tau=`"),
        ({"tau": 1e-30}, "too short"),
        ({"method": "yosida", "lambda_": 1e20}, "only rounding errors"),
        ({"method": "yosida", "lambda_": 0}, "`lambda_=`"),
        ({"lambda_": float("nan")}, "`lambda_=`"),
    ],
)
def test_bad_settings_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        estimate_from_simulator(SPIRAL, SQUARE, 5, monomials(1), **options)


def test_a_huge_grid_is_refused():
    with pytest.raises(LimitError, match="limit"):
        grid_starts(SQUARE, 100_000)


def test_extreme_settings_on_samples_never_give_rounding_errors_as_weights():
    data, z = simulate(SPIRAL, DOMAIN, runs=3, duration=2), monomials(1)
    assert field_error(estimate(data, z, tau=1e-30), SPIRAL, z) < 1e-6
    assert field_error(estimate(data, z, "yosida", 1e12), SPIRAL, z) < 1e-3
    with pytest.raises(InputError, match="only rounding errors"):
        estimate(data, z, "yosida", 1e15)
