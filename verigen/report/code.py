"""Equations and regions as source code for other programs, with every digit."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from verigen.expressions import Call, Limiter, Name, Node, substituted, to_text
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
) -> str:
    """A module with `f(t, state)` for SciPy's solve_ivp, and for a region `V` and `inside`.

    Outputs add `h(state)`. With inputs, `f` and `h` take those last, and `acting` and `simulate`
    apply their `hold` and `delays`.
    """
    # A state called tan would hide the function.
    variables = system.states + system.inputs
    names = {s: f"{s}_state" if s in _IN_NUMPY.values() else s for s in variables}
    given, values = ("state, inputs", "(*state, *inputs)") if system.inputs else ("state", "state")
    unpack = f"    ({', '.join(names.values())},) = {values}\n"
    rates = "".join(f"        {_python(rate, names)},\n" for rate in system.rates)
    parts = [f"def f(t, {given}):\n{unpack}    return [\n{rates}    ]\n"]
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
) -> str:
    """A script that defines `f(t, x)` for ode45, and for a region `V` and `inside`.

    Outputs add `h(x)`. With inputs, `f` and `h` take `u` last, and `acting` applies the inputs'
    `hold` and `delays`.
    """
    places = {state: f"x({i})" for i, state in enumerate(system.states, 1)}
    places |= {name: f"u({i})" for i, name in enumerate(system.inputs, 1)}
    lines = [f"% {place} is {name}" for name, place in places.items()]
    given = "x, u" if system.inputs else "x"

    def function(head: str, nodes: Iterable[Node]) -> str:
        # The brackets keep MATLAB from reading "a -b" as two elements.
        rows = (f"({_matlab(node, places)})" for node in nodes)
        return head + f"; ...\n{' ' * len(head)}".join(rows) + "];"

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


def _delays(system: System, delays: Mapping[str, float] | None) -> list[float]:
    return [float((delays or {}).get(name, 0)) for name in system.inputs]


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
