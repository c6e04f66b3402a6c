"""Simulated linear systems with a mode that is fast for the sampling."""

import numpy as np
import pytest
from scipy import linalg, optimize

from tests.identification import records as r
from verigen import learn
from verigen.identification import with_linear_terms

T = r.clock(3, 50)
CODE = "faster-than-sampling"


def follower(rate):
    return np.array([[-1, 0], [0.5 * rate, -rate]])


def paths(matrix, starts):
    values, vectors = np.linalg.eig(matrix)
    modes = np.linalg.solve(vectors, np.transpose(starts)).T
    return ((np.exp(np.outer(T, values)) * modes[:, None]) @ vectors.T).real


def record(matrix, noise, seed=0):
    return r.runs(r.noisy(paths(matrix, r.scattered(5, states=len(matrix))), noise, seed), T)


def own_weight(model, state):
    (term,) = (term for term in model.terms[state] if str(term.term) == state)
    return term


@pytest.mark.parametrize(("rate", "noise"), [(500, 0.001), (2000, 0.02), (1e5, 0.001), (1e4, 0)])
def test_an_unmeasured_rate_is_named_and_its_bar_is_wide_but_the_slow_one_is_not(rate, noise):
    model = learn(record(follower(rate), noise), degree=1)
    fast, slow = own_weight(model, "y"), own_weight(model, "x")
    assert "mode of y" in r.warnings(model)[CODE]
    for term in fast, own_weight(with_linear_terms(model), "y"):
        assert abs(term.value) / 2 < term.stderr < 2 * abs(term.value)
    assert abs(slow.value + 1) < 4 * slow.stderr < 0.002 + 2 * noise
    assert np.linalg.eigvalsh(model.covariance).min() > -1e-12 * fast.stderr**2


@pytest.mark.parametrize("rate", [30, 120, 250])
def test_a_measured_rate_has_the_error_of_an_independent_fit(rate):
    data = record(follower(rate), 0.001)
    model, values = learn(data, degree=1), np.array([run.values for run in data.runs])

    def residuals(p):
        return (paths([[p[0], 0], p[1:3]], p[3:].reshape(-1, 2)) - values).ravel() / 0.001

    fit = optimize.least_squares(residuals, np.r_[-1, rate / 2, -rate, values[:, 0].ravel()])
    error = np.sqrt(linalg.inv(fit.jac.T @ fit.jac)[2, 2])
    assert CODE not in r.warnings(model)
    assert own_weight(model, "y").stderr == pytest.approx(error, rel=0.15)


def test_a_lag_behind_an_oscillation_measures_a_rate_that_no_sample_catches():
    matrix = np.array([[0, 1, 0], [-36, -0.6, 0], [400, 0, -400]])
    model = learn(record(matrix, 0.0002), degree=1)
    term = own_weight(model, "z")
    assert CODE not in r.warnings(model) and abs(term.value + 400) < 4 * term.stderr < 20


@pytest.mark.parametrize("noise", [0.001, 0.03])
def test_a_jump_at_each_start_becomes_a_fast_lag_and_not_a_neutral_mode(noise):
    model = learn(record(follower(3000), noise))
    rates = np.sort(np.linalg.eigvals(model.system.jacobian(np.zeros(2))).real)
    assert rates[0] < -100 and rates[1] == pytest.approx(-1, abs=0.03)


def test_a_jump_that_the_equations_cannot_follow_is_named():
    values = r.noisy(r.paths(r.SPRING, r.scattered(4), T)[..., :1], 0.001)
    values[:, 0] += 0.1
    assert "first reading of x" in r.warnings(learn(r.runs(values, T), order=2, degree=1))[CODE]
