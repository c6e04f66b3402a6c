"""Proofs by sector bounds, whose cost follows the nonlinear arguments and not the states.

`lifting` names the nonlinear parts, and `bounds` says what holds of them on a cell. `relaxation`
makes quadratic forms of those, for which `weights` finds the multipliers of the S-procedure.
`cells` solves one cell, `cuts` says where to cut it, and `search` chooses which to cut.
"""

from verigen.prover.sectors.search import SectorBounds

__all__ = ["SectorBounds"]
