"""Named arrays as tables: those as long as the time become its columns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verigen.base.errors import InputError
from verigen.base.notices import first_few
from verigen.data import limits
from verigen.data.formats.table import Chunk, Kind, LabelCodes, Rows, Table
from verigen.data.formats.text.layout import find_layout
from verigen.data.formats.text.rows import RowReader
from verigen.data.formats.titles import headings, is_time_name, printable, split_unit
from verigen.data.trajectories import BLOCK

Variable = NDArray[Any]

_TEXT_SAMPLE = 200  # cells that decide whether a column of text holds numbers or dates
_LONGEST_TEXT = 200  # characters kept of a cell; no number or date is longer
_STEPS = ("dt", "ts", "tinterval", "delta_t", "deltat", "sampletime", "sample_time")
_RATES = ("fs", "samplerate", "sample_rate", "sampling_rate")


def variable_tables(variables: Mapping[str, Variable], place: str, form: str) -> list[Table]:
    """One table; or one a run, from an array of (run, time, state) or from several tables."""
    arrays = {name: np.squeeze(a) if a.ndim < 3 else a for name, a in variables.items()}
    numeric = {name: a for name, a in arrays.items() if a.dtype.kind in "iufMm" and a.size > 1}
    if not numeric:
        raise InputError(f"{place}: it holds no array of real numbers.")
    if are_runs(numeric):
        return [
            variable_tables({"": a}, f"{place}, {printable(name)}", form)[0]
            for name, a in numeric.items()
        ]
    length = _length(numeric)
    stacks = [len(a) for a in numeric.values() if a.ndim == 3]
    limits.RUNS.enforce(max(stacks, default=0), place)
    tables, used = [], set()
    for run in range(max(stacks, default=1)):
        columns: list[tuple[str, Variable]] = []
        for name, array in arrays.items():
            per_run = array.ndim == 3 or (array.ndim == 2 and is_time_title(name))
            part = array[run] if per_run and stacks and len(array) == max(stacks) else array
            if found := _columns(name, part, length, place):
                columns += found
                used.add(name)
        if not columns:
            raise InputError(f"{place}: no array is shaped (time, state) or (run, time, state).")
        table = column_table(columns, f"{place}, run {run + 1}" if stacks else place, form)
        tables.append(replace(table, step=_stated_step(arrays)))
    if passed := [printable(name) for name in numeric if name not in used]:
        remark = f"Not read, since they are not {length:,} samples long: {first_few(passed, 10)}."
        tables[0] = replace(tables[0], remarks=(remark,))
    return tables


def text_array(texts: Sequence[str], place: str) -> Variable:
    """Texts as an array (m,), whose size is checked first: each takes as much as the longest."""
    kept = [text[:_LONGEST_TEXT] for text in texts]
    limits.UNPACKED_BYTES.enforce(4 * len(kept) * max(map(len, kept), default=0), place)
    return np.array(kept, str)


def is_time_title(name: str) -> bool:
    """Whether an array's name, which may end in a unit, is that of a time."""
    return is_time_name(split_unit(name)[0])


def is_step_name(name: str) -> bool:
    """Whether a scalar of this name states the step, or the sampling rate."""
    return name.lower() in _STEPS + _RATES


def column_table(columns: Sequence[tuple[str, Variable]], place: str, form: str) -> Table:
    """Return a table of (title, values (m,)) pairs. `place` and `form` name it and its format."""
    return batch_table(iter([columns]), place, form)


def batch_table(batches: Iterator[Sequence[tuple[str, Variable]]], place: str, form: str) -> Table:
    """A table whose columns arrive in batches of rows."""
    first = next(batches, ())
    if not first or not len(first[0][1]):
        raise InputError(f"{place}: it holds no samples.")
    limits.COLUMNS.enforce(len(first), place)
    labels = LabelCodes()
    kinds, converters = zip(*(_converter(title, array, place, labels) for title, array in first))

    def chunks() -> Iterator[Chunk]:
        row, batch = 1, first
        while batch:
            for start in range(0, len(batch[0][1]), BLOCK):
                rows = row + np.arange(min(BLOCK, len(batch[0][1]) - start))
                arrays = (array[start : start + BLOCK] for _, array in batch)
                parts = [convert(array, rows) for convert, array in zip(converters, arrays)]
                values = np.column_stack([part.values for part in parts])
                bad = (b._replace(column=k) for k, p in enumerate(parts) for b in p.bad_cells)
                yield Chunk(rows, values, tuple(bad))
                row += len(rows)
            batch = next(batches, ())

    found = headings([title for title, _ in first], kinds)
    return Table(place, form, found, chunks(), labels=labels)


def _converter(
    title: str, sample: Variable, place: str, labels: LabelCodes
) -> tuple[Kind, Callable[[Variable, Rows], Chunk]]:
    """What a column holds, and the function from its values and their row numbers to floats."""
    if sample.dtype.kind == "c":
        raise InputError(f"{place}: {title} is complex. Split it into two real columns.")
    if sample.dtype.kind in "iuf":
        return Kind.NUMBER, lambda array, rows: Chunk(rows, np.asarray(array, float))
    if sample.dtype.kind in "Mm":
        origin, second = sample[np.argmin(np.isnat(sample))], np.timedelta64(1, "s")
        return Kind.TIMESTAMP, lambda array, rows: Chunk(rows, (array - origin) / second)
    # Numbers and dates that are stored as text are read as they would be in a file.
    with suppress(InputError):
        layout = find_layout(head := _cells(sample[:_TEXT_SAMPLE]), place, None, ".")
        if (kind := layout.headings[0].kind) in (Kind.NUMBER, Kind.TIMESTAMP):
            return kind, partial(_parsed, RowReader(layout, head))
    return Kind.TEXT, lambda a, rows: Chunk(rows, np.array([labels.code(c) for (c,) in _cells(a)]))


def _parsed(reader: RowReader, array: Variable, rows: Rows) -> Chunk:
    chunk, values = reader.chunk(_cells(array), int(rows[0])), np.full(len(array), np.nan)
    values[chunk.rows - rows[0]] = chunk.values[:, 0]
    return Chunk(rows, values, chunk.bad_cells)


def _cells(array: Variable) -> list[list[str]]:
    texts = ("" if value is None else str(value).strip() for value in array.tolist())
    return [["" if text in ("<NA>", "nan") else text] for text in texts]


def are_runs(arrays: Mapping[str, Variable]) -> bool:
    """Whether each array is a whole table: all equally wide, and led by a rising column."""
    tables = [a for a in arrays.values() if a.ndim == 2 and a.dtype.kind in "iuf"]
    alike = len(tables) == len(arrays) > 1 and len({a.shape[1] for a in tables}) == 1
    timed = any(map(is_time_title, arrays))
    return (
        alike
        and not timed
        and all(len(a) > a.shape[1] and (a[1:, 0] > a[:-1, 0]).all() for a in tables)
    )


def _length(arrays: Mapping[str, Variable]) -> int:
    """The number of samples: that of the time, or else of the longest array."""
    timed = [a for name, a in arrays.items() if is_time_title(name) and a.size > 2]
    stacked = [a.shape[1] for a in arrays.values() if a.ndim == 3]
    return stacked[0] if stacked else max(max(a.shape) for a in timed or arrays.values())


def _columns(name: str, array: Variable, length: int, place: str) -> list[tuple[str, Variable]]:
    """An array's columns, if it has `length` rows either way round."""
    if length not in array.shape or array.ndim > 2 or array.dtype.kind not in "iufMmUc":
        return []
    if array.ndim == 1:
        return [(name, array)]
    matrix = array if len(array) == length else array.T
    limits.COLUMNS.enforce(matrix.shape[1], place)
    return [(name and f"{name}{k}", column) for k, column in enumerate(matrix.T, 1)]


def _stated_step(arrays: Mapping[str, Variable]) -> float | None:
    for name, array in arrays.items():
        if array.size == 1 and array.dtype.kind in "iuf" and 0 < array.item() < np.inf:
            if name.lower() in _STEPS:
                return float(array.item())
            if name.lower() in _RATES:
                return 1 / float(array.item())
    return None
