"""When a search must stop: at a time, or on request."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass


class OutOfTime(Exception):
    """The budget is spent."""


@dataclass(eq=False)
class StopRequest:
    """A request to stop searching, which any process on this machine can make and can see.

    It is made by creating the empty file `marker`, so it needs nothing of a busy interpreter.
    """

    marker: str
    _made_here: bool = False

    @property
    def made(self) -> bool:
        return self._made_here or os.path.exists(self.marker)

    def make(self) -> bool:
        """Make the request, and return whether other processes can see it."""
        self._made_here = True
        with suppress(OSError):
            os.close(os.open(self.marker, os.O_CREAT | os.O_EXCL, 0o600))
        return os.path.exists(self.marker)

    def tidy(self) -> None:
        with suppress(OSError):
            os.unlink(self.marker)


_request: ContextVar[StopRequest | None] = ContextVar("request", default=None)


@contextmanager
def ended_by(request: StopRequest) -> Iterator[None]:
    """Let `request` spend each budget that `Budget.of` gives within this block."""
    token = _request.set(request)
    try:
        yield
    finally:
        _request.reset(token)


@dataclass(frozen=True)
class Budget:
    """`ends` is a time of day, so that it means the same to a worker; None is no limit.

    `Budget()` is for work that must finish: no request ends it.
    """

    ends: float | None = None
    request: StopRequest | None = None

    @staticmethod
    def of(seconds: float | None) -> "Budget":
        return Budget(None if seconds is None else time.time() + seconds, _request.get())

    def share(self, part: float) -> "Budget":
        """Return a budget for a part of the time that is left."""
        now = time.time()
        return Budget(self.ends and now + part * (self.ends - now), self.request)

    @property
    def interrupted(self) -> bool:
        return self.request is not None and self.request.made

    @property
    def left(self) -> float | None:
        if self.interrupted:
            return 0.0
        return None if self.ends is None else self.ends - time.time()

    @property
    def spent(self) -> bool:
        return self.interrupted or (self.ends is not None and time.time() > self.ends)

    def enforce(self) -> None:
        """Raise `OutOfTime` once the time has passed, or a stop was requested."""
        if self.spent:
            raise OutOfTime
