"""Files to trajectories: the tables in them, parsed one by one and joined."""

from collections.abc import Sequence
from dataclasses import replace

from verigen.base.errors import InputError
from verigen.base.files import FilePath
from verigen.base.notices import first_few
from verigen.base.options import documented, unpacked
from verigen.base.progress import stage
from verigen.data.arrangements.tidying import parse_tables
from verigen.data.columns.angles import unwrapped
from verigen.data.columns.joining import join, without_constants
from verigen.data.columns.options import ColumnKey, ReadOptions
from verigen.data.formats.sources import files_of, open_tables, passed_over
from verigen.data.inspection import Inspection
from verigen.data.quality.assessment import assess_quality
from verigen.data.trajectories import Trajectories


@documented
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
    inputs: ColumnKey | Sequence[ColumnKey] | None = None,
) -> Trajectories:
    """Read recordings, and return their runs: times (m,) and values (m, states) for each."""
    return _inspect(sources, unpacked(ReadOptions, locals())).data


@documented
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
    inputs: ColumnKey | Sequence[ColumnKey] | None = None,
) -> Inspection:
    """Read as `read` does, and report the columns, runs, rows left out and data quality."""
    return _inspect(sources, unpacked(ReadOptions, locals()))


def _inspect(sources: Sequence[FilePath], options: ReadOptions) -> Inspection:
    files = files_of(sources)
    tables, origins = [], []
    with stage("Reading", len(files) if len(files) > 1 else None) as advance:
        for file in files:
            with open_tables(file, options.mark, options.sheet, options.names) as (origin, found):
                tables += [each for table in found for each in parse_tables(table, options)]
            origins.append(origin)
            advance()
        if not tables:
            raise InputError(f"{first_few(files)}: no table was found. Is this the right file?")
        tables = without_constants(tables, options)
        data = unwrapped(join(tables, origins))
        quality = assess_quality(data)
    notices = (*passed_over(sources), *data.notices, *quality.notices)
    data = replace(data, notices=notices, _checked_runs=data.runs)
    return Inspection(tuple(map(str, sources)), options, tuple(tables), data, quality)
