"""Designed laws, against closed forms, python-control and independent simulation."""

import control
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.signal import cont2discrete

import verigen
from verigen.expressions import to_text

PENDULUM = "x' = y; y' = 4*sin(x) - 0.2*y + 2*u"
BOX = "x=-2:2,y=-4:4"
A, B = np.array([[0, 1], [4, -0.2]]), np.array([[0], [2]])


def law_of(result):
    program = verigen.System.parse(f"x' = {to_text(result.loop.laws['u'])}; y' = 0")
    return lambda state: program(state)[..., 0]


def gain_of(law):
    return -np.array([[law(1e-6 * axis) / 1e-6 for axis in np.eye(2)]])


def ends_of_runs(law, starts, gravity=4):
    def rate(_, state):
        return [state[1], gravity * np.sin(state[0]) - 0.2 * state[1] + 2 * law(state)]

    return np.array([solve_ivp(rate, (0, 25), x, rtol=1e-7).y[:, -1] for x in starts])


@pytest.fixture(scope="module")
def balanced():
    return verigen.design(PENDULUM, limit="u=-1:1", domain=BOX, lyapunov_degree=2)


def test_the_region_fills_all_that_any_input_can_hold():
    result = verigen.design("x' = x + u", limit="u=-0.5:1", domain="x=-2:2")
    assert result.verdict == "proved"
    assert result.region.extent == pytest.approx(np.array([[-1, 0.5]]), abs=0.02)


def test_the_proof_is_about_the_printed_law_which_keeps_to_its_limits(balanced):
    law, points = law_of(balanced), np.random.default_rng(0).uniform(-4, 4, (500, 2))
    assert (law(points).min(), law(points).max()) == (-1, 1)
    true = 4 * np.sin(points[:, 0]) - 0.2 * points[:, 1] + 2 * law(points)
    claim = balanced.certificate.claims["claim"][0]
    assert verigen.System(claim.states, claim.equations)(points)[:, 1] == pytest.approx(true)
    assert verigen.check(balanced.certificate).verdict == "proved"
    assert abs(ends_of_runs(law, balanced.region.rim[::64])).max() < 1e-3


def test_the_baseline_is_python_controls_lqr_by_brysons_rule(balanced):
    text = balanced.design.lqr.control["u"]
    program = verigen.System.parse(f"x' = {text}; y' = 0")
    wanted = control.lqr(A, B, np.diag([1 / 4, 1 / 16]), 1)[0]
    assert gain_of(lambda x: program(x)[0]) == pytest.approx(wanted, rel=5e-3)
    again = verigen.certify(PENDULUM, control={"u": text}, domain=BOX, lyapunov_degree=2)
    assert again.region.volume == balanced.design.lqr.region.volume <= balanced.region.volume


def test_the_poles_are_the_loops_and_neither_crawl_nor_race(balanced):
    poles = np.sort_complex(np.linalg.eigvals(A - B @ gain_of(law_of(balanced))))
    assert np.sort_complex(balanced.design.poles) == pytest.approx(poles, rel=1e-4)
    plain = control.lqr(A, B, np.diag([1 / 4, 1 / 16]), 1)[2]
    assert poles.real.max() <= 0.5 * plain.real.max()
    loop = control.ss(A, B, gain_of(law_of(balanced)), 0)
    assert balanced.design.bandwidth == pytest.approx(control.margin(loop)[3], rel=0.03)


def test_the_law_works_when_it_is_run_as_seldom_as_is_said(balanced):
    law, period = law_of(balanced), balanced.design.sample_period
    a, b, *_ = cont2discrete((A, B, np.eye(2), 0 * B), period)
    assert abs(np.linalg.eigvals(a - b @ gain_of(law))).max() < 1
    a, b, *_ = cont2discrete((A, B, np.eye(2), 0 * B), 20 * period)
    assert abs(np.linalg.eigvals(a - b @ gain_of(law))).max() > 1  # so it is not idly short


def test_a_weak_first_guess_is_bettered():
    """The cube outgrows LQR's gain within the box; a stronger or a cancelling law fills it."""
    result = verigen.design("x' = x^5 + u", inputs="u", domain="x=-2:2")
    assert result.design.lqr.region.volume < 3.2 and result.region.volume > 3.9
    assert not result.design.lqr.is_chosen


def test_an_input_whose_effect_changes_sign_gets_a_law_that_follows_it():
    result = verigen.design("x' = 0.1*x + cos(x)*u", limit="u=-1:1", domain="x=-1.5:1.5")
    assert result.region.volume > 2.8  # cos(x) = 0.1·x at 1.428


def test_the_inputs_that_hold_a_set_point_are_found():
    tanks = "h' = -sqrt(h) + u; g' = sqrt(h) - 2*sqrt(g)"
    box = "h=1:8,g=0.2:3"
    result = verigen.design(tanks, limit="u=0:3", at="g=1", domain=box, lyapunov_degree=2)
    assert result.design.set_point.tolist() == [4, 1] and result.design.holding == {"u": 2}
    assert result.verdict == "proved" and result.equilibrium.exact == (4, 1)


def test_a_set_point_at_pi_is_written_so():
    result = verigen.design("a' = -sin(a) + u", limit="u=-0.5:0.5", at="a=pi", domain="a=2:4")
    assert result.control["u"].has(sp.pi)
    assert result.region.extent[0] == pytest.approx(np.pi + np.pi / 6 * np.r_[-1, 1], abs=0.02)


def test_two_inputs_share_a_load_that_neither_can_hold_alone():
    plant = "x' = x - 3 + u + w"
    result = verigen.design(plant, limit="u=-1:1,w=0:2.5", at="x=0", domain="x=-1:1")
    assert sum(result.design.holding.values()) == pytest.approx(3)
    assert result.region.extent[0, 0] == pytest.approx(-0.5, abs=0.02)


def test_an_input_with_a_law_of_its_own_is_left_alone():
    result = verigen.design("x' = x + u + w", limit="u=-1:1", control="w = 0.5", domain="x=-2:2")
    assert result.control["w"] == sp.Rational(1, 2) and list(result.design.limits) == ["u"]
    assert result.region.extent == pytest.approx(np.array([[-1.5, 0.5]]), abs=0.03)


def test_one_law_serves_a_range_of_parameters():
    result = verigen.design("x' = k*x + u", param="k=0:4", limit="u=-1:1", domain="x=-1:1")
    assert result.verdict == "proved" and result.parameters == {"k": (0, 4)}
    assert result.region.volume == pytest.approx(0.5, rel=0.06)


def test_a_rate_of_decay_is_met_and_proved():
    result = verigen.design("x' = x + u", limit="u=-1:1", domain="x=-1:1", decay=3)
    assert result.verdict == "proved" and result.decay.rate == 3
    assert result.region.volume == pytest.approx(0.5, rel=0.06)  # x + u ≤ −3·x needs |x| ≤ 1/4


def test_a_set_to_avoid_may_name_the_input():
    result = verigen.design("x' = x + u", inputs="u", domain="x=-2:2", avoid="abs(u) > 1")
    edge = result.region.extent[0, 1]
    assert 0.97 < abs(result.control["u"].subs("x", edge)) < 1
    assert result.region.volume > 1.1 * result.design.lqr.region.volume


def test_with_no_box_a_linear_plant_is_stabilised_globally():
    result = verigen.design("x'' = x + u", inputs="u")
    assert result.property == "globally-asymptotically-stable" and result.design.lqr.is_chosen


def test_a_budget_that_runs_out_is_said_so():
    result = verigen.design(PENDULUM, limit="u=-1:1", domain=BOX, budget=1e-3)
    assert "budget" in [warning.code for warning in result.warnings]


@pytest.fixture(scope="module")
def slowly_sampled():
    runs = verigen.simulate(
        "x' = -0.1*x + u", signal="u = steps(-3, 3, 2)", duration=100, rate=2, noise=0.01
    )
    return verigen.learn(runs, degree=1)


def test_a_model_keeps_to_its_recorded_inputs_and_its_sampling(slowly_sampled, tmp_path):
    slowly_sampled.save(tmp_path / "model.json")
    result = verigen.design(tmp_path / "model.json", at="x=0", domain="x=-1:1")
    (low, high), ((least, most),) = result.design.limits["u"], slowly_sampled.input_box
    assert least <= low < least + 0.05 and most - 0.05 < high <= most
    assert result.verdict == result.robust.verdict == "proved"
    assert abs(result.design.poles[0]) < 2 * np.pi / (20 * 0.5)
    assert result.design.sample_period >= 0.5
    trusted = verigen.design(slowly_sampled, at="x=0", domain="x=-1:1", trust_model=True)
    assert abs(trusted.design.poles[0]) > 2


def test_a_rate_beyond_the_sampling_is_refused(slowly_sampled):
    with pytest.raises(verigen.InputError, match=r"sampling and delays support 0\.628"):
        verigen.design(slowly_sampled, decay=2)


def test_a_plant_that_the_data_leave_open_gets_no_law():
    runs = verigen.simulate("x' = -x + u", signal="u = 0", start="x=1", noise=0.001)
    result = verigen.design(runs, degree=1)
    assert (result.verdict, result.control, result.design) == ("unknown", {}, None)
    assert "the effect of the input u is unknown" in result.summary()


@pytest.mark.parametrize(
    ("plant", "options", "words"),
    [
        ("x' = x; y' = u", {}, "mode of x, whose eigenvalue is 1, so .* cannot be stabilised"),
        ("x' = u; y' = u", {}, "mode of x, y, whose eigenvalue is 0"),
        ("x' = -x; y' = u", {"decay": 2}, "Lower `decay=` below 1"),
        ("x' = y; y' = -sin(x) + u", {"at": "x=0.9"}, "takes u = 0.7833, .* from -0.5 to 0.5"),
        ("x' = y; y' = -x + u", {"at": "x=0.5"}, "Feedback needs room"),
        ("x' = y; y' = u", {"at": "x=0,y=0.5"}, "nearest that can be held is x = 0, y = 0"),
        ("x' = 1 + x^2; y' = u", {}, "No constant input was found"),
        ("x' = y; y' = u", {"at": "x=3"}, "not inside the box"),
        ("x' = y; y' = -x", {}, "u is in none of the equations"),
        ("x' = y; y' = u", {"limit": "u=1:-1"}, "low end first"),
        ("x' = y; y' = u", {"limit": "u=1:1"}, "no room"),
        ("x' = y; y' = u", {"limit": "u=2"}, "LOW:HIGH"),
        ("x' = y; y' = u", {"limit": "w=-1:1", "inputs": "u"}, "w, which is no input"),
        ("x' = y; y' = u", {"control": "u = -x"}, "has a law or a range already"),
        ("x' = y; y' = -x", {"limit": None}, "no input to design"),
        ("x' = y; y' = u", {"claim": "unstable"}, "cannot be instability"),
        ("x' = y; y' = u", {"outputs": "y"}, "read x, which is not measured"),
    ],
)
def test_what_cannot_be_designed_is_refused_with_its_cause(plant, options, words):
    with pytest.raises(verigen.InputError, match=words):
        verigen.design(plant, **{"limit": "u=-0.5:0.5", "domain": "x=-1:1,y=-1:1", **options})


@pytest.mark.parametrize(
    "options",
    [{"hidden": 1}, {"ode": "x' = -x + z; z' = -k*z + u", "unknown": "k=1"}],
    ids=["hidden", "given"],
)
def test_a_state_that_is_not_measured_is_refused_before_any_learning(options, monkeypatch):
    runs = verigen.simulate("x' = -x + u", signal="u = steps(-1, 1, 2)")
    monkeypatch.delattr("verigen.api.requests.learned")
    with pytest.raises(verigen.InputError, match="not measured"):
        verigen.design(runs, **options)
