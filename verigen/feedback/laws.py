"""A short law: for each input, a level plus a few weighted terms, within the input's limits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from verigen.expressions import Limiter, Negation, Node, Number, Product, Sum, to_text
from verigen.feedback.plant import Plant
from verigen.feedback.set_point import SetPoint, short_number
from verigen.numerics import Array
from verigen.numerics.program import Program
from verigen.numerics.symbolic import exact


@dataclass(frozen=True, eq=False)
class Form:
    """The laws u = level + Σ weight·(term − its value at the set point), before the limits.

    `sizes` says how much of each input there is to spend, and weights have so many `digits`.
    """

    plant: Plant
    set_point: SetPoint
    sizes: Array
    terms: tuple[Node, ...]
    digits: int

    def changes(self, points: Array) -> Array:
        """Map (points, states) to how far each term is from its value at the set point."""
        return self._program(points) - self.at_rest

    @cached_property
    def at_rest(self) -> Array:
        return self._program(self.set_point.point)

    @cached_property
    def slopes(self) -> Array:
        """The terms' gradients at the set point, (terms, states)."""
        return self._program.derivatives()(self.set_point.point).reshape(len(self.terms), -1)

    @cached_property
    def _program(self) -> Program:
        return Program.of(self.terms, self.plant.states)

    def with_terms(self, terms: tuple[Node, ...]) -> Form:
        return replace(self, terms=terms)

    def law(self, weights: Array) -> Law:
        """Return the law with these (inputs, terms) weights, rounded as they will be printed."""
        rounded = [[float(f"{w:.{self.digits}g}") for w in row] for row in weights.tolist()]
        return Law(self, np.array(rounded))


@dataclass(frozen=True, eq=False)
class Law:
    form: Form
    weights: Array

    @property
    def length(self) -> int:
        return int(np.count_nonzero(self.weights))

    @property
    def gain(self) -> Array:
        """The K of u = −K·(x − x*) near the set point, (inputs, states)."""
        return -self.weights @ self.form.slopes

    def demand(self, points: Array) -> Array:
        """Map (points, states) to what the law asks for before its limits, (points, inputs)."""
        return self.form.set_point.levels + self.form.changes(points) @ self.weights.T

    def __call__(self, points: Array) -> Array:
        return self.demand(points).clip(*self.form.plant.ends.T)

    @cached_property
    def nodes(self) -> dict[str, Node]:
        """Each input's law as an expression."""
        form, written = self.form, dict[str, Node]()
        offsets = form.set_point.levels - self.weights @ form.at_rest
        for name, offset, size, row in zip(
            form.plant.inputs, offsets.tolist(), form.sizes, self.weights
        ):
            level = short_number(offset, size)
            parts = [Number(level)] * bool(level or not row.any())
            summands = (*parts, *(_times(w, t) for w, t in zip(row.tolist(), form.terms) if w))
            written[name] = Sum(summands) if summands[1:] else summands[0]
            if (ends := form.plant.limits.get(name)) and row.any():
                written[name] = Limiter("sat", (written[name], *map(Number, ends)))
        return written

    @property
    def texts(self) -> dict[str, str]:
        return {name: to_text(law) for name, law in self.nodes.items()}


def _times(weight: float, term: Node) -> Node:
    if abs(weight) == 1 and not isinstance(term, Sum):
        return term if weight > 0 else Negation(term)
    return Product(
        (Number(exact(weight)), *(term.factors if isinstance(term, Product) else (term,)))
    )
