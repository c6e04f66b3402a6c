"""What stands in for slow parts of NumPy and SciPy agrees with them."""

import numpy as np
import pytest
from scipy.integrate import RK45
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components
from scipy.stats import qmc

from verigen.numerics import sampling, sobol
from verigen.numerics.integration import batch
from verigen.numerics.linear_algebra.graphs import mutually_reachable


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


def test_the_first_of_each_distinct_row_is_found():
    cells = np.random.default_rng(0).integers(0, 4, (200, 3)).astype(float)
    expected = np.sort(np.unique(cells, axis=0, return_index=True)[1])
    np.testing.assert_array_equal(sampling.first_of_each(cells), expected)
    assert not len(sampling.first_of_each(cells[:0]))


def test_the_stiff_step_has_order_three_and_damps_a_fast_mode():
    def error(matrix, size):
        start = np.array([[1.0, 0.5, -1]])
        field, slopes = (lambda x: x @ matrix.T), (lambda _: matrix[None].copy())
        ahead = batch.stiff_step(field, slopes, start, field(start), np.array([size]))[0]
        return abs(ahead[0] - expm(size * matrix) @ start[0]).max()

    matrix = np.array([[-1.0, 2, 0], [-2, -1, 1], [0.5, 0, -3]])
    assert error(matrix, 0.02) / error(matrix, 0.01) == pytest.approx(2**4, rel=0.1)
    assert error(np.diag([-1, -1e8, -1e6]), 0.1) < 1e-4
