"""V along driven runs, with the input's effect taken out."""

import numpy as np
import pytest
from scipy.signal import lsim

import verigen
from verigen.data import Run, Trajectories
from verigen.evidence import weigh
from verigen.evidence.forcing import Forcing
from verigen.expressions import parse

STATES = "x", "v"


def oscillator(step, lag, hold):
    """A simulated run of x'' = −x + u(t − lag·step), under steps."""
    random, times = np.random.default_rng(0), step * np.arange(800)
    u = np.repeat(random.uniform(-0.3, 0.3, 40), 20)
    plant = [[0, 1.0], [-1, 0]], [[0], [1]], np.eye(2), np.zeros((2, 1))
    path = lsim(plant, np.r_[[u[0]] * lag, u][:800], times, [0.5, 0], interp=hold == "linear")[1]
    return Run(times, path + 0.002 * random.normal(size=path.shape), "1", u[:, None])


def finding(record, hold, delay, damping, order=1, gain=1.0, doubt=0.0):
    """Of x² + v² under u = −damping·v, where its rate is −2·damping·v²."""

    def excess(points):
        return np.c_[0 * points[:, 0], gain * (points[:, 2] + damping * points[:, 1])]

    forcing = Forcing(hold, (delay,), excess, lambda points: doubt * excess(points)[:, None], True)
    columns = list(range(3 - order))
    data = Trajectories(STATES[: 3 - order], (record.with_columns(columns),), inputs=("u",))
    v = parse("x^2 + v^2", STATES)
    return weigh(data, v, STATES, order=order, centre=[0, 0], forcing=forcing).finding


@pytest.mark.parametrize(
    ("step", "lag", "hold", "order"),
    [(0.05, 0, "zero", 1), (0.4, 3, "linear", 1), (0.05, 6, "zero", 2)],
)
def test_the_finding_follows_the_closed_loop(step, lag, hold, order):
    record = oscillator(step, lag, hold)
    found = [finding(record, hold, lag * step, damping, order) for damping in (0.5, 0, -0.3)]
    assert found == ["supported", "inconclusive", "contradicted"]


def test_the_delay_and_the_models_error_are_allowed_for():
    record = oscillator(0.05, 10, "zero")
    assert finding(record, "zero", 0, 0) == "contradicted"
    assert finding(record, "zero", 0.5, 0, gain=0.6) == "contradicted"
    assert finding(record, "zero", 0.5, 0, gain=0.6, doubt=0.7) == "inconclusive"


def test_a_column_of_steps_is_not_taken_for_free_motion():
    record = oscillator(0.05, 0, "zero")
    table = np.c_[record.values, record.inputs]
    found = verigen.weigh_evidence(table, record.times, states="x,v,u", lyapunov="x^2 + v^2")
    assert "u moves in steps" in found.warnings[0].message
