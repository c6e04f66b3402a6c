import numpy as np
import pytest
import sympy as sp

from tests.identification import records as r
from verigen.data import Run, Trajectories
from verigen.identification.estimation.shooting.paths import follow
from verigen.identification.estimation.thinning import choose_sample
from verigen.identification.structure import (
    BasisFunction,
    Regressor,
    Structure,
    VectorField,
    inner_constant,
)

x, y = sp.symbols("x y")
FACTORS = [
    *(
        sp.sin(inner_constant(0) * x),
        sp.cos(x) * sp.tanh(inner_constant(0) * y),
        sp.exp(inner_constant(0) * x),
    ),
    *(
        sp.log(x**2 + inner_constant(0)),
        sp.sqrt(inner_constant(0) + y**2),
        sp.Abs(x) / (inner_constant(0) + y**2),
    ),
    (inner_constant(0) + x**2) ** 0.7,
]


def spring_with(factor, weight=0.3, constant=0.8):
    linear = {
        Regressor(1, BasisFunction((1, 0))): (-1.0,),
        Regressor(1, BasisFunction((0, 0), factor)): (weight, constant),
    }
    return VectorField.of(Structure(("x", "y"), 1, ()), linear)


def rows_at(times):
    """A sample of two states whose widths are 1."""
    values = np.c_[times, times] / times[-1]
    return choose_sample(Trajectories(("x", "y"), (Run(times, values),)), 1)


def flows(ansatz, start, times, tolerance=1e-13):
    return follow(ansatz, rows_at(times), np.array([0, len(times)]), np.array([start]), tolerance)


@pytest.mark.parametrize("factor", FACTORS, ids=str)
def test_paths_and_their_slopes_agree_with_scipy(factor):
    def scipy(x0, y0, spring, weight, constant):
        term = str(factor.xreplace({inner_constant(0): sp.Float(constant)}))
        return r.paths(f"x' = y; y' = {spring}*x + {weight}*({term})", [[x0, y0]], times)[0]

    times, values = r.clock(2, 4), np.array([1, 0.2, -1, 0.3, 0.8])
    found = flows(spring_with(factor), values[:2], times).matrix
    assert found[:, :, 0] == pytest.approx(scipy(*values), abs=1e-9)
    for column, step in enumerate(1e-4 * np.eye(5), 1):
        slope = (scipy(*(values + step)) - scipy(*(values - step))) / 2e-4
        assert found[:, :, column] == pytest.approx(slope, abs=1e-5)


def test_the_work_grows_as_an_eighth_order_method_s_does():
    times, ansatz = r.clock(200, 1), spring_with(FACTORS[0], weight=0.0)
    coarse, fine = (flows(ansatz, [1.0, 0.0], times, tolerance) for tolerance in (1e-9, 1e-13))
    assert np.log10(fine.work / coarse.work) / 4 == pytest.approx(1 / 8, rel=0.2)
    assert fine.paths[:, 0] == pytest.approx(np.cos(times), abs=1e-10)


def test_a_path_that_blows_up_stops_there():
    square = VectorField.of(
        Structure(("x", "y"), 0, ()), {Regressor(0, BasisFunction((2, 0))): (1.0,)}
    )
    found = flows(square, [1.0, 0.0], times := r.clock(2, 10))
    assert times[found.reached[0]] == 1 and np.isfinite(found.matrix).all()


def test_segments_that_are_left_when_the_steps_run_out_stay_at_their_starts():
    field, times = spring_with(FACTORS[0]), np.arange(40.0)
    given = field, rows_at(times), np.array([0, 20, 40]), np.array([[1, 0.2], [0.5, 0]]), 1e-10
    whole = follow(*given)
    cut = follow(*given, most_steps=whole.steps / 10)
    assert whole.reached.tolist() == [20, 40] and cut.reached[0] < 20 and cut.reached[1] == 21
    np.testing.assert_array_equal(cut.paths[20:], np.tile([0.5, 0], (20, 1)))
