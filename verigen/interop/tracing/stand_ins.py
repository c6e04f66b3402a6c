"""Private copies of a user's code that can run on traced numbers.

`np.zeros(2)` cannot hold a symbol, nor can `math.sin` take one. Patching those modules would reach
every thread. So a function is copied, with the same byte code, and each name that it uses leads to
a stand-in. Nothing of the user's or of a library's is changed.
"""

from __future__ import annotations

import builtins
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from numbers import Number
from types import (
    BuiltinFunctionType,
    CellType,
    CodeType,
    FunctionType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import numpy as np

from verigen.interop.tracing.traced_numpy import Float, call, choosing, widened

# Their functions are called as they are. Any other is taken for the user's, and is copied.
_LIBRARIES = sys.stdlib_module_names | {"numpy", "pandas", "scipy", "sympy", "verigen"}


class StandIns:
    """The stand-ins of one trace. A value that is reached twice has the same one both times."""

    def __init__(self) -> None:
        self._made: dict[int, tuple[Any, Any]] = {}  # holding the original keeps its id its own
        self._builtins = vars(builtins) | {
            "float": Float,
            "min": choosing(min),
            "max": choosing(max),
            "__import__": lambda *arguments: self.of(builtins.__import__(*arguments)),
        }

    def of(self, value: Any) -> Any:
        """Return what traced code should see in place of this value."""
        if id(value) not in self._made:
            self._note(value, value)  # what a container that holds itself will find
            self._note(value, self._make(value))
        return self._made[id(value)][1]

    def _note(self, value: Any, stand_in: Any) -> None:
        self._made[id(value)] = value, stand_in

    def _make(self, value: Any) -> Any:
        kind = type(value)
        if value is float or value is np.float64:
            return Float
        if kind is np.ndarray:
            return widened(value)
        if kind in (list, tuple):
            return kind(map(self.of, value))
        if kind is dict:
            return {key: self.of(item) for key, item in value.items()}
        if kind is partial:
            return partial(self.of(value.func), *self.of(value.args), **self.of(value.keywords))
        if kind is MethodType and not _is_library(value.__module__):
            return MethodType(self.of(value.__func__), self.of(value.__self__))
        if kind is FunctionType and not _is_library(value.__globals__.get("__name__")):
            return self._copy(value)
        if kind.__module__.startswith("numba.") and hasattr(value, "py_func"):
            return self.of(value.py_func)
        if kind in (FunctionType, BuiltinFunctionType, np.ufunc, type(np.dot)):
            return _LibraryFunction(value)
        if isinstance(value, type | Number | str | dict | list | tuple | np.ndarray):
            return value
        if kind in (ModuleType, SimpleNamespace) or not _is_library(kind.__module__):
            return _Namespace(value, self)
        return value

    def _copy(self, function: FunctionType) -> FunctionType:
        names = function.__globals__ | {"__builtins__": self._builtins}
        originals = function.__closure__ or ()
        fresh = [cell for cell in originals if id(cell) not in self._made]
        for cell in fresh:  # functions that share a variable must go on sharing it
            self._note(cell, CellType())
        copy = FunctionType(function.__code__, names, closure=tuple(map(self.of, originals)))
        self._note(function, copy)  # before what it uses, which may lead back to it
        for cell in fresh:
            with suppress(ValueError):  # a variable that has no value yet
                self.of(cell).cell_contents = self.of(cell.cell_contents)
        for name in set(_names_in(function.__code__)) & function.__globals__.keys():
            names[name] = self.of(names[name])
        copy.__defaults__ = self.of(function.__defaults__)
        copy.__kwdefaults__ = self.of(function.__kwdefaults__)
        return copy


class _LibraryFunction:
    def __init__(self, function: Any) -> None:
        self.__function = function

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return call(self.__function, *arguments, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__function, name)  # such as np.add.reduce


class _Namespace:
    """A module or a user's object, whose attributes are stand-ins. What is set stays here."""

    def __init__(self, original: Any, stand_ins: StandIns) -> None:
        self.__original, self.__stand_ins = original, stand_ins

    def __getattr__(self, name: str) -> Any:
        return self.__stand_ins.of(getattr(self.__original, name))

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.__getattr__("__call__")(*arguments, **options)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """What `isinstance` and `super` go by."""
        return type(self.__original)


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
