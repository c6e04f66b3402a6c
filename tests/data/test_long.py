"""Records of many blocks, which take NumPy's path and are kept on disk."""

import pickle

import numpy as np
import pytest

from verigen.base.errors import InputError
from verigen.data import read, spool

T = np.arange(70_000) / 512
X = np.round(np.c_[np.cos(T), np.sin(T)], 6)
LINES = [f"{t},{x},{y}" for t, x, y in np.c_[T, X].tolist()]


@pytest.fixture(autouse=True)
def on_disk(monkeypatch):
    monkeypatch.setattr(spool, "IN_MEMORY", 100_000)


@pytest.mark.parametrize("form", [{}, {",": ";", ".": ","}, {",": " "}, {",": "  "}], ids=str)
def test_a_long_file_reads_exactly(form, tmp_path):
    text = "\n".join(["t,x,y", *LINES, "", *LINES[:30_000], "End"])
    (tmp_path / "long.csv").write_text(text.translate(str.maketrans(form)))
    first, second = read(tmp_path / "long.csv").runs
    assert not first.values.flags.writeable
    assert sum(len(block) for block in first.blocks()) == len(T)
    assert np.array_equal(first.times, T)
    assert np.array_equal(first.values, X)
    assert np.array_equal(pickle.loads(pickle.dumps(second)).values, X[:30_000])


def test_faults_far_down_are_placed(tmp_path):
    file = tmp_path / "long.csv"
    file.write_text("\n".join(["t,x,y", *LINES[:60_000], f"{T[60_000]},,1", *LINES[60_001:]]))
    assert read(file).notices[0].message.endswith(": 60002.")
    file.write_text(file.read_text().replace(",,", ",oops,"))
    with pytest.raises(InputError, match=r"line 60002, column 2"):
        read(file)


def test_a_temporary_folder_that_cannot_be_written_is_named(tmp_path, monkeypatch):
    (tmp_path / "long.csv").write_text("\n".join(["t,x,y", *LINES]))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    with pytest.raises(InputError, match="TMPDIR"):
        read(tmp_path / "long.csv")
