"""What a column's first rows show of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from verigen.data.formats.table import Table
from verigen.data.formats.titles import is_counter_name, is_run_name, is_sequence_name
from verigen.numerics import Array

MOSTLY = 0.9
"""The share of steps that must rise in a time, or be alike in a counter. Restarts are the rest."""

# Looser settings recognise the time in rougher files, but mistake more states for it.
_STEP_SLACK = 0.05  # of the median step, for jitter and rounding
_TICKS = 20  # equal steps, from which a column of whole numbers is no measurement
_LINE_SAMPLES, _LINE_SLACK = 10, 0.2  # uneven times: so many, within this share of a straight line


@dataclass(frozen=True)
class ColumnProfile:
    """Statistics of a column's first rows, from which its role is recognised.

    `filled` is the share of rows with a value, and `ends` the share up to the last such row.
    `rising`, `falling` and `regular` are shares of its steps. A `whole` column has whole numbers.
    If it `counts`, it goes 1, 2, 3; if it `ticks`, it takes any one step, and may wrap round.
    """

    filled: float
    ends: float
    rising: float
    falling: float
    regular: float
    straight: bool
    whole: bool = False
    counts: bool = False
    ticks: bool = False
    is_constant: bool = False

    @staticmethod
    def of(column: Array) -> ColumnProfile:
        rows = np.flatnonzero(~np.isnan(column))
        values = column[np.isfinite(column)]
        if len(values) < 2:
            return ColumnProfile(len(rows) / len(column), 1, 0, 0, 0, False)
        steps = np.diff(values)
        usual = np.median(steps)
        first_run = values[: 1 + np.argmax(np.append(steps <= 0, True))]
        line = np.linspace(first_run[0], first_run[-1], len(first_run))
        straight = np.abs(first_run - line).max() < _LINE_SLACK * np.ptp(line)
        whole = bool((values == np.round(values)).all())
        wrap = usual - np.sign(usual) * (np.ptp(values) + abs(usual))
        ticks = usual != 0 and np.mean((steps == usual) | (steps == wrap)) > MOSTLY
        return ColumnProfile(
            filled=len(rows) / len(column),
            ends=(rows[-1] + 1) / len(column),
            rising=float(np.mean(steps > 0)),
            falling=float(np.mean(steps < 0)),
            regular=float(np.mean(np.abs(steps - usual) < _STEP_SLACK * usual)),
            straight=len(line) >= _LINE_SAMPLES and straight,
            whole=whole,
            counts=whole and bool(np.mean(steps == 1) > MOSTLY),
            ticks=whole and len(steps) >= _TICKS and bool(ticks),
            is_constant=not steps.any(),
        )


def is_counter(table: Table, k: int, profile: ColumnProfile) -> bool:
    """Whether column k is titled as a count of the rows or of messages, and is one."""
    stem = table.headings[k].stem
    unnamed = k == 0 and stem in ("", "#", "X")  # oscilloscopes call their sample's number X
    if is_sequence_name(stem) and profile.whole and profile.rising > 0.5:
        return True
    return profile.counts and (unnamed or is_counter_name(stem) or is_run_name(stem))


def is_any_counter(table: Table, k: int, profile: ColumnProfile) -> bool:
    """Whether column k counts rows, messages or ticks, whatever its title."""
    return profile.ticks or is_counter(table, k, profile)
