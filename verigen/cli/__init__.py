"""The `verigen` command. Nothing heavy is imported until a command needs it."""

from __future__ import annotations

import io
import shlex
import signal
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import NoReturn

from verigen.base.errors import InputError
from verigen.cli.commands import app
from verigen.cli.terminal import tell

_BAD_INPUT = 2
_INTERNAL_FAULT = 70  # Python's own status after a traceback is 1, which here means "refuted"


def main() -> NoReturn:
    """Run the command line as a process."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so drafts are removed
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if not sys.warnoptions:
        warnings.simplefilter("ignore")  # what matters to a user travels with the result
    sys.exit(run(sys.argv[1:]))


def run(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    try:
        app(list(arguments), prog_name="verigen", obj=shlex.join(["verigen", *arguments]))
    except SystemExit as end:
        if end.code == 128 + signal.SIGINT:
            tell("Interrupted. No file was left half written.")
        return int(end.code or 0)
    except InputError as error:
        tell(f"Error: {error}")
        return _BAD_INPUT
    except MemoryError:
        tell("Error: out of memory. Lower --degree or --lyapunov-degree, or use fewer states.")
        return _BAD_INPUT
    except Exception:
        tell(
            f"{traceback.format_exc()}This is a fault in verigen, and says nothing of your system."
        )
        return _INTERNAL_FAULT
    return 0
