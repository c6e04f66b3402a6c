"""Reading a JSON document field by field, so that every error names its place."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, is_dataclass
from fractions import Fraction
from typing import Any, TypeVar

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.checker.claims import Box, Matrix
from verigen.expressions import Node, number_text, parse, parse_number, to_text

Value = TypeVar("Value")


@dataclass(frozen=True)
class Field:
    """A value in a document, with the path to it."""

    value: Any
    source: str
    path: str = ""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}{self.path and ', at '}{self.path}: {cause}")

    def _typed(self, kind: type[Value], name: str) -> Value:
        if type(self.value) is not kind:
            raise self.error(f"the certificate is damaged: {name} is expected here.")
        return self.value

    def __contains__(self, key: str) -> bool:
        return key in self._typed(dict, "an object")

    def __getitem__(self, key: str) -> Field:
        if key not in self:
            raise self.error(f"the certificate is damaged: {key!r} is missing.")
        name = key if key.isidentifier() else ascii(key[:60])
        return Field(self.value[key], self.source, f"{self.path}.{name[:70]}".lstrip("."))

    def keys(self) -> list[str]:
        return list(self._typed(dict, "an object"))

    def only(self, *keys: str) -> Field:
        """Refuse other keys: they would look like part of the claim, yet go unchecked."""
        if strangers := set(self.keys()) - set(keys):
            raise self.error(f"{min(strangers)[:60]!r} is no part of a certificate here.")
        return self

    def items(self, least: int = 0, most: int | None = None) -> list[Field]:
        values = self._typed(list, "a list")
        limits.LIST_ITEMS.enforce(len(values), self.source)
        if not least <= len(values) <= (len(values) if most is None else most):
            wanted = (
                least
                if least == most
                else f"{least} or more"
                if most is None
                else f"{least} to {most}"
            )
            raise self.error(
                f"the certificate is damaged: {wanted} items are expected, not {len(values)}."
            )
        return [Field(value, self.source, f"{self.path}[{k}]") for k, value in enumerate(values)]

    def length(self) -> int:
        """Count the characters of all the text within."""
        waiting, total = [self.value], 0
        while waiting:
            value = waiting.pop()
            total += len(value) if isinstance(value, str) else 1
            if isinstance(value, dict | list):
                waiting.extend(value.values() if isinstance(value, dict) else value)
        return total

    def text(self) -> str:
        return self._typed(str, "text")

    def integer(self, least: int, most: int) -> int:
        if not least <= self._typed(int, "a whole number") <= most:
            raise self.error(f"the number is past the limits of {least:.3g} and {most:.3g}.")
        return self.value

    def number(self) -> Fraction:
        return self._parsed(parse_number, 'an exact number in quotes, such as "23/10",')

    def numbers(self, count: int) -> tuple[Fraction, ...]:
        return tuple(item.number() for item in self.items(count, count))

    def expression(self, states: Collection[str]) -> Node:
        return self._parsed(lambda text: parse(text, states), "an expression in quotes")

    def expressions(self, names: Collection[str]) -> tuple[Node, ...]:
        return tuple(item.expression(names) for item in self.items())

    def matrix(self, count: int) -> Matrix:
        return tuple(row.numbers(count) for row in self.items(count, count))

    def box(self, count: int) -> Box:
        sides = (side.numbers(2) for side in self.items(count, count))
        return tuple((low, high) for low, high in sides)

    def one_of(self, choices: Mapping[str, Value]) -> Value:
        if self.text() not in choices:
            raise self.error(f"it must be one of {', '.join(choices)}.")
        return choices[self.value]

    def _parsed(self, parser: Callable[[str], Value], name: str) -> Value:
        text = self._typed(str, name)
        try:
            return parser(text)
        except InputError as error:
            raise type(error)(*self.error(str(error)).args) from None


def digits(value: Any) -> int:
    """Count the digits of the numbers within any tuples, records and expressions.

    A short text such as 1e-999 has many, all of which are written out for the sandbox.
    """
    if isinstance(value, Fraction):
        return max(abs(value.numerator), value.denominator).bit_length() * 3 // 10
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        value = tuple(value.values())
    return sum(map(digits, value)) if isinstance(value, tuple) else 0


def texts(value: Any) -> Any:
    """Write numbers and expressions as exact text, within any tuples and records."""
    if isinstance(value, Node):
        return to_text(value)
    if is_dataclass(value):
        return {key: texts(each) for key, each in vars(value).items()}
    return list(map(texts, value)) if isinstance(value, tuple | list) else number_text(value)
