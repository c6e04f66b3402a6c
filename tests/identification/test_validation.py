import numpy as np
import pytest

from tests.identification import records as r
from verigen import learn
from verigen.identification import Span


def test_the_right_model_forecasts_held_out_runs_to_the_noise():
    data = r.record(r.SPRING, r.scattered(10), r.clock(8, 10), 0.02)
    validation = learn(data).validation
    spread = np.vstack([run.values for run in data.runs]).std()
    assert validation.held_out == (Span(4, 0, 8), Span(9, 0, 8))
    assert validation.error == pytest.approx(0.02 / spread, rel=0.2)
    assert "as well as the noise allows" in validation.words


def test_a_system_that_changes_at_the_end_is_forecast_badly():
    times = r.clock(30, 10)
    (first,) = r.paths(r.SPRING, [[1, 0]], times[:241])
    (second,) = r.paths("x' = y; y' = -2*x - 0.1*y", first[-1:], times[240:])
    model = learn(r.runs([np.r_[first, second[1:]]], times), degree=1)
    assert model.validation.held_out[0].start == pytest.approx(24, abs=0.2)
    assert model.validation.error > 0.2
    assert model.forecasts[0].times[-1] == 30
