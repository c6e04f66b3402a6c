"""Parquet files, read a batch of rows at a time."""

from collections.abc import Iterator
from typing import Any

from verigen.data import limits
from verigen.data.formats.binary.damage import reporting_damage
from verigen.data.formats.table import OpenFile, Table
from verigen.data.formats.variables import Variable, batch_table
from verigen.data.trajectories import BLOCK

_USUAL_COMPRESSION = 100  # a file that unpacks to more times its size is held to the size limit


def parquet_tables(source: OpenFile) -> list[Table]:
    return [batch_table(_batches(source), source.place, "a Parquet file")]


def _batches(source: OpenFile) -> Iterator[list[tuple[str, Variable]]]:
    from pyarrow import parquet

    with reporting_damage(source.place, "Parquet file"):
        content = parquet.ParquetFile(source.stream)
        about, place = content.metadata, source.place
        limits.COLUMNS.enforce(about.num_columns, place)
        for group in map(about.row_group, range(about.num_row_groups)):
            limits.UNPACKED_BYTES.enforce(group.total_byte_size, f"{place}, a row group")
        unpacked = 8 * about.num_rows * about.num_columns
        if unpacked > _USUAL_COMPRESSION * source.stream.seek(0, 2):
            limits.UNPACKED_BYTES.enforce(unpacked, place)
        for batch in content.iter_batches(BLOCK, use_threads=False):
            yield list(zip(batch.schema.names, map(_values, batch.columns)))


def _values(column: Any) -> Variable:
    """Times of day become text, which keeps their nanoseconds and is read on past midnight."""
    import pyarrow as pa

    plain = column.cast(pa.string()) if pa.types.is_time(column.type) else column
    return plain.to_numpy(zero_copy_only=False)
