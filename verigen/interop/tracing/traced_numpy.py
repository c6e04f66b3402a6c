"""Calls to NumPy, SciPy and `math`, made to take traced numbers and give arrays for them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from verigen.interop.tracing.traced import (
    Traced,
    TracedArray,
    Untraceable,
    apply,
    clipped,
    extremum,
    flat,
)

_LARGEST_ARRAY = 10_000  # entries; more than a matrix of 40 states has, so a larger one is data
_LARGEST_INVERSE = 5  # rows; a determinant of n rows has n! terms


class _FloatType(type):
    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, float | Traced)

    def __call__(cls, value: Any = 0.0) -> Any:
        return flat(value).item() if _holds_symbols(value) else float(value)


class Float(metaclass=_FloatType):
    """Stands for `float`, as a conversion, a type and a dtype, and lets traced numbers through."""

    dtype = np.dtype(float)


def widened(value: Any) -> Any:
    """An array of floats as one that a traced number can be stored in; anything else as it is."""
    if type(value) is np.ndarray and value.dtype == object:
        return value.view(TracedArray)
    if type(value) is np.ndarray and value.dtype == float and value.size <= _LARGEST_ARRAY:
        return value.astype(object).view(TracedArray)
    return value


def call(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Call a library's function, whose arguments may hold traced numbers."""
    if not _holds_symbols([*arguments, *options.values()]):
        return widened(_call_on_constants(function, arguments, options))
    name, module = getattr(function, "__name__", ""), getattr(function, "__module__", None) or ""
    if isinstance(function, np.ufunc) and function.signature is None and not options:
        each = np.frompyfunc(partial(_scalar, function), len(arguments), 1)
        return widened(each(*arguments))
    if function is np.clip:
        return widened(_clip(*arguments, **options))
    if function in (np.min, np.max, np.amin, np.amax) and len(arguments) == 1 and not options:
        return extremum(name[-3:], *flat(arguments))
    if module == "math":
        return apply(name, *arguments)
    if "linalg" in module and name in _LINEAR_ALGEBRA:
        return widened(_LINEAR_ALGEBRA[name](*(np.asarray(a, object) for a in arguments)))
    if "dtype" in options and np.dtype(options["dtype"]) == float:
        options["dtype"] = object
    return widened(function(*(object if a is Float else a for a in arguments), **options))


def _call_on_constants(
    function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    floats = _narrowed(arguments)
    result = function(*floats, **{key: _narrowed(value) for key, value in options.items()})
    for original, used in zip(arguments, floats):
        if isinstance(original, TracedArray) and not np.array_equal(original, used):
            original[...] = used  # it worked in place, as fill_diagonal does
    return result


def _narrowed(value: Any) -> Any:
    """The floats that a constant stands for."""
    if type(value) in (list, tuple):
        return type(value)(map(_narrowed, value))
    if isinstance(value, TracedArray):
        return np.array(value, float if value.dtype == object else None)
    return float if value is Float else value


def _holds_symbols(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(_holds_symbols, value.flat))
    if isinstance(value, list | tuple):
        return any(map(_holds_symbols, value))
    return isinstance(value, Traced)


def _scalar(function: np.ufunc, *values: Any) -> Any:
    return apply(function.__name__, *values) if _holds_symbols(values) else function(*values)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    limits = min if a_min is None else a_min, max if a_max is None else a_max
    return np.frompyfunc(clipped, 3, 1)(a, *limits)


def choosing(builtin: Callable[..., Any]) -> Callable[..., Any]:
    """Return a stand-in for Python's `min` or `max`, which takes traced numbers too."""

    def stand_in(*arguments: Any, **options: Any) -> Any:
        values = list(arguments[0]) if len(arguments) == 1 else list(arguments)
        if options or not any(isinstance(value, Traced) for value in values):
            return builtin(values, **options)
        return extremum(builtin.__name__, *values)

    return stand_in


def _minor(matrix: Any, row: int, column: int) -> Any:
    return np.delete(np.delete(matrix, row, 0), column, 1)


def _determinant(matrix: Any) -> Any:
    if matrix.shape != (len(matrix), len(matrix)) or len(matrix) > _LARGEST_INVERSE:
        raise Untraceable(
            f"it inverts a matrix that depends on the state and has the shape {matrix.shape}, "
            f"where the limit is a square of {_LARGEST_INVERSE} rows"
        )
    if not len(matrix):
        return 1
    return sum((-1) ** j * a * _determinant(_minor(matrix, 0, j)) for j, a in enumerate(matrix[0]))


def _solve(matrix: Any, right: Any) -> Any:
    """By Cramer's rule, which has a pole only where the matrix is singular; pivots add others."""
    if not _holds_symbols(matrix):
        return np.linalg.inv(np.array(matrix, float)) @ right
    determinant, rows = _determinant(matrix), range(len(matrix))
    adjugate = [[(-1) ** (i + j) * _determinant(_minor(matrix, j, i)) for j in rows] for i in rows]
    return np.array(adjugate, object) @ right / determinant


_LINEAR_ALGEBRA: dict[str, Callable[..., Any]] = {
    "det": _determinant,
    "solve": _solve,
    "inv": lambda matrix: _solve(matrix, np.eye(len(matrix))),
}
