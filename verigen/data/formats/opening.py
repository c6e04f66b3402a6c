"""Files, folders and standard input as tables. A file's form is told by its content."""

from __future__ import annotations

import gzip
import hashlib
import re
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from verigen.base.errors import InputError, suggestion
from verigen.base.files import FilePath
from verigen.data import limits
from verigen.data.formats import binary
from verigen.data.formats.damage import reporting_damage
from verigen.data.formats.table import Table
from verigen.data.formats.text import text_table
from verigen.data.formats.workbook import workbook_tables
from verigen.data.trajectories import Source

STANDARD_INPUT = "-"

_SUFFIXES = ".csv .tsv .txt .dat .lvm .xlsx .xlsm .mat .npy .npz .parquet .pq .gz"
_NOT_DATA = re.compile(r"[.~]|readme|licen[cs]e", re.IGNORECASE)
_PICKLE = re.compile(rb"\x80[\x02-\x05]")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def files_of(sources: Iterable[FilePath]) -> list[str]:
    """The sources, with each folder replaced by its recordings in the order of their names."""
    files = []
    for source in map(str, sources):
        files += _recordings_in(Path(source)) if source and Path(source).is_dir() else [source]
    if not files:
        raise InputError("No file was given. Name a recording, a folder, or - for standard input.")
    return files


@contextmanager
def open_tables(
    path: str, decimal: str | None = None, sheet: str | None = None
) -> Iterator[tuple[Source, list[Table]]]:
    """A file's identity and its tables, which can be read until the block ends."""
    place = "standard input" if path == STANDARD_INPUT else path
    try:
        with ExitStack() as stack:
            file = _seekable(path, stack)
            digest = hashlib.file_digest(cast("gzip.GzipFile", file), "sha256").hexdigest()
            file.seek(0)
            if file.read(2) == b"\x1f\x8b":
                file = _unzipped(file, place, stack)
            yield Source(Path(place).name, digest), _tables(file, place, decimal, sheet)
    except FileNotFoundError:
        folder = Path(path).parent
        near = suggestion(Path(path).name, (entry.name for entry in folder.glob("*")))
        raise InputError(f"{place}: there is no such file.{near}") from None
    except OSError as error:
        raise InputError(f"{place}: cannot be read: {error.strerror or error}.") from None


def _recordings_in(folder: Path) -> list[str]:
    def natural(path: Path) -> list[str]:
        return [part.zfill(20) for part in re.split(r"(\d+)", path.name)]

    found = [
        str(path)
        for path in sorted(folder.glob("*"), key=natural)
        if path.suffix.lower() in _SUFFIXES.split() and not _NOT_DATA.match(path.name)
    ]
    if not found:
        raise InputError(f"{folder}: this folder holds no file that ends in one of {_SUFFIXES}.")
    return found


def _seekable(path: str, stack: ExitStack) -> BinaryIO:
    """The file itself, or a copy of what a pipe delivers."""
    if path == STANDARD_INPUT and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("Nothing is piped to standard input. Name a file instead of -.")
    if path != STANDARD_INPUT and Path(path).is_char_device():
        raise InputError(f"{path}: this is a device. Save its output to a file first.")
    stream = sys.stdin.buffer if path == STANDARD_INPUT else stack.enter_context(open(path, "rb"))  # noqa: SIM115
    if path != STANDARD_INPUT and stream.seekable():
        return stream
    copy = _scratch(stack)
    shutil.copyfileobj(stream, copy)
    copy.seek(0)
    return copy


def _scratch(stack: ExitStack) -> BinaryIO:
    return cast("BinaryIO", stack.enter_context(tempfile.TemporaryFile()))


def _unzipped(file: BinaryIO, place: str, stack: ExitStack) -> BinaryIO:
    file.seek(0)
    copy = _scratch(stack)
    with reporting_damage(place, "gzip file"), gzip.GzipFile(fileobj=file) as stream:
        while piece := stream.read(1 << 20):
            limits.UNPACKED_BYTES.enforce(copy.tell() + len(piece), place)
            copy.write(piece)
    return copy


def _tables(file: BinaryIO, place: str, decimal: str | None, sheet: str | None) -> list[Table]:
    file.seek(0)
    magic = file.read(8)
    file.seek(0)
    if magic.startswith(b"PK\x03\x04"):
        return _archive_tables(file, place, decimal, sheet)
    if magic.startswith(b"\x93NUMPY"):
        return binary.npy_tables(file, place)
    if magic.startswith(b"PAR1"):
        return binary.parquet_tables(file, place)
    # The oldest MAT-files, which oscilloscopes still write, have no signature.
    if re.match(rb"MATLAB \d", magic) or (place.lower().endswith(".mat") and 0 in magic[:4]):
        return binary.mat_tables(file, place)
    if magic.startswith(_OLD_EXCEL):
        raise InputError(f"{place}: an .xls or a locked workbook. Save it as plain .xlsx or CSV.")
    if _PICKLE.match(magic):
        raise InputError(f"{place}: a pickle can run code, and is never opened. Save it as CSV.")
    return [text_table(file, place, decimal)]


def _archive_tables(
    file: BinaryIO, place: str, decimal: str | None, sheet: str | None
) -> list[Table]:
    with reporting_damage(place, "zip archive"):
        archive = zipfile.ZipFile(file)
    # zipfile never delivers more than a member's stated size.
    limits.UNPACKED_BYTES.enforce(sum(member.file_size for member in archive.infolist()), place)
    names = archive.namelist()
    if "[Content_Types].xml" in names:
        return workbook_tables(file, place, decimal, sheet)
    if all(name.endswith(".npy") for name in names):
        return binary.npz_tables(archive, place)
    raise InputError(f"{place}: this archive is neither .xlsx nor .npz. Unpack it, or export CSV.")
