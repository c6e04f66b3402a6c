"""Equations and regions as source code for other programs, with every digit."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from verigen.expressions import Call, Limiter, Name, Node, substituted, to_text
from verigen.expressions.functions import PRIMITIVES, by_min_and_max
from verigen.expressions.tree import map_children
from verigen.numerics.constants import folded
from verigen.systems import System

if TYPE_CHECKING:
    from verigen.lyapunov import Region

_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
_IN_NUMPY = {name: each.numpy or name for name, each in PRIMITIVES.items()}
_IN_NUMPY |= {"min": "minimum", "max": "maximum", "pi": "pi"}


def python(system: System, region: Region | None = None) -> str:
    """A module with `f(t, state)` for SciPy's solve_ivp, and for a region `V` and `inside`."""
    # A state called tan would hide the function.
    names = {s: f"{s}_state" if s in _IN_NUMPY.values() else s for s in system.states}
    unpack = f"    ({', '.join(names.values())},) = state\n"
    rates = "".join(f"        {_python(rate, names)},\n" for rate in system.rates)
    parts = [f"def f(t, state):\n{unpack}    return [\n{rates}    ]\n"]
    if region is not None:
        sides = " and ".join(
            f"{low!r} <= state[{i}] <= {high!r}"
            for i, (low, high) in enumerate(region.box.tolist())
        )
        parts += [
            f"def V(state):\n{unpack}    return {_python(region.lyapunov, names)}\n",
            f"def inside(state):\n    return {sides} and V(state) <= {region.level!r}\n",
        ]
    needed = sorted(set(_IN_NUMPY.values()).intersection(_WORD.findall("".join(parts))))
    imports = [f"from numpy import {', '.join(needed)}\n"] if needed else []
    return "\n\n".join(imports + parts)


def matlab(system: System, region: Region | None = None) -> str:
    """A script that defines `f(t, x)` for ode45, and for a region `V` and `inside`."""
    places = {state: f"x({i})" for i, state in enumerate(system.states, 1)}
    lines = [f"% {place} is {state}" for state, place in places.items()]
    # The brackets keep MATLAB from reading "a -b" as two elements.
    rates = "; ...\n             ".join(f"({_matlab(rate, places)})" for rate in system.rates)
    lines.append(f"f = @(t, x) [{rates}];")
    if region is not None:
        low, high = ("; ".join(map(repr, ends)) for ends in region.box.T.tolist())
        lines += [
            f"V = @(x) {_matlab(region.lyapunov, places)};",
            f"inside = @(x) all(x(:) >= [{low}] & x(:) <= [{high}]) && V(x) <= {region.level!r};",
        ]
    return "\n".join(lines) + "\n"


def _python(node: Node, names: Mapping[str, str]) -> str:
    return to_text(_rewritten(node, names, _IN_NUMPY), "**")


def _matlab(node: Node, names: Mapping[str, str]) -> str:
    return to_text(_rewritten(node, names, {}))


def _rewritten(node: Node, names: Mapping[str, str], functions: Mapping[str, str]) -> Node:
    """Return an expression in another language's names, which has min and max but no sat."""

    def respelled(part: Node) -> Node:
        part = map_children(respelled, by_min_and_max(part) if isinstance(part, Limiter) else part)
        if isinstance(part, Call | Limiter):
            return replace(part, function=functions.get(part.function, part.function))
        return part

    return respelled(substituted(folded(node), {old: Name(new) for old, new in names.items()}))
