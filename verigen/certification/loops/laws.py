"""Control laws as a user writes them, and what they make of each input."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp

from verigen.base.errors import InputError, suggestion
from verigen.certification.options import Options
from verigen.expressions import Name, Node, parse_parameters, substituted
from verigen.notation import Scope, read_lyapunov
from verigen.notation.scope import Expansion, names_in
from verigen.numerics.symbolic import to_sympy
from verigen.systems import System


def require_a_law_each(inputs: Sequence[str], states: Sequence[str], options: Options) -> None:
    """Refuse a law for what is no input, and an input with neither a law nor a range."""
    disturbed = {each.name for each in options.disturbances}
    for name in (name for name in options.control if name not in inputs):
        known = f"The inputs are {', '.join(inputs)}." if inputs else "Name those with `inputs=`."
        raise InputError(
            f"`control=` gives a law for {name}, which is no input."
            f"{suggestion(name, inputs)} {known}"
        )
    for name in inputs:
        if name in options.control and name in disturbed:
            raise InputError(
                f"{name} has both a law and a range. To disturb the law, add a name to it, as in "
                f'`control="{name} = {options.control[name]} + d"` with `disturbance="d=-0.1:0.1"`.'
            )
        if name not in options.control and name not in disturbed:
            raise InputError(
                f'The input {name} has no law. Hold it, as in `control="{name} = 0"`; feed back, '
                f'as in `control="{name} = -2*{states[0]}"`; or bound it, as in '
                f'`disturbance="{name}=-0.1:0.1"`.'
            )


def read_laws(plant: System, options: Options) -> dict[str, Node]:
    """Return each law as written, but with the parameters' values in it.

    A law may use the plant's states, outputs, inputs and definitions, and any name with a range.
    """
    outputs = dict(plant.outputs)
    require_a_law_each(plant.inputs, [*outputs, *plant.states], options)
    own, values = (*plant.states, *outputs), parse_parameters(options.parameters or {})
    varying = [each.name for each in options.varying]
    for name in (name for name in (*values, *varying) if name in own):
        raise InputError(
            f"{name} is a state or an output, so `param=` and `disturbance=` cannot name it."
        )
    for name in (name for name in values if name in plant.inputs):
        raise InputError(f"{name} is an input; give it its value with `control=`, not `param=`.")
    names = tuple(dict.fromkeys((*own, *plant.inputs, *varying)))
    scope, laws = Scope(names, values, plant.definitions), {}
    for name, text in options.control.items():
        if not text.strip():
            raise InputError(
                f'`control=`: the law for {name} is empty. Write it as in "{name} = 0".'
            )
        try:
            laws[name] = read_lyapunov(text, scope, "The law")
        except InputError as error:
            cause = str(error).partition(" The states are")[0]  # a law may use more than those
            raise type(error)(
                f"`control=`, the law for {name}. {cause} A law may use "
                f"{', '.join(dict.fromkeys(own))}, and names from `param=` and `disturbance=`."
            ) from None
        if to_sympy(laws[name]).has(sp.I, sp.zoo, sp.nan):
            raise InputError(f"`control=`: the law for {name} is undefined, or is no real number.")
        for used in sorted(names_in(laws[name]) & set(plant.states)):
            if outputs.get(used, Name(used)) != Name(used):
                raise InputError(
                    f"`control=`: {used} names both a state and a column that measures something "
                    "else. Rename the state."
                )
    return laws


def applied_by(plant: System, laws: Mapping[str, Node]) -> dict[str, Node]:
    """Return each law in the states and the names that vary, with no output or other law in it."""
    meanings = {name: h for name, h in plant.outputs if name not in plant.states} | dict(laws)
    done: dict[str, Node] = {}
    expansion = Expansion()

    def resolved(name: str, users: tuple[str, ...]) -> Node:
        if name in users:
            chain = " depends on ".join([*users[users.index(name) :], name])
            raise InputError(
                f"`control=` makes an algebraic loop: {chain}, with no state in between. Solve "
                "for the input, and write its law in the states."
            )
        if name not in done:
            needed = sorted(names_in(meanings[name]) & meanings.keys())
            values = {other: resolved(other, (*users, name)) for other in needed}
            done[name] = expansion.counted(substituted(meanings[name], values), "`control=`")
        return done[name]

    return {name: resolved(name, ()) for name in laws}


def closed(plant: System, applied: Mapping[str, Node], varying: Sequence[str]) -> System:
    """Return the plant under these inputs. The names that are `varying` stay free, in order."""
    expansion = Expansion()
    return replace(
        plant,
        rates=tuple(expansion.counted(substituted(f, applied), "`control=`") for f in plant.rates),
        inputs=(),
        parameters=tuple(varying),
        outputs=tuple((name, substituted(h, applied)) for name, h in plant.outputs),
        definitions=tuple(each.substituted(applied) for each in plant.definitions),
        lyapunov=plant.lyapunov and substituted(plant.lyapunov, applied),
    )
