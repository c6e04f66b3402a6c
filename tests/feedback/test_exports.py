"""Each export is run, and must give the law and the region that were proved."""

import ctypes
import json
import shutil
import subprocess

import control
import matplotlib
import numpy as np
import pytest

import verigen
from verigen.cli import run

PLANT = "x' = y; y' = sin(x) - abs(y)*y/3 + u + w/2"
LAWS = ["u = sat(1/3 - 2*(x - pi/8)^3 - 3*x - 2*y, -1, 1.5)", "w = -max(y, -0.2)/(1 + x^2)^1.5"]
POINTS = np.random.default_rng(0).uniform(-1.5, 1.5, (60, 2))


@pytest.fixture(scope="module")
def loop():
    return verigen.certify(PLANT, control=LAWS, domain="x=-1:1,y=-1:1", lyapunov_degree=2)


@pytest.fixture(scope="module")
def expected(loop):
    """The inputs, the rates and membership of the region, at each point."""
    x, y = POINTS.T
    u = (1 / 3 - 2 * (x - np.pi / 8) ** 3 - 3 * x - 2 * y).clip(-1, 1.5)
    w = -np.maximum(y, -0.2) / (1 + x**2) ** 1.5
    inside = loop.region.contains(POINTS)
    assert 0 < inside.sum() < len(POINTS)
    return pytest.approx(np.c_[u, w, y, np.sin(x) - abs(y) * y / 3 + u + w / 2, inside], abs=1e-12)


def test_python(loop, expected):
    exec(loop.to_python(), m := {})
    assert np.array([[*m["control"](x), *m["f"](0, x), m["inside"](x)] for x in POINTS]) == expected


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_c(loop, expected, tmp_path):
    loop.export(tmp_path / "law.c")
    flags = "-std=c99 -pedantic -Wall -Wextra -Werror -shared -fPIC law.c -lm -o law.so"
    subprocess.run(["cc", *flags.split()], cwd=tmp_path, check=True)
    library, pair, rows = ctypes.CDLL(str(tmp_path / "law.so")), ctypes.c_double * 2, []
    for point in POINTS:
        x, u, rate = pair(*point), pair(), pair()
        library.control(x, u)
        library.f(x, rate)
        rows.append([*u, *rate, library.inside(x)])
    assert np.array(rows) == expected


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs GNU Octave")
def test_matlab_in_octave(loop, expected, tmp_path):
    loop.export(tmp_path / "law.m")
    np.savetxt(tmp_path / "points.txt", POINTS)
    script = (
        "law; for x = load('points.txt')', printf('%.17g ', control(x), f(0, x), inside(x)); end"
    )
    line = ["octave-cli", "--norc", "--no-history", "--eval", script]
    printed = subprocess.run(line, cwd=tmp_path, capture_output=True, check=True).stdout
    assert np.array(printed.split(), float).reshape(len(POINTS), -1) == expected


def test_python_control(loop, expected):
    law, plant = verigen.to_control(loop, law=True), verigen.to_control(loop.loop.plant)
    joined = control.interconnect([plant, law], inplist=[], outlist=["u", "w"])
    rows = [[*joined.output(0, x, []), *joined.dynamics(0, x, [])] for x in POINTS]
    assert np.c_[rows, loop.region.contains(POINTS)] == expected


def test_only_a_loop_has_a_law_to_convert():
    with pytest.raises(verigen.InputError, match="needs the result of `design`"):
        verigen.to_control(verigen.System.parse("x' = -x"), law=True)


def test_the_command_writes_the_answer_the_proof_and_the_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    line = "design --limit u=-20:40 --domain x=-2:2 --json -o proof.json --report report.html"
    assert run([*line.split(), "--ode", "x' = x^5 + u"]) == 0
    answer = json.loads(capsys.readouterr().out)
    design = answer["design"]
    assert design["limits"] == {"u": [-20, 40]} and design["holding"] == {"u": 0}
    assert design["lqr"]["region"]["volume"] < 0.97 * answer["volume"]
    assert answer["control"]["u"] in answer["equations"]["x"]
    assert run(["check", "proof.json"]) == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    for words in "Plain LQR", "Run it", "Simulated responses", "what plain LQR proves":
        assert words in page


def test_the_response_shows_the_input_between_its_limits():
    matplotlib.use("agg")
    result = verigen.design("x' = x + u", limit="u=-0.5:1", domain="x=-2:2")
    lines = verigen.plots.response(result).get_lines()
    limits = [line.get_ydata()[0] for line in lines if "limits" in line.get_label()]
    runs = np.array([line.get_ydata() for line in lines if "start" in line.get_label()])
    assert limits == [-0.5, 1] == [runs.min(), runs.max()]
    assert abs(runs[:, -1]).max() < 0.05
