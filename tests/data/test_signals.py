"""Driven simulation: each signal against its definition, and responses against closed forms."""

import numpy as np
import pytest
from scipy.signal import chirp, lsim

import verigen
from verigen import InputError, simulate
from verigen.cli import run as command

LAG = "x' = -x + u"


def applied(signal, **options):
    (run,) = simulate(LAG, signal={"u": signal}, **options).runs
    return run.times, run.inputs[:, 0]


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        ("0.5", lambda t: 0.5 + 0 * t),
        ("step(-1, 2, 0.1*3)", lambda t: np.where(t > 0.29, 2, -1)),
        ("1 + 2sine(3, 1/4)", lambda t: 1 + 6 * np.sin(np.pi * t / 2)),
        ("chirp(2, 0.1, 3)", lambda t: 2 * chirp(t, 0.1, 10, 3, phi=-90)),
        ("sat(t - 3)*exp(-t)", lambda t: np.clip(t - 3, -1, 1) * np.exp(-t)),
        (lambda t: float(t > 1), lambda t: 1.0 * (t > 1)),
    ],
)
def test_a_signal_is_what_its_text_says(signal, expected):
    t, u = applied(signal)
    assert u == pytest.approx(expected(t), abs=1e-12)


def test_steps_keep_each_level_for_their_time():
    _, u = applied("steps(2, 3, 0.3)", duration=30)
    assert np.array_equal(np.flatnonzero(np.diff(u)) + 1, np.arange(6, 600, 6))
    assert 2 <= u.min() < 2.1 and 2.9 < u.max() <= 3


def test_a_multisine_is_flat_in_its_band_and_empty_outside():
    _, u = applied("multisine(2, 0.3, 1.5)")
    sizes = abs(np.fft.rfft(u[:-1]))
    assert sizes / sizes.max() == pytest.approx(np.r_[[0] * 3, [1] * 13, [0] * 85], abs=1e-9)
    assert abs(u).max() == pytest.approx(2)


def test_random_signals_follow_the_seed_and_the_noise_spares_them():
    def made(**options):
        signal = "u = steps(0, 1, 1); w = steps(0, 1, 1)"
        return simulate("x' = -x + u*w", signal=signal, runs=2, **options).runs

    clean, noisy, other = made(), made(noise=0.1), made(seed=1)
    assert np.array_equal(clean[1].inputs, noisy[1].inputs)
    assert (noisy[1].values - clean[1].values).std() == pytest.approx(0.1, rel=0.2)
    levels = [*clean[0].inputs[0], *clean[1].inputs[0], *other[0].inputs[0]]
    assert len(set(levels)) == 6


@pytest.mark.parametrize("hold", ["zero", "linear"])
def test_the_written_input_is_the_applied_one(hold, tmp_path):
    file = str(tmp_path / "runs.csv")
    options = "--signal", "u = multisine(1, 0.1, 5)", "--hold", hold, "--delay", "u=0.15"
    assert not command(["simulate", "--ode", LAG, *options, "--outputs", "y = 3x + u", "-o", file])
    (run,) = verigen.read(file, inputs="u").runs
    late = np.r_[run.inputs[[0, 0, 0], 0], run.inputs[:-3, 0]]
    _, y, _ = lsim(([[-1.0]], [[1.0]], [[3.0]], [[1.0]]), late, run.times, interp=hold == "linear")
    assert run.values[:, 0] == pytest.approx(y, abs=1e-9)


def test_a_file_sets_the_clock_and_the_runs(tmp_path):
    (file := tmp_path / "u.csv").write_text("run,t,u\n1,5,1\n1,6,1\n1,8,1\n2,0,2\n2,1,2\n2,2,2\n")
    first, second = simulate("x' = u + w", inputs="u,w", signal=[file, "w = 1"], start="x=1").runs
    assert first.times.tolist() == [5, 6, 8]
    assert first.values[:, 0] == pytest.approx([1, 3, 7])
    assert second.values[:, 0] == pytest.approx([1, 4, 7])
    before = file.read_text()
    assert command(["simulate", "--ode", LAG, "--inputs=u", f"--signal={file}", f"-o{file}"]) == 2
    assert file.read_text() == before


def test_an_array_sets_the_duration():
    t, u = applied([1, 2, 3], rate=2)
    assert (t.tolist(), u.tolist()) == ([0, 0.5, 1], [1, 2, 3])


def test_a_driven_run_that_blows_up_is_cut_short():
    data = simulate("x' = x^2 + u", signal="u = 1", rate=2)
    (run,) = data.runs
    assert run.values[:, 0] == pytest.approx(np.tan([0, 0.5, 1, 1.5]), rel=1e-6)
    assert len(run.inputs) == 4 and "t = 1.571" in data.notices[0].message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inputs": "u"}, "The input u has no signal"),
        ({"inputs": "u", "signal": "v = 1"}, "'v' is no input"),
        ({"signal": ["u = 1", "u = 2"]}, "gives u twice"),
        ({"signal": "u = stpes(0, 1, 2)"}, "Did you mean 'steps'"),
        ({"signal": "u = steps(0, 1)"}, r"steps\(low, high, time of each\) takes 3"),
        ({"signal": "u = steps(0, 1, 2"}, "both brackets"),
        ({"signal": "u = steps(0, 1, 0)"}, "a sample or more"),
        ({"signal": "u = sine(1, 2) + x"}, r"'sine\(1, 2\) \+ x': unknown name 'x'.* t alone"),
        ({"signal": "u = sine(1, 10)"}, "half the sampling rate"),
        ({"signal": "u = multisine(1, 0.01, 0.02)"}, "none lies from 0.01 to 0.02"),
        ({"signal": "u = 1/t"}, "no finite value at t = 0"),
        ({"signal": {"u": [1, 2]}, "duration": 1}, "each of the 21 samples"),
        ({"signal": "missing.csv", "inputs": "u"}, "is no file"),
        ({"signal": "u = 1", "outputs": "u = x"}, "cannot name an output"),
        ({"signal": "u = 1", "outputs": "y = log(x)"}, "y has no finite value at t = 0"),
        ({"param": "u=1", "start": "x=1", "delay": 1}, "describe inputs"),
    ],
)
def test_bad_settings_name_their_cause(options, message):
    with pytest.raises(InputError, match=message):
        simulate(LAG, **options)
