"""The `verigen` command. Nothing heavy is imported until a command needs it."""

from __future__ import annotations

import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, NoReturn

from verigen.base.shell import command_line
from verigen.cli import faults
from verigen.cli.terminal import tell

_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # Python's own 700 suits smaller programs
_THREAD_COUNTS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"


def main() -> NoReturn:
    """Run the command line as a process."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so drafts are removed
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if not sys.warnoptions:
        warnings.simplefilter("ignore")  # what matters to a user travels with the result
        os.environ["PYTHONWARNINGS"] = "ignore"  # and likewise in the workers
    # The matrices are small, so more threads only spin, and on a busy machine they slow the work.
    if not os.environ.keys() & set(_THREAD_COUNTS):
        os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
    # Imports make a million lasting objects. Searching them for garbage, then and at the exit,
    # takes longer than a small proof does.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = _explained(_supervised if sys.platform == "linux" else _dispatch, sys.argv[1:])
    gc.freeze()
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    return _explained(_dispatch, arguments)


def _supervised(arguments: Sequence[str]) -> int:
    from verigen.cli.supervisor import supervised

    return supervised(lambda: run(arguments))


def _explained(command: Callable[[Sequence[str]], int], arguments: Sequence[str]) -> int:
    """Return the command's status; or say why it failed, and return that failure's."""
    try:
        return command(arguments)
    except BaseException as error:  # Rust's panics are no Exception
        try:
            status, message = faults.of_error(error)
        except MemoryError:
            status, message = faults.CANNOT_RUN, "Error: out of memory. Allow it more."
    tell(message)
    return status


def _dispatch(arguments: Sequence[str]) -> int:
    import typer

    from verigen.cli.commands import app

    try:
        app(list(arguments), prog_name="verigen", obj=command_line(["verigen", *arguments]))
    except SystemExit as end:
        status, cause = int(end.code or 0), end.__context__
        if status in (128 + signal.SIGINT, 128 + signal.SIGTERM):
            tell(faults.of_request(status - 128).message)
        elif status == 1 and not isinstance(cause, typer.Exit):
            # Typer gives this status to any EOFError and to any broken pipe.
            hidden = cause.__cause__ if isinstance(cause, typer.Abort) else cause
            raise hidden or end from None
        return status
    return 0


def __getattr__(name: str) -> Any:
    """`app` is loaded late, so that `run` can explain a failure to load Typer."""
    if name == "app":
        return import_module("verigen.cli.commands").app
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
