"""A program that prints the columns of a Parquet file, given as its standard input.

The reader is native code that aborts on some damaged files. In a process of its own, no file can
take the caller down. This file imports nothing of verigen, so that it starts at once.

For each batch of rows it prints a line of JSON: the count of rows, and each column's title with
either its texts or its NumPy type. The bytes of the columns that have a type follow, in order.
"""

import json
import math
import re
import sys
from array import array
from typing import Any

_ROWS = 16_384  # in a batch, whose size is known only once it is unpacked
_LONGEST_TEXT = 200  # characters kept of a cell
_NOT_A_TIME = -(2**63)  # as NumPy writes it


def main() -> int:
    from arro3.io import read_parquet

    write = sys.stdout.buffer.write
    try:
        for batch in read_parquet(sys.stdin.buffer, batch_size=_ROWS):
            kinds, contents = zip(*map(_converted, batch.columns))
            about = [batch.num_rows, list(zip(batch.schema.names, kinds))]
            write(json.dumps(about).encode() + b"\n")
            sys.stdout.buffer.writelines(contents)
    except BaseException as error:  # a panic in Rust is no Exception
        quoted = re.search(r'"([^"]+)"', str(error))
        print(f"\n{ascii(quoted[1] if quoted else str(error))[1:-1][:100]}", file=sys.stderr)
        return 1
    return 0


def _converted(column: Any) -> tuple[str | list[str], Any]:
    """Return the type and bytes of numbers, dates or durations; or else texts, and no bytes."""
    from arro3.core import DataType

    if DataType.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if DataType.is_date(column.type):
        column = column.cast(DataType.timestamp("ms"))
    kind = column.type
    if DataType.is_numeric(kind):
        return "f8", _filled(column.cast(DataType.float64()), "d", math.nan)
    if DataType.is_timestamp(kind) or DataType.is_duration(kind):
        return f"m8[{kind.time_unit}]", _filled(column.cast(DataType.int64()), "q", _NOT_A_TIME)
    if DataType.is_nested(kind):
        return ["nested"] * len(column), b""
    # A time of day keeps its nanoseconds as text, and is read on past midnight.
    texts = column.cast(DataType.string()).to_pylist()
    return [(text or "")[:_LONGEST_TEXT] for text in texts], b""


def _filled(column: Any, code: str, missing: float) -> Any:
    if len(column) == _ROWS and not column.null_count:  # a long file is worth importing NumPy
        return column.to_numpy().tobytes()
    return array(code, [missing if value is None else value for value in column.to_pylist()])


if __name__ == "__main__":
    sys.exit(main())
