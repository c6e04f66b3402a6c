"""A time by which a search must stop."""

import time
from dataclasses import dataclass


class OutOfTime(Exception):
    """The budget is spent."""


@dataclass(frozen=True)
class Budget:
    """`ends` is a time of day, so that it means the same to a worker; None is no limit."""

    ends: float | None = None

    @staticmethod
    def of(seconds: float | None) -> "Budget":
        return Budget(None if seconds is None else time.time() + seconds)

    @property
    def left(self) -> float | None:
        return None if self.ends is None else self.ends - time.time()

    @property
    def spent(self) -> bool:
        return self.ends is not None and time.time() > self.ends

    def enforce(self) -> None:
        """Raise `OutOfTime` once the time has passed."""
        if self.spent:
            raise OutOfTime
