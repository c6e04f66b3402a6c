"""A bound on a search, in counted work and not in time, so that its answer repeats."""

from dataclasses import dataclass
from math import inf


@dataclass
class WorkLimit:
    """The work that is left, about a microsecond a unit. Each step spends an estimate."""

    left: float

    def spend(self, work: float) -> None:
        self.left -= work

    def __bool__(self) -> bool:
        return self.left > 0


UNLIMITED = WorkLimit(inf)
