"""The options that say how to read a recording."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from verigen.base.errors import InputError
from verigen.data.limits import LARGEST

ColumnKey = str | int

_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """Columns go by name, or by number from 1. Whatever is None is recognised from the file."""

    time: ColumnKey | None = None
    states: ColumnKey | Sequence[ColumnKey] | None = None
    run: ColumnKey | None = None
    dt: float | None = None
    from_: float | None = None
    to: float | None = None
    decimal: str | None = None
    sheet: str | None = None
    inputs: ColumnKey | Sequence[ColumnKey] | None = None

    def __post_init__(self) -> None:
        if self.dt is not None and not 1 / LARGEST < self.dt < LARGEST:
            raise InputError(f"`dt=` must be a positive number, not {self.dt:g}.")
        if self.dt is not None and self.time is not None:
            raise InputError("`time=` and `dt=` both give the time. Leave one of them out.")
        if not self.span[0] < self.span[1]:
            raise InputError("`from_=` and `to=` must be numbers, and `from_=` the smaller.")
        if self.decimal is not None and self.decimal not in _MARKS:
            raise InputError(f"`decimal=` must be . or , and not {self.decimal!r}.")

    @property
    def span(self) -> tuple[float, float]:
        start = -math.inf if self.from_ is None else self.from_
        return start, math.inf if self.to is None else self.to

    @property
    def mark(self) -> str | None:
        return _MARKS[self.decimal] if self.decimal else None

    @property
    def names(self) -> tuple[str, ...]:
        """The words that choose columns."""
        keys = (self.time, self.run, self.states, self.inputs)
        listed = ([key] if isinstance(key, str | int) else key or () for key in keys)
        return tuple(word.strip() for own in listed for key in own for word in str(key).split(","))

    def flags(self) -> list[str]:
        """The same options as the command line's words."""
        words = []
        for name, value in vars(self).items():
            if value is not None:
                parts = [value] if isinstance(value, str | int | float) else value
                text = ",".join(f"{p:.14g}" if isinstance(p, float) else str(p) for p in parts)
                flag = f"--{name.rstrip('_')}"
                words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
        return words
