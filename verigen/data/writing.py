"""Trajectories as a CSV file that reads back to the same numbers."""

import csv
import io
from collections.abc import Iterator

import numpy as np

from verigen.base.files import FilePath, replacing
from verigen.data.trajectories import Trajectories


def write_csv(trajectories: Trajectories, path: FilePath) -> None:
    """Write the run, the time, the states and any inputs as CSV, which `read` reads back exactly.

    Args:
        trajectories: The runs to write. Their units go into the column titles.
        path: The file to write. It is replaced whole, or left as it was.
    """
    with replacing(path) as file:
        file.writelines(piece.encode() for piece in csv_text(trajectories))


def csv_text(trajectories: Trajectories) -> Iterator[str]:
    """The file's text, piece by piece."""
    names, units = (*trajectories.names, *trajectories.inputs), trajectories.units
    run = next(title for title in ("run", "trial", "run number") if title not in names)
    time = next(title for title in ("t", "time", "time stamp") if title not in names)
    columns = [(run, None), (time, trajectories.time_unit), *((n, units.get(n)) for n in names)]
    titles = [f"{name} [{unit}]" if unit else name for name, unit in columns]
    csv.writer(header := io.StringIO(), lineterminator="\n").writerow(titles)
    yield header.getvalue()
    for number, whole in enumerate(trajectories.runs, 1):
        for block in whole.blocks():
            values = np.c_[block.values, block.inputs] if trajectories.inputs else block.values
            rows = zip(block.times.tolist(), values.tolist(), strict=True)
            yield "".join(f"{number},{t!r},{','.join(map(repr, x))}\n" for t, x in rows)
