"""NumPy, MATLAB and Parquet files. Sizes are checked first, and nothing is ever unpickled."""

from __future__ import annotations

import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Any, BinaryIO

import numpy as np

from verigen.base.errors import InputError
from verigen.data import limits
from verigen.data.formats.damage import reporting_damage
from verigen.data.formats.table import Table
from verigen.data.formats.variables import Variable, batch_table, variable_tables
from verigen.data.trajectories import BLOCK

_COMPRESSED = 15  # the type of a MAT-file's element that holds another, deflated
_PIECE = 1 << 20


def npy_tables(file: BinaryIO, place: str) -> list[Table]:
    with reporting_damage(place, "NumPy file"):
        shape, by_column, dtype = _npy_header(file, place)
        order: Any = "F" if by_column else "C"
        array = np.asarray(np.memmap(file, dtype, "r", file.tell(), shape, order))
    return variable_tables(_fields("", array), place, "a NumPy array")


def npz_tables(archive: zipfile.ZipFile, place: str) -> list[Table]:
    variables: dict[str, Variable] = {}
    with reporting_damage(place, "NumPy archive"):
        for name in archive.namelist():
            with archive.open(name) as member:
                shape, _, dtype = _npy_header(member, f"{place}, {name}")
                limits.UNPACKED_BYTES.enforce(math.prod(shape) * dtype.itemsize, place)
                member.seek(0)
                array = np.lib.format.read_array(member, allow_pickle=False)
            variables |= _fields(name.removesuffix(".npy"), array)
    return variable_tables(variables, place, "a NumPy archive")


def mat_tables(file: Any, place: str) -> list[Table]:
    from scipy.io.matlab import loadmat, matfile_version

    with reporting_damage(place, "MATLAB file"), warnings.catch_warnings(action="ignore"):
        version = matfile_version(file)[0]
        if version == 1:
            _check_inflated_size(file, place)
        content = _hdf5(file, place) if version == 2 else loadmat(file, simplify_cells=True)
        leaves = list(_leaves((), {k: v for k, v in content.items() if not k.startswith("__")}))
    # A field goes by its own name, unless another has that too.
    last = [path[-1] for path, _ in leaves]
    named = {path[-1] if last.count(path[-1]) == 1 else "_".join(path): a for path, a in leaves}
    return variable_tables(named, place, "a MATLAB file")


def parquet_tables(file: BinaryIO, place: str) -> list[Table]:
    from pyarrow import parquet

    def batches() -> Iterator[list[tuple[str, Variable]]]:
        with reporting_damage(place, "Parquet file"):
            source = parquet.ParquetFile(file)
            about = source.metadata
            limits.COLUMNS.enforce(about.num_columns, place)
            for group in map(about.row_group, range(about.num_row_groups)):
                limits.UNPACKED_BYTES.enforce(group.total_byte_size, f"{place}, a row group")
            if 8 * about.num_rows * about.num_columns > 100 * file.seek(0, 2):
                limits.UNPACKED_BYTES.enforce(8 * about.num_rows * about.num_columns, place)
            for batch in source.iter_batches(BLOCK, use_threads=False):
                arrays = (column.to_numpy(zero_copy_only=False) for column in batch.columns)
                yield list(zip(batch.schema.names, arrays))

    return [batch_table(batches(), place, "a Parquet file")]


def _npy_header(file: IO[bytes], place: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    npy = np.lib.format
    read = (
        npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    )
    shape, by_column, dtype = read(file)
    if dtype.hasobject:
        raise InputError(
            f"{place}: it holds pickled objects, which can run code and are never opened. "
            "Save arrays of plain numbers, one file a run."
        )
    return shape, by_column, dtype


def _fields(name: str, array: Variable) -> dict[str, Variable]:
    return {field: array[field] for field in array.dtype.names or ()} or {name: array}


def _check_inflated_size(file: BinaryIO, place: str) -> None:
    """Inflate a MAT-file without keeping it: its headers need not tell the true size."""
    file.seek(126)
    tag = struct.Struct("<II" if file.read(2) == b"IM" else ">II")
    total = 0
    while len(header := file.read(tag.size)) == tag.size:
        kind, size = tag.unpack(header)
        limits.UNPACKED_BYTES.enforce(total + size, place)
        pending, inflater = file.read(size), zlib.decompressobj()
        while kind == _COMPRESSED and pending and not inflater.eof:
            total += len(inflater.decompress(pending, _PIECE))
            limits.UNPACKED_BYTES.enforce(total, place)
            pending = inflater.unconsumed_tail
    file.seek(0)


def _hdf5(file: BinaryIO, place: str) -> dict[str, Any]:
    """The numeric arrays of a version 7.3 file. Links to other files are not followed."""
    import h5py

    found: dict[str, Any] = {}

    def visit(path: str, node: Any) -> None:
        if not isinstance(node, h5py.Dataset) or path.startswith("#"):
            return
        numeric = node.dtype.kind in "iuf" and node.attrs.get("MATLAB_class") != b"char"
        if numeric and not (node.external or node.is_virtual):
            held = sum(array.nbytes for array in found.values())
            limits.UNPACKED_BYTES.enforce(held + node.nbytes, place)
            found[path] = np.asarray(node[()]).T  # MATLAB stores columns first

    with h5py.File(file, "r") as content:
        content.visititems(visit)
    return found


def _leaves(path: tuple[str, ...], value: object) -> Iterator[tuple[tuple[str, ...], Variable]]:
    """The arrays within structures, such as those that Simulink saves, each with its path."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves((*path, *key.split("/")), inner)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for number, inner in enumerate(value, 1):
            yield from _leaves((*path[:-1], f"{path[-1]}{number}"), inner)
    elif isinstance(value, np.ndarray | np.number | int | float):
        yield path, np.asarray(value)
