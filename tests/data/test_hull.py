"""The samples' hull, against Qhull's full list of facets."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from verigen.data.hull import Hull, outermost


def cloud(states, count, seed=0):
    """Points of very unlike sizes in each state, correlated, and far from the origin."""
    random = np.random.default_rng(seed)
    mixed = random.normal(size=(count, states)) @ random.normal(size=(states, states))
    return (mixed + 50) * np.geomspace(1e-3, 1e3, states)


def depths(points, tested):
    """How far inside Qhull's hull each point is, with each state scaled to a range of 1."""
    middle, width = points.mean(axis=0), np.ptp(points, axis=0)
    planes = ConvexHull((points - middle) / width).equations
    return -(np.c_[(tested - middle) / width, np.ones(len(tested))] @ planes.T).max(axis=1)


@pytest.mark.parametrize("states", [2, 3, 4, 6])
def test_membership(states):
    points = cloud(states, 120)
    tested = points.mean(axis=0) + np.linspace(0.3, 2, 120)[:, None] * (
        points - points.mean(axis=0)
    )
    inside = depths(points, tested) > 0
    assert 20 < inside.sum() < 100 and (Hull(points).contains(tested) == inside).all()


@pytest.mark.parametrize("states", [2, 3, 4])
def test_the_outermost_points_are_few_and_lose_little(states):
    points = cloud(states, 20_000)
    kept, width = outermost(points), np.ptp(points, axis=0)
    assert len(kept) < 300 and np.isin(kept, points).all()
    assert ConvexHull(kept / width).volume > 0.97 * ConvexHull(points / width).volume


@pytest.mark.parametrize("states", [5, 6])
def test_the_nearest_facet_is_found_in_many_states(states):
    points = cloud(states, 100, seed=3)
    centre, width = points.mean(axis=0), np.ptp(points, axis=0)
    nearest = Hull(points).nearest_boundary(centre, np.diag(width**-2.0))
    found = np.linalg.norm((nearest - centre) / width, axis=1).min()
    assert 1 - 1e-9 <= found / depths(points, centre[None])[0] < 1.03


def test_points_in_a_plane_have_no_inside():
    line = Hull(np.outer(np.linspace(0, 1, 50), [1, 2]))
    assert line.flat and not line.contains(np.array([[0.5, 1.0]])).any()
    assert not line.mirrored(np.array([1.0, 0.0])).flat
