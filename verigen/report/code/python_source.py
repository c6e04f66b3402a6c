"""Equations and regions as a Python module, for NumPy and SciPy."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from keyword import iskeyword
from typing import TYPE_CHECKING
from unicodedata import is_normalized, normalize

from verigen.expressions import Node, to_text
from verigen.expressions.functions import PRIMITIVES
from verigen.report.code.common import input_delays, rewritten
from verigen.report.text.plant import HOLD_WORDS
from verigen.systems import System

if TYPE_CHECKING:
    from verigen.lyapunov import Region

_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
_IN_NUMPY = {name: each.numpy or name for name, each in PRIMITIVES.items()}
_IN_NUMPY |= {"min": "minimum", "max": "maximum", "pi": "pi"}
_DRIVE = '''\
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
_LOOKUP = {
    "zero": """\
    slack = 1e-6 * (times[1] - times[0])  # so that rounding cannot miss a sample
    rows = numpy.searchsorted(times, t + slack - numpy.array(DELAYS), "right") - 1
    return [column[row] for column, row in zip(columns, rows.clip(0))]""",
    "linear": """\
    return [numpy.interp(t - delay, times, column) for column, delay in zip(columns, DELAYS)]""",
}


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
    names = _safe_names(system.states + system.inputs)
    given, values = ("state, inputs", "(*state, *inputs)") if system.inputs else ("state", "state")
    unpack = f"    ({', '.join(names.values())},) = {values}\n"
    rates = "".join(f"        {_expression(rate, names)},\n" for rate in system.rates)
    parts = [f"def f(t, {given}):\n{unpack}    return [\n{rates}    ]\n"]
    if laws:
        inputs = "".join(f"        {_expression(law, names)},  # {u}\n" for u, law in laws.items())
        parts.insert(0, f"def control(state):\n{unpack}    return [\n{inputs}    ]\n")
    if system.outputs:
        outputs = "".join(f"        {_expression(h, names)},  # {y}\n" for y, h in system.outputs)
        parts.append(f"def h({given}):\n{unpack}    return [\n{outputs}    ]\n")
    if region is not None:
        sides = " and ".join(
            f"{low!r} <= state[{i}] <= {high!r}"
            for i, (low, high) in enumerate(region.box.tolist())
        )
        parts += [
            f"def V(state):\n{unpack}    return {_expression(region.lyapunov, names)}\n",
            f"def inside(state):\n    return {sides} and V(state) <= {region.level!r}\n",
        ]
    needed = sorted(set(_IN_NUMPY.values()).intersection(_WORD.findall("".join(parts))))
    imports = [f"from numpy import {', '.join(needed)}\n"] if needed else []
    if system.inputs:
        settings = f"INPUTS = {list(system.inputs)!r}\nDELAYS = {input_delays(system, delays)!r}\n"
        imports = [
            f"import numpy\n{''.join(imports)}from scipy.integrate import solve_ivp\n\n{settings}"
        ]
        parts.append(_DRIVE.format(words=HOLD_WORDS[hold], lookup=_LOOKUP[hold]))
    return "\n\n".join(imports + parts)


def _safe_names(variables: Sequence[str]) -> dict[str, str]:
    """Rename a state that would hide a function, or that Python takes for another, as µ for μ."""
    names: dict[str, str] = {}
    taken = set(_IN_NUMPY.values())
    for name in sorted(variables, key=lambda name: not is_normalized("NFKC", name)):
        names[name] = name
        while normalize("NFKC", names[name]) in taken or iskeyword(normalize("NFKC", names[name])):
            names[name] += "_state"
        taken.add(normalize("NFKC", names[name]))
    return {name: names[name] for name in variables}


def _expression(node: Node, names: Mapping[str, str]) -> str:
    return to_text(rewritten(node, names, _IN_NUMPY), "**")
