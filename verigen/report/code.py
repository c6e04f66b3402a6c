"""Equations and regions as source code for other programs, with every digit."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

from verigen.expressions import FUNCTIONS, Node, to_text
from verigen.numerics import Array
from verigen.numerics.constants import folded
from verigen.systems import System

_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")


@dataclass(frozen=True)
class Sublevel:
    """The points of `box` where `lyapunov` is at most `level`."""

    lyapunov: Node
    level: float
    box: Array


def python(system: System, region: Sublevel | None = None) -> str:
    """A module with `f(t, state)` for SciPy's solve_ivp, and for a region `V` and `inside`."""
    unpack = f"    ({', '.join(system.states)},) = state\n"
    rates = "".join(f"        {_python(rate)},\n" for rate in system.rates)
    parts = [f"def f(t, state):\n{unpack}    return [\n{rates}    ]\n"]
    if region is not None:
        sides = " and ".join(
            f"{low!r} <= state[{i}] <= {high!r}"
            for i, (low, high) in enumerate(region.box.tolist())
        )
        parts += [
            f"def V(state):\n{unpack}    return {_python(region.lyapunov)}\n",
            f"def inside(state):\n    return {sides} and V(state) <= {region.level!r}\n",
        ]
    needed = sorted({*FUNCTIONS, "pi"}.intersection(_WORD.findall("".join(parts))))
    imports = [f"from numpy import {', '.join(needed)}\n"] if needed else []
    return "\n\n".join(imports + parts)


def matlab(system: System, region: Sublevel | None = None) -> str:
    """A script that defines `f(t, x)` for ode45, and for a region `V` and `inside`."""
    places = {state: f"x({i})" for i, state in enumerate(system.states, 1)}
    lines = [f"% {place} is {state}" for state, place in places.items()]
    # The brackets keep MATLAB from reading "a -b" as two elements.
    rates = "; ...\n             ".join(f"({_renamed(rate, places)})" for rate in system.rates)
    lines.append(f"f = @(t, x) [{rates}];")
    if region is not None:
        low, high = ("; ".join(map(repr, ends)) for ends in region.box.T.tolist())
        lines += [
            f"V = @(x) {_renamed(region.lyapunov, places)};",
            f"inside = @(x) all(x(:) >= [{low}] & x(:) <= [{high}]) && V(x) <= {region.level!r};",
        ]
    return "\n".join(lines) + "\n"


def _python(node: Node) -> str:
    return to_text(folded(node), "**")


def _renamed(node: Node, names: Mapping[str, str]) -> str:
    return _WORD.sub(lambda word: names.get(word[0], word[0]), to_text(folded(node)))
