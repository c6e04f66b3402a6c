"""Driven, given and hidden models through the product: text, JSON, exports, pictures, packages."""

import ctypes
import json
import shutil
import subprocess
from dataclasses import replace

import control
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import verigen
from verigen import InputError

TIMES = np.arange(41) / 10


@pytest.fixture(scope="module")
def given():
    """Two lags with a delay, read through an output that the input reaches directly."""
    ode, output = "a' = u - k*a; b' = a - b^2", "y = 3*b + c*u"
    options = {"outputs": output, "delay": 0.2, "hold": "zero"}
    signal = {"signal": "u = steps(1, 3, 2)", "duration": 20, "rate": 10, "start": "a=1,b=1"}
    data = verigen.simulate(ode, param="k=0.5,c=-0.4", noise=0.002, **signal, **options)
    return verigen.learn(data, ode=ode, unknown="k=0.6,c=-0.3,a(0)=1,b(0)=1", **options)


@pytest.fixture(scope="module")
def hidden():
    """One mode of 2 rad/s and damping 0.1, in units that try to be markup."""
    signal = {"signal": "u = multisine(1, 0.05, 1)", "duration": 20, "rate": 10, "hold": "linear"}
    ode = "x'' + 0.4x' + 4x = 2u"
    data = verigen.simulate(ode, outputs="y = x - 1", noise=0.002, **signal)
    data = replace(data, units={"u": "<b>$^^$"}, time_unit="s")
    return verigen.learn(data, hidden=1, hold="linear", delay=0)


@pytest.fixture(params=["given", "hidden"])
def model(request):
    return request.getfixturevalue(request.param)


def saved(model, folder):
    model.save(folder / "model.json")
    return verigen.Model.load(folder / "model.json")


def test_the_text_of_given_equations(given):
    text = " ".join(given.summary().split())
    assert "a' = u - k*a" in text and "y = 3*b + c*u" in text
    value, error = map(float, text.partition("standard error k ")[2].split()[:2])
    assert abs(value - 0.5) < 4 * error < 0.01
    assert "held between samples. It acts after a delay of 0.2." in text
    assert "Unmeasured: a, b" in text
    assert "resolvent" not in text and given.modes == ()
    assert r"u\left(t - 0.2\right)" in given.to_latex() and "c &=  - 0." in given.to_latex()


def test_a_constant_that_the_data_leave_open_keeps_its_value(given):
    vague = replace(given.parameters["k"], stderr=2e5)
    model = replace(given, parameters={**given.parameters, "k": vague})
    assert "k 0.5 200000" in " ".join(model.summary().split())
    assert r"k &= 0.5 \pm 200000" in model.to_latex()


def test_the_modes_of_a_hidden_model(hidden):
    answer = json.loads(json.dumps(hidden.to_json()))
    (mode,) = answer["modes"]
    figures = [mode[key] for key in ("frequency", "damping", "time_constant")]
    assert figures == pytest.approx([1 / np.pi, 0.1, 5], rel=0.01)
    row = np.array(answer["input_generators"]["u"])[answer["dictionary"].index("1")]
    assert row[answer["dictionary"].index("v1")] == pytest.approx(2, rel=0.01)
    text = hidden.summary()
    assert "frequency (Hz)" in text and f"{hidden.modes[0].frequency:.4f}" in text
    assert "y = q1 - " in text and "c1" not in text + hidden.to_latex()


def test_a_saved_model_replays_its_experiment(model, tmp_path):
    verigen.write_csv(model.data, tmp_path / "runs.csv")
    model.save(tmp_path / "model.json")
    replayed = verigen.simulate(tmp_path / "model.json", signal=tmp_path / "runs.csv")
    assert (replayed.names, replayed.inputs) == (("y",), ("u",))
    assert replayed.runs[0].values == pytest.approx(model.data.runs[0].values, abs=0.01)
    with pytest.raises(InputError, match="a model has its own"):
        verigen.simulate(model, signal="u = 1", delay=1)


def test_the_python_export_runs_as_the_model_does(model):
    exec(model.to_python(), module := {})
    u, start = np.random.default_rng(0).uniform(1, 2, len(TIMES)), dict.fromkeys(model.states, 1)
    path = module["simulate"]([1, 1], TIMES, u)
    assert path == pytest.approx(model.simulate([1, 1], TIMES, inputs=u), rel=1e-6, abs=1e-6)
    outputs = [module["h"](x, module["acting"](t, TIMES, u)) for t, x in zip(TIMES, path)]
    (run,) = verigen.simulate(model, signal={"u": u}, rate=10, start=start).runs
    assert np.array(outputs) == pytest.approx(run.values, abs=1e-6)


def test_the_matlab_export_has_the_hold_the_delay_and_the_output(given):
    script = given.to_matlab()
    assert "f = @(t, x, u) [(u(1) - 0." in script and "h = @(x, u) [(3*x(2)" in script
    assert "delays = [0.2];" in script and "'previous'" in script


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_c_export_has_the_rates_and_the_output(given, tmp_path):
    given.export(tmp_path / "model.c")
    flags = "-std=c99 -pedantic -Wall -Werror -shared -fPIC model.c -lm -o model.so"
    subprocess.run(["cc", *flags.split()], cwd=tmp_path, check=True)
    assert "Pass u as it was a time of 0.2 ago" in given.to_c()
    library = ctypes.CDLL(str(tmp_path / "model.so"))
    x, u, rate, y = ((ctypes.c_double * len(v))(*v) for v in ([2, 3], [5], [0, 0], [0]))
    library.f(x, u, rate)
    library.h(x, u, y)
    k, c = (given.parameters[name].value for name in "kc")
    assert [*rate, *y] == pytest.approx([5 - 2 * k, 2 - 3**2, 3 * 3 + 5 * c])


def test_the_bode_plot_is_the_linearisation_with_its_delay(given, tmp_path):
    gain, phase = saved(given, tmp_path).plot().figure.axes
    pyplot.close("all")
    u = float(gain.get_title().partition("u = ")[2].partition(",")[0])
    s = 2j * np.pi * gain.lines[0].get_xdata()
    true = (3 / (s + 0.5) / (s + 2 * np.sqrt(2 * u)) - 0.4) * np.exp(-0.2 * s)
    drawn = 10 ** (gain.lines[0].get_ydata() / 20) * np.exp(
        1j * np.radians(phase.lines[0].get_ydata())
    )
    assert drawn == pytest.approx(true, rel=0.02)


def test_an_input_whose_effect_is_unknown_gets_no_curve(given):
    gain = replace(given, data=None, unexcited=("u",)).plot(Figure().add_subplot())
    assert not gain.lines and "no effect of an input is known" in gain.texts[0].get_text()


def test_the_fit_is_drawn_in_the_columns_units(model):
    lines = verigen.plots.fit(model, Figure().add_subplot(), residual=True).lines
    assert "free-run" in lines[-1].get_label()
    assert all(abs(line.get_ydata()).max() < 0.02 for line in lines)


def test_the_report(hidden, tmp_path):
    hidden.save_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    for part in (
        "damping ratio",
        "what was applied",
        "A free run",
        "frequency response",
        "&lt;b&gt;",
    ):
        assert part in page
    assert "<b>" not in page


def test_a_delay_must_be_approximated_or_left_out(given):
    for convert in verigen.to_control, verigen.to_pysindy:
        with pytest.raises(InputError, match=r"delay of 0\.2.*`pade=3`"):
            convert(given)
    plain, late = (verigen.to_control(given, at="u=2", pade=order) for order in (0, 4))
    assert control.dcgain(plain) == pytest.approx(3 / 0.5 / 4 - 0.4, rel=0.01)
    assert late(2j) == pytest.approx(plain(2j) * np.exp(-0.4j), rel=1e-6)
