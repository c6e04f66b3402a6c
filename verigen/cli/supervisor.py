"""Running a command in a child process, watched by one that loads no native library.

Native code can ignore signals, spin for ever, crash, or exit with a status of its own choice. The
supervisor can do none of these, so it alone hears Ctrl-C and gives the exit status. It needs Linux.

While the child holds a result that is worth keeping, the first Ctrl-C only asks it to finish.
"""

from __future__ import annotations

import fcntl
import json
import os
import select
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from verigen.base import files, interrupts, memory
from verigen.base.budget import StopRequest
from verigen.cli import faults
from verigen.cli.terminal import interject, restore_cursor, tell

_REQUESTS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT
_POLL_SECONDS = 0.05
_TIDYING_SECONDS = 0.5  # for joblib's helper to remove its semaphores, once the workers are gone
_MESSAGE_SECONDS = 1  # for standard error to take the last message
_EXIT_SECONDS = 5.0  # for Python to shut down, once the command has given its status

# The path of a draft; the exit status; or under "marker", that of a `StopRequest` or None.
News = str | int | dict[str, str | None]


def supervised(command: Callable[[], int]) -> int:
    """Return the command's exit status. As with `os.fork`, the child returns from here too."""
    heard = [n for n in (*_REQUESTS, signal.SIGTSTP) if signal.getsignal(n) != signal.SIG_IGN]
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if ignored, a child's status is thrown away
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [*heard, signal.SIGCHLD])
    try:
        _fill_closed_streams()
        (reports, reporting), (lifeline, held) = os.pipe(), os.pipe()
        pid = os.fork()
    except OSError:  # no process or file to spare, which the command itself may not need
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return command()
    # Both sides make the group, since either may run first. It will hold the child's workers too.
    with suppress(OSError):
        os.setpgid(pid, pid)
    if pid:
        os.close(reporting)
        os.set_blocking(reports, False)
        return _supervise(_Child(pid, reports), heard)
    os.close(reports)
    os.close(held)
    _become_child(lifeline)
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def report(news: News) -> None:
        os.write(reporting, json.dumps(news).encode() + b"\n")

    files.draft_watchers.append(lambda draft: report(str(draft)))
    interrupts.supervisors.append(lambda marker: report({"marker": marker}))
    report(status := command())
    return status


def _fill_closed_streams() -> None:
    """Keep the pipes from taking the number of a standard stream that the shell has closed."""
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(spare)


def _become_child(lifeline: int) -> None:
    """End at once on a signal, even in native code, and when the supervisor is itself killed."""
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, signal.SIG_DFL)
    for number in signal.SIGTTOU, signal.SIGTTIN:  # this group is not the terminal's foreground
        signal.signal(number, signal.SIG_IGN)
    # When the pipe's other end closes, the kernel sends SIGTERM to the whole group.
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGTERM)
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    if select.select([lifeline], [], [], 0)[0]:
        signal.raise_signal(signal.SIGTERM)


@dataclass
class _Child:
    """The process that does the work. It reports its `News` as it goes, and its status last."""

    pid: int
    reports: int
    received: bytes = b""
    request: StopRequest | None = None

    def news(self) -> list[News]:
        with suppress(BlockingIOError):
            while piece := os.read(self.reports, 2**16):
                self.received += piece
        return [json.loads(line) for line in self.received.split(b"\n")[:-1]]

    def status(self) -> int | None:
        return next((each for each in self.news() if isinstance(each, int)), None)

    def ask_to_finish(self) -> bool:
        """Return whether it had a result to finish with, and is now asked to for the first time."""
        markers = [each["marker"] for each in self.news() if isinstance(each, dict)]
        if self.request or not (markers and markers[-1]):
            return False
        self.request = StopRequest(markers[-1])
        return self.request.make()

    def has_ended(self) -> bool:
        """The child is not reaped, so that its id cannot pass to another group."""
        return os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None

    def send(self, number: int) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self.pid, number)

    def end(self, tidying_seconds: float) -> int:
        """End it and all that it started, remove its drafts, and return how it ended."""
        self.send(signal.SIGTERM)
        time.sleep(tidying_seconds)
        self.send(signal.SIGKILL)
        code = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        for draft in self.news():
            if isinstance(draft, str):
                with suppress(OSError):
                    os.unlink(draft)
        if self.request:
            self.request.tidy()
        return code


def _supervise(child: _Child, heard: list[signal.Signals]) -> int:
    failure = _wait(child, heard)
    status = child.status()
    code = child.end(_TIDYING_SECONDS if status is None else 0)
    if status is not None:
        return status
    failure = failure or faults.of_death(code)
    # A terminal or a pipe that nobody reads must not keep the command alive.
    signal.signal(signal.SIGALRM, lambda *_: os._exit(failure.status))
    signal.alarm(_MESSAGE_SECONDS)
    restore_cursor()
    tell(failure.message)
    return failure.status


def _wait(child: _Child, heard: list[signal.Signals]) -> faults.Failure | None:
    """Wait until the child has finished, or return the reason to stop it."""
    last_at_work, starvation = time.monotonic(), memory.Starvation()
    while True:
        arrived = signal.sigtimedwait([*heard, signal.SIGCHLD], _POLL_SECONDS)
        if arrived and arrived.si_signo == signal.SIGINT and child.ask_to_finish():
            if select.select([], [2], [], 0)[1]:  # a full pipe must not deafen this process
                interject(interrupts.FINISHING)
        elif arrived and arrived.si_signo in _REQUESTS:
            return faults.of_request(arrived.si_signo)
        if arrived and arrived.si_signo == signal.SIGTSTP:
            _suspend(child)
        if child.status() is None:
            last_at_work = time.monotonic()
        if child.has_ended() or time.monotonic() - last_at_work > _EXIT_SECONDS:
            return None
        if starvation.seen_in(child.pid):
            return faults.out_of_memory()


def _suspend(child: _Child) -> None:
    """Pass on Ctrl-Z, stop likewise, and wake the child when the shell wakes this process."""
    child.send(signal.SIGTSTP)
    signal.raise_signal(signal.SIGTSTP)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTSTP])
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTSTP])
    child.send(signal.SIGCONT)
