"""The equations inside a Python function, found by calling it on symbols in place of numbers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from verigen.base.errors import InputError
from verigen.expressions import FUNCTIONS, Call, Name, Negation, Node, Number, Power, Product, Sum
from verigen.symbolic import System, exact

Symbols = NDArray[np.object_]
TracedField = Callable[[Any, Symbols], Any]

_ZERO, _ONE, _MINUS_ONE = (Number(Fraction(value)) for value in (0, 1, -1))
_TIME = "time (t)"


class Traced:
    """A number that remembers how it was computed. Only 0 and ±1 are simplified away."""

    def __init__(self, node: Node) -> None:
        self.node = node

    def __add__(self, other: Any) -> Traced:
        if isinstance(other, np.ndarray):
            return NotImplemented
        terms = self.node.terms if isinstance(self.node, Sum) else (self.node,)
        kept = tuple(term for term in (*terms, _node(other)) if term != _ZERO) or (_ZERO,)
        return Traced(kept[0] if len(kept) == 1 else Sum(kept))

    def __mul__(self, other: Any) -> Traced:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if _MINUS_ONE in (self.node, _node(other)):
            return -(_traced(other) if self.node == _MINUS_ONE else self)
        factors = self.node.factors if isinstance(self.node, Product) else (self.node,)
        kept = tuple(factor for factor in (*factors, _node(other)) if factor != _ONE) or (_ONE,)
        if _ZERO in kept:  # the zeros of a matrix, which mean that a signal is not connected
            return Traced(_ZERO)
        return Traced(kept[0] if len(kept) == 1 else Product(kept))

    def __pow__(self, other: Any) -> Traced:
        exponent = _node(other)
        if isinstance(exponent, Number):
            return Traced(Power(self.node, exponent.value))
        return Traced(Call("exp", Product((exponent, Call("log", self.node)))))

    def __neg__(self) -> Traced:
        match self.node:
            case Number(value):
                return Traced(Number(-value))
            case Negation(operand):
                return Traced(operand)
        return Traced(Negation(self.node))

    def __pos__(self) -> Traced:
        return self

    def __abs__(self) -> Traced:
        return Traced(Call("abs", self.node))

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __truediv__(self, other: Any) -> Traced:
        return NotImplemented if isinstance(other, np.ndarray) else self * _traced(other) ** -1

    def __radd__(self, other: Any) -> Traced:
        return _traced(other) + self

    def __rsub__(self, other: Any) -> Traced:
        return _traced(other) + -self

    def __rmul__(self, other: Any) -> Traced:
        return _traced(other) * self

    def __rtruediv__(self, other: Any) -> Traced:
        return _traced(other) / self

    def __rpow__(self, other: Any) -> Traced:
        return _traced(other) ** self

    def __getattr__(self, name: str) -> Callable[[], Traced]:
        """NumPy's sin, exp and the rest call the method of the same name on an object."""
        if name == "tan":
            return lambda: self.sin() / self.cos()
        if name not in FUNCTIONS:
            raise AttributeError(name)
        return lambda: Traced(Call(name, self.node))

    def _refuse(self, *_: Any) -> NoReturn:
        raise TypeError("it compares a state, or turns one into a float")

    __bool__ = __float__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _refuse


def trace(field: TracedField, states: Sequence[str]) -> System:
    """Return the system that `field(t, x)` computes with arithmetic and NumPy's functions."""
    x = np.array([Traced(Name(state)) for state in states], object)
    try:
        rates = tuple(map(_node, flat(field(Traced(Name(_TIME)), x))))
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(
            f"The function cannot be read as equations of {', '.join(states)}: {error}. Build its "
            f"result from arithmetic and NumPy's {', '.join(FUNCTIONS)}, with no branch, or write "
            "the equations for System.parse."
        ) from error
    if len(rates) != len(states):
        raise InputError(f"The function returns {len(rates)} rates for {len(states)} states.")
    if _TIME in repr(rates):
        raise InputError("The function depends on time; only autonomous systems are covered.")
    return System(tuple(states), rates)


def flat(values: Any) -> Symbols:
    """Numbers and symbols, however they are nested, as one vector."""
    if not isinstance(values, list | tuple | np.ndarray):
        return np.array([values], object)
    parts = values.ravel() if isinstance(values, np.ndarray) else values
    return np.array([value for part in parts for value in flat(part)], object)


def _traced(value: Any) -> Traced:
    return Traced(_node(value))


def _node(value: Any) -> Node:
    if isinstance(value, Traced):
        return value.node
    if not isinstance(value, Real):
        raise TypeError(f"it uses a {type(value).__name__} as a number")
    return Number(exact(value if isinstance(value, int | Fraction) else float(value)))
