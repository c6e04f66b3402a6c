"""A quadratic V with the integrals of the field's sines and cosines, after Lur'e and Postnikov.

A power grid's energy is of this kind.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from verigen.expressions import Call, Negation, Node, Number, Product, Sum, parts
from verigen.lyapunov.basis import Basis, rounded_weights
from verigen.lyapunov.problem import Problem
from verigen.numerics import Array
from verigen.numerics.program import Program
from verigen.numerics.symbolic import exact

_DECIMALS = 13  # of a function's value at the centre, which is itself known no better


@dataclass(frozen=True, eq=False)
class WithIntegrals(Basis):
    """The functions of a `base`, and then the `integrals`."""

    base: Basis
    integrals: tuple[Node, ...]

    @staticmethod
    def of(base: Basis) -> WithIntegrals | None:
        """Return None if the field has no sine or cosine of a linear argument."""
        integrals = tuple(_integrals(base.problem))
        return WithIntegrals(base.problem, base, integrals) if integrals else None

    @cached_property
    def _programs(self) -> tuple[Program, Program]:
        values = Program.of(self.integrals, self.problem.states)
        return values, values.derivatives()

    def table(self, points: Array) -> Array:
        return np.hstack([self.base.table(points), *(each(points) for each in self._programs)])

    @cached_property
    def weights(self) -> Array:
        count, states = len(self.integrals), len(self.problem.box)
        return np.asarray(block_diag(self.base.weights, np.eye(count * (1 + states), count)))

    @cached_property
    def slopes(self) -> Array:
        count, states = len(self.integrals), len(self.problem.box)
        own = (np.kron(np.eye(count), unit[:, None]) for unit in np.eye(states))
        padded = (np.vstack([np.zeros((count, count)), each]) for each in own)
        return np.stack(list(map(block_diag, self.base.slopes, padded)))

    def expression(self, theta: Array, tolerance: float) -> Node:
        first, rest = np.split(theta, [len(self.base)])
        pairs = zip(rounded_weights(rest, np.ones(len(rest)), tolerance), self.integrals)
        terms = (_times(weight, integral) for weight, integral in pairs if weight)
        return Sum((self.base.expression(first, tolerance), *terms))


def _integrals(problem: Problem) -> Iterator[Node]:
    """Yield ∫ (g(s) − g(s*)) ds from the centre's s*, for each function g(s), up to its sign."""
    seen = set()
    points = problem.centre + np.outer([0, 0.37, -0.61], problem.scale)
    for part in (part for rate in problem.field.rates for part in parts(rate)):
        if not (isinstance(part, Call) and part.function in ("sin", "cos")):
            continue
        angle = Program.of([part.argument], problem.states)
        slopes, at_rest = angle.derivatives()(points), angle(problem.centre)[0]
        if not slopes.any() or (slopes != slopes[0]).any():
            continue
        line = np.r_[slopes[0], at_rest] * np.sign(slopes[0, slopes[0] != 0][0])
        if (key := (part.function, *line.round(_DECIMALS - 2))) not in seen:
            seen.add(key)
            yield _integral(part, at_rest)


def _integral(call: Call, at_rest: float) -> Node:
    sine, cosine, is_sine = np.sin(at_rest), np.cos(at_rest), call.function == "sin"
    primitive = Negation(Call("cos", call.argument)) if is_sine else Call("sin", call.argument)
    value, slope = (-cosine, sine) if is_sine else (sine, cosine)
    constant, weight = (
        exact(round(float(x), _DECIMALS)) for x in (slope * at_rest - value, -slope)
    )
    line = [Number(constant)] * bool(constant) + [_times(weight, call.argument)] * bool(weight)
    return Sum((*line, primitive))


def _times(weight: Fraction, node: Node) -> Node:
    term = Product((Number(abs(weight)), node))
    return term if weight > 0 else Negation(term)
