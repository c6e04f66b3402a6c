"""Whatever a caller hands over, as recordings, equations or a model."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import sympy as sp

from verigen import identification
from verigen.api.answers.model import Model
from verigen.base.errors import InputError
from verigen.data import Trajectories, as_trajectories
from verigen.data.archive import read_files
from verigen.data.columns.options import ReadOptions
from verigen.expressions import to_text
from verigen.identification.options import learned_states
from verigen.interop import conversion
from verigen.numerics import Array
from verigen.systems import Domain, System, box_of

Columns = str | Sequence[Any]
_LONGEST_ARGUMENT = 2000  # characters; `call_text` shows a longer argument by its name


def resolve(
    subject: Any,
    t: Any,
    ode: str | None,
    param: conversion.Parameters | None,
    reading: ReadOptions,
    scheduler: str | None = None,
) -> Trajectories | System | Model:
    """Read or convert the subject, refusing any option that would have no effect on it."""
    if subject is None and ode is None:
        raise InputError("Give a file of recordings, or equations with `ode=`.")
    if subject is not None and ode is not None:
        raise InputError(
            "Give either a file or `ode=`, not both; or name constants to fit with `unknown=`."
        )
    states = str(reading.states) if isinstance(reading.states, int) else reading.states
    if ode is not None or conversion.holds_equations(subject):
        named = ode is None and not (isinstance(subject, System) or paths_in(subject))
        refuse(reading, "recordings, and these are equations", but=["inputs", *["states"] * named])
        inputs = str(reading.inputs) if isinstance(reading.inputs, int) else reading.inputs
        return conversion.as_system(subject if ode is None else ode, states, param, inputs)
    if isinstance(subject, Model):
        refuse(reading, "recordings, and this is a model")
        return subject
    if paths := paths_in(subject):
        return _from_files(paths, reading, scheduler)
    refuse(ReadOptions(decimal=reading.decimal, sheet=reading.sheet), "files")
    span = {"dt": reading.dt, "from_": reading.from_, "to": reading.to}
    return as_trajectories(
        subject, t, states, time=reading.time, run=reading.run, inputs=reading.inputs, **span
    )


def states_of(source: Trajectories | System | Model, order: int) -> tuple[str, ...]:
    """The states of equations or a model, or those that learning of this order will give."""
    if not isinstance(source, Trajectories):
        return source.states
    return learned_states(source.names, source.inputs, order)


def paths_in(subject: Any) -> list[str]:
    """The names of the files that a subject consists of, if it does."""
    parts = subject if isinstance(subject, list | tuple) else [subject]
    named = all(isinstance(part, str | os.PathLike) for part in parts)
    return [os.fspath(part) for part in parts] if named else []


def refuse(options: Any, purpose: str, but: Sequence[str] = ()) -> None:
    """Raise if a field of this dataclass was set, since it would be silently ignored."""
    for field in fields(options):
        if field.name not in but and _differs(getattr(options, field.name), field.default):
            raise InputError(f"`{field.name}=` applies to {purpose}.")


def refuse_parameters(param: conversion.Parameters | None, source: object) -> None:
    if param and not isinstance(source, System):
        raise InputError("`param=` applies to equations; recordings and models have no parameters.")


def candidate_text(arguments: Mapping[str, Any], source: object) -> str | None:
    """`lyapunov=` as text; else the equations' own V, unless an option asks for a fitted one."""
    if arguments["lyapunov"] is not None:
        return conversion.formula_text(arguments["lyapunov"])
    fitted = arguments["all"] or arguments["lyapunov_degree"] or arguments["fit"] != "largest"
    if isinstance(source, System) and source.lyapunov and not fitted:
        return to_text(source.lyapunov)
    return None


def required_box(domain: Domain | None, states: Sequence[str]) -> Array:
    if domain is None:
        example = ",".join(f"{state}=-1:1" for state in states[:4])
        raise InputError(f'Equations need a box to work in. Give one, as in `domain="{example}"`.')
    return box_of(domain, states)


def call_text(function: Callable[..., Any], arguments: Mapping[str, Any], source: object) -> str:
    """The call as Python, for a report to say how it can be made again."""
    subject = arguments["subject"]
    if isinstance(source, System) and subject is not None and not paths_in(subject):
        arguments = {
            **arguments,
            "subject": str(source),
            "states": None,
            "inputs": ",".join(source.inputs) or None,
        }

    parts = []
    for name, parameter in inspect.signature(function).parameters.items():
        if _differs(arguments[name], parameter.default):
            positional = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
            parts.append(f"{'' if positional else name + '='}{_shown(name, arguments[name])}")
    return f"verigen.{function.__name__}({', '.join(parts)})"


def _from_files(
    paths: list[str], reading: ReadOptions, scheduler: str | None
) -> Trajectories | Model:
    # Looking into a pipe would use up its first rows.
    if not any(os.path.isfile(path) and identification.is_saved_model(path) for path in paths):
        return read_files(paths, vars(reading), scheduler)
    if len(paths) > 1:
        raise InputError("Give a saved model by itself, with no other file.")
    refuse(reading, f"recordings, and {paths[0]} is a saved model")
    return Model.load(paths[0])


def _differs(value: Any, default: Any) -> bool:
    if value is None or default is None:
        return value is not None
    return not isinstance(value, type(default)) or bool(value != default)


def _shown(name: str, value: Any) -> str:
    if isinstance(value, Model):
        return value.command
    if isinstance(value, sp.Expr):
        return repr(conversion.formula_text(value))
    text = repr(os.fspath(value) if isinstance(value, os.PathLike) else value)
    simple = isinstance(value, str | int | float | list | tuple | dict | os.PathLike)
    return text if simple and len(text) < _LONGEST_ARGUMENT and "\n" not in text else name
