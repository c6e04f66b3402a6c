"""Public recordings, against NumPy's reader told exactly where their numbers are."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from verigen.data import inspect, read

pytestmark = pytest.mark.skipif(
    "VERIGEN_RECORDINGS" not in os.environ, reason="VERIGEN_RECORDINGS is unset"
)
FOLDER = Path(os.environ.get("VERIGEN_RECORDINGS", ""))


@pytest.mark.parametrize(
    ("name", "states", "above", "separator", "columns"),
    [
        ("arm-pendulum.csv", None, 1, ",", (0, 1, 2)),
        ("lipson-pendulum.txt", None, 1, None, (1, 2, 3)),
        ("lynx-hare.csv", None, 2, ",", (0, 1, 2)),
        ("picoscope-waveform.csv", "Channel A", 3, ",", (0, 1)),
        ("pohl-wheel.csv", "Weg &b_A1 / rad", 1, ";", (0, 3)),
        ("tracker-pendulum.txt", "func", 2, "\t", (0, 3)),
    ],
)
def test_text_exports(name, states, above, separator, columns):
    lines = (FOLDER / name).read_text(encoding="utf-8").splitlines()[above:]
    lines = [line.replace(",", ".") for line in lines] if separator == ";" else lines
    expected = np.loadtxt(lines, delimiter=separator, usecols=columns)
    (run,) = read(FOLDER / name, states=states).runs
    assert np.array_equal(run.values, expected[:, 1:])
    assert run.times == pytest.approx(expected[:, 0], abs=run.step / 1000)


def test_the_circuit_s_stamps_and_its_pulse():
    found = inspect(FOLDER / "rlc-circuit.csv")
    assert found.data.runs[0].times == pytest.approx(2e-6 * np.arange(800), rel=1e-14, abs=0)
    assert 0 < found.untidy.from_ < 1e-5


def test_the_cart_pendulum_and_the_hand_that_lifts_it():
    found = inspect(FOLDER / "cart-pendulum.mat")
    assert np.array_equal(found.data.runs[0].values, loadmat(FOLDER / "cart-pendulum.mat")["theta"])
    assert 4 < found.untidy.from_ < 5.5
    assert found.command.endswith("--order 2")
