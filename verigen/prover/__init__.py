"""The search for proofs. It uses floats and solvers, so whatever it finds goes to the checker."""

from verigen.prover.backend import Difficulty, Effort
from verigen.prover.levels import Levels
from verigen.prover.proving import Attempt, backend_for, most_states, prove
from verigen.prover.witnesses import growing_mode, refute_level

__all__ = [
    "Attempt",
    "Difficulty",
    "Effort",
    "Levels",
    "backend_for",
    "growing_mode",
    "most_states",
    "prove",
    "refute_level",
]
