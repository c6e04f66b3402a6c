"""Other packages' objects as systems. None of those packages is imported here."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.data.ode_file import ode_file, ode_text
from verigen.expressions import is_state_name, parse_parameters, to_text
from verigen.interop import pysindy_models, python_control
from verigen.interop.comparison import confirm
from verigen.interop.tracing.functions import system_of_function
from verigen.notation import mentions_derivative
from verigen.numerics import Array
from verigen.numerics.symbolic import from_sympy, to_sympy
from verigen.systems import System
from verigen.systems.system import autonomous, state_names

Names = str | Sequence[Any]
Parameters = str | Mapping[str, Any]

_DIGITS = 30  # twice a float's, so that SymPy's own rounding does not count


def as_system(
    subject: Any,
    states: Names | None = None,
    param: Parameters | None = None,
    inputs: Names | None = None,
) -> System:
    """Return the equations that another object stands for.

    Args:
        subject: Text such as "x' = y; y' = -k*x", or a file of it whose name ends in .ode; a SymPy
            matrix or list of rates, or a mapping from each state to its rate; a python-control
            system; a fitted PySINDy model; or a function `f(t, x)` as SciPy's `solve_ivp` takes
            it, which with `inputs` is `f(t, x, u)`.
        states: The states' names, in order. A function and a SymPy matrix need them.
        param: Values for named parameters, as "k=4" or `{"k": 4}`.
        inputs: The inputs' names, in order, as "u, w". They stay free in the equations. A
            python-control system then brings its outputs too; its other inputs are held at zero.

    The equations are compared with the object's own values at random points. An InputError names
    a point where they differ.

    >>> import numpy as np
    >>> as_system(lambda t, x: [x[1], -np.sin(x[0])], states="angle, rate")
    System.parse("angle' = rate; rate' = -sin(angle)")
    """
    driven = input_names(inputs)
    if file := ode_file(subject):
        return System.parse(ode_text(file), param, inputs=driven, file=file)
    if isinstance(subject, str):
        return System.parse(subject, param, inputs=driven)
    if isinstance(param, Mapping) and (free := tuple(k for k, v in param.items() if v is None)):
        return _with_free(subject, states, param, free, driven)
    if _comes_from(subject, "control"):
        return _from_control(subject, states, param, driven)
    if _is_symbolic(subject):
        if driven:
            return _with_free(subject, states, param, (), driven)
        return _from_sympy(subject, states, param)
    if param:
        raise InputError("These equations have no named parameters; leave out `param`.")
    if isinstance(subject, System):
        return _driven_by(subject, driven)
    if _comes_from(subject, "pysindy"):
        return _from_pysindy(subject, states, driven)
    if callable(subject):
        return system_of_function(subject, _apart(_names(states), driven), driven)
    raise InputError(f"A {type(subject).__name__} is not a system of equations.")


def holds_equations(subject: Any) -> bool:
    """Whether this is something for `as_system`, rather than recordings."""
    if ode_file(subject):
        return True
    if isinstance(subject, str):
        return "=" in subject and mentions_derivative(subject) and not os.path.exists(subject)
    if _comes_from(subject, "control"):
        return hasattr(subject, "isdtime")
    return _is_symbolic(subject) or _comes_from(subject, "pysindy") or callable(subject)


def formula_text(function: str | sp.Expr) -> str:
    return function if isinstance(function, str) else to_text(from_sympy(function))


def by_name(param: Parameters | None) -> Parameters:
    """Parameters under their names, though SymPy's users key them by symbol."""
    return param if isinstance(param, str) else {str(k): v for k, v in (param or {}).items()}


def input_names(inputs: Names | None) -> tuple[str, ...]:
    """Valid, distinct names, from "u, w" or from a list of names or symbols."""
    parts = inputs.split(",") if isinstance(inputs, str) else inputs or ()
    names = tuple(str(part).strip() for part in parts)
    limits.INPUTS.enforce(len(names), "`inputs=`")
    for name in names:
        if not is_state_name(name) or names.count(name) > 1:
            raise InputError(
                f"`inputs=`: {name!r} cannot name an input of equations, or names two. "
                'Give names, as in "u,w".'
            )
    return names


def _driven_by(system: System, inputs: tuple[str, ...]) -> System:
    """The system, if these inputs are all that it leaves free."""
    if inputs and set(inputs) != set(system.inputs):
        raise InputError(
            f"`inputs=` names {', '.join(inputs)}, but this system's inputs are "
            f"{', '.join(system.inputs) or 'none'}."
        )
    autonomous(replace(system, inputs=()) if inputs else system)
    return replace(system, inputs=inputs) if inputs else system


def _with_free(
    subject: Any,
    states: Names | None,
    param: Parameters | None,
    free: tuple[str, ...],
    inputs: tuple[str, ...],
) -> System:
    """Return equations in which some names stay free. Those pass as states that never move."""
    fixed = (
        {k: v for k, v in param.items() if k not in free} if isinstance(param, Mapping) else param
    )
    if isinstance(subject, System):
        return System.parse(str(subject), param, inputs=inputs)
    if not _is_symbolic(subject):
        raise InputError("A range needs equations as text, as a System or in SymPy.")
    if isinstance(subject, Mapping):
        states, subject = list(subject), list(subject.values())
    names = _apart(_names(states), inputs)
    rates = [subject] if isinstance(subject, sp.Expr) and not subject.is_Matrix else list(subject)
    whole = _from_sympy([*rates, *[0] * len(inputs + free)], [*names, *inputs, *free], fixed)
    return System(names, whole.rates[: len(names)], inputs, free)


def _comes_from(subject: Any, package: str) -> bool:
    return any(kind.__module__.partition(".")[0] == package for kind in type(subject).__mro__)


def _is_symbolic(subject: Any) -> bool:
    if isinstance(subject, Mapping):
        subject = list(subject.values())
    parts = subject if isinstance(subject, list | tuple) else [subject]
    return any(isinstance(part, sp.Basic | sp.MatrixBase) for part in parts)


def _names(states: Names | None, count: int | None = None) -> tuple[str, ...]:
    if states is None:
        raise InputError('Name the states in order, as in states=["x", "y"].')
    names = state_names(states)
    if count not in (None, len(names)):
        raise InputError(f"There are {count} states, but {len(names)} names.")
    return names


def _apart(states: tuple[str, ...], inputs: tuple[str, ...]) -> tuple[str, ...]:
    for name in (name for name in inputs if name in states):
        raise InputError(f"`inputs=`: {name} is a state already. Give the input another name.")
    return states


def _in_order(inputs: tuple[str, ...], labels: Sequence[str]) -> tuple[str | None, ...]:
    """The name for each of a model's inputs: by its own label if all match, and else by place."""
    own = _identifiers(labels, "u")
    if set(inputs) <= set(own):
        return tuple(name if name in inputs else None for name in own)
    if len(inputs) != len(own):
        raise InputError(
            f"`inputs=` names {', '.join(inputs)}, but the model's inputs are "
            f"{', '.join(own) or 'none'}. Give a name for each, in order."
        )
    return inputs


def _identifiers(labels: Sequence[str], letter: str = "x") -> tuple[str, ...]:
    """Labels such as "x[0]" as names such as "x0"; plain numbering if they would clash."""
    names = tuple(re.sub(r"\W", "", label) for label in labels)
    if len(set(names)) == len(names) and all(map(is_state_name, names)):
        return names
    return tuple(f"{letter}{i}" for i in range(len(names)))


def _constants(param: Parameters | None) -> dict[str, sp.Expr]:
    return {name: to_sympy(value) for name, value in parse_parameters(by_name(param)).items()}


def _from_sympy(rates: Any, states: Names | None, param: Parameters | None) -> System:
    if isinstance(rates, Mapping):
        states, rates = list(rates), list(rates.values())
    values = _constants(param)
    expressions = [
        sp.sympify(rate, strict=True)
        for rate in ([rates] if isinstance(rates, sp.Expr) and not rates.is_Matrix else rates)
    ]
    # By name, since a user's symbols may carry assumptions.
    named = {s: values[s.name] for e in expressions for s in e.free_symbols if s.name in values}
    expressions = [rate.xreplace(named) for rate in expressions]
    system = System.from_sympy(expressions, _names(states))

    def own(_: float, point: Array) -> list[complex]:
        at = {name: sp.Float(value, _DIGITS) for name, value in zip(system.states, point)}
        return [complex(_real_value(rate, at)) for rate in expressions]

    return confirm(system, own, "the SymPy model", "Write the equations for System.parse.")


def _real_value(expression: sp.Expr, point: Mapping[str, sp.Float]) -> sp.Expr:
    """SymPy's value over the reals, where sqrt(-1)*sqrt(-1) is undefined and not -1."""
    if expression.is_Atom:
        return point[expression.name] if expression.is_Symbol else expression
    value = expression.func(*(_real_value(part, point) for part in expression.args)).evalf(_DIGITS)
    return value if value.is_real else sp.nan


def _from_control(
    plant: Any, states: Names | None, param: Parameters | None, inputs: tuple[str, ...]
) -> System:
    if not getattr(plant, "nstates", None):
        raise InputError("This system has no states. Make it a state-space or a nonlinear system.")
    names = _names(states or _identifiers(plant.state_labels), plant.nstates)
    if isinstance(param, str):
        param = {name: float(value) for name, value in _constants(param).items()}
    signals = python_control.Signals(
        _apart(names, inputs),
        _in_order(inputs, plant.input_labels),
        _identifiers(plant.output_labels, "y") if inputs else (),
    )
    return python_control.system_of(plant, signals, {str(k): v for k, v in (param or {}).items()})


def _from_pysindy(model: Any, states: Names | None, inputs: tuple[str, ...]) -> System:
    labels, controls = pysindy_models.labels_of(model)
    names = _apart(_names(states or _identifiers(labels), len(labels)), inputs)
    ordered = tuple(filter(None, _in_order(inputs, controls)))
    if len(ordered) < len(controls):
        own = ",".join(_identifiers(controls, "u"))
        raise InputError(
            f'This PySINDy model has control inputs. Name them all, as in `inputs="{own}"`.'
        )
    return pysindy_models.system_of(model, names, ordered)
