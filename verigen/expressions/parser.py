"""A recursive-descent parser for one expression.

sum      = product {("+" | "-") product}
product  = signed {("*" | "/") signed}
signed   = {"+" | "-"} power
power    = atom [("^" | "**") signed]
atom     = number | name | function "(" sum {"," sum} ")" | "(" sum ")"
"""

import re
from collections.abc import Collection, Mapping
from fractions import Fraction
from math import prod
from typing import NamedTuple

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.expressions.functions import LIMITERS, SPELLINGS
from verigen.expressions.names import PI
from verigen.expressions.size import guard_size
from verigen.expressions.tree import (
    Call,
    Limiter,
    Name,
    Negation,
    Node,
    Number,
    Pi,
    Power,
    Product,
    Sum,
)
from verigen.expressions.unknown import unknown_function, unknown_name

DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"(?P<number>{DECIMAL})|(?P<name>[^\W\d]\w*)|\*\*|\S")
_NUMBER = re.compile(rf"[-+]?(?:[0-9]+/[0-9]+|{DECIMAL})")
_OPERATORS = {"**": "^", "−": "-", "·": "*", "×": "*"}


class Token(NamedTuple):
    kind: str | None
    text: str
    start: int
    end: int


def parse(text: str, names: Collection[str], parameters: Mapping[str, Node] | None = None) -> Node:
    """Parse an expression in `names`; each parameter is replaced by its value.

    Decimals are exact: 0.1 is 1/10.
    """
    limits.EXPRESSION_LENGTH.enforce(len(text), quoted(text))
    node = Parser(text, names, parameters or {}).whole()
    guard_size(node, quoted(text))
    return node


def parse_number(text: str) -> Fraction:
    """Read an integer, a decimal or a ratio of integers, exactly."""
    text = text.strip()
    limits.DIGITS.enforce(len(text), quoted(text))
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{quoted(text)} is not a number.")
    limits.DIGITS.enforce(abs(int(text.lower().partition("e")[2] or 0)), quoted(text))
    try:
        return Fraction(text)
    except ZeroDivisionError:
        raise InputError(f"{quoted(text)} divides by zero.") from None


def quoted(text: str, around: int = 0) -> str:
    """Quote a text for a message, or the part of a long one near a position."""
    start = max(0, around - 40)
    part = text[start : start + 80]
    return repr("…" * (start > 0) + part + "…" * (start + 80 < len(text)))


class Parser:
    """The strict grammar, which certificates and saved models are read by."""

    def __init__(self, text: str, names: Collection[str], parameters: Mapping[str, Node]) -> None:
        self.text, self.names, self.parameters = text, names, parameters
        self.tokens = [
            Token(match.lastgroup, _OPERATORS.get(match[0], match[0]), *match.span())
            for match in _TOKEN.finditer(text)
        ]
        self.tokens.append(Token("end", "", len(text), len(text)))
        self.tokens.reverse()
        self.depth = 0

    def whole(self) -> Node:
        node = self.sum()
        self.close("")
        return node

    def sum(self) -> Node:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else Negation(self.product()))
        return terms[0] if len(terms) == 1 else Sum(tuple(terms))

    def product(self) -> Node:
        factors = [self.signed()]
        while sign := self.take("*", "/"):
            factors.append(self.signed() if sign == "*" else Power(self.signed(), Fraction(-1)))
        return factors[0] if len(factors) == 1 else Product(tuple(factors))

    def signed(self) -> Node:
        self.depth += 1
        limits.NESTING.enforce(self.depth - 1, self.place(self.tokens[-1]))
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        node = self.power()
        self.depth -= 1
        return Negation(node) if negative else node

    def power(self) -> Node:
        base = self.atom()
        if not self.take("^"):
            return base
        token = self.tokens[-1]
        exponent = self.rational(self.signed(), token)
        limits.POWER.enforce(abs(exponent), self.place(token))
        return Power(base, exponent)

    def rational(self, node: Node, token: Token) -> Fraction:
        """Work out a node that must be a rational number, as an exponent must."""
        match node:
            case Number(value):
                pass
            case Negation(operand):
                value = -self.rational(operand, token)
            case Sum(parts) | Product(parts):
                limits.NESTING.enforce(len(parts), self.place(token))
                values = [self.rational(part, token) for part in parts]
                value = Fraction(sum(values) if isinstance(node, Sum) else prod(values))
            case Power(base, power) if power.denominator == 1:
                value = self.rational(base, token)
                if value == 0 and power < 0:
                    raise self.error(token, "the exponent divides by zero.")
                value **= int(power)
            case _:
                raise self.error(token, "an exponent must be a number. Write a^b as exp(b*log(a)).")
        size = max(abs(value.numerator), value.denominator).bit_length()
        limits.DIGITS.enforce(size * 0.3, self.place(token))  # a bit is 0.3 digits
        return value

    def atom(self) -> Node:
        token = self.tokens[-1]
        if token.kind == "number":
            return Number(parse_number(self.tokens.pop().text))
        if token.kind == "name":
            return self.named(self.tokens.pop())
        if not self.take("("):
            found = "the end" if token.kind == "end" else repr(token.text)
            raise self.error(token, f"expected a number, a name or '(', but found {found}.")
        node = self.sum()
        self.close(")")
        return node

    def named(self, token: Token) -> Node:
        word = token.text
        if word in SPELLINGS and self.tokens[-1].text == "(":
            return self.call(SPELLINGS[word], token)
        if word in self.names:
            return Name(word)
        if word in self.parameters:
            return self.parameters[word]
        if word in PI:
            return Pi()
        if word in SPELLINGS:
            raise self.error(token, f"{word} needs brackets, as in {word}(x).")
        if self.tokens[-1].text == "(":
            raise self.error(token, unknown_function(word))
        raise self.error(token, unknown_name(word, self.names, self.parameters))

    def call(self, function: str, token: Token) -> Node:
        self.take("(")
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.close(")")
        if len(arguments) not in (counts := LIMITERS.get(function, (1,))):
            wanted = f"{' or '.join(map(str, counts))} argument{'s' * (counts != (1,))}"
            raise self.error(token, f"{function} takes {wanted}, not {len(arguments)}.")
        if function not in LIMITERS:
            return Call(function, arguments[0])
        if len(arguments) == 3 and self.is_above(arguments[1], arguments[2], token):
            raise self.error(token, "the limits are in the wrong order; write sat(x, low, high).")
        return Limiter(function, tuple(arguments))

    def is_above(self, first: Node, second: Node, token: Token) -> bool:
        """Whether both are rational numbers, and the first is the larger."""
        try:
            return self.rational(first, token) > self.rational(second, token)
        except InputError:
            return False

    def take(self, *signs: str) -> str | None:
        return self.tokens.pop().text if self.tokens[-1].text in signs else None

    def close(self, sign: str) -> None:
        token = self.tokens[-1]
        if self.take(sign) is not None:
            return
        if token.kind == "end":
            raise self.error(token, "a ')' is missing.")
        if token.kind or token.text == "(":
            raise self.error(
                token, f"an operator is missing before {quoted(token.text)}; write 2*x, not 2x."
            )
        raise self.error(token, f"unexpected {token.text!r}.")

    def place(self, token: Token) -> str:
        return f"In {quoted(self.text, token.start)}, at character {token.start + 1}"

    def error(self, token: Token, cause: str) -> InputError:
        return InputError(f"{self.place(token)}: {cause}")
