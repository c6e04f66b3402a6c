"""Dictionaries: the functions Z of the states on which a generator acts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import product
from math import comb, prod

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.expressions import Call, Name, Node, Number, Power, Product, Sum, parse, parse_list
from verigen.numerics import Array
from verigen.numerics.monomials import exponents
from verigen.numerics.program import Program
from verigen.numerics.symbolic import exact, from_sympy, symbols, to_sympy


@dataclass(frozen=True, init=False)
class Dictionary:
    """An ordered list of functions of the states.

    Args:
        states: The states' names.
        functions: Each as text, such as "sin(x)", or as a SymPy expression.

    >>> Dictionary(["x", "y"], ["x", "y", "x*sin(y)"]).functions
    (x, y, x*sin(y))
    >>> Dictionary.monomials(["x", "y"], 2).functions
    (1, x, y, x**2, x*y, y**2)
    """

    states: tuple[str, ...]
    functions: tuple[sp.Expr, ...]
    _written: list[sp.Expr | Node] = field(init=False, repr=False, compare=False)

    def __init__(self, states: Sequence[str], functions: Iterable[str | sp.Expr | Node]) -> None:
        names = _names(states)
        given = parse_list(functions, names) if isinstance(functions, str) else list(functions)
        limits.DICTIONARY.enforce(len(given), "The dictionary")
        written = [parse(f, names) if isinstance(f, str) else f for f in given]
        expressions = (
            to_sympy(f) if isinstance(f, Node) else _expression(f, names) for f in written
        )
        vars(self).update(states=names, functions=tuple(expressions), _written=written)

    @classmethod
    def monomials(cls, states: Sequence[str], degree: int | Sequence[int]) -> Dictionary:
        """Return the monomials of `states` up to a total `degree`, or up to one for each state."""
        states = _names(states)
        degrees = list(degree) if isinstance(degree, Sequence) else [degree]
        by_state = len(degrees) > 1
        if len(degrees) not in (1, len(states)) or min(degrees) < 1:
            raise InputError(
                f"The degree must be one number, or one for each of {', '.join(states)}, "
                "and at least 1."
            )
        limits.DEGREE.enforce(max(degrees), "The dictionary")
        size = (
            prod(d + 1 for d in degrees)
            if by_state
            else comb(len(states) + degrees[0], len(states))
        )
        limits.DICTIONARY.enforce(size, "The dictionary")
        if by_state:  # the first state's power varies fastest
            powers = [p[::-1] for p in product(*(range(d + 1) for d in reversed(degrees)))]
        else:
            powers = exponents(len(states), degrees[0])
        x = symbols(states)
        return cls(tuple(states), tuple(sp.Mul(*map(sp.Pow, x, power)) for power in powers))

    @classmethod
    def gaussians(cls, states: Sequence[str], centres: ArrayLike, width: ArrayLike) -> Dictionary:
        """Return the radial functions exp(−|(x − centre)/width|²/2).

        Args:
            states: The states' names.
            centres: One point for each function, of shape (functions, states).
            width: The standard deviation: one number, or one for each state.
        """
        names = _names(states)
        try:
            points = np.asarray(centres, float)
            points = points[:, None] if points.ndim == 1 and len(names) == 1 else points
            widths = np.broadcast_to(np.asarray(width, float), len(names))
        except (TypeError, ValueError):
            raise InputError(
                "`centres` must hold numbers, and `width` be one number or one for each state."
            ) from None
        if points.shape[1:] != (len(names),) or not len(points) or not np.isfinite(points).all():
            raise InputError(f"Each of the `centres` needs a finite value of {', '.join(names)}.")
        if not ((widths > 0) & (widths < np.inf)).all():
            raise InputError("The `width` must be positive and finite.")
        limits.DICTIONARY.enforce(len(points), "The dictionary")
        gains = [-1 / (2 * exact(w) ** 2) for w in widths]

        def bump(centre: Array) -> Node:
            offsets = (Sum((Name(s), Number(-exact(c)))) for s, c in zip(names, centre))
            squares = (Product((Number(k), Power(x, Fraction(2)))) for k, x in zip(gains, offsets))
            return Call("exp", Sum(tuple(squares)))

        return cls(names, map(bump, points))

    def extended(self, functions: Iterable[sp.Expr]) -> Dictionary:
        """Return this dictionary followed by those of `functions` that it lacks."""
        known = set(self.functions)
        more = (f for f in dict.fromkeys(functions) if f not in known)
        return Dictionary(self.states, [*self._written, *more])

    @cached_property
    def _trees(self) -> tuple[Node, ...]:
        """The functions as they were written, which SymPy may have rearranged."""
        return tuple(f if isinstance(f, Node) else from_sympy(f) for f in self._written)

    @cached_property
    def program(self) -> Program:
        """The functions, compiled."""
        return Program.of(self._trees, self.states)

    @cached_property
    def _slopes(self) -> Program:
        return self.program.derivatives()

    @property
    def coordinates(self) -> list[int]:
        """The position of each state among the functions."""
        return [self.functions.index(symbol) for symbol in symbols(self.states)]

    def gradient(self, points: ArrayLike) -> Array:
        """Map `points` of shape (..., states) to gradients of shape (..., functions, states)."""
        slopes = self._slopes(points)
        return slopes.reshape(*slopes.shape[:-1], len(self), len(self.states))

    def __call__(self, points: ArrayLike) -> Array:
        """Map `points` of shape (..., states) to values of shape (..., functions)."""
        return self.program(points)

    def __len__(self) -> int:
        return len(self.functions)


def _expression(function: sp.Expr, states: tuple[str, ...]) -> sp.Expr:
    """Return a user's expression in plain symbols, since theirs may carry assumptions."""
    try:
        expression = sp.sympify(function, strict=True)  # strict: numbers, never text
        others = {symbol.name for symbol in expression.free_symbols} - set(states)
    except (sp.SympifyError, AttributeError):
        raise InputError(
            f"A function must be text or SymPy, not {type(function).__name__}."
        ) from None
    if others:
        raise InputError(f"{min(others)!r} in {expression} is not one of {', '.join(states)}.")
    return expression.xreplace({s: sp.Symbol(s.name) for s in expression.free_symbols})


def _names(states: Sequence[str]) -> tuple[str, ...]:
    """Text with no comma is a sequence like any other, so "xy" names two states."""
    listed = states.split(",") if isinstance(states, str) and "," in states else states
    names = tuple(str(state).strip() for state in listed)
    if len(set(names)) < len(names):
        raise InputError(f"One of {', '.join(names)} names two states; choose another.")
    return names
