"""The terminal: results on standard output, progress and messages on standard error."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from verigen.base import progress
from verigen.base.errors import InputError

# A file's own text is echoed in answers and errors, and must not be able to steer the terminal.
_CONTROLS = {code: "?" for code in (*range(32), *range(127, 160)) if chr(code) not in "\n\t"}


def answer(result: str | dict[str, Any]) -> None:
    """Print a result: text, or an object as JSON."""
    if isinstance(result, str):
        stream([result.translate(_CONTROLS), "\n"])
    else:
        stream([json.dumps(result, indent=2, allow_nan=False), "\n"])


def stream(pieces: Iterable[str]) -> None:
    """Write to standard output, which may be a full disk or a pipe that nobody reads."""
    if sys.stdout is None:
        raise InputError("Standard output is closed. To discard it, send it to /dev/null.")
    try:
        sys.stdout.writelines(pieces)
        sys.stdout.flush()
    except OSError as error:
        _discard(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"Standard output cannot be written: {error.strerror}.") from None


def tell(message: str) -> None:
    """Print a message that is not part of the result. Losing it must not change the status."""
    _to_standard_error(message.translate(_CONTROLS) + "\n")


def restore_cursor() -> None:
    """Show the cursor, on a fresh line, after progress bars that were cut short."""
    if _watched():
        _to_standard_error("\x1b[?25h\n")


def _watched() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _to_standard_error(text: str) -> None:
    if sys.stderr is None:
        return
    try:
        sys.stderr.write(text)
        sys.stderr.flush()
    except OSError:
        _discard(sys.stderr)


def _discard(broken: TextIO) -> None:
    """Python flushes once more as it exits, and would complain again."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), broken.fileno())


@contextmanager
def working(description: str) -> Iterator[None]:
    """Show the stages of the work while it lasts, if somebody is watching."""
    if not _watched():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    label = TextColumn("{task.description}", markup=False)
    columns = SpinnerColumn(), label, BarColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)

    @contextmanager
    def bar(stage: str, total: int | None) -> Iterator[progress.Advance]:
        task = bars.add_task(stage.translate(_CONTROLS), total=total)
        try:
            yield lambda: bars.advance(task)
        finally:
            bars.remove_task(task)

    with bars, progress.listening(bar), bar(description, None):
        yield
