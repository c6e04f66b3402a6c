"""The working that a course asks for: the Jacobian, V', and a theorem with its conditions."""

from verigen.report.text.working.derivatives import (
    Working,
    jacobian_rows,
    lie_derivative,
    of,
    shown_function,
)

__all__ = ["Working", "jacobian_rows", "lie_derivative", "of", "shown_function"]
