"""The second checker and the main one give the same answer, on sound and on damaged files."""

import ast
import copy
import json
import random
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest

import verigen
from tests.checker.forging import claim, exact, forged, objection, rule_a, rule_b
from tests.checker.test_rules import FALSE, TRUE, B, M, pushed
from verigen import second_checker
from verigen.base.errors import InputError
from verigen.checker import Certificate, Weights
from verigen.checker.proofs import Proof, Squares
from verigen.expressions import parse
from verigen.second_checker import MALFORMED, NOT_POLYNOMIAL, NOT_PROVED, PROVED

SOURCE = Path(second_checker.__file__)
SAVED = {path.stem: path for path in sorted((Path(__file__).parent / "saved").glob("*.json"))}
MUTANTS = 150  # of each certificate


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


def test_what_the_prover_writes_today_is_proved():
    ode = "x' = -y; y' = x - (1 - x^2)*y"
    result = verigen.certify(ode, domain="x=-3:3,y=-3:3", fit="zubov", lyapunov_degree=12)
    assert second(result.certificate.to_json()) == PROVED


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


def other_value(value, path, states, chance):
    """A value of the right type."""
    if isinstance(value, int):
        return chance.choice([value + 1, value - 1, -value, 2 * value, value * 21 // 20])
    if "steps" in path:
        return other_tree(value, chance)
    if path[-1] == "rule":
        return chance.choice("ABCMZ")
    if {"equations", "lyapunov", "avoid", "terms"} & set(path):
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
        states = document.get(path[1], {})["states"] if "claim" in path[1] else []
        parent[path[-1]] = other_value(value, path, states, chance)
    return holder["file"], path


@pytest.mark.parametrize("name", POLYNOMIAL)
def test_the_checkers_agree_on_mutants(name):
    chance, seen = random.Random(name), Counter()
    for _ in range(MUTANTS):
        document, path = mutant(valid(name), chance)
        if isinstance(document, dict) and json.dumps(document) != json.dumps(valid(name)):
            seen[status := first(document)] += 1
            assert second(document) == status, (path, json.dumps(document))
    assert min(seen[NOT_PROVED], seen[MALFORMED], seen[PROVED]) >= MUTANTS // 10, seen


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
