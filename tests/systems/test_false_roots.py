"""Equilibria near a multiple root, where floats cannot tell slow motion from none."""

import numpy as np
import pytest

from verigen.systems import System
from verigen.systems.equilibria import MOST, find_equilibria


def found(ode, half):
    system = System.parse(ode)
    return find_equilibria(system, np.tile([-half, half], (2, 1)).astype(float), np.zeros(2))


@pytest.mark.parametrize("half", [2, 30])
@pytest.mark.parametrize(
    "ode",
    [
        "x' = x y - x^5; y' = -y + 3x^4",
        "x' = y - x^7; y' = -x^9",
        "x' = x (x^2 - y) - x^7; y' = x^2 - y",
        "x' = x tanh(y) - x^5; y' = -y + 3x^4",
    ],
)
def test_a_multiple_root_is_listed_once(ode, half):
    near = [each for each in found(ode, half) if abs(each.point).max() < 0.5]
    assert [each.exact for each in near] == [(0, 0)]


def test_true_neighbours_of_a_multiple_root_are_kept():
    places = sorted(each.point[0] for each in found("x' = x^3 (x^2 - 0.002); y' = x^2 - y", 2))
    assert places == pytest.approx([-(0.002**0.5), 0, 0.002**0.5])


def test_a_curve_of_equilibria_keeps_its_points_near_the_origin():
    curve = found("x' = x (y - x^2); y' = x^2 - y", 2)
    assert len(curve) > MOST and sum(0 < abs(each.point[0]) < 0.1 for each in curve) > 5
