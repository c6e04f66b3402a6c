import numpy as np
import pytest
from scipy import linalg, optimize, signal

from tests.identification import records as r
from verigen import learn

TIMES = r.clock(40, 10)
TRUTH = r.weights(r.SPRING)


def linear_paths(weights, start, times):
    values, vectors = np.linalg.eig([[0, weights[0]], [weights[1], weights[2]]])
    return (np.exp(np.outer(times, values)) * np.linalg.solve(vectors, start) @ vectors.T).real


def test_weights_and_covariance_are_those_of_an_independent_least_squares_fit():
    data = r.record(r.SPRING, [[1, 0]], TIMES, 0.02)
    model, values = learn(data), data.runs[0].values
    fit = optimize.least_squares(
        lambda p: ((linear_paths(p[:3], p[3:], TIMES) - values) / model.noise).ravel(),
        [1, -1, -0.1, 1, 0],
    )
    covariance = np.linalg.inv(fit.jac.T @ fit.jac)[:3, :3]
    found = np.array([term.value for own in model.terms.values() for term in own])
    assert (abs(found - fit.x[:3]) < 0.1 * np.sqrt(np.diag(covariance))).all()
    assert linalg.eigvalsh(model.covariance, covariance) == pytest.approx(1, rel=0.05)


def test_on_clean_data_the_errors_cover_the_numerical_error():
    model = learn(r.record(r.SPRING, [[1, 0]], TIMES))
    for state, own in model.terms.items():
        assert all(abs(t.value - TRUTH[state, t.term]) < t.stderr < 1e-8 for t in own)


def coloured(random):
    noise = signal.lfilter([0.01], [1, -0.9], random.normal(size=(len(TIMES), 2)), axis=0)
    return linear_paths([1, -1, -0.1], [1, 0], TIMES) + noise


def proportional(random):
    return linear_paths([1, -1, -0.1], [1, 0], TIMES) * random.normal(1, 0.05, (len(TIMES), 2))


def buffeted(random):
    step, path = linalg.expm(0.1 * np.array([[0, 1], [-1, -0.1]])), [np.array([1.0, 0.0])]
    for kick in random.normal(0, 0.002, len(TIMES) - 1):
        path.append(step @ path[-1] + [0, kick])
    return np.array(path) + random.normal(0, 0.002, (len(TIMES), 2))


@pytest.mark.parametrize(
    ("noise", "code"),
    [
        (coloured, "correlated-residuals"),
        (proportional, "uneven-noise"),
        (buffeted, None),
    ],
)
def test_errors_stay_calibrated_when_the_noise_is_not_plain(noise, code):
    scores, warned = [], 0
    for seed in range(20):
        model = learn(r.runs([noise(np.random.default_rng(seed))], TIMES), degree=1, dense=True)
        warned += code in r.warnings(model) if code else model.process_noise is not None
        for state, own in model.terms.items():
            scores += [abs(t.value - TRUTH.get((state, t.term), 0)) / t.stderr for t in own]
    assert np.mean(np.array(scores) < 2) > 0.88 and np.median(scores) > 0.2
    assert warned >= 18


def test_errors_match_the_scatter_over_fresh_starts_when_a_cubic_stands_for_a_saturation():
    loop = "x' = y; y' = -0.5*x - 0.3*y - (abs(2*x + 0.5*y + 1) - abs(2*x + 0.5*y - 1))/2"
    random, times, values, errors = np.random.default_rng(0), r.clock(8, 10), [], []
    pool = r.paths(loop, random.uniform(-1, 1, (100, 2)), times)
    for seed in range(30):
        data = r.runs(r.noisy(pool[random.integers(len(pool), size=10)], 0.03, seed), times)
        model = learn(data, degree=1, terms="x^3", dense=True)
        values.append([term.value for term in model.terms["y"]])
        errors.append([term.stderr for term in model.terms["y"]])
    ratios = np.std(values, axis=0, ddof=1) / np.sqrt(np.mean(np.square(errors), axis=0))
    assert ratios.min() > 0.6 and ratios.max() < 1.4
