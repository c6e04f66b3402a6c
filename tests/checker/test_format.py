"""Damage to the parts of a file that version 3 brought, and those parts in older versions."""

import copy
import json
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

from verigen.base.errors import InputError
from verigen.checker import Certificate, Varying, accept
from verigen.checker.claims import NotShown
from verigen.checker.format.certificate import KEYS
from verigen.checker.format.hints import LATER_HINTS
from verigen.checker.proofs import Squares
from verigen.expressions import Name

SAVED = {p.stem: json.loads(p.read_text()) for p in (Path(__file__).parent / "saved").glob("*")}
GONE = object()
STRANGER = "no part of a certificate"
GAIN = SAVED["v3-lasalle"]["proof"]["gains"][0]
LONG_NUMBERS = "+".join(["1e-990"] * 100)  # 700 characters, and 99,000 once written out
FAMILY = "robust_bounded_proof.family"
UNIT = {"monomials": [[0, 0]], "rows": [[1]], "denominator": 1}

FALLS, SQUARES = "proof.steps.V falls", SAVED["v3-scaled-squares"]["proof"]["steps"]["V falls"]
NO_SIGNALS = {"signals": [], "parts": [], "bounds": [], "tree": ""}
NO_ENTRY = "no known kind of signal or bound"
LONG_BOUNDS = ["strip(1)" + " 1e-990" * 5] * 1100  # over 5,000,000 digits, once written out
LONG_SUM = f"sum({', '.join('1' * 1000)})" + " 1e-990" * 1000


def altered(name, path, value):
    document = holder = copy.deepcopy(SAVED[name])
    *before, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in before:
        holder = holder[key]
    if value is GONE:
        del holder[last]
    else:
        holder[last] = value
    return document


@pytest.mark.parametrize("name", sorted(SAVED))
def test_a_file_is_written_as_it_was_read(name):
    assert json.loads(Certificate.from_json(SAVED[name]).text()) == SAVED[name]


DAMAGE = [
    ("stable", "format", "model", "not a certificate"),
    ("stable", "version", 4, "newer verigen"),
    ("stable", "version", 0, "past the limits"),
    ("stable", "claims", {}, STRANGER),
    ("stable", "claim", GONE, "'claim' is missing"),
    ("stable", "claim.kind", "nearly-stable", "claim.kind.*one of"),
    ("stable", "claim.kind", 1, "text is expected"),
    ("stable", "claim.kind", "unstable", STRANGER),
    ("stable", "claim.kind", "exponentially-stable", "'decay' is missing"),
    ("stable", "claim.decay", {"rate": "9", "overshoot": "1"}, STRANGER),
    ("stable", "claim.disturbances", {"d": ["0", "1"]}, STRANGER),
    ("stable", "claim.states", ["x", "x"], "claim.states.*distinct"),
    ("stable", "claim.states", ["x", "lambda"], "claim.states.*distinct"),
    ("stable", "claim.equations.z", "z", STRANGER),
    ("stable", "claim.states", [], "1 or more items"),
    ("stable", "claim.states", [f"x{k}" for k in range(41)], "limit on states"),
    ("stable", "claim.avoid", ["x"] * 101, "limit on sets to avoid"),
    ("stable", "claim.avoid", ["x" * 500_001], "limit on a claim's characters"),
    ("global-gains", "claim.box", [["0", "1"]] * 2, STRANGER),
    ("global-gains", "claim.equilibrium_box", GONE, "missing"),
    ("unstable-mode", "claim.equilibrium_box", GONE, "missing"),
    ("decay", "claim.decay.rate", 1, "claim.decay.rate"),
    ("decay", "claim.decay.overshoot", GONE, "missing"),
    ("decay", "claim.decay.norm", "1", STRANGER),
    ("disturbance", "claim.margin.until", "1", STRANGER),
    ("disturbance", "claim.parameters", {"d": ["0", "0"]}, "distinct"),
    ("disturbance", "claim.lyapunov", "x^2 + d", "unknown name 'd'"),
    ("parameters", "claim.parameters.k", ["2"], "claim.parameters.k.*2 items"),
    ("parameters", "claim.parameters.k", ["2", "3", "4"], "2 items"),
    ("parameters", "claim.parameters.x", ["0", "0"], "distinct"),
    ("parameters", "claim.parameters.pi", ["0", "0"], "distinct"),
    ("parameters", "claim.parameters", [], "an object is expected"),
    ("parameters", "claim.parameters", {f"k{n}": ["0", "1"] for n in range(13)}, "limit on param"),
    ("parameters", "claim.parameters", GONE, "unknown name 'k'"),
    ("parameters", "claim.lyapunov", "k*x^2", "unknown name 'k'"),
    ("parameters", "claim.avoid", ["k - x"], "unknown name 'k'"),
    ("parameters", "proof.steps.V falls", [UNIT], "3 items"),
    ("short", "short_proof", GONE, "'short_proof' is missing"),
    ("short", "short_claim", GONE, "'short_claim' is missing"),
    ("short", "short_claim.kind", "stable", STRANGER),
    ("short", "proof.steps.the core contracts", [UNIT], "4 items"),
    ("stable", "claim.avoid", [LONG_NUMBERS] * 6, "limit on a claim's characters"),
    ("stable", "proof.identities.V falls.terms", [LONG_NUMBERS] * 21, "a proof's identities"),
    ("stable", "proof.identities.V falls.terms", ["x^((9^-99)^10)"] * 2200, "a proof's identities"),
    ("stable", "proof.trust", True, STRANGER),
    ("stable", "proof.powers", [1, 9], "past the limits"),
    ("stable", "proof.steps.a", "1 " * 1_000_001, "limit on a proof's cells"),
    ("stable", "proof.steps.a", [UNIT | {"monomials": [[0, 0]] * 2}], "repeated"),
    ("stable", "proof.steps.a", [UNIT | {"monomials": [[0, 0]] * 501}], "limit on the monomials"),
    ("stable", "proof.steps.a", [UNIT | {"sign": -1}], STRANGER),
    ("stable", "proof.inward", ["low x"] * 50_001, "limit on the items"),
    ("inward", "proof.inward", ["low z"], "proof.inward.*one of"),
    ("inward", "proof.inward", "low y", "a list is expected"),
    ("decay", "proof.bounds", ["1"], "proof.bounds.*2 items"),
    ("lasalle", "proof.gains.0.name", "x", "a name of its own"),
    ("lasalle", "proof.gains.0.name", "pi", "a name of its own"),
    ("lasalle", "proof.gains", [GAIN, GAIN], "a name of its own"),
    ("parameters", "proof.gains", [GAIN | {"name": "k"}], "a name of its own"),
    ("lasalle", "proof.gains", GONE, "unknown name 'g1'"),
    ("lasalle", "proof.gains.0.function", "sign", "one of"),
    ("lasalle", "proof.gains.0.argument", "g1", "unknown name 'g1'"),
    ("lasalle", "proof.gains.0.about", "pi", "not a number"),
    ("lasalle", "proof.gains.0.order", 0, "past the limits"),
    ("lasalle", "proof.gains.0.order", 17, "past the limits"),
    ("lasalle", "proof.gains.0.order", True, "a whole number"),
    ("lasalle", "proof.gains.0.range", ["0", "1"], STRANGER),
    ("lasalle", "proof.identities.V falls.terms", "y^2", "a list is expected"),
    ("lasalle", "proof.identities.V falls.terms", ["x" * 2_000_001], "a proof's identities"),
    ("lasalle", "proof.identities.V falls.zeros", ["x"], STRANGER),
    ("lasalle", "proof.identities.V falls.deductions.0.terms", GONE, "missing"),
    ("lasalle", "proof.identities.V falls.deductions.0.zeros", [], STRANGER),
    ("unstable-chetaev", "proof.order", 17, "proof.order"),
    ("unstable-chetaev", "proof.chetaev.curve", [], "1 to 16 items"),
    ("unstable-chetaev", "proof.chetaev.curve", [["1"]], "2 items"),
    ("unstable-chetaev", "proof.chetaev.box", [["-1", "1"]], "2 items"),
    ("unstable-chetaev", "proof.chetaev.function", "z", "unknown name 'z'"),
    ("unstable-chetaev", "proof.chetaev.level", "1", STRANGER),
    ("unstable-mode", "proof.mode.form", [["1", "0"]], "proof.mode.form"),
    ("unstable-mode", "proof.mode.newton", GONE, "missing"),
    ("unstable-mode", "proof.mode.value", "1", STRANGER),
    ("robust-bounded", f"{FAMILY}.outer", "1", STRANGER),
    ("robust-bounded", f"{FAMILY}.corrections", ["0"] * 101, "limit on uncertain weights"),
    ("sectors", "claim.contains.shape", "z", "claim.contains.shape.*unknown name 'z'"),
    ("sectors", "claim.contains.level", GONE, "missing"),
    ("sectors", "claim.contains.box", [], STRANGER),
    ("parameters", "claim.contains", {"shape": "k", "level": "1"}, "unknown name 'k'"),
    ("global-gains", "claim.contains", {"shape": "x", "level": "1"}, STRANGER),
    ("sectors", f"{FALLS}.cells", [], STRANGER),
    ("sectors", f"{FALLS}.bounds", GONE, "'bounds' is missing"),
    ("sectors", f"{FALLS}.tree", [], "text is expected"),
    ("sectors", f"{FALLS}.tree", "0:1 " * 1_000_001, "limit on a proof's cells"),
    ("sectors", f"{FALLS}.parts.0", [[1]], "2 items"),
    ("sectors", f"{FALLS}.parts.0", [[1, -1]], "past the limits"),
    ("sectors", f"{FALLS}.signals", ["sum()"] * 601, "limit on the signals"),
    ("sectors", f"{FALLS}.signals.0", "sin(1) pi 0", r"signals\[0\].*not a number"),
    ("sectors", f"{FALLS}.signals.0", ["sin", 1], "text is expected"),
    *(
        ("sectors", f"{FALLS}.signals.0", text, NO_ENTRY)
        for text in (
            "",
            "one()",
            "variable()",
            "sign(1) 0 0",
            "range(1) 0 1",
            "sin(1) 0",
            "pi(1) 0",
        )
    ),
    *(
        ("sectors", f"{FALLS}.signals.1", text, NO_ENTRY)
        for text in ("sum(1, 2) 1", "sum(-1) 1", "sum(1234567) 1", "product(1 2)", "product(1,,2)")
    ),
    *(
        ("sectors", f"{FALLS}.bounds.0", text, NO_ENTRY)
        for text in ("sum(1) 1", "sin(1) 0 0", "range(1) 0", "range(1, 2) 0 1", "gain(3) 0 1 0")
    ),
    # The last item of each is damaged, so the limit is met before all has been read.
    ("sectors", f"{FALLS}.signals", [LONG_SUM] * 11 + [""], "limit on the digits of a proof's"),
    ("sectors", f"{FALLS}.bounds", LONG_BOUNDS * 2 + [""], "limit on the digits of a proof's"),
    (
        "sectors",
        "proof.steps",
        dict.fromkeys("ab", NO_SIGNALS | {"bounds": LONG_BOUNDS}) | {"c": 0},
        "limit on the digits of a proof's",
    ),
    ("scaled-squares", f"{FALLS}.tree", "", STRANGER),
    ("scaled-squares", f"{FALLS}.sums", GONE, "'sums' is missing"),
    ("scaled-squares", f"{FALLS}.coordinates", [], "1 to 2 items"),
    ("scaled-squares", f"{FALLS}.coordinates", [["1"] * 3] * 3, "1 to 2 items"),
    ("scaled-squares", f"{FALLS}.coordinates", [["1", "0"]], "1 items"),
    ("scaled-squares", f"{FALLS}.sums.0.monomials.0", [1], "2 to 192 items"),
    ("scaled-squares", FALLS, [UNIT | {"monomials": [[0, 0, 0]]}], "2 items"),
]


@pytest.mark.parametrize(
    ("name", "path", "value", "words"), DAMAGE, ids=[f"{path}: {w}" for _, path, _, w in DAMAGE]
)
def test_damage_is_named(name, path, value, words):
    with pytest.raises(InputError, match=words):
        Certificate.from_json(altered(f"v3-{name}", path, value))


def later_parts():
    """Yield the path and a real value of each key that version 3 brought."""
    files = [SAVED[name] for name in sorted(SAVED)]
    proofs = [value for each in files for key, value in each.items() if key.endswith("proof")]
    for key in LATER_HINTS:
        yield f"proof.{key}", next(proof[key] for proof in proofs if key in proof)
    yield "claim.kind", "stable"
    yield "claim.contains", SAVED["v3-sectors"]["claim"]["contains"]
    yield "claim.parameters", {"k": ["0", "1"]}
    yield "margin_claim.disturbances", {"d": ["0", "1"]}
    yield from ((key, SAVED["v3-short"][key]) for key in ("short_claim", "short_proof"))
    bounded = "robust_bounded_claim", "robust_bounded_proof"
    yield from ((key, SAVED["v3-robust-bounded"][key]) for key in bounded)


@pytest.mark.parametrize("name", ["v1-robust", "v2-robust"])
def test_an_older_version_may_hold_no_later_key(name):
    for path, value in later_parts():
        with pytest.raises(InputError, match=f"'{path.split('.')[-1]}' is {STRANGER}"):
            Certificate.from_json(altered(name, path, value))


@pytest.mark.parametrize("name", ["v1-robust", "v2-robust"])
@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("robust_proof.rule", "Q", f"rule Q is {STRANGER}"),
        ("proof.steps.a", NO_SIGNALS, "a list is expected"),
        ("proof.steps.a", SQUARES, "a list is expected"),
        ("claim.contains", {"shape": "0", "level": "1"}, STRANGER),
    ],
)
def test_a_later_rule_or_step_needs_version_3(name, path, value, words):
    document = altered(name, path, value)
    with pytest.raises(InputError, match=words):
        Certificate.from_json(document)
    assert Certificate.from_json(document | {"version": 3}).to_json() == document | {"version": 3}


def test_too_many_uncertain_weights_are_refused():
    terms = SAVED["v2-robust"]["robust_claim"]["weights"]["terms"][:1] * 101
    with pytest.raises(InputError, match="limit on uncertain weights"):
        Certificate.from_json(altered("v2-robust", "robust_claim.weights.terms", terms))


def test_uncertain_weights_hold_nothing_else():
    with pytest.raises(InputError, match=STRANGER):
        Certificate.from_json(altered("v2-robust", "robust_claim.weights.radius", "9"))


def test_a_number_may_reach_its_limit():
    read = Certificate.from_json(altered("v3-stable", "proof.order", 16))
    assert read.claims["claim"][1].order == 16


def test_an_error_names_the_file_the_place_and_the_first_stranger():
    with pytest.raises(InputError, match=r"^c\.json: 'a' is no part"):
        Certificate.from_json(SAVED["v3-stable"] | {"b": 0, "a": 0}, "c.json")
    with pytest.raises(InputError, match=r"^c\.json, at proof\.gains\[0\]\.order: "):
        Certificate.from_json(altered("v3-lasalle", "proof.gains.0.order", 0), "c.json")


def opened(name):
    return Certificate.from_json(SAVED[name]).claims["claim"]


def test_a_claim_under_the_key_of_another_kind_is_not_read_as_that_kind():
    for key in set(KEYS) - {"claim"}:
        claims = {"claim": opened("v1-rule-a"), key: opened("v3-stable")}
        with pytest.raises(InputError, match=STRANGER):
            Certificate.from_json(Certificate(claims).to_json())


def test_sums_of_squares_keep_their_constraints():
    claim, proof = opened("v1-rule-a")
    steps = {"a": tuple(Squares(times, ((0, 0),), ((1,),), 1) for times in (None, 0, 2))}
    written = Certificate({"claim": (claim, replace(proof, steps=steps))}).to_json()
    assert Certificate.from_json(written).claims["claim"][1].steps == steps


def test_a_caller_may_not_give_one_name_two_ranges():
    """Only the last would be written, and so checked."""
    claim, proof = opened("v3-parameters")
    twice = Varying("k", Fraction(-9), Fraction(9)), *claim.parameters
    with pytest.raises(NotShown, match="two ranges"):
        accept(replace(claim, parameters=twice), proof)


def test_a_caller_may_not_pass_a_shape_off_as_a_name():
    claim, proof = opened("v3-sectors")
    named = replace(claim.contains, shape=Name(SAVED["v3-sectors"]["claim"]["contains"]["shape"]))
    with pytest.raises(NotShown, match="not a state"):
        accept(replace(claim, contains=named), proof)


def test_a_caller_may_not_pass_an_expression_off_as_a_name():
    claim, proof = opened("v3-global-decay")
    with pytest.raises(NotShown, match="not a state"):
        accept(replace(claim, lyapunov=Name(SAVED["v3-global-decay"]["claim"]["lyapunov"])), proof)
