"""Parameters in a range and bounded disturbances: the values at which floats try them."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np

from verigen.checker import Varying
from verigen.expressions import Node, Number, number_text, substituted
from verigen.systems import System

_MOST_SCENARIOS = 65


@dataclass(frozen=True)
class Scenario:
    """One value for each name that varies."""

    values: tuple[tuple[str, Fraction], ...]

    def put_in(self, node: Node) -> Node:
        return substituted(node, {name: Number(value) for name, value in self.values})

    def of(self, family: System) -> System:
        return (
            System(family.states, tuple(map(self.put_in, family.rates))) if self.values else family
        )

    def __str__(self) -> str:
        return ", ".join(f"{name} = {number_text(value)}" for name, value in self.values)


def middle(varying: Sequence[Varying]) -> Scenario:
    return Scenario(tuple((name, (low + high) / 2) for name, low, high in varying))


def scenarios(varying: Sequence[Varying], steps: int) -> list[Scenario]:
    """Return the corners of the ranges, and then the rest of a grid of about `steps` cells."""
    each = max(1, round(steps ** (1 / max(1, len(varying)))))
    corners = list(product((0, each), repeat=len(varying)))
    if len(corners) > _MOST_SCENARIOS:
        chosen = np.random.default_rng(0).permutation(len(corners))[:_MOST_SCENARIOS]
        corners = [corners[k] for k in chosen]
    grid = product(range(each + 1), repeat=len(varying)) if each > 1 else ()
    return [
        Scenario(tuple((n, a + (b - a) * k / each) for (n, a, b), k in zip(varying, place)))
        for place in list(dict.fromkeys([*corners, *grid]))[:_MOST_SCENARIOS]
        if varying
    ]
