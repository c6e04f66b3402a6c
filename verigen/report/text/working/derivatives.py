"""The Jacobian, V, and V' as one would write them by hand."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import prod

import numpy as np
import sympy as sp

from verigen.base.errors import InputError
from verigen.certification.result import Result
from verigen.checker import GlobalClaim, RegionClaim
from verigen.checker.rules.theorems import FALLS
from verigen.expressions import Name, Negation, Node, Number, Sum, parts, to_text
from verigen.numerics import Array
from verigen.numerics.symbolic import exact, from_sympy, symbols, to_sympy
from verigen.systems import System

_LONGEST, _LONGEST_INPUT = 80, 160  # characters of V', and of V or a rate
_MOST_STATES = 6  # with more, nobody works these out by hand
_MOST_POWER = 32  # in a V' that is factored; SymPy is slow on higher ones
_MOST_BRACKET_POWER = 16  # of one bracket that is multiplied out
_ROUNDING = 1e-13  # of the Jacobian's largest entry; a smaller one is shown as 0
_PLAINER_BY = 8  # characters: a form that shows V's fall is preferred, unless it is longer by more


@dataclass(frozen=True, eq=False)
class Working:
    """The `jacobian` at the equilibrium, and V' as factored text, or None if that is long."""

    jacobian: Array
    lie_derivative: str | None


def of(result: Result) -> Working | None:
    if (equilibrium := result.equilibrium) is None:
        return None
    function = shown_function(result)
    rate = lie_derivative(function[1], result) if function else None
    jacobian = np.array(
        equilibrium.exact_jacobian or result.system.jacobian(equilibrium.point), float
    )
    return Working(jacobian + 0.0, to_text(rate, "**") if rate else None)


def shown_function(result: Result) -> tuple[str, Node] | None:
    """Return "V" and the function that was proved or tried; or "W" and Chetaev's."""
    claim, proof = result.accepted.claims["claim"] if result.accepted else (None, None)
    if isinstance(claim, RegionClaim | GlobalClaim):
        return "V", claim.lyapunov
    if proof and proof.chetaev:
        return "W", proof.chetaev.function
    return ("V", result.candidate.lyapunov) if result.candidate else None


def jacobian_rows(result: Result) -> list[list[Node]]:
    """Return the Jacobian of given equations in a few states: exact, or else to four digits."""
    equilibrium = result.equilibrium
    if equilibrium is None or result.model or len(equilibrium.point) > _MOST_STATES:
        return []
    floats = result.system.jacobian(equilibrium.point)
    floats = np.where(abs(floats) < _ROUNDING * abs(floats).max(), 0, floats)
    rounded = ([exact(float(f"{x:.4g}")) for x in row] for row in floats)
    return [list(map(Number, row)) for row in equilibrium.exact_jacobian or rounded]


def lie_derivative(lyapunov: Node, result: Result) -> Node | None:
    """∇V·f, factored where that helps, if V, the given equations and the outcome are all short."""
    system = result.family or result.system
    texts = [to_text(node) for node in (lyapunov, *system.rates)]
    # A power of a bracket may grow without bound when multiplied out, even inside a function.
    powers = [int(power or 99) for text in texts for power in re.findall(r"\)\^(\d*)", text)]
    is_long = max(map(len, texts)) > _LONGEST_INPUT or prod(powers) > _MOST_POWER**2
    is_long |= max(powers, default=0) > _MOST_BRACKET_POWER
    if result.model or len(system.states) > _MOST_STATES or is_long:
        return None
    lengths = {node: len(to_text(node)) - _PLAINER_BY for node in _as_proved(lyapunov, result)}
    with suppress(InputError):  # a function that has no place in the syntax
        for node, bonus in zip(map(from_sympy, _forms(lyapunov, system)), (0, _PLAINER_BY)):
            lengths[node] = len(to_text(node)) - bonus
    best = min(lengths, key=lengths.__getitem__, default=None)
    return best if best and len(to_text(best)) <= _LONGEST else None


def _as_proved(lyapunov: Node, result: Result) -> Iterator[Node]:
    """Yield V' as the terms that a proof writes it in, if those need no further names."""
    for claim, proof in result.accepted.claims.values() if result.accepted else ():
        is_its_v = isinstance(claim, RegionClaim | GlobalClaim) and claim.lyapunov == lyapunov
        if is_its_v and (identity := proof.identities.get(FALLS)) and identity.terms:
            total = Sum(tuple(map(Negation, identity.terms)))
            yield from [total] * all(Name(gain.name) not in parts(total) for gain in proof.gains)


def _forms(lyapunov: Node, system: System) -> list[sp.Expr]:
    """Return V' multiplied out, and then any ways to factor it."""
    v, pairs = to_sympy(lyapunov), zip(symbols(system.states), system.equations.values())
    real = {x: sp.Dummy(real=True) for x in v.free_symbols}  # or |x| is taken to be complex
    back = {dummy: x for x, dummy in real.items()}
    total = sp.Add(*(v.xreplace(real).diff(real.get(x, x)).xreplace(back) * f for x, f in pairs))
    total = total.replace(sp.sign, lambda u: sp.Abs(u) / u)
    total = total.replace(sp.sinh, lambda u: sp.tanh(u) * sp.cosh(u))
    expanded = sp.expand(total, power_exp=False, log=False)
    if len(sp.Add.make_args(expanded)) > _LONGEST // 2 or sp.count_ops(expanded) > 4 * _LONGEST:
        return [expanded]
    if expanded.has(sp.sin) and expanded.has(sp.cos):
        lowered = sp.expand(
            expanded.subs({c**2: 1 - sp.sin(*c.args) ** 2 for c in expanded.atoms(sp.cos)})
        )
        expanded = min(expanded, lowered, key=sp.count_ops)
    if any(abs(power.exp) > _MOST_POWER for power in expanded.atoms(sp.Pow) if power.exp.is_number):
        return [expanded]
    weight, rest = (factored := sp.factor(expanded)).as_coeff_Mul()
    is_plainer = not factored.is_Add and (weight.is_Integer or not rest.is_Add)
    return [expanded, *[factored] * is_plainer]
