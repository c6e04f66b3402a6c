"""Dictionaries: the functions Z of the states on which a generator acts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import comb, prod

import sympy as sp
from numpy.typing import ArrayLike

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.numerics import Array
from verigen.numerics.monomials import exponents
from verigen.numerics.program import Program
from verigen.numerics.symbolic import symbols


@dataclass(frozen=True)
class Dictionary:
    """An ordered list of functions of the states.

    >>> Dictionary.monomials(["x", "y"], 2).functions
    (1, x, y, x**2, x*y, y**2)
    """

    states: tuple[str, ...]
    functions: tuple[sp.Expr, ...]

    @classmethod
    def monomials(cls, states: Sequence[str], degree: int | Sequence[int]) -> Dictionary:
        """Return the monomials up to a total degree, or up to one degree for each state."""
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

    def extended(self, functions: Iterable[sp.Expr]) -> Dictionary:
        """Return this dictionary followed by those of `functions` that it lacks."""
        merged = tuple(dict.fromkeys((*self.functions, *functions)))
        limits.DICTIONARY.enforce(len(merged), "The dictionary")
        return Dictionary(self.states, merged)

    @cached_property
    def program(self) -> Program:
        """The functions, compiled."""
        return Program.of(self.functions, self.states)

    @cached_property
    def _slopes(self) -> Program:
        return self.program.derivatives()

    @property
    def coordinates(self) -> list[int]:
        """The position of each state among the functions."""
        return [self.functions.index(symbol) for symbol in symbols(self.states)]

    def gradient(self, points: ArrayLike) -> Array:
        """Map points of shape (..., states) to gradients of shape (..., functions, states)."""
        slopes = self._slopes(points)
        return slopes.reshape(*slopes.shape[:-1], len(self), len(self.states))

    def __call__(self, points: ArrayLike) -> Array:
        """Map points of shape (..., states) to values of shape (..., functions)."""
        return self.program(points)

    def __len__(self) -> int:
        return len(self.functions)
