"""Simulated records with a faint mode that grows, and with disturbances that do not."""

import re

import numpy as np
import pytest
from scipy import signal

from tests.identification import records as r
from verigen import learn

T = r.clock(20, 40)
NOISE = 0.004
MAIN = np.exp(-0.2 * T) * np.cos(5 * T)


def faint(rate, frequency, phase=0.0):
    return 4 * NOISE * np.exp(rate * (T - T[-1])) * np.cos(frequency * T + phase)


def coloured(pole, seed):
    white = np.random.default_rng(seed).normal(size=len(T) + 500)
    return signal.lfilter([NOISE * np.sqrt(1 - pole**2)], [1, -pole], white)[500:]


def complaint(position, **options):
    return r.warnings(learn(r.runs([position[:, None]], T), order=2, **options)).get("poor-fit")


def stated(pattern, message):
    return float(re.search(pattern + r" ([\d.]+\d|\d)", message)[1])


@pytest.mark.parametrize(
    ("rate", "frequency", "pole"), [(0.1, 13, 0), (0.6, 30, 0), (0.15, 1.5, 0), (0.1, 17, 0.8)]
)
def test_a_growing_oscillation_is_described(rate, frequency, pole):
    message = complaint(MAIN + faint(rate, frequency) + coloured(pole, 1))
    assert stated("period", message) == pytest.approx(2 * np.pi / frequency, rel=0.03)
    assert stated("time of about", message) == pytest.approx(np.log(2) / rate, rel=0.3)
    assert stated("it is", message) == pytest.approx(4, rel=0.25)


@pytest.mark.parametrize("rate", [0.1, 0.7])
def test_a_drift_away_is_found(rate):
    assert "a drift that grows" in complaint(MAIN + faint(rate, 0) + coloured(0, 2))


def test_a_mode_so_strong_that_the_segments_stay_short_is_found():
    times = r.clock(20, 50)
    main = 0.6 * np.exp(-0.1 * times) * np.cos(7.6 * times)
    position = r.noisy(main + 0.14 * np.exp(0.27 * (times - 20)) * np.cos(26 * times), 0.007)
    message = r.warnings(learn(r.runs([position[:, None]], times), order=2))["poor-fit"]
    assert stated("period", message) == pytest.approx(2 * np.pi / 26, rel=0.03)


def test_the_column_and_the_run_are_named():
    values = r.noisy(r.paths("x' = y; y' = -9*x - 0.5*y", r.scattered(5), T), NOISE)
    values[3, :, 1] += faint(0.3, 11)
    message = r.warnings(learn(r.runs(values, T)))["poor-fit"]
    assert "residuals of y" in message and "By t = 20 in run 4" in message


def test_terms_that_imitate_a_drift_do_not_hide_it():
    path = np.exp(-0.5 * T) - faint(0.12, 0)
    model = learn(r.runs([r.noisy(path, NOISE)[:, None]], T))
    assert "With plainer ones" in r.warnings(model)["poor-fit"]


@pytest.mark.parametrize(
    "disturbance",
    [
        4 * NOISE * np.cos(13 * T),
        4 * NOISE * np.cos(13 * T) * (T > 15),
        faint(0.2, 13)[::-1],
        4 * NOISE * (T > 17),
        12 * NOISE * (T[-1] == T),
        coloured(0, 4) * np.exp(0.4 * (T - 15)),
    ],
    ids=["hum", "switched on", "decaying", "offset", "last spike", "louder noise"],
)
def test_what_does_not_go_on_growing_raises_no_alarm(disturbance):
    assert complaint(MAIN + disturbance + coloured(0, 3), degree=1) is None


@pytest.mark.parametrize("pole", [0, 0.8, 0.95])
def test_noise_raises_no_alarm(pole):
    assert not any(complaint(MAIN + coloured(pole, seed), degree=1) for seed in range(10))


def test_a_growing_error_of_phase_is_no_second_mode():
    slipping = np.exp(-0.05 * T) * np.cos(5 * T + 0.1 * np.exp(0.5 * (T - T[-1])))
    model = learn(r.runs([(slipping + coloured(0, 5))[:, None]], T), order=2, degree=1)
    assert "poor-fit" not in r.warnings(model)
