"""Equilibria, and fitting V under the generator. All of it is in floats, and none is trusted."""

from verigen.lyapunov.problem import Problem
from verigen.lyapunov.region import Region
from verigen.systems.equilibria import Equilibrium, find_equilibria

__all__ = ["Equilibrium", "Problem", "Region", "find_equilibria"]
