"""What was asked of `learn`, checked, and turned into a space of terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from verigen.base.errors import InputError
from verigen.base.limits import Limit
from verigen.expressions import parse_list
from verigen.learning.ansatz import Shape
from verigen.learning.search import library
from verigen.learning.search.strategy import Space
from verigen.symbolic import Array, Dictionary, from_sympy, symbols, to_sympy

Terms = str | Sequence[str | sp.Expr]

DENSE_WEIGHTS = Limit("the weights of a dense model", 600)
CANDIDATES = Limit("the terms to choose from", 1_000)

_DEFAULT_DEGREE = 3


@dataclass(frozen=True)
class Request:
    """The options that concern the terms."""

    degree: int | Sequence[int] | None
    terms: Terms | None
    dense: bool

    def dictionary(self, states: tuple[str, ...]) -> Dictionary | None:
        """The functions that the options fix, or None if they are to be chosen from the data."""
        if self.degree is None and not self.terms:
            return None
        degree = _DEFAULT_DEGREE if self.degree is None else self.degree
        if self.degree is None and (self.dense or len(states) > 6):
            degree = 1
        return Dictionary.monomials(states, degree).extended(self._further(states))

    def _further(self, states: tuple[str, ...]) -> list[sp.Expr]:
        found = []
        for term in [self.terms] if isinstance(self.terms, str) else self.terms or ():
            nodes = parse_list(term, states) if isinstance(term, str) else [from_sympy(term)]
            found += [
                to_sympy(node).as_independent(*symbols(states), as_Add=False)[1] for node in nodes
            ]
        return [term for term in found if term != 0]


def space_of(dictionary: Dictionary | None, count: int, dense: bool, rates: int) -> Space:
    """The terms for `rates` unknown equations in `count` states."""
    if dictionary is None:
        return Space(tuple(library.monomials(count, library.highest_degree(count))))
    CANDIDATES.enforce(len(dictionary), "--degree and --terms")
    if dense:
        DENSE_WEIGHTS.enforce(rates * len(dictionary), "--dense")
    return Space(tuple(shape_of(f, dictionary.states) for f in dictionary.functions), True, dense)


def shape_of(function: sp.Expr, states: tuple[str, ...]) -> Shape:
    """A function as a shape. A term that the user names costs no more than a monomial."""
    x = symbols(states)
    powers = function.as_powers_dict() if function != 1 else {}
    if all(
        base in x and power.is_Integer and power > 0
        for base, power in ((b, sp.S(p)) for b, p in powers.items())
    ):
        return Shape(tuple(int(powers.get(symbol, 0)) for symbol in x))
    return Shape((0,) * len(states), function)


def require_defined(dictionary: Dictionary, points: Array) -> None:
    """Refuse a term that has no value at some sample."""
    bad = np.argwhere(~(abs(dictionary(points)) < 1e100))
    if len(bad):
        place = ", ".join(f"{s} = {x:.4g}" for s, x in zip(dictionary.states, points[bad[0, 0]]))
        raise InputError(
            f"The term {dictionary.functions[bad[0, 1]]} is undefined or overflows at {place}, "
            "which is in the data. Leave it out of --terms, or lower --degree."
        )
