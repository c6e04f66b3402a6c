"""HDF5 files: datasets in groups, compound datasets, and the frames that pandas stores."""

from collections.abc import Container
from typing import Any

import numpy as np

from verigen.data.formats.binary.damage import reporting_damage
from verigen.data.formats.binary.hdf5_walk import Hdf5Walk, decoded, text_attribute
from verigen.data.formats.nested.tables import nested_tables
from verigen.data.formats.nested.trees import Tree, Unread
from verigen.data.formats.table import OpenFile, Table, natural_order
from verigen.data.formats.variables import Variable, is_step_name, text_array

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_STARTS = (0, 512, 1024, 2048)  # a block of the user's may come first
_UNITS = ("units", "unit")
_TITLES = ("columns", "column_names", "names", "labels")
_PANDAS_REMEDY = "Nothing is unpickled, since that can run code. Save the frame with to_parquet."


def is_hdf5(source: OpenFile) -> bool:
    return any(source.head.startswith(_SIGNATURE, start) for start in _STARTS)


def hdf5_tables(source: OpenFile) -> list[Table]:
    """Return the table that the file's datasets form, or one for each group that is a run."""
    with reporting_damage(source.place, "HDF5 file"):
        tree = _Plain(source.place).read(source.stream)
    return nested_tables(tree, source, "an HDF5 file")


class _Plain(Hdf5Walk):
    def group(self, group: Any) -> Tree:
        import h5py

        if kind := text_attribute(group, "pandas_type"):
            pickled = Unread(f"a pandas {kind}, which holds pickles", _PANDAS_REMEDY)
            return self._frame(group) if kind == "frame" else pickled
        found: dict[str, Tree] = {}
        for name in _as_written(group):
            tree = self.member(group, name)
            if not isinstance(tree, Unread) and isinstance(node := group[name], h5py.Dataset):
                found |= _attributes(node, but=group)
                unit = next(filter(None, (text_attribute(node, key) for key in _UNITS)), None)
                if unit and isinstance(tree, np.ndarray) and tree.ndim == 1:
                    name = f"{name} [{unit}]"
            found[name] = tree
        return found | _attributes(group, but=found)

    def dataset(self, dataset: Any) -> Tree:
        if "PSEUDOATOM" in dataset.attrs:
            return Unread("pickled objects")
        array = self.values(dataset)
        if array.dtype.names:
            return _column(array, self.place)
        for key in _TITLES:
            titles = np.asarray(dataset.attrs.get(key, ()))
            named = titles.ndim == 1 and titles.dtype.kind in "OSU" and array.ndim == 2
            if named and len(set(titles)) == len(titles) and len(titles) in array.shape:
                columns = array.T if array.shape[1] == len(titles) else array
                return dict(zip(map(decoded, titles), (_column(c, self.place) for c in columns)))
        return _column(array, self.place)

    def _frame(self, group: Any) -> Tree:
        """The "fixed" format of pandas keeps titles and numbers plain, and pickles the rest."""
        found: dict[str, Tree] = {}
        index = self.member(group, "axis1") if "axis1" in group else None
        if not isinstance(index, np.ndarray):
            return Unread("a pandas frame with an index of several levels", _PANDAS_REMEDY)
        name, kind = (text_attribute(group["axis1"], key) for key in ("name", "kind"))
        if time_type := _time_type(kind):
            found["time"] = index.astype(time_type)
        elif not name.endswith("."):  # as a pickled None does
            found[name] = index
        elif not np.array_equal(index, np.arange(len(index))):
            found["index"] = index
        for block in (key.removesuffix("_items") for key in group if key.endswith("_items")):
            titles, values = (self.member(group, f"{block}_{key}") for key in ("items", "values"))
            if not isinstance(titles, np.ndarray):
                return Unread("a pandas frame with pickled titles", _PANDAS_REMEDY)
            if not isinstance(values, np.ndarray):
                found |= dict.fromkeys(map(str, titles.flat), values)
                continue
            if time_type := _time_type(text_attribute(group[f"{block}_values"], "value_type")):
                values = values.astype(time_type)
            found |= zip(map(str, titles.flat), values.reshape(len(index), -1).T, strict=True)
        return found


def _time_type(kind: str) -> str | None:
    """NumPy's type for a kind of time that pandas names. With no unit, it counts nanoseconds."""
    if not kind.startswith(("datetime64", "timedelta64")):
        return None
    return kind if "[" in kind else f"{kind}[ns]"


def _as_written(group: Any) -> list[str]:
    """The names of the datasets in the order of their writing, and then the others by name.

    Few files record that order, but the datasets' places in the file nearly always follow it.
    """
    import h5py

    if group.id.get_create_plist().get_link_creation_order():
        return list(group)
    places = {}
    for name in group:
        hard = isinstance(group.get(name, getlink=True), h5py.HardLink)
        if hard and isinstance(node := group[name], h5py.Dataset):
            places[name] = h5py.h5o.get_info(node.id).addr
    others = sorted((name for name in group if name not in places), key=natural_order)
    return [*sorted(places, key=places.__getitem__), *others]


def _column(array: Variable, place: str) -> Tree:
    if array.dtype.names:
        return {field: _column(array[field], place) for field in array.dtype.names}
    if array.dtype.kind in "SO" and all(isinstance(item, bytes | str) for item in array.flat):
        return text_array(list(map(decoded, array.flat)), place).reshape(array.shape)
    if array.dtype.kind in "OV":
        return Unread("of a type that is no number")
    return np.squeeze(array) if array.ndim < 3 else array


def _attributes(node: Any, but: Container[str]) -> dict[str, Tree]:
    """The value of each attribute that states the step or the rate, and the names of the rest."""
    found: dict[str, Tree] = {}
    for name in (name for name in node.attrs if name not in but):
        if is_step_name(name):
            found[name] = np.squeeze(node.attrs[name])
        elif not name.isupper() and name not in _UNITS + _TITLES:  # capitals are a library's own
            found[name] = Unread("an attribute")
    return found
