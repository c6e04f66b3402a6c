"""A system of equations x' = f(x), kept as it was written."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import sympy as sp
from numpy.typing import ArrayLike

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.expressions import (
    Negation,
    Node,
    is_state_name,
    parse_equations,
    parse_parameters,
    to_text,
)
from verigen.numerics import Array
from verigen.numerics.program import Program
from verigen.numerics.symbolic import from_sympy, to_sympy


@dataclass(frozen=True)
class System:
    """An autonomous system: its states, and the rate of each.

    >>> System.parse("x' = y; y' = -k*x", {"k": 4})([1, 0])
    array([ 0., -4.])
    """

    states: tuple[str, ...]
    rates: tuple[Node, ...]

    @classmethod
    def parse(
        cls, text: str, parameters: str | Mapping[str, str | float | Fraction] | None = None
    ) -> System:
        """Read equations such as "x' = -y; y' = x - mu*y", with values for their parameters."""
        return cls(*parse_equations(text, parse_parameters(parameters or {})))

    @classmethod
    def from_sympy(cls, rates: Iterable[sp.Expr], states: Sequence[str | sp.Symbol]) -> System:
        """Take the rates as a SymPy matrix or list, in the order of `states`."""
        names, nodes = tuple(map(str, states)), tuple(map(from_sympy, rates))
        limits.STATES.enforce(len(names), "The system")
        if len(nodes) != len(names) or not names:
            raise InputError(f"There are {len(names)} states but {len(nodes)} rates.")
        for name in names:
            if not is_state_name(name) or names.count(name) > 1:
                raise InputError(f"{name!r} cannot name a state, or names two; choose another.")
        Program.of(nodes, names)  # refuses a symbol that is no state
        return cls(names, nodes)

    @cached_property
    def equations(self) -> dict[str, sp.Expr]:
        """Each state's rate as a SymPy expression, with exact numbers."""
        return {state: to_sympy(rate) for state, rate in zip(self.states, self.rates)}

    @cached_property
    def program(self) -> Program:
        """The rates, compiled."""
        return Program.of(self.rates, self.states)

    @cached_property
    def _slopes(self) -> Program:
        return self.program.derivatives()

    def __call__(self, points: ArrayLike) -> Array:
        """Map points of shape (..., states) to their rates, of the same shape."""
        return self.program(points)

    def jacobian(self, points: ArrayLike) -> Array:
        """Map points of shape (..., states) to ∂fᵢ/∂xⱼ, of shape (..., i, j)."""
        slopes = self._slopes(points)
        return slopes.reshape(*slopes.shape[:-1], len(self.states), len(self.states))

    def reversed(self) -> System:
        """Return x' = −f(x)."""
        rates = (
            rate.operand if isinstance(rate, Negation) else Negation(rate) for rate in self.rates
        )
        return System(self.states, tuple(rates))

    def __str__(self) -> str:
        return "; ".join(f"{s}' = {to_text(rate)}" for s, rate in zip(self.states, self.rates))

    def __repr__(self) -> str:
        return f'System.parse("{self}")'
