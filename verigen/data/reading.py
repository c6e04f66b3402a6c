"""Files to trajectories: the tables in them, understood one by one and joined."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from verigen.base.files import FilePath
from verigen.base.progress import stage
from verigen.data.columns.angles import unwrapped
from verigen.data.columns.choices import Choices, ColumnKey
from verigen.data.columns.joining import join, without_constants
from verigen.data.columns.understanding import understand
from verigen.data.formats.opening import files_of, open_tables
from verigen.data.inspection import Inspection
from verigen.data.quality.checks import find_untidy
from verigen.data.trajectories import Trajectories


def read(
    *sources: FilePath,
    time: ColumnKey | None = None,
    states: ColumnKey | Sequence[ColumnKey] | None = None,
    run: ColumnKey | None = None,
    dt: float | None = None,
    from_: float | None = None,
    to: float | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Trajectories:
    """Read recordings from files, from folders of them, or from standard input, named "-".

    Columns go by name or by number from 1. By default the time and the run are recognised, and
    the other numeric columns are states. `dt` is the step of a file with no time; `from_` and
    `to` cut every run to a span. `decimal` and `sheet` settle what a file leaves in doubt.
    """
    return _inspect(sources, Choices(time, states, run, dt, from_, to, decimal, sheet)).data


def inspect(
    *sources: FilePath,
    time: ColumnKey | None = None,
    states: ColumnKey | Sequence[ColumnKey] | None = None,
    run: ColumnKey | None = None,
    dt: float | None = None,
    from_: float | None = None,
    to: float | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Inspection:
    """Read as `read` does, and say what was understood: columns, runs and each row left out."""
    return _inspect(sources, Choices(time, states, run, dt, from_, to, decimal, sheet))


def _inspect(sources: Sequence[FilePath], choices: Choices) -> Inspection:
    files = files_of(sources)
    tables, origins = [], []
    with stage("Reading", len(files) if len(files) > 1 else None) as advance:
        for file in files:
            with open_tables(file, choices.mark, choices.sheet) as (origin, found):
                tables += [understand(table, choices) for table in found]
            origins.append(origin)
            advance()
        tables = without_constants(tables, choices)
        data = unwrapped(join(tables, origins))
        untidy = find_untidy(data)
    data = replace(data, notices=data.notices + untidy.notices)
    return Inspection(tuple(map(str, sources)), choices, tuple(tables), data, untidy)
