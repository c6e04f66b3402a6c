"""A table's rows, kept so that they can be read more than once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from verigen.data.formats.table import BadCell, Chunk, Table
from verigen.data.spool import Spool, release
from verigen.data.trajectories import BLOCK
from verigen.numerics import Array


@dataclass(frozen=True)
class HeldRows:
    """All the chunks of a table as one. A long table is kept on disk."""

    rows: Array
    values: Array
    bad_cells: tuple[BadCell, ...]
    restarts: tuple[int, ...]

    @staticmethod
    def of(table: Table) -> HeldRows:
        rows, values = Spool(), Spool(len(table.headings))
        bad_cells: list[BadCell] = []
        restarts: list[int] = []
        for chunk in table.chunks:
            rows.add(chunk.rows)
            values.add(chunk.values)
            bad_cells += chunk.bad_cells
            restarts += chunk.restarts
        return HeldRows(rows.array(), values.array(), tuple(bad_cells), tuple(restarts))

    def chunks(self, columns: Sequence[int], filled: Sequence[int] = ()) -> Iterator[Chunk]:
        """Yield some columns. If any are to be `filled`, pass over rows with none of those."""
        places = {None: None} | {k: place for place, k in enumerate(columns)}
        own = [b._replace(column=places[b.column]) for b in self.bad_cells if b.column in places]
        worded = [bad.row for bad in self.bad_cells if bad.column in filled]
        for start in range(0, len(self.rows), BLOCK):
            rows = self.rows[start : start + BLOCK].astype(np.int64)
            values, before = self.values[start : start + BLOCK], self.rows[start - 1] * bool(start)
            restarts = tuple(row for row in self.restarts if before < row <= rows[-1])
            if filled:
                kept = ~np.isnan(values[:, filled]).all(axis=1) | np.isin(rows, worded)
                rows, values = rows[kept], values[kept]
            is_here = np.isin([bad.row for bad in own], rows)
            bad_cells = tuple(bad for bad, here in zip(own, is_here) if here)
            yield Chunk(rows, values[:, columns], bad_cells, restarts)
            release(self.values)
