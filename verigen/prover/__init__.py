"""The search for proofs. It uses floats and solvers, so whatever it finds goes to the checker."""

from verigen.prover.levels import Levels
from verigen.prover.proving import Attempt, prove
from verigen.prover.witnesses import refute_level, refute_stability

__all__ = ["Attempt", "Levels", "prove", "refute_level", "refute_stability"]
