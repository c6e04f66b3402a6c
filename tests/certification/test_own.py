"""A user's own V."""

import numpy as np
import pytest

from verigen.base.errors import InputError
from verigen.certification import Options, certify
from verigen.systems import System

CUBIC, PENDULUM = "x' = -x + x^3", "x' = y; y' = -sin(x) - y"


def verdict(ode, lyapunov, level=None, **options):
    system = System.parse(ode)
    domain = dict.fromkeys(system.states, (-2, 2))
    return certify(system, Options(domain, lyapunov=lyapunov, level=level, **options))


def test_the_largest_level_is_found():
    assert 0.998 < verdict(CUBIC, "x^2").region.level < 1
    assert 1005.998 < verdict(CUBIC, "x^2 + 1005").region.level < 1006


def test_a_level_is_taken_exactly():
    assert verdict(CUBIC, "x^2", "999999/1000000").verdict == "proved"
    assert verdict(CUBIC, "x^2", 1).verdict == "refuted"


def test_a_refutation_gives_a_point_where_v_rises_and_a_level_that_works():
    result = verdict(CUBIC, "x^2", 2)
    (x,) = result.counterexample
    assert 1 < x**2 <= 2
    assert "nothing about stability" in result.reason and "works is about 0.999" in result.reason


@pytest.mark.parametrize(
    ("ode", "lyapunov", "level", "words"),
    [
        ("x' = -x", "0", 1, "fails"),
        ("x' = -x", "0", None, "fails"),
        ("x' = -x", "-x^2", None, "fails"),
        ("x' = -x", "x^2", 5, "edge of the box"),
        ("x' = -x", "x^2", -1, "not below the level"),
        (CUBIC, "x^2*(x^2 - 9/4)^2", 0.5, "V' is positive at"),
        (PENDULUM, "1 - cos(x) + y^2/2", 1.9, "edge of the box"),
        (CUBIC, "x^2", 1, "another equilibrium"),
        ("x' = -x; y' = -y", "x*y", None, "not positive definite"),
        ("x' = -x; y' = -y", "(x + 2*y)^2", None, "not positive definite"),
    ],
)
def test_faulty_candidates_are_refuted(ode, lyapunov, level, words):
    result = verdict(ode, lyapunov, level)
    assert result.verdict == "refuted" and words in result.reason


def test_a_v_that_is_no_polynomial():
    result = verdict(PENDULUM, "k - k*cos(x) + x^2/2 + x*y + y^2", parameters="k=2")
    assert result.verdict == "proved" and np.ptp(result.region.extent[0]) > 2


def test_a_flat_equilibrium_needs_unlike_powers():
    assert verdict("x' = -x^3; y' = -y", "x^2 + y^2", 3).verdict == "proved"


@pytest.mark.parametrize(
    "options",
    [
        {"level": 1},
        {"lyapunov": "abs(x)"},
        {"lyapunov": "x^2", "level": "high"},
        {"lyapunov": "x^2", "level": float("nan")},
        {"lyapunov": "x^2", "level": "1e999"},
        {"lyapunov": "log(x)"},
        {"fit": "biggest"},
        {"confidence": 99},
        {"budget": 0},
        {"lyapunov_degree": 500},
        {"avoid": ["x"]},
        {"at": "z=1"},
    ],
    ids=str,
)
def test_bad_options_are_input_errors(options):
    with pytest.raises(InputError):
        certify(System.parse(CUBIC), Options("x=-2:2", **options))
