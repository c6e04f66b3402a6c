"""Parquet files, read a batch of rows at a time."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

import numpy as np

from verigen.data import limits
from verigen.data.formats.binary import parquet_process
from verigen.data.formats.binary.damage import reporting_damage
from verigen.data.formats.table import OpenFile, Table
from verigen.data.formats.variables import Variable, batch_table

_LEAN = {"OPENBLAS_NUM_THREADS": "1", "RUST_BACKTRACE": "0"}  # threads count against its memory
_USUAL_COMPRESSION = 100  # a file that unpacks to more times its size is held to the size limit


def parquet_tables(source: OpenFile) -> list[Table]:
    return [batch_table(_batches(source), source.place, "a Parquet file")]


def _batches(source: OpenFile) -> Iterator[list[tuple[str, Variable]]]:
    place, usual, unpacked = source.place, _USUAL_COMPRESSION * source.stream.seek(0, 2), 0
    os.lseek(source.stream.fileno(), 0, os.SEEK_SET)
    command = [sys.executable, "-P", parquet_process.__file__]
    with (
        reporting_damage(place, "Parquet file"),
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            command,
            stdin=source.stream,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=os.environ | _LEAN,
        ) as reader,
    ):
        assert reader.stdout
        _limit_memory(reader.pid)
        for line in reader.stdout:
            rows, columns = json.loads(line)
            limits.COLUMNS.enforce(len(columns), place)
            if (unpacked := unpacked + 8 * rows * len(columns)) > usual:
                limits.UNPACKED_BYTES.enforce(unpacked, place)
            yield [(title, _column(reader.stdout, kind, rows)) for title, kind in columns]
        if status := reader.wait():
            errors.seek(0)
            last = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise ValueError(last if status == 1 else "it stopped its reader")


def _column(stream: IO[bytes], kind: str | list[str], rows: int) -> Variable:
    if isinstance(kind, list):
        return np.array(kind, object)
    return np.frombuffer(stream.read(8 * rows), kind, rows)


def _limit_memory(process: int) -> None:
    if sys.platform == "linux":
        import resource

        with suppress(OSError, ValueError):  # it has ended, or has a lower limit already
            resource.prlimit(process, resource.RLIMIT_CORE, (0, 0))
            most = limits.NATIVE_MEGABYTES.most * 2**20
            resource.prlimit(process, resource.RLIMIT_AS, (most, most))
