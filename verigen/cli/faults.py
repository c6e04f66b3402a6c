"""The exit status and the message of a command that ends with no answer.

Python and native libraries both use status 1 for a failure. Here it means "refuted", so no
failure may keep it.
"""

from __future__ import annotations

import errno
import signal
import traceback
from typing import NamedTuple

from verigen.base import memory
from verigen.base.errors import InputError
from verigen.cli.flags import with_flags

CANNOT_RUN = 2  # bad input, past a limit, or a resource that is lacking
INTERNAL_FAULT = 70

_OUR_FAULT = "This is a fault in verigen, and says nothing of your system."
_CRASHES = "SIGSEGV", "SIGABRT", "SIGBUS", "SIGFPE", "SIGILL"
_DISK = "Free some disk space, or name another temporary folder in TMPDIR."
_REMEDIES = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT, errno.EROFS), _DISK),
    **dict.fromkeys((errno.EMFILE, errno.ENFILE), "Allow more open files, with `ulimit -n`."),
    errno.EFBIG: "Allow larger files, with `ulimit -f`.",
    errno.EAGAIN: "Allow more processes, with `ulimit -u`.",
    errno.EPIPE: "Let the program that reads the output finish reading it.",
}


class Failure(NamedTuple):
    status: int
    message: str


def of_error(error: BaseException) -> Failure:
    """Explain an exception that no command caught."""
    if isinstance(error, InputError):
        return Failure(CANNOT_RUN, f"Error: {with_flags(str(error))}")
    if isinstance(error, KeyboardInterrupt):
        return of_request(signal.SIGINT)
    code = error.errno if isinstance(error, OSError) else None
    if isinstance(error, MemoryError) or code == errno.ENOMEM or memory.scarce():
        return out_of_memory()
    cause = traceback.format_exception_only(error)[-1].strip().partition("\n")[0].rstrip(".")
    if code in _REMEDIES:
        return Failure(CANNOT_RUN, f"Error: a resource is lacking ({cause}). {_REMEDIES[code]}")
    if isinstance(error, RuntimeError) and "can't start new thread" in cause:
        return Failure(CANNOT_RUN, f"Error: no thread can be started. {_REMEDIES[errno.EAGAIN]}")
    if library := _unloadable_library(error):
        return Failure(
            CANNOT_RUN,
            f"Error: the library {library} cannot be loaded ({cause}). Mend its settings, or "
            "install verigen again in a fresh environment.",
        )
    return Failure(INTERNAL_FAULT, "".join(traceback.format_exception(error)) + _OUR_FAULT)


def of_request(number: int) -> Failure:
    """Explain the end of a command that was told to stop by this signal."""
    word = "Interrupted" if number == signal.SIGINT else "Terminated"
    return Failure(128 + number, f"{word}. No file was left half written.")


def of_death(code: int) -> Failure:
    """Explain a process that ended unasked: with this status, or by the signal −code."""
    name = {-each.value: each.name for each in signal.Signals}.get(code, f"status {code}")
    if name == "SIGXCPU":
        return Failure(CANNOT_RUN, "Error: out of processor time. Raise `ulimit -t`.")
    if name == "SIGKILL":
        return Failure(
            CANNOT_RUN,
            "Error: the work was killed, most likely by the system for lack of memory or for a "
            "limit on processor time. Give it more, or use a smaller problem.",
        )
    # OpenBLAS sends itself SIGINT when there is no room for its threads.
    if memory.ceilings() and name != "SIGTERM":
        return out_of_memory()
    if name in ("SIGINT", "SIGTERM"):
        return of_request(-code)
    if name in _CRASHES:
        return Failure(INTERNAL_FAULT, f"Native code crashed ({name}). {_OUR_FAULT}")
    return Failure(
        CANNOT_RUN,
        f"Error: a library or another program ended the work ({name}), most likely for lack of "
        "memory. Free some, or use a smaller problem.",
    )


def out_of_memory() -> Failure:
    limits = [f"`ulimit {option} {most // 1024}`" for option, most in memory.ceilings().items()]
    if not limits:
        remedy = "Lower --degree or --lyapunov-degree, or use fewer states."
        return Failure(CANNOT_RUN, f"Error: out of memory. {remedy}")
    return Failure(
        CANNOT_RUN,
        f"Error: out of memory, under {' and '.join(limits)}. Raise the limit. The numerical "
        "libraries reserve more than they use.",
    )


def _unloadable_library(error: BaseException) -> str | None:
    """Return the package, other than this one, that is missing or that failed as it was loaded."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    modules = [f.f_globals.get("__name__") for f in frames if f.f_code.co_name == "<module>"]
    if isinstance(error, ImportError):
        modules.append(error.name)
    packages = (module.partition(".")[0] for module in modules if module)
    return next((name for name in packages if name not in ("verigen", "__main__")), None)
