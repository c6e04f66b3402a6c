"""A table of any arrangement, parsed."""

from collections.abc import Iterator

import numpy as np

from verigen.data.arrangements.channels import by_channel
from verigen.data.arrangements.side_by_side import runs_side_by_side
from verigen.data.arrangements.stamps import in_seconds
from verigen.data.columns.options import ReadOptions
from verigen.data.columns.parsing import ParsedTable, parse_table
from verigen.data.formats.table import Table


def parse_tables(table: Table, options: ReadOptions) -> Iterator[ParsedTable]:
    """Read a table to its end. Runs that stand side by side give a table each."""
    for part in runs_side_by_side(table, options):
        with np.errstate(all="ignore"):
            tidy = by_channel(in_seconds(part, options), options)
        yield parse_table(*tidy)
