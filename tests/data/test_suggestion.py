"""The command that `inspect` suggests, for simulated records whose columns are known."""

import shlex

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import verigen
from verigen.cli import run

T = np.arange(1200) / 20


def solved(rates, start):
    return solve_ivp(rates, T[[0, -1]], start, t_eval=T, rtol=1e-8, atol=1e-10).y


def wave(t):
    return np.sin(0.7 * t) + np.sin(1.9 * t + 1) + np.sin(2.6 * t + 2) + np.sin(0.31 * t)


X, V = solved(lambda t, s: [s[1], -3 * s[0] - 0.1 * s[1]], [1, 0])
DRIVEN = solved(lambda t, s: [s[1], wave(t) - 3 * s[0] - 0.5 * s[1] - 0.2 * s[0] ** 3], [0, 0])
(LAG,) = solved(lambda t, s: wave(t) - 0.8 * s, [0])
A, _, B, _ = solved(
    lambda t, s: [s[1], s[2] - 5 * s[0] - 0.05 * s[1], s[3], s[0] - 2 * s[2] - 0.05 * s[3]],
    [1, 0, -0.5, 1],
)
PULSE = np.exp(-(((T - 1) / 0.1) ** 2))

RECORDS = {
    "a position and its rate": ({"x": X, "v": V}, "certify"),
    "a position": ({"x": X}, "certify --order 2"),
    "two positions": ({"a": A, "b": B}, "certify --order 2"),
    "a column of noise": ({"x": X, "v": V, "room": 21 + 0 * T}, "certify --states x,v"),
    "a slow drift": ({"x": X, "v": V, "room": 21 + np.sin(T / 15)}, "certify --states x,v"),
    "other units": ({"deg": np.degrees(X), "x": X}, "certify --states x --order 2"),
    "a smooth input": ({"x": DRIVEN[0], "v": DRIVEN[1], "w": wave(T)}, "learn --inputs w"),
    "a driven position": ({"w": wave(T), "x": DRIVEN[0]}, "learn --inputs w --order 2"),
    "a driven lag": ({"w": wave(T), "y": LAG}, "learn --inputs w"),
    "a blow": (
        {"f": PULSE, "x": np.convolve(PULSE, X)[: len(T)]},
        "learn --inputs f --order 2",
    ),
}


def saved(columns, folder):
    values = np.column_stack(list(columns.values()))
    values = values + 0.002 * np.random.default_rng(3).normal(size=values.shape)
    header = ",".join(["t", *columns])
    np.savetxt(folder / "log.csv", np.c_[T, values], delimiter=",", header=header, comments="")
    return folder / "log.csv"


@pytest.mark.parametrize("name", RECORDS)
def test_the_command_names_states_positions_and_inputs(name, tmp_path):
    columns, expected = RECORDS[name]
    _, verb, _, *flags = shlex.split(verigen.inspect(saved(columns, tmp_path)).command)
    assert " ".join([verb, *flags]) == expected


def test_the_command_runs(tmp_path, capsys):
    command = verigen.inspect(saved(RECORDS["a driven lag"][0], tmp_path)).command
    assert run(shlex.split(command)[1:]) == 0
    assert "y' = -0.80" in capsys.readouterr().out


@pytest.mark.parametrize(("room", "warns"), [(21 + 0 * T, True), (X**2, False)])
def test_learning_suggests_leaving_out_a_column_that_nothing_explains(room, warns, tmp_path):
    model = verigen.learn(saved({"x": X, "v": V, "room": room}, tmp_path), degree=2, to=20)
    messages = [each.message for each in model.warnings if each.code == "idle-column"]
    assert ["use --states x,v" in message for message in messages] == [True] * warns
