"""V's Lie derivative written out, when it is short enough to check by hand."""

from __future__ import annotations

import re
from math import prod

import sympy as sp

from verigen.base.errors import InputError
from verigen.expressions import Node, to_text
from verigen.numerics.symbolic import from_sympy, symbols, to_sympy
from verigen.systems import System

_LONGEST = 80
_MOST_LINES = 5
_MOST_POWER = 16


def lie_derivative(lyapunov: Node, system: System) -> str | None:
    """∇V·f multiplied out, if V, the equations and the outcome are all short."""
    texts = [to_text(node) for node in (lyapunov, *system.rates)]
    # A power of a bracket may grow without bound when multiplied out, even inside a function.
    powers = [int(power or 99) for text in texts for power in re.findall(r"\)\^(\d*)", text)]
    if len(texts) > _MOST_LINES or max(map(len, texts)) > _LONGEST or prod(powers) > _MOST_POWER:
        return None
    v, pairs = to_sympy(lyapunov), zip(symbols(system.states), system.equations.values())
    try:
        text = to_text(from_sympy(sp.expand(sum(v.diff(x) * rate for x, rate in pairs))))
    except InputError:  # the derivative of abs has no place in the syntax
        return None
    return text if len(text) <= _LONGEST else None
