"""Values as JSON holds them, and text as a terminal shows it."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from fractions import Fraction
from typing import Any

from verigen.checker.claims import Box, RegionClaim, Sublevel, Varying
from verigen.expressions import Negation, Node, Sum, number_text, to_text

WIDTH = 100
_RULES = {
    "A": "Lyapunov's theorem",
    "B": "contraction near the equilibrium",
    "C": "sums of squares",
    "D": "exponential decay of V",
    "G": "LaSalle's principle on all of space",
    "I": "Lyapunov's indirect method",
    "K": "contraction of the region",
    "L": "LaSalle's principle",
    "M": "ultimate boundedness",
    "Q": "Lyapunov's theorem in many states",
    "S": "Lyapunov's theorem on stability",
    "U": "Chetaev's theorem",
    "W": "a parameter-dependent Lyapunov function",
}


def plain(value: Any) -> Any:
    """Lists, dicts, text and finite numbers. A complex number is [real, imaginary]."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, complex):
        return plain([value.real, value.imag])
    if isinstance(value, float | Fraction):
        return float(value) if math.isfinite(value) else None
    return value


def rule_name(letter: str) -> str:
    """The rule that a certificate calls by this letter, as in "sums of squares (C)"."""
    return f"{_RULES[letter]} ({letter})"


def states_within(inner: Sublevel) -> str:
    return f"every state of its box with {to_text(inner.shape)} ≤ {number_text(inner.level)}"


def inequality(g: Node) -> str:
    """The set {g ≥ 0}, as it was written."""
    match g:
        case Sum((larger, Negation(smaller))):
            return f"{to_text(larger)} ≥ {to_text(smaller)}"
    return f"{to_text(g)} ≥ 0"


def ranges(states: Iterable[str], box: Box, units: Mapping[str, str] | None = None) -> str:
    """A box that was checked, with every digit, as in "x from -1 to 1 m, y = 0"."""
    sides = (
        f"= {number_text(low)}"
        if low == high
        else f"from {number_text(low)} to {number_text(high)}"
        for low, high in box
    )
    return ", ".join(
        f"{state} {side} {(units or {}).get(state, '')}".rstrip()
        for state, side in zip(states, sides)
    )


def varied(varying: Iterable[Varying], suffix: str = "") -> str:
    """Names with their ranges, as in "k from 1 to 2"; a signal's has the suffix "(t)"."""
    return ", ".join(ranges([name + suffix], ((low, high),)) for name, low, high in varying)


def sublevel_set(claim: RegionClaim, units: Mapping[str, str] | None = None) -> str:
    """A claim's region. Outside the box, V may be as low again where nothing was proved."""
    return f"V ≤ {number_text(claim.level)} within {ranges(claim.states, claim.box, units)}"


def labelled(entries: Iterable[tuple[str, str]]) -> list[str]:
    """Paragraphs that hang from a column of labels."""
    pairs = list(entries)
    margin = 3 + max((len(label) for label, _ in pairs), default=0)
    return [
        wrapped(text, f"{label + ':' * bool(label):<{margin - 1}}", " " * (margin - 1))
        for label, text in pairs
    ]


def table_lines(table: Sequence[Sequence[str]]) -> list[str]:
    """Rows of cells, indented, with each column aligned on the left."""
    widths = [max(map(len, column)) for column in zip(*table)]
    return [("  " + "   ".join(map(str.ljust, row, widths))).rstrip() for row in table]


def wrapped(text: str, first: str = "", rest: str = "", width: int = WIDTH) -> str:
    """Fill lines, keeping the two sides of ±, = or an inequality together."""
    lines = textwrap.fill(
        re.sub(" ([=±≤≥<>]) ", "\0\\1\0", text),
        width,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return lines.replace("\0", " ")


def paragraphs(*blocks: Iterable[str]) -> str:
    """Blocks of lines, with a blank line between those that are not empty."""
    return "\n\n".join(filter(None, map("\n".join, blocks)))
