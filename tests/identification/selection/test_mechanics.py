import os
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from tests.identification import records as r
from verigen import learn
from verigen.data import read
from verigen.identification import Term
from verigen.numerics.symbolic import symbols

TIMES = r.clock(25, 20)


def test_positions_alone_give_the_acceleration_and_an_exact_rate():
    equations = "x' = v; v' = -4*sin(x - 0.7) - 0.1*v - 0.05*v*abs(v)"
    (path,) = r.paths(equations, [[2.7, 0]], TIMES)
    model = learn(r.runs([r.noisy(path[:, :1], 0.01)], TIMES), order=2)
    assert model.terms["x"] == (Term(*symbols(["x_dot"]), 1.0, 0.0),)
    assert model.velocities == {"x": "x_dot"} and len(model.covariance) == 4
    assert r.field_error(model, equations, path) < 0.003
    assert model.box[1] == pytest.approx([path[:, 1].min(), path[:, 1].max()], rel=0.01)
    assert model.approach == pytest.approx([0.7, 0], abs=0.15)


def test_true_dry_friction_is_measured():
    times = r.clock(12, 20)
    path = r.paths("x' = v; v' = -4*x - 0.2*tanh(300*v)", [[2, 0]], times)
    friction = learn(r.runs(r.noisy(path[..., :1], 0.005), times), order=2).dry_friction
    assert friction.state == "x_dot" and friction.force == pytest.approx(0.2, rel=0.02)
    assert friction.width < 0.1


def test_two_coupled_positions():
    equations = "x' = u; y' = v; u' = -2*x + y - 0.1*u; v' = x - 3*y - 0.2*v"
    paths = r.paths(equations, r.scattered(2, states=4), TIMES)
    model = learn(r.runs(r.noisy(paths[..., :2], 0.01), TIMES), order=2)
    assert len(model.covariance) == 6 and r.field_error(model, equations, paths[0]) < 0.003


def test_a_sensor_that_lags_and_drifts_does_not_put_damping_into_the_position():
    fine = r.clock(25, 200)
    (path,) = r.paths("x' = v; v' = -9*sin(x) - 0.1*v", [[1.5, 0]], fine)
    path[:, 1] = lfilter([0.5, 0.5], [1], path[:, 1]) + 0.005 * np.sin(0.7 * fine)
    model = learn(r.runs([r.noisy(path[10::10], 1e-4)], fine[10::10], "xv"))
    assert model.velocities == {"x": "v"}
    assert np.linalg.det(model.system.jacobian([0, 0])) == pytest.approx(9, rel=0.01)


@pytest.mark.parametrize(
    ("name", "reading", "order", "frequency"),
    [
        ("tracker-pendulum.txt", {"states": "func"}, 2, 4.413),
        ("rlc-circuit.csv", {"states": "V_C", "from_": 9e-6, "to": 3e-4}, 2, 57050),
        ("lipson-pendulum.txt", {"time": "2", "states": "3,4", "from_": 5, "to": 100}, 1, 1.162),
    ],
)
def test_real_recordings_decay_at_their_known_frequency(name, reading, order, frequency):
    if not (folder := os.environ.get("VERIGEN_RECORDINGS")):
        pytest.skip("VERIGEN_RECORDINGS does not name the folder of real recordings")
    model = learn(read(Path(folder) / name, **reading), order=order)
    linear = model.system.jacobian([model.approach[0], 0])
    assert np.sqrt(np.linalg.det(linear)) == pytest.approx(frequency, rel=0.01)
    assert np.trace(linear) < 0 and model.validation.error < 0.05
