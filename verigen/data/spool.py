"""An array that grows row by row: in memory while it is small, then in a temporary file."""

import mmap
import tempfile
from typing import IO

import numpy as np
from numpy.typing import NDArray

from verigen.base.errors import InputError

IN_MEMORY = 16 << 20  # bytes past which an array moves to disk, trading speed for memory


class _Mapped(mmap.mmap):
    """A map of a spool's file. It is read-only, so its pages can be dropped without loss."""


class Spool:
    """Collects blocks of rows with the given trailing `shape`."""

    def __init__(self, *shape: int) -> None:
        self.rows = 0
        self._shape = shape
        self._held: list[NDArray[np.float64]] = []
        self._bytes = 0
        self._file: IO[bytes] | None = None

    def add(self, block: NDArray[np.generic]) -> None:
        self._held.append(np.ascontiguousarray(block, np.float64))
        self._bytes += self._held[-1].nbytes
        self.rows += len(block)
        if self._bytes > IN_MEMORY:
            try:
                self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
                self._file.writelines(held.data for held in self._held if held.size)
                self._file.flush()
            except OSError as error:
                raise InputError(
                    f"A long recording is kept in {tempfile.gettempdir()}, which cannot be "
                    f"written: {error.strerror}. Make room there, or set TMPDIR."
                ) from None
            self._held.clear()

    def array(self) -> NDArray[np.float64]:
        """All the rows. A file is mapped read-only, and vanishes with the last view of it."""
        if self._file is None:
            return np.concatenate([np.empty((0, *self._shape)), *self._held])
        with self._file:
            mapped = _Mapped(self._file.fileno(), 0, access=mmap.ACCESS_READ)
        return np.ndarray((self.rows, *self._shape), np.float64, mapped)


def release(*arrays: NDArray[np.float64]) -> None:
    """Hand back the pages of spooled arrays, which count as memory once they have been read."""
    for array in arrays:
        owner: object = array
        while isinstance(owner, np.ndarray):
            owner = owner.base
        if isinstance(owner, _Mapped) and hasattr(mmap, "MADV_DONTNEED"):
            owner.madvise(mmap.MADV_DONTNEED)
