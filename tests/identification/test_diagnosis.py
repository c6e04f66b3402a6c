import re

import numpy as np
import pytest

from tests.identification import records as r
from verigen import learn

TIMES = r.clock(20, 20)


@pytest.mark.parametrize("summed", [False, True])
def test_white_noise_and_random_walks_are_declined(summed):
    values = np.random.default_rng(0).normal(size=(1, len(TIMES), 2))
    model = learn(r.runs(values.cumsum(axis=1) if summed else values, TIMES))
    assert not model.explains and "poor-fit" in r.warnings(model)


def test_two_tones_are_no_second_order_system():
    model = learn(r.runs([np.c_[np.sin(2 * TIMES) + np.sin(5.3 * TIMES)]], TIMES), order=2)
    assert not model.explains


def test_one_oscillating_column_suggests_order_two():
    position = r.noisy(r.paths(r.SPRING, [[1, 0]], TIMES)[..., :1], 0.01)
    model = learn(r.runs(position, TIMES))
    assert not model.explains and "--order 2" in r.warnings(model)["needs-order-2"]


def test_a_noisy_decay_is_not_taken_for_an_oscillation():
    model = learn(r.record("x' = -x", [[1]], TIMES, 0.02))
    assert model.explains and not model.warnings


def test_a_fixed_dictionary_is_told_what_it_lacks():
    model = learn(r.record(r.VAN_DER_POL, r.scattered(12), r.clock(5, 20), 0.01), degree=2)
    assert "x^2*y" in r.warnings(model)["poor-fit"]


def test_a_cubic_for_a_sine_is_named_as_inexact_on_clean_data():
    model = learn(r.record(r.PENDULUM, [[1, 0], [0.5, 1]], r.clock(8, 20)), degree=3)
    assert model.validation.error < 0.01
    assert set(r.warnings(model)) == {"inexact-terms", "correlated-residuals"}


@pytest.mark.parametrize("noise", [0, 0.002])
def test_one_circle_cannot_tell_cubic_terms_apart(noise):
    model = learn(r.record(r.CENTRE, [[0.5, 0]], TIMES, noise), degree=3, dense=True)
    assert re.search(r"obey x\^2 \+ (0.99\d\*)?y\^2 = 0.25,", r.warnings(model)["unidentifiable"])


def test_a_conserved_total_is_named():
    model = learn(r.record("x' = -x*y; y' = x*y - 0.3*y; z' = 0.3*y", [[1.9, 0.1, 0]], TIMES))
    assert "x + y + z = 2," in r.warnings(model)["unidentifiable"]


def test_three_samples_a_cycle_are_a_risk_unless_they_are_uneven():
    even = 2.0 * np.arange(12)
    uneven = even + np.random.default_rng(0).uniform(0, 1, 12)
    codes = [
        r.warnings(learn(r.record(r.SPRING, r.scattered(6), t), degree=1)) for t in (even, uneven)
    ]
    assert ["aliasing" in own for own in codes] == [True, False]


def test_the_unexplained_force_is_the_missing_term_and_not_the_noise():
    data = r.record("x' = y; y' = -x - 0.1*y - 0.2*x^2", [[1, 0]], TIMES, 0.02)
    x = data.runs[0].values[:, 0]
    assert learn(data).residual.max() < 0.003
    assert learn(data, degree=1).residual[1] == pytest.approx(np.std(0.2 * x**2), rel=0.5)
