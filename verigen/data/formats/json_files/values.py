"""The values of a JSON document as arrays, and the fields of its records."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from verigen.base.errors import InputError
from verigen.base.limits import NESTING
from verigen.data import limits
from verigen.data.formats.nested.trees import Path, Tree, is_time, short_names
from verigen.data.formats.text.cells import numbers
from verigen.data.formats.variables import Variable, text_array

_LONGEST_VECTOR = 40  # of values in one sample, as many as a system has states


def fields_of(value: object, place: str, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """The single values within a record, each with its path."""
    NESTING.enforce(len(path), place)
    if not isinstance(value, dict | list):
        yield path, value
        return
    pairs: Iterable[Any] = value.items() if isinstance(value, dict) else enumerate(value, 1)
    for key, inner in pairs:
        if isinstance(inner, dict | list):
            yield from fields_of(inner, place, (*path, key))
        else:
            yield (*path, key), inner


def is_run(record: dict[str, Any]) -> bool:
    """Whether an object holds many samples, and not one: it lists times, or else many values."""
    for key, value in record.items():
        if isinstance(value, dict) and is_run(value):
            return True
        if isinstance(value, list) and len(value) > 1:
            timed = isinstance(value[0], dict) and any(is_time((k,)) for k in value[0])
            own = any(is_time((k,)) and not isinstance(v, list) for k, v in record.items())
            if is_time((key,)) or (not own and (timed or len(value) > _LONGEST_VECTOR)):
                return True
    return False


def as_tree(value: object, place: str, depth: int) -> Tree:
    """A document as arrays. The layouts that pandas writes are among those understood."""
    NESTING.enforce(depth, place)
    if isinstance(value, dict):
        if len(value) > 1 and all(map(str.isdecimal, value)) and not is_run(value):
            return as_tree(list(value.values()), place, depth + 1)  # rows by their numbers
        return {k: as_tree(v, place, depth + 1) for k, v in _by_title(value, place).items()}
    if not isinstance(value, list):
        return _array([value], place).reshape(())
    if not any(isinstance(item, dict | list) for item in value):
        return _array(value, place)
    if all(isinstance(item, dict) and not is_run(item) for item in value):
        return _columns(value, place)
    if all(isinstance(item, list) for item in value) and len(value) > 1:
        if len(value[0]) > 1 and all(isinstance(title, str) for title in value[0]):
            return as_tree({"columns": value[0], "data": value[1:]}, place, depth + 1)
        cells = [cell for row in value for cell in row]
        flat = not any(isinstance(cell, dict | list) for cell in cells)
        if flat and len(set(map(len, value))) == 1:
            return np.squeeze(_array(cells, place).reshape(len(value), -1))
    return [as_tree(item, place, depth + 1) for item in value]


def _by_title(value: dict[str, Any], place: str) -> dict[str, Any]:
    """An object with rows of `data` under `columns`, as one with a list for each title."""
    titles, rows = value.get("columns"), value.get("data")
    if not (isinstance(titles, list) and isinstance(rows, list) and rows):
        return value
    if not isinstance(rows[0], list):
        return value
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(titles):
            raise InputError(f"{place}, row {number}: it needs {len(titles)} values, one a title.")
    names = short_names([(title if isinstance(title, str) else "",) for title in titles])
    rest = {key: inner for key, inner in value.items() if key not in ("columns", "data")}
    return rest | dict(zip(names, map(list, zip(*rows))))


def _columns(records: list[dict[str, Any]], place: str) -> Tree:
    rows, paths = [], dict[Path, object]()
    for record in records:
        rows.append(dict(fields_of(record, place)))
        paths |= rows[-1]
        limits.COLUMNS.enforce(len(paths), place)
    limits.UNPACKED_BYTES.enforce(8 * len(rows) * len(paths), place)
    columns = (_array([row.get(path) for row in rows], place) for path in paths)
    return dict(zip(short_names(paths), columns))


def _array(values: list[Any], place: str) -> Variable:
    """Numbers, with NaN for null; but text if any value is no number, so that it is reported."""
    if all(value is None or isinstance(value, float) for value in values):
        return np.array(values, float)
    texts = ["" if value is None else str(value).strip() for value in values]
    if any(texts) and not any("," in text for text in texts):  # a comma may mean either of two
        quoted, bad_cells = numbers(texts, ".")
        if not bad_cells:
            return quoted
    return text_array(texts, place)
