"""Files that hold equations, and not recordings: those whose name ends in .ode."""

import os
from typing import Any

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.data.formats.sources import ODE_SUFFIX, opened
from verigen.data.formats.text.delimited import encoding_of, is_text

_MOST_BYTES = 4 * (limits.EXPRESSION_LENGTH.most + 2)  # past the limit even in UTF-32


def ode_file(subject: Any) -> str | None:
    """Return the name of the file of equations that a path, or a list of one, is."""
    paths = subject if isinstance(subject, list | tuple) else [subject]
    names = [os.fspath(path) for path in paths if isinstance(path, str | os.PathLike)]
    found = next((name for name in names if _is_ode(name)), None)
    if found and len(paths) > 1:
        raise InputError(f"{found} holds equations. Give it by itself, with no other file.")
    return found


def ode_text(path: str) -> str:
    """Return the text of a file of equations."""
    with opened(path) as (_, file):
        file.stream.seek(0)
        content = file.stream.read(_MOST_BYTES)
    if not is_text(file):
        raise InputError(f"{path}: this is not text. Save the equations as plain text.")
    return content.decode(encoding_of(file.head, content), errors="replace")


def _is_ode(name: str) -> bool:
    """Text such as "x' = -x  # as in loop.ode" is no file's name."""
    return name.lower().endswith(ODE_SUFFIX) and ("#" not in name or os.path.exists(name))
