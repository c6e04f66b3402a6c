"""How some files were read, for a person to check before anything is learned."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from verigen.data.columns.options import ReadOptions
from verigen.data.columns.parsing import Column, ParsedTable
from verigen.data.quality.assessment import DataQuality
from verigen.data.quality.noise import noise_levels
from verigen.data.suggestion.command import next_command
from verigen.data.trajectories import GAP, Trajectories

_SHOWN = 5  # tables that the text describes in full, so that a folder's report stays short
_UNEVEN = 0.01  # of the step: a smaller variation is not worth a mention


@dataclass(frozen=True, repr=False)
class Inspection:
    """The `data` read from `sources` with the options `choices`, and how each table was parsed."""

    sources: tuple[str, ...]
    choices: ReadOptions
    tables: tuple[ParsedTable, ...]
    data: Trajectories
    untidy: DataQuality

    @property
    def quality(self) -> DataQuality:
        """The warnings on data quality, and the span that avoids them. The same as `untidy`."""
        return self.untidy

    @cached_property
    def command(self) -> str:
        """The command to try next: the columns that carry the motion, over the usable span."""
        return next_command(self.sources, self.choices, self.data, self.quality)

    def to_json(self) -> dict[str, Any]:
        data = self.data
        return {
            "states": list(data.names),
            "inputs": list(data.inputs),
            "columns": dict(data.columns),
            "units": dict(data.units),
            "time_unit": data.time_unit,
            "sources": [source._asdict() for source in data.sources],
            "tables": [_table_json(table) for table in self.tables],
            "runs": len(data.runs),
            "samples": data.samples,
            "step": data.step,
            "gaps": self._gaps,
            "box": data.box.tolist(),
            "noise": noise_levels(data).tolist(),
            "warnings": [asdict(notice) for notice in data.notices],
            "command": self.command,
        }

    def text(self) -> str:
        lines = [line for table in self.tables[:_SHOWN] for line in _table_lines(table)]
        if len(self.tables) > _SHOWN:
            lines += [f"... and {len(self.tables) - _SHOWN:,} more tables; --json lists all.", ""]
        lines += self._summary()
        if notes := [n.message for n in self.data.notices if not n.code.endswith("left-out")]:
            lines += ["", *notes]
        return "\n".join([*lines, "", "Try next:", f"  {self.command}"])

    def __repr__(self) -> str:
        return self.text()

    @cached_property
    def _gaps(self) -> int:
        least = GAP * self.data.step
        return sum(int(np.sum(np.diff(b.times) > least)) for b in self.data.blocks(overlap=1))

    def _summary(self) -> Iterator[str]:
        data = self.data
        unit = f" {data.time_unit}" if data.time_unit else ""
        start = min(run.times[0] for run in data.runs)
        end = max(run.times[-1] for run in data.runs)
        steps = np.diff(data.runs[0].times[:10_000])
        rate = f"{1 / data.step:.6g} " + ("Hz" if unit == " s" else f"per{unit or ' unit of time'}")
        uneven = f", varying from {steps.min():.3g} to {steps.max():.3g}"
        runs = f"{len(data.runs):,} run{'s' * (len(data.runs) > 1)}"
        yield f"{runs}, {data.samples:,} samples, from t = {start:.10g} to {end:.10g}{unit}"
        yield (
            f"Step {data.step:.6g}{unit} ({rate})"
            + (uneven if np.ptp(steps) > _UNEVEN * data.step else "")
            + (f", with {self._gaps:,} gap{'s' * (self._gaps > 1)}" if self._gaps else "")
        )
        for name, (low, high), noise in zip(data.names, data.box, noise_levels(data)):
            own = f" {data.units[name]}" if name in data.units else ""
            yield f"{name} from {low:.4g} to {high:.4g}{own}, with noise of about {noise:.2g}"
        for name, (low, high) in zip(data.inputs, data.input_box):
            own = f" {data.units[name]}" if name in data.units else ""
            yield f"{name}, an input, from {low:.4g} to {high:.4g}{own}"


def _table_lines(table: ParsedTable) -> Iterator[str]:
    yield f"{table.place}: {table.form}"
    cells = [(str(c.number), c.title or "(no title)", _role(c)) for c in table.columns]
    number, title = (max(len(row[k]) for row in cells) for k in (0, 1))
    yield from (f"  {a:>{number}}  {b:<{title}}  {c}" for a, b, c in cells)
    for entry in table.left_out:
        rows = f"{table.row_word}{'s' * (entry.count > 1)} {entry.where()}"
        total = f" ({entry.count:,} in all)" if entry.count > 2 else ""
        yield f"  Left out: {rows}{total}: {entry.reason}"
    yield ""


def _role(column: Column) -> str:
    if column.role == "unused":
        return f"not used: {column.reason}"
    role = f"{column.role} {column.name}" if column.role in ("state", "input") else column.role
    return f"{role}, in {column.unit}" if column.unit else role


def _table_json(table: ParsedTable) -> dict[str, Any]:
    return {
        "place": table.place,
        "form": table.form,
        "columns": [asdict(column) for column in table.columns],
        "runs": [
            {"label": r.label, "samples": len(r), "from": r.times[0], "to": r.times[-1]}
            for r in table.runs
        ],
        "left_out": [asdict(entry) for entry in table.left_out],
    }
