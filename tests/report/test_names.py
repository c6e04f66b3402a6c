"""Names that look alike, or lie outside ASCII, stay apart in files and in every export."""

import re

import numpy as np
import pytest

import verigen

ALIKE = [("\u00b5", "\u03bc"), ("θ", "theta"), ("x1", "x_1"), ("\u03d5", "\u03c6"), ("ϑ", "θ")]


@pytest.fixture(scope="module", params=ALIKE, ids=ascii)
def result(request):
    a, b = request.param
    return verigen.certify(ode=f"{a}' = -{a}; {b}' = {a} - 3*{b}")


def test_the_python_export_computes_each_state(result):
    module = {}
    exec(result.to_python(), module)
    assert module["f"](0, [1, 10]) == [-1, -29]


def test_latex_sets_them_differently_and_in_ascii(result):
    latex = result.to_latex()
    assert latex.isascii()
    assert len(set(re.findall(r"\\frac\{d(.*)\}\{dt\}", latex))) == 2


def test_letters_that_latex_has_no_command_for_are_set_as_text():
    latex = verigen.certify(ode="Δx' = -Δx; Höhe' = -Höhe").to_latex()
    assert r"\frac{d\Delta x}{dt}" in latex and r"\textit{Höhe}" in latex


@pytest.mark.parametrize("names", ALIKE, ids=ascii)
def test_columns_keep_their_names(names, tmp_path):
    t = np.arange(50) / 10
    columns = np.c_[t, np.exp(-t), np.exp(-3 * t)]
    header = ",".join(["t", *names])
    np.savetxt(tmp_path / "a.csv", columns, "%.9g", ",", header=header, encoding="utf-8")
    assert verigen.read(tmp_path / "a.csv").names == names
    assert verigen.read(tmp_path / "a.csv", states=names[1]).runs[0].values[1] < 0.8
