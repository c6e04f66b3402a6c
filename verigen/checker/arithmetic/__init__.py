"""Exact polynomials, and rigorous bounds on functions over a cell."""
