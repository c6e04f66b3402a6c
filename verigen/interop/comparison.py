"""Converted equations against the model they came from, at seeded random points.

This is a test and no proof: it finds a conversion that went wrong, as a wrong formula differs
from the right one almost everywhere.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from verigen.base.errors import InputError
from verigen.expressions import Call, Limiter, Name, Negation, Node, Number, Pi, Power, Product, Sum
from verigen.expressions.functions import by_min_and_max
from verigen.numerics import Array
from verigen.numerics.program import CALLS
from verigen.systems import System

Evaluation = Callable[[float, Array], Any]

_DECADES = 6  # either side of 1: a small low power shows at one end, a small high one at the other
_CANDIDATES = 4096  # enough to find a field that is defined on a hundredth of the draws
_DEFINED_POINTS = 120  # about ten for each decade
_UNDEFINED_POINTS = 24  # where the equations have no value, the model must have none either
_LEAST_POINTS = 10  # with fewer values compared, agreement says too little
_ROUNDING = 1e-12  # relative, for each operation: 10^4 roundings, as the model's order may differ
_UNDERFLOW = 1e-290  # absolute: floats near 1e-308 lose their digits


def confirm(system: System, own: Evaluation, source: str, remedy: str) -> System:
    """Return the system if it computes what the model does, and raise an InputError if not.

    Args:
        system: The converted equations.
        own: The model's own rates at a time and a point, which holds the states and then any
            inputs. Where it is undefined it may raise, or return numbers that are complex or not
            finite.
        source: What to call the model in a message, such as "the function".
        remedy: A sentence that says what to do about a mismatch.
    """
    names = system.states + system.inputs
    points = _candidates(len(names))
    bounds = _RoundingBounds(dict(zip(names, points.T)), len(points))
    with np.errstate(all="ignore"):
        rates = [bounds.of(rate) for rate in system.rates]
    values, errors = np.array([r.value for r in rates]).T, np.array([r.error for r in rates]).T
    undefined = np.isnan(values).any(axis=1) & ~bounds.overflowed
    defined = np.isfinite(errors).all(axis=1) & ~bounds.overflowed
    chosen = [
        *np.flatnonzero(defined)[:_DEFINED_POINTS],
        *np.flatnonzero(undefined)[:_UNDEFINED_POINTS],
    ]
    compared = 0
    for index in chosen:
        theirs = _own_rates(own, float(index), points[index])  # any time will do, if autonomous
        if theirs is None or (undefined[index] and isinstance(theirs, str)):
            continue
        if isinstance(theirs, str) or not _agree(values[index], errors[index], theirs):
            point = ", ".join(f"{s} = {v!r}" for s, v in zip(names, points[index].tolist()))
            raise InputError(
                f"The equations read from {source} do not match it. At {point}, they give the "
                f"rates {values[index].tolist()}, but {source} gives "
                f"{theirs if isinstance(theirs, str) else theirs.tolist()}. {remedy}"
            )
        compared += 1
    if compared < _LEAST_POINTS:
        raise InputError(
            f"The equations read from {source} cannot be compared with it: they have a finite "
            f"value at only {compared} of {len(points):,} random points. Shift the states so that "
            "it is defined near 0, or write the equations for System.parse."
        )
    return system


def _candidates(variables: int) -> Array:
    """Points of shape (candidates, variables), of every sign and scale; the first are of size 1."""
    random = np.random.default_rng(0)
    shape = (_CANDIDATES, variables)
    decades = random.uniform(-_DECADES, _DECADES, shape)
    decades[0::3] = 0
    decades[1::3] = decades[1::3, :1]  # one scale for all states; the last third mixes scales
    signs = random.choice([-1.0, 1.0], shape)
    signs[3::4] = 1  # concentrations and levels: by chance, many would never all be positive
    return signs * random.uniform(0.1, 3, shape) * 10**decades


def _own_rates(own: Evaluation, time: float, point: Array) -> Array | str | None:
    """The model's rates; or words for why it has none; or None if floats are too small for it."""
    try:
        with np.errstate(all="ignore", over="raise"):
            rates = np.asarray(own(time, point.copy()), complex).ravel()
    except (OverflowError, FloatingPointError):
        return None
    except Exception as error:  # the user's code may raise anything outside its domain
        return f"no value ({type(error).__name__}: {error})"
    if rates.imag.any():
        return str(rates.tolist())
    return rates.real if np.isfinite(rates).all() else str(rates.real.tolist())


def _agree(ours: Array, errors: Array, theirs: Array) -> bool:
    return ours.shape == theirs.shape and bool((abs(ours - theirs) <= errors).all())


@dataclass(frozen=True)
class _Rounded:
    """An expression's value at each point, and how far rounding could have moved it."""

    value: Array
    error: Array


class _RoundingBounds:
    """Running error analysis, so that the tolerance has no units and allows for cancellation."""

    def __init__(self, states: dict[str, Array], count: int) -> None:
        self.states = states
        self.overflowed = np.zeros(count, bool)
        self._zero = np.zeros(count)

    def of(self, node: Node) -> _Rounded:
        value, inherited = self._step(node)
        self.overflowed |= np.isinf(value)
        return _Rounded(value, inherited + _ROUNDING * abs(value) + _UNDERFLOW)

    def _step(self, node: Node) -> tuple[Array, Array]:
        """The node's value, and the error that it inherits from its operands."""
        match node:
            case Number(number):
                return self._zero + float(number), self._zero
            case Pi():
                return self._zero + np.pi, self._zero
            case Name(name):
                return self.states[name], self._zero
            case Negation(operand):
                return self._through(np.negative, operand)
            case Power(base, exponent):
                return self._through(lambda v: v ** float(exponent), base)
            case Call(function, argument):
                return self._through(CALLS[function], argument)
            case Limiter():
                outer = by_min_and_max(node)
                a, b = map(self.of, outer.arguments)
                choose = np.minimum if outer.function == "min" else np.maximum
                return choose(a.value, b.value), np.maximum(a.error, b.error)
            case Sum(terms):
                parts = [self.of(term) for term in terms]
                return np.sum([p.value for p in parts], 0), np.sum([p.error for p in parts], 0)
            case Product(factors):
                value, error = self._zero + 1, self._zero
                for part in map(self.of, factors):
                    error = error * (abs(part.value) + part.error) + abs(value) * part.error
                    value = value * part.value
                return value, error

    def _through(self, function: Callable[[Array], Array], operand: Node) -> tuple[Array, Array]:
        inner = self.of(operand)
        value = function(inner.value)
        moves = [abs(function(inner.value + side * inner.error) - value) for side in (-1, 1)]
        return value, np.maximum(*moves)
