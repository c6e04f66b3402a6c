import errno
import os

import pytest

from verigen.base import files
from verigen.base.errors import InputError, LimitError


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_earlier_file_whole(tmp_path, monkeypatch, fault):
    target = tmp_path / "proof.json"
    files.write_whole(target, "earlier")

    def fail(descriptor):
        raise fault

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((InputError, KeyboardInterrupt)):
        files.write_whole(target, "later")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_writing_through_a_link_keeps_the_link(tmp_path):
    (tmp_path / "real").write_text("earlier")
    (tmp_path / "link").symlink_to(tmp_path / "real")
    files.write_whole(tmp_path / "link", "later")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "real").read_text() == "later"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b'{"a": 1,\n "b": }', "line 2"),
        (b'{"a": 1, "a": 2}', "appears twice"),
        (b"[1]", "JSON object"),
        (b"[" * 100_000, "nesting"),
        (b"\xff\xfe\xfd", "not a model"),
        (b'{"a": ' + b"9" * 10_000 + b"}", "not a model"),
    ],
    ids=range(6),
)
def test_damaged_json_is_named(tmp_path, content, words):
    (tmp_path / "m.json").write_bytes(content)
    with pytest.raises(InputError, match=words):
        files.read_json(tmp_path / "m.json", "model")


def test_a_flood_of_values_is_refused_before_it_is_parsed(tmp_path):
    (tmp_path / "m.json").write_text('{"a": [' + "1," * 4_000_000 + "1]}")
    with pytest.raises(LimitError, match="values"):
        files.read_json(tmp_path / "m.json", "model")
