"""Delays as further states, for packages that have no delays."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from math import comb, perm

from verigen.base.errors import InputError
from verigen.expressions import Name, Node, Number, Product, Sum, substituted
from verigen.numerics.symbolic import exact
from verigen.systems import System

_HIGHEST_ORDER = 10  # beyond it the companion form loses its digits


def without_delays(system: System, delays: Mapping[str, float], order: int | None) -> System:
    """The system with each delay replaced by its Padé approximant, or with order 0 left out.

    The new states come last, in the order of the inputs. Of those for one input, the first rests at
    its level, and the others at 0.
    """
    late = {name: delays[name] for name in system.inputs if delays.get(name)}
    if order is None and late:
        name, delay = next(iter(late.items()))
        raise InputError(
            f"The input {name} acts after a delay of {delay:.4g}, which that package cannot hold. "
            "Give `pade=3` to approximate it by three more states, or `pade=0` to leave it out."
        )
    if order is not None and order not in range(_HIGHEST_ORDER + 1):
        raise InputError(f"`pade=` must be a whole number from 0 to {_HIGHEST_ORDER}.")
    for name, delay in late.items() if order else ():
        system = _approximated(system, name, exact(delay), int(order or 0))
    return system


def _approximated(system: System, name: str, delay: Fraction, order: int) -> System:
    """With s in units of 1/delay, exp(−s) ≈ p(−s)/p(s). The states are sᵏ·u/p(s), for k < order."""
    p = [Fraction(comb(order, k), perm(2 * order, k)) for k in range(order + 1)]
    stem = f"{name}_delay"
    taken = (*system.states, *system.inputs, *(y for y, _ in system.outputs))
    while any(other.startswith(stem) for other in taken):
        stem += "_"
    states = tuple(f"{stem}{k + 1}" for k in range(order))
    highest = {name: 1 / p[-1]} | {z: -weight / p[-1] for z, weight in zip(states, p)}
    rates = [{z: 1 / delay} for z in states[1:]] + [{z: w / delay for z, w in highest.items()}]
    sign = (-1) ** order
    acting = {name: Fraction(sign)} | {z: ((-1) ** k - sign) * p[k] for k, z in enumerate(states)}
    late = {name: _weighted_sum(acting)}
    outputs = system.outputs or tuple((state, Name(state)) for state in system.states)
    return replace(
        system,
        states=system.states + states,
        rates=(*(substituted(rate, late) for rate in system.rates), *map(_weighted_sum, rates)),
        outputs=tuple((y, substituted(h, late)) for y, h in outputs),
    )


def _weighted_sum(weights: Mapping[str, Fraction]) -> Node:
    terms = tuple(Product((Number(w), Name(name))) for name, w in weights.items() if w)
    return Sum(terms) if len(terms) > 1 else terms[0]
