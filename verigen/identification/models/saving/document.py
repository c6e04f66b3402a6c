"""Typed reading of a saved model's JSON, in which each fault is reported with its place."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any, TypeVar

import numpy as np
import sympy as sp

from verigen.base.errors import InputError
from verigen.expressions import Node, parse
from verigen.numerics import Array
from verigen.numerics.symbolic import to_sympy

T = TypeVar("T")


class Value:
    """A part of a JSON document, which knows its place in case it is not what it should be."""

    def __init__(self, raw: Any, file: str, place: str) -> None:
        self.raw, self.file, self.place = raw, file, place

    def require(self, holds: bool, wanted: str) -> None:
        if not holds:
            raise InputError(
                f"{self.file}: the saved model is damaged: {self.place[1:]} must be {wanted}. "
                "Learn it again."
            )

    def __getitem__(self, key: str) -> Value:
        self.require(isinstance(self.raw, dict), "an object")
        child = Value(self.raw.get(key), self.file, f"{self.place}.{key[:40]}")
        child.require(key in self.raw, "present")
        return child

    def each(self, read: Callable[[Value], T], count: int | None = None) -> list[T]:
        self.require(isinstance(self.raw, list), "a list")
        self.require(count in (None, len(self.raw)), f"a list of {count}")
        return [read(Value(x, self.file, f"{self.place}[{i}]")) for i, x in enumerate(self.raw)]

    def named(self, read: Callable[[Value], T]) -> dict[str, T]:
        self.require(isinstance(self.raw, dict), "an object")
        return {key: read(self[key]) for key in self.raw}

    def given(self, key: str, read: Callable[[Value], T]) -> T | None:
        """Read a member that may be null, or absent."""
        is_absent = isinstance(self.raw, dict) and key not in self.raw
        return None if is_absent else self[key].optional(read)

    def optional(self, read: Callable[[Value], T]) -> T | None:
        return None if self.raw is None else read(self)

    def text(self) -> str:
        self.require(isinstance(self.raw, str), "text")
        return self.raw

    def one_of(self, names: Collection[str]) -> str:
        self.require(self.text() in names, f"one of {', '.join(names)}")
        return self.text()

    def flag(self) -> bool:
        self.require(isinstance(self.raw, bool), "true or false")
        return self.raw

    def integer(self) -> int:
        self.require(type(self.raw) is int and 0 <= self.raw < 1e15, "a whole number")
        return self.raw

    def number(self, least: float = -1e300) -> float:
        wanted = "a finite number" + f" of at least {least:g}" * (least > -1e300)
        self.require(type(self.raw) in (int, float) and least <= self.raw <= 1e300, wanted)
        return float(self.raw)

    def array(self, *shape: int) -> Array:
        rows = self.each(lambda v: v.array(*shape[1:]) if shape[1:] else v.number(), shape[0])
        return np.array(rows, float).reshape(shape)

    def node(self, states: tuple[str, ...]) -> Node:
        try:
            return parse(self.text(), states)
        except InputError as error:
            raise type(error)(f"{self.file}, {self.place[1:]}: {error}") from None

    def expr(self, states: tuple[str, ...]) -> sp.Expr:
        """An expression, with its decimals as the floats that they were."""
        exact = to_sympy(self.node(states))
        self.require(not exact.has(sp.zoo, sp.nan, sp.I, sp.oo, -sp.oo), "a real expression")
        return exact.xreplace({x: sp.Float(float(x)) for x in exact.atoms(sp.Rational) if x.q > 2})
