"""The curves of a phase portrait, and its window."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import verigen
from verigen import plots


def drawn(subject, plot=plots.portrait, **options):
    """The axes, and the points of each line by its name in the legend."""
    ax = plot(subject, Figure().add_subplot(), **options)
    ax.figure.draw_without_rendering()
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    names = (text.get_text() for text in ax.get_legend().get_texts())
    found = {name: lines.get(name, np.empty((0, 2))) for name in names}
    return ax, {name: xy[np.isfinite(xy).all(axis=1)].T for name, xy in found.items()}


@pytest.fixture(scope="module")
def pendulum():
    return verigen.certify("x' = y; y' = -sin(x)", domain="x=-4:4,y=-3:3")


@pytest.fixture(scope="module")
def spring():
    return verigen.certify("x' = y; y' = 5 - x - y")


def test_the_cycle_that_bounds_the_basin_is_drawn_as_simulated(refuted):
    x, _ = drawn(refuted)[1]["unstable limit cycle, simulated"]
    assert x.max() == pytest.approx(2.0086, 1e-3)


@pytest.mark.parametrize(("states", "order"), [("x,y", 1), ("y,x", -1)])
def test_curves_follow_the_order_of_the_axes(pendulum, states, order):
    _, lines = drawn(pendulum, states=states)
    for name in "stable separatrix, simulated", "unstable separatrix, simulated":
        x, y = lines[name][::order]
        np.testing.assert_allclose(y**2 / 2 - np.cos(x), 1, atol=1e-4)
    x, y = lines["nullcline x' = 0"][::order]
    assert abs(y).max() < 1e-9 and np.ptp(x) > 8
    assert not any("cycle" in name for name in lines)


@pytest.mark.parametrize(
    ("ode", "mark"),
    [
        ("x' = y; y' = -x", "centre"),
        ("x' = y; y' = -x - x^3", "stable equilibrium"),
        ("x' = y; y' = -x + y^3", "unstable equilibrium"),
        ("x' = y; y' = -x + x*y*abs(y)", "undecided equilibrium"),
    ],
)
def test_a_mark_says_what_is_proved_where_the_linear_part_is_a_centre(ode, mark):
    names = drawn(verigen.certify(ode, domain="x=-1:1,y=-1:1"))[1]
    assert [name for name in names if name.endswith(("centre", "equilibrium"))] == [mark]


def test_a_learned_model_shows_its_saddle_and_separatrices():
    ode = "x' = y; y' = x - x^3 - 0.3*y"
    runs = verigen.simulate(ode, domain="x=-1.8:1.8,y=-1:1", runs=6, duration=6, noise=0.005)
    _, lines = drawn(verigen.learn(runs, degree=3))
    np.testing.assert_allclose(lines["unstable equilibrium"], 0, atol=0.02)
    x, y = lines["stable separatrix, simulated"]
    assert (y**2 / 2 - x**2 / 2 + x**4 / 4).min() > -0.01  # friction leaves the saddle's energy


def test_slices_and_evidence_have_no_curves(from_data):
    ode = "x' = x; y' = -y; z' = -z"
    sliced = verigen.certify(ode, domain="x=-1:1,y=-1:1,z=-1:1")
    assert set(drawn(sliced)[1]) == {"unstable equilibrium"}
    assert not any("nullcline" in name for name in drawn(from_data, plots.evidence)[1])


def test_with_no_domain_the_window_holds_the_nearest_equilibria():
    ax, lines = drawn(verigen.certify("x' = y; y' = -sin(x)"))
    assert np.pi < ax.get_xlim()[1] == -ax.get_xlim()[0] < 10
    assert lines["stable separatrix, simulated"][1].max() < ax.get_ylim()[1] < 10


def test_with_no_domain_and_no_equilibrium_the_flow_is_still_drawn():
    ax, lines = drawn(verigen.certify("x' = 1; y' = x"))
    assert ax.get_xlim()[0] < 0 < ax.get_xlim()[1] and set(lines) == {"nullcline y' = 0"}


@pytest.mark.parametrize("plot", [plots.portrait, plots.lyapunov, plots.lie_derivative])
def test_a_global_claim_is_drawn_around_its_equilibrium_with_no_edge(spring, plot):
    ax, lines = drawn(spring, plot)
    assert np.mean([ax.get_xlim(), ax.get_ylim()], axis=1) == pytest.approx([5, 0])
    assert "proved region" not in lines
    assert ("proved globally" in lines) == (plot is plots.portrait)


def test_an_ultimate_bound_and_a_short_vs_region_are_drawn():
    bounded = verigen.certify("x' = y; y' = -x - y + d", disturbance="d=-0.5:0.5")
    assert "ultimate bound" in drawn(bounded)[1]
    fitted = verigen.certify("x' = y; y' = -2x - 3y", domain="x=-1:1,y=-1:1")
    assert "region of the short V" in drawn(fitted)[1]
