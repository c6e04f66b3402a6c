"""Equations as a course writes them, to parse trees. Saved files never pass through here."""

from verigen.notation.equations import read_equations
from verigen.notation.formulas import read_expression, read_inequality, read_lyapunov
from verigen.notation.scope import Definition, Scope
from verigen.notation.spelling import state_meant
from verigen.notation.tokens import mentions_derivative

__all__ = [
    "Definition",
    "Scope",
    "mentions_derivative",
    "read_equations",
    "read_expression",
    "read_inequality",
    "read_lyapunov",
    "state_meant",
]
