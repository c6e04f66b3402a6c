"""The parse tree. A quotient a/b is the product of a and b to the power −1."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

FUNCTIONS = ("sin", "cos", "exp", "log", "tanh", "sqrt", "abs")


@dataclass(frozen=True)
class Number:
    value: Fraction


@dataclass(frozen=True)
class Pi:
    pass


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Negation:
    operand: Node


@dataclass(frozen=True)
class Sum:
    terms: tuple[Node, ...]


@dataclass(frozen=True)
class Product:
    factors: tuple[Node, ...]


@dataclass(frozen=True)
class Power:
    base: Node
    exponent: Fraction


@dataclass(frozen=True)
class Call:
    function: str
    argument: Node


Node = Number | Pi | Name | Negation | Sum | Product | Power | Call


def parts(node: Node) -> Iterator[Node]:
    """Yield a node and everything below it."""
    yield node
    match node:
        case Sum(children) | Product(children):
            for child in children:
                yield from parts(child)
        case Negation(child) | Power(child, _) | Call(_, child):
            yield from parts(child)
