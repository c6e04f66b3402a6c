"""Recordings together with equations whose constants are unknown."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from verigen.api.answers.model import Model
from verigen.api.arguments.inputs import resolve
from verigen.base import limits
from verigen.base.errors import InputError, suggestion
from verigen.base.options import unpacked
from verigen.data import Trajectories
from verigen.data.columns.options import ReadOptions
from verigen.expressions import Name, Node, parse_parameters, to_text
from verigen.expressions.names import without_subscripts
from verigen.identification.options import GivenEquations, LearningOptions
from verigen.interop.conversion import Parameters
from verigen.numerics.symbolic import to_sympy
from verigen.systems import System

Guesses = str | Mapping[str, float]

_START = re.compile(r"(\w+)\s*\(\s*0\s*\)(?=\s*(?:[=,]|$))")


def source_and_options(
    arguments: Mapping[str, Any], param: Parameters | None
) -> tuple[Trajectories | System | Model, LearningOptions]:
    """What a call of `learn` or `certify` is about, and how to learn from it."""
    subject, ode, unknown, outputs = map(arguments.get, ("subject", "ode", "unknown", "outputs"))
    options, reading = unpacked(LearningOptions, arguments), unpacked(ReadOptions, arguments)
    is_given = unknown is not None
    if not is_given and outputs is not None:
        raise InputError("`outputs=` goes with recordings, `ode=` and `unknown=`.")
    if is_given and (subject is None or ode is None):
        raise InputError("`unknown=` needs both recordings and their equations, in `ode=`.")
    equations = (None, None) if is_given else (ode, param)
    source = resolve(subject, arguments["t"], *equations, reading, arguments["scheduler"])
    if not is_given:
        return source, options
    if not isinstance(source, Trajectories):
        raise InputError("`unknown=` fits equations to recordings, and this is no recording.")
    given = _given(source, arguments["ode"], param, arguments["unknown"], outputs)
    return source, replace(options, given=given)


def _given(
    data: Trajectories, ode: str, param: Parameters | None, unknown: Guesses, outputs: str | None
) -> GivenEquations:
    guesses, starts = _guesses(unknown)
    limits.UNKNOWNS.enforce(len(guesses), "`unknown=`")
    fixed = {name: to_text(value) for name, value in parse_parameters(param or {}).items()}
    if both := sorted(fixed.keys() & guesses.keys()):
        raise InputError(f"{both[0]} is in both `param=` and `unknown=`; leave it out of one.")
    system = System.parse(ode, fixed | dict.fromkeys(guesses), inputs=data.inputs, outputs=outputs)
    if not guesses:
        raise InputError('`unknown=` names no constant. Give each a guess, as in "k=1,c=0.5".')
    for name in (name for name in starts if name not in system.states):
        raise InputError(f"`unknown=`: {name} is no state.{suggestion(name, system.states)}")
    system = replace(system, outputs=_outputs(system, data.names))
    parts = (*system.equations.values(), *(to_sympy(h) for _, h in system.outputs))
    used = {symbol.name for part in parts for symbol in part.free_symbols}
    for option, names in ("unknown", guesses), ("inputs", data.inputs):
        for name in (name for name in names if name not in used):
            raise InputError(f"`{option}=` names {name}, which the equations do not use.")
    return GivenEquations(system, guesses, starts)


def _guesses(unknown: Guesses) -> tuple[dict[str, float], dict[str, float]]:
    """The guesses of constants, and those of states' starts, which are written as "a(0)=2"."""
    written = unknown if isinstance(unknown, str) else ",".join(unknown)
    started = set(map(without_subscripts, _START.findall(written)))
    if isinstance(unknown, str):
        values = parse_parameters(_START.sub(r"\1", unknown))
    else:
        values = parse_parameters({_START.sub(r"\1", name): v for name, v in unknown.items()})
    guesses = {name: float(to_sympy(value)) for name, value in values.items()}
    starts = {name: guesses.pop(name) for name in list(guesses) if name in started}
    return guesses, starts


def _outputs(system: System, columns: tuple[str, ...]) -> tuple[tuple[str, Node], ...]:
    """What each column measures: an output of its name, or else the state of its name."""
    named = {state: Name(state) for state in system.states} | dict(system.outputs)
    for name in (name for name, _ in system.outputs if name not in columns):
        raise InputError(f"`outputs=`: no column is called {name}.{suggestion(name, columns)}")
    for column in (column for column in columns if column not in named):
        raise InputError(
            f"The column {column} is none of the states {', '.join(system.states)}. Say what it "
            f'measures, as in `outputs="{column} = {system.states[0]}"`; or name it in `inputs=`; '
            "or leave it out with `states=`."
        )
    return tuple((column, named[column]) for column in columns)
