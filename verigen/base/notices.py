"""Warnings that travel with a result."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A warning: a fixed code for programs, and a sentence for people."""

    code: str
    message: str


def first_few(items: Sequence[str], most: int = 5, separator: str = ", ") -> str:
    """List the first `most` items and count the rest, as in "a, b, c, d, e, and 2 more"."""
    rest = [f"and {len(items) - most:,} more"] if len(items) > most else []
    return separator.join([*items[:most], *rest])
