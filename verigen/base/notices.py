"""Warnings that travel with a result."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A warning: a fixed code for programs, and a sentence for people."""

    code: str
    message: str
