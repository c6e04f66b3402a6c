"""What stands in for SciPy's slowest imports agrees with SciPy."""

import numpy as np
import pytest
from scipy.integrate import RK45
from scipy.sparse.csgraph import connected_components
from scipy.stats import qmc

from verigen.numerics import sobol
from verigen.numerics.graphs import mutually_reachable
from verigen.numerics.integration import batch


@pytest.mark.parametrize("dimension", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("doublings", [0, 12])
def test_sobol_points_are_scipys(dimension, doublings):
    expected = qmc.Sobol(dimension, rng=0).random_base2(doublings)
    assert np.array_equal(sobol.points(dimension, doublings), expected)


@pytest.mark.parametrize("seed", range(5))
def test_strong_components_are_scipys(seed):
    edges = np.random.default_rng(seed).random((20, 20)) < 0.08
    labels = connected_components(edges, connection="strong")[1]
    assert np.array_equal(mutually_reachable(edges), labels[:, None] == labels)


def test_a_step_of_many_runs_is_scipys():
    def field(x):
        return np.sin(x[..., ::-1]) - x

    start = np.array([[0.3, -1.2]])
    solver = RK45(lambda _, x: field(x), 0, start[0], 1, first_step=0.1)
    solver.step()
    ahead, _, error = batch.step(field, start, field(start), np.array([0.1]))
    assert ahead[0] == pytest.approx(solver.y, abs=1e-15)
    assert error[0] == pytest.approx(0.1 * solver.E @ solver.K, rel=1e-6)
