"""A bound on a search, in counted work and not in time, so that its answer repeats."""

from dataclasses import dataclass


@dataclass
class WorkLimit:
    """The work that is left. One unit is about a microsecond of one core."""

    left: float

    def spend(self, work: float) -> None:
        self.left -= work

    def __bool__(self) -> bool:
        return self.left > 0
