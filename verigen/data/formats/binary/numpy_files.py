"""NumPy's .npy and .npz files. Sizes are checked first, and nothing is ever unpickled."""

import math
import zipfile
from typing import IO, Any

import numpy as np

from verigen.base.errors import InputError
from verigen.data import limits
from verigen.data.formats.binary.damage import reporting_damage, zip_members
from verigen.data.formats.table import OpenFile, Table
from verigen.data.formats.variables import Variable, variable_tables


def npy_tables(source: OpenFile) -> list[Table]:
    """Return the tables of one array, which is mapped and not loaded."""
    file, place = source.stream, source.place
    with reporting_damage(place, "NumPy file"):
        shape, by_column, dtype = _npy_header(file, place)
        order: Any = "F" if by_column else "C"
        array = np.asarray(np.memmap(file, dtype, "r", file.tell(), shape, order))
    return variable_tables(_fields("", array), place, "a NumPy array")


def is_npz(source: OpenFile) -> bool:
    names = zip_members(source)
    return bool(names) and all(name.endswith(".npy") for name in names)


def npz_tables(source: OpenFile) -> list[Table]:
    """Return the tables that an archive's named arrays form."""
    place, variables = source.place, dict[str, Variable]()
    with reporting_damage(place, "NumPy archive"), zipfile.ZipFile(source.stream) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                shape, _, dtype = _npy_header(member, f"{place}, {name}")
                limits.UNPACKED_BYTES.enforce(math.prod(shape) * dtype.itemsize, place)
                member.seek(0)
                array = np.lib.format.read_array(member, allow_pickle=False)
            variables |= _fields(name.removesuffix(".npy"), array)
    return variable_tables(variables, place, "a NumPy archive")


def _npy_header(file: IO[bytes], place: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    npy = np.lib.format
    read = {(1, 0): npy.read_array_header_1_0}.get(npy.read_magic(file), npy.read_array_header_2_0)
    shape, by_column, dtype = read(file)
    if dtype.hasobject:
        raise InputError(
            f"{place}: it holds pickled objects, which can run code and are never opened. "
            "Save arrays of plain numbers, one file a run."
        )
    return shape, by_column, dtype


def _fields(name: str, array: Variable) -> dict[str, Variable]:
    return {field: array[field] for field in array.dtype.names or ()} or {name: array}
