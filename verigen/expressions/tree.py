"""The parse tree. A quotient a/b is the product of a and b to the power −1."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction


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


@dataclass(frozen=True)
class Limiter:
    """A call of min, max or sat."""

    function: str
    arguments: tuple[Node, ...]


Node = Number | Pi | Name | Negation | Sum | Product | Power | Call | Limiter


def children(node: Node) -> tuple[Node, ...]:
    """Return the nodes directly below a node."""
    match node:
        case Sum(below) | Product(below) | Limiter(_, below):
            return below
        case Negation(child) | Power(child, _) | Call(_, child):
            return (child,)
    return ()


def parts(node: Node) -> Iterator[Node]:
    """Yield a node and everything below it."""
    yield node
    for child in children(node):
        yield from parts(child)


def map_children(function: Callable[[Node], Node], node: Node) -> Node:
    """Return a node with a function applied to each node directly below it."""
    match node:
        case Sum(below) | Product(below):
            return type(node)(tuple(map(function, below)))
        case Limiter(name, below):
            return Limiter(name, tuple(map(function, below)))
        case Negation(child):
            return Negation(function(child))
        case Power(child, exponent):
            return Power(function(child), exponent)
        case Call(name, child):
            return Call(name, function(child))
    return node


def substituted(node: Node, values: Mapping[str, Node]) -> Node:
    """Return an expression with other expressions in place of some of its names."""
    if isinstance(node, Name):
        return values.get(node.name, node)
    return map_children(lambda child: substituted(child, values), node)
