"""The sign of V's Lie derivative, from recordings alone."""

from verigen.evidence.result import Evidence, RateBound, Violation
from verigen.evidence.weighing import weigh

__all__ = ["Evidence", "RateBound", "Violation", "weigh"]
