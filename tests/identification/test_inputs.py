"""Learning from simulated records of driven plants."""

import numpy as np
import pytest

import verigen
from tests.identification import records as r
from verigen import Dictionary, InputError, System, learn
from verigen.identification.estimation import thinning

SPRING = "x' = v; v' = -2*x - 0.6*v + "
STEPS = {"u": r.steps(12, 30)}
ROUGH = {"u": r.steps(300, 1)}


def assert_finds(model, equations, within):
    truth = System.parse(equations, inputs=model.inputs)
    assert r.weights(model.system) == pytest.approx(r.weights(truth), abs=within)


@pytest.fixture(scope="module")
def stepped():
    return r.table(SPRING + "u", STEPS, 0.1)


def test_step_tests_give_the_terms_the_generator_and_a_model_that_predicts(tmp_path):
    plant = SPRING + "u + 0.5*x*u - x^3"
    model = learn(r.table(plant, STEPS, 0.1, start=[0.5, 0]), inputs="u")
    assert_finds(model, plant, 0.03)
    assert (model.hold, model.delays, model.warnings) == ("zero", {"u": 0}, ())
    assert model.initial_states == pytest.approx(np.array([[0.5, 0]]), abs=0.005)

    functions, point = model.generator.dictionary, np.array([0.2, -0.1])
    rates = functions(point) @ (model.generator.matrix + 0.7 * model.generator.inputs["u"])
    assert rates[functions.coordinates] == pytest.approx(model.system([*point, 0.7]))

    model.save(tmp_path / "model.json")
    path = verigen.Model.load(tmp_path / "model.json").simulate([0, 0], r.clock(29.9, 10), ROUGH)
    assert path[:, 0] == pytest.approx(r.response(plant, ROUGH, 0.1)["x"], abs=0.003)


@pytest.mark.parametrize(
    ("hold", "delay"), [("zero", 0), ("linear", 0), ("zero", 0.6), ("linear", 0.14), ("zero", 0.26)]
)
def test_the_hold_and_the_delay_are_found(hold, delay):
    data = r.table(SPRING + "u", ROUGH, 0.2, 3e-4, hold=hold, delays={"u": delay})
    model = learn(data, inputs="u", degree=1)
    assert model.hold == hold and model.delays["u"] == pytest.approx(delay, abs=0.003)
    assert_finds(model, SPRING + "u", 0.01)


def test_a_timing_that_is_given_is_kept(stepped):
    model = learn(stepped, inputs="u", degree=1, hold="linear", delay="u=0.05")
    assert (model.hold, model.delays) == ("linear", {"u": 0.05})


def test_each_input_has_its_own_delay():
    plant, inputs = "x' = -x + y + u; y' = -2*y + w", STEPS | {"w": r.steps(18, 20, seed=1)}
    model = learn(r.table(plant, inputs, 0.1, delays={"w": 0.4}), inputs="u,w", degree=1)
    assert model.delays == {"u": 0, "w": 0.4}
    assert_finds(model, plant, 0.03)


def test_a_fitted_delay_widens_the_errors():
    data = r.table(SPRING + "u", STEPS, 0.1, delays={"u": 0.23})
    free = learn(data, inputs="u", degree=1, dense=True)
    fixed = learn(data, inputs="u", degree=1, dense=True, hold=free.hold, delay=free.delays)
    wide, narrow = ({str(t.term): t.stderr for t in each.terms["x"]} for each in (free, fixed))
    assert wide["u"] > 1.1 * narrow["u"]  # that term can stand in for a little of the delay


@pytest.mark.parametrize("push", ["sat(u, -0.6, 0.6)", "(u - sat(u, -0.3, 0.3))"])
def test_a_saturation_or_a_dead_zone_is_found_with_its_limit(push):
    model = learn(r.table(f"x' = -x + 2*{push}", {"u": r.steps(24, 15)}, 0.1), inputs="u")
    points = np.c_[np.zeros(41), np.linspace(-2, 2, 41)]  # beyond the data, where no cubic agrees
    truth = System.parse(f"x' = -x + 2*{push}", inputs="u")
    assert model.system(points) == pytest.approx(truth(points), abs=0.02)


def test_a_position_alone_gives_a_driven_pendulum():
    data = r.table("x' = v; v' = -4*sin(x) - 0.5*v + 2.5*u", STEPS, 0.1, measured=["x"])
    model = learn(data, inputs="u", order=2)
    assert_finds(model, "x'' = -4*sin(x) - 0.5*x' + 2.5*u", 0.02)


def test_two_tanks_get_both_their_roots():
    tanks = "a' = 0.4*u - 0.3*sqrt(a); b' = 0.3*sqrt(a) - 0.25*sqrt(b)"
    data = r.table(tanks, {"u": 1.6 + r.steps(12, 30, 0.8)}, 1, 0.01, start=[3, 4])
    assert_finds(learn(data, inputs="u"), tanks, 0.005)


def test_a_run_is_cut_where_its_input_has_a_gap():
    data = r.table(SPRING + "u", ROUGH, 0.2, 3e-4)
    data["u"] = np.where(np.arange(300) % 37 == 20, np.nan, data["u"])
    model = learn(data, inputs="u", degree=1)
    assert set(r.warnings(model)) == {"input-gaps"}
    assert_finds(model, SPRING + "u", 0.005)


def test_every_row_of_a_long_record_counts(monkeypatch):
    data = r.table(SPRING + "u", {"u": r.steps(40, 30)}, 0.1, delays={"u": 0.3})
    options = {"inputs": "u", "degree": 1, "delay": 0.3, "hold": "zero"}
    whole = learn(data, **options)
    monkeypatch.setattr(thinning, "MOST_ROWS", 300)
    sampled = learn(data, **options)
    assert "sampled" in r.warnings(sampled)
    for own, other in zip(sampled.terms["v"], whole.terms["v"], strict=True):
        assert own.value == pytest.approx(other.value, abs=2 * other.stderr)
        assert own.stderr < 2 * other.stderr  # which a quarter of the rows could not give


def test_the_direct_generator_converges_as_the_square_of_the_step():
    def error(rate):
        inputs = {"u": r.steps(8, rate)}
        data = r.table("x' = -x + u + 0.5*x*u", inputs, 1 / rate, 0, delays={"u": 0.2})
        found = verigen.learn_generator(
            data, Dictionary(["x"], ["1", "x"]), inputs="u", delay=0.2, tau=0.5
        )
        exact = [[0, 0], [0, -1]], [[0, 1], [0, 0.5]]
        return abs(np.subtract([found.matrix, found.inputs["u"]], exact)).max()

    coarse, fine = error(10), error(40)
    assert fine < 1e-3 and np.log(coarse / fine) / np.log(4) > 1.7


def test_the_direct_generator_keeps_the_inputs_when_it_reorders_the_columns():
    ode = "x' = v; v' = -2*x - v + 3*u"
    data = verigen.simulate(ode, signal="u = steps(-1, 1, 1)", duration=10, rate=40)
    found = verigen.learn_generator(data, Dictionary(["v", "x"], ["1", "v", "x"]), tau=0.5)
    assert found.matrix[:, 1] == pytest.approx([0, -1, -2], abs=0.01)
    assert found.inputs["u"][:, 1] == pytest.approx([3, 0, 0], abs=0.01)


def feedback_alone(limit):
    loop = f"x' = v; v' = x - 0.2*v + sat(-4*x - 2*v, -{limit}, {limit})"
    paths = r.paths(loop, r.scattered(4, -0.5, 0.5), times := r.clock(5, 20))
    runs = zip(r.noisy(paths, 1e-3), (paths @ [-4, -2]).clip(-limit, limit))
    return [{"t": times, "x": x[:, 0], "v": x[:, 1], "u": u} for x, u in runs]


@pytest.mark.parametrize(
    ("data", "inputs", "words"),
    [
        (lambda: feedback_alone(100), "u", "u is a function of the states"),
        (lambda: feedback_alone(1), "u", "u is a function of the states"),
        (lambda: r.table(SPRING + "u", {"u": np.ones(100)}, 0.1), "u", "u never changes"),
        (
            lambda: r.table(SPRING + "u", STEPS | {"w": 2 * STEPS["u"]}, 0.1),
            "u,w",
            "follows the other",
        ),
        (
            lambda: r.table(SPRING + "u", STEPS | {"w": r.steps(360, 1, seed=3)}, 0.1),
            "u,w",
            "w has no effect",
        ),
    ],
)
def test_an_experiment_that_cannot_show_an_input_s_effect_is_named(data, inputs, words):
    model = learn(data(), inputs=inputs, degree=1)
    assert model.unexcited
    assert any(n.code == "unidentifiable" and words in n.message for n in model.warnings)


def test_two_levels_show_only_a_linear_effect():
    model = learn(r.table("x' = -x + u^3", {"u": np.sign(r.steps(20, 10))}, 0.1), inputs="u")
    assert_finds(model, "x' = -x + u", 0.01)
    assert set(r.warnings(model)) == {"few-levels"}


def test_steps_that_are_not_marked_suggest_the_option(stepped):
    assert "--inputs u" in r.warnings(learn(stepped, degree=1))["looks-like-input"]


def test_so_does_a_smooth_signal_that_nothing_explains():
    waves = np.sin(np.outer(0.1 * np.arange(400), [0.7, 1.3, 2.2, 3.1]) + np.r_[0, 1, 4, 2]).sum(
        axis=1
    )
    model = learn(r.table(SPRING + "u", {"u": waves}, 0.1, hold="linear"), degree=1)
    assert "--inputs u" in r.warnings(model)["looks-like-input"]


def test_a_lag_with_no_column_suggests_hidden_states():
    data = r.table(SPRING + "a; a' = 0.7*(u - a)", {"u": r.steps(30, 30)}, 0.1, measured=["x", "v"])
    assert "--hidden auto" in r.warnings(learn(data, inputs="u", degree=1))["missing-mode"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"inputs": "w"}, "'w'"),
        ({"inputs": "x,v,u"}, "state"),
        ({"hold": "zero"}, "name those with `inputs=`"),
        ({"inputs": "u", "hold": "cubic"}, "zero"),
        ({"inputs": "u", "delay": "w=1"}, "'w' is no input"),
        ({"inputs": "u", "delay": -1}, "0 or more"),
        ({"inputs": "u", "delay": 1000}, "longer than every run"),
        ({"inputs": "u", "method": "logarithm"}, "leave out `method=`"),
    ],
)
def test_options_that_cannot_apply_are_refused(stepped, options, words):
    with pytest.raises(InputError, match=words):
        learn(stepped, **options)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [(None, "needs a finite value of u"), ([1, 2], "shape"), ([1, np.nan, 1], "gap at t = 1")],
)
def test_a_simulation_needs_every_value_of_the_input(stepped, inputs, words):
    model = learn(stepped, inputs="u", degree=1, hold="zero", delay=0)
    with pytest.raises(InputError, match=words):
        model.simulate([0, 0], [0, 1, 2], inputs)
