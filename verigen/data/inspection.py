"""What was understood of some files, for a person to check before anything is learned."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from verigen.base.errors import InputError
from verigen.data.columns.choices import Choices
from verigen.data.columns.understanding import Column, Understood
from verigen.data.quality.checks import Untidy, crossings
from verigen.data.quality.noise import noise_levels
from verigen.data.trajectories import GAP, Trajectories
from verigen.numerics import Array

_SHOWN = 5  # tables that the text describes in full


@dataclass(frozen=True, repr=False)
class Inspection:
    """The `data` that `sources` gave under `choices`, table by table."""

    sources: tuple[str, ...]
    choices: Choices
    tables: tuple[Understood, ...]
    data: Trajectories
    untidy: Untidy

    @cached_property
    def command(self) -> str:
        """The command to try next: the columns that carry the motion, over the tidy span."""
        names, oscillates = _independent_states(self.data)
        states = self.choices.states or (names if names != self.data.names else None)
        choices = replace(self.choices, states=states)
        with suppress(InputError):  # a record that only jumps has no tidy span
            choices = replace(
                choices,
                from_=choices.from_ if self.untidy.from_ is None else self.untidy.from_,
                to=choices.to if self.untidy.to is None else self.untidy.to,
            )
        single = len(self.data.names if self.choices.states else names) == 1
        order = ["--order", "2"] if single and oscillates else []
        words = ["verigen", "certify", *self.sources, *choices.flags(), *order]
        return " ".join(word if word.isidentifier() else shlex.quote(word) for word in words)

    def to_json(self) -> dict[str, Any]:
        data = self.data
        return {
            "states": list(data.names),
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
            + (uneven if np.ptp(steps) > 0.01 * data.step else "")
            + (f", with {self._gaps:,} gap{'s' * (self._gaps > 1)}" if self._gaps else "")
        )
        for name, (low, high), noise in zip(data.names, data.box, noise_levels(data)):
            own = f" {data.units[name]}" if name in data.units else ""
            yield f"{name} from {low:.4g} to {high:.4g}{own}, with noise of about {noise:.2g}"


def _table_lines(table: Understood) -> Iterator[str]:
    yield f"{table.place}: {table.form}"
    cells = [(str(c.number), c.title or "(no title)", _role(c)) for c in table.columns]
    number, title = (max(len(row[k]) for row in cells) for k in (0, 1))
    yield from (f"  {a:>{number}}  {b:<{title}}  {c}" for a, b, c in cells)
    for entry in table.left_out:
        rows = table.row_word + "s" * (entry.count > 1)
        total = f" ({entry.count:,} in all)" if entry.count > 2 else ""
        yield f"  Left out: {rows} {entry.where()}{total}: {entry.reason}"
    yield ""


def _role(column: Column) -> str:
    if column.role == "unused":
        return f"not used: {column.reason}"
    role = f"state {column.name}" if column.role == "state" else column.role
    return f"{role}, in {column.unit}" if column.unit else role


def _table_json(table: Understood) -> dict[str, Any]:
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


def _independent_states(data: Trajectories) -> tuple[tuple[str, ...], bool]:
    """The columns that are neither noise nor a function of another, and whether one oscillates."""
    values = np.concatenate([run.thinned(20_000).values for run in data.runs[:10]])
    noise = np.maximum(noise_levels(data), 1e-9 * np.ptp(data.box, axis=1))
    spread = np.ptp(np.quantile(values, [0.02, 0.98], axis=0), axis=0)
    signal = [k for k in range(len(noise)) if spread[k] > 10 * noise[k]] or range(len(noise))
    first = max(data.runs[:10], key=len).thinned(20_000).values
    turns = {k: len(crossings(first[:, k], 10 * noise[k])[1]) for k in signal}
    kept: list[int] = []
    # A pendulum's height crosses twice as often as its angle. Of equals, the later is derived.
    for k in sorted(signal, key=lambda k: (turns[k] > 1.5 * min(turns.values()), -k)):
        if turns[k] < 4 or not any(_follows(values[:, j], values[:, k]) for j in kept):
            kept.append(k)
    return tuple(data.names[k] for k in sorted(kept)), max(turns.values()) >= 3


def _follows(x: Array, y: Array) -> bool:
    """Whether y is mostly a cubic in x."""
    powers = np.vander((x - x.mean()) / (x.std() or 1.0), 4)
    return bool(np.var(y - powers @ np.linalg.lstsq(powers, y)[0]) < 0.25 * np.var(y))
