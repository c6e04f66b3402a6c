"""The evidence against closed forms, and against SymPy's Lie derivative along simulated runs."""

import json
import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage, signal, stats

from verigen.base.errors import InputError
from verigen.data import Run, Trajectories, read
from verigen.evidence import weigh
from verigen.expressions import parse
from verigen.numerics.integration.solutions import flow
from verigen.systems import System

XY = ("x", "y")
VAN_DER_POL = System.parse("x' = -y; y' = x - (1 - x^2)*y")
FALLING, RISING = parse("1.5*x^2 - x*y + y^2", XY), parse("1.5*x^2 + x*y + y^2", XY)
TIMES = np.arange(101) / 20
PATHS = flow(VAN_DER_POL, np.random.default_rng(5).uniform(-1, 1, (30, 2)), TIMES)

SWING_TIMES = np.arange(6001) / 200
SWING = flow(System.parse("x' = y; y' = -64*sin(x) - 0.06*y"), [1.5, 0], SWING_TIMES)
ENERGY, NOT_ENERGY = parse("y^2/2 + 64*(1 - cos(x))", XY), parse("y^2/2 + 30*(1 - cos(x))", XY)


def record(paths, times, names=XY):
    return Trajectories(names, tuple(Run(times, p, str(i + 1)) for i, p in enumerate(paths)))


def red(random, shape, memory):
    white = random.normal(size=(shape[0], shape[1] + 500, shape[2]))
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], white, axis=1)[:, 500:]


def filtered(random, shape):
    smooth = ndimage.gaussian_filter1d(random.normal(size=shape), 2, axis=1, mode="wrap")
    return smooth / smooth.std()


SPOILERS = {
    "clean": lambda r, x, s: x,
    "white": lambda r, x, s: x + s * r.normal(size=x.shape),
    "shared": lambda r, x, s: x + s * r.normal(size=(*x.shape[:2], 1)),
    "red": lambda r, x, s: x + s * red(r, x.shape, 0.9),
    "filtered": lambda r, x, s: x + s * filtered(r, x.shape),
    "quantised": lambda r, x, s: np.round(x / (3 * s)) * 3 * s,
    "heavy tails": lambda r, x, s: x + s * r.standard_t(3, x.shape),
    "spikes": lambda r, x, s: (
        x + s * r.normal(size=x.shape) * (1 + 60 * (r.random(x.shape) < 3e-3))
    ),
    "proportional": lambda r, x, s: x * (1 + s * r.normal(size=x.shape)),
}


@pytest.mark.parametrize("kind", SPOILERS)
def test_noise_neither_raises_violations_nor_hides_them(kind):
    data = record(SPOILERS[kind](np.random.default_rng(1), PATHS, 0.003), TIMES)
    good = weigh(data, FALLING, XY, level=2.3)
    assert (good.violations, good.finding) == (0, "supported")
    assert weigh(data, RISING, XY, level=0.5).finding == "contradicted"


@pytest.mark.parametrize("kind", SPOILERS)
@pytest.mark.parametrize("order", [1, 2])
def test_a_lightly_damped_pendulum_loses_energy(kind, order):
    paths = SPOILERS[kind](np.random.default_rng(2), SWING, 0.001 * np.array([1, 8]))
    data = record(paths[..., : 3 - order], SWING_TIMES, XY[: 3 - order])
    energy = weigh(data, ENERGY, XY, order=order, centre=[0, 0])
    assert (energy.violations, energy.finding) == (0, "supported")
    assert weigh(data, NOT_ENERGY, XY, order=order, centre=[0, 0]).violations > 0


@pytest.mark.parametrize("kind", ["white", "red", "quantised", "spikes"])
def test_heavy_noise_raises_no_violation(kind):
    data = record(SPOILERS[kind](np.random.default_rng(3), PATHS, 0.05), TIMES)
    assert weigh(data, FALLING, XY, level=2.3).violations == 0


def test_false_alarms_on_a_conserved_v_stay_within_the_confidence():
    times = np.arange(200) / 10
    circle = np.c_[np.cos(times), np.sin(times)]
    alarms = 0
    for seed in range(60):
        data = record([circle + 0.02 * np.random.default_rng(seed).normal(size=(200, 2))], times)
        found = weigh(data, parse("x^2 + y^2", XY), XY, confidence=0.9, accuracy=0)
        alarms += found.violations > 0
        assert found.finding != "supported"
    assert alarms <= 6


@pytest.mark.parametrize("kind", ["red", "filtered"])
def test_noise_as_slow_as_the_oscillation_raises_no_violation(kind):
    times = np.arange(600) / 2
    circle = np.c_[np.cos(times), np.sin(times)][None]
    for seed in range(5):
        data = record(SPOILERS[kind](np.random.default_rng(seed), circle, 0.02), times)
        assert weigh(data, parse("x^2 + y^2", XY), XY, centre=[0, 0]).violations == 0
    assert weigh(data, parse("x^2 + 4*y^2", XY), XY, centre=[0, 0]).violations > 0


@pytest.mark.parametrize(
    ("ode", "start", "seconds"),
    [
        ("x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z", [1, 1, 20], 15),
        ("x' = y; y' = -x + 3*(1 - x^2)*y", [2, 0], 90),
        ("x' = y; y' = -2*x + z - 0.02*y; z' = w; w' = -2*z + x", [1, 0, 0, 0], 70),
        ("x' = y; y' = -3*x - 0.5*y", [1, 0], 100),
    ],
    ids=["chaos", "relaxation", "two modes", "long tail"],
)
def test_a_broad_spectrum_is_not_taken_for_noise(ode, start, seconds):
    system, times = System.parse(ode), np.linspace(0, seconds, 1500)
    data = record(flow(system, start, times, tolerance=1e-9), times, system.states)
    length = parse(" + ".join(f"{name}^2" for name in system.states), system.states)
    assert weigh(data, length, system.states).violations > 50


def test_each_violation_lies_where_the_lie_derivative_is_positive():
    found = weigh(record(PATHS, TIMES), RISING, XY, level=0.5)
    assert len(found.rises) > 10
    for rise in found.rises:
        (x, y), (dx, dy) = rise.state, VAN_DER_POL(np.array([rise.state]))[0]
        assert (3 * x + y) * dx + (x + 2 * y) * dy > 0
        assert rise.value == pytest.approx(1.5 * x**2 + x * y + y**2)
        assert rise.state == tuple(PATHS[rise.run, round(rise.time * 20)])
        assert rise.start <= rise.time <= rise.stop
        assert rise.rise > rise.allowance


def test_a_slow_growth_below_the_noise_is_found_by_long_windows():
    times = np.arange(20_000) / 20
    path = np.exp(2e-4 * times)[:, None] * np.c_[np.cos(times), np.sin(times)]
    data = record([path + 0.1 * np.random.default_rng(0).normal(size=path.shape)], times)
    assert weigh(data, parse("x^2 + y^2", XY), XY, centre=[0, 0]).violations > 0


def test_the_violated_level_is_where_the_basin_ends():
    times = np.arange(60) / 200
    paths = flow(System.parse("x' = -x + x^3"), np.linspace(0.2, 1.2, 20)[:, None], times)
    data, square = record(paths, times, ("x",)), parse("x^2", ["x"])
    level = weigh(data, square, ["x"]).violated_level
    assert level == pytest.approx(paths[paths[:, 0, 0] > 1].min() ** 2)
    assert weigh(data, square, ["x"], level=0.999 * level).violations == 0
    assert weigh(data, square, ["x"], box=[[-1, 1]]).violations == 0


def test_a_step_out_of_the_region_is_a_violation():
    times = np.arange(30.0)
    data = record([1.5 ** times[:, None] / 1.5**27], times, ("x",))
    found = weigh(data, parse("x^2", ["x"]), ["x"], level=2, box=[[0.9, 9]])
    assert (found.checked, found.violations) == (1, 1)


def test_cancellation_in_an_expanded_v_is_not_a_rise():
    times = np.arange(800) / 20
    data = record([100 + np.exp(-times)[:, None]], times, ("x",))
    expanded = parse("x^4 - 400*x^3 + 60000*x^2 - 4000000*x + 100000000", ["x"])
    found = weigh(data, expanded, ["x"])
    assert found.violations == 0 < found.falling


@pytest.mark.parametrize("text", ["abs(x)", "sqrt(x)", "log(x)", "tanh(20*x^2)"])
def test_v_may_have_a_kink_or_an_edge(text):
    times = np.arange(600) / 50
    noisy = np.exp(-times)[:, None] + 0.003 * np.random.default_rng(0).normal(size=(600, 1))
    found = weigh(record([noisy], times, ("x",)), parse(text, ["x"]), ["x"])
    assert found.violations == 0 < found.falling


@pytest.mark.parametrize("order", [1, 2])
def test_uneven_times_and_a_gap(order):
    kept = np.random.default_rng(0).random(len(SWING_TIMES)) < 0.6
    kept[2000:2300] = False
    data = record(SWING[:, kept, : 3 - order], SWING_TIMES[kept], XY[: 3 - order])
    assert weigh(data, ENERGY, XY, order=order).finding == "supported"
    assert weigh(data, NOT_ENERGY, XY, order=order).finding == "contradicted"


def test_estimated_rates_are_the_true_ones():
    found = weigh(record(SWING[..., :1], SWING_TIMES, ("x",)), NOT_ENERGY, XY, order=2)
    for rise in found.rises:
        assert rise.state == pytest.approx(SWING[0, round(rise.time * 200)], abs=1e-5)
    assert found.rises


def test_the_answer_does_not_depend_on_units():
    paths = PATHS + 0.003 * np.random.default_rng(0).normal(size=PATHS.shape)
    plain = weigh(record(paths, TIMES), RISING, XY, level=0.5)
    scaled = parse("1.5*(x/1e6)^2 + (x/1e6)*(1e3*y) + (1e3*y)^2", XY)
    other = weigh(record(paths * [1e6, 1e-3], 1e3 * TIMES), scaled, XY, level=0.5)
    assert (other.checked, other.falling) == (plain.checked, plain.falling)
    assert other.violations == plain.violations > 0


def test_the_bound_is_the_exact_binomial_one():
    for lyapunov, level in (FALLING, 2.3), (RISING, 0.5):
        bound = weigh(record(PATHS, TIMES), lyapunov, XY, level=level).bound
        interval = stats.binomtest(bound.violated, bound.units, alternative="less")
        assert bound.unit == "runs"
        assert bound.rate == pytest.approx(interval.proportion_ci(0.99).high)


def test_one_run_is_bounded_over_windows_that_do_not_overlap():
    bound = weigh(record(SWING, SWING_TIMES), ENERGY, XY).bound
    assert (bound.unit, bound.violated) == ("windows", 0)
    assert 50 <= bound.units < 100
    assert bound.rate == pytest.approx(1 - 0.01 ** (1 / bound.units))


def test_coverage_of_a_disc_that_is_visited_to_half_its_radius():
    times = np.arange(5000) / 20
    spiral = 0.5 * np.exp(-0.01 * times)[:, None] * np.c_[np.cos(times), np.sin(times)]
    disc = {"box": [[-30, 30], [-30, 30]], "level": 1, "centre": [0, 0]}
    found = weigh(record([spiral], times), parse("x^2 + y^2", XY), XY, **disc)
    assert found.coverage == pytest.approx(0.61**2, abs=0.04)  # the spiral and its margin
    assert found.nearest == tuple(spiral[-1])
    assert found.nearest_distance == pytest.approx(np.hypot(*spiral[-1]), rel=0.05)
    assert len(found.suggested_starts) == 3
    assert all(0.85 < np.hypot(*start) <= 1 for start in found.suggested_starts)


def test_with_no_level_the_region_reaches_from_v_s_minimum_to_the_data_s_edge():
    found = weigh(
        record(np.add(SWING, [3, 0]), SWING_TIMES), parse("y^2/2 - 64*cos(x - 3)", XY), XY
    )
    assert found.centre == pytest.approx((3, 0), abs=1e-4)
    assert found.nearest_distance > 0.3
    assert found.suggested_starts[0] == pytest.approx((3, 0), abs=0.7)


def test_spans_restrict_the_test_and_held_out_spans_repeat_it():
    paths = [PATHS[0], PATHS[1][::-1], PATHS[2]]
    data, options = record(paths, TIMES), {"level": 2.3}
    spans = [SimpleNamespace(run=number, start=0.0, stop=5.0) for number in (0, 2)]
    assert weigh(data, FALLING, XY, spans=spans, **options).violations == 0
    both = weigh(data, FALLING, XY, held_out=spans, **options)
    assert {rise.run for rise in both.rises} == {1}
    assert both.held_out.violations == 0 < both.held_out.checked < both.checked
    brief = [SimpleNamespace(run=0, start=0.0, stop=0.5)]
    assert weigh(data, FALLING, XY, held_out=brief, **options).held_out is None


@pytest.mark.parametrize("length", [2, 15, 16, 17, 64])
def test_no_window_joins_two_runs(length):
    found = weigh(record(PATHS[:, -length:], TIMES[:length]), FALLING, XY)
    windows = sum(max(0, length // 2**scale - 1) for scale in range(8))
    assert (found.checked, found.violations) == (len(PATHS) * windows, 0)


def test_a_rise_across_two_blocks_is_seen():
    times = np.arange(70_000) / 1000
    path = np.exp(-times / 50) + 0.1 * (np.arange(70_000) >= 65_536)
    found = weigh(record([path[:, None]], times, ("x",)), parse("x^2", ["x"]), ["x"])
    assert found.violations > 0
    assert all(rise.start <= 65.536 <= rise.stop for rise in found.rises)


def test_an_empty_region_says_nothing_and_the_answer_is_json():
    found = weigh(record(PATHS, TIMES), FALLING, XY, level=-1)
    assert (found.checked, found.finding, found.nearest) == (0, "inconclusive", None)
    assert "No window" in str(found)
    answer = weigh(record(PATHS, TIMES), RISING, XY, level=0.5)
    assert json.loads(json.dumps(answer.to_json(), allow_nan=False))["violations"] > 0
    assert "not a proof" in str(answer)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("x^2", {"order": 2}, "`states=`"),
        ("x^2", {"confidence": 99}, "`confidence=`"),
        ("x^2", {"accuracy": -1}, "`accuracy=`"),
        ("log(-1 - x^2)", {}, "not defined"),
    ],
)
def test_bad_input_names_its_remedy(text, options, cause):
    with pytest.raises(InputError, match=cause):
        weigh(record(PATHS, TIMES), parse(text, XY), XY, **options)


@pytest.mark.skipif("VERIGEN_RECORDINGS" not in os.environ, reason="VERIGEN_RECORDINGS is unset")
@pytest.mark.parametrize("order", [1, 2])
def test_a_real_pendulum_loses_energy(order):
    file = Path(os.environ["VERIGEN_RECORDINGS"], "arm-pendulum.csv")
    data = read(file, states=["theta", "omega"][: 3 - order])
    for stiffness, finding in (64.05, "supported"), (40, "contradicted"):
        energy = parse(f"y^2/2 + {stiffness}*(1 + cos(x))", XY)
        assert weigh(data, energy, XY, centre=[np.pi, 0], order=order).finding == finding
