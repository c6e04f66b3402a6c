"""Rule Q, its small core, and a set that the region holds. Few states are enough to test them."""

import random
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import sympy

from tests.checker.forging import by_sectors, claim, entries, exact, forged, objection, rule_q
from verigen.checker import Margin, Varying, Weights
from verigen.checker.claims import Sublevel
from verigen.checker.proofs import Proof, Sectors
from verigen.checker.rules.contraction import Core
from verigen.expressions import parse

HAIR = Fraction(1, 10**12)
SMALL = rule_q(0, core=[[0.1]], rate=0.1)


def weights(states, terms, factor):
    rates = tuple(tuple(parse(rate, states) for rate in term) for term in terms)
    return Weights(rates, exact(factor))


def ranged(ode, level=1, **ranges):
    """A claim about x, with V = x² and parameters in these ranges."""
    parameters = tuple(Varying(name, *exact(ends)) for name, ends in ranges.items())
    rate = parse(ode.partition("=")[2], ["x", *ranges])
    return replace(claim("x' = -x", "x^2", level), equations=(rate,), parameters=parameters)


def holding(shape, level, ode="x' = -x; y' = -y", **more):
    inner = Sublevel(parse(shape, "xy"), exact(level))
    return claim(ode, "x^2 + y^2", 1, contains=inner, **more)


# Each claim is true at its level, and false at the next number, where R holds another equilibrium.
TRUE = {
    "cubic": (claim("x' = -x + x^3", "x^2", 0.95), 1),
    "sine": (claim("x' = -sin(x)", "x^2", 9, (-4, 4)), "9.8696045"),
    "saturation": (claim("x' = x - sat(2*x)", "x^2", 0.9), 1),
    "kink": (claim("x' = -x + x*abs(x)", "x^2", 0.9), 1),
    "pole": (claim("x' = -x/(1 - x)", "x^2", 0.8), 1),
    "two states": (claim("x' = y - x + x^3; y' = -y", "x^2 + 9*y^2", 0.8), 1),
    "parameter": (ranged("x' = -k*x + x^3", 0.9, k=(1, 2)), 1),
    "fixed parameter": (ranged("x' = -k*x + x^3", 0.9, k=(1, 1)), 1),
}


@cache
def proved(name):
    stated = TRUE[name][0]
    return stated, by_sectors(stated, rule_q(*[0] * len(stated.states)))


@pytest.mark.parametrize("name", TRUE)
def test_a_proof_by_sectors_holds_at_its_level_and_not_at_a_false_one(name):
    stated, proof = proved(name)
    assert objection(stated, proof) is None
    assert "fails on the cell" in objection(replace(stated, level=exact(TRUE[name][1])), proof)


def cubic_by_hand(edge):
    """With x = 2z, V' = −8z² + 32z⁴. R is within |z| ≤ edge, where (z²)² ≤ edge²·z²."""
    signals = entries("product(1, 1)", "sum(1) -8", "sum(2) 32", "sum(1) -4")
    bounds = entries(f"range(1) -1 {-edge}", f"gain(2, 1) {-edge} {edge} 0", f"range(1) {edge} 1")
    beyond = 8 * edge / (1 - edge)
    tree = f"s1:{-edge} 1:1,2:{beyond} s1:{edge} 0:1,3:32 1:1,4:{beyond}"
    return Sectors(signals, (((1, 3), (2, 4)), ((1, 5),)), bounds, tree)


@pytest.mark.parametrize(
    ("level", "edge", "holds"),
    [(1 - 9 * HAIR, (1 - HAIR) / 2, True), (1, (1 - HAIR) / 2, False), (1, (1 + HAIR) / 2, False)],
)
def test_a_level_that_is_just_too_high_is_rejected(level, edge, holds):
    stated = claim("x' = -x + x^3", "x^2", level)
    steps = {**proved("cubic")[1].steps, "V falls": cubic_by_hand(edge)}
    found = objection(stated, replace(rule_q(0), steps=steps))
    assert found is None if holds else '"V falls" is not shown' in found


def test_the_equations_must_be_defined_at_the_centre_itself():
    """The cell that is the centre alone needs no goal, but its neighbours hold the centre too."""
    signals, walls = entries("sum(1) -8", "sum(1) -4", "sum(1) 2"), entries("range(1) 0 0")

    def outcome(pole):
        pairs, tree = (((1, 2),), ((1, 3),)), "s1:0 0:1 s1:0 2:1 0:1"
        step = Sectors((*signals, *entries(f"inverse(4) {pole} 0")), pairs, walls, tree)
        proof = replace(rule_q(0), steps={**proved("cubic")[1].steps, "V falls": step})
        return objection(claim(f"x' = -x + 0/(x + {pole})", "x^2", 0.9), proof)

    assert outcome(3) is None
    assert "fails on the cell" in outcome(0)


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        (claim("x' = 1e-30 - x", "x^2", 1), "not an equilibrium"),
        (claim("x' = cos(x) - 0.999 - x", "x^2", 1), "not an equilibrium"),
        (ranged("x' = k - x", k=(0, 1e-30)), "not an equilibrium"),
        (claim("x' = -x", "x^2", 1, weights=weights("x", ["x"], [[9]])), "need a core"),
        (claim("x' = -x", "abs(x)", 1), "kink"),
    ],
)
def test_what_rule_q_needs_without_a_core(stated, words):
    assert words in objection(stated, forged(stated, rule_q(0)))


def test_rule_c_is_for_polynomials_whatever_the_step():
    stated, proof = proved("sine")
    assert "for polynomials" in objection(stated, replace(proof, rule="C"))


def uncertain(ode, terms, factor):
    return claim(ode, "x^2", 0.5, weights=weights("x", [[term] for term in terms], factor))


# On the core |x| ≤ 0.1, each field's greatest slope is exactly minus this rate.
CORES = {
    "linear": (claim("x' = -x", "x^2", 0.5), 1),
    "square": (claim("x' = -x + x^2", "x^2", 0.5), 0.8),
    "other square": (claim("x' = -x - x^2", "x^2", 0.5), 0.8),
    "cube": (claim("x' = -x + x^3", "x^2", 0.5), 0.97),
    "kink": (claim("x' = -x + abs(x)/2", "x^2", 0.5), 0.5),
    "kink and cube": (claim("x' = -x + abs(x)/2 + x^3", "x^2", 0.4), 0.47),
    "parameters": (ranged("x' = (j - k)*x", j=(0, 0.25), k=(1, 3)), 0.75),
    "parameter and state": (ranged("x' = -x + k*x^2", 0.5, k=(0, 1)), 0.8),
    "weights": (uncertain("x' = -x", ["x", "x"], [[0.3, 0], [0, 0.4]]), 0.5),
    "weights on squares": (uncertain("x' = -x", ["x^2", "x^2"], [[0.3, 0], [0, 0.4]]), 0.9),
    "weight on a cube": (uncertain("x' = -x", ["x^3"], [[1]]), 0.97),
}


@pytest.mark.parametrize("name", CORES)
def test_a_core_that_just_fails_is_rejected(name):
    stated, rate = CORES[name]
    proof = forged(stated, SMALL)
    assert objection(stated, replace(proof, rate=exact(rate) - HAIR)) is None
    assert "not shown to contract" in objection(stated, replace(proof, rate=exact(rate)))


@pytest.mark.parametrize(
    ("stated", "hints", "words"),
    [
        (claim("x' = 0.011 - x", "x^2", 1), SMALL, "not located precisely"),
        (claim("x' = -x", "x^2", 1), replace(SMALL, rate=Fraction(0)), "not located precisely"),
        (claim("x' = -x", "x^2", 1), rule_q(0, core=[[0]], rate=0.1), "flat"),
        (claim("x' = -x", "x^2", 1), rule_q(0, core=[[2]], rate=0.1), "leaves the box"),
        (claim("x' = -x", "x^2", 0.01), SMALL, "V < level on the core"),
        (claim("x' = -x + x^3", "x^2", 1), SMALL, "V falls outside the core"),
        (claim("x' = 1e-4 - x", "x^2", 1, equilibrium_box=exact([(0, 0)])), SMALL, "in its box"),
        (claim("x' = -x + 0/(x - 0.05)", "x^2", 1), SMALL, "undefined around the core"),
        (claim("x' = -x + 0*log((x - 0.05)^2)", "x^2", 1), SMALL, "undefined around the core"),
        (uncertain("x' = -x", ["0/(x - 0.05)"], [[0]]), SMALL, "undefined around the core"),
    ],
)
def test_what_rule_q_needs_of_a_core(stated, hints, words):
    assert words in objection(stated, forged(stated, hints))


def test_the_remainders_of_a_turned_core_do_not_cancel():
    """Every slope has the radius 1, so each entry of |S⁻¹|·radii·|S| is 2, and its norm is 4."""
    stated = claim("x' = -9*x + abs(x + y); y' = -9*y + abs(x - y)", "x^2 + y^2", 1)
    for rate, holds in (5 - HAIR, True), (5, False):
        hints = rule_q(0, 0, core=[[0.1, 0.1], [-0.1, 0.1]], rate=rate)
        assert Core(stated, hints).plainly_contracts() == holds


def random_core(seed):
    """A cubic field with a parameter and two weights, in texts; its claim; and a skewed core."""
    chance = random.Random(seed)

    def rate(first, monomials, size):
        return first + "".join(f" + {chance.randint(-99, 99)}/{size}*{m}" for m in monomials)

    field = [
        rate(f"-2*{s}", ["x", "y", "x*y", "x^2", "y^2", "y^3", "k*x", "k*y^2"], 200) for s in "xy"
    ]
    terms = [[rate("0", ["x", "y", "x*y"], 900) for _ in "xy"] for _ in range(2)]
    stated = replace(
        claim("x' = 0; y' = 0", "x^2 + y^2", 1, weights=weights("xy", terms, [[1, 0], [0, 1]])),
        equations=tuple(parse(text, "xyk") for text in field),
        parameters=(Varying("k", *exact([-0.1, 0.3])),),
    )
    core = [[0.3, chance.randint(-15, 15) / 100], [chance.randint(-15, 15) / 100, 0.2]]
    return [field, *terms], stated, rule_q(0.05, -0.1, core=core)


def greatest_rate(stated, hints):
    """The greatest rate at which the checker lets a core contract, to within 1e-5 below."""
    rate = Fraction(-4)
    for step in (Fraction(4, 2**k) for k in range(20)):
        rate += step * Core(stated, replace(hints, rate=rate + step)).plainly_contracts()
    return rate


@pytest.mark.parametrize("seed", range(6))
def test_a_core_contracts_as_fast_as_the_matrix_says(seed):
    fields, stated, hints = random_core(seed)
    jacobians = [
        sympy.Matrix(sympy.sympify(field)).jacobian(sympy.symbols("x y")) for field in fields
    ]
    at, shape = sympy.lambdify(sympy.symbols("x y k"), jacobians), np.array(hints.core, float)
    circle = [np.array([np.cos(a), np.sin(a)]) for a in np.linspace(0, 2 * np.pi, 24)]
    points = [
        (*(np.array(hints.centre, float) + shape @ z), k) for z in circle for k in (-0.1, 0.3)
    ]
    slopes = np.linalg.inv(shape) @ np.array([at(*point) for point in points]) @ shape
    stretch = np.einsum("ui,pfij,uj->fpu", circle, slopes, circle)
    sampled = -(stretch[0] + np.hypot(*stretch[1:])).max()
    assert sampled - 0.5 < greatest_rate(stated, hints) < sampled


@pytest.mark.parametrize(
    ("shape", "level", "holds"),
    [
        ("2*x^2 + 9*y^2", 1.99, True),
        ("2*x^2 + 9*y^2", 2.000001, False),
        ("abs(x) + abs(y)", 0.9, True),
        ("x^2 + y^2 - x^4/3", 0.1, False),  # the set has other parts, beside the box's faces
        ("x^2 + y^2 + 0*log(x + 1.5)", 0.5, False),
    ],
)
def test_a_set_that_is_just_too_large_is_not_held(shape, level, holds):
    stated = holding(shape, level)
    found = objection(stated, forged(stated, Proof("A", exact([0, 0]), (1, 1))))
    assert found is None if holds else "the region holds the shape" in found


@pytest.mark.parametrize(
    "step",
    [
        "1,1",
        Sectors(
            entries("sum(1) 4", "sum(2) 4", "sum(3) -1", "sum(4) -1"),
            (((1, 3), (2, 4)), ((1, 5), (2, 6))),
            (),
            "0:1,1:1",
        ),
    ],
    ids=["tree", "sectors"],
)
def test_the_region_holds_its_own_interior_and_no_more(step):
    proof = forged(holding("x^2 + y^2", 0), Proof("A", exact([0, 0]), (1, 1)))
    proof = replace(proof, steps={**proof.steps, "the region holds the shape": step})
    assert objection(holding("x^2 + y^2", 1 - HAIR), proof) is None
    assert "holds the shape" in objection(holding("x^2 + y^2", 1 + HAIR), proof)


def test_a_set_is_checked_under_a_force_too():
    margin = Margin(exact([0, 0]), exact(0.25), exact([(-0.6, 0.6)] * 2))
    for level, holds in (0.9, True), (1.1, False):
        stated = holding("x^2 + y^2", level, margin=margin)
        assert (objection(stated, forged(stated, Proof("M", exact([0, 0])))) is None) == holds
