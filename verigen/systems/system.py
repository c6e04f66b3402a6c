"""A system of differential equations, kept as it was written."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy as sp
from numpy.typing import ArrayLike

from verigen.base import limits
from verigen.base.errors import InputError, suggestion
from verigen.base.notices import Notice
from verigen.expressions import (
    Name,
    Negation,
    Node,
    is_state_name,
    parse_definitions,
    parse_parameters,
    substituted,
    to_text,
)
from verigen.expressions.names import without_subscripts
from verigen.notation import Definition, read_equations, read_expression
from verigen.numerics import Array
from verigen.numerics.program import Program
from verigen.numerics.symbolic import from_sympy, to_sympy


@dataclass(frozen=True)
class System:
    """The equations x' = f(x, u, p) and y = h(x, u, p), of which only the first is needed.

    Attributes:
        states: The names of x.
        rates: f, as a parse tree for each state; `equations` gives them in SymPy.
        inputs: The names of u.
        parameters: The names of p: the parameters that have no value yet.
        outputs: h, as a name and a parse tree for each output.
        definitions: Those that came with the equations, such as u = -2*x, for V to use too.
        lyapunov: The candidate that a line "V = …" among them gave.
        warnings: Doubts about how the text was read.

    >>> System.parse("x' = y; y' = -k*x", {"k": 4})([1, 0])
    array([ 0., -4.])
    """

    states: tuple[str, ...]
    rates: tuple[Node, ...]
    inputs: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()
    outputs: tuple[tuple[str, Node], ...] = ()
    definitions: tuple[Definition, ...] = field(default=(), compare=False)
    lyapunov: Node | None = field(default=None, compare=False)
    warnings: tuple[Notice, ...] = field(default=(), compare=False)

    @classmethod
    def parse(
        cls,
        text: str,
        parameters: str | Mapping[str, str | float | Fraction | None] | None = None,
        *,
        inputs: str | Sequence[str] = (),
        outputs: str | None = None,
        file: str | None = None,
    ) -> System:
        """Read equations from text.

        Args:
            text: Equations and definitions, as "x' = -y; y' = x - mu*y + u" or "ẍ + 2ẋ = -x³".
            parameters: Their values, as "mu=2" or `{"mu": 2}`. One whose value is None stays free.
            inputs: The names of the inputs, as "u, w" or a list.
            outputs: What is measured, as "position = x; total = x + y".
            file: The file that the text came from, for errors to name.
        """
        if isinstance(parameters, str):
            values = parse_parameters(parameters)
            unknown: tuple[str, ...] = ()
        else:
            given = parameters or {}
            values = parse_parameters({k: v for k, v in given.items() if v is not None})
            unknown = tuple(without_subscripts(k) for k, v in given.items() if v is None)
        driven = tuple(map(str.strip, inputs.split(",") if isinstance(inputs, str) else inputs))
        _require_names((*driven, *unknown), "an input or a parameter", taken=values)
        read = read_equations(text, values, (*driven, *unknown), file)
        names = *read.states, *driven, *unknown, *values
        measured = parse_definitions(outputs, names, read_expression) if outputs else {}
        _require_names(tuple(measured), "an output")
        with_values = tuple((name, substituted(h, values)) for name, h in measured.items())
        return cls(
            read.states,
            read.rates,
            driven,
            unknown,
            with_values,
            read.definitions,
            read.lyapunov,
            read.warnings,
        )

    @classmethod
    def from_sympy(cls, rates: Iterable[sp.Expr], states: Sequence[str | sp.Symbol]) -> System:
        """Take the `rates` as a SymPy matrix or list, in the order of `states`."""
        names, nodes = tuple(map(str, states)), tuple(map(from_sympy, rates))
        limits.STATES.enforce(len(names), "The system")
        if len(nodes) != len(names) or not names:
            raise InputError(f"There are {len(names)} states but {len(nodes)} rates.")
        _require_names(names, "a state")
        Program.of(nodes, names)  # refuses a symbol that is no state
        return cls(names, nodes)

    @cached_property
    def equations(self) -> dict[str, sp.Expr]:
        """Each state's rate as a SymPy expression, with exact numbers."""
        return {state: to_sympy(rate) for state, rate in zip(self.states, self.rates)}

    @property
    def _variables(self) -> tuple[str, ...]:
        return *self.states, *self.inputs, *self.parameters

    @cached_property
    def program(self) -> Program:
        """The rates, compiled."""
        return Program.of(self.rates, self._variables)

    @cached_property
    def _slopes(self) -> Program:
        return self.program.derivatives(self.states)

    def __call__(self, points: ArrayLike) -> Array:
        """Map `points` to their rates, of shape (..., states).

        A point holds the states, and then any inputs and free parameters.
        """
        return self.program(points)

    def jacobian(self, points: ArrayLike) -> Array:
        """Map `points`, as for a call, to ∂fᵢ/∂xⱼ, of shape (..., i, j)."""
        slopes = self._slopes(points)
        return slopes.reshape(*slopes.shape[:-1], len(self.states), len(self.states))

    def output(self, points: ArrayLike) -> Array:
        """Map `points`, as for a call, to (..., outputs); with no outputs named, to the states."""
        measured = [h for _, h in self.outputs] or [Name(state) for state in self.states]
        return Program.of(measured, self._variables)(points)

    def substitute(self, definitions: str) -> System:
        """Return the system with laws for inputs, or values for parameters.

        Args:
            definitions: As "u = -k*x; mu = 2". They may use the states, and what stays free.

        >>> System.parse("x' = x + u", inputs="u").substitute("u = sat(-2*x)")
        System.parse("x' = x + sat(-2*x)")
        """
        free = *self.inputs, *self.parameters
        names = parse_definitions(definitions, self._variables, read_expression)
        for name in names.keys() - set(free):
            raise InputError(f"{name!r} is no input or free parameter.{suggestion(name, free)}")
        others = [name for name in self._variables if name not in names]
        values = parse_definitions(definitions, others, read_expression)
        return System(
            self.states,
            tuple(substituted(rate, values) for rate in self.rates),
            tuple(name for name in self.inputs if name not in values),
            tuple(name for name in self.parameters if name not in values),
            tuple((name, substituted(h, values)) for name, h in self.outputs),
            tuple(each.substituted(values) for each in self.definitions),
            self.lyapunov and substituted(self.lyapunov, values),
            self.warnings,
        )

    def reversed(self) -> System:
        """Return x' = −f(x)."""
        rates = (
            rate.operand if isinstance(rate, Negation) else Negation(rate) for rate in self.rates
        )
        return replace(self, rates=tuple(rates))

    def __str__(self) -> str:
        return "; ".join(f"{s}' = {to_text(rate)}" for s, rate in zip(self.states, self.rates))

    def __repr__(self) -> str:
        outputs = "; ".join(f"{name} = {to_text(h)}" for name, h in self.outputs)
        rest = {
            "parameters": dict.fromkeys(self.parameters),
            "inputs": ", ".join(self.inputs),
            "outputs": outputs,
        }
        options = "".join(f", {key}={value!r}" for key, value in rest.items() if value)
        return f'System.parse("{self}"{options})'


def state_names(states: str | Iterable[Any]) -> tuple[str, ...]:
    """Return valid, distinct names, from "x, y" or from a list of names or symbols."""
    names = tuple(
        str(s).strip() for s in (states.split(",") if isinstance(states, str) else states)
    )
    _require_names(names, "a state")
    return names


def autonomous(system: System) -> System:
    """Return the system, or refuse it if an input or a parameter is still free."""
    if free := (*system.inputs, *system.parameters):
        raise InputError(
            f"These equations leave {', '.join(free)} free. Give each a law or a value first, as "
            f'in system.substitute("{free[0]} = 0").'
        )
    return system


def _require_names(names: Sequence[str], what: str, taken: Collection[str] = ()) -> None:
    for name in names:
        if not is_state_name(name) or names.count(name) > 1 or name in taken:
            raise InputError(f"{name!r} cannot name {what}, or names two; choose another.")
