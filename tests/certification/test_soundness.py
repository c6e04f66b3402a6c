"""Proved regions against simulation and against z3, which share no code with the prover."""

from fractions import Fraction

import numpy as np
import pytest
import z3

from tests.certification.truth import assert_attracts
from verigen.certification import Options, certify
from verigen.checker import check
from verigen.systems import System


def random_system(seed, states, functions=()):
    random = np.random.default_rng(seed)
    terms = [f"{a}*{b}" for a in states for b in states] + [f"{a}^2*{states[0]}" for a in states]
    terms += [f"{name}({a})*{b}" for name in functions for a in states for b in states]
    turn = np.triu(random.normal(size=(len(states),) * 2), 1)
    linear = turn - turn.T - np.diag(random.uniform(0.3, 1, len(states)))
    rates = [
        " + ".join(
            [f"{weight:.2f}*{state}" for weight, state in zip(row, states)]
            + [f"{random.normal():.2f}*{term}" for term in random.choice(terms, 2)]
        )
        for row in linear
    ]
    return System.parse("; ".join(f"{state}' = {rate}" for state, rate in zip(states, rates)))


@pytest.mark.parametrize(
    ("seed", "states", "functions", "degree", "rule"),
    [
        (0, "x", (), 6, "A"),
        (1, "xy", (), 4, "A"),
        (2, "xy", (), 6, "A"),
        (3, "xy", ("sin", "tanh"), 4, "B"),
        (4, "xy", ("abs",), 4, "B"),
        (5, "xyz", (), 2, "A"),
        (6, "abcde", (), None, "C"),
    ],
)
def test_a_random_systems_rim_converges(seed, states, functions, degree, rule):
    system = random_system(seed, states, functions)
    options = Options(
        dict.fromkeys(states, (-2, 2)), dict.fromkeys(states, 0), lyapunov_degree=degree
    )
    result = certify(system, options)
    assert (result.verdict, result.rule) == ("proved", rule)
    assert check(result.certificate).verdict == "proved"
    assert_attracts(result.region, system)


def z3_finds_a_fault(weights, level):
    x, y = z3.Reals("x y")
    a, b, c = (z3.RealVal(str(weight)) for weight in weights)
    lie = (2 * x + y / 2) * (y + a * x * x) + (x / 2 + 2 * y) * (-x - y + b * x * y + c * x * x * y)
    solver = z3.Solver()
    solver.add(
        x * x + x * y / 2 + y * y <= z3.RealVal(str(level)), x >= -2, x <= 2, y >= -2, y <= 2
    )
    solver.add(z3.Or(z3.And(lie >= 0, z3.Or(x != 0, y != 0)), x * x == 4, y * y == 4))
    answer = solver.check()
    assert answer != z3.unknown
    return answer == z3.sat


def test_verdicts_on_small_claims_agree_with_z3():
    random, verdicts = np.random.default_rng(0), []
    for _ in range(16):
        a, b, c = weights = [Fraction(int(k), 8) for k in random.integers(-6, 7, 3)]
        level = Fraction(int(random.integers(1, 40)), 40) ** 2
        system = System.parse(f"x' = y + ({a})*x^2; y' = -x - y + ({b})*x*y + ({c})*x^2*y")
        options = Options("x=-2:2,y=-2:2", lyapunov="x^2 + x*y/2 + y^2", level=level)
        verdicts.append(certify(system, options).verdict)
        assert verdicts[-1] == ("refuted" if z3_finds_a_fault(weights, level) else "proved")
    assert set(verdicts) == {"proved", "refuted"}


@pytest.mark.parametrize(
    ("ode", "edge"),
    [
        ("x' = -x*(x - 1)/(x - 1)", 1),
        ("x' = -x/(x - 1)^2", 1),
        ("x' = log(1 - x)", 1),
        ("x' = -x*sqrt(0.5 - x)", 0.5),
    ],
)
def test_a_region_stops_short_of_a_pole_or_an_edge(ode, edge):
    result = certify(System.parse(ode), Options("x=-2:2", lyapunov_degree=4))
    assert result.verdict == "proved" and 0.8 * edge < result.region.extent[0, 1] < edge


@pytest.mark.parametrize(
    "ode",
    [
        "x' = y; y' = -x",
        "x' = -x; y' = 0",
        "x' = -x + 2*abs(x); y' = -y",
        "x' = -y + x*(x^2 + y^2); y' = x + y*(x^2 + y^2)",
        "x' = x^2; y' = -y",
        "x' = y; y' = -sin(x)",
        "x' = 1; y' = -y",
    ],
)
def test_what_is_not_stable_is_never_proved(ode):
    result = certify(System.parse(ode), Options("x=-1:1,y=-1:1", lyapunov_degree=4))
    assert result.verdict == "unknown" and result.certificate is None and ";" in result.reason
