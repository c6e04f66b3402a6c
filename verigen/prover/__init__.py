"""The search for proofs. It uses floats and solvers, so whatever it finds goes to the checker."""

from verigen.prover.backend import Effort
from verigen.prover.levels import Levels
from verigen.prover.proving import Attempt, is_subdivided, prove
from verigen.prover.witnesses import growing_mode, refute_level

__all__ = [
    "Attempt",
    "Effort",
    "Levels",
    "growing_mode",
    "is_subdivided",
    "prove",
    "refute_level",
]
