"""Each false claim breaks one condition alone, and comes with true steps for all the others."""

from dataclasses import replace
from fractions import Fraction

import pytest
from flint import fmpq

from tests.checker.forging import claim, exact, forged, objection, rule_a, rule_b
from verigen.checker import Accepted, Claim, Margin, RegionClaim, RobustClaim, Weights, accept
from verigen.checker.format.certificate import KEYS, KINDS
from verigen.checker.proofs import Family, Proof, Squares
from verigen.checker.rules.contraction import _length
from verigen.checker.rules.frame import Centred
from verigen.checker.rules.theorems import RULES
from verigen.expressions import Call, Name, Negation, Number, Sum, parse
from verigen.report.text.checked import SENTENCES

CUBIC = "x' = -x + x^3"
VAN_DER_POL = "x' = -y; y' = x - (1 - x^2)*y"
QUADRATIC = "1.5*x^2 - x*y + y^2"
A, A2, C, M = rule_a(0), rule_a(0, 0), Proof("C", exact([0])), Proof("M", exact([0]))
B = rule_b([0], [[0.1]], 0.1)
B2 = rule_b([0, 0], [[0.1, 0], [0, 0.1]], 0.1)


def varied(ode, terms, factor, level=1):
    rates = tuple((parse(term, "x"),) for term in terms)
    return claim(ode, "x^2", level, weights=Weights(rates, exact(factor)))


def pushed(force=0.4, band=0.25, band_box=(-0.6, 0.6), ode="x' = -x", level=1):
    return claim(ode, "x^2", level, margin=Margin(exact([force]), exact(band), exact([band_box])))


def pushed_twice(*force):
    margin = Margin(exact(force), exact(0.25), exact([(-0.6, 0.6)] * 2))
    return claim("x' = -x; y' = -y", "x^2 + y^2", 1, margin=margin), Proof("M", exact([0, 0]))


def swinging(corrections=("-0.2*x - 0.01*y",), push="1", damping=0.1, balance=(1, 10), **changes):
    """A lightly damped spring under an uncertain constant force, which no one V serves."""
    levels = {"inner": 0.09, "low": 0.16, "band": 0.28, "start": 3, "high": 3.5, "side": 0.55}
    inner, low, band, start, high, side = exact(list((levels | changes).values()))
    stated = claim(
        f"x' = y; y' = -x - {damping}*y",
        "x^2 + 0.1*x*y + y^2",
        4,
        (-2.2, 2.2),
        weights=Weights(((parse("0", "xy"), parse(push, "xy")),), exact([[0.1]])),
        start=start,
        band=band,
        band_box=((-side, side),) * 2,
    )
    family = Family(tuple(parse(v, "xy") for v in corrections), exact(balance), inner, low, high)
    return stated, Proof("W", exact([0, 0]), family=family)


def with_idle_weight(correction="0", **changes):
    """The same spring, with a second uncertain weight that moves no rate."""
    stated, hints = swinging(("-0.2*x - 0.01*y", correction), **changes)
    terms = *stated.weights.terms, (parse("0", "xy"),) * 2
    return replace(stated, weights=Weights(terms, exact([[0.1, 0], [0, 0.1]]))), hints


TRUE = {
    "cubic": (claim(CUBIC, "x^2", 0.99), A),
    "van der pol": (claim(VAN_DER_POL, QUADRATIC, 2.3, (-3, 3)), A2),
    "off the origin": (claim("x' = 1 - 3*x", "(x - 1/3)^2", 1), rule_a("1/3")),
    "flat": (claim("x' = -x^3; y' = -y", "x^2 + y^2", 1), rule_a(0, 0, powers=(1, 2))),
    "avoiding": (claim(CUBIC, "x^2", 0.24, avoid=["x - 0.5"]), A),
    "sine": (claim("x' = -sin(x)", "1 - cos(x)", 1), B),
    "irrational": (claim("x' = 2 - x^2", "(x - 1.4)^2", 1, (0, 3)), rule_b([1.4], [[0.1]], 1)),
    "mild kink": (claim("x' = -x + abs(x)/2", "x^2", 1), B),
    "pole outside": (claim("x' = -x*(x - 1)/(x - 1)", "x^2", 0.9), B),
    "two states": (claim("x' = -x + sin(y); y' = -sin(x) - y", "x^2 + y^2", 1), B2),
    "uncertain rate": (varied("x' = -x", ["x", "x"], [[0.6, 0], [0, 0.6]]), B),
    "correlated weights": (varied("x' = -x", ["x", "x"], [[5, 0], [-5, 0.1]]), B),
    "uncertain rest": (varied("x' = -x", ["1"], [[0.005]]), B),
    "margin": (pushed(), M),
    "no force": (pushed(force=0, band_box=(-2, 2)), M),
    "margin in two states": pushed_twice(0.35, 0.35),
    "robust band": swinging(),
    "robust band with an idle weight": with_idle_weight(),
}

FALSE = {
    "one V for all": (*swinging(["0"]), "W falls"),
    "correction of the wrong sign": (*swinging(["0.2*x + 0.01*y"]), "W falls"),
    "set holds a growing swing": (*swinging(push="1 + 1.1*y"), "W falls"),
    "no damping": (*swinging(damping=0), "W falls"),
    "second order by the slopes": (*swinging(balance=(1, 100)), "W falls"),
    "second order by the fields": (*swinging(balance=(1, 1)), "W falls"),
    "second order beside an idle weight": (*with_idle_weight(balance=(1, 100)), "W falls"),
    "a balance of zero": (*swinging(balance=(1, 0)), "balance is not positive"),
    "negative balance": (*swinging(balance=(1, -10)), "balance is not positive"),
    "hole too small": (*swinging(inner=0.04), "W falls"),
    "starts too far out": (*swinging(start=3.3), "W starts low enough"),
    "edge too low for W": (*swinging(high=3.7), "W is high at the edge"),
    "low level within the hole": (*swinging(low=0.14), "W is low near the centre"),
    "band too narrow for W": (*swinging(band=0.25), "W is low only in the band"),
    "robust band past its box": (*swinging(side=0.5), "band ends at"),
    "levels of W crossed": (*swinging(low=3.6, band=2), "wrong order"),
    "band above the starts": (*swinging(band=3, side=2), "not below the starts"),
    "band without the centre": (*swinging(band=0), "V at the centre"),
    "a correction missing": (*swinging([]), "needs a correction"),
    "a correction with a kink": (*swinging(["abs(x)/10"]), "no polynomial"),
    "one correction of two with a kink": (*with_idle_weight("abs(x)/10"), "no polynomial"),
    "a pole of one field": (*swinging(push="1 + 0/x"), "every field is defined"),
    "no family": (swinging()[0], Proof("W", exact([0, 0])), "needs the corrections"),
    "robust band under rule M": (swinging()[0], Proof("M", exact([0, 0])), "kind of claim"),
    "second equilibrium": (claim(CUBIC, "x^2", 1), A, "V falls towards"),
    "only on the high side": (claim("x' = -x + x^2", "x^2", 1.1), A, "towards the high x"),
    "only on the low side": (claim("x' = -x - x^2", "x^2", 1.1), A, "towards the low x"),
    "just too high": (claim(VAN_DER_POL, QUADRATIC, 2.31, (-3, 3)), A2, "V falls towards"),
    "touches zero": (claim("x' = -x*(1 - x)^2", "x^2", 1.5), A, "V falls towards"),
    "unstable in a tiny ball": (claim("x' = 1e-30*x - x^3", "x^2", 1), A, "V falls towards"),
    "centre": (claim("x' = y; y' = -x", "x^2 + y^2", 1), A2, "V falls towards"),
    "far components": (claim(CUBIC, "x^2*(x^2 - 9/4)^2", 0.5), A, "V falls towards"),
    "leaves the low face": (claim("x' = -x", "x^2", 1, (-1, 2)), A, "V > level on the low x"),
    "leaves the high face": (claim("x' = -x", "x^2", 1, (-2, 1)), A, "V > level on the high x"),
    "negative V": (claim("x' = x", "-x^2", 0.5), A, "V > level"),
    "empty region": (claim("x' = -x", "x^2", -1), A, "V at the centre"),
    "a single point": (claim("x' = -x", "x^2", 0), A, "V at the centre"),
    "centre outside": (claim("x' = -x", "x^2", 0.5, (1, 2)), A, "not inside"),
    "centre on a face": (claim("x' = -x", "x^2", 1, (0, 2)), A, "not inside"),
    "centre on the high face": (claim("x' = -x", "x^2", 1, (-2, 0)), A, "not inside"),
    "one state outside": (
        claim("x'=-x;y'=-y", "x^2+y^2", 0.5, [(-1, 1), (1, 2)]),
        A2,
        "not inside",
    ),
    "no equilibrium": (claim("x' = 1e-9 - x", "x^2", 1), A, "not an equilibrium"),
    "one rate moves": (claim("x' = -x; y' = 1 - y", "x^2 + y^2", 1), A2, "not an equilibrium"),
    "C off equilibrium": (claim("x' = 1e-9 - x", "x^2", 1), C, "not an equilibrium"),
    "C with no fall": (claim("x' = x", "x^2", 1), C, '"V falls"'),
    "a power of zero": (claim("x'=-x;y'=-y", "x^2+y^2", 1), rule_a(0, 0, powers=(0, 1)), "power"),
    "too few powers": (claim("x'=-x;y'=-y", "x^2+y^2", 1), rule_a(0, 0, powers=(1,)), "power"),
    "A past a cancelled pole": (claim("x' = -x*(x - 1)/(x - 1)", "x^2", 2), A, "V falls towards"),
    "B past a cancelled pole": (claim("x' = -x*(x - 1)/(x - 1)", "x^2", 2), B, "outside the core"),
    "a logarithm times zero": (claim("x' = -x + 0*log(1 - x)", "x^2", 2), B, "outside the core"),
    "a pole to the power 0": (claim("x' = -x*(1/(x - 1))^0", "x^2", 2), B, "outside the core"),
    "a pole in the core": (claim("x' = -x + 0*log(0.05 - x)^0", "x^2", 1), B, "core"),
    "a pole only in the core": (claim("x' = -x + 0/(x - 0.03)", "x^2", 1), B, "core contracts"),
    "undefined at the centre": (claim("x' = -x + 0/x", "x^2", 1), B, "undefined"),
    "V with a pole": (claim("x' = -x", "x^2 + 0/(x - 0.03)", 1), B, "V is defined"),
    "V with a kink": (claim("x' = -x", "abs(x)", 1), B, "differentiable"),
    "meets a set": (claim(CUBIC, "x^2", 0.25, avoid=["-1", "x - 0.5"]), A, "set 2"),
    "unstable kink": (claim("x' = -x + 2*abs(x) - 400*x^3", "x^2", 1), B, "contracts"),
    "unstable within the core": (claim("x' = x - 400*x^3", "x^2", 1), B, "contracts"),
    "second state in the core": (claim("x'=-x;y'=y-900*y^3", "x^2+y^2", 1), B2, "direction"),
    "expanding core": (
        claim("x' = x/100 - 9*x^3", "x^2", 1),
        rule_b([0], [[0.1]], -1),
        "not located",
    ),
    "no contraction asked": (claim("x' = -x^3", "x^2", 1), rule_b([0], [[0.1]], 0), "not located"),
    "rate overstated": (claim("x' = -x", "x^2", 1), rule_b([0], [[0.1]], 1.1), "contracts"),
    "rest outside the core": (claim("x' = 0.2 - x", "(x - 0.2)^2", 1), B, "core"),
    "rest near the core's edge": (claim("x' = 0.05 - x", "x^2", 1), B, "not located"),
    "core outside the region": (claim("x' = -x", "x^2", 0.001), B, "V < level on the core"),
    "core outside the box": (claim("x' = -x", "x^2", 0.001, (-0.1, 1)), B, "leaves the box"),
    "core past the high face": (claim("x' = -x", "x^2", 0.001, (-1, 0.1)), B, "leaves the box"),
    "flat core": (claim("x' = -x", "x^2", 1), rule_b([0], [[0]], 0.1), "flat"),
    "rises outside the core": (claim("x' = -sin(4*x)", "x^2", 1), B, "outside the core"),
    "set holds a growing field": (varied("x' = -x", ["x^3"], [[1.1]]), B, "outside the core"),
    "only both weights at once": (
        varied("x' = -x", ["x^3"] * 2, [[0.8, 0], [0, 0.8]]),
        B,
        "outside",
    ),
    "set unstable in the core": (varied("x' = -x - 400*x^3", ["x"], [[1.1]]), B, "contracts"),
    "set drifts": (varied("x' = -x", ["1"], [[0.05]]), B, "not located"),
    "weights under rule A": (varied("x' = -x", ["x"], [[9]]), A, "kind of claim"),
    "margin under rule A": (pushed(force=9), A, "kind of claim"),
    "convergence under rule M": (claim(CUBIC, "x^2", 2), M, "kind of claim"),
    "no such rule": (claim(CUBIC, "x^2", 0.5), Proof("Z", exact([0])), "no rule"),
    "force too strong": (pushed(force=0.5), M, "any force"),
    "forces too strong together": (*pushed_twice(0.36, 0.36), "any force"),
    "negative force": (pushed(force=-0.1), M, "negative"),
    "one negative force": (*pushed_twice(0.1, -0.1), "negative"),
    "band above the level": (pushed(9, band=2, band_box=(-1.5, 1.5)), M, "not below"),
    "band at the level": (pushed(band=1, band_box=(-1.5, 1.5)), M, "not below"),
    "empty band": (pushed(band=-1), M, "V at the centre"),
    "band past its box": (pushed(band_box=(-0.6, 0.5)), M, "band ends at high x"),
    "band's box reversed": (pushed(band_box=(3, -3)), M, "band's box"),
    "a pole in the band": (pushed(ode="x' = -x + 0/(x - 0.1)"), M, "f is defined"),
}


@pytest.mark.parametrize("name", TRUE)
def test_true_claims_are_accepted(name):
    stated, hints = TRUE[name]
    assert objection(stated, forged(stated, hints)) is None


@pytest.mark.parametrize("name", FALSE)
def test_false_claims_are_rejected_for_their_own_fault(name):
    stated, hints, words = FALSE[name]
    assert words in (objection(stated, forged(stated, hints)) or "it was accepted")


def test_every_step_is_needed():
    stated, hints = TRUE["two states"]
    proof = forged(stated, hints)
    for name in proof.steps:
        others = {key: step for key, step in proof.steps.items() if key != name}
        assert name in objection(stated, replace(proof, steps=others))


def test_sums_of_squares_are_checked_too():
    stated, hints, _ = FALSE["C with no fall"]
    proof = forged(stated, hints)
    assert "negative" in objection(stated, replace(proof, steps={**proof.steps, "V falls": ()}))


def test_a_rejection_says_where_in_the_users_units():
    stated = claim("x' = 5 - x", "(x - 5)^2", 1, (4, 9))
    assert "around (4)" in objection(stated, forged(stated, rule_a(5)))


def test_the_variables_of_a_step_are_scaled_by_half_of_each_side():
    frame = Centred(claim("x' = 5 - x", "(x - 5)^2", 1, (3, 11)), exact([5]))
    assert frame.box == ((fmpq(-1, 2), fmpq(3, 2)),)


def test_only_the_checker_can_make_an_accepted_claim():
    with pytest.raises(TypeError, match="Only the checker"):
        Accepted(*TRUE["cubic"], object())


def located(stated, *sides):
    return replace(stated, equilibrium_box=exact(sides))


@pytest.mark.parametrize(
    ("name", "holding", "missing"),
    [
        ("cubic", [(0, 0)], [("1e-40", 1)]),
        ("cubic", [(-1, 1)], [(-1, "-1e-40")]),
        ("off the origin", [(0.333, 0.334)], [(0.3, 0.3333)]),
        ("irrational", [(1.36, 1.44)], [(1.39, 1.41)]),  # the drift is 0.04, and the rate 1
        ("uncertain rest", [(-0.05, 0.05)], [(-0.004, 0.05)]),  # some field rests at ±0.005
        ("uncertain rest", [(-0.05, 0.05)], [(-0.05, 0.004)]),
        ("two states", [(-1e-9, 1e-9)] * 2, [(-1, 1), (0.1, 1)]),
    ],
)
def test_the_equilibriums_box_is_checked(name, holding, missing):
    stated, hints = TRUE[name]
    proof = forged(stated, hints)
    assert objection(located(stated, *holding), proof) is None
    assert "not shown to be in its box" in objection(located(stated, *missing), proof)


def test_a_length_is_bounded_from_above_and_closely():
    assert _length([fmpq(3, 7), fmpq(-4, 7)]) == Fraction(5, 7) and _length([]) == 0
    assert 2 < _length([fmpq(1), fmpq(1)]) ** 2 < 2 + Fraction(1, 10**18)


def test_a_monomial_listed_twice_cannot_prove_an_unstable_system():
    """If one entry hid the other, the square (30x − 10x)² would be expanded as −200x²."""
    stated, hints, _ = FALSE["C with no fall"]
    twice = Squares(None, ((1,), (1,)), ((30, -10),), 1)
    proof = forged(stated, hints)
    found = objection(stated, replace(proof, steps={**proof.steps, "V falls": (twice,)}))
    assert "monomial is repeated" in found


X = Name("x")
MALFORMED = {
    "a state named twice": {"states": ("x", "x")},
    "a spare equation": {"equations": (Negation(X), Negation(Name("y")), X)},
    "a missing equation": {"equations": (Negation(X),)},
    "a name that is an expression": {"lyapunov": Name("x^2 + y^2")},
    "such a name as a rate": {"equations": (Name("-x"), Name("-y"))},
    "such a name to avoid": {"avoid": (Name("x - 9"),)},
    "such a name in a term": {"weights": Weights(((Name("x/9"), X),), exact([[0]]))},
    "a function of the checker's own": {"avoid": (Sum((Call("sign", X), Number(exact(-9)))),)},
    "an empty sum": {"avoid": (Sum(()),)},
    "a float": {"level": 1.0},
    "a short box": {"box": exact([(-2, 2)])},
    "a short equilibrium box": {"equilibrium_box": exact([(-2, 2)])},
    "a ragged factor": {"weights": Weights(((X, X), (X, X)), exact([[0, 99], [0]]))},
    "a factor with no columns": {"weights": Weights(((X, X),), ((),))},
    "a term with a spare rate": {"weights": Weights(((X, X, X),), exact([[0]]))},
}


@pytest.mark.parametrize("name", MALFORMED)
def test_what_a_file_may_not_hold_is_refused_from_a_caller_too(name):
    stated, hints = TRUE["two states"]
    kind = RobustClaim if "weights" in MALFORMED[name] else type(stated)
    assert "malformed" in objection(kind(**vars(stated) | MALFORMED[name]), forged(stated, hints))


def test_a_claim_of_no_known_kind_is_refused():
    stated, hints = TRUE["cubic"]
    bare = Claim(stated.states, stated.equations)
    assert "no known kind" in objection(bare, forged(stated, hints))


def test_each_kind_of_claim_has_a_key_a_rule_and_a_sentence():
    def below(kind):
        return {each for child in kind.__subclasses__() for each in (child, *below(child))}

    proved = {kind for rule in RULES.values() for kind in rule.proves}
    stored = {*KEYS.values(), *KINDS.values()}
    assert below(Claim) - {RegionClaim} == stored == proved == set(SENTENCES)


def test_any_claim_answers_for_the_members_of_the_other_kinds():
    plain, bounded = TRUE["cubic"][0], TRUE["margin"][0]
    assert plain.weights is plain.margin is bounded.weights is bounded.equilibrium_box is None
    assert not hasattr(plain, "levels")


def test_an_accepted_proof_does_not_change_with_the_callers_copy():
    stated, hints = TRUE["cubic"]
    proof = forged(stated, hints)
    accepted = accept(stated, proof)
    proof.steps.clear()
    assert objection(accepted.claim, accepted.proof) is None
