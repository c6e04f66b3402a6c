"""Equations as a person would write them, with the digits that their errors justify."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from math import floor, log10
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from verigen.expressions import Name, Negation, Node, substituted, to_text
from verigen.numerics import Array
from verigen.numerics.symbolic import from_sympy

if TYPE_CHECKING:
    from verigen.identification.models.model import Constant, Parameter, Term

_SIGNED = re.compile(r"([-+]) \(-([\d.e+-]+)\)(?!\^)")  # as in "y - (-2)"
_MOST_DIGITS = 7  # more are hard to read, and `Model.equations` has them all
_JOINT_ROUNDING = 10  # times a weight's error with the others fixed: at most one digit is lost


def rounded_terms(
    terms: Mapping[str, Sequence[Term]], constants: Sequence[Constant], covariance: Array
) -> dict[str, str]:
    """Each state's rate, in the syntax of `--ode`."""
    errors = iter(_effective_errors(covariance))
    weights = {
        state: [number(t.value, next(errors) if t.stderr else 0) for t in own]
        for state, own in terms.items()
    }
    needs = [(c.term.atoms(sp.Float), digits(c.value, next(errors))) for c in constants]

    def rounded(term: sp.Expr) -> sp.Expr:
        numbers = term.atoms(sp.Float)
        count = max((need for own, need in needs if own & numbers), default=_MOST_DIGITS)
        return term.xreplace({x: sp.Float(f"{float(x):.{count}g}") for x in numbers})

    return {
        s: sum_text(zip(weights[s], (rounded(t.term) for t in own))) for s, own in terms.items()
    }


def rounded_known(
    nodes: Iterable[Node], parameters: Mapping[str, Parameter], covariance: Array
) -> list[str]:
    """Given expressions, with each named parameter's value in its place."""
    errors = _effective_errors(covariance)[len(covariance) - len(parameters) :]
    numbers: dict[str, Node] = {}
    for (name, parameter), error in zip(parameters.items(), errors):
        size = Name(number(abs(parameter.value), error))  # as a name, it keeps its trailing zeros
        numbers[name] = Negation(size) if parameter.value < 0 else size
    texts = (to_text(substituted(node, numbers)) for node in nodes)
    return [_SIGNED.sub(lambda m: f"{'+' if m[1] == '-' else '-'} {m[2]}", text) for text in texts]


def _effective_errors(covariance: Array) -> list[float]:
    """Each standard error; but less where weights err together, as rounding them would not."""
    errors = np.sqrt(np.diag(covariance)).clip(min=1e-150)
    correlation = covariance / errors / errors[:, None] + 1e-10 * np.eye(len(errors))
    alone = 1 / np.sqrt(abs(np.diag(np.linalg.pinv(correlation, hermitian=True))))
    return (errors * np.minimum(1, _JOINT_ROUNDING * alone)).tolist()


def digits(value: float, stderr: float) -> int:
    """The significant digits down to the first that the error leaves in doubt; two at least."""
    if not value or not stderr:
        return _MOST_DIGITS
    return min(max(floor(log10(abs(value))) - floor(log10(stderr)) + 1, 2), _MOST_DIGITS)


def number(value: float, stderr: float) -> str:
    """A weight. Trailing zeros show its precision, unless that is past all printed digits.

    >>> number(1.00023, 0.002), number(-0.99999999997, 1e-10), number(-1.0000312e-4, 2e-8)
    ('1.000', '-1', '-0.00010000')
    """
    count = digits(value, stderr)
    if count == _MOST_DIGITS:
        return f"{value:.{count}g}"
    text = f"{value:#.{count}g}"
    if "e+" in text and abs(value) < 1e6:
        return f"{float(text):.0f}"
    return text.replace(".e", "e").removesuffix(".")


def sum_text(terms: Iterable[tuple[str, sp.Expr]]) -> str:
    """Join weights, given as text, and their terms."""
    text = ""
    for weight, term in terms:
        size, body = weight.removeprefix("-"), to_text(from_sympy(term))
        if term.is_Add or body.startswith("-"):
            body = f"({body})"
        if body == "1" or body.startswith("1/"):
            body = size + body[1:]
        elif size != "1":
            body = f"{size}*{body}"
        text += f" {'-' if size != weight else '+'} {body}"
    return ("-" + text[3:] if text.startswith(" -") else text[3:]) or "0"
