import tracemalloc

import numpy as np
import pytest

from tests.identification import records as r
from verigen import learn
from verigen.identification.estimation import thinning
from verigen.identification.estimation.shooting import record

SPRING = "x' = y; y' = -x - 0.02*y - x^3"


def summary(model):
    terms = [term for own in model.terms.values() for term in own]
    return np.array([term.value for term in terms]), np.array([term.stderr for term in terms])


def test_a_sampled_search_ends_in_the_fit_of_every_row(monkeypatch):
    data = r.record(SPRING, [[1, 0], [0.5, 0], [1.5, 0]], r.clock(30, 100), 0.02)
    whole = learn(data)
    monkeypatch.setattr(thinning, "MOST_ROWS", 1000)
    sampled = learn(data)
    (values, errors), (others, other_errors) = summary(whole), summary(sampled)
    assert (abs(others - values) < 0.2 * errors).all()
    assert other_errors == pytest.approx(errors, rel=0.05)
    assert "of the 9,003 rows" in r.warnings(sampled)["sampled"] and not whole.warnings


def test_memory_does_not_grow_with_the_record_and_errors_shrink_with_it(monkeypatch):
    monkeypatch.setattr(thinning, "MOST_ROWS", 1200)
    monkeypatch.setattr(record, "_ENTRIES", 200_000)
    times = r.clock(20, 500)
    clean, peaks, errors = r.paths(SPRING, [[1, 0], [1.5, 0]], times), [], []
    for repeats in 8, 32:
        data = r.runs(r.noisy(np.tile(clean, (repeats, 1, 1)), 0.02), times)
        tracemalloc.start()
        model = learn(data, degree=3)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        values, own = summary(model)
        assert (abs(values - [1, -1, -0.02, -1]) < 4 * own).all() and model.held_out
        errors.append(own)
    assert peaks[1] < 1.2 * peaks[0]
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.25)
