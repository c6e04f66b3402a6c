"""Files that are written whole or not at all, and read within bounds."""

import json
import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from verigen.base import limits
from verigen.base.errors import InputError

FilePath = str | os.PathLike[str]

# Each is told of a draft before it exists, so that it can be removed if this process is killed.
draft_watchers: list[Callable[[Path], None]] = []


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """Open a draft beside `path` that takes its place only once it is complete and on disk."""
    try:
        if Path(path).exists() and not Path(path).is_file():
            with open(path, "wb") as device:  # a pipe or /dev/null must not be replaced
                yield device
            return
        target = Path(path).resolve()
        draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
        for watcher in draft_watchers:
            watcher(draft)
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}.") from None


def write_whole(path: FilePath, content: str | bytes) -> None:
    """Write a file, leaving any earlier one as it was if that fails."""
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def read_json(path: FilePath, kind: str) -> dict[str, Any]:
    """Read the JSON object in a file that is meant to be a `kind`, such as "certificate"."""
    try:
        with open(path, "rb") as file:
            content = file.read(limits.JSON_BYTES.most + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}.") from None
    limits.JSON_BYTES.enforce(len(content), str(path))
    # Each container costs a hundred times its bytes in memory.
    limits.JSON_CONTAINERS.enforce(content.count(b"[") + content.count(b"{"), str(path))
    limits.JSON_VALUES.enforce(content.count(b","), str(path))
    try:
        document = json.loads(content, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not a {kind}, or a damaged one: {error.msg}.") from None
    except RecursionError:
        raise InputError(f"{path}: not a {kind}: it is past the limit on nesting.") from None
    except ValueError as error:
        raise InputError(f"{path}: not a {kind}, or a damaged one: {error}.") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: not a {kind}: it does not hold a JSON object.")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuse a repeated key, which would let a file show one value and mean another."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"the key {key[:40]!r} appears twice")
        found[key] = value
    return found
