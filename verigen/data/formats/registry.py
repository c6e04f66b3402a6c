"""The table of file formats. To add one, write a reader that yields tables, and list it here."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from verigen.base.errors import InputError
from verigen.data.formats.binary.hdf5 import hdf5_tables, is_hdf5
from verigen.data.formats.binary.matlab import is_mat, mat_tables
from verigen.data.formats.binary.numpy_files import is_npz, npy_tables, npz_tables
from verigen.data.formats.binary.parquet import parquet_tables
from verigen.data.formats.binary.workbooks import is_workbook, workbook_tables
from verigen.data.formats.json_files.reader import is_json, json_tables
from verigen.data.formats.table import OpenFile, Table
from verigen.data.formats.text.delimited import is_text, text_tables


class Format(NamedTuple):
    """A file format. A file is recognised by its content; `suffixes` pick files from a folder."""

    name: str
    suffixes: tuple[str, ...]
    recognises: Callable[[OpenFile], bool]
    read: Callable[[OpenFile], Iterable[Table]]


FORMATS = [
    Format("workbook", (".xlsx", ".xlsm", ".xls", ".ods"), is_workbook, workbook_tables),
    Format("NumPy .npz", (".npz",), is_npz, npz_tables),
    Format("NumPy .npy", (".npy",), lambda file: file.head.startswith(b"\x93NUMPY"), npy_tables),
    Format("Parquet", (".parquet", ".pq"), lambda file: file.head[:4] == b"PAR1", parquet_tables),
    Format("MATLAB", (".mat",), is_mat, mat_tables),
    Format("HDF5", (".h5", ".hdf5"), is_hdf5, hdf5_tables),
    Format("JSON", (".jsonl", ".ndjson", ".json"), is_json, json_tables),
    Format("text", (".csv", ".tsv", ".txt", ".dat", ".lvm"), is_text, text_tables),
]
"""The first format that recognises a file reads it. Text has no signature, so it comes last."""

# The signatures of files that are never read as text, each with its cause and remedy.
_REFUSED = {
    rb"PK\x03\x04": "this archive is neither a workbook nor .npz. Unpack it, or export CSV.",
    rb"\x80[\x02-\x05]": "a pickle can run code, and is never opened. Save it as CSV.",
}


def read_tables(file: OpenFile) -> Iterable[Table]:
    """Return a file's tables, from the reader of the first format that recognises it."""
    refusal = next((why for start, why in _REFUSED.items() if re.match(start, file.head)), None)
    for entry in FORMATS:
        if entry.recognises(file) and not (refusal and entry.recognises is is_text):
            file.stream.seek(0)
            return entry.read(file)
    names = ", ".join(entry.name for entry in FORMATS)
    unknown = f"this file is in none of the formats {names}. Export the recording as one of them."
    raise InputError(f"{file.place}: {refusal or unknown}")
