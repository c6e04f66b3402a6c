import numpy as np
import pytest

from verigen import System
from verigen.numerics.integration.forced import forced_flow
from verigen.numerics.integration.solutions import BlowUpError
from verigen.numerics.signals import Signal

TIMES = 0.1 * np.arange(50)
VALUES = np.random.default_rng(0).normal(size=(50, 2))


def test_lines_between_samples_agree_with_numpy_whatever_the_delay():
    signal, at = Signal.of(TIMES, VALUES, "linear", [0.0, 0.237]), np.linspace(0, 6, 777)
    expected = [np.interp(at - d, TIMES, own) for d, own in zip([0, 0.237], VALUES.T)]
    assert signal(at) == pytest.approx(np.transpose(expected))


def test_a_held_sample_arrives_whole_steps_later_despite_rounding():
    signal = Signal.of(TIMES, VALUES, "zero", [0.3, 0.0])
    assert (signal(TIMES)[3:, 0] == VALUES[:-3, 0]).all()
    assert (signal(TIMES)[:3, 0] == VALUES[0, 0]).all()


def test_a_level_that_is_kept_is_one_piece():
    assert len(Signal.of(TIMES, np.c_[TIMES // 2], "zero", [0.0]).knots) == 3


@pytest.mark.parametrize("hold", ["zero", "linear"])
def test_means_are_exact_and_averaging_keeps_them(hold):
    signal, edges = Signal.of(TIMES, VALUES, hold, [0.0, 0.0]), np.linspace(0, 4.9, 8)
    fine = (np.arange(49_000) + 0.5) / 10_000
    expected = signal(fine).reshape(7, -1, 2).mean(axis=1)
    assert signal.means(edges) == pytest.approx(expected)
    assert signal.averaged(0.71).levels[:-1] == pytest.approx(expected)


@pytest.mark.parametrize("rate", [2.0, 1e7], ids=["ordinary", "stiff"])
def test_a_lag_follows_its_closed_form(rate):
    lag, times = System.parse(f"x' = {rate}*(u - x)", inputs="u"), TIMES[:8]
    path = forced_flow(
        lag.program, np.ones(1), times, Signal.of(times, VALUES[:8, :1], "zero", [0])
    )
    expected = [1.0]
    for level in VALUES[:7, 0]:
        expected.append(level + (expected[-1] - level) * np.exp(-0.1 * rate))
    assert path[:, 0] == pytest.approx(expected, abs=1e-9)


def test_a_forced_blow_up_is_timed_and_keeps_the_path_before_it():
    system, signal = (
        System.parse("x' = x^2 + u", inputs="u"),
        Signal.of(TIMES, np.ones((50, 1)), "zero", [0]),
    )
    with pytest.raises(BlowUpError) as caught:
        forced_flow(system.program, np.zeros(1), TIMES, signal)
    assert caught.value.time == pytest.approx(np.pi / 2)
    assert caught.value.path[0, :, 0] == pytest.approx(np.tan(TIMES[:16]))
