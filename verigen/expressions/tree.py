"""The parse tree. A quotient a/b is the product of a and b to the power −1."""

from __future__ import annotations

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
