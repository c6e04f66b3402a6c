"""Keeping compiled kernels on disk. The cache only saves time, so its faults only cost time."""

import hashlib
import pickle
from contextlib import suppress
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps

from verigen.numerics.program import CALLS, Operation


class _Sealed(CompileResultCacheImpl):
    """Machine code beside its digest. Damaged code would crash, or give wrong numbers."""

    def reduce(self, cres: Any) -> tuple[bytes, bytes]:
        content = dumps(super().reduce(cres))
        return hashlib.sha256(content).digest(), content

    def rebuild(self, target_context: Any, payload: tuple[bytes, bytes]) -> Any:
        digest, content = payload
        if hashlib.sha256(content).digest() != digest:
            return None  # as for a kernel that was never saved
        return super().rebuild(target_context, pickle.loads(content))


class _ForgivingCache(FunctionCache):
    _impl_class: Any = _Sealed

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """Numba watches only the kernel's own file, and the instructions are defined elsewhere."""
        return super()._index_key(sig, codegen), tuple(Operation.__members__), tuple(CALLS)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()  # a fresh index, so that the kernel can be saved again
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def keep_on_disk(dispatcher: Any) -> None:
    """Do for a function of numba's what `cache=True` does, as far as the disk allows."""
    with suppress(RuntimeError, OSError):  # no folder can be written
        dispatcher._cache = _ForgivingCache(dispatcher.py_func)
