"""Given equations with unknown constants, and hidden modes, from simulated records."""

import numpy as np
import pytest

from tests.identification import records as r
from verigen import InputError, LimitError, Model, learn

SPRING = "x' = v; v' = -2*x - 0.6*v + u"
STEPS = {"u": r.steps(12, 30)}


@pytest.fixture(scope="module")
def positions():
    return r.table(SPRING, STEPS, 0.1, measured=["x"])


def assert_holds(model, **truth):
    for name, true in truth.items():
        found = model.parameters[name]
        assert found.stderr < 0.03 * abs(true) and abs(found.value - true) < 4 * found.stderr


def eigenvalues(model):
    return np.sort(
        np.linalg.eigvals(model.system.jacobian(np.r_[model.approach, [0] * len(model.inputs)]))
    )


def test_constants_are_fitted_from_far_off_with_the_rate_unmeasured(positions):
    model = learn(positions, inputs="u", ode="x'' = -k*x - c*x' + b*u", unknown="k=20,c=0.05,b=0")
    assert_holds(model, k=2, c=0.6, b=1)
    assert model.states == ("x", "x_dot") and list(model.outputs) == ["x"] and not model.warnings


def test_a_column_may_measure_a_mixture_with_an_unknown_gain_and_the_input_be_late():
    states = r.response(SPRING, STEPS, 0.1, delays={"u": 0.8})
    data = {"t": 0.1 * np.arange(360), "y": r.noisy(states["x"] + 2 * states["v"], 0.003), **STEPS}
    given = {"ode": "x' = v; v' = -k*x - c*v + u", "outputs": "y = x + g*v"}
    model = learn(data, inputs="u", unknown={"k": 1, "g": 1}, param="c=0.6", **given)
    assert_holds(model, k=2, g=2)
    assert model.delays == {"u": 0.8}


def test_an_unseen_predator_is_fitted_with_its_start():
    prey = r.paths("x' = x - x*y; y' = 0.5*x*y - 0.7*y", [[2, 0.5]], times := r.clock(25, 10))[
        0, :, 0
    ]
    ode = "x' = a*x - x*y; y' = b*x*y - c*y"
    model = learn({"t": times, "x": r.noisy(prey, 0.01)}, ode=ode, unknown="a=0.5,b=1,c=1,y(0)=1")
    assert_holds(model, a=1, b=0.5, c=0.7)
    assert model.initial_states[0] == pytest.approx([2, 0.5], abs=0.03)


def test_the_slope_by_a_kink_is_a_secant_and_the_model_can_be_saved(tmp_path):
    data = r.table("x' = -x + min(u, 0.4)", STEPS, 0.1)
    model = learn(data, inputs="u", ode="x' = -a*x + min(u, top)", unknown="a=2,top=0.2")
    assert_holds(model, a=1, top=0.4)
    model.save(tmp_path / "model.json")
    loaded = Model.load(tmp_path / "model.json")
    (slope,) = loaded.sensitivities[1]
    assert [float(slope.subs("u", u)) for u in (0, 1)] == pytest.approx([0, 1])
    assert str(loaded) == str(model) and loaded.parameters == model.parameters


@pytest.mark.parametrize(
    ("ode", "unknown", "words"),
    [
        ("x'' = -k*x - c*x' + a*b*u", "k=1,c=1,a=1,b=2", "cannot tell a and b apart"),
        ("x'' = -k*x - c*x' + min(u, top)", "k=1,c=1,top=5", "do not determine top"),
    ],
)
def test_constants_that_the_data_leave_open_are_named(positions, ode, unknown, words):
    model = learn(positions, inputs="u", ode=ode, unknown=unknown)
    assert words in r.warnings(model)["unidentifiable"]
    assert_holds(model, k=2, c=0.6)
    assert max(abs(each.value) for each in model.parameters.values()) < 10


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"ode": "x' = -k*x + u"}, "`unknown=`"),
        ({"unknown": "k=1"}, "needs both recordings and their equations"),
        ({"outputs": "x = z"}, "goes with"),
        ({"ode": "z' = -k*z + u", "unknown": "k=1"}, "The column x is none of the states z"),
        ({"ode": "x' = -k*x + u", "unknown": "k=1,c=1"}, "names c, which the equations do not"),
        ({"ode": "x' = -k*x", "unknown": "k=1"}, "names u, which the equations do not"),
        ({"ode": "x' = -k*x + u", "unknown": "k=1,z(0)=1"}, "z is no state"),
        ({"ode": "x' = -k*x + u", "unknown": "k=1", "outputs": "y = x"}, "no column is called y"),
        ({"ode": "x' = -k*x + u", "unknown": "k=1", "param": "k=2"}, "in both"),
        ({"ode": "x' = -k*x + u", "unknown": "k=1", "order": 2}, "leave out `order=`"),
        ({"ode": "x' = z; z' = k*z^2 + 1000 + u", "unknown": "k=1e4"}, "k = 10000.*blows up"),
        ({"hidden": "many"}, "whole number or auto"),
        ({"hidden": 1, "degree": 3}, "leave out `degree=`"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(positions, options, words):
    with pytest.raises(InputError, match=words):
        learn(positions, inputs="u", **options)


def test_too_many_hidden_states_are_refused_at_once(positions):
    with pytest.raises(LimitError):
        learn(positions, inputs="u", hidden=13)


def test_one_output_of_two_masses_gives_both_modes():
    ode = "x' = v; v' = -5*x - 0.2*v + 2*p; p' = q; q' = 2*x - 2*p - 0.2*q"
    x = r.paths(ode, [[1, 0, 0, 0]], times := r.clock(30, 10))[0, :, 0]
    model = learn({"t": times, "y": r.noisy(x + 3, 0.003)}, hidden="auto")
    pairs = [complex(-0.1, side * np.sqrt(square - 0.01)) for square in (1, 6) for side in (-1, 1)]
    assert sorted(eigenvalues(model), key=np.imag) == pytest.approx(
        sorted(pairs, key=np.imag), abs=0.005
    )
    assert model.system.output(np.zeros(4)) == pytest.approx([3], abs=0.002)
    assert set(r.warnings(model)) == {"unseen-modes"}


def test_a_struck_beam_gives_modes_from_slow_to_nearly_half_the_sampling_rate():
    times, random = np.arange(1500) / 1000, np.random.default_rng(0)
    modes = np.array([-0.4, -1.5, -6]) + 2j * np.pi * np.array([9.3, 117, 431])
    reading = (np.exp(np.outer(times, modes)) @ [0.1, 1j, 0.3]).real + 40
    model = learn({"t": times, "a": reading + 0.005 * random.normal(size=1500)}, hidden="auto")
    found = eigenvalues(model)
    assert sorted(found[found.imag >= 0], key=np.imag) == pytest.approx(modes, abs=0.08)


def test_a_free_response_that_grows_fast_is_not_imitated_by_many_modes():
    times, noise = r.clock(40, 10), np.random.default_rng(0).normal
    reading = 1e-3 * np.exp(0.2 * times) * np.cos(2 * times) + np.exp(-0.3 * times)
    model = learn({"t": times, "y": reading + noise(0, 0.003, len(times))}, hidden="auto")
    assert eigenvalues(model) == pytest.approx([-0.3, 0.2 - 2j, 0.2 + 2j], abs=0.02)


@pytest.mark.parametrize("measured", [["x"], ["x", "v"]], ids=str)
def test_a_lag_behind_a_delay_is_a_mode_and_the_model_predicts(measured):
    plant, late = SPRING.replace("u", "a; a' = 0.7*(u - a)"), {"delays": {"u": 0.5}}
    model = learn(r.table(plant, STEPS, 0.1, 0.001, measured, **late), inputs="u", hidden="auto")
    assert len(model.states) == 3 and model.delays["u"] == pytest.approx(0.5, abs=0.15)
    fresh = np.r_[np.zeros(40), r.steps(4, 40, seed=4)]
    path = model.simulate(np.zeros(3), 0.1 * np.arange(200), fresh)
    truth = r.response(plant, {"u": fresh}, 0.1, **late)
    expected = np.transpose([truth[name] for name in measured])
    assert model.system.output(np.c_[path, fresh]) == pytest.approx(expected, abs=0.003)


def test_a_direct_path_from_the_input_needs_no_mode():
    states = r.response(SPRING, STEPS, 0.1)
    reading = r.noisy(-2 * states["x"] - 0.6 * states["v"] + STEPS["u"], 0.003)
    model = learn({"t": 0.1 * np.arange(360), "a": reading, **STEPS}, inputs="u", hidden="auto")
    assert eigenvalues(model) == pytest.approx(np.sort(np.roots([1, 0.6, 2])), abs=0.01)
    assert model.system.output([0, 0, 1]) == pytest.approx([1], abs=0.01)


def test_the_number_of_states_that_is_asked_for_is_given(positions):
    assert len(learn(positions, inputs="u", hidden=2).states) == 3


def test_a_nonlinear_oscillator_is_given_its_rate_and_no_linear_modes():
    x = r.paths("x' = v; v' = -x + (1 - x^2)*v", [[0.1, 0]], times := r.clock(25, 10))[0, :, 0]
    model = learn({"t": times, "x": r.noisy(x, 0.003)}, hidden=1)
    expected = r.weights("x'' = -x + (1 - x^2)*x'")
    assert not model.hidden and r.weights(model.system) == pytest.approx(expected, abs=0.02)
