import numpy as np
import pytest

from verigen.systems import System
from verigen.systems.equilibria import find_equilibria
from verigen.systems.phase_plane import limit_cycles, nullclines, separatrices

pytestmark = pytest.mark.filterwarnings("error")

R2 = "(x^2 + y^2)"
VAN_DER_POL = 6.6632868593, 2.0086198609  # period and amplitude, for mu = 1


def plane(ode, wide=3.0, high=3.0):
    system, box = System.parse(ode), np.array([[-wide, wide], [-high, high]], float)
    with np.errstate(all="ignore"):
        return system, box, find_equilibria(system, box, np.zeros(2))


def zeros_of(ode, state):
    system, box, _ = plane(ode)
    return np.vstack(nullclines(system, box, state)).T


def test_nullclines_are_where_a_rate_is_zero():
    x, y = zeros_of("x' = y; y' = -sin(x) - y/2", 1)
    np.testing.assert_allclose(y, -2 * np.sin(x), atol=1e-3)
    assert np.ptp(x) == pytest.approx(6)


def test_a_pole_is_no_nullcline():
    x, y = zeros_of("x' = -x; y' = y - tan(x)", 1)
    np.testing.assert_allclose(np.arctan(y), (x + np.pi / 2) % np.pi - np.pi / 2, atol=0.01)


def test_a_nullcline_needs_no_change_of_sign():
    x, y = zeros_of("x' = -(y - 1)^2*abs(x); y' = -y", 0)
    across, upright = abs(y - 1) < 1e-9, abs(x) < 1e-9
    assert (across | upright).all() and np.ptp(x[across]) == np.ptp(y[upright]) == 6


def test_a_nullcline_stops_where_the_field_is_undefined():
    x, _ = zeros_of("x' = y; y' = -log(x + 1)", 0)
    assert -1 < x.min() < -0.97


def test_a_pendulums_separatrices_keep_the_energy_of_its_top():
    branches = separatrices(*plane("x' = y; y' = -sin(x)", 4))
    x, y = np.vstack([each.points for each in branches]).T
    assert len(branches) == 8
    np.testing.assert_allclose(y**2 / 2 - np.cos(x), 1, atol=1e-5)
    assert y.max() == pytest.approx(2, abs=1e-3)
    # Each joins two saddles, and stops there.
    assert all(np.ptp(each.points[:, 0]) < 2 * np.pi for each in branches)


def test_stable_and_unstable_manifolds_are_told_apart():
    """They are x = 0 and y = x²/3."""
    branches = separatrices(*plane("x' = x; y' = -y + x^2"))
    x, y = np.vstack([each.points for each in branches if each.stable]).T
    assert abs(x).max() < 1e-9 and y.min() < -3 < 3 < y.max()
    x, y = np.vstack([each.points for each in branches if not each.stable]).T
    np.testing.assert_allclose(y, x**2 / 3, atol=1e-5)
    assert x.min() < -3 < 3 < x.max()


@pytest.mark.parametrize(
    ("rate", "edge"), [("-sqrt(x + 1)*x", -1), ("-x/(x + 1)", -1), ("-x - x^2*exp(x^4)*x", None)]
)
def test_a_separatrix_ends_where_the_field_does(rate, edge):
    branches = separatrices(*plane(f"x' = {rate}; y' = y"))
    x, y = np.vstack([each.points for each in branches if each.stable]).T
    assert abs(y).max() < 1e-9 and x.max() > 1
    assert x.min() == pytest.approx(edge, abs=0.01) if edge else x.min() < -1


@pytest.mark.parametrize("reach", [2.1, 3, 50])
@pytest.mark.parametrize(
    ("ode", "stable"),
    [("x' = y; y' = -x + (1 - x^2)*y", True), ("x' = -y; y' = x - (1 - x^2)*y", False)],
)
def test_van_der_pols_cycle(ode, stable, reach):
    (cycle,) = limit_cycles(*plane(ode, reach, reach))
    assert (cycle.period, cycle.points[:, 0].max()) == pytest.approx(VAN_DER_POL, 1e-3)
    assert cycle.stable == stable
    np.testing.assert_array_equal(cycle.points[0], cycle.points[-1])


@pytest.mark.parametrize(
    ("mu", "high", "period"),
    [(0.001, 3, 2 * np.pi), (100, 150, (3 - np.log(4)) * 100 + 7.014 / 100 ** (1 / 3))],
)
def test_weak_and_stiff_cycles_have_their_asymptotic_periods(mu, high, period):
    (cycle,) = limit_cycles(*plane(f"x' = y; y' = -x + {mu}*(1 - x^2)*y", 3, high))
    assert (cycle.period, cycle.points[:, 0].max()) == pytest.approx((period, 2), 1e-3)


def test_a_cycle_does_not_depend_on_units():
    ode = "x' = 1e-3*y; y' = 1e3*(-1e6*x + (1 - 1e12*x^2)*y)"
    (cycle,) = limit_cycles(*plane(ode, 3e-6, 3))
    assert (1e3 * cycle.period, 1e6 * cycle.points[:, 0].max()) == pytest.approx(VAN_DER_POL, 1e-3)


def test_nested_cycles_are_both_found():
    gain = f"({R2} - 1)*(4 - {R2})"
    cycles = limit_cycles(*plane(f"x' = -y + x*{gain}; y' = x + y*{gain}"))
    assert [cycle.stable for cycle in cycles] == [False, True]
    for cycle, radius in zip(cycles, (1, 2)):
        np.testing.assert_allclose(np.hypot(*cycle.points.T), radius, 1e-4)


def test_a_cycle_around_several_equilibria_is_found_once():
    energy = "(y^2/2 - x^2/2 + x^4/4)"
    (cycle,) = limit_cycles(*plane(f"x' = y; y' = x - x^3 - y*({energy} - 0.5)"))
    x, y = cycle.points.T
    np.testing.assert_allclose(y**2 / 2 - x**2 / 2 + x**4 / 4, 0.5, atol=1e-4)


def test_a_cycle_is_found_beside_an_undefined_field():
    gain = f"(1 - {R2})*sqrt(1.2 - x)"
    (cycle,) = limit_cycles(*plane(f"x' = -y - x*{gain}; y' = x - y*{gain}"))
    np.testing.assert_allclose(np.hypot(*cycle.points.T), 1, 1e-4)


NO_CYCLE = {
    "linear centre": "x' = y; y' = -x",
    "frictionless pendulum": "x' = y; y' = -sin(x)",
    "predator and prey": "x' = x*(1 - y); y' = y*(x - 1)",
    "reversible centre": "x' = y; y' = -x + x*y",
    "slow spiral": "x' = y; y' = -x - 1e-4*y + x*y",
    "spiral slower than any power": "x' = y; y' = -x - y^7 + x*y",
    "basin between separatrices": "x' = y; y' = -x + x^3 - (1 - x^2/4)*y",
    "competing species": "x' = x*(3 - x - 2*y); y' = y*(2 - x - y)",
    "attracting saddle loops": "x' = y; y' = x - x^3 - y*(y^2/2 - x^2/2 + x^4/4)",
    "band of closed orbits": f"x' = y; y' = -x + y*max(0, 1 - {R2}) - y*max(0, {R2} - 4)",
    "ring of equilibria": f"x' = (x - y)*(1 - {R2}); y' = (x + y)*(1 - {R2})",
    "ring of poles": f"x' = -y + x/(1 - {R2}); y' = x + y/(1 - {R2})",
}


@pytest.mark.parametrize("name", NO_CYCLE)
def test_no_cycle_is_invented(name):
    assert limit_cycles(*plane(NO_CYCLE[name], 4, 4)) == []
