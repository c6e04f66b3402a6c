"""How far a region of three states or more reaches along each axis, as a table."""

from __future__ import annotations

from typing import NamedTuple

from verigen.certification.result import Result
from verigen.lyapunov import Region
from verigen.report.text import numbers
from verigen.report.text.plain import table_lines

TITLE = "Estimated reach along each axis"
ALONE, IN_ALL = "alone, the others at equilibrium", "over the whole region"


class Row(NamedTuple):
    state: str
    alone: str
    in_all: str


def is_tabled(region: Region) -> bool:
    """In a plane, a sentence and the portrait say as much."""
    return len(region.states) > 2


def rows(result: Result) -> list[Row]:
    region, units = result.region, result.model.units if result.model else {}
    if region is None or not is_tabled(region):
        return []
    return [
        Row(state, *(numbers.interval(low, high, units.get(state)) for low, high in ranges))
        for state, *ranges in zip(region.states, region.reach, region.extent)
    ]


def lines(result: Result) -> list[str]:
    if not (body := rows(result)):
        return []
    return [f"{TITLE}:", *table_lines([Row("", ALONE, IN_ALL), *body])]
