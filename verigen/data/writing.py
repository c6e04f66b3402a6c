"""Trajectories as a CSV file that reads back to the same numbers."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator

from verigen.base.files import FilePath, replacing
from verigen.data.trajectories import Trajectories


def write_csv(trajectories: Trajectories, path: FilePath) -> None:
    """Write the columns run, t and the states, with every digit; whole or not at all."""
    with replacing(path) as file:
        file.writelines(piece.encode() for piece in csv_text(trajectories))


def csv_text(trajectories: Trajectories) -> Iterator[str]:
    """The file's text, piece by piece."""
    names, units = trajectories.names, trajectories.units
    run = next(title for title in ("run", "trial", "run number") if title not in names)
    time = next(title for title in ("t", "time", "time stamp") if title not in names)
    titles = [_titled(name, units.get(name)) for name in names]
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(
        [run, _titled(time, trajectories.time_unit), *titles]
    )
    yield header.getvalue()
    for number, whole in enumerate(trajectories.runs, 1):
        for block in whole.blocks():
            rows = zip(block.times.tolist(), block.values.tolist(), strict=True)
            yield "".join(f"{number},{t!r},{','.join(map(repr, x))}\n" for t, x in rows)


def _titled(name: str, unit: str | None) -> str:
    return f"{name} [{unit}]" if unit else name
