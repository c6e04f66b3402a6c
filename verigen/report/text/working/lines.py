"""Sentences that hold mathematics, so that they can be set as plain text or in LaTeX."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from verigen.expressions import Node, Number, to_text


@dataclass(frozen=True)
class Line:
    """A sentence with mathematics between dollar signs, in which each {} is one of `nodes`."""

    template: str
    nodes: tuple[Node, ...] = ()

    def __add__(self, other: Line | str) -> Line:
        other = Line(other) if isinstance(other, str) else other
        return Line(self.template + other.template, self.nodes + other.nodes)

    def __str__(self) -> str:
        return self.template.replace("$", "").format(*map(to_text, self.nodes))


def line_of(template: str, *values: Node | Fraction) -> Line:
    return Line(template, tuple(Number(v) if isinstance(v, Fraction) else v for v in values))


def joined(lines: Sequence[Line]) -> Line:
    """Return a list such as "a, b and c"."""
    joints = ["", *[", "] * (len(lines) - 2), " and "]
    return sum((Line(joint) + line for joint, line in zip(joints, lines)), Line(""))
