"""The curves that organise the flow of two states. They are computed in floats, and prove nothing.

A box is of shape (2, 2), with a row for each state, and a curve is of shape (points, 2).
"""

from verigen.systems.phase_plane.cycles import limit_cycles
from verigen.systems.phase_plane.nullclines import nullclines
from verigen.systems.phase_plane.separatrices import separatrices

__all__ = ["limit_cycles", "nullclines", "separatrices"]
