import json
from fractions import Fraction
from html import unescape
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import verigen

CUBIC = """--ode "x' = -x + x^3" --domain x=-2:2"""
WELLS = """--ode "x' = x - x^3" --domain x=-2:2"""
x, y = sp.symbols("x y")


def test_a_proof_is_saved_and_checks_again(cli):
    outcome = cli(f"certify {CUBIC} --lyapunov x^2 --level 4/5 -o proof.json --json")
    answer, claim = outcome.json, json.loads(Path("proof.json").read_text())["claim"]
    assert (outcome.status, answer["verdict"], answer["equilibrium"]) == (0, "proved", [0])
    assert sp.sympify(answer["equations"]["x"]) == -x + x**3
    assert answer["level"] == float(Fraction(claim["level"])) == 0.8
    assert answer["volume"] == pytest.approx(2 * 0.8**0.5, rel=0.01)
    checked = cli("check proof.json")
    assert checked.status == 0
    assert "x' = -x + x^3" in checked.out
    assert "V ≤ 0.8" in checked.out


def test_a_false_certificate_exits_1_and_a_damaged_one_2(cli):
    cli(f"certify {CUBIC} --lyapunov x^2 --level 0.8 -o proof.json")
    text = Path("proof.json").read_text()
    Path("false.json").write_text(text.replace("-x + x^3", "-x + 2*x^3"))
    Path("damaged.json").write_text(text[:100])
    outcome = cli("check false.json --json")
    assert (outcome.status, outcome.json["verdict"]) == (1, "rejected")
    assert "NOT accepted" in cli("check false.json").out
    assert cli("check damaged.json").status == 2


def test_a_refutation_gives_its_point_and_writes_no_proof(cli):
    outcome = cli(f"certify {CUBIC} --lyapunov x^2 --level 2 -o proof.json --json")
    assert (outcome.status, outcome.json["verdict"]) == (1, "refuted")
    assert 1 <= outcome.json["counterexample"][0] ** 2 <= 2
    assert "lyapunov" not in outcome.json
    assert not Path("proof.json").exists()


def test_a_line_of_equilibria_is_unknown(cli):
    outcome = cli("""certify --ode "x' = -x; y' = 0" --domain x=-1:1,y=-1:1""")
    assert outcome.status == 3
    assert outcome.out.startswith("Unknown: ")
    assert "Proof:" not in outcome.out


def test_parameters_and_reversed_time(cli):
    line = """certify --ode "x' = (a - k)*x" --domain x=-1:1 --lyapunov k*x^2 --param a=1"""
    assert cli(f"{line} --param k=2").status == 0
    assert cli(f"{line} --param k=1/2").status == 1
    assert cli(f"{line} --param k=1/2 --reverse-time").status == 0


def test_all_certifies_each_stable_equilibrium(cli):
    outcome = cli(f"certify {WELLS} --all --lyapunov-degree 2 -o proof.json --json")
    found = sorted(result["equilibrium"][0] for result in outcome.json["results"])
    assert (outcome.status, found) == (0, pytest.approx([-1, 1]))
    assert [cli(f"check proof-{number}.json").status for number in (1, 2)] == [0, 0]


def test_learn_prints_what_scripts_rely_on(cli, record):
    answer = cli(f"learn {record} --degree 1 --json").json
    assert answer["states"] == ["x", "y"]
    weights = {term["term"]: term for term in answer["terms"]["y"]}
    assert abs(weights["y"]["value"] + 0.5) < 4 * weights["y"]["stderr"] < 0.02
    column = np.array(answer["generator"])[:, answer["dictionary"].index("y")]
    from_generator = sum(w * sp.sympify(z) for w, z in zip(column, answer["dictionary"]))
    gap = sp.Poly(from_generator - sp.sympify(answer["equations"]["y"]), x, y)
    assert max(map(abs, gap.coeffs())) < 1e-9


def test_learning_from_equations_is_compared_with_their_generator(cli):
    line = f"learn {CUBIC} --degree 3 --dense --method yosida --lambda 1e4 --tau 1 --grid 30 --json"
    comparison = cli(line).json["comparison"]
    assert comparison["field_error"] == pytest.approx(6 * 11 / 1e4, rel=0.3)  # f·f′/λ at x = 2
    assert comparison["closure_residual"] > 1


def test_a_saved_model_is_certified_and_simulated(cli, record):
    assert cli(f"learn {record} --degree 1 -o model.json").status == 0
    assert cli("certify model.json --lyapunov-degree 2").out.startswith("Proved: ")
    Path("run.csv").write_text(cli("simulate model.json --start x=1,y=0 --duration 2").out)
    run = verigen.read("run.csv").runs[0]
    truth = verigen.simulate("x' = y; y' = -x - y/2", start="x=1,y=0", duration=2).runs[0]
    np.testing.assert_allclose(run.values, truth.values, atol=0.01)


def test_the_three_statements_are_kept_apart(cli, record):
    outcome = cli(f"certify {record} --degree 1 --lyapunov-degree 2 -o proof.json")
    labels = [line.partition(":")[0] for line in outcome.out.splitlines()]
    assert labels.index("Proof") < labels.index("Robust proof") < labels.index("Evidence")
    assert len(labels) < 32
    assert outcome.err == "Wrote proof.json\n"  # and no progress bar, since this is no terminal
    assert "Robust claim: accepted" in cli("check proof.json").out


def test_evidence_is_never_called_a_proof(cli, record):
    falls = cli(f"evidence {record} --lyapunov 'x^2 + x*y/2 + y^2'")
    assert (falls.status, "not a proof" in falls.out, "proved" in falls.out) == (0, True, False)
    rises = cli(f"evidence {record} --lyapunov 'x^2 + 9*y^2' --level 5/2 --json")
    assert rises.status == 1
    assert rises.json["violations"] > 0


def test_inspect_names_the_columns(cli, record):
    outcome = cli(f"inspect {record}")
    assert outcome.status == 0
    assert "verigen " in outcome.out
    assert isinstance(cli(f"inspect {record} --json").json, dict)


def test_noise_alone_exits_3_with_json(cli):
    rows = np.c_[np.arange(300), np.random.default_rng(0).normal(size=300)]
    np.savetxt("noise.csv", rows, delimiter=",", header="t,x", comments="")
    outcome = cli("learn noise.csv --degree 1 --json")
    assert (outcome.status, outcome.json["explains"]) == (3, False)


def test_each_named_file_is_written_and_no_other(cli):
    files = "--plot a.svg --export a.tex --export a.py --export a.m --report a.html -o a.json"
    assert cli(f"certify {CUBIC} --lyapunov x^2 {files}").status == 0
    assert {path.suffix for path in Path().iterdir()} == {
        ".svg",
        ".tex",
        ".py",
        ".m",
        ".html",
        ".json",
    }


def test_the_paper_demo_recomputes_its_figures(cli):
    text = cli("demo paper -o out").out
    assert "yosida 2e-6, logarithm 0.3323" in text
    assert "0.7645*x1^3*x2" in text
    assert "at the rate 0.46" in text
    assert cli("check out/paper-proof.json").status == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("certify", "Give a file"),
        ("certify missing.csv", "missing.csv"),
        ("certfy", "Did you mean 'certify'"),
        ("certify --lyapunow x", "--lyapunov"),
        ("demo papr", "Did you mean 'paper'"),
        ("""learn --ode "x' = -x" """, '--domain "x=-1:1"'),
        ("""certify --ode "x' = -k*x" --domain x=-1:1""", "'k'"),
        (f"certify {CUBIC} runs.csv", "not both"),
        (f"certify {CUBIC} --degree 3", "--degree applies to"),
        (f"certify {CUBIC} --from 3", "--from applies to"),
        (f"certify {CUBIC} --all --at x=1", "--all"),
        (f"certify {CUBIC} --plot a.bmp", ".png, .svg or .pdf"),
        (f"certify {CUBIC} -o nowhere/a.json", "no folder nowhere"),
        (f"certify {CUBIC} -o a --report a", "named twice"),
        (f"learn {CUBIC} --method yoshida", "Did you mean 'yosida'"),
        (f"learn {CUBIC} --degree three", "--degree"),
        ("learn RECORD -o RECORD", "overwritten"),
        ("learn RECORD --grid 5", "--grid applies to"),
        ("certify RECORD --param k=1", "--param applies to"),
        ("evidence RECORD", "--lyapunov"),
        ("simulate RECORD", "recordings"),
        ("inspect", "file"),
    ],
)
def test_bad_input_exits_2_and_says_what_to_do(cli, record, line, words):
    outcome = cli(line.replace("RECORD", str(record)))
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_a_file_cannot_steer_the_terminal(cli):
    Path("a.csv").write_text("t,x\x1b[2J\n" + "".join(f"{i},{i * i}\n" for i in range(30)))
    outcome = cli("inspect a.csv")
    assert "\x1b" not in outcome.out + outcome.err


def test_a_fault_of_the_program_is_not_mistaken_for_a_refutation(cli, monkeypatch):
    monkeypatch.setattr("verigen.certification.certify", lambda *_: 1 / 0)
    outcome = cli(f"certify {CUBIC}")
    assert outcome.status == 70
    assert "ZeroDivisionError" in outcome.err


def test_the_working_of_a_short_v_is_shown(cli):
    line = """certify --ode "x' = -x + y; y' = -x - y^3" --domain x=-1:1,y=-1:1 --level 1/4"""
    working = next(r for r in cli(f"{line} --lyapunov x^2+y^2").out.splitlines() if "V':" in r)
    assert sp.sympify(working.partition(":")[2]) == -2 * x**2 - 2 * y**4


def test_evidence_says_what_was_left_out_of_the_file(cli, record):
    rows = record.read_text().splitlines()
    rows[50] = rows[50].rpartition(",")[0] + ","
    Path("holed.csv").write_text("\n".join(rows))
    answer = cli("evidence holed.csv --lyapunov x^2+9*y^2 --json --plot v.png").json
    assert "rows-left-out" in [warning["code"] for warning in answer["warnings"]]
    assert Path("v.png").exists()


def test_the_report_gives_its_command_as_it_was_typed(cli, tmp_path):
    line = """certify --ode "x' = y; y' = x" --domain x=-1:1,y=-1:1 --report saddle.html"""
    cli(line)
    assert f"<pre>verigen {line}</pre>" in unescape((tmp_path / "saddle.html").read_text("utf-8"))
