"""The one table of functions that an expression may call.

To add a function, give it an entry here and its rigorous enclosure in the checker's `elementary`.
The parser, both evaluators, SymPy, the adapters and the exports all read this table.
"""

from dataclasses import dataclass
from fractions import Fraction

from verigen.expressions.tree import (
    Call,
    Limiter,
    Name,
    Negation,
    Node,
    Number,
    Power,
    Product,
    Sum,
    parts,
)


@dataclass(frozen=True)
class Primitive:
    """A function y(u) of one argument.

    `derivative` is dy/du, written in the names u and y. `nonzero` gives the domain: it is an
    expression in u that reaches zero wherever the domain ends, or None for the whole line. A
    function that is not `smooth` has a kink, and is still Lipschitz.
    """

    name: str
    derivative: Node
    nonzero: Node | None = None
    smooth: bool = True
    aliases: tuple[str, ...] = ()
    numpy: str = ""  # its name in NumPy, if that is another
    sympy: str = ""  # likewise


_U, _Y, _ONE = Name("u"), Name("y"), Number(Fraction(1))


def _over(node: Node) -> Node:
    return Power(node, Fraction(-1))


PRIMITIVES = {
    primitive.name: primitive
    for primitive in (
        Primitive("sin", Call("cos", _U)),
        Primitive("cos", Negation(Call("sin", _U))),
        Primitive("tan", Sum((_ONE, Product((_Y, _Y)))), nonzero=Call("cos", _U)),
        Primitive(
            "atan", _over(Sum((_ONE, Product((_U, _U))))), aliases=("arctan",), numpy="arctan"
        ),
        Primitive("exp", _Y),
        Primitive("log", _over(_U), nonzero=_U, aliases=("ln",)),
        Primitive("tanh", Sum((_ONE, Negation(Product((_Y, _Y)))))),
        Primitive("cosh", Product((Call("tanh", _U), _Y))),
        Primitive("sqrt", Product((Number(Fraction(1, 2)), _over(_Y))), nonzero=_U),
        Primitive("abs", Call("sign", _U), smooth=False, aliases=("Abs",), sympy="Abs"),
    )
}

LIMITERS = {"min": (2,), "max": (2,), "sat": (1, 3)}
"""Functions that choose among their arguments, with the numbers of arguments that they take."""

FUNCTIONS = (*PRIMITIVES, *LIMITERS)

SPELLINGS = {
    **{name: name for name in FUNCTIONS},
    **{alias: name for name, primitive in PRIMITIVES.items() for alias in primitive.aliases},
    "Min": "min",
    "Max": "max",
}
"""Each word that calls a function, with the function's own name."""


def by_min_and_max(limiter: Limiter) -> Limiter:
    """Return sat(x, low, high) as min(max(x, low), high), and a min or a max as it is."""
    if limiter.function != "sat":
        return limiter
    x, *limits = limiter.arguments
    low, high = limits or (Number(Fraction(-1)), _ONE)
    return Limiter("min", (Limiter("max", (x, low)), high))


def by_abs(limiter: Limiter) -> Node:
    """Return a limiter through abs: min and max are (a + b ∓ |a − b|)/2."""
    outer = by_min_and_max(limiter)
    a, b = outer.arguments
    gap: Node = Call("abs", Sum((a, Negation(b))))
    total = Sum((a, b, gap if outer.function == "max" else Negation(gap)))
    return Product((Number(Fraction(1, 2)), total))


def has_kink(node: Node) -> bool:
    """Whether an expression holds a function that is not differentiable everywhere."""
    return any(
        isinstance(part, Limiter)
        or (isinstance(part, Call) and not PRIMITIVES[part.function].smooth)
        for part in parts(node)
    )
