"""Monomials."""

from itertools import combinations_with_replacement


def exponents(count: int, degree: int, lowest: int = 0) -> list[tuple[int, ...]]:
    """List the monomials of `count` variables with total degree from `lowest` to `degree`."""
    return [
        tuple(factors.count(axis) for axis in range(count))
        for total in range(lowest, degree + 1)
        for factors in combinations_with_replacement(range(count), total)
    ]
