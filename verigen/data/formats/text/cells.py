"""Numbers as people and instruments write them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from verigen.data.formats.table import Kind
from verigen.data.formats.text.timestamps import is_timestamp
from verigen.numerics import Array

_MISSING = re.compile(
    r"[+-]?(?:nan|inf|infinity|∞|1\.#(?:inf|ind|qnan)0*)|n/?a|n\.a\.|null|none|nat|missing|-{0,3}|—"
    r"|\?|#(?:n/a|nv|div/0!|value!|ref!|num!|name\?|null!|wert!|zahl!)",
    re.IGNORECASE,
)
_GROUPS = "\u00a0\u202f\u2009'’"
_SIGNS = str.maketrans({"−": "-", "–": "-"})


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][+-]?\d+)?"
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}{_GROUPS}]\d{{3}})+(?:[{mark}]\d*)?"
    return re.compile(rf"[+-]?(?:{plain}|{grouped})", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PYTHON = {
    mark: str.maketrans({mark: ".", "d": "e", "D": "e"} | dict.fromkeys(group + _GROUPS))
    for mark, group in (".,", ",.")
}


def kind_of(cell: str) -> Kind:
    """What a cell holds, whichever the decimal mark."""
    text = _plain(cell)
    if _NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text):
        return Kind.NUMBER
    if _MISSING.fullmatch(text):
        return Kind.EMPTY
    return Kind.TIMESTAMP if is_timestamp(text) else Kind.TEXT


def number(cell: str, mark: str) -> float | None:
    """A cell's value, NaN if it is marked as missing, and None if it is anything else."""
    text = _plain(cell)
    if _NUMBER[mark].fullmatch(text):
        return float(text.translate(_PYTHON[mark]))
    return np.nan if _MISSING.fullmatch(text) else None


def numbers(cells: Sequence[str], mark: str) -> tuple[Array, list[tuple[int, str]]]:
    """Return a column's values (m,), and (index, problem) for each cell that is no number."""
    joined = "\n".join(cells)
    if "_" not in joined and (mark == "." or "." not in joined):
        with suppress(ValueError):
            plain = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
            return np.array([cell or "nan" for cell in plain], float), []
    values = [number(cell, mark) for cell in cells]
    bad_cells = [(i, _problem(cells[i], mark)) for i, value in enumerate(values) if value is None]
    return np.array(values, float), bad_cells


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that the cells settle, if any does: 1,234 alone settles nothing."""
    votes: Counter[str] = Counter()
    for text in map(_plain, cells):
        fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
        if len(fitting) == 1:
            votes[fitting[0]] += 1
    return votes.most_common(1)[0][0] if votes else None


def _plain(cell: str) -> str:
    if cell.isascii():
        return cell
    kept = (c if c in _GROUPS or c in "²³¹" else unicodedata.normalize("NFKC", c) for c in cell)
    return "".join(kept).translate(_SIGNS)


def _problem(cell: str, mark: str) -> str:
    if kind_of(cell) is Kind.NUMBER:
        return (
            f"{cell[:40]!r} does not fit the decimal mark {mark!r} of its column. "
            "Correct the cell, or give `decimal=`."
        )
    return f"{cell[:40]!r} is not a number. Correct the cell, or empty it to leave the row out."
