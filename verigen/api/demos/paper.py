"""The case study of Meng, Zhou, Ornik and Liu, recomputed: Van der Pol from a grid of starts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from verigen.api.answers.result import Result
from verigen.api.certifying import certify
from verigen.api.learning import learn
from verigen.expressions import parse, to_text
from verigen.koopman import Dictionary, Generator, exact_generator
from verigen.koopman.estimators import Estimate
from verigen.koopman.labels.simulated import estimate_from_simulator, grid_starts
from verigen.numerics import Array
from verigen.numerics.program import Program
from verigen.numerics.symbolic import from_sympy
from verigen.report.text.numbers import short
from verigen.report.text.plain import paragraphs, wrapped
from verigen.systems import System, box_of

SYSTEM = System.parse("x1' = x2; x2' = -x1 + (1 - x1^2)*x2")
DOMAIN = "x1=-1:1,x2=-1:1"
GRID, DEGREES, LAMBDA = 100, (3, 2), 1e6
TAUS = {"yosida": 1.0, "logarithm": 0.5, "finite-difference": 0.5}
PRINTED_V = "1.39*x1^2 - 1.56*x1*x2 + 1.16*x2^2 + 0.74*x1^2*x2^2"

DICTIONARY = Dictionary.monomials(SYSTEM.states, DEGREES)
_BOX = box_of(DOMAIN, SYSTEM.states)
_NEGLIGIBLE = 1e-4  # a weight of V that is only the labels' bias


def estimate(method: str) -> Estimate:
    """L by one method, with the paper's settings."""
    lambda_ = LAMBDA if method == "yosida" else None
    return estimate_from_simulator(SYSTEM, _BOX, GRID, DICTIONARY, method, lambda_, TAUS[method])


def exact() -> Generator:
    return exact_generator(SYSTEM, DICTIONARY, points=grid_starts(_BOX, GRID))


def weight_error(found: Estimate, truth: Generator) -> float:
    """The largest error in a weight of the vector field."""
    return float(abs(found.matrix - truth.matrix)[:, DICTIONARY.coordinates].max())


@dataclass(frozen=True)
class CaseStudy:
    """The estimates, the proof with the fitted V, and the proof with V as the paper prints it."""

    estimates: Mapping[str, Estimate]
    truth: Generator
    result: Result
    printed: Result

    def text(self) -> str:
        yosida, logarithm = self.estimates["yosida"], self.estimates["logarithm"]
        assert logarithm.imaginary is not None
        errors = (f"{m} {short(weight_error(e, self.truth))}" for m, e in self.estimates.items())
        opening = (
            f"The case study: {SYSTEM}, simulated from a {GRID} × {GRID} grid over [-1, 1]². "
            "Each table holds the weights of x1^i x2^j in the two rates."
        )
        return paragraphs(
            [wrapped(opening)],
            _tables("Yosida labels, λ = 1e6 and τ = 1", yosida.matrix),
            _tables("The logarithm at s = 0.5, real part", logarithm.matrix),
            _tables("The logarithm at s = 0.5, imaginary part", logarithm.imaginary),
            [f"Largest error in a weight: {', '.join(errors)}."],
            ["The least-squares V for reversed time:", f"  V = {self._rounded_lyapunov()}"],
            [
                "Where this differs from the paper:",
                *(wrapped(e, "- ", "  ") for e in self.errata()),
            ],
        )

    def _rounded_lyapunov(self) -> str:
        region = self.result.region or self.result.candidate
        assert region is not None, self.result.reason
        weights = region.expression.expand().as_coefficients_dict()
        return to_text(
            from_sympy(
                sum(round(float(w), 4) * z for z, w in weights.items() if abs(w) > _NEGLIGIBLE)
            )
        )

    def errata(self) -> Iterator[str]:
        corner = np.array([1.0, -1.0])
        slopes = Program.of([parse(PRINTED_V, SYSTEM.states)], SYSTEM.states).derivatives()
        rise = short(float(-slopes(corner) @ SYSTEM(corner)), 2)
        region = self.printed.region
        valid = (
            f" It is proved all the same up to the level {short(region.level)}." if region else ""
        )
        yield (
            f"Its V lacks the term in x1^3*x2, and so rises at (1, -1), at the rate {rise}.{valid}"
        )
        assert self.truth.closure_residual is not None
        yield (
            "It gives -0.068 for V's Lie derivative at the origin, where any Lie derivative is 0. "
            "The dictionary is not closed under the generator (the residual reaches "
            f"{short(self.truth.closure_residual.max(), 2)}), so Z·L·θ is a projection and its "
            "sign proves nothing. The proof below uses the equations instead."
        )
        yield "The fit leaves V's constant free. Here V is pinned to 0 at the equilibrium."
        yield "Some signs in its tables of the logarithm differ from these."
        yield (
            f"Its largest weight error is 1.3e-5. The bias of the labels is only "
            f"{short(weight_error(self.estimates['yosida'], self.truth), 2)}, and the rest was the "
            "solver's. Such labels need a simulator; for noisy samples, use the resolvent."
        )


def case_study() -> CaseStudy:
    model = learn(
        SYSTEM,
        domain=DOMAIN,
        grid=GRID,
        degree=DEGREES,
        method="yosida",
        lambda_=LAMBDA,
        tau=TAUS["yosida"],
    )
    return CaseStudy(
        {method: estimate(method) for method in TAUS},
        exact(),
        certify(model, domain=DOMAIN, reverse_time=True, fit="equation", generator="direct"),
        certify(SYSTEM, domain=DOMAIN, reverse_time=True, lyapunov=PRINTED_V),
    )


def _tables(title: str, matrix: Array) -> list[str]:
    """The columns of x1 and x2 side by side, each with a row for i and a column for j."""
    rows, columns = (degree + 1 for degree in DEGREES)
    blocks = [matrix[:, k].reshape(columns, rows).T for k in DICTIONARY.coordinates]
    heads = "".join(f"{f'j={j}':>12}" for j in range(columns))
    lines = [title, "".join(f"  {s + chr(39):<5}{heads}    " for s in SYSTEM.states).rstrip()]
    for i in range(rows):
        cells = ("".join(f"{_cell(value):>12}" for value in block[i]) for block in blocks)
        lines.append("    ".join(f"  i={i}  {row}" for row in cells))
    return lines


def _cell(value: float) -> str:
    return f"{value:.7f}" if abs(value) > 0.9 else short(value, 2)
