"""Numbers that remember how they were computed, and arrays of them."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from math import inf, pi
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from verigen.expressions import Call, Limiter, Negation, Node, Number, Power, Product, Sum
from verigen.expressions.functions import PRIMITIVES, SPELLINGS
from verigen.numerics.symbolic import exact

Symbols = NDArray[np.object_]

_ZERO, _ONE, _MINUS_ONE = (Number(Fraction(value)) for value in (0, 1, -1))


class Untraceable(BaseException):
    """A step has no formula. This is no Exception, lest the model catch it and take a branch."""


class Traced:
    """A number that remembers how it was computed. Only 0 and ±1 are simplified away."""

    def __init__(self, node: Node) -> None:
        self.node = node

    def __add__(self, other: Any) -> Traced:
        if isinstance(other, np.ndarray):
            return NotImplemented
        terms = self.node.terms if isinstance(self.node, Sum) else (self.node,)
        kept = tuple(term for term in (*terms, node_of(other)) if term != _ZERO) or (_ZERO,)
        return Traced(kept[0] if len(kept) == 1 else Sum(kept))

    def __mul__(self, other: Any) -> Traced:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if _MINUS_ONE in (self.node, node_of(other)):
            return -(_traced(other) if self.node == _MINUS_ONE else self)
        factors = self.node.factors if isinstance(self.node, Product) else (self.node,)
        kept = tuple(factor for factor in (*factors, node_of(other)) if factor != _ONE) or (_ONE,)
        if _ZERO in kept:  # the zeros of a matrix, which mean that a signal is not connected
            return Traced(_ZERO)
        return Traced(kept[0] if len(kept) == 1 else Product(kept))

    def __pow__(self, other: Any) -> Traced:
        exponent = node_of(other)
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

    def __getattr__(self, name: str) -> Callable[..., Traced]:
        """NumPy's sin, exp and the rest call the method of the same name on an object."""
        if SPELLINGS.get(name) not in PRIMITIVES and name not in _IDENTITIES:
            raise AttributeError(f"it uses `{name}` on a state")
        return lambda *others: apply(name, self, *others)

    def _compare(self, *_: Any) -> NoReturn:
        raise Untraceable("it compares a state, as `if` and sign do")

    def __float__(self) -> NoReturn:
        raise Untraceable("it turns a state into a plain number")

    __int__ = __float__
    __bool__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _compare


# Functions of NumPy, `math` and scipy.special, in terms of those that the checker knows.
_IDENTITIES: dict[str, Callable[..., Traced]] = {
    **dict.fromkeys(["minimum", "fmin"], lambda x, y: extremum("min", x, y)),
    **dict.fromkeys(["maximum", "fmax"], lambda x, y: extremum("max", x, y)),
    "sinh": lambda x: (x.exp() - (-x).exp()) / 2,
    "expit": lambda x: 1 / (1 + (-x).exp()),
    "expm1": lambda x: x.exp() - 1,
    "exp2": lambda x: 2**x,
    "log1p": lambda x: (1 + x).log(),
    "log2": lambda x: x.log() / _traced(2).log(),
    "log10": lambda x: x.log() / _traced(10).log(),
    "hypot": lambda x, y: (x**2 + y**2).sqrt(),
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "negative": lambda x: -x,
    "add": lambda x, y: x + y,
    "subtract": lambda x, y: x - y,
    "multiply": lambda x, y: x * y,
    "divide": lambda x, y: x / y,
    **dict.fromkeys(["absolute", "fabs"], abs),
    **dict.fromkeys(["pow", "power", "float_power"], pow),
    **dict.fromkeys(["radians", "deg2rad"], lambda x: x * pi / 180),
    **dict.fromkeys(["degrees", "rad2deg"], lambda x: x * 180 / pi),
    **dict.fromkeys(["positive", "conjugate", "copy", "item"], lambda x: x),
}


class TracedArray(np.ndarray[Any, np.dtype[np.object_]]):
    """Stands for an array of floats, and holds both plain and traced numbers."""

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        return self.copy() if np.dtype(dtype) == float else super().astype(dtype, *args, **options)

    def clip(self, min: Any = None, max: Any = None, *_: Any, **__: Any) -> Any:
        return np.frompyfunc(clipped, 3, 1)(self, min, max)


def apply(function: str, *arguments: Any) -> Traced:
    """Return the function of this name, of numbers that are plain or traced."""
    if SPELLINGS.get(function) in PRIMITIVES and len(arguments) == 1:
        return Traced(Call(SPELLINGS[function], node_of(arguments[0])))
    if function in _IDENTITIES:
        return _IDENTITIES[function](*map(_traced, arguments))
    raise Untraceable(f"it uses `{function}` on a state")


def extremum(function: str, *values: Any) -> Any:
    """Return the "min" or the "max" of numbers that are plain or traced."""
    plain = [value for value in values if not isinstance(value, Traced)]
    bound = (min if function == "min" else max)(plain, default=None)
    nodes = [value.node for value in values if isinstance(value, Traced)]
    if not nodes:
        return bound
    if bound not in (None, inf if function == "min" else -inf):
        nodes.append(node_of(bound))
    return Traced(reduce(lambda a, b: Limiter(function, (a, b)), nodes))


def clipped(x: Any, low: Any, high: Any) -> Any:
    """Return NumPy's clip of numbers that are plain or traced. A limit may be None."""
    limits = -inf if low is None else low, inf if high is None else high
    plain = not any(isinstance(limit, Traced) for limit in limits)
    if isinstance(x, Traced) and plain and -inf < limits[0] < limits[1] < inf:
        return Traced(Limiter("sat", (x.node, *map(node_of, limits))))
    return extremum("min", extremum("max", x, limits[0]), limits[1])


def flat(values: Any) -> Symbols:
    """Numbers and symbols, however they are nested, as one vector."""
    if isinstance(values, np.ndarray):
        values = list(np.asarray(values).ravel())
    if not isinstance(values, list | tuple):
        return np.array([values], object).view(TracedArray)
    return np.array([value for part in values for value in flat(part)], object).view(TracedArray)


def node_of(value: Any) -> Node:
    """The formula of a plain or traced number."""
    if isinstance(value, Traced):
        return value.node
    if isinstance(value, np.ndarray) and value.shape == ():  # as the sum of a TracedArray is
        return node_of(value.item())
    if not isinstance(value, Real):
        raise TypeError(f"it uses a {type(value).__name__} as a number")
    return Number(exact(value if isinstance(value, int | Fraction) else float(value)))


def _traced(value: Any) -> Traced:
    return Traced(node_of(value))
