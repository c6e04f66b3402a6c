"""The JSON form of a proof's steps."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from verigen.base import limits
from verigen.checker.format.fields import Field, texts
from verigen.checker.proofs import (
    BOUND_KINDS,
    SIGNAL_KINDS,
    Entry,
    Proof,
    ScaledSquares,
    Sectors,
    Squares,
    Step,
)
from verigen.expressions import number_text

_LARGEST_ENTRY = 2**256
_MOST_VARIABLES = 2 * limits.STATES.most + limits.VARYING.most + limits.UNCERTAIN_WEIGHTS.most
_ENTRY = re.compile(r"([a-z]+)\(([0-9, ]*)\)(.*)")  # as "gain(9, 4) -0.2 0.4 0"


def needs_version_3(proof: Proof) -> bool:
    """Whether its rule, or the kind of one of its steps, is unknown to earlier versions."""
    later = (isinstance(step, ScaledSquares | Sectors) for step in proof.steps.values())
    return proof.rule == "Q" or any(later)


def read_step(field: Field, count: int, version: int) -> Step:
    """Read the step for a condition that has `count` variables, besides any uncertainties."""
    if isinstance(field.value, str):
        return _read_tree(field)
    if version < 3 or not isinstance(field.value, dict):
        return tuple(_read_squares(item, count, count) for item in field.items())
    if "coordinates" in field:
        size = len(field.only("coordinates", "sums")["coordinates"].items(1, count))
        sums = (_read_squares(item, count, _MOST_VARIABLES) for item in field["sums"].items())
        return ScaledSquares(field["coordinates"].matrix(size), tuple(sums))
    signals = field.only("signals", "parts", "bounds", "tree")["signals"].items()
    limits.SIGNALS.enforce(len(signals), field.source)
    return Sectors(
        tuple(_read_entry(item, SIGNAL_KINDS) for item in signals),
        tuple(tuple(map(_read_pair, part.items())) for part in field["parts"].items()),
        tuple(_read_entry(item, BOUND_KINDS) for item in field["bounds"].items()),
        _read_tree(field["tree"]),
    )


def step_json(step: Step) -> Any:
    match step:
        case str():
            return step
        case ScaledSquares(coordinates, sums):
            return {"coordinates": texts(coordinates), "sums": _squares_json(sums)}
        case Sectors(signals, parts, bounds, tree):
            return {
                "signals": list(map(_entry_text, signals)),
                "parts": [list(map(list, part)) for part in parts],
                "bounds": list(map(_entry_text, bounds)),
                "tree": tree,
            }
    return _squares_json(step)


def _read_tree(field: Field) -> str:
    limits.CELLS.enforce(len(field.text().split(None, limits.CELLS.most)), field.source)
    return field.text()


def _read_pair(field: Field) -> tuple[int, int]:
    left, right = (item.integer(0, 10**6) for item in field.items(2, 2))
    return left, right


def _read_entry(field: Field, kinds: Mapping[str, tuple[int, int]]) -> Entry:
    match = _ENTRY.fullmatch(field.text())
    kind, names, numbers = match.groups() if match else ("", "", "")
    signals, words = names.replace(",", " ").split(), numbers.split()
    counts = (len(words),) * 2 if kind == "sum" and kinds is SIGNAL_KINDS else kinds.get(kind)
    if (len(signals), len(words)) != counts or any(len(signal) > 6 for signal in signals):
        raise field.error("the certificate is damaged: this is no known kind of signal or bound.")
    values = (Field(word, field.source, field.path).number() for word in words)
    return Entry(kind, tuple(map(int, signals)), tuple(values))


def _entry_text(entry: Entry) -> str:
    head = f"{entry.kind}({', '.join(map(str, entry.signals))})"
    return " ".join([head, *map(number_text, entry.numbers)])


def _read_squares(field: Field, fewest: int, most: int) -> Squares:
    items = field.only("times", "monomials", "rows", "denominator")["monomials"].items(1)
    limits.SQUARE_MONOMIALS.enforce(size := len(items), field.source)
    monomials = tuple(
        tuple(power.integer(0, limits.DEGREE.most) for power in item.items(fewest, most))
        for item in items
    )
    if len(set(monomials)) < size:
        raise field["monomials"].error("a monomial is repeated.")
    rows = tuple(
        tuple(entry.integer(-_LARGEST_ENTRY, _LARGEST_ENTRY) for entry in row.items(1, size))
        for row in field["rows"].items(1, size)
    )
    times = field["times"].integer(0, 1000) if "times" in field else None
    return Squares(times, monomials, rows, field["denominator"].integer(1, _LARGEST_ENTRY))


def _squares_json(sums: Sequence[Squares]) -> list[dict[str, Any]]:
    return [
        ({} if squares.times is None else {"times": squares.times})
        | {
            "monomials": list(map(list, squares.monomials)),
            "rows": list(map(list, squares.rows)),
            "denominator": squares.denominator,
        }
        for squares in sums
    ]
