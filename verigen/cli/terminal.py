"""The terminal: results on standard output, progress and messages on standard error."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, TextIO

from verigen.base import progress
from verigen.base.budget import StopRequest
from verigen.base.errors import InputError
from verigen.base.interrupts import FINISHING, keeping_the_best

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


def interject(message: str) -> None:
    """Print a line while the work goes on. On a terminal it overwrites the display's last one."""
    if not _watched():
        tell(message)
        return
    # A new line would shift the display, and so would Rich's stand-in for standard error.
    with suppress(OSError):
        os.write(2, f"\r\x1b[2K{message}".encode())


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
def working(description: str, footnote: Callable[[], str] = str) -> Iterator[None]:
    """Show the stages of the work and its best result while it lasts, if somebody is watching."""
    if not _watched():
        yield
        return
    from verigen.cli.display import Display

    display = Display(footnote)

    def bar(stage: str, total: int | None) -> AbstractContextManager[progress.Advance]:
        return display.bar(stage.translate(_CONTROLS), total)

    best = progress.hearing(display.show_best)
    with display, best, progress.listening(bar), bar(description, None):
        yield


@contextmanager
def searching(description: str) -> Iterator[None]:
    """As `working`; and once there is a best result, the first Ctrl-C finishes with that."""
    requests: list[StopRequest] = []  # the display starts before there is one

    def footnote() -> str:
        return FINISHING if any(each.made for each in requests) else ""

    with working(description, footnote), keeping_the_best(interject) as request:
        requests.append(request)
        yield
