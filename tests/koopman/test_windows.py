import numpy as np
import pytest

from verigen.base.errors import InputError
from verigen.koopman.labels.quadrature import interval_weights
from verigen.koopman.labels.resolvent import Window, windows
from verigen.numerics.linear_algebra.blocked_qr import Factor

UNEVEN = np.r_[0, np.cumsum(np.random.default_rng(0).uniform(0.02, 0.08, 99))]


def apply(times, window, values):
    parts = [(r.mean @ values[r.span], r.label @ values[r.span]) for r in windows(times, window)]
    return [np.concatenate(side) for side in zip(*parts, strict=True)]


@pytest.mark.parametrize("lambda_", [0, 1e-9, 3, 1e6])
def test_intervals_match_the_closed_form(lambda_):
    rate = 1j - lambda_
    exact = np.exp(1j * UNEVEN[:-1]) * np.expm1(rate * np.diff(UNEVEN)) / rate
    found = interval_weights(UNEVEN, lambda_) @ np.exp(1j * UNEVEN)
    np.testing.assert_allclose(found, exact, rtol=1e-9)


@pytest.mark.parametrize("stencil", [2, 4, 8])
def test_the_error_falls_like_the_step_to_the_stencil(stencil):
    counts, errors = np.array([40, 80, 160]), []
    for count in counts:
        times = np.linspace(0, 8, count + 1)
        mean, label = apply(times, Window(1, 1, pool=0, stencil=stencil), np.exp(2j * times))
        errors.append(abs(label - 2j * mean).max())
    assert -np.polyfit(np.log(counts), np.log(errors), 1)[0] > stencil - 0.3


@pytest.mark.parametrize("times", [UNEVEN, np.linspace(5, 900, 40_001)], ids=["uneven", "blocks"])
@pytest.mark.parametrize("window", [Window(0.5, 0), Window(0.5, 2, pool=1), Window(1e9, 1)])
def test_labels_are_means_of_the_derivative(times, window):
    mean, label = apply(times, window, np.c_[np.sin(times), np.cos(times), np.ones(len(times))])
    np.testing.assert_allclose(label[:, 0], mean[:, 1], atol=1e-8)
    np.testing.assert_allclose(mean[:, 2], 1)


def test_every_sample_starts_one_window_across_blocks():
    starts = [r.span.start + r.first for r in windows(np.arange(50_000.0), Window(7, 0, pool=0))]
    assert len(starts) > 1
    np.testing.assert_array_equal(np.concatenate(starts), np.arange(50_000 - 7))


def test_no_window_crosses_a_gap():
    times = np.r_[np.arange(30), 100 + np.arange(30)] / 10
    _, label = apply(times, Window(0.5, 1), np.where(times < 5, times, times + 50))
    np.testing.assert_allclose(label, 1)


def test_crowded_samples_do_not_amplify_noise():
    times = np.sort(np.r_[np.arange(20.0), 10 + 1e-7 * np.arange(1, 4)])
    weights = interval_weights(times, 0)
    assert (abs(weights).sum(axis=1) <= 30 * np.diff(times)).all()


def test_merged_factors_solve_the_whole_regression():
    random = np.random.default_rng(0)
    x, y = random.normal(size=(5000, 4)), random.normal(size=(5000, 2))
    units = np.array([1e-12, 1, 1e6, 1e12])
    cuts = np.split(np.arange(5000), [3, 100, 4000])
    factor = Factor.merged(Factor.of([(x[rows] * units, y[rows])]) for rows in cuts)
    weights, squares = np.linalg.lstsq(x, y)[:2]
    np.testing.assert_allclose(factor.solve() * units[:, None], weights)
    np.testing.assert_allclose(((factor.x @ factor.solve() - factor.y) ** 2).sum(axis=0), squares)


def test_undefined_values_are_refused():
    with pytest.raises(InputError, match="undefined"):
        Factor.of([(np.full((3, 1), np.nan), np.ones((3, 1)))])
