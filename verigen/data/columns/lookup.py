"""The column that an option names."""

import re
from collections.abc import Iterable, Sequence

from verigen.base.errors import InputError, suggestion
from verigen.base.notices import first_few
from verigen.data.columns.options import ColumnKey
from verigen.data.formats.table import Table

Keys = ColumnKey | Sequence[ColumnKey]


def find_all(table: Table, keys: Keys, option: str) -> tuple[int, ...]:
    return tuple(find(table, key, option) for key in _listed(table, keys))


def are_named(table: Table, options: Iterable[Keys | None]) -> bool:
    """Whether each column that some options choose is found in a table, and by its name."""
    keys = [key for own in options if own is not None for key in _listed(table, own)]
    try:
        find_all(table, keys, "")
    except InputError:
        return False
    return not any(str(key).strip().isdecimal() for key in keys)


def _listed(table: Table, keys: Keys) -> Sequence[ColumnKey]:
    if isinstance(keys, str) and not any(keys in (h.title, h.stem) for h in table.headings):
        return re.split(r",(?![^(\[]*[)\]])", keys)  # a comma in brackets is part of a title
    return [keys] if isinstance(keys, str | int) else keys


def find(table: Table, key: ColumnKey, option: str) -> int:
    """The column with this name, title or number; failing those, with this word in its title."""
    text, titles = str(key).strip(), table.headings
    numbers = [heading.number for heading in titles]
    if text.isdecimal() and len(text) < 9 and int(text) in numbers:
        return numbers.index(int(text))
    folded = text.casefold()
    for found in (
        [k for k, h in enumerate(titles) if text == h.title],
        [k for k, h in enumerate(titles) if text in (h.name, h.stem)],
        [k for k, h in enumerate(titles) if folded in map(str.casefold, (h.title, h.name, h.stem))],
        [k for k, h in enumerate(titles) if folded in re.findall(r"\w+", h.stem.casefold())],
    ):
        if len(found) == 1 and text:
            return found[0]
        if found:
            raise refusal(table, f"{option} {text!r} fits several columns. Give its number.")
    near = suggestion(text, [heading.title for heading in titles])
    raise refusal(table, f"{option} {text!r} names no column.{near}")


def refusal(table: Table, problem: str, column: int | None = None) -> InputError:
    """An error that ends with the list of columns, so that the user can choose among them."""
    place = table.place if column is None else f"{table.place}, {table.column(column)}"
    titles = [f"{h.number} {h.title[:40] or '(no title)'}" for h in table.headings]
    listed = f"The {table.column_word}s are: {first_few(titles, 20, '; ')}."
    return InputError(" ".join([f"{place}: {problem}", listed, *table.remarks]))
