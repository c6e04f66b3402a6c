import numpy as np
import pytest
import sympy as sp

from tests.identification import records as r
from verigen import learn
from verigen.base.errors import InputError, LimitError
from verigen.data import Run, Trajectories
from verigen.numerics.integration.solutions import BlowUpError
from verigen.systems import System

STARTS = r.scattered(20)


def assert_same(model, equations, rel):
    assert r.weights(model.system) == pytest.approx(r.weights(equations), rel=rel)


@pytest.mark.parametrize("rate", [10, 1])
def test_clean_data_give_the_exact_weights_even_at_six_samples_a_cycle(rate):
    model = learn(r.record(r.VAN_DER_POL, STARTS, r.clock(5, rate)))
    assert_same(model, r.VAN_DER_POL, 1e-9)
    assert str(model) == "x' = -y\ny' = x - y + x^2*y"
    assert model.explains and not model.warnings


def test_chaos_at_seven_samples_a_turn():
    model = learn(r.record(r.LORENZ, r.scattered(3, 1, 15, 3), r.clock(6, 10)))
    assert_same(model, r.LORENZ, 1e-8)


def test_a_mildly_stiff_system():
    equations = "x' = y; y' = -x + 10*y - 10*x^2*y"
    assert_same(learn(r.record(equations, [[2, 0]], r.clock(25, 20))), equations, 1e-8)


def test_uneven_times_gaps_and_runs_of_different_lengths():
    times = np.sort(np.random.default_rng(0).uniform(0, 6, 90))
    times = times[abs(times - 2) > 0.5]
    whole = r.record(r.VAN_DER_POL, STARTS[:8], times)
    data = whole.with_runs([run[: 9 * i + 3] for i, run in enumerate(whole.runs)])
    assert_same(learn(data), r.VAN_DER_POL, 1e-8)


def test_many_runs_of_two_samples():
    model = learn(r.record(r.VAN_DER_POL, r.scattered(200), np.array([0, 0.2]), 1e-3))
    assert_same(model, r.VAN_DER_POL, 0.02)
    assert not model.warnings


def test_the_units_change_neither_the_terms_nor_their_relative_errors():
    times = r.clock(5, 20)
    values = r.noisy(r.paths(r.VAN_DER_POL, STARTS, times), 0.01)
    plain, scaled = learn(r.runs(values, times)), learn(r.runs(values * [1e-3, 1e3], 1e3 * times))
    assert_same(scaled, "x' = -1e-9*y; y' = 1e3*x - 1e-3*y + 1e3*x^2*y", 0.03)
    for first, second in zip(plain.terms["y"], scaled.terms["y"]):
        assert first.stderr / first.value == pytest.approx(second.stderr / second.value, rel=1e-3)


def test_the_same_input_gives_the_same_answer():
    data = r.record(r.PENDULUM, STARTS[:3] * 2, r.clock(6, 10), 0.05)
    first, second = learn(data), learn(data)
    assert first.system == second.system
    assert (first.covariance == second.covariance).all()


@pytest.mark.parametrize("size", [0.5, 1000])
def test_spikes_are_named_and_left_out(size):
    times = r.clock(5, 20)
    values = r.noisy(r.paths(r.VAN_DER_POL, STARTS[:10], times), 0.005)
    values[2, 40, 0] += size
    values[5, 71, 1] -= size
    model = learn(r.runs(values, times))
    assert_same(model, r.VAN_DER_POL, 0.02)
    assert "2 spike(s); run 3 at t = 2; run 6 at t = 3.55" in r.warnings(model)["outliers"]
    assert model.noise == pytest.approx([0.005, 0.005], rel=0.1)


def test_the_generator_is_that_of_the_refined_equations():
    model = learn(r.record(r.SPRING, STARTS[:3], r.clock(10, 10)))
    x, y = sp.symbols("x y")
    by_hand = {  # y ∂/∂x − (x + 0.1y) ∂/∂y of each function
        1: {},
        x: {y: 1},
        y: {x: -1, y: -0.1},
        x**2: {x * y: 2},
        x * y: {x**2: -1, x * y: -0.1, y**2: 1},
        y**2: {x * y: -2, y**2: -0.2},
    }
    functions = model.generator.dictionary.functions
    expected = np.array([[by_hand[f].get(g, 0) for f in functions] for g in functions])
    assert len(functions) == 6 and model.generator.matrix == pytest.approx(expected, abs=1e-9)


def test_the_generator_holds_a_function_of_the_equations():
    model = learn(r.record(r.PENDULUM, 2 * STARTS[:4], r.clock(6, 10)))
    points, columns = r.scattered(9), model.generator.dictionary.coordinates
    x, y = points.T
    assert model.generator(points)[:, columns] == pytest.approx(np.c_[y, -4 * np.sin(x) - 0.3 * y])


def test_a_degree_admits_monomials_alone_and_terms_add_to_them():
    data = r.record(r.PENDULUM, 1.5 * STARTS[:4], r.clock(6, 10))
    assert all(rate.is_polynomial() for rate in learn(data, degree=3).equations.values())
    assert_same(learn(data, degree=1, terms="2*sin(x), y*abs(y)"), r.PENDULUM, 1e-8)


def test_dense_keeps_every_term_and_puts_the_idle_ones_within_their_errors():
    model = learn(r.record(r.SPRING, STARTS[:5], r.clock(6, 10), 0.01), degree=2, dense=True)
    truth = r.weights(r.SPRING)
    assert [len(own) for own in model.terms.values()] == [6, 6]
    for state, own in model.terms.items():
        assert all(abs(t.value - truth.get((state, t.term), 0)) < 4 * t.stderr for t in own)


def test_a_named_method_is_read_off_its_own_generator_and_its_errors_cover_its_bias():
    options = {"domain": "x=-1:1,y=-1:1", "grid": 15, "degree": 3, "dense": True}
    system, truth = System.parse(r.VAN_DER_POL), r.weights(r.VAN_DER_POL)
    model = learn(system, method="yosida", lambda_=1e3, **options)
    column = model.generator.matrix[:, model.generator.dictionary.coordinates[1]]
    read = dict(zip(model.generator.dictionary.functions, column))
    assert {t.term: t.value for t in model.terms["y"]} == read
    gaps = [abs(t.value - truth.get(("y", t.term), 0)) for t in model.terms["y"]]
    assert 1e-4 < max(gaps) < 1e-2  # the bias is of order 1/λ
    assert all(gap <= 1.01 * t.stderr for gap, t in zip(gaps, model.terms["y"]))
    refined = learn(system, method="yosida", lambda_=1e3, refine=True, **options)
    assert r.field_error(refined, r.VAN_DER_POL, STARTS) < 1e-10


def test_a_named_method_drops_the_terms_that_are_noise():
    model = learn(r.record(r.VAN_DER_POL, STARTS, r.clock(5, 20), 0.002), method="resolvent")
    assert_same(model, r.VAN_DER_POL, 0.03)
    assert not model.refined


def test_a_useless_estimator_is_not_said_to_explain_the_data():
    data = r.record(r.SPRING, STARTS[:3], r.clock(20, 10))
    model = learn(data, method="finite-difference", tau=3, degree=1)
    assert not model.explains and "--refine" in r.warnings(model)["poor-fit"]


def test_a_system_is_learned_from_its_simulations():
    model = learn(System.parse(r.PENDULUM), domain={"x": (-3, 3), "y": (-2, 2)})
    assert_same(model, r.PENDULUM, 1e-8)
    assert model.box.tolist() == [[-3, 3], [-2, 2]] and model.data is None


def test_a_simulation_that_blows_up_stops_and_says_when():
    model = learn(r.record("x' = x^2", [[0.5]], r.clock(1, 40)))
    assert model.simulate([1], [0, 0.5])[-1] == pytest.approx([2])
    with pytest.raises(BlowUpError) as caught:
        model.simulate([1], [0, 2])
    assert caught.value.time == pytest.approx(1, abs=1e-3)


def test_the_sensitivities_are_the_slopes_of_the_equations():
    model = learn(r.record("x' = 1 - 3*exp(-2*x) - x", [[0.8], [-0.2], [3]], r.clock(0.1, 300)))
    (x,), (constant,) = model.equations["x"].free_symbols, model.constants
    slopes = [float(sp.S(field[0]).subs(x, 0.5)) for field in model.sensitivities]
    assert constant.value == pytest.approx(-2)
    assert slopes == pytest.approx([1, 0.5, np.exp(-1), -3 * 0.5 * np.exp(-1)])


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"order": 3}, InputError, "1 or 2"),
        ({"method": "magic"}, InputError, "no method 'magic'"),
        ({"terms": "log(x)"}, InputError, "log.x. is undefined"),
        ({"terms": "sin(q)"}, InputError, "q"),
        ({"degree": 5000}, LimitError, "degree"),
        ({"degree": 30, "dense": True}, LimitError, "dense"),
    ],
)
def test_bad_options_are_refused(options, error, words):
    with pytest.raises(error, match=words):
        learn(r.record(r.SPRING, [[1, 0]], r.clock(6, 10)), **options)


def test_too_few_samples_are_refused():
    with pytest.raises(InputError, match="too few samples"):
        learn(r.record(r.SPRING, [[1, 0]], r.clock(0.3, 10)))


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_constant_columns_and_scraps_give_finite_errors(order, scale):
    times = r.clock(3, 10)
    values = scale * np.c_[0 * times, np.exp(-times)]
    data = Trajectories(("x", "y"), (Run(times, values), Run(times[:2], values[:2])))
    model = learn(data, order=order)
    assert model.system(np.r_[values[0], [0, -scale]][: 2 * order])[1] == pytest.approx(-scale)
    assert np.isfinite(model.covariance).all()
