"""The second checker and the main one give the same answer, on sound and on damaged files."""

import ast
import copy
import json
import random
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest

import verigen
from tests.checker import test_many_states as many
from tests.checker.forging import claim, exact, forged, objection, rule_a, rule_b
from tests.checker.test_rules import FALSE, TRUE, B, M, pushed
from verigen import second_checker
from verigen.base.errors import InputError
from verigen.checker import Certificate, Weights
from verigen.checker.format.certificate import KINDS
from verigen.checker.proofs import Proof, Squares
from verigen.checker.rules.signs import Signs
from verigen.expressions import parse
from verigen.second_checker import MALFORMED, NOT_POLYNOMIAL, NOT_PROVED, PROVED

SOURCE = Path(second_checker.__file__)
SAVED = {path.stem: path for path in sorted((Path(__file__).parent / "saved").glob("*.json"))}
MUTANTS = 60  # of each certificate, and half as many of the saved ones, which are large


def first(document):
    """The main checker's exit status."""
    try:
        claims = Certificate.from_json(document).claims.values()
        return NOT_PROVED if any(objection(*pair) for pair in claims) else PROVED
    except InputError:
        return MALFORMED


def second(document):
    try:
        statuses = {status for status, _ in second_checker.check(json.dumps(document)).values()}
    except ValueError:
        return MALFORMED
    return min(statuses - {PROVED}, default=PROVED)


def written(stated, proof):
    """The document of one claim. A robust or margin claim needs a plain one beside it."""
    key = "margin_claim" if stated.margin else "robust_claim" if stated.weights else "claim"
    key = "robust_bounded_claim" if hasattr(stated, "band") else key
    plain = claim("x' = -x", "x^2", 1)
    return Certificate({"claim": (plain, forged(plain, rule_a(0))), key: (stated, proof)}).to_json()


def with_trees(stated, hints):
    return written(stated, forged(stated, hints))


def skewed_core():
    """Rule B, with weights, a drift, a set to avoid, and nothing symmetric."""
    terms = [("1", "x*y"), ("x", "y^2")]
    weights = Weights(
        tuple(tuple(parse(rate, "xy") for rate in term) for term in terms),
        exact([[0.002, 0.001], [-0.05, 0.1]]),
    )
    stated = claim(
        "x' = 0.503 - x + y/2; y' = -2*y + (x - 0.5)^2",
        "(x - 0.5)^2 + 2*y^2",
        0.6,
        [(-1, 1.5), (-0.7, 1)],
        ["x + y - 1.5"],
        weights=weights,
        equilibrium_box=exact([(0.38, 0.62), (-0.06, 0.06)]),
    )
    return with_trees(stated, rule_b([0.5, 0], [[0.2, 0.05], [-0.03, 0.1]], 0.5))


def small_squares():
    """Rule C by hand. With x = 2z, −∇V·f = 8z² − 32z⁴ = 8z²·(0.8 − 4z²) + 1.6z²."""
    stated = claim("x' = -x + x^3", "x^2", 0.8, equilibrium_box=exact([(0, 0)]))
    proof = forged(stated, Proof("C", exact([0])))
    steps = {
        "V falls": (Squares(0, ((1,), (2,)), ((20,), (20, 0)), 10),),
        "V > level on the low x face": (Squares(None, ((0,),), ((3,),), 2),),
    }
    return written(stated, replace(proof, steps={**proof.steps, **steps}))


FRESH = {
    "skewed core": skewed_core,
    "small squares": small_squares,
    **{
        f"sectors, {name}": lambda name=name: written(*many.proved(name))
        for name in ("cubic", "two states", "parameter")
    },
    **{
        name: lambda name=name: with_trees(*TRUE[name])
        for name in ("flat", "avoiding", "irrational", "uncertain rest", "margin in two states")
    },
}


@cache
def valid(name):
    return FRESH[name]() if name in FRESH else json.loads(SAVED[name].read_text("utf-8"))


def is_polynomial(document):
    """Judged apart from both checkers, and enough for the expressions of these tests."""
    text = json.dumps([value for key, value in document.items() if key.endswith("claim")])
    text += json.dumps(document.get("robust_bounded_proof", {}).get("family"))
    return not any(mark in text for mark in ("sin(", "cos(", "log(", "abs(", "/(x", "/x"))


POLYNOMIAL = [*FRESH, *(name for name in SAVED if is_polynomial(valid(name)))]


@pytest.mark.parametrize("name", [*FRESH, *SAVED])
def test_valid_certificates_are_proved_unless_they_are_not_polynomial(name):
    assert first(valid(name)) == PROVED
    assert second(valid(name)) == (PROVED if name in POLYNOMIAL else NOT_POLYNOMIAL)


@pytest.mark.parametrize("name", [*TRUE, *FALSE])
def test_claims_that_hang_on_one_condition(name):
    document = with_trees(*(TRUE | FALSE)[name][:2])
    assert (first(document) == PROVED) == (name in TRUE)
    assert second(document) == (first(document) if is_polynomial(document) else NOT_POLYNOMIAL)


def reasons(document):
    return " ".join(words for _, words in second_checker.check(json.dumps(document)).values())


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("centre on a face", "centre is not inside"),
        ("a single point", "V at the centre"),
        ("no equilibrium", "no equilibrium"),
        ("C off equilibrium", "no equilibrium"),
        ("flat core", "singular"),
        ("core outside the box", "core is not inside"),
        ("set drifts", "drift"),
        ("weights under rule A", "kind of claim"),
        ("margin under rule A", "kind of claim"),
        ("convergence under rule M", "kind of claim"),
        ("negative force", "negative"),
        ("band at the level", "band < level"),
        ("band past the box", "band's box"),
    ],
)
def test_a_fault_at_a_single_point_is_found_whatever_the_steps(name, words, monkeypatch):
    """A forger writes no steps past such a fault, and their absence would hide a missing test."""
    stated, hints, *_ = (FALSE | {"band past the box": (pushed(band_box=(-3, 0.6)), M)})[name]
    names = [f"V > level on the {end} x face" for end in ("low", "high")]
    steps = dict.fromkeys([*names, "V falls outside the core", "f is defined"], "1")
    document = written(stated, replace(hints, steps=steps | {"V falls under any force": "1"}))
    monkeypatch.setattr(second_checker, "tree_shows", lambda *_: True)
    assert words in reasons(document)
    assert first(document) == NOT_PROVED


NOMINAL = forged(claim("x' = -x", "x^2", 1), B).steps["V falls outside the core"]
GROWING = FALSE["set holds a growing field"][0]


@pytest.mark.parametrize(
    ("stated", "hints", "name", "step"),
    [
        (claim("x'=y;y'=-x", "x^2+y^2", 1), Proof("C", exact([0, 0])), "V falls", ()),
        (claim("x'=-x;y'=0", "x^2+y^2", 1), Proof("C", exact([0, 0])), "V falls", ()),
        (claim("x' = -x", "x^2", 1, avoid=["-x^2"]), rule_a(0), "set 1 is avoided", ()),
        (GROWING, B, "V falls outside the core", (Squares(1, ((0,),), ((1,),), 10),)),
        (GROWING, B, "V falls outside the core", NOMINAL),
    ],
    ids=["zero", "zero on a line", "zero at a point", "squares, no weights", "tree, no weights"],
)
def test_a_step_that_shows_a_little_too_little_is_rejected(stated, hints, name, step):
    proof = forged(stated, hints)
    document = written(stated, replace(proof, steps={**proof.steps, name: step}))
    assert f'"{name}" does not show it' in reasons(document)
    assert first(document) == NOT_PROVED


PLANE, ROOT = "x=-2:2,y=-2:2", {"domain": "x=0:3,y=-2:2", "lyapunov": "x^3/3 - 3*x + y^2/2"}
WELL = {"domain": "x=-1.3:1.3,y=-2:2", "lyapunov": "x^2 - x^4/4 + y^2/2"}
ASKED = {  # the rule, a key that the certificate must hold, the equations, and the options
    "LaSalle": ("L", "times_rates", "x' = y; y' = -2*x + x^3 - y*(1 - x^2/3)", WELL),
    "LaSalle to a core": ("L", "core", "x' = y; y' = 3 - x^2 - y", ROOT),
    "global": ("G", "times_rates", "x' = y; y' = -2*x^3 - 3*y", {"lyapunov": "x^4 + y^2"}),
    "global in a range": (
        "G",
        "parameters",
        "x' = y; y' = -k*x - y^3",
        {"lyapunov": "k*x^2 + y^2", "param": "k=1:3"},
    ),
    "stable": ("S", "identities", "x' = y; y' = -2*x + x^3", WELL | {"claim": "stable"}),
    "stable in a core": ("S", "core", "x' = y; y' = 3 - x^2", ROOT | {"claim": "stable"}),
    "decay": ("D", "powers", "x' = -2*x + y^2; y' = x - 3*y", {"domain": PLANE, "decay": 1}),
    "global decay": ("D", "bounds", "x' = -2*x + y - x^3; y' = -x - 3*y", {"decay": 1.5}),
    "decay in a core": ("K", "core", "x' = 3 - x^2", {"domain": "x=0:3", "decay": 2}),
    "growing mode": (
        "I",
        "newton",
        "x' = y; y' = x^2 - 3 - y",
        {"domain": ROOT["domain"], "claim": "unstable"},
    ),
    "Chetaev": ("U", "powers", "x' = 2*x^3 + y^2; y' = -y", {"domain": PLANE, "claim": "unstable"}),
    "Chetaev and LaSalle": (
        "U",
        "times_rates",
        "x' = y; y' = -x + 2*y^3",
        {"domain": PLANE, "claim": "unstable"},
    ),
    "disturbed": (
        "M",
        "disturbances",
        "x' = -2*x + x^2 + d",
        {"domain": "x=-1:1", "disturbance": "d=-0.1:0.2"},
    ),
    "range": ("A", "short_claim", "x' = -k*x + x^2", {"domain": "x=-4:4", "param": "k=2:3"}),
    "moving rest": ("B", "parameters", "x' = k - x^2", {"domain": "x=1:3", "param": "k=2.9:3.1"}),
    "inward": ("A", "inward", "x' = x*(x - 2)", {"domain": "x=0:3", "at": "x=0"}),
    "inward core": (
        "B",
        "inward",
        "x' = 3 - x^2 - y; y' = -2*y",
        {"domain": "x=1:3,y=0:1", "at": "x=1.7,y=0", "lyapunov_degree": 2},
    ),
}


@cache
def proved(name):
    *_, ode, options = ASKED[name]
    return verigen.certify(ode, **options).accepted.to_json()


@pytest.mark.parametrize("name", ASKED)
def test_what_the_prover_writes_today_is_proved(name):
    document, (rule, key, *_) = proved(name), ASKED[name]
    assert document["proof"]["rule"] == rule
    assert f'"{key}"' in json.dumps(document)
    assert first(document) == second(document) == PROVED


CHAIN = "a' = b - a; b' = c - b; c' = d - c; d' = {} - d"


@pytest.mark.parametrize(
    ("rate", "options", "rule", "key"),
    [
        (
            "a^3",
            {"lyapunov": "a^2 + b^2 + c^2 + d^2", "shape": "a^2 + 2*b^2 + c^2 + d^2"},
            "C",
            "coordinates",
        ),
        (
            "0.1 + a^2/4",
            {"lyapunov": " + ".join(f"({s} - 0.1026)^2" for s in "abcd")},
            "Q",
            "signals",
        ),
    ],
)
def test_what_the_prover_writes_for_many_states_is_proved(rate, options, rule, key):
    domain = ",".join(f"{state}=-1:1" for state in "abcd")
    result = verigen.certify(CHAIN.format(rate), domain=domain, **options)
    document = result.accepted.to_json()
    assert document["proof"]["rule"] == rule and f'"{key}"' in json.dumps(document)
    assert second(document) == PROVED


@pytest.mark.parametrize("name", [name for name in many.CORES if "kink" not in name])
def test_a_small_core_that_just_fails_is_rejected(name):
    stated, rate = many.CORES[name]
    proof = forged(stated, many.SMALL)
    assert second(written(stated, replace(proof, rate=exact(rate) - many.HAIR))) == PROVED
    assert "not shown to contract" in reasons(written(stated, replace(proof, rate=exact(rate))))


@pytest.mark.parametrize("seed", range(4))
def test_a_skewed_small_core_contracts_at_the_same_rate_for_both(seed, monkeypatch):
    _, stated, hints = many.random_core(seed)
    rate = many.greatest_rate(stated, hints)
    monkeypatch.setattr(second_checker.Signs, "show", lambda *_, **__: None)
    monkeypatch.setattr(second_checker, "compare_roots", lambda *_: -1)  # whatever the drift
    assert second(written(stated, replace(hints, rate=rate))) == PROVED
    assert "to contract" in reasons(written(stated, replace(hints, rate=rate + exact(1e-5))))


def test_uncertain_weights_need_a_core_under_rule_q():
    stated, proof = many.proved("cubic")
    robust = claim("x' = -x + x^3", "x^2", stated.level, weights=many.weights("x", ["x"], [[9]]))
    assert "need a core" in reasons(written(robust, proof))


def test_a_function_among_the_signals_is_passed_over():
    document = copy.deepcopy(valid("sectors, cubic"))
    document["proof"]["steps"]["V falls"]["signals"].append("sin(1) 0 0")
    assert (first(document), second(document)) == (PROVED, NOT_POLYNOMIAL)


@pytest.mark.parametrize(
    ("place", "change"),
    [
        ("proof", {"rule": "Q"}),
        ("proof", {"steps": {"a": {"coordinates": [["1"]], "sums": []}}}),
        ("proof", {"steps": {"a": {"signals": [], "parts": [], "bounds": [], "tree": ""}}}),
        ("claim", {"contains": {"shape": "x^2", "level": "9"}}),
    ],
)
def test_version_2_has_no_later_rule_or_step(place, change):
    document = valid("small squares") | {place: valid("small squares")[place] | change}
    assert first(document) == second(document) == MALFORMED
    assert first(document | {"version": 3}) == second(document | {"version": 3}) != MALFORMED


@pytest.mark.parametrize(
    "change",
    [
        {"tree": 1},
        *({"signals": [text]} for text in (1, "product(1)", "product(1 1)", "range(1) 0 1")),
        *({"bounds": [text]} for text in ("sum(1) 1", "range(1) 0", "range(1) 0 x")),
    ],
    ids=str,
)
def test_damaged_sectors_are_malformed_even_if_they_are_not_used(change):
    document = copy.deepcopy(valid("sectors, cubic"))
    document["proof"]["steps"]["a"] = document["proof"]["steps"]["V falls"] | change
    assert first(document) == second(document) == MALFORMED


def test_a_v_of_high_degree_is_proved():
    ode = "x' = -y; y' = x - (1 - x^2)*y"
    result = verigen.certify(ode, domain="x=-3:3,y=-3:3", fit="zubov", lyapunov_degree=8)
    assert second(result.certificate.to_json()) == PROVED


@pytest.mark.parametrize(
    ("ode", "options"),
    [
        ("x' = y; y' = -tanh(x) - 2*y", {"lyapunov": "log(cosh(x)) + y^2/2"}),
        ("x' = -sat(2*x, -1, 3)", {"lyapunov": "x^2"}),
        ("x' = -x/m", {"lyapunov": "x^2", "param": "m=1:2"}),
        ("x' = x - sin(x)", {"domain": "x=-1:1", "claim": "unstable"}),
    ],
)
def test_a_claim_with_functions_is_passed_over(ode, options):
    document = verigen.certify(ode, **options).accepted.to_json()
    assert (first(document), second(document)) == (PROVED, NOT_POLYNOMIAL)


def trees(stated, proof):
    """Chetaev's conditions have no level to search over; those of these tests need one cell."""
    if proof.chetaev is None:
        return dict(forged(stated, proof).steps)
    ends = {"low": "0,1", "high": "1,0"}
    return {"W is defined": "1"} | {f"W grows towards the {e} x face": ends[e] for e in ends}


def given(keys):
    return {key: value for key, value in keys.items() if value is not None}


def by_hand(rule, ode, stated, hints):
    """A claim about the origin, with a true tree for each condition that has one."""
    rates = dict(line.split("' = ") for line in ode.split("; "))
    origin, box = ["0"] * len(rates), [["-2", "2"]] * len(rates)
    claim = {"states": list(rates), "equations": rates, "equilibrium_box": [["0", "0"]] * len(box)}
    claim |= ({"box": box} if "level" in stated else {}) | stated
    document = {
        "format": "verigen certificate",
        "version": 3,
        "claim": given(claim),
        "proof": given({"rule": rule, "centre": origin, "steps": {}} | hints),
    }
    pair = Certificate.from_json(document).claims["claim"]
    if "level" in stated or hints.get("chetaev"):
        document["proof"]["steps"] = trees(*pair)
    return document


def identity(*terms, then=()):
    keys = "times_zeros", "times_rates", "terms"
    return {"terms": list(terms), "deductions": [dict(zip(keys, step)) for step in then]}


def falls(*terms, then=(), more=None):
    return {"identities": {"V falls": identity(*terms, then=then)} | (more or {})}


def unbounded(*terms):
    return {"V is unbounded": identity(*terms)}


def chetaev(function, *curve, grows=None, low="-1"):
    box = [[low, "1"]] * len(curve[0])
    hint = {"chetaev": {"function": function, "box": box, "curve": list(curve)}}
    if grows:
        return hint | {"identities": {"W grows": grows}}
    return hint | {"powers": [1] * len(box)}


def mode(**changes):
    hint = {"radius": ["0.1"], "newton": [["0.35"]], "growth": "0", "form": [["1"]]}
    return {"centre": ["1.4"], "mode": hint | {"direction": ["1"]} | changes}


def decay(rate, overshoot):
    return {"decay": {"rate": rate, "overshoot": overshoot}}


def quadratic(*terms, bounds=("1", "1")):
    names = "V falls fast", "V is large enough", "V is small enough"
    return {"bounds": list(bounds), "identities": dict(zip(names, map(identity, terms)))}


DISC, LINE = {"lyapunov": "x^2 + y^2", "level": "1"}, {"lyapunov": "x^2", "level": "1"}
STABLE, UNSTABLE = {"kind": "stable"}, {"kind": "unstable"}
GLOBAL = {"kind": "globally-asymptotically-stable", "lyapunov": "x^2 + y^2"}
DECAYING = LINE | {"kind": "exponentially-stable"} | decay("1", "1")
GLOBAL_DECAY = {"kind": "globally-exponentially-stable", "lyapunov": "x^2"} | decay("1", "1")
NEAR_ROOT = UNSTABLE | {"equilibrium_box": [["1.3", "1.5"]]}
BAND = {"force": ["0"], "band": "0.25", "band_box": [["-0.6", "0.6"]]}
BOUNDED = LINE | {"kind": "ultimately-bounded", "margin": BAND, "equilibrium_box": None}
DAMPED, X_TOO = "x' = y; y' = -x - y", [(["-x"], ["-x"], ["x^2"])]
PINNED = falls("2*y^2", then=X_TOO)
CORE = {"core": [["0.5"]], "rate": "0.5"}
ROUND_CORE = {"core": [["0.5", "0"], ["0", "0.5"]], "rate": "0.1"}
WIDE = {"equilibrium_box": [["-0.3", "0.3"]]}
AS_CORE = {"core": [["1"]], "rate": "1"} | quadratic("0", "0", "0")
ON_EDGE = LINE | {"box": [["0", "2"]]}
ENTERING = {"inward": ["low x"], "powers": [1]}
HALF_PLANE = DISC | {"box": [["0", "2"], ["-2", "2"]]}

# A sound case, as the rule, the equations, the claim and the hints. Then each near miss: words of
# the second checker's reason, and what changes in the equations, the claim and the hints.
NEAR_MISSES = [
    (
        ("L", DAMPED, DISC, PINNED),
        ("is false", "x' = y; y' = -x - y + x/1000", {}, {}),
        ("stay constant", "x' = 0; y' = -y", {}, falls("2*y^2")),
        ("is false", "x' = 0; y' = -y", {}, {}),
        ("needs an identity", None, {}, {"identities": {}}),
        ('"factor 1 is positive" does not', "x' = y; y' = y - x", {}, falls("-2*y^2")),
        ('"factor 1', "x' = y^2 - x; y' = -y", {}, falls("2*x^2", "2*y^2", "-2*x*y^2")),
        ('"factor 1', "x' = 2*y - x; y' = -y", {}, falls("x^2", "y^2", "x^2 + y^2 - 4*x*y")),
        ('"factor 1', "x' = -x; y' = -y^2", {}, falls("2*x^2", "2*y^3")),
        ("stay constant", "x' = -x*y^2; y' = -y", {}, falls("2*x^2*y^2", "2*y^2")),
        ('"V > level on the low x', None, {"level": "4"}, {}),
        ("in its box", None, {"equilibrium_box": [["0.1", "1"], ["0", "0"]]}, {}),
    ),
    (
        ("L", "x' = x^3 - x", LINE | {"level": "0.9"}, falls("2*(1 - x^2)*x^2")),
        ('"factor 1 is positive" does not', None, {"level": "1"}, {}),
    ),
    (
        ("L", "x' = -x", LINE, falls("2*x^2") | CORE),
        ("core contracts", None, {}, {"rate": "1"}),
        ("cannot rest", "x' = -x*(x - 1)^2", {}, falls("2*x^2*(x - 1)^2") | {"core": [["0.1"]]}),
        ("core is not inside", None, {}, {"core": [["2"]]}),
    ),
    (
        ("S", "x' = y; y' = -x", DISC | STABLE, falls() | {"powers": [1, 1]}),
        ("kind of claim", None, {"kind": None}, {}),
        ("is false", "x' = y + x^3; y' = -x", {}, {}),
        ("V is positive towards", "x' = 0; y' = 0", {"lyapunov": "x^2 + 9*y^4 - y^2"}, {}),
        ("may not use rates", DAMPED, {}, PINNED),
        (
            "as low away",
            "x' = 0; y' = 0",
            {"lyapunov": "x^2 + y^2*(y - 0.5)^2"},
            falls(more={"V is positive": identity("x^2", "y^2*(y - 0.5)^2")}),
        ),
    ),
    (
        ("S", "x' = y; y' = -x", DISC | STABLE, falls() | ROUND_CORE),
        ("core contracts", "x' = 0; y' = 0", {"lyapunov": "x^2 + y^4 - y^2"}, {}),
        ("V < level on the core", None, {"level": "0.25"}, {}),
        ("drift", None, {"equilibrium_box": None}, {"centre": ["0.2", "0"]}),
    ),
    (
        ("G", DAMPED, GLOBAL, falls("2*y^2", then=X_TOO, more=unbounded("x^2", "y^2"))),
        ("needs an identity", None, {}, PINNED),
        ('unbounded" is false', None, {}, falls("2*y^2", then=X_TOO, more=unbounded("x^2"))),
        (
            "everywhere",
            "x' = x^3/1e9 - x; y' = -y",
            {},
            falls("2*(1 - x^2/1e9)*x^2", "2*y^2", more=unbounded("x^2", "y^2")),
        ),
        ("stay constant", "x' = 0; y' = -y", {}, falls("2*y^2", more=unbounded("x^2", "y^2"))),
    ),
    (
        ("D", "x' = -x - x^3", GLOBAL_DECAY, quadratic("2*x^4", "0", "0")),
        ("is false", None, decay("1.001", "1"), {}),
        ("everywhere", None, decay("1.5", "1"), quadratic("2*x^4 - x^2", "0", "0")),
        ("overshoot is too small", None, decay("1", "0.999"), {}),
        ("not positive", None, decay("1", "-1"), {}),
        ("not positive", None, decay("0", "1"), quadratic("2*x^4 + 2*x^2", "0", "0")),
        ("needs powers and a box", None, {}, {"identities": {}, "powers": [1]}),
    ),
    (
        (
            "D",
            "x' = -2*x + x^2/2",
            DECAYING | decay("1", "2"),
            {"powers": [1], "bounds": ["0.5", "2"]},
        ),
        ("V falls fast towards the high", None, decay("1.5", "2"), {}),
        ("V is large enough", None, {}, {"bounds": ["1.1", "2"]}),
        ("V is small enough", None, {}, {"bounds": ["0.5", "0.9"]}),
    ),
    (
        ("K", "x' = 0.1 - 2*x", DECAYING | WIDE, AS_CORE),
        ("needs a core", None, {}, {"core": None}),
        ("too slowly", None, decay("1.1", "1"), {}),
        ("is no core", None, {"level": "2"}, {}),
        ("is no core", None, {"lyapunov": "x^2/2"}, {}),
        ("core contracts, direction", None, decay("2.1", "1"), {"rate": "2.1"}),
        ("overshoot is too small", None, decay("1", "0.9"), {}),
        ("box is too small", None, {"equilibrium_box": [["0", "0.04"]]}, {}),
    ),
    (
        ("U", "x' = x^2", UNSTABLE, chetaev("x", ["1"])),
        ("along the curve", None, {}, chetaev("x", ["-1"])),
        ("along the curve", None, {}, chetaev("x", ["0"])),
        ("W grows towards the high", "x' = -x^3", {}, {}),
        ("needs Chetaev", None, {}, {"chetaev": None}),
        ("centre is not inside", "x' = -x", {}, chetaev("-x", ["-1"], low="0")),
        ("not zero at the centre", "x' = -x", {}, chetaev("2 - x^2", ["1"])),
        ("no equilibrium", "x' = 1 + x^2", {}, {}),
        ("no equilibrium", "x' = k + x^2", {"parameters": {"k": ["0", "1"]}}, {}),
        ("stay constant", "x' = 0", {}, chetaev("x", ["1"], grows=identity())),
    ),
    (  # the zero is W itself, and does not pin the centre
        (
            "U",
            "x' = x^2*y; y' = 0",
            UNSTABLE,
            chetaev("x*y", ["1", "1"], grows=identity("(x*y)^2")),
        ),
        (
            "stay constant",
            "x' = x^2; y' = 0",
            {},
            chetaev("x + y", ["0", "1"], grows=identity("x^2")),
        ),
    ),
    (
        ("I", "x' = x^2 - 2", NEAR_ROOT, mode()),
        ("growth is not shown", "x' = 2 - x^2", {}, mode(newton=[["-0.35"]])),
        ("no direction", "x' = 2 - x^2", {}, mode(newton=[["-0.35"]], form=[["-1"]])),
        ("malformed", "x' = 2 - x^2", {}, mode(newton=[["-0.35"]], growth="-4")),
        ("growth is not shown", None, {}, mode(growth="2.6")),
        ("no equilibrium", None, {}, mode(radius=["0.01"])),
        ("no equilibrium", None, {}, mode(newton=[["0"]])),
        ("in its box", None, {"equilibrium_box": [["1.4", "1.41"]]}, {}),
        ("no ranges", "x' = x^2 - 2 + k", {"parameters": {"k": ["0", "3"]}}, {}),
    ),
    (
        ("M", "x' = d - x", BOUNDED | {"disturbances": {"d": ["-0.4", "0.4"]}}, {}),
        ("any force", None, {"disturbances": {"d": ["-0.4", "0.5"]}}, {}),
        ("any force", None, {"margin": BAND | {"force": ["0.1"]}}, {}),
        ("range is empty", None, {"disturbances": {"d": ["0.4", "-0.4"]}}, {}),
        ("box is missing", None, {"box": [["0", "2"]]}, {"inward": ["low x"]}),
    ),
    (
        ("A", "x' = -x*(k^2 + 0.1)", LINE | {"parameters": {"k": ["-1", "1"]}}, {"powers": [1]}),
        ("V falls towards", "x' = -x*(k^2 - 0.01)", {}, {}),  # sound at both ends of the range
        ("no equilibrium", "x' = k*(k^2 - 1) - x", {}, {}),
    ),
    (
        ("B", "x' = k - x", LINE | WIDE | {"parameters": {"k": ["-0.1", "0.1"]}}, CORE),
        ("box is too small", None, {"equilibrium_box": [["-0.09", "0.3"]]}, {}),
        ("drift", None, {}, {"rate": "0.2"}),
    ),
    (
        ("A", "x' = -x", ON_EDGE, ENTERING),
        ("centre is not inside", None, {}, {"inward": []}),
        ("box is missing", None, {"equilibrium_box": None}, {}),
        ("V falls towards the high", "x' = x^2", {}, {}),
    ),
    (
        ("A", "x' = y^2/4 - x; y' = -y", HALF_PLANE, ENTERING | {"powers": [1, 1]}),
        ("may leave by the low x", "x' = -y^2/4 - x; y' = -y", {}, {}),
        (
            "may leave by the low x",
            "x' = k*y^2 - x; y' = -y",
            {"parameters": {"k": ["-0.1", "0.2"]}},
            {},
        ),
    ),
]


@pytest.mark.parametrize(
    ("sound", "misses"),
    [(sound, misses) for sound, *misses in NEAR_MISSES],
    ids=[f"{rule} {ode}" for (rule, ode, *_), *_ in NEAR_MISSES],
)
def test_each_near_miss_is_rejected_for_its_own_fault(sound, misses):
    rule, ode, stated, hints = sound
    document = by_hand(*sound)
    assert (first(document), reasons(document)) == (PROVED, "PROVED")
    steps = document["proof"]["steps"]  # a forger writes none past a fault at a single point
    for words, other_ode, other_claim, other_hints in misses:
        document = by_hand(rule, other_ode or ode, stated | other_claim, hints | other_hints)
        document["proof"]["steps"] = steps | document["proof"]["steps"]
        assert words in reasons(document), document
        assert first(document) == second(document) == NOT_PROVED, document


@pytest.mark.parametrize(
    ("terms", "is_unbounded"),
    [
        (["x^4 - x^2", "y^2"], True),
        (["x^2", "(y + x^3)^2"], True),
        (["x^2 + x^4*y^2", "y^2"], True),  # by its slope, since x⁴ may have the coefficient 0
        (["x^2"], False),
        (["(x - y)^2"], False),
        (["x^2*y^2", "y^2"], False),
        (["x^2*(x*y - 1)^2", "y^2"], False),
        (["x^3", "y^2"], False),
        (["x^2", "y^2", "3*x*y"], False),
        (["x^2", "y^2", "y - x^2"], False),
    ],
    ids=str,
)
def test_radial_unboundedness(terms, is_unbounded, monkeypatch):
    stated = GLOBAL | {"lyapunov": " + ".join(terms)}
    document = by_hand("G", "x' = 0; y' = 0", stated, falls(more=unbounded(*terms)))
    for checker in Signs, second_checker.Signs:  # so that only this test of V is left
        monkeypatch.setattr(checker, "pin_the_centre", lambda *_: True)
    assert first(document) == second(document) == (PROVED if is_unbounded else NOT_PROVED)


@pytest.mark.parametrize("name", ["LaSalle", "global", "disturbed", "range"])
def test_version_2_has_none_of_the_later_keys(name):
    document = proved(name) | {"version": 2}
    assert first(document) == second(document) == MALFORMED


def test_a_false_short_claim_spoils_the_file():
    document = copy.deepcopy(proved("range"))
    document["short_claim"]["parameters"]["k"][0] = "-1"
    assert first(document) == second(document) == NOT_PROVED


@pytest.mark.parametrize(
    ("monomial", "entry", "status"),
    [([0, 0], 2, PROVED), ([0, 0], 11, NOT_PROVED), ([0], 2, MALFORMED)],
)
def test_squares_on_the_cube_have_twice_the_variables(monomial, entry, status):
    """On the core, level − V = 1 − z²/100 = k·(1 − z²) + (1 − k) + (k − 1/100)·z²."""
    document = copy.deepcopy(valid("irrational"))
    squares = {"times": 0, "monomials": [monomial], "rows": [[entry]], "denominator": 10}
    document["proof"]["steps"]["V < level on the core"] = [squares]
    assert second(document) == status


EXPRESSIONS = {
    "equations",
    "lyapunov",
    "avoid",
    "terms",
    "times_zeros",
    "times_rates",
    "function",
    "shape",
}


def places(value, path=()):
    yield path, value
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from places(item, (*path, key))


def nudged(number, chance):
    factor = Fraction(
        chance.choice(["1.001", "0.999", "1.03", "0.97", "1.3", "0.7", "3", "-1", "0"])
    )
    return str(Fraction(number) * factor if Fraction(number) else (factor - 1) / 10)


def other_tree(tree, chance):
    words = tree.split()
    i = chance.randrange(len(words))
    if words[i].startswith("s"):
        choices = [[f"s{chance.randrange(5)}"], []]
    else:
        weights = words[i].split(",")
        j = chance.randrange(len(weights))
        changed = ",".join([*weights[:j], nudged(weights[j], chance), *weights[j + 1 :]])
        split = [f"s{chance.randrange(2)}", words[i], words[i]]
        choices = [[changed]] * 4 + [split, [], [words[i]] * 2, [words[i] + ",0"], ["one"]]
    return " ".join(words[:i] + chance.choice(choices) + words[i + 1 :])


def other_text(text, chance):
    """Change one number of a signal, of a bound, or of a tree that has them."""
    found = list(re.finditer(r"-?[0-9][-+0-9.e/]*", text))
    old = chance.choice(found)
    is_index = text[old.end() :].startswith(":") or ")" in text[old.end() :]
    new = int(old[0]) + chance.choice([-1, 1]) if is_index else nudged(old[0], chance)
    return f"{text[: old.start()]}{new}{text[old.end() :]}"


def other_value(value, path, states, chance):
    """A value of the right type."""
    if isinstance(value, int):
        return chance.choice([value + 1, value - 1, -value, 2 * value, value * 21 // 20])
    if "steps" in path and {"signals", "bounds", "tree"} & set(path):
        return other_text(value, chance)
    if "steps" in path and "coordinates" not in path:
        return other_tree(value, chance)
    if path[-1] == "rule":
        return chance.choice("ABCDGIKLMQSUZ")
    if path[-1] == "kind":
        return chance.choice([*KINDS, "attractive"])
    if "inward" in path:
        return f"{chance.choice(['low', 'high', 'far'])} {chance.choice(states)}"
    if EXPRESSIONS & set(path):
        term = "*".join(
            [f"({nudged('0.1', chance)})", *chance.choices(states, k=chance.randrange(4))]
        )
        return chance.choice([f"{value} + {term}", f"({value})*{nudged(1, chance)}", f"{value}+0"])
    return value + "_" if {"states", "format"} & set(path) else nudged(value, chance)


def other_structure(value, chance):
    choices = [None, True, 1.5, 1, "1", "", [], {}, [value]]
    if isinstance(value, list) and value:
        choices += [value[1:], [*value, value[0]], value[::-1]] * 4
    if isinstance(value, dict) and value:
        lost = chance.choice(list(value))
        extra = chance.choice(["weights", "margin", "equilibrium_box", "rate", "times", "note"])
        fewer = {key: item for key, item in value.items() if key != lost}
        choices += [fewer, value | {extra: chance.choice(["1", [["-9", "9"]]])}] * 6
    return chance.choice(choices)


def mutant(document, chance):
    """Change one place. Each key is as likely as the next, however much it holds."""
    holder = {"file": copy.deepcopy(document)}
    structural = chance.random() < 0.3
    groups = {}
    for path, value in places(holder["file"], ("file",)):
        if structural or not isinstance(value, dict | list):
            keys = tuple(key for key in path if isinstance(key, str))
            groups.setdefault(keys, []).append((path, value))
    path, value = chance.choice(chance.choice(list(groups.values())))
    parent = holder
    for key in path[:-1]:
        parent = parent[key]
    if structural:
        parent[path[-1]] = other_structure(value, chance)
    else:
        owner = document[path[1].replace("proof", "claim")]
        states = owner["states"] if isinstance(owner, dict) else []
        parent[path[-1]] = other_value(value, path, states, chance)
    return holder["file"], path


@pytest.mark.parametrize("name", [*POLYNOMIAL, *ASKED])
def test_the_checkers_agree_on_mutants(name):
    sound = proved(name) if name in ASKED else valid(name)
    chance, seen = random.Random(name), set()
    for _ in range(MUTANTS // 2 if name in SAVED else MUTANTS):
        document, path = mutant(sound, chance)
        if isinstance(document, dict) and json.dumps(document) != json.dumps(sound):
            seen.add(status := first(document))
            assert second(document) == status, (path, json.dumps(document))
    assert seen == {PROVED, NOT_PROVED, MALFORMED}


@pytest.mark.parametrize(
    ("rate", "status"),
    [
        ("-x^2*0 - x", PROVED),
        ("-2^2*x", PROVED),  # a power binds tighter than a sign
        ("(-2)^2*x", NOT_PROVED),
        ("(500 - 2^3^2)*x", PROVED),  # and groups to the right
        ("x*(1 - 8/4/2) - x/10", PROVED),  # while a quotient groups to the left
        ("x*(3 - 2 - 1.5)", PROVED),
        ("x*(2^-1*4 - 1)", NOT_PROVED),
        ("− 2·x ** (4/2 - 1) × --.5e0", PROVED),
        ("-x/(1 + 2)*x^0", PROVED),
        ("-x + 0/x", NOT_POLYNOMIAL),
        ("-x + 0/0", NOT_POLYNOMIAL),
        ("-x + 0*ln(x)", NOT_POLYNOMIAL),
        ("-x*sin(x)^0", NOT_POLYNOMIAL),
        ("-max(x, 2*x)*cosh(x)", NOT_POLYNOMIAL),
        ("-pi*x", NOT_POLYNOMIAL),
        ("-x*(x^2)^0.5", NOT_POLYNOMIAL),
        *[(text, MALFORMED) for text in ("-2x", "-x)", "(-x", "", "-y", "x^x", "x^pi", "sin x")],
        *[(text, MALFORMED) for text in ("x^101", "(x^50)^50", "1e99999", "__import__('os')")],
    ],
)
def test_the_grammar(rate, status):
    document = with_trees(claim("x' = -x", "x^2", 1), rule_a(0))
    document["claim"]["equations"]["x"] = rate
    assert second(document) == status
    assert status == NOT_POLYNOMIAL or first(document) == status


@pytest.mark.parametrize(
    ("box", "status"),
    [(["1.36", "1.44"], PROVED), (["1.3601", "2"], NOT_PROVED), (["0", "1.4399"], NOT_PROVED)],
)
def test_the_equilibriums_box_under_rule_b(box, status):
    """At the centre 1.4, x' = 2 − x² is 0.04, and the rate is 1."""
    document = copy.deepcopy(valid("irrational"))
    document["claim"]["equilibrium_box"] = [box]
    assert first(document) == second(document) == MALFORMED  # in version 1
    document["version"] = 2
    assert first(document) == second(document) == status


def test_it_imports_the_standard_library_only_and_runs_no_text():
    nodes = list(ast.walk(ast.parse(SOURCE.read_text("utf-8"))))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    assert {module.partition(".")[0] for module in modules} <= sys.stdlib_module_names
    names = {node.id for node in nodes if isinstance(node, ast.Name)}
    assert not names & {"eval", "exec", "compile", "__import__"}


def run(*arguments, folder=None):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, cwd=folder)
    assert "Traceback" not in done.stderr
    return done.returncode, done.stdout + done.stderr


def test_a_copy_runs_alone_and_prints_every_claim(tmp_path):
    shutil.copy(SOURCE, tmp_path)
    sound = json.dumps(valid("v1-rule-a"))
    mixed = valid("v1-rule-a") | {k: v for k, v in valid("v1-rule-b").items() if "margin" in k}
    for text, status, words in [
        (sound, 0, '"x - (1 - x^2)*y"'),
        (sound, 0, '"band": "0.1403"'),
        (sound.replace('"0.1403"', '"0.5"'), 1, 'NOT PROVED: the step for "the band ends'),
        (json.dumps(mixed), 3, "NOT CHECKED"),
        (json.dumps(mixed).replace('"0.996"', '"9"'), 1, "NOT CHECKED"),
        (sound.replace('"level"', '"level": "9", "level"'), 2, "repeated"),
        (sound[:-1], 2, "Cannot read"),
        ("[]", 2, "Cannot read"),
        ("[" * 100_000, 2, "Cannot read"),
    ]:
        (tmp_path / "proof.json").write_text(text)
        found, printed = run("-I", "-S", "second_checker.py", "proof.json", folder=tmp_path)
        assert (found, words in printed) == (status, True), printed
    assert run("second_checker.py", "absent.json", folder=tmp_path)[0] == 2
    assert run("second_checker.py", folder=tmp_path)[0] == 2


def test_it_runs_as_a_module():
    status, printed = run("-m", "verigen.second_checker", SAVED["v1-robust"])
    assert (status, printed.count("  PROVED")) == (0, 3)
