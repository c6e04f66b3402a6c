"""MATLAB files of versions 4 to 7.3. The unpacked size is checked before anything is loaded."""

import re
import struct
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, BinaryIO

import numpy as np

from verigen.data import limits
from verigen.data.formats.binary.damage import reporting_damage
from verigen.data.formats.binary.hdf5_walk import Hdf5Walk, decoded, text_attribute
from verigen.data.formats.nested.tables import nested_tables
from verigen.data.formats.nested.trees import Tree, Unread, rises
from verigen.data.formats.table import OpenFile, Table
from verigen.data.formats.variables import Variable

_COMPRESSED = 15  # the type of a MAT-file's element that holds another, deflated
_PIECE = 1 << 20  # bytes inflated at once, which bounds the memory
# Objects are saved in a form that MathWorks does not document. These kinds hold samples.
_RECORDINGS = ("table", "timetable", "timeseries", "tscollection", "iddata", "datetime", "duration")
_REMEDY = (
    "In MATLAB, export it with writetable or writetimetable, or save plain arrays, with the time "
    "in seconds."
)


def is_mat(source: OpenFile) -> bool:
    """Version 4, which oscilloscopes still write, has no signature and needs its suffix."""
    is_version_4 = source.place.lower().endswith(".mat") and 0 in source.head[:4]
    return is_version_4 or re.match(rb"MATLAB \d", source.head) is not None


def mat_tables(source: OpenFile) -> list[Table]:
    """Return the tables that the file's arrays form, with those inside structures and cells."""
    from scipy.io.matlab import matfile_version

    file: Any = source.stream
    place = source.place

    with reporting_damage(place, "MATLAB file"), warnings.catch_warnings(action="ignore"):
        version = matfile_version(file)[0]
        if version == 1:
            _check_inflated_size(file, place)
        if version == 2:
            tree = _Version73(place).read(file)
        else:
            tree = {name: _tree(value) for name, value in _variables(file, version)}
    return nested_tables(tree, source, "a MATLAB file")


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


def _variables(file: Any, version: int) -> Iterator[tuple[str, object]]:
    """Each variable is loaded alone, since SciPy keeps only the last of a file's objects."""
    from scipy.io.matlab import MatlabOpaque, loadmat, varmats_from_mat

    parts: list[Any] = [part for _, part in varmats_from_mat(file)] if version == 1 else [file]
    for part in parts:
        for name, value in loadmat(part, squeeze_me=True, struct_as_record=False).items():
            if name == "None" and isinstance(value, MatlabOpaque):
                yield decoded(value.item()[0]), value
            elif not name.startswith("__"):
                yield name, value


def _tree(value: Any) -> Tree:
    """What SciPy loaded, as fields, cells and arrays."""
    from scipy.io.matlab import MatlabFunction, MatlabOpaque, mat_struct

    if isinstance(value, MatlabOpaque):
        return _object(decoded(value.item()[-2]))
    if isinstance(value, MatlabFunction):
        return _object("function_handle")
    if isinstance(value, mat_struct):
        return {name: _tree(inner) for name, inner in vars(value).items() if name != "_fieldnames"}
    if not isinstance(value, np.ndarray | np.generic | int | float | complex | str):
        return _object("empty structure" if value is None else "sparse matrix")
    array = np.asarray(value)
    return _cells(array, _tree) if array.dtype == object else array


def _cells(array: Variable, read: Callable[[Any], Tree]) -> Tree:
    """A cell array's items. Those of a grid are its rows, unless its columns begin with times."""
    array = np.squeeze(array)
    if array.ndim < 2:
        items = [read(item) for item in array.flat]
        return items[0] if len(items) == 1 else items
    grid = [[read(item) for item in row.flat] for row in array]

    def timed(cells: Iterable[Tree]) -> bool:
        return all(isinstance(cell, np.ndarray) and rises(cell) for cell in cells)

    by_column = array.size and timed(grid[0]) and not timed(row[0] for row in grid)
    return [list(line) for line in (zip(*grid) if by_column else grid)]


def _object(kind: str) -> Unread:
    holds_samples = kind in _RECORDINGS or kind.startswith("Simulink.")
    return Unread(f"a MATLAB {kind}", _REMEDY if holds_samples else None)


class _Version73(Hdf5Walk):
    """Version 7.3 is HDF5, with each variable's class in an attribute."""

    def group(self, group: Any) -> Tree:
        if unread := self._unread(group):
            return unread
        fields = {name: self.member(group, name) for name in group if not name.startswith("#")}
        # A structure array keeps each field as an array of references, which has no class.
        lists = [field for field in fields.values() if isinstance(field, _FieldOfArray)]
        if not fields or len(lists) < len(fields):
            return fields
        order = _field_order(group, list(fields))
        elements = [dict(zip(fields, values)) for values in zip(*lists, strict=True)]
        return [{name: each[name] for name in order} for each in elements]

    def dataset(self, dataset: Any) -> Tree:
        import h5py

        kind = text_attribute(dataset, "MATLAB_class")
        if unread := self._unread(dataset):
            return unread
        if dataset.attrs.get("MATLAB_empty"):
            return np.empty(0)  # the dataset holds its shape
        array = self.values(dataset).T  # MATLAB stores columns first
        if h5py.check_ref_dtype(dataset.dtype):

            def follow(reference: object) -> Tree:
                return self.node(dataset.file[reference])

            return _cells(array, follow) if kind else _FieldOfArray(map(follow, array.flat))
        if kind == "char":
            rows = np.atleast_2d(array).astype("<u2")
            return np.squeeze([row.tobytes().decode("utf-16-le", "replace") for row in rows])
        if array.dtype.kind not in "iuf":
            return _object("complex array")
        return np.squeeze(array) if array.ndim < 3 else array

    @staticmethod
    def _unread(node: Any) -> Unread | None:
        if "MATLAB_sparse" in node.attrs:
            return _object("sparse matrix")
        kind = text_attribute(node, "MATLAB_class")
        if "MATLAB_object_decode" in node.attrs or kind in _RECORDINGS:
            return _object(kind or "object")
        return None


def _field_order(group: Any, names: list[str]) -> list[str]:
    """HDF5 sorts the fields by name, and MATLAB lists their true order in an attribute."""
    listed = group.attrs.get("MATLAB_fields")
    stated = [decoded(name.tobytes()) for name in listed] if isinstance(listed, np.ndarray) else []
    return stated if sorted(stated) == sorted(names) else names


class _FieldOfArray(list[Tree]):
    """One field's value in each element of a structure array."""
