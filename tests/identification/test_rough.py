"""Simulated records that are shaken, offset, loosely solved, disturbed or unevenly noisy."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp
from scipy import linalg, stats
from scipy.integrate import solve_ivp

import verigen
from tests.identification import records as r
from verigen import learn
from verigen.identification.estimation.shooting.kalman import Transitions
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.thinning import choose_sample
from verigen.identification.selection.grey_box import Forces
from verigen.identification.structure import Regressor, VectorField, power_of

x, y = sp.symbols("x y")
SPRING = np.array([[0, 1], [-4, -0.4]])


def exact_step(a, force, step):
    """The transition and the noise's covariance over a step, by Van Loan's method."""
    whole = linalg.expm(step * np.block([[-a, np.diag([0, force**2])], [0 * a, a.T]]))
    return whole[2:, 2:].T, whole[2:, 2:].T @ whole[:2, 2:]


def shaken(a, force, times, seed, start=(0, 0), noise=0.003):
    random, (transition, spread) = np.random.default_rng(seed), exact_step(a, force, times[1])
    path = [np.array(start, float)]
    for kick in random.multivariate_normal([0, 0], spread, len(times) - 1):
        path.append(transition @ path[-1] + kick)
    return np.array(path) + noise * random.normal(size=(len(times), 2))


def terms_of(model):
    return {state: {term.term for term in own} for state, own in model.terms.items()}


def test_the_filter_gives_the_likelihood_of_the_joint_gaussian():
    times, force, noise = r.clock(2, 20), 0.3, 0.05
    values = shaken(SPRING, force, times, 0, (1, 0), noise)
    sample = choose_sample(r.runs([values], times), 1)
    weights = {Regressor(i, power_of(j, 2)): (w,) for (i, j), w in np.ndenumerate(SPRING)}
    field = VectorField.of(sample.scales.frame, weights)
    segments = Segments(sample, len(times), np.full(2, noise), forces=np.array([0, force]))
    passed = Transitions.of(field, segments, values, 1e-10).filtered(segments)
    own = (passed.rows[:, -1] ** 2).sum() + passed.volume + values.size * np.log(2 * np.pi)

    transition, spread = exact_step(SPRING, force, times[1])
    powers = [np.linalg.matrix_power(transition, k) for k in range(len(times))]
    reach = np.block(
        [[powers[i - j] * (i >= j) for j in range(len(times))] for i in range(len(times))]
    )
    sources = linalg.block_diag(np.diag(sample.widths**2), *[spread] * (len(times) - 1))
    joint = reach @ sources @ reach.T + noise**2 * np.eye(values.size)
    wanted = stats.multivariate_normal(reach[:, :2] @ values[0], joint).logpdf(values.ravel())
    assert own == pytest.approx(-2 * wanted, abs=0.05)


@pytest.fixture(scope="module")
def ambient():
    times = r.clock(150, 10)
    return learn(r.runs([shaken(SPRING, 0.3, times, 1)], times))


def test_an_oscillator_at_rest_under_random_forces_gives_its_drift_and_both_noises(ambient):
    assert terms_of(ambient) == {"x": {y}, "y": {x, y}} and not ambient.warnings
    assert ambient.process_noise == pytest.approx([0, 0.3], rel=0.06)
    assert ambient.noise[0] == pytest.approx(0.003, rel=0.15)
    stiffness, damping = ambient.terms["y"]
    assert damping.stderr == pytest.approx(np.sqrt(2 * 0.4 / 150), rel=0.3)  # Cramér and Rao's
    assert abs(damping.value + 0.4) < 3 * damping.stderr
    assert abs(stiffness.value + 4) < 3 * stiffness.stderr
    assert "as well as the noise allows" in ambient.validation.words


def test_random_forces_are_reported_and_saved(ambient, tmp_path):
    ambient.save(tmp_path / "model.json")
    again = verigen.Model.load(tmp_path / "model.json")
    assert again.process_noise.tolist() == list(ambient.to_json()["process_noise"].values())
    assert again.terms == ambient.terms and again.runners_up == ambient.runners_up
    size = f"{again.process_noise[1]:.2g}"
    assert f"Random forces: white, with σ = {size} in y'" in " ".join(again.summary().split())


def test_intervals_hold_when_only_a_noisy_position_is_read():
    times, scores = r.clock(60, 10), []
    for seed in range(10):
        position = shaken(SPRING, 0.3, times, seed, noise=0.02)[:, :1]
        model = learn(r.runs([position], times), order=2, degree=1, dense=True)
        scores += [(t.value - w) / t.stderr for t, w in zip(model.terms["x_dot"], (0, -4, -0.4))]
    assert 0.6 < np.std(scores) < 1.4 and abs(np.mean(scores[2::3])) < 1


def test_a_shaken_centre_is_not_proved():
    times = r.clock(60, 10)
    centre = shaken(np.array([[0, 1], [-4, 0]]), 0.1, times, 2, (1, 0))
    result = verigen.certify(r.runs([centre], times), degree=1)
    assert result.model.process_noise is not None and result.verdict == "unknown"


def test_a_long_shaken_record_uses_every_row(monkeypatch):
    monkeypatch.setattr("verigen.identification.estimation.thinning.MOST_ROWS", 1500)
    times = r.clock(600, 10)
    model = learn(r.runs([shaken(SPRING, 0.3, times, 3)], times), degree=1)
    damping = model.terms["y"][-1]
    assert "sampled" in r.warnings(model) and abs(damping.value + 0.4) < 3 * damping.stderr
    assert damping.stderr == pytest.approx(np.sqrt(2 * 0.4 / 600), rel=0.3)


@pytest.mark.parametrize("offset", [2.6, -500, 7_654_321.3])
def test_an_offset_changes_nothing(offset):
    spring = "x' = y; y' = -2*x - 0.6*y - x^3"
    values = r.noisy(r.paths(spring, r.scattered(4), r.clock(8, 10)), 0.004)
    model = learn(r.runs(values + np.r_[offset, 0], r.clock(8, 10)))
    beyond = 3 * np.random.default_rng(0).uniform(-1, 1, (50, 2))
    true = verigen.System.parse(spring)(beyond)
    assert np.linalg.norm(model.system(beyond + np.r_[offset, 0]) - true) < 0.03 * np.linalg.norm(
        true
    )


def test_a_law_that_is_plain_about_zero_is_written_so_however_far_the_data_are():
    model = learn(r.record("x' = -0.0001*x^2", [[100], [102]], r.clock(8, 5)))
    assert terms_of(model) == {"x": {x**2}}


def test_a_solvers_error_is_not_fitted():
    times, true = r.clock(12, 5), verigen.System.parse("x' = y; y' = -x - 0.3*y - 0.5*x^3")
    path = solve_ivp(lambda _, state: true(state), (0, 12), [1.5, 0], t_eval=times).y.T
    assert terms_of(learn(r.runs([path], times))) == {"x": {y}, "y": {x, y, x**3}}


def test_noise_that_grows_with_the_signal_is_weighed_so():
    times = r.clock(6, 40)
    path = 50 * np.exp(-times) * (1 + 0.05 * np.random.default_rng(0).normal(size=len(times)))
    model = learn(r.runs([path[:, None]], times))
    (term,) = model.terms["x"]
    logarithms = 0.05 / np.sqrt(len(times)) / times.std()  # the error of a line through those
    assert (
        term.stderr == pytest.approx(logarithms, rel=0.3) and abs(term.value + 1) < 3 * logarithms
    )
    assert "uneven-noise" in r.warnings(model)


@pytest.fixture(scope="module")
def released():
    """A swing that loses a tenth of its size, after a shove by hand."""
    times = r.clock(60, 20)
    position = np.exp(-0.002 * times) * np.cos(3 * times)
    position[:12] = np.linspace(0, position[12], 12)
    return learn(r.runs([r.noisy(position, 0.005)[:, None]], times), order=2)


def test_a_release_by_hand_is_left_out_and_named(released):
    assert "before t = " in r.warnings(released)["disturbed"]
    assert released.noise == pytest.approx([0.005], rel=0.1)


def test_light_damping_is_decided_from_the_whole_record(released):
    result = verigen.certify(released, lyapunov_degree=2)
    assert result.verdict == "proved"
    assert result.response.decay_rate.value == pytest.approx(0.002, rel=0.05)


def test_swings_that_decay_under_every_mixture_of_damping_are_proved_and_it_is_said():
    swing = "x' = y; y' = -4*x - 0.004*y - 0.004*y*abs(y)"
    data = r.record(swing, [[1, 0]], r.clock(20, 10), 0.01, seed=1)
    model = learn(data, degree=1, terms="y*abs(y)", dense=True)
    result = verigen.certify(model, lyapunov_degree=2)
    assert result.response.decay_interval[0] < 0 < result.response.decay_rate.value
    assert result.verdict == "proved" and "damping-form" in r.warnings(result)


def test_a_term_on_the_edge_of_significance_is_never_silent():
    times = r.clock(6, 10)
    data = r.record("x' = -x + 0.03*x^2", [[1], [-1]] * 5, times, 0.012)
    model = learn(data)
    linear, *others = model.terms["x"]
    assert linear.survival > 0.9 and 0 < others[0].survival < 0.8
    assert "in x'" in r.warnings(model)["doubtful-term"]
    assert json.dumps(model.to_json()["terms"]).count("survival") == 2


def test_models_that_fit_equally_well_are_shown_where_they_part():
    model = learn(r.record("x' = y; y' = -sin(x) - 0.3*y", [[0.8, 0]], r.clock(15, 10), 0.004))
    rival = next(each for each in model.runners_up if each.parts_at)
    other = verigen.System.parse("; ".join(f"{s}' = {f}" for s, f in rival.equations.items()))
    own, gap = model.system(rival.parts_at), other(rival.parts_at) - model.system(rival.parts_at)
    assert abs(rival.parts_at[0]) > 1 and abs(gap[1]) > 0.9 * rival.parts_by * abs(own[1]) > 0
    assert "it fits as well" in " ".join(model.summary().split())


def test_small_terms_of_a_tightly_solved_record_are_not_put_down_to_the_solver():
    def rates(_, s):
        return [s[1], -s[0] - 0.3 * s[1] - 0.5 * np.tanh(s[0] * s[1] + s[0])]

    times = np.linspace(0, 10, 500)
    path = solve_ivp(rates, (0, 10), [0.5, 0], t_eval=times, rtol=1e-9, atol=1e-12).y.T
    weights = {str(t.term): t.value for t in verigen.learn(path, times).terms["x2"]}
    assert weights["x1*x2"] == pytest.approx(-0.5, abs=0.003)  # as in the series of tanh


def test_one_state_that_random_forces_push_to_and_fro_needs_no_rate():
    times = r.clock(100, 10)
    lag = shaken(np.diag([-1.0, -2.0]), 0.4, times, 0)[:, 1]
    result = verigen.certify(lag, times, lyapunov_degree=2)
    assert result.verdict == "proved" and result.model.process_noise == pytest.approx(0.4, rel=0.1)
    assert "needs-order-2" not in [warning.code for warning in result.warnings]


@pytest.mark.parametrize(("viscous", "is_allowed"), [(0.05, True), (0.5, False)])
def test_friction_may_fall_with_speed_but_must_oppose_the_motion(viscous, is_allowed):
    times = r.clock(10, 20)
    sample = choose_sample(r.runs([np.c_[np.cos(times), -np.sin(times)]], times), 1)
    forces = Forces(sample, 0, 1)
    dry = next(term for term in forces.terms if term.function.factor.has(sp.tanh))
    spring, damper = (Regressor(1, power_of(k, 2)) for k in (0, 1))
    field = VectorField.of(sample.scales.frame, {spring: (-1,), damper: (viscous,), dry: (-0.2,)})
    assert forces.allow(SimpleNamespace(field=field)) == is_allowed
    assert forces.has_opposed_terms(SimpleNamespace(field=field))
