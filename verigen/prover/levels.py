"""The levels that a search may settle for."""

from dataclasses import dataclass
from fractions import Fraction
from math import floor, log10


class Stuck(Exception):
    """No level that is allowed can be proved."""


@dataclass(frozen=True)
class Levels:
    """V is `base` at the centre, and the level may be lowered as far as `lowest`."""

    base: float
    lowest: float

    def under(self, value: float, gap: float) -> Fraction:
        """Return a short decimal below a value by this share of its height over the base."""
        height = (value - self.base) * (1 - gap)
        if not height > max(0, self.lowest - self.base):
            raise Stuck
        return rounded_down(self.base + height, gap * height / 2)


def rounded_down(value: float, tolerance: float) -> Fraction:
    """Return a short decimal that is at most `tolerance` below a value."""
    step = Fraction(10) ** floor(log10(tolerance))
    return floor(Fraction(value) / step) * step
