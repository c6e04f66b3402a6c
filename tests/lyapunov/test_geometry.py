"""Slices, projections and extents, against closed forms and another optimiser."""

from dataclasses import replace
from math import gamma

import numpy as np
import pytest
from contourpy import contour_generator
from scipy.optimize import minimize
from scipy.spatial import KDTree

import verigen
from verigen.lyapunov import Region


def region_of(text, box, level=1.0, centre=None):
    states = tuple(f"x{k}" for k in range(len(box)))
    equations = "; ".join(f"{state}' = {0 if k else text}" for k, state in enumerate(states))
    lyapunov, box = verigen.System.parse(equations).rates[0], np.array(box, float)
    return Region(states, lyapunov, level, box, np.zeros(len(box)) if centre is None else centre)


def outline(section):
    lines = contour_generator(*np.moveaxis(section.points, -1, 0), section.excess).lines(0)
    assert len(lines) == 1 and np.allclose(lines[0][0], lines[0][-1])  # one closed curve
    return lines[0]


def thin_and_tilted(count, function="{q}"):
    """A function of q = |M(x − c)|², with axes of 1,000 to 1, in units from 0.001 to 1,000."""
    rng = np.random.default_rng(count)
    turn, units = np.linalg.qr(rng.normal(size=(count, count)))[0], np.geomspace(1e-3, 1e3, count)
    matrix, centre = np.geomspace(1, 1000, count)[:, None] * turn / units, 3 * units
    rows = (
        " + ".join(f"({m!r})*(x{k} - {c!r})" for k, (m, c) in enumerate(zip(row, centre.tolist())))
        for row in matrix.tolist()
    )
    q = "(" + " + ".join(f"({row})^2" for row in rows) + ")"
    box = centre[:, None] + np.outer(units, [-20, 30])
    inverse = np.linalg.inv(matrix)
    return (
        region_of(function.format(q=q), box, centre=centre),
        matrix.T @ matrix,
        inverse @ inverse.T,
    )


def radii(points, form):
    return np.sqrt(np.einsum("pi,ij,pj->p", points, form, points))


@pytest.mark.parametrize(
    ("count", "function"), [(3, "{q}"), (4, "{q}^2"), (12, "{q}"), (12, "({q} + {q}^2)/2")]
)
def test_a_thin_tilted_ellipsoid(count, function):
    region, form, shape = thin_and_tilted(count, function)
    centre, signs = region.centre[:, None], np.array([-1, 1])
    np.testing.assert_allclose(region.extent - centre, np.outer(np.diag(shape) ** 0.5, signs), 1e-4)
    np.testing.assert_allclose(region.reach - centre, np.outer(np.diag(form) ** -0.5, signs), 1e-4)
    ball = np.pi ** (count / 2) / gamma(count / 2 + 1)
    assert region.volume == pytest.approx(ball * np.linalg.det(shape) ** 0.5, 0.01)
    pair = [count - 1, 1]
    block, middle = np.ix_(pair, pair), region.centre[pair]
    shadow = outline(region.projection(pair)) - middle
    np.testing.assert_allclose(radii(shadow, np.linalg.inv(shape[block])), 1, 2e-3)
    np.testing.assert_allclose(radii(outline(region.slice(pair)) - middle, form[block]), 1, 2e-3)


def test_a_curved_valley_with_a_shadow_that_is_not_convex():
    text = "x0^2 + 4*(x1 - 2*x0^2)^2 + 900*(x2 - sin(2*x0) - x1)^2 + 100*(x3 - x0*x2)^2"
    region = region_of(text, [[-9, 9]] * 4)
    x, y = outline(region.projection([0, 1])).T
    turn = np.linspace(0, 2 * np.pi, 4000)
    exact = np.c_[np.cos(turn), 2 * np.cos(turn) ** 2 + np.sin(turn) / 2]
    errors = KDTree(exact).query(np.c_[x, y])[0]
    assert np.median(errors) < 0.001 and errors.max() < 0.02  # half a cell, at the horns' tips
    np.testing.assert_allclose(region.extent[0], [-1, 1], 1e-4)
    # x1 is greatest at 2x² + √(1 − x²)/2, where √(1 − x²) = 1/8.
    np.testing.assert_allclose(region.extent[1], [-0.5, 2 + 1 / 32], 1e-4)


def test_thin_arms_of_a_function_that_is_not_least_at_the_centre():
    text = "x0^2 + 4*(x1 - 2*x0^2 + 1/2)^2 + 30*(x2 - sin(2*x0))^2 + 9*(1 - cos(x3 - x2))"
    region = region_of(text, [[-3, 3]] * 4, level=1.5)
    # x1 is greatest at 2x² − 1/2 + √(1.5 − x²)/2, where √(1.5 − x²) = 1/8.
    expected = np.array([[-(1.5**0.5), 1.5**0.5], [-0.5 - 1.5**0.5 / 2, 2.5 + 1 / 32]])
    np.testing.assert_allclose(region.extent[:2], expected, 1e-4)
    shadow = outline(region.projection([0, 1]))
    np.testing.assert_allclose([shadow.min(axis=0), shadow.max(axis=0)], expected.T, atol=0.07)


def test_the_plane_of_symmetry_may_be_a_ridge():
    region = region_of("x0^2 + x1^2 + x2^2*(1 - 3*x0^2) + 2*x2^4", [[-1.3, 1.3]] * 3, level=0.5)
    x, y = outline(region.projection([0, 1])).T
    least = x**2 + y**2 - np.maximum(3 * x**2 - 1, 0) ** 2 / 8
    np.testing.assert_allclose(least, 0.5, atol=0.01)


def test_a_region_that_the_box_cuts():
    region = region_of("x0^2 + x1^2 + 100*(x2 - x0)^2", [[-2, 2], [0, 2], [-0.5, 2]])
    x, y = outline(region.projection([0, 1])).T
    assert y.min() == pytest.approx(0, abs=1e-3)
    beyond = np.minimum(x + 0.5, 0)
    least, slope = x**2 + y**2 + 100 * beyond**2, np.hypot(2 * x + 200 * beyond, 2 * y)
    assert (abs(least - 1) / slope)[y > 0.05].max() < 0.01  # the distance from the true outline
    leftmost = np.roots([101, 100, 24]).min()  # of x² + 100(x + 0.5)² = 1
    expected = [[leftmost, 1], [0, 1], [-0.5, 1.01**0.5]]
    np.testing.assert_allclose(region.extent, expected, atol=1e-4)


def test_an_energy_with_cosines_reaches_as_far_as_scipy_finds():
    angles = " + ".join(f"2*(1 - cos(x{k} - x{k + 1})) + (1 - cos(x{k}))" for k in range(2))
    speeds = " + ".join(f"(x{k + 3} + x{k}/3)^2/{10**k}" for k in range(3))
    region = region_of(f"{angles} + {speeds}", [[-3, 3]] * 3 + [[-30, 30]] * 3, level=1.5)
    within = {"type": "ineq", "fun": lambda x: 1.5 - region.value(x)}
    for k in 0, 2, 5:
        found = minimize(lambda x, k=k: -x[k], np.full(6, 0.1), constraints=within, tol=1e-10)
        assert region.extent[k, 1] == pytest.approx(found.x[k], 1e-4)


@pytest.mark.parametrize("level", [-1, 0])
def test_an_empty_region_has_no_outline(level):
    region = replace(region_of("x0^2 + x1^2 + x2^2", [[-1, 1]] * 3), level=level)
    assert (region.slice([0, 1]), region.projection([0, 1])) == (None, None)
    assert not region.extent.any() and not region.reach.any()
