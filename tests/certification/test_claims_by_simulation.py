"""What is proved of seeded random systems must hold in SciPy's simulation, which shares no code.

The weights are drawn so that about half of the systems lack the property.
"""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import verigen
from tests.certification.truth import field_of, paths_from

GLOBAL = "globally-asymptotically-stable"


def weights(seed, count):
    return np.random.default_rng(seed).integers(-4, 5, count) / 2


def run(system, start, duration, stop=np.inf):
    """Return (states, times) from one start, up to where it is `stop` away from the origin."""
    field = field_of(system)

    def far(_, x):
        return np.linalg.norm(x) - stop

    far.terminal = True
    options = {"events": far, "rtol": 1e-9, "atol": 1e-13}
    return solve_ivp(lambda _, x: field(x), (0, duration), start, "LSODA", **options).y


def test_global_claims_hold_from_far_away():
    proved = []
    for seed in range(12):
        a, b, c = weights(seed, 3)
        ode = f"x' = -x + {a}*y + {c}*tanh(y); y' = {b}*x - y - y^3"
        result = verigen.certify(ode, claim=GLOBAL, budget=5)
        proved.append(result.verdict == "proved")
        for start in np.random.default_rng(seed).normal(0, 30, (4 * proved[-1], 2)):
            assert np.linalg.norm(run(result.system, start, 2000)[:, -1]) < 0.05, ode
    assert 4 <= sum(proved) < len(proved)


def test_a_weak_focus_is_judged_as_its_first_lyapunov_coefficient_says():
    """The formula is that of the Hopf bifurcation's normal form."""
    x, y = sp.symbols("x y")
    for seed in range(6):
        a, b, c, d, e = map(sp.Rational, weights(seed, 5))
        f, g = a * x**2 + b * x * y + c * x**3, d * y**2 + e * x**2 * y
        cubic = f.diff(x, 3) + f.diff(x, y, y) + g.diff(x, x, y) + g.diff(y, 3)
        mixed = f.diff(x, y) * f.diff(x, 2) - g.diff(x, y) * g.diff(y, 2)
        mixed += f.diff(y, 2) * g.diff(y, 2) - f.diff(x, 2) * g.diff(x, 2)
        coefficient = (cubic + mixed).subs({x: 0, y: 0})
        result = verigen.certify({x: -y + f, y: x + g}, claim="unstable")
        assert coefficient != 0
        assert result.verdict == ("proved" if coefficient > 0 else "refuted"), (f, g)


def test_what_is_called_unstable_on_a_centre_manifold_leaves():
    found = set()
    for seed in range(8):
        a, b, c = weights(seed, 3)
        ode = f"x' = {a}*x*y + {b}*x^3; y' = -y + {c}*x^2"
        result = verigen.certify(ode, claim="unstable")
        found.add(result.verdict)
        ends = [run(result.system, [x, c * x * x], 1e6, 0.1)[0, -1] for x in (-0.02, 0.02)]
        if result.verdict != "unknown":
            assert (max(map(abs, ends)) > 0.05) == (result.verdict == "proved"), ode
    assert found >= {"proved", "refuted"}


@pytest.mark.parametrize("seed", range(3))
def test_runs_from_the_rim_keep_under_the_decay_bound(seed):
    a, b = weights(seed, 2)
    ode = f"x' = y + {a}*x*y; y' = -2*x - 2*y + {b}*x^2"
    result = verigen.certify(ode, domain="x=-2:2,y=-2:2", decay=0.6)
    field = field_of(result.system)
    sizes = np.linalg.norm(paths_from(result.region, lambda _, x: field(x), 15), axis=0)
    bound = result.decay.overshoot * np.exp(-0.6 * np.linspace(0, 15, 200))
    assert (sizes <= sizes[:, :1] * bound).all()


@pytest.mark.parametrize("seed", range(2))
def test_one_region_attracts_for_values_all_through_a_range(seed):
    a, b = weights(seed, 2)
    ode = f"x' = -x + {a}*k*y^2; y' = -(1 + k^2)*y + {b}*x*y*(1 - k^2)"
    result = verigen.certify(ode, domain="x=-3:3,y=-3:3", param="k=-1:1", lyapunov_degree=2)
    for value in np.linspace(-1, 1, 7):
        field = field_of(verigen.System.parse(ode, {"k": value}))
        paths = paths_from(result.region, lambda _, x, field=field: field(x), 40)
        assert result.region.contains(paths[..., 1:].T).all() and abs(paths[..., -1]).max() < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_a_disturbance_that_pushes_with_the_motion_stays_within_the_band(seed):
    stiffness, damping = 1 + abs(weights(seed, 2))
    ode = f"x' = y; y' = -{stiffness}*sin(x) - {damping}/2*y"
    result = verigen.certify(ode + " + d", domain="x=-2:2,y=-2:2", disturbance="d=-0.1:0.1")
    field = field_of(verigen.System.parse(ode))

    def pushed(_, x):
        return field(x) + np.outer([0, 0.1], np.tanh(200 * x[1] + 2))

    paths = paths_from(result.region, pushed, 60, count=6)
    assert result.region.contains(paths[..., 1:].T).all()
    late = abs(paths[..., 150:]).max(axis=(1, 2))
    assert (late <= result.band_box[:, 1]).all() and late[0] > 0.3 * result.band_box[0, 1]


@pytest.mark.parametrize("radius", ["1e-3", "1e-9"])
def test_a_tiny_cycle_is_never_inside_a_region_of_attraction(radius):
    ode = f"x' = y; y' = -x - y*(x^2 + y^2 - {radius}^2)^2"
    result = verigen.certify(ode, lyapunov="x^2 + y^2")
    assert result.property in ("stable", "asymptotically-stable")
    assert result.region is None or result.region.level < float(radius) ** 2
