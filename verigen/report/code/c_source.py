"""Equations and regions as C99 functions."""

from __future__ import annotations

from collections.abc import Mapping
from math import pi
from typing import TYPE_CHECKING

from verigen.expressions import Limiter, Name, Negation, Node, Number, Pi, Power, to_text
from verigen.expressions.tree import map_children
from verigen.report.code.common import rewritten
from verigen.systems import System

if TYPE_CHECKING:
    from verigen.lyapunov import Region

_IN_C = {"abs": "fabs", "min": "fmin", "max": "fmax"}


def c(
    system: System,
    region: Region | None = None,
    laws: Mapping[str, Node] | None = None,
    delays: Mapping[str, float] | None = None,
) -> str:
    """Source that defines `f(x, rate)`, and for a region `V` and `inside`, on arrays of doubles.

    Outputs add `h(x, y)`. With inputs, `f` and `h` take `u` after `x`, and the caller applies any
    hold and `delays`. The `laws` of a closed loop add `control(x, u)`.
    """
    places = {state: f"x[{i}]" for i, state in enumerate(system.states)}
    places |= {name: f"u[{i}]" for i, name in enumerate(system.inputs)}
    state = f"const double x[{len(system.states)}]"
    given = state + f", const double u[{len(system.inputs)}]" * bool(system.inputs)

    def function(name: str, given: str, result: str, nodes: Mapping[str, Node]) -> str:
        rows = (
            f"    {result}[{i}] = {_expression(f, places)}; /* {y} */\n"
            for i, (y, f) in enumerate(nodes.items())
        )
        return f"void {name}({given}, double {result}[{len(nodes)}])\n{{\n{''.join(rows)}}}\n"

    legend = "".join(f"/* {place} is {name} */\n" for name, place in places.items())
    late = ((name, delay) for name, delay in (delays or {}).items() if delay)
    legend += "".join(f"/* Pass {u} as it was a time of {delay!r} ago. */\n" for u, delay in late)
    parts = ["#include <math.h>\n", legend]
    parts += [function("control", state, "u", laws)] if laws else []
    parts.append(function("f", given, "rate", {f"{s}'": f for s, f in zip(places, system.rates)}))
    parts += [function("h", given, "y", dict(system.outputs))] if system.outputs else []
    if region is not None:
        sides = (
            f"{a!r} <= x[{i}] && x[{i}] <= {b!r}" for i, (a, b) in enumerate(region.box.tolist())
        )
        tests = "\n        && ".join([*sides, f"V(x) <= {region.level!r}"])
        parts.append(
            f"double V({state})\n{{\n    return {_expression(region.lyapunov, places)};\n}}\n"
        )
        parts.append(f"int inside({state})\n{{\n    return {tests};\n}}\n")
    return "\n".join(parts)


def _expression(node: Node, names: Mapping[str, str]) -> str:
    """C has no sign for a power, and would divide whole numbers without their remainder."""

    def in_doubles(part: Node) -> Node:
        match map_children(in_doubles, part):
            case Number(value):
                size = Name(repr(abs(float(value))))
                return Negation(size) if value < 0 else size
            case Pi():
                return Name(repr(pi))
            case Power(base, exponent) if exponent != -1:
                return Limiter("pow", (base, in_doubles(Number(exponent))))
            case other:
                return other

    return to_text(in_doubles(rewritten(node, names, _IN_C)))
