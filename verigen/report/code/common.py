"""What the writers of all three languages need."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from verigen.expressions import Call, Limiter, Name, Node, substituted
from verigen.expressions.functions import by_min_and_max
from verigen.expressions.tree import map_children
from verigen.numerics.constants import folded
from verigen.systems import System


def rewritten(node: Node, names: Mapping[str, str], functions: Mapping[str, str]) -> Node:
    """Return an expression in another language's names, which has min and max but no sat."""

    def respelled(part: Node) -> Node:
        part = map_children(respelled, by_min_and_max(part) if isinstance(part, Limiter) else part)
        if isinstance(part, Call | Limiter):
            return replace(part, function=functions.get(part.function, part.function))
        return part

    return respelled(substituted(folded(node), {old: Name(new) for old, new in names.items()}))


def input_delays(system: System, delays: Mapping[str, float] | None) -> list[float]:
    """Return each input's delay, in the order of the inputs; 0 if it has none."""
    return [float((delays or {}).get(name, 0)) for name in system.inputs]
