"""A walk through an HDF5 file that stays within the file, and within the limits on size."""

import math
from abc import ABC, abstractmethod
from typing import Any, BinaryIO

import numpy as np

from verigen.base.limits import NESTING
from verigen.data import limits
from verigen.data.formats.nested.trees import Tree, Unread
from verigen.data.formats.variables import Variable

_OBJECT_BYTES = 64  # about what Python takes for a string or a reference, which HDF5 counts as 8


class Hdf5Walk(ABC):
    """Reads one file. A subclass says what its groups and datasets mean."""

    def __init__(self, place: str) -> None:
        self.place = place
        self._bytes = self._nodes = 0
        self._open: list[object] = []

    @abstractmethod
    def group(self, group: Any) -> Tree:
        """Return what a group holds, by way of `member`."""

    @abstractmethod
    def dataset(self, dataset: Any) -> Tree:
        """Return what a dataset holds, by way of `values`."""

    def read(self, file: BinaryIO) -> Tree:
        import h5py

        with h5py.File(file, "r") as content:
            return self.node(content["/"])

    def member(self, group: Any, name: str) -> Tree:
        """A soft link is not followed either, since its path may pass through another file."""
        import h5py

        link = group.get(name, getlink=True)
        if isinstance(link, h5py.HardLink):
            return self.node(group[name])
        return Unread("a link" if isinstance(link, h5py.SoftLink) else "a link to another file")

    def node(self, node: Any) -> Tree:
        import h5py

        self._nodes += 1
        limits.HDF5_NODES.enforce(self._nodes, self.place)
        NESTING.enforce(len(self._open), self.place)
        if node.id in self._open:
            return Unread("a link to what holds it")
        if not isinstance(node, h5py.Group | h5py.Dataset):
            return Unread("a type")
        if isinstance(node, h5py.Dataset) and (node.external or node.is_virtual):
            return Unread("kept in another file")
        self._open.append(node.id)
        tree = self.group(node) if isinstance(node, h5py.Group) else self.dataset(node)
        self._open.pop()
        return tree

    def values(self, dataset: Any) -> Variable:
        """Load a dataset, once its size and that of its chunks are checked."""
        if dataset.shape is None:
            return np.empty(0)
        item = dataset.dtype.itemsize + _OBJECT_BYTES * dataset.dtype.hasobject
        self._bytes += item * math.prod(dataset.shape)
        chunk = item * math.prod(dataset.chunks or ())
        limits.UNPACKED_BYTES.enforce(max(self._bytes, chunk), self.place)
        return np.asarray(dataset[()])


def text_attribute(node: Any, name: str) -> str:
    """An attribute's text; empty if there is no such attribute, or if it is no text."""
    value = node.attrs.get(name)
    return decoded(value) if isinstance(value, bytes | str) else ""


def decoded(text: object) -> str:
    return text.decode(errors="replace") if isinstance(text, bytes) else str(text)
