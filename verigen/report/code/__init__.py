"""Equations and regions as source code for other programs, with every digit."""

from verigen.report.code.c_source import c
from verigen.report.code.matlab_source import matlab
from verigen.report.code.python_source import python

__all__ = ["c", "matlab", "python"]
