"""One message for the many ways in which another library rejects a damaged file."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from verigen.base import memory
from verigen.base.errors import InputError
from verigen.data.formats.titles import printable


@contextmanager
def reporting_damage(place: str, kind: str) -> Iterator[None]:
    """The readers of binary formats document no list of errors, so any of theirs counts."""
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:
        if memory.scarce():
            raise MemoryError from error
        cause = printable(str(error)) or type(error).__name__
        raise InputError(
            f"{place}: cannot be read as a {kind} ({cause.rstrip('.')}). It may be damaged; "
            "save it again, or export it as CSV."
        ) from None
