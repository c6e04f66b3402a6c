"""Simulated records with a known fault, and sound ones that must raise no warning."""

import json
import shlex
from inspect import signature

import numpy as np
import pytest

from verigen.base.notices import first_few
from verigen.data import Run, Trajectories, inspect, read, write_csv
from verigen.data.simulation import simulate
from verigen.numerics.integration.solutions import flow
from verigen.systems import System

T = np.arange(3000) / 50


def swing(t, damping=0.04):
    return np.exp(-damping * t) * np.cos(4 * t)


@pytest.fixture
def look(tmp_path):
    def inspected(*runs, noise=1e-3, times=T, names=("x", "y", "z"), **options):
        random = np.random.default_rng(0)
        paths = [np.reshape(x, (len(times), -1)) for x in runs]
        noisy = tuple(Run(times, x + noise * random.normal(size=x.shape)) for x in paths)
        write_csv(Trajectories(names[: paths[0].shape[1]], noisy), tmp_path / "a b.csv")
        return inspect(tmp_path / "a b.csv", **options)

    return inspected


def codes(found):
    return [notice.code for notice in found.data.notices]


@pytest.mark.parametrize("noise", [0, 1e-3, 0.03])
@pytest.mark.parametrize(
    ("ode", "start", "seconds"),
    [
        ("x' = y; y' = -16*sin(x) - 0.1*y", [2.8, 0], 40),
        ("x' = y; y' = -16*x - 0.1*y", [0, 4], 40),
        ("x' = y; y' = -x + 3*(1 - x^2)*y", [0.1, 0], 60),
        ("x' = x*(1 - x)", [0.01], 7),
        ("x' = x*(1 - y); y' = y*(x - 1)", [3, 0.3], 50),
        ("x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z", [1, 1, 20], 30),
        ("x' = -40*x + y; y' = -0.2*y", [1, 1], 10),
    ],
)
def test_a_sound_record_raises_no_warning(ode, start, seconds, noise, look):
    times = np.linspace(0, seconds, 600)
    found = look(flow(System.parse(ode), start, times)[0], times=times, noise=noise)
    assert codes(found) == []


@pytest.mark.parametrize("noise", [0.002, 0.01, 0.05])
def test_runs_from_random_starts_raise_no_warning(noise, look):
    system = System.parse("x' = -y; y' = x - (1 - x^2)*y")
    for seed in range(4):
        runs = simulate(system, "x=-1:1,y=-1:1", runs=12, duration=5, seed=seed).runs
        assert codes(look(*(run.values for run in runs), times=runs[0].times, noise=noise)) == []


@pytest.mark.parametrize(
    "before",
    [np.clip((T - 2) / 3, 0, 1), np.ones_like(T), T / 8 * np.cos(4 * (T - 8))],
    ids=["lifted", "held", "pumped"],
)
def test_the_span_begins_within_a_cycle_of_the_release(before, look):
    record = np.where(T < 8, before, swing(T - 8))
    found = look(record)
    assert codes(found) == ["not-free"]
    assert 8 <= found.quality.from_ < 8 + np.pi / 2
    assert found.data.samples == len(T)
    assert codes(look(record, from_=found.quality.from_)) == []


def test_rest_before_a_discharge(look):
    found = look(np.exp(-np.maximum(T - 20, 0) / 12))
    assert codes(found) == ["rest-before-release"]
    assert 20 <= found.quality.from_ <= 20.5


def test_a_pulse_in_the_first_samples(look):
    found = look(swing(T) + 0.5 * (T < 0.05), noise=1e-4)
    assert codes(found) == ["jolted-start"]
    assert 0.05 < found.quality.from_ <= 0.2


def test_a_dead_tail(look):
    found = look(np.maximum(1 - T / 40, 0) * np.cos(4 * T))
    assert codes(found) == ["dead-tail"]
    assert found.quality.to == pytest.approx(40, abs=1)


def test_spikes_are_placed_and_kept(look):
    found = look(swing(T) + 30 * (T == 10) - 0.5 * (T == 31))
    assert codes(found) == ["spikes"]
    assert "x at t = 10, x at t = 31." in found.data.notices[0].message
    assert found.data.samples == len(T)


def test_quantised_readings(look):
    found = look(np.round(swing(T) / 0.02) * 0.02, noise=0)
    assert codes(found) == ["quantised"]
    assert "steps of 0.02" in found.data.notices[0].message


@pytest.mark.parametrize("half_turn", [np.pi, 180])
def test_an_angle_that_wraps_is_joined_alike_in_every_run(half_turn, look):
    angles = [half_turn * (1 + sign * 0.4 * swing(T)) for sign in (1, -1)]
    found = look(*((a + half_turn) % (2 * half_turn) - half_turn for a in angles), noise=0)
    assert codes(found) == ["wrapped-angle"]
    offsets = [run.values[:, 0] - angle for run, angle in zip(found.data.runs, angles)]
    assert np.ptp(offsets) < 1e-9


def test_a_square_wave_is_no_wrapped_angle(look):
    assert "wrapped-angle" not in codes(look(3.1 * np.sign(np.sin(T))))


def test_the_next_command_names_the_angle_its_order_and_its_span(look):
    angle = np.where(T < 8, 1, swing(T - 8))
    found = look(np.c_[np.sin(angle), -np.cos(angle), angle], names=("x", "y", "angle"))
    words = shlex.split(found.command)
    assert words[2].endswith("a b.csv")
    assert words[3:] == ["--states", "angle", "--from", f"{found.quality.from_:g}", "--order", "2"]
    assert found.text().endswith(found.command)


def test_a_record_that_only_jumps_gets_no_empty_span(look):
    assert "--to" not in look(1.0 * (T > 30)).command


def test_a_position_and_its_rate_need_no_options(look):
    found = look(np.c_[swing(T), swing(T + 0.4)])
    assert len(shlex.split(found.command)) == 3
    answer = json.loads(json.dumps(found.to_json(), allow_nan=False))
    assert [c["role"] for c in answer["tables"][0]["columns"]] == ["run", "time", "state", "state"]
    assert (answer["samples"], answer["step"]) == (3000, pytest.approx(0.02))
    assert answer["noise"] == pytest.approx([1e-3, 1e-3], rel=0.1)


def test_a_long_list_is_cut_short_and_the_rest_counted():
    assert first_few(list("abcde")) == "a, b, c, d, e"
    assert first_few(list("abcdefg")) == "a, b, c, d, e, and 2 more"
    assert first_few(["a"] * 1203, 2, "; ") == "a; a; and 1,201 more"


@pytest.mark.parametrize("function", [read, inspect, write_csv])
def test_every_argument_is_documented(function):
    lines = function.__doc__.partition("Args:")[2].strip().splitlines()
    assert [line.split(":")[0].strip() for line in lines] == list(signature(function).parameters)
