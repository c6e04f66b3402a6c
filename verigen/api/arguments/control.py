"""Control laws as a caller hands them over, and the checks of them that need no model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from typing import Any

import sympy as sp

from verigen import certification
from verigen.api.answers.model import Model
from verigen.api.arguments.structures import source_and_options
from verigen.api.arguments.varying import left_free
from verigen.base import limits
from verigen.base.errors import InputError
from verigen.certification.loops.laws import require_a_law_each
from verigen.certification.loops.loop import Loop
from verigen.checker import Varying
from verigen.data import Trajectories
from verigen.expressions import Name, Number, parse_parameters, parse_settings, to_text
from verigen.expressions.names import without_subscripts
from verigen.identification.options import LearningOptions, learned_states
from verigen.interop.conversion import formula_text, holds_equations, input_names
from verigen.notation.scope import names_in
from verigen.numerics.symbolic import exact
from verigen.systems import System

Control = str | Sequence[str] | Mapping[Any, str | float | Fraction | sp.Expr]

_EXAMPLE = '"u = -2*x"'


def laws_of(control: Control | None) -> dict[str, str]:
    """Return the text of each input's law."""
    pairs: list[tuple[str, str]] = []
    texts = [control] if isinstance(control, str) else control or ()
    try:
        if isinstance(texts, Mapping):
            pairs = [(str(name), _text(law)) for name, law in texts.items()]
        elif isinstance(texts, list | tuple) and all(isinstance(text, str) for text in texts):
            pairs = [pair for text in texts for pair in parse_settings(text, _EXAMPLE).items()]
        else:
            raise InputError(f"give text such as {_EXAMPLE}, a list of such, or a mapping.")
    except InputError as error:
        raise type(error)(f"`control=`: {error}") from None
    limits.INPUTS.enforce(len(pairs), "`control=`")
    names = [without_subscripts(name) for name, _ in pairs]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"`control=` gives {name} two laws; drop one.")
    return {name: law for name, (_, law) in zip(names, pairs)}


def _text(law: object) -> str:
    if isinstance(law, str | sp.Expr):
        return formula_text(law)
    if isinstance(law, Real):
        return to_text(Number(exact(law if isinstance(law, Fraction) else float(law))))
    raise InputError(f"a law is text, a number or a SymPy expression, not a {type(law).__name__}.")


def plant_and_options(
    arguments: Mapping[str, Any],
    driven: Sequence[str],
    fixed: Mapping[str, Any],
    varying: Sequence[Varying],
) -> tuple[Trajectories | System | Model, LearningOptions]:
    """What `certify` is about, with its inputs and the names that vary still free.

    The names that are `driven` have a law or a limit, so in equations they are plainly inputs.
    """
    subject, free = arguments["subject"], left_free(fixed, varying) or {}
    if subject is not None and not holds_equations(subject):
        return source_and_options(arguments, fixed or None)
    if isinstance(subject, System) and subject.inputs:
        values = parse_parameters(
            {name: fixed[name] for name in subject.parameters if name in fixed}
        )
        definitions = "; ".join(f"{name} = {to_text(value)}" for name, value in values.items())
        plant = subject.substitute(definitions) if values else subject
        ranged = tuple(name for name in plant.parameters if name in free)
        bare = replace(plant, parameters=tuple(p for p in plant.parameters if p not in ranged))
        given = {"subject": bare, "inputs": arguments["inputs"] or plant.inputs}
        return plant, source_and_options({**arguments, **given}, None)[1]
    inputs = input_names(arguments["inputs"] or list(dict.fromkeys(driven)))
    free = {name: value for name, value in free.items() if value is not None or name not in inputs}
    return source_and_options({**arguments, "inputs": inputs or None}, free or None)


def refuse_before_learning(
    data: Trajectories, learning: LearningOptions, options: certification.Options
) -> None:
    """Refuse now the laws that would be refused after a long fit."""
    states = learned_states(data.names, data.inputs, learning.order)
    if learning.given:
        Loop.of(learning.given.system, options)
    elif learning.hidden is None:
        Loop.of(System(states, tuple(map(Name, states)), data.inputs), options)
    else:  # its states have no names yet
        require_a_law_each(data.inputs, data.names, options)


def require_inputs_used(plant: System, laws: Mapping[str, str]) -> None:
    """Refuse a law that would have no effect, which is likely a slip."""
    used = set().union(*map(names_in, plant.rates))
    for name in (name for name in laws if name in plant.inputs and name not in used):
        raise InputError(f"`control=` gives a law for {name}, which is in none of the equations.")
