import numpy as np
import pytest
import sympy as sp

from tests.identification import records as r
from verigen import learn
from verigen.identification import with_linear_terms


def decay_in_standard_errors(model):
    """Minus the trace of the linear part at the origin, over its standard error."""
    x, y = sp.symbols("x y")
    slopes = [(sp.diff(f, x) + sp.diff(g, y)).subs({x: 0, y: 0}) for f, g in model.sensitivities]
    gradient = np.array(slopes, float)
    return -np.trace(model.system.jacobian([0, 0])) / np.sqrt(
        gradient @ model.covariance @ gradient
    )


@pytest.mark.parametrize("equations", [r.CENTRE, "x' = y; y' = -x + 0.002*y"])
def test_noise_does_not_make_a_decay_significant(equations):
    times = r.clock(10, 10)
    clean = r.paths(equations, r.scattered(3), times)
    models = (learn(r.runs(r.noisy(clean, 0.05, seed), times)) for seed in range(10))
    scores = [decay_in_standard_errors(with_linear_terms(model)) for model in models]
    assert max(scores) < 2.6 and np.std(scores) > 0.4


def test_a_true_decay_stays_significant_with_the_dropped_terms_free():
    model = learn(r.record(r.SPRING, r.scattered(3), r.clock(10, 10), 0.05))
    wider = with_linear_terms(model)
    assert (len(model.covariance), len(wider.covariance)) == (3, 4)
    assert decay_in_standard_errors(wider) > 10
