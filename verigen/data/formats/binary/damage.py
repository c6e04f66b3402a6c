"""Guards against binary files that are damaged, or that unpack to an excessive size."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from verigen.base import memory
from verigen.base.errors import InputError
from verigen.data import limits
from verigen.data.formats.table import OpenFile
from verigen.data.formats.titles import printable


@contextmanager
def reporting_damage(place: str, kind: str) -> Iterator[None]:
    """Turn any error of another library's reader into an InputError: they document no list."""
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


def zip_members(source: OpenFile) -> list[str]:
    """Return the names in a zip archive, once its size is checked; none for any other file."""
    if not source.head.startswith(b"PK\x03\x04"):
        return []
    with reporting_damage(source.place, "zip archive"), zipfile.ZipFile(source.stream) as archive:
        # zipfile never delivers more than a member's stated size.
        limits.UNPACKED_BYTES.enforce(sum(m.file_size for m in archive.infolist()), source.place)
        return archive.namelist()
