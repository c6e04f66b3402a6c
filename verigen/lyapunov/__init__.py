"""Fitting V under a generator, in cvxpy. All of it is in floats, and none is trusted."""

from verigen.lyapunov.problem import Problem
from verigen.lyapunov.region import Region

__all__ = ["Problem", "Region"]
