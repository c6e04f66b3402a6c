"""Which columns are times, and which of them to use."""

import re
from itertools import takewhile

from verigen.base.errors import InputError
from verigen.data.columns.lookup import refusal
from verigen.data.columns.profiles import MOSTLY, ColumnProfile, is_any_counter, is_counter
from verigen.data.formats.table import Heading, Kind, Table
from verigen.data.formats.titles import has_time_unit, is_senders_stamp, is_time_name

_TEMPERATURE = re.compile(r"T\d?")  # as often a temperature as a time
_EVEN_SHARE = 0.6  # of the steps must be regular, which leaves room for gaps and restarts
_ORDERED = 2  # rising steps to each falling one, which runs of three samples still have


class NoTimeError(InputError):
    """A table has neither a column of times nor a step."""


def is_time(heading: Heading, profile: ColumnProfile) -> bool:
    if heading.kind is not Kind.NUMBER:
        return heading.kind is Kind.TIMESTAMP
    if is_time_name(heading.stem) and not _TEMPERATURE.fullmatch(heading.stem):
        return profile.rising >= _ORDERED * profile.falling or profile.rising == 0
    return profile.regular > _EVEN_SHARE and (has_time_unit(heading) or is_time_name(heading.stem))


def best_time(
    table: Table,
    times: list[int],
    profiles: list[ColumnProfile],
    chosen: tuple[int, ...] | None,
) -> int:
    """The finest clock; but where tables stand side by side, the one beside the chosen states."""
    numeric = [k for k in times if table.headings[k].kind is Kind.NUMBER]
    numeric = [k for k in numeric if profiles[k].rising > 0.5]  # in most steps

    def leads_readings(time: int) -> bool:
        following = takewhile(lambda k: k not in times, range(time + 1, len(profiles)))
        return any(
            table.headings[k].kind is Kind.NUMBER and not is_any_counter(table, k, profiles[k])
            for k in following
        )

    def merit(k: int) -> tuple[float, ...]:
        order = round(profiles[k].rising, 1), -profiles[k].falling
        return *order, k in numeric, is_senders_stamp(table.headings[k].title)

    leading = list(filter(leads_readings, numeric))
    if len(leading) > 1 and chosen is None:
        raise InputError(
            f"{table.place}: {table.column(leading[0])} and {table.column(leading[1])} are both "
            "times, each with its own readings. Choose with `time=` and `states=`."
        )
    if len(leading) > 1 and chosen:
        return max([k for k in leading if k < chosen[0]], default=leading[0])
    return max(times, key=merit)


def guess_time(table: Table, free: list[int], profiles: list[ColumnProfile]) -> int | None:
    """A column that behaves as a time; None if the file states its step instead."""
    titles = table.headings
    untitled = not any(heading.title for heading in titles)
    numeric = [k for k in free if titles[k].kind is Kind.NUMBER and len(titles) > 1]
    counters = [k for k in numeric if is_counter(table, k, profiles[k])]
    rising = [k for k in numeric if profiles[k].rising > MOSTLY]
    guesses = [
        *(k for k in numeric if profiles[k].regular > _EVEN_SHARE and k not in counters),
        *(k for k in numeric[:2] if untitled and profiles[k].straight and k in rising),
        *(k for k in numeric if titles[k].stem in ("t", "time", "Time")),
        *(k for k in rising if is_time_name(titles[k].stem)),
    ]
    if table.step is None and not guesses:
        remedy = "Name it with `time=`, or give the step with `dt=`."
        raise NoTimeError(*refusal(table, f"no column is recognised as the time. {remedy}").args)
    return guesses[0] if table.step is None else None
