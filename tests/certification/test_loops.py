"""Loops closed on plants with inputs, against simulation of the true loop."""

import json
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, linprog

import verigen
from tests.certification.truth import paths_from
from verigen.base.notices import Notice
from verigen.certification import Options
from verigen.certification.loops.delays import delay_margin
from verigen.certification.loops.loop import Loop
from verigen.cli import run
from verigen.data import Run, Trajectories
from verigen.identification.models.model import Parameter

LAW = "u = sat(-x - v, -0.5, 0.5)"
QUADRATIC = {"lyapunov_degree": 2}


def pendulum(x, u):
    return np.array([x[1], -3 * np.sin(x[0]) - 0.4 * x[1] + 2 * u])


def tanks(x, u):
    return np.array([u - 0.5 * np.sqrt(x[0]), 0.5 * np.sqrt(x[0]) - 0.4 * np.sqrt(x[1])])


def stepped(field, start, levels, step, names, noise=0.004, read=lambda x: x):
    """A simulated run under an input that keeps each level for 40 samples."""
    rows, times = [np.array([start], float)], step * np.arange(41)
    for level in levels:
        path = solve_ivp(
            lambda t, x, u=level: field(x, u),
            times[[0, -1]],
            rows[-1][-1],
            t_eval=times,
            rtol=1e-9,
            atol=1e-11,
        )
        rows.append(path.y.T[1:])
    values = read(np.vstack(rows)[:-1])
    values = values + noise * np.random.default_rng(0).normal(size=values.shape)
    record = Run(step * np.arange(len(values)), values, "1", np.repeat(levels, 40)[:, None])
    return Trajectories(names, (record,), inputs=("u",))


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.fixture(scope="module")
def steps():
    levels = np.random.default_rng(5).uniform(-0.6, 0.6, 16)
    return stepped(pendulum, [0, 0], levels, 0.06, ("x", "v"))


@pytest.fixture(scope="module")
def plant(steps):
    return verigen.learn(steps, terms="sin(x)", hold="zero", delay=0)


@pytest.fixture(scope="module")
def loop(plant):
    return verigen.certify(plant, control=LAW, **QUADRATIC)


@pytest.fixture(scope="module")
def lower_tank():
    """The upper tank is unmeasured, and the lower one is read with an unknown gain of 2."""
    levels = np.random.default_rng(1).uniform(0.3, 0.8, 10)
    data = stepped(tanks, [1, 1], levels, 0.3, ("y",), 0.01, lambda x: 2 * x[:, 1:])
    ode = "a' = u - k1*sqrt(a); b' = k1*sqrt(a) - 0.4*sqrt(b)"
    unknown = "k1=0.4,c=1.5,a(0)=1,b(0)=1"
    return verigen.learn(data, ode=ode, outputs="y = c*b", unknown=unknown, hold="zero", delay=0)


def test_the_true_loop_settles_from_the_robust_region(loop):
    assert loop.verdict == loop.robust.verdict == "proved" and loop.margin
    region = loop.robust.region
    paths = paths_from(region, lambda t, x: pendulum(x, np.clip(-x[0] - x[1], -0.5, 0.5)), 15)
    assert region.volume > 0.3 and region.contains(paths[..., 1:].T).all()
    assert abs(paths[..., -1]).max() < 1e-3
    # Without the law, the damping ratio would be 0.12.
    assert loop.response.damping_ratio.value == pytest.approx(2.4 / (2 * 5**0.5), rel=0.01)


def test_the_region_keeps_to_states_and_inputs_that_were_recorded_together(loop, steps):
    record = steps.runs[0]
    table = np.c_[record.values, record.inputs, np.ones(len(record))].T

    def is_recorded(x):
        point = [*x, np.clip(-x.sum(), -0.5, 0.5), 1]
        return linprog(np.zeros(table.shape[1]), A_eq=table, b_eq=point).success

    rim = loop.region.rim[:: len(loop.region.rim) // 24]
    assert all(map(is_recorded, rim)) and not all(map(is_recorded, 1.2 * rim))
    assert loop.support.covered > 0.99 and "in states and inputs together" in " ".join(
        str(loop).split()
    )
    assert loop.support.inner_level < 0.02 * loop.region.level


def test_the_answer_holds_the_plant_the_law_and_the_closed_loop(loop, tmp_path):
    answer, at = json.loads(json.dumps(loop.to_json())), np.array([0.6, 0.3])
    assert answer["control"] == {"u": "sat(-x - v, -0.5, 0.5)"}
    assert loop.control["u"].subs({"x": 1, "v": 0}) == sp.Rational(-1, 2)
    closed = verigen.System.parse(f"x' = 0; v' = {answer['equations']['v']}")
    assert closed(at)[1] == pytest.approx(pendulum(at, -0.5)[1], abs=0.01)
    by_terms = " + ".join(f"({t['value']})*({t['term']})" for t in answer["terms"]["v"])
    assert verigen.System.parse(f"x' = 0; v' = {by_terms}")(at) == pytest.approx(closed(at))
    assert "*u" in answer["plant"]["v"] and LAW in str(loop)
    loop.certificate.save(tmp_path / "proof.json")
    assert verigen.check(tmp_path / "proof.json").verdict == "proved"
    loop.save_report(tmp_path / "loop.html")
    assert "no test of the closed loop itself" in (tmp_path / "loop.html").read_text("utf-8")


def test_runs_under_other_inputs_support_v_only_once_those_are_allowed_for(loop, steps):
    assert loop.evidence.finding == "supported" and loop.evidence.inputs == ("u",)
    as_if_free = replace(steps, inputs=())
    naive = verigen.weigh_evidence(as_if_free, lyapunov=loop.lyapunov, level=loop.region.level)
    assert naive.finding == "contradicted"
    with pytest.raises(verigen.InputError, match="driven by u"):
        verigen.weigh_evidence(steps, lyapunov="x^2 + v^2")


def test_the_runs_contradict_a_model_that_overstates_the_damping(plant):
    wrong = verigen.System.parse("x' = v; v' = -3*sin(x) - 2*v + 2*u", inputs="u")
    model = replace(plant, system=wrong, freed=None)
    result = verigen.certify(model, control="u = 0.5*v", **QUADRATIC)  # the true loop is unstable
    assert result.verdict == "unknown" and result.evidence.finding == "contradicted"


def test_a_constant_law_gives_an_operating_point_whatever_the_delay(plant):
    late = replace(plant, delays={"u": 0.3}, data=None)
    result = verigen.certify(late, control={"u": 0.2}, **QUADRATIC)
    assert result.verdict == "proved"
    assert result.equilibrium.point == pytest.approx([np.arcsin(0.4 / 3), 0], abs=1e-3)


def test_an_operating_point_beyond_the_recordings_is_unknown(plant):
    result = verigen.certify(plant, control="u = 0.9", domain="x=-1:1,v=-1:1")
    assert (
        result.verdict == "unknown"
        and "u = 0.9" in result.reason
        and "Record steps" in result.reason
    )


def test_a_resonant_disturbance_stays_within_the_ultimate_bound(plant):
    result = verigen.certify(
        plant, control="u = -k*v + d", param="k=0.5", disturbance="d=-0.05:0.05"
    )
    assert result.verdict == "proved" and result.robust.verdict == "unknown"

    def field(t, x):
        return pendulum(x, -0.5 * x[1] + 0.05 * np.tanh(20 * np.sin(3**0.5 * t)))

    late = abs(paths_from(result.region, field, 20, count=6)[..., 120:]).max(axis=(1, 2))
    assert (late < result.band_box[:, 1]).all() and (late > 0.5 * result.band_box[:, 1]).all()


def test_feedback_through_a_delay_is_not_proved_in_silence(plant):
    late = replace(plant, delays={"u": 0.2}, data=None)
    result = verigen.certify(late, control="u = -8*v")
    # The loop gain 16s/(s² + 0.4s + 3) falls through 1 at the crossover.
    gain = lambda w: 16j * w / (3 - w**2 + 0.4j * w)  # noqa: E731
    crossover = brentq(lambda w: abs(gain(w)) - 1, 2, 100)
    margin = (np.pi + np.angle(gain(crossover))) / crossover
    assert (
        result.verdict == "unknown" and f"delay margin is about {margin:.2g}"[:-1] in result.reason
    )
    assert "expect it to oscillate" in result.reason
    trusted = verigen.certify(late, control="u = v", trust_model=True)
    assert trusted.verdict == "refuted" and "delay-ignored" in codes(trusted)
    proved = verigen.certify(late, control="u = -0.1*v", trust_model=True, **QUADRATIC)
    assert proved.reason.startswith("Under the learned equations with no delay, every")


@pytest.mark.parametrize(
    ("a", "b", "margin"),
    [(0, -2, np.pi / 4), (-1, -2, np.arccos(-0.5) / 3**0.5), (-3, -2, np.inf), (3, -2, 0)],
)
def test_the_delay_margin_of_one_state(a, b, margin):
    assert delay_margin(np.array([[a]]), np.array([[b]])) == pytest.approx(margin, rel=1e-4)


def test_output_feedback_on_given_equations_with_an_unmeasured_state(lower_tank):
    result = verigen.certify(lower_tank, control="u = 0.55 + 0.1*(3.8 - y)", **QUADRATIC)
    assert result.verdict == result.robust.verdict == "proved"
    assert result.evidence is None and "No column measures a, b" in str(result)
    assert set(result.to_json()["parameters"]) == {"k1", "c"}
    region = result.robust.region
    paths = paths_from(region, lambda t, x: tanks(x, 0.55 + 0.1 * (3.8 - 2 * x[1])), 120)
    low, high = result.robust.equilibrium_box.T
    assert region.contains(paths[..., 1:].T).all()
    assert ((low <= paths[..., -1].T) & (high >= paths[..., -1].T)).all()


@pytest.mark.parametrize(
    ("law", "slope"), [("-0.1*y", -0.1), ("sat(1 - 0.2*y, 0, 1)", -0.2), ("sat(y)", 0)]
)
def test_the_error_of_a_sensors_gain_enters_the_loop(lower_tank, law, slope):
    closed = Loop.of(lower_tank, Options(control={"u": law})).closed_model
    by_gain = closed.sensitivities[list(lower_tank.parameters).index("c")]
    found = [float(rate.subs({"a": 1, "b": 1.5})) for rate in by_gain]
    assert found == pytest.approx([slope * 1.5, 0], abs=1e-6)


def test_an_experiment_that_cannot_answer_is_the_first_cause_named(plant, lower_tank):
    unmarked = replace(plant, warnings=(Notice("looks-like-input", "v steps."),), explains=False)
    assert "looks like an input" in verigen.certify(unmarked, control=LAW).reason
    idle = verigen.certify(replace(plant, unexcited=("u",)), control=LAW)
    assert idle.verdict == "unknown" and "effect of the input u" in idle.reason

    vague = replace(
        lower_tank,
        parameters={**lower_tank.parameters, "c": Parameter(2, 5)},
        covariance=np.diag([1e-8, 25]),
        warnings=(Notice("unidentifiable", "c is open."),),
    )
    assert "do not determine c" in verigen.certify(vague, control="u = 0.9 - 0.1*y").reason
    # With no feedback the sensor's gain is in no rate, so a verdict is given.
    assert verigen.certify(vague, control="u = 0.5", reverse_time=True).verdict == "refuted"


def test_equations_with_inputs_at_the_command_line(capsys):
    equations = ["certify", "--ode", "x' = x + u + w", "--inputs", "u,w", "--json"]
    assert run([*equations, "--control", "u = -3*x", "--control", "w = 4"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["equilibrium"] == [2] and answer["control"] == {"u": "-3*x", "w": "4"}
    assert run([*equations, "--control", "u = -3*x"]) == 2
    assert '--disturbance "w=' in " ".join("".join(capsys.readouterr()).split())


def test_a_system_with_outputs_for_every_gain_in_a_range():
    system = verigen.System.parse(
        "x' = a*x + u", {"a": None}, inputs="u", outputs="y = 2*x; z = x + u"
    )
    assert verigen.certify(system, control="u = -k*y", param="a=1,k=1:2").verdict == "proved"
    assert verigen.certify(system, control="u = -k*y", param="a=1,k=0.4").verdict == "refuted"
    with pytest.raises(verigen.InputError, match="algebraic loop: u depends on z depends on u"):
        verigen.certify(system, control="u = -z", param="a=1")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "u has no law"),
        ({"control": "u = -z"}, "unknown name 'z'"),
        ({"control": "x = 0"}, "x, which is no input"),
        ({"control": ["u = 0", "u = 1"]}, "two laws"),
        ({"control": "u ="}, "is empty"),
        ({"control": "u = log(-1)"}, "no real number"),
        ({"control": 3}, "give text"),
        ({"control": "u = -x", "disturbance": "u=-1:1"}, "both a law and a range"),
        ({"control": "u = -x", "disturbance": "d=-1:1"}, "is in no law"),
        ({"control": "u = -x", "generator": "direct"}, "not made under this law"),
        ({"control": "w = 0", "hidden": "auto"}, "w, which is no input"),
    ],
)
def test_a_bad_law_is_refused_before_learning(steps, options, message, monkeypatch):
    monkeypatch.setattr("verigen.api.requests.learned", None)
    with pytest.raises(verigen.InputError, match=message):
        verigen.certify(steps, **options)


def test_hidden_modes_are_certified_with_their_limits_stated():
    t = np.linspace(0, 20, 300)
    y = np.exp(-0.2 * t) * np.cos(2 * t) + 0.002 * np.random.default_rng(0).normal(size=len(t))
    result = verigen.certify(y, t, states="y", hidden=1, **QUADRATIC)
    assert result.verdict == "proved" and {"unseen-modes", "no-evidence"} <= set(codes(result))
    assert result.response.decay_rate.value == pytest.approx(0.2, rel=0.02)


def test_given_equations_are_tested_on_columns_in_any_order():
    ode = "x' = v; v' = -k*x - c*max(v, -0.5)"
    runs = verigen.simulate(
        ode, param="k=2,c=1", domain="x=-1:1,v=-1:1", runs=4, duration=5, noise=0.003
    )
    swapped = replace(
        runs.with_runs(run.with_columns([1, 0]) for run in runs.runs), names=("v", "x")
    )
    result = verigen.certify(swapped, ode=ode, unknown="k=1,c=0.5", **QUADRATIC)
    assert result.verdict == result.robust.verdict == "proved"
    assert result.evidence.finding == "supported"
