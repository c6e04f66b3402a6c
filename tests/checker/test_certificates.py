"""Saved certificates of every kind: they must open for ever, and fail when they are altered."""

import copy
import json
import os
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.checker.forging import objection
from verigen.base import limits
from verigen.base.errors import InputError, LimitError
from verigen.checker import Certificate, check
from verigen.checker.format.certificate import KEYS, KINDS, VERSION
from verigen.checker.format.hints import LATER_HINTS
from verigen.checker.proofs import BOUND_KINDS, ScaledSquares, Sectors
from verigen.checker.report import Report
from verigen.checker.rules.theorems import RULES

SAVED = sorted((Path(__file__).parent / "saved").glob("*.json"))
DOCUMENTS = {path.stem: json.loads(path.read_text()) for path in SAVED}
CLAIMS = [(name, key) for name, saved in DOCUMENTS.items() for key in saved if "claim" in key]


def objection_to(document, key):
    return objection(*Certificate.from_json(document).claims[key])


def test_every_kind_is_saved():
    proofs = [DOCUMENTS[name][key.replace("claim", "proof")] for name, key in CLAIMS]
    assert {proof["rule"] for proof in proofs} == set(RULES)
    assert {key for _, key in CLAIMS} == set(KEYS)
    assert {saved["claim"].get("kind") for saved in DOCUMENTS.values()} == {None, *KINDS}
    assert {hint for proof in proofs for hint in proof} >= set(LATER_HINTS)
    opened = (Certificate.from_json(DOCUMENTS[name]).claims[key] for name, key in CLAIMS)
    steps = [step for _, proof in opened for step in proof.steps.values()]
    assert set(map(type, steps)) == {str, tuple, ScaledSquares, Sectors}
    bounds = (bound for step in steps if isinstance(step, Sectors) for bound in step.bounds)
    assert {bound.kind for bound in bounds} == set(BOUND_KINDS)


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_a_saved_certificate_opens_whole_and_checks(path, tmp_path):
    assert check(path).verdict == "proved"
    Certificate.load(path).save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == DOCUMENTS[path.stem]


def scaled(number, factor):
    return str(Fraction(number) * Fraction(factor))


def falsified(claim):
    """Yield the claim with each field in turn altered so that it is false."""
    (first, second), rates = claim["states"][:2], claim["equations"]
    yield claim | {"equations": rates | {second: f"{rates[second]} + 50"}}
    yield claim | {"equations": rates | {first: f"{rates[first]} + 0*log({first} - 9)"}}
    if "lyapunov" in claim:
        yield claim | {"equations": rates | {first: first}}
        yield claim | {"lyapunov": f"-({claim['lyapunov']})"}
        yield claim | {"lyapunov": "0"}
    if "box" in claim:
        low, high = map(Fraction, claim["box"][0])
        hole = f"0*log(({low + high})/2 - {first})"
        yield claim | {"equations": rates | {first: f"{rates[first]} + {hole}"}}
        yield claim | {"level": scaled(claim["level"], 10**6)}
        yield claim | {"box": [[str(low / 99), str(high / 99)], *claim["box"][1:]]}
        yield claim | {"box": [[str(high), str(low)], *claim["box"][1:]]}
        yield claim | {"avoid": [f"{first} - 1e-3"]}
        yield claim | {"contains": {"shape": f"{first}^2", "level": "1e9"}}
    if inner := claim.get("contains"):
        yield claim | {"contains": inner | {"level": scaled(inner["level"], 2)}}
        yield claim | {"contains": inner | {"shape": f"({inner['shape']})/2"}}
    for key in {"parameters", "disturbances"} & set(claim):
        yield claim | {key: {name: ["-99", "99"] for name in claim[key]}}
    if decay := claim.get("decay"):
        yield claim | {"decay": decay | {"rate": scaled(decay["rate"], 9)}}
        yield claim | {"decay": decay | {"overshoot": "0.999"}}
    if box := claim.get("equilibrium_box"):
        top = Fraction(box[0][1])
        yield claim | {"equilibrium_box": [[str(top + Fraction(1, 10**30)), "9"], *box[1:]]}
    if weights := claim.get("weights"):
        wider = [[scaled(entry, 10**4) for entry in row] for row in weights["factor"]]
        yield claim | {"weights": weights | {"factor": wider}}
        terms = [{s: f"1e4*({rate})" for s, rate in term.items()} for term in weights["terms"]]
        yield claim | {"weights": weights | {"terms": terms}}
    if margin := claim.get("margin"):
        yield claim | {"margin": margin | {"force": ["99"] * len(rates)}}
        yield claim | {"margin": margin | {"band": scaled(margin["band"], "1e-6")}}
        small = [[scaled(end, "0.1") for end in side] for side in margin["band_box"]]
        yield claim | {"margin": margin | {"band_box": small}}


@pytest.mark.parametrize(("name", "key"), CLAIMS)
def test_each_altered_field_is_rejected(name, key):
    for claim in falsified(DOCUMENTS[name][key]):
        assert objection_to(DOCUMENTS[name] | {key: claim, "version": VERSION}, key), claim


def test_one_false_claim_rejects_the_file(tmp_path):
    document = copy.deepcopy(DOCUMENTS["v1-robust"])
    document["robust_claim"]["level"] = "1000"
    (tmp_path / "c.json").write_text(json.dumps(document))
    report = check(tmp_path / "c.json")
    assert report.verdict == "rejected"
    assert [finding.accepted for finding in report.findings] == [True, False, True]
    first, second, _ = (finding.reason for finding in report.findings)
    assert (first, second) == ("", objection_to(document, "robust_claim"))


def test_no_findings_prove_nothing():
    assert Report(()).verdict == "rejected"


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (["version"], VERSION + 1, "newer verigen"),
        (["format"], "model", "not a certificate"),
        (["claim", "level"], 0.5, "claim.level"),
        (["claim", "lyapunov"], "x^2 + z", "claim.lyapunov.*unknown name 'z'"),
        (["claim", "states"], ["x", "x"], "distinct"),
        (["claim", "box"], [["0", "1"]], "claim.box"),
        (["claim", "equilibrium_box"], [["0", "0"]] * 2, "no part of a certificate"),
        (["claim", "globally"], "yes", "no part of a certificate"),
        (["claim", "equations", "z"], "z", "no part of a certificate"),
        (["robust claim"], {}, "no part of a certificate"),
        (["robust_claim"], {}, "missing"),
        (["claim", "level"], "1" * 2000, "limit on a number's digits"),
    ],
)
def test_damage_is_named_with_its_place(path, value, words):
    with pytest.raises(InputError, match=words):
        Certificate.from_json(altered(DOCUMENTS["v1-rule-a"], path, value))


def altered(document, path, value):
    document = holder = copy.deepcopy(document)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    return document


def test_a_polynomial_that_would_exhaust_memory_is_refused():
    document = DOCUMENTS["v1-rule-c"]
    bomb = f"({' + '.join(document['claim']['states'])} + 1)^100"
    with pytest.raises(LimitError, match="multiplied-out"):
        check(Certificate.from_json(altered(document, ["claim", "lyapunov"], bomb)))


def test_a_check_that_takes_too_long_is_stopped(monkeypatch):
    monkeypatch.setattr(limits, "CHECK_SECONDS", limits.Limit("a check's seconds", 0))
    with pytest.raises(LimitError, match="seconds"):
        check(SAVED[0])


def test_files_beside_a_certificate_are_never_run(tmp_path, monkeypatch):
    for module in "flint", "json", "verigen":
        (tmp_path / f"{module}.py").write_text("open('ran', 'w')")
    monkeypatch.chdir(tmp_path)
    assert check(SAVED[0]).verdict == "proved" and not (tmp_path / "ran").exists()


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in list(value)[:9] if isinstance(value, dict) else range(min(2, len(value))):
            yield from places(value[key], (*path, key))


JUNK = st.recursive(
    st.one_of(
        st.sampled_from([None, True, 0, -1, 3, 10**90, 0.5, "", "0", "-1", "1e999", "1e-999"]),
        st.sampled_from(["1/0", "x^99", "s0", "s0 1 1", "A", "B", "C", "M", "log(x)", "exp(1e9)"]),
        st.sampled_from(["Q", "sum(1) 1e999", "tan(1) 0 0", "range(9) 0 1", "0:1", "s1:0 0:1 1:1"]),
        st.text(max_size=5),
    ),
    lambda part: (
        st.lists(part, max_size=3) | st.dictionaries(st.text(max_size=3), part, max_size=2)
    ),
    max_leaves=4,
)


@settings(
    max_examples=int(os.environ.get("VERIGEN_FUZZ_EXAMPLES", "120")),
    derandomize=True,
    database=None,
    deadline=None,
)
@given(st.data())
def test_fuzz_any_damage_gives_a_verdict_or_a_clear_error(data):
    document = DOCUMENTS[data.draw(st.sampled_from(sorted(DOCUMENTS)))]
    path = data.draw(st.sampled_from(list(places(document))[1:]))
    key = path[0].replace("proof", "claim") if "_" in path[0] else "claim"
    try:
        found = objection_to(altered(document, path, data.draw(JUNK)), key)
    except InputError as error:
        assert "certificate" in str(error) or "limit" in str(error)
    else:
        assert found is None or len(found.split()) > 2
