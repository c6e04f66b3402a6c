"""Values from Python as trajectories, under the same checks as a file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.base.notices import Notice
from verigen.data.arrangements.tidying import parse_tables
from verigen.data.columns.joining import join, without_constants
from verigen.data.columns.options import ColumnKey, ReadOptions
from verigen.data.columns.parsing import ParsedTable, parse_table
from verigen.data.columns.roles import Roles
from verigen.data.formats.titles import identifier
from verigen.data.formats.variables import Variable, column_table, variable_tables
from verigen.data.quality.assessment import assess_again
from verigen.data.quality.clipping import CLIPPED
from verigen.data.trajectories import Trajectories, with_inputs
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
    inputs: Any = None,
) -> Trajectories:
    """Convert `x`, or a list with one `x` a run.

    `x` is a (time, state) or (run, time, state) array, a pandas or Polars frame, a dictionary of
    columns, a result of SciPy's `solve_ivp`, or a time response of python-control. `t` is the
    times, a list with those of each run, the step, or the name of a frame's time column. `names`
    names an array's columns, and chooses among a frame's. `inputs` names the columns that were
    applied; or holds their values, as an array, a list with one a run, or a mapping of names to
    such.
    """
    if isinstance(t, str):
        t, time = None, t
    elif isinstance(t, int | float | np.number):
        t, dt = None, float(t)
    by_name = inputs is None or are_names(inputs)
    options = ReadOptions(time, names, run, dt, from_, to, inputs=inputs if by_name else None)
    if isinstance(x, Trajectories):
        return _time_slice(_marked(x, inputs), options)
    items = _split_runs(x, t)
    if not by_name:
        items, options = _beside_their_inputs(items, inputs, options)
    own_times = np.ndim(t) == 2 if hasattr(t, "ndim") else _holds_arrays(t)
    run_times = list(t) if own_times and (len(items) > 1 or len(t) == 1) else [t] * len(items)
    if len(run_times) != len(items):
        raise InputError(f"There are {len(items)} runs, but times for {len(run_times)}.")
    tables = [
        table
        for number, (item, times) in enumerate(zip(items, run_times), 1)
        for table in _parse(item, times, options, f"run {number}" if items[1:] else "the data")
    ]
    data = join(without_constants(tables, options) if _is_frame(items[0]) else tables)
    if len(tables) == 1:
        return data
    return data.with_runs([replace(run, label=str(n)) for n, run in enumerate(data.runs, 1)])


def are_names(inputs: Any) -> bool:
    """Whether inputs are given by their columns' names or numbers, and not by their values."""
    listed = inputs if isinstance(inputs, list | tuple) else [inputs]
    return len(listed) <= limits.INPUTS.most and all(isinstance(key, str | int) for key in listed)


def _listed(keys: ColumnKey | Sequence[ColumnKey] | None) -> list[str]:
    listed = str(keys).split(",") if isinstance(keys, str | int) else keys or ()
    return [str(name).strip() for name in listed]


def _marked(data: Trajectories, inputs: Any) -> Trajectories:
    """Data that are read already, with some of their columns taken for inputs."""
    if inputs is None or (are_names(inputs) and tuple(_listed(inputs)) == data.inputs):
        return data
    if data.inputs or not are_names(inputs):
        raise InputError("These data are read already. Choose their inputs in read().")
    names = _listed(inputs)
    for name in names:
        if name not in data.names or names.count(name) > 1:
            raise InputError(f"`inputs=` {name!r} is not one of {', '.join(data.names)}, once.")
    if len(names) == len(data.names):
        raise InputError("`inputs=` leaves no column to be a state.")
    driven = with_inputs(data, names)
    return replace(driven, notices=assess_again(driven))


def _beside_their_inputs(
    items: list[Any], inputs: Any, options: ReadOptions
) -> tuple[list[Any], ReadOptions]:
    """Each run's array with the values of its inputs as further columns, and options to match."""
    if _is_frame(items[0]) or _is_result(items[0]):
        raise InputError("Only arrays take the values of `inputs=`; here, name its columns.")
    named = inputs if isinstance(inputs, Mapping) else {"": inputs}
    try:
        signals = [list(own) if len(items) > 1 else [own] for own in named.values()]
        joined = [np.column_stack(parts) for parts in zip(items, *signals, strict=True)]
    except (TypeError, ValueError):
        raise InputError("`inputs=` needs a row of numbers for each sample of each run.") from None
    measured = np.size(items[0]) // len(joined[0])
    count = joined[0].shape[1] - measured
    numbered = ["u"] if count == 1 else [f"u{k}" for k in range(1, count + 1)]
    names = list(map(str, inputs)) if isinstance(inputs, Mapping) else numbered
    return joined, replace(options, states=_names(options.states, measured) + names, inputs=names)


def _time_slice(data: Trajectories, options: ReadOptions) -> Trajectories:
    if options.states is not None or options.time or options.run or options.dt:
        raise InputError("These data are read already. Choose their columns and times in read().")
    if options.from_ is None and options.to is None:
        return data
    cut = data.with_runs([run.between(*options.span) for run in data.runs])
    if not cut.runs:
        raise InputError("No run has two samples between `from_=` and `to=`.")
    # The cut may have removed what was clipped. Learning examines what is left.
    return replace(cut, notices=tuple(n for n in cut.notices if n.code != CLIPPED))


def _holds_arrays(x: Any) -> bool:
    return isinstance(x, list | tuple) and any(hasattr(item, "__len__") for item in x[:1])


def _split_runs(x: Any, t: Any) -> list[Any]:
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
    has_columns = hasattr(x, "columns") or hasattr(x, "to_frame") or isinstance(x, Mapping)
    return has_columns and not _is_result(x)


def _parse(x: Any, t: Any, options: ReadOptions, place: str) -> Iterator[ParsedTable]:
    if hasattr(x, "state_labels"):
        yield from _responses(x, options, place)
    elif _is_result(x):
        yield _array(np.transpose(x.y), x.t, options, place)
    elif isinstance(x, Mapping):
        variables = {str(name): np.asarray(column) for name, column in x.items()}
        variables |= {} if t is None else {"time": np.asarray(t)}
        for table in variable_tables(variables, place, "a dictionary"):
            yield from parse_tables(table, options)
    elif _is_frame(x):
        columns = _frame_columns(x if hasattr(x, "columns") else x.to_frame(), t is None)
        if t is not None:
            columns.append(("time", _times(t, len(x), place)))
            options = replace(options, time=len(columns))
        yield from parse_tables(column_table(columns, place, "a frame"), options)
    else:
        yield _array(x, t, options, place)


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


def _responses(response: Any, options: ReadOptions, place: str) -> Iterator[ParsedTable]:
    """python-control keeps (state, time), or (state, trace, time), whatever it shows."""
    has_states = response.x is not None
    labels = response.state_labels if has_states else response.output_labels
    paths = np.asarray(response.x if has_states else response.y)
    names = _listed(options.states) or [identifier(label.replace("[", " ")) for label in labels]
    driven = response.u is not None and bool(np.ptp(response.u, axis=-1).any())
    notice = Notice("driven", f"{place}: its input varies; to model it, name it with --inputs.")
    if options.inputs is not None:
        if response.u is None:
            raise InputError(f"{place}: this response holds no input; leave out `inputs=`.")
        applied = np.reshape(response.u, (-1, *paths.shape[1:]))
        paths, driven = np.concatenate([paths, applied]), False
    for path in paths.reshape(len(paths), -1, len(response.t)).transpose(1, 2, 0):
        table = _array(path, response.t, replace(options, states=names), place)
        yield replace(table, notices=(*table.notices, notice)) if driven else table


def _array(x: Any, t: Any, options: ReadOptions, place: str) -> ParsedTable:
    try:
        array = np.asarray(x)
        values = array if array.dtype.kind in "iufc" else np.asarray(x, float)
    except (TypeError, ValueError):
        raise InputError(f"{place}: a {type(x).__name__} is not an array of numbers.") from None
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"{place}: the shape is {values.shape}, and must be (time, state).")
    if t is None and options.dt is None:
        raise InputError(f"{place}: an array needs its times, or the step between them, as `t=`.")
    if np.ma.isMaskedArray(x):
        values = np.ma.filled(x.astype(float), np.nan)
    values = values.reshape(len(values), -1)
    time_column = [] if t is None else [("time", _times(t, len(values), place))]
    count = values.shape[1]
    limits.STATES.enforce(count, f"{place}, as (time, state)")
    inputs = _listed(options.inputs)
    if last := [name for name in inputs if name not in _listed(options.states)]:
        names = _names(_names(options.states, max(1, count - len(last))) + last, count)
    else:
        names = _names(options.states, count)
    table = column_table([*zip(names, values.T), *time_column], place, "an array")
    if not (states := tuple(k for k, name in enumerate(names) if name not in inputs)):
        raise InputError(f"{place}: `inputs=` leaves no column to be a state.")
    roles = Roles(count if time_column else None, None, states, options.dt)
    return parse_table(table, options, replace(roles, inputs=tuple(map(names.index, inputs))))


def _times(t: Any, samples: int, place: str) -> Variable:
    times = np.ravel(t)
    if len(times) != samples or times.dtype.kind not in "iufMm":
        raise InputError(
            f"{place}: there are {samples:,} rows and {len(times):,} times, which must be numbers, "
            "one a row. An array is (time, state); transpose it if it is (state, time)."
        )
    return times


def _names(given: ColumnKey | Sequence[ColumnKey] | None, count: int) -> list[str]:
    if given is None:
        return ["x"] if count == 1 else [f"x{k}" for k in range(1, count + 1)]
    names = _listed(given)
    if len(set(names)) != len(names) or len(names) != count or not all(map(is_state_name, names)):
        raise InputError(
            f"The {count} columns need {count} different names that an equation can use, such as "
            f"x or theta_1, and not {', '.join(names)}."
        )
    return names
