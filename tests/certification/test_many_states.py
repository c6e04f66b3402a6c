"""Regions in four states or more, each tried by simulation from its rim."""

import numpy as np
import pytest

import verigen
from tests.certification.truth import assert_attracts, field_of, paths_from
from verigen.systems import System


def box(states, reach):
    return dict.fromkeys(states.split(), (-reach, reach))


def assert_withstands(result, duration=60):
    """Push each rate as hard as the margin allows, in the direction that raises V."""
    margin, field = result.margin, field_of(result.system)

    def pushed(t, x):
        return field(x) + margin.force[:, None] * np.tanh(100 * margin.region.gradient(x.T).T)

    paths = paths_from(margin.region, pushed, duration, count=8)
    ends = paths[..., -1].T
    assert margin.force.max() > 0 and margin.region.contains(paths[..., 1:].T).all()
    assert (margin.band_box[:, 0] <= ends).all() and (ends <= margin.band_box[:, 1]).all()


def test_a_saturated_loop_with_a_sine_and_a_quotient():
    ode = (
        "a' = w; w' = (sin(a) + u)/(1 + a^2/10); u' = 4*(sat(-3*a - 2*w, -2, 3) - u); "
        "x' = y; y' = a - x - y"
    )
    result = verigen.certify(ode, domain=box("a w u x y", 3))
    assert result.rule == "Q" and not result.certificate.claims["claim"][1].core
    assert result.region.volume > 30
    assert_attracts(result.region, result.system, 40)
    assert_withstands(result)


def test_a_grid_has_an_irrational_equilibrium_and_gains_from_its_energy():
    ode = "a' = v; v' = 0.3 - sin(a) - v/4 + x/50; x' = y; y' = z - x - y; z' = -z"
    domain = box("a v x y z", 4)
    plain, richer = (verigen.certify(ode, domain=domain, lyapunov_degree=k) for k in (2, None))
    assert richer.equilibrium_box[0].mean() == pytest.approx(np.arcsin(0.3), abs=1e-9)
    assert "cos(a)" in str(richer.lyapunov) and richer.region.volume > 1.05 * plain.region.volume
    assert_attracts(richer.region, richer.system, 60)


def test_a_quartic_v_beats_the_best_quadratic_and_its_margin_is_for_that():
    ode = "x' = -y; y' = x - (1 - x^2)*y + x*w/10; z' = -w; w' = z - (1 - z^2)*w"
    result = verigen.certify(ode, domain=box("x y z w", 3.5), lyapunov_degree=4)
    # Each oscillator's basin has an area of 13.72, and the largest ellipse in it has under 9.
    assert result.rule == "C" and 9**2 < result.region.volume < 13.72**2
    assert "A smaller region, for a quadratic V" in str(result)
    assert_attracts(result.region, result.system, 60)
    assert_withstands(result)


def test_one_region_serves_a_range_of_a_parameter():
    ode = "a' = v; v' = -k*sin(a) - v + x; x' = y; y' = z - x - y; z' = -z + a^2/10"
    result = verigen.certify(ode, domain=box("a v x y z", 4), param="k=0.7:1.5", lyapunov_degree=2)
    assert result.rule == "Q" and result.region.volume > 100
    for k in "0.7", "1.5":
        assert_attracts(result.region, System.parse(ode.replace("k", k)), 60)


def test_the_largest_level_of_a_users_v_and_a_set_to_avoid():
    """V' = −2·Σ x·sin(x), so the level can reach π², but for the set."""
    states = "a b c d e"
    ode = "; ".join(f"{s}' = -sin({s})" if s < "c" else f"{s}' = -{s}" for s in states.split())
    options = {"domain": box(states, 4), "lyapunov": "a^2 + b^2 + c^2 + d^2 + e^2"}
    assert 0.98 * np.pi**2 < verigen.certify(ode, **options).region.level < np.pi**2
    assert 1.97 < verigen.certify(ode, avoid="a + e > 2", **options).region.level < 2


def test_the_robust_region_holds_for_the_true_field():
    ode = "x' = v; v' = -2*x - v + y - x^3; y' = w; w' = x - 3*y - w"
    runs = verigen.simulate(ode=ode, domain=box("x v y w", 1.5), runs=16, duration=6, noise=0.003)
    result = verigen.certify(runs, degree=3, lyapunov_degree=2)
    robust = result.robust
    assert robust.verdict == "proved" and robust.region.volume > 0.7 * result.region.volume
    assert (robust.equilibrium_box[:, 0] <= 0).all() and (robust.equilibrium_box[:, 1] >= 0).all()
    assert_attracts(robust.region, System.parse(ode), 40)
