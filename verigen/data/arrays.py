"""Values from Python as trajectories, under the same checks as a file."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.base.notices import Notice
from verigen.data.columns.choices import Choices, ColumnKey
from verigen.data.columns.joining import join, without_constants
from verigen.data.columns.roles import Roles
from verigen.data.columns.understanding import Understood, understand
from verigen.data.formats.titles import identifier
from verigen.data.formats.variables import Variable, column_table, variable_tables
from verigen.data.quality.clipping import CLIPPED
from verigen.data.trajectories import Trajectories
from verigen.expressions import is_state_name


def as_trajectories(
    x: Any,
    t: Any = None,
    names: str | Sequence[ColumnKey] | None = None,
    *,
    time: ColumnKey | None = None,
    run: ColumnKey | None = None,
    dt: float | None = None,
    from_: float | None = None,
    to: float | None = None,
) -> Trajectories:
    """Convert `x`, or a list with one `x` a run.

    `x` is a (time, state) or (run, time, state) array, a pandas or Polars frame, a dictionary of
    columns, a result of SciPy's `solve_ivp`, or a time response of python-control. `t` is the
    times, a list with those of each run, the step, or the name of a frame's time column. `names`
    names an array's columns, and chooses among a frame's.
    """
    if isinstance(t, str):
        t, time = None, t
    elif isinstance(t, int | float | np.number):
        t, dt = None, float(t)
    choices = Choices(time, names, run, dt, from_, to)
    if isinstance(x, Trajectories):
        return _cut(x, choices)
    items = _items(x, t)
    own_times = np.ndim(t) == 2 if hasattr(t, "ndim") else _holds_arrays(t)
    clocks = list(t) if own_times and (len(items) > 1 or len(t) == 1) else [t] * len(items)
    if len(clocks) != len(items):
        raise InputError(f"There are {len(items)} runs, but times for {len(clocks)}.")
    tables = [
        table
        for number, (item, clock) in enumerate(zip(items, clocks), 1)
        for table in _understand(item, clock, choices, f"run {number}" if items[1:] else "the data")
    ]
    data = join(without_constants(tables, choices) if _is_frame(items[0]) else tables)
    if len(tables) == 1:
        return data
    return data.with_runs([replace(run, label=str(n)) for n, run in enumerate(data.runs, 1)])


def _cut(data: Trajectories, choices: Choices) -> Trajectories:
    if choices.states is not None or choices.time or choices.run or choices.dt:
        raise InputError("These data are read already. Choose their columns and times in read().")
    if choices.from_ is None and choices.to is None:
        return data
    cut = data.with_runs([run.between(*choices.span) for run in data.runs])
    if not cut.runs:
        raise InputError("No run has two samples between from_ and to.")
    # The cut may have removed what was clipped. Learning examines what is left.
    return replace(cut, notices=tuple(n for n in cut.notices if n.code != CLIPPED))


def _holds_arrays(x: Any) -> bool:
    return isinstance(x, list | tuple) and any(hasattr(item, "__len__") for item in x[:1])


def _items(x: Any, t: Any) -> list[Any]:
    """One item a run. A list of rows, as long as the times, is a single run."""
    if isinstance(x, np.ndarray) and x.ndim == 3:
        items = list(x)
    elif _holds_arrays(x) and not _is_frame(x[0]) and not _is_result(x[0]):
        flat = not _holds_arrays(list(x[0]))
        plain = isinstance(x[0], list | tuple) if t is None else len(t) == len(x)
        items = [x] if flat and plain and not _holds_arrays(t) else list(x)
    elif isinstance(x, list | tuple) and not any(np.isscalar(item) for item in x[:1]):
        items = list(x)
    else:
        items = [x]
    if not items:
        raise InputError("The list of runs is empty.")
    return items


def _is_result(x: Any) -> bool:
    return hasattr(x, "t") and (hasattr(x, "nfev") or hasattr(x, "state_labels"))


def _is_frame(x: Any) -> bool:
    return not _is_result(x) and (
        hasattr(x, "columns") or hasattr(x, "to_frame") or isinstance(x, Mapping)
    )


def _understand(x: Any, t: Any, choices: Choices, place: str) -> Iterator[Understood]:
    if hasattr(x, "state_labels"):
        yield from _responses(x, choices, place)
    elif _is_result(x):
        yield _array(np.transpose(x.y), x.t, choices, place)
    elif isinstance(x, Mapping):
        variables = {str(name): np.asarray(column) for name, column in x.items()}
        variables |= {} if t is None else {"time": np.asarray(t)}
        for table in variable_tables(variables, place, "a dictionary"):
            yield understand(table, choices)
    elif _is_frame(x):
        columns = _frame_columns(x if hasattr(x, "columns") else x.to_frame(), t is None)
        if t is not None:
            columns.append(("time", _times(t, len(x), place)))
            choices = replace(choices, time=len(columns))
        yield understand(column_table(columns, place, "a frame"), choices)
    else:
        yield _array(x, t, choices, place)


def _frame_columns(frame: Any, with_index: bool) -> list[tuple[str, Variable]]:
    """The columns, and after them a pandas index that is more than a count of the rows."""
    if not hasattr(frame, "iloc"):
        return [(str(name), frame[name].to_numpy()) for name in frame.columns]
    columns = [(str(name), column.to_numpy()) for name, column in frame.items()]
    for level, name in enumerate(frame.index.names if with_index else ()):
        values = frame.index.get_level_values(level).to_numpy()
        if name is not None or values.dtype.kind not in "iu":
            columns.append(("time" if name is None else str(name), values))
    return columns


def _responses(response: Any, choices: Choices, place: str) -> Iterator[Understood]:
    """python-control keeps (state, time), or (state, trace, time), whatever it shows."""
    has_states = response.x is not None
    labels = response.state_labels if has_states else response.output_labels
    paths = np.asarray(response.x if has_states else response.y)
    names = choices.states or [identifier(label.replace("[", " ")) for label in labels]
    driven = response.u is not None and bool(np.ptp(response.u, axis=-1).any())
    notice = Notice("driven", f"{place}: its input varies, but only the states are modelled.")
    for path in paths.reshape(len(paths), -1, len(response.t)).transpose(1, 2, 0):
        table = _array(path, response.t, replace(choices, states=names), place)
        yield replace(table, notices=(*table.notices, notice)) if driven else table


def _array(x: Any, t: Any, choices: Choices, place: str) -> Understood:
    try:
        array = np.asarray(x)
        values = array if array.dtype.kind in "iufc" else np.asarray(x, float)
    except (TypeError, ValueError):
        raise InputError(f"{place}: a {type(x).__name__} is not an array of numbers.") from None
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"{place}: the shape is {values.shape}, and must be (time, state).")
    if t is None and choices.dt is None:
        raise InputError(f"{place}: an array needs its times, or the step between them, as t.")
    if np.ma.isMaskedArray(x):
        values = np.ma.filled(x.astype(float), np.nan)
    values = values.reshape(len(values), -1)
    clock = [] if t is None else [("time", _times(t, len(values), place))]
    count = values.shape[1]
    limits.STATES.enforce(count, f"{place}, as (time, state)")
    table = column_table([*zip(_names(choices, count), values.T), *clock], place, "an array")
    return understand(
        table, choices, Roles(count if clock else None, None, tuple(range(count)), choices.dt)
    )


def _times(t: Any, samples: int, place: str) -> Variable:
    times = np.ravel(t)
    if len(times) != samples or times.dtype.kind not in "iufMm":
        raise InputError(
            f"{place}: there are {samples:,} rows and {len(times):,} times, which must be numbers, "
            "one a row. An array is (time, state); transpose it if it is (state, time)."
        )
    return times


def _names(choices: Choices, count: int) -> list[str]:
    given = choices.states
    if given is None:
        return ["x"] if count == 1 else [f"x{k}" for k in range(1, count + 1)]
    listed = str(given).split(",") if isinstance(given, str | int) else given
    names = [str(name).strip() for name in listed]
    if len(set(names)) != len(names) or len(names) != count or not all(map(is_state_name, names)):
        raise InputError(
            f"The {count} columns need {count} different names that an equation can use, such as "
            f"x or theta_1, and not {', '.join(names)}."
        )
    return names
