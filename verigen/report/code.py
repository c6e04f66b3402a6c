"""Equations and regions as source code for other programs, with every digit."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from keyword import iskeyword
from math import pi
from typing import TYPE_CHECKING
from unicodedata import is_normalized, normalize

from verigen.expressions import (
    Call,
    Limiter,
    Name,
    Negation,
    Node,
    Number,
    Pi,
    Power,
    substituted,
    to_text,
)
from verigen.expressions.functions import PRIMITIVES, by_min_and_max
from verigen.expressions.tree import map_children
from verigen.numerics.constants import folded
from verigen.report.text.plant import HOLD_WORDS
from verigen.systems import System

if TYPE_CHECKING:
    from verigen.lyapunov import Region

_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
_IN_NUMPY = {name: each.numpy or name for name, each in PRIMITIVES.items()}
_IN_NUMPY |= {"min": "minimum", "max": "maximum", "pi": "pi"}
_IN_C = {"abs": "fabs", "min": "fmin", "max": "fmax"}


_PYTHON_DRIVE = '''\
def acting(t, times, samples):
    """The inputs that act at time t, from `samples` (time, input).

    Each is {words}, and late by its delay.
    """
    columns = numpy.reshape(samples, (len(times), len(INPUTS))).T
{lookup}


def simulate(start, times, samples):
    """The states (time, state) at the `times`, under inputs that were sampled at those times."""
    return solve_ivp(
        lambda t, state: f(t, state, acting(t, times, samples)),
        (times[0], times[-1]),
        start,
        t_eval=times,
        max_step=numpy.diff(times).min(),
        rtol=1e-9,
        atol=1e-12,
    ).y.T
'''
_PYTHON_LOOKUP = {
    "zero": """\
    slack = 1e-6 * (times[1] - times[0])  # so that rounding cannot miss a sample
    rows = numpy.searchsorted(times, t + slack - numpy.array(DELAYS), "right") - 1
    return [column[row] for column, row in zip(columns, rows.clip(0))]""",
    "linear": """\
    return [numpy.interp(t - delay, times, column) for column, delay in zip(columns, DELAYS)]""",
}
_MATLAB_DRIVE = """\
% The inputs that act at time t, from samples with a row for each of the times.
% Each is {words}.
delays = [{delays}];
acting = @(t, times, samples) arrayfun(@(k) interp1(times, samples(:, k), ...
    min(max(t - delays(k), times(1)), times(end)), '{method}'), (1:numel(delays))');
% [t, x] = ode45(@(t, x) f(t, x, acting(t, times, samples)), times, x0, ...
%                odeset('MaxStep', min(diff(times))));"""


def python(
    system: System,
    region: Region | None = None,
    hold: str = "zero",
    delays: Mapping[str, float] | None = None,
    laws: Mapping[str, Node] | None = None,
) -> str:
    """A module with `f(t, state)` for SciPy's solve_ivp, and for a region `V` and `inside`.

    Outputs add `h(state)`. With inputs, `f` and `h` take those last, and `acting` and `simulate`
    apply their `hold` and `delays`. The `laws` of a closed loop add `control(state)`.
    """
    names = _python_names(system.states + system.inputs)
    given, values = ("state, inputs", "(*state, *inputs)") if system.inputs else ("state", "state")
    unpack = f"    ({', '.join(names.values())},) = {values}\n"
    rates = "".join(f"        {_python(rate, names)},\n" for rate in system.rates)
    parts = [f"def f(t, {given}):\n{unpack}    return [\n{rates}    ]\n"]
    if laws:
        inputs = "".join(f"        {_python(law, names)},  # {u}\n" for u, law in laws.items())
        parts.insert(0, f"def control(state):\n{unpack}    return [\n{inputs}    ]\n")
    if system.outputs:
        outputs = "".join(f"        {_python(h, names)},  # {y}\n" for y, h in system.outputs)
        parts.append(f"def h({given}):\n{unpack}    return [\n{outputs}    ]\n")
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
    if system.inputs:
        settings = f"INPUTS = {list(system.inputs)!r}\nDELAYS = {_delays(system, delays)!r}\n"
        imports = [
            f"import numpy\n{''.join(imports)}from scipy.integrate import solve_ivp\n\n{settings}"
        ]
        parts.append(_PYTHON_DRIVE.format(words=HOLD_WORDS[hold], lookup=_PYTHON_LOOKUP[hold]))
    return "\n\n".join(imports + parts)


def matlab(
    system: System,
    region: Region | None = None,
    hold: str = "zero",
    delays: Mapping[str, float] | None = None,
    laws: Mapping[str, Node] | None = None,
) -> str:
    """A script that defines `f(t, x)` for ode45, and for a region `V` and `inside`.

    Outputs add `h(x)`. With inputs, `f` and `h` take `u` last, and `acting` applies the inputs'
    `hold` and `delays`. The `laws` of a closed loop add `control(x)`.
    """
    places = {state: f"x({i})" for i, state in enumerate(system.states, 1)}
    places |= {name: f"u({i})" for i, name in enumerate(system.inputs, 1)}
    lines = [f"% {place} is {name}" for name, place in places.items()]
    given = "x, u" if system.inputs else "x"

    def function(head: str, nodes: Iterable[Node]) -> str:
        # The brackets keep MATLAB from reading "a -b" as two elements.
        rows = (f"({_matlab(node, places)})" for node in nodes)
        return head + f"; ...\n{' ' * len(head)}".join(rows) + "];"

    if laws:
        lines.append(f"% control gives {', '.join(laws)}")
        lines.append(function("control = @(x) [", laws.values()))
    lines.append(function(f"f = @(t, {given}) [", system.rates))
    if system.outputs:
        lines.append(f"% h gives {', '.join(name for name, _ in system.outputs)}")
        lines.append(function(f"h = @({given}) [", (h for _, h in system.outputs)))
    if system.inputs:
        late = ", ".join(map(repr, _delays(system, delays)))
        method = "previous" if hold == "zero" else "linear"
        lines.append(_MATLAB_DRIVE.format(words=HOLD_WORDS[hold], delays=late, method=method))
    if region is not None:
        low, high = ("; ".join(map(repr, ends)) for ends in region.box.T.tolist())
        lines += [
            f"V = @(x) {_matlab(region.lyapunov, places)};",
            f"inside = @(x) all(x(:) >= [{low}] & x(:) <= [{high}]) && V(x) <= {region.level!r};",
        ]
    return "\n".join(lines) + "\n"


def c(system: System, region: Region | None = None, laws: Mapping[str, Node] | None = None) -> str:
    """C99 functions on arrays of doubles, with the names that `matlab` gives them."""
    places = {state: f"x[{i}]" for i, state in enumerate(system.states)}
    places |= {name: f"u[{i}]" for i, name in enumerate(system.inputs)}
    state = f"const double x[{len(system.states)}]"
    given = state + f", const double u[{len(system.inputs)}]" * bool(system.inputs)

    def function(name: str, given: str, result: str, nodes: Mapping[str, Node]) -> str:
        rows = (
            f"    {result}[{i}] = {_c(f, places)}; /* {y} */\n"
            for i, (y, f) in enumerate(nodes.items())
        )
        return f"void {name}({given}, double {result}[{len(nodes)}])\n{{\n{''.join(rows)}}}\n"

    legend = "".join(f"/* {place} is {name} */\n" for name, place in places.items())
    parts = ["#include <math.h>\n", legend]
    parts += [function("control", state, "u", laws)] if laws else []
    parts.append(function("f", given, "rate", {f"{s}'": f for s, f in zip(places, system.rates)}))
    parts += [function("h", given, "y", dict(system.outputs))] if system.outputs else []
    if region is not None:
        sides = (
            f"{a!r} <= x[{i}] && x[{i}] <= {b!r}" for i, (a, b) in enumerate(region.box.tolist())
        )
        tests = "\n        && ".join([*sides, f"V(x) <= {region.level!r}"])
        parts.append(f"double V({state})\n{{\n    return {_c(region.lyapunov, places)};\n}}\n")
        parts.append(f"int inside({state})\n{{\n    return {tests};\n}}\n")
    return "\n".join(parts)


def _python_names(variables: Sequence[str]) -> dict[str, str]:
    """Rename a state that would hide a function, or that Python takes for another, as µ for μ."""
    names: dict[str, str] = {}
    taken = set(_IN_NUMPY.values())
    for name in sorted(variables, key=lambda name: not is_normalized("NFKC", name)):
        names[name] = name
        while normalize("NFKC", names[name]) in taken or iskeyword(normalize("NFKC", names[name])):
            names[name] += "_state"
        taken.add(normalize("NFKC", names[name]))
    return {name: names[name] for name in variables}


def _delays(system: System, delays: Mapping[str, float] | None) -> list[float]:
    return [float((delays or {}).get(name, 0)) for name in system.inputs]


def _python(node: Node, names: Mapping[str, str]) -> str:
    return to_text(_rewritten(node, names, _IN_NUMPY), "**")


def _matlab(node: Node, names: Mapping[str, str]) -> str:
    return to_text(_rewritten(node, names, {}))


def _c(node: Node, names: Mapping[str, str]) -> str:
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

    return to_text(in_doubles(_rewritten(node, names, _IN_C)))


def _rewritten(node: Node, names: Mapping[str, str], functions: Mapping[str, str]) -> Node:
    """Return an expression in another language's names, which has min and max but no sat."""

    def respelled(part: Node) -> Node:
        part = map_children(respelled, by_min_and_max(part) if isinstance(part, Limiter) else part)
        if isinstance(part, Call | Limiter):
            return replace(part, function=functions.get(part.function, part.function))
        return part

    return respelled(substituted(folded(node), {old: Name(new) for old, new in names.items()}))
