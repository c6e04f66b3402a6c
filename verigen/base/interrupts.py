"""Ctrl-C as a request to finish with the best result so far, once there is one."""

import os
import secrets
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from verigen.base import progress
from verigen.base.budget import OutOfTime, StopRequest, ended_by

FINISHING = "Finishing with the best region so far. Interrupt again to abort."

# Each hears Ctrl-C in another process. It is told which marker to make then, or None to abort.
supervisors: list[Callable[[str | None], None]] = []


@contextmanager
def keeping_the_best(tell: Callable[[str], None]) -> Iterator[StopRequest]:
    """Let the first Ctrl-C after a best result spend this block's budgets, and `tell` the user.

    Any other Ctrl-C does what it would have done. So does every one if the program has a handler
    of its own, or if this is not the main thread.
    """
    request, has_result = StopRequest(_unused_name()), False

    with ExitStack() as stack:

        def on_best(topic: progress.Topic, description: str) -> None:
            nonlocal has_result
            if not has_result:
                has_result = True
                stack.enter_context(_supervised(request))
                stack.enter_context(handler)

        handler = _Handler(request, tell)
        stack.callback(request.tidy)
        stack.enter_context(ended_by(request))
        stack.enter_context(progress.hearing(on_best))
        stack.enter_context(progress.listening(handler.guarding(progress.listener())))
        yield request


def _unused_name() -> str:
    with suppress(OSError):
        return os.path.join(tempfile.gettempdir(), f"verigen-stop-{secrets.token_hex(8)}")
    return ""  # no folder can be written, so no other process can make the request or see it


@contextmanager
def _supervised(request: StopRequest) -> Iterator[None]:
    for supervisor in supervisors:
        supervisor(request.marker)
    try:
        yield
    finally:
        for supervisor in supervisors:
            supervisor(None)


class _Handler:
    """While entered, it takes the place of Python's own handler of Ctrl-C."""

    def __init__(self, request: StopRequest, tell: Callable[[str], None]) -> None:
        self._request, self._tell, self._heard = request, tell, 0

    def __enter__(self) -> None:
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self)

    def __exit__(self, *_: object) -> None:
        if signal.getsignal(signal.SIGINT) is self:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def __call__(self, *_: object) -> None:
        self._heard += 1
        if self._heard > 1:
            raise KeyboardInterrupt
        self._request.make()
        with suppress(RuntimeError, OSError):  # the signal may have come in the middle of a write
            self._tell(FINISHING)

    def guarding(self, listener: progress.Listener) -> progress.Listener:
        """Return a listener in whose stages a worker's echo of the first Ctrl-C is a spent budget.

        Terminals and notebooks signal the workers too, whose KeyboardInterrupt is raised here.
        """

        @contextmanager
        def stage(description: str, total: int | None) -> Iterator[progress.Advance]:
            try:
                with listener(description, total) as advance:
                    yield advance
            except KeyboardInterrupt:
                if self._heard == 1:
                    raise OutOfTime from None
                raise

        return stage
