"""Convex programs: running cvxpy, and quicker methods for two special forms."""
