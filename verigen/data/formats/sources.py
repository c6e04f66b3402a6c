"""Files, folders and standard input, opened and unzipped for the readers of `registry`."""

import glob
import gzip
import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from verigen.base.errors import InputError, suggestion
from verigen.base.files import FilePath
from verigen.base.notices import Notice, first_few
from verigen.data import limits
from verigen.data.formats.binary.damage import reporting_damage
from verigen.data.formats.registry import FORMATS, read_tables
from verigen.data.formats.table import OpenFile, Table, natural_order
from verigen.data.formats.titles import printable
from verigen.data.trajectories import Source

STANDARD_INPUT = "-"
ODE_SUFFIX = ".ode"

_HEAD = 4096  # bytes from which a format is recognised
_NOT_DATA = re.compile(r"[.~]|readme|licen[cs]e", re.IGNORECASE)
# Such files often lie beside recordings, as copies or as settings. A folder gives those of one
# group only if it has no other recordings, and none of an earlier group.
_LAST_RESORTS = ((".xls", ".ods", ".h5", ".hdf5", ".jsonl", ".ndjson"), (".json",))


def files_of(sources: Iterable[FilePath]) -> list[str]:
    """The sources, with each folder or wildcard replaced by its files in the order of names."""
    files = []
    for source in (match for given in sources for match in _matches(str(given))):
        files += _recordings_in(Path(source)) if source and Path(source).is_dir() else [source]
    if not files:
        raise InputError("No file was given. Name a recording, a folder, or - for standard input.")
    return files


@contextmanager
def open_tables(
    path: str, decimal: str | None = None, sheet: str | None = None, wanted: tuple[str, ...] = ()
) -> Iterator[tuple[Source, Iterable[Table]]]:
    """Yield a file's name and hash, and its tables, which can be read until the block ends."""
    if path.lower().endswith(ODE_SUFFIX):
        raise InputError(f"{path} holds equations, not recordings. Certify or simulate it.")
    with opened(path, decimal, sheet) as (source, file):
        yield source, read_tables(file._replace(wanted=wanted))


@contextmanager
def opened(
    path: str, decimal: str | None = None, sheet: str | None = None
) -> Iterator[tuple[Source, OpenFile]]:
    """Yield a file's name and hash, and the file, unzipped."""
    place = "standard input" if path == STANDARD_INPUT else path
    try:
        with ExitStack() as stack:
            file = _seekable(path, stack)
            digest = hashlib.file_digest(cast("gzip.GzipFile", file), "sha256").hexdigest()
            file.seek(0)
            file = _unzipped(file, place, stack) if file.read(2) == b"\x1f\x8b" else file
            file.seek(0)
            head = file.read(_HEAD)
            yield Source(Path(place).name, digest), OpenFile(file, head, place, decimal, sheet)
    except FileNotFoundError:
        near = suggestion(Path(path).name, (entry.name for entry in Path(path).parent.glob("*")))
        raise InputError(f"{place}: there is no such file.{near}") from None
    except OSError as error:
        raise InputError(f"{place}: cannot be read: {error.strerror or error}.") from None


def _matches(source: str) -> list[str]:
    """What a name with * or ? stands for, where no shell has expanded it."""
    if not re.search(r"[*?]", source) or os.path.lexists(source):
        return [source]
    if not (found := glob.glob(source.replace("[", "[[]"))):
        raise InputError(f"{source}: there is no such file, and none matches it as a wildcard.")
    return sorted(found, key=natural_order)


def passed_over(sources: Iterable[FilePath]) -> Iterator[Notice]:
    """Name the files in a folder that might be recordings, and are not read."""
    for folder in (Path(source) for source in sources if source and Path(source).is_dir()):
        read = set(_recordings_in(folder))
        paths = (p for p in _candidates(folder) if p.suffix.lower() in _suffixes())
        if names := sorted((p.name for p in paths if str(p) not in read), key=natural_order):
            message = f"Files not read: {printable(first_few(names))}. Name them to add them."
            yield Notice("not-read", f"{folder}: {message}")


def _suffixes() -> list[str]:
    return [*(suffix for entry in FORMATS for suffix in entry.suffixes), ".gz"]


def _candidates(folder: Path) -> list[Path]:
    return [path for path in folder.glob("*") if not _NOT_DATA.match(path.name)]


def _recordings_in(folder: Path) -> list[str]:
    paths = _candidates(folder)
    for wanted in set(_suffixes()).difference(*_LAST_RESORTS), *_LAST_RESORTS:
        if found := [str(path) for path in paths if path.suffix.lower() in wanted]:
            return sorted(found, key=natural_order)
    raise InputError(f"{folder}: this folder holds no file ending in {' '.join(_suffixes())}.")


def _seekable(path: str, stack: ExitStack) -> BinaryIO:
    """The file itself, or a copy of what a pipe delivers."""
    if path == STANDARD_INPUT and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("Nothing is piped to standard input. Name a file instead of -.")
    if path != STANDARD_INPUT and Path(path).is_char_device():
        raise InputError(f"{path}: this is a device. Save its output to a file first.")
    stream = sys.stdin.buffer if path == STANDARD_INPUT else stack.enter_context(open(path, "rb"))  # noqa: SIM115
    if path != STANDARD_INPUT and stream.seekable():
        return stream
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(stream, copy)
    copy.seek(0)
    return copy


def _unzipped(file: BinaryIO, place: str, stack: ExitStack) -> BinaryIO:
    file.seek(0)
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    with reporting_damage(place, "gzip file"), gzip.GzipFile(fileobj=file) as stream:
        while piece := stream.read(1 << 20):
            limits.UNPACKED_BYTES.enforce(copy.tell() + len(piece), place)
            copy.write(piece)
    return copy
