"""The kinds of file that pictures and equations are saved as."""

from collections.abc import Sequence
from pathlib import Path

from verigen.base.errors import InputError
from verigen.base.files import FilePath

PICTURES = ("png", "svg", "pdf")
CODE = ("tex", "py", "m", "c")


def format_of(path: FilePath, formats: Sequence[str]) -> str:
    """The format that a file's name asks for, which must be one of these."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in formats:
        *others, last = (f".{name}" for name in formats)
        raise InputError(f"{path}: the name must end in {', '.join(others)} or {last}.")
    return suffix
