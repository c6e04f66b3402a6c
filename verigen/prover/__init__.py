"""The search for proofs. It uses floats and solvers, so whatever it finds goes to the checker."""

from verigen.prover.backend import Effort
from verigen.prover.levels import Levels
from verigen.prover.proving import Attempt, can_subdivide, has_few_states, prove
from verigen.prover.witnesses import growing_mode, refute_level

__all__ = [
    "Attempt",
    "Effort",
    "Levels",
    "can_subdivide",
    "growing_mode",
    "has_few_states",
    "prove",
    "refute_level",
]
