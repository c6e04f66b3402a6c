"""The notation through the public functions and the command line, and files that end in .ode."""

import codecs
import json
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import verigen
from verigen.cli import run

x, y = sp.symbols("x y")
LOOP = "# a spring, with control\nz = x + y\nu = −x − z  # the law\n\nẋ = y\nẏ = u\n"
BOX = "x=-1:1,y=-1:1"


@pytest.fixture(autouse=True)
def loop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("loop.ode").write_text(LOOP, "utf-8")


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + LOOP.encode(),
        LOOP.replace("\n", "\r\n").encode("utf-16"),
        LOOP.replace("\n", "\r").encode(),
        LOOP.replace(" ", "\u00a0").encode(),
        "x’ = y\ny’ = –2·x – y".encode("cp1252"),
    ],
    ids=["bom", "utf-16", "cr", "no-break spaces", "windows"],
)
def test_a_file_as_editors_save_it(content):
    Path("SAVED.ODE").write_bytes(content)
    assert verigen.as_system("SAVED.ODE").equations == {"x": y, "y": -2 * x - y}


def test_every_function_that_takes_equations_takes_the_file():
    exact = [[0, -2], [1, -1]]
    linear = verigen.Dictionary(["x", "y"], ["x", "y"])
    np.testing.assert_allclose(verigen.exact_generator(Path("loop.ode"), linear).matrix, exact)
    learned = verigen.learn_generator("loop.ode", linear, domain=BOX, grid=3)
    np.testing.assert_allclose(learned.matrix, exact, atol=1e-4)
    assert verigen.simulate(ode="loop.ode", domain=BOX, runs=1).names == ("x", "y")
    assert verigen.simulate("ẍ + ẋ + x = 0", start="x=1,ẋ=0").names == ("x", "x_dot")


def test_definitions_serve_v_and_the_sets_to_avoid():
    result = verigen.certify("loop.ode", domain=BOX, lyapunov="V = 2x² + y² + z²", avoid="2z > 1")
    answer = result.to_json()
    assert sp.expand(sp.sympify(answer["lyapunov"]) - 2 * x**2 - y**2 - (x + y) ** 2) == 0
    assert result.verdict == "proved" and 0.4 < answer["level"] <= 5 / 12  # where V meets z = ½


def test_a_line_for_v_is_the_candidate_unless_an_option_says_otherwise():
    def proved(**options):
        answer = verigen.certify("x' = -x + x³; V = 3x²", domain="x=-2:2", **options).to_json()
        assert answer["verdict"] == "proved"
        return sp.sympify(answer["lyapunov"])

    assert proved() == proved(level=1) == 3 * x**2
    assert proved(lyapunov="V + x⁴") == 3 * x**2 + x**4
    assert proved(lyapunov_degree=2) != 3 * x**2


def test_the_answer_echoes_the_equations_and_its_proof_is_in_the_strict_grammar(capsys):
    Path("swing.ode").write_text("θ'' + θ' + 2θ = 0\nV = 3θ² + θθ' + θ'^2", "utf-8")
    assert run(["certify", "swing.ode", "--domain", "θ=-1:1,θ'=-1:1", "-o", "proof.json"]) == 0
    assert "  θ' = θ_dot\n  θ_dot' = -θ_dot - 2*θ\n" in capsys.readouterr().out
    assert verigen.check("proof.json").verdict == "proved"


def test_a_doubtful_number_is_a_warning_of_the_answer(capsys):
    run(["certify", "--ode", "e1' = -2e1", "--domain", "e1=-1:1", "--json"])
    assert "ambiguous-number" in [
        w["code"] for w in json.loads(capsys.readouterr().out)["warnings"]
    ]


@pytest.mark.parametrize(
    ("line", "content", "words"),
    [
        ("certify bad.ode", b"# a note\r\nx' = y\r\ny' = -x - 1/2y", "bad.ode, line 3, column 11"),
        ("simulate bad.ode", b"x' = -x + cos(t)", '--disturbance "d=-0.1:0.1"'),
        ("learn bad.ode", b"x' = -sign(x)", "bad.ode, line 1, column 7: sign is discontinuous"),
        ("certify bad.ode", b"# nothing", "bad.ode holds no derivative"),
        ("certify bad.ode", bytes(range(256)), "not text"),
        ("certify bad.ode", b"x' = -x" + b" " * 900_000, "the limit on"),
        ("certify lop.ode", b"", "no such file. Did you mean 'loop.ode'"),
        ("certify loop.ode bad.ode", b"", "by itself"),
        ("certify loop.ode --states x", b"", "--states applies to recordings"),
        ("inspect loop.ode", b"", "holds equations, not recordings"),
    ],
    ids=range(10),
)
def test_a_bad_file_is_refused_with_its_place(line, content, words, capsys):
    Path("bad.ode").write_bytes(content)
    assert run(line.split()) == 2
    assert words in capsys.readouterr().err
