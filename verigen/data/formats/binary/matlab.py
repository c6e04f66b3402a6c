"""MATLAB files of versions 4 to 7.3. The unpacked size is checked before anything is loaded."""

import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from verigen.data import limits
from verigen.data.formats.binary.damage import reporting_damage
from verigen.data.formats.binary.variables import Variable, variable_tables
from verigen.data.formats.table import OpenFile, Table

_COMPRESSED = 15  # the type of a MAT-file's element that holds another, deflated
_PIECE = 1 << 20  # bytes inflated at once, which bounds the memory


def is_mat(source: OpenFile) -> bool:
    """Version 4, which oscilloscopes still write, has no signature and needs its suffix."""
    is_version_4 = source.place.lower().endswith(".mat") and 0 in source.head[:4]
    return is_version_4 or re.match(rb"MATLAB \d", source.head) is not None


def mat_tables(source: OpenFile) -> list[Table]:
    """Return the tables that the file's arrays form, with those inside structures and cells."""
    from scipy.io.matlab import loadmat, matfile_version

    file: Any = source.stream
    place = source.place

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
