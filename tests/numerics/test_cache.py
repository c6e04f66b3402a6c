"""A cache that is damaged or cannot be written costs a compilation, and nothing else."""

import errno

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from verigen.numerics.integration.compiled import compiled

ADDEND = 0x1122334455667788


def shifted(x):
    return x + ADDEND


def was_cached():
    """Call a fresh kernel, as a new process would, and say if it came from the disk."""
    kernel = compiled(shifted)
    assert kernel(1) == ADDEND + 1
    return bool(kernel.stats.cache_hits)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbi", lambda content: b""),
        ("*.nbi", lambda content: content[:-20]),
        ("*.nbc", lambda content: content[:100]),
        ("*.nbc", lambda content: content.replace(ADDEND.to_bytes(8, "little")[:2], b"\0\0")),
    ],
)
def test_a_damaged_file_is_replaced(folder, pattern, damage):
    assert not was_cached()
    (file,) = folder.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert not was_cached()
    assert was_cached()


def test_a_full_disk(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert not was_cached()
    assert not was_cached()
