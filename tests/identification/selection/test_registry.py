"""A family of terms is one entry in the registry, and selection knows none of them."""

import ast
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

from tests.identification import records as r
from verigen import learn
from verigen.identification import selection
from verigen.identification.estimation.thinning import choose_sample
from verigen.identification.libraries.library import Candidate, Library, Range, grid
from verigen.identification.libraries.registry import LIBRARIES
from verigen.identification.structure import BasisFunction, inner_constant

x, y = sp.symbols("x y")
A = inner_constant(0)
RANGES = [Range(x, 0.2, 1.4), Range(y, 0.5, 3.0, is_input=True)]


def faults(library):
    """What keeps the search from using a family."""
    rewritings = library.simplifications + library.expansions
    laws = [own for own in (library.restoring, library.damping) if own]
    found = [] if library.candidates or rewritings or laws else ["no part"]
    candidates = list(library.candidates(RANGES)) if library.candidates else []
    if library.candidates and not candidates:
        found.append("no candidate")
    for candidate in candidates:
        constants = BasisFunction((0, 0), candidate.factor).constants
        if not len(candidate.guesses) or candidate.guesses.shape[1] != len(constants):
            found.append("no starting values")
        elif not any(
            candidate.factor.subs({x: 1, y: 2, **dict(zip(constants, guess))}).is_real
            for guess in candidate.guesses
        ):
            found.append("undefined")
    sample = choose_sample(r.record(r.SPRING, [[1, 0]], r.clock(6, 10)), 1)
    for law in (law for own in laws for law in own(sample, 0, 1)):
        if any(len(own) != len(term.function.constants) for term, own in law.terms.items()):
            found.append("no starting values")
    return found


@pytest.mark.parametrize("library", LIBRARIES, ids=lambda library: library.name)
def test_every_registered_family_is_complete(library):
    assert faults(library) == []


@pytest.mark.parametrize(
    ("candidates", "fault"),
    [
        (None, "no part"),
        (lambda _: [], "no candidate"),
        (lambda _: [Candidate(sp.exp(A * x))], "no starting values"),
        (lambda _: [Candidate(sp.log(A - x), grid([0.0]))], "undefined"),
    ],
)
def test_an_incomplete_family_is_noticed(candidates, fault):
    assert faults(Library("incomplete", candidates)) == [fault]


def gaussians(ranges):
    for own in ranges:
        yield Candidate(sp.exp(-A * own.x**2), grid(np.geomspace(1, 30, 4) / own.size**2))


def test_a_new_family_is_chosen_once_it_is_registered():
    equations = "x' = -0.5*x + 2*exp(-1.3*x^2)"
    data = r.record(equations, [[-3], [3]], r.clock(6, 25))
    wider = np.linspace(-6, 6, 25)[:, None]
    assert r.field_error(learn(data), equations, wider) > 1e-4
    LIBRARIES.append(Library("gaussians", gaussians))
    try:
        model = learn(data)
    finally:
        LIBRARIES.pop()
    assert str(model) == "x' = -0.5*x + 2*exp(-1.3*x^2)"


@pytest.mark.parametrize(
    "path", sorted(Path(selection.__file__).parent.glob("*.py")), ids=lambda path: path.stem
)
def test_selection_names_no_particular_term(path):
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    sympy = {n.attr for n in nodes if isinstance(n, ast.Attribute) and ast.unparse(n.value) == "sp"}
    modules = (n.module for n in nodes if isinstance(n, ast.ImportFrom))
    libraries = {module.split(".")[-1] for module in modules if ".libraries" in module}
    assert sympy <= {"Expr", "Symbol"}
    assert libraries <= {"library", "registry", "polynomials"}
