"""V for a polynomial field, fitted under the sums of squares that prove it.

−V' − s·(1 − V) must be a sum of squares, as must the multiplier s. Only the product s·V is not
linear in the unknowns. Each step takes it to first order about the last V and s, and moves both.
Any shape p is held within the region in the same way, by 1 − V − t·(β − p).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import comb

import numpy as np

from verigen.base.budget import Budget
from verigen.lyapunov.basis import Fitted, PolynomialBasis, Proposal
from verigen.lyapunov.growth.objectives import Rim, unit_moves
from verigen.lyapunov.growth.obstacles import Exits
from verigen.lyapunov.growth.polynomials import Polynomials
from verigen.lyapunov.growth.shells import Shells
from verigen.numerics import Array
from verigen.numerics.optimisation.squares import (
    MOST_COEFFICIENTS,
    Equation,
    half_degree,
    solutions,
)

_MARGIN = 0.001  # of the linear part's slowest rate, at which V must fall
_FIRST_STRIDE = 0.01  # so short a step does little but find the multipliers
_STRIDE, _LAST_STRIDES = 0.4, (0.1, 0.02)  # the last ones remove the error of the first order
_MOST_STEPS = 30
_CONVERGED = 0.025  # of V's size; a shorter step gains under 0.1% of the radius
_WORTH_PROVING = 8  # steps, after which a fit that is still growing is handed over too
_SOLVED, _CLOSE = 1e-5, 0.02  # of the solver's first error; and its gap, for each unit of stride
_VOLUME_SHARE = 0.005  # of the objective, beside a shape's; it settles what the shape leaves free
_EXIT_WEIGHTS = 50  # which bounds the exits that are kept, each of which is a row of the program


@dataclass(frozen=True, eq=False)
class _Point:
    """V's weights, β, and the multipliers s and t by their values. V has just `moved` this far."""

    theta: Array
    beta: float
    multipliers: list[Array]
    moved: float = np.inf


def squares_degree(states: int, field_degree: int, degree: int) -> int | None:
    """Return the degree of the squares for a V of this degree, or None if they are too many."""
    half = half_degree(states, max(degree // 2 + 1, (degree + field_degree) // 2))
    return half if comb(states + 2 * half, states) <= MOST_COEFFICIENTS else None


def alternated(start: Fitted, degree: int, half: int, budget: Budget) -> Iterator[Proposal]:
    """Grow a region {start ≤ 1}, with squares of degree `half`. Each proposal beats the last."""
    problem = start.basis.problem
    if (shells := Shells.of(start, problem.centre, problem.scale)) is None:
        return
    steps = _Steps(PolynomialBasis.of_degree(problem, degree), shells, half, budget)
    point = steps.after(steps.first, _FIRST_STRIDE)
    for count in range(1, _MOST_STEPS + 1):
        if point is None or (point := steps.after(point, _STRIDE)) is None:
            return
        if point.moved < _CONVERGED:
            break
        if count == _WORTH_PROVING and point.moved > 2 * _CONVERGED and degree > 2:
            yield from steps.proposal(steps.after(point, _LAST_STRIDES[-1]))
    for stride in _LAST_STRIDES:
        point = point and (steps.after(point, stride) or point)
    yield from steps.proposal(point)


class _Steps:
    def __init__(self, basis: PolynomialBasis, start: Shells, half: int, budget: Budget) -> None:
        problem = basis.problem
        self.basis, self.half, self.budget = basis, half, budget
        self.degree, self.exits = max(map(sum, basis.monomials)), Exits(problem, _EXIT_WEIGHTS)
        self.space = Polynomials(start, 2 * half)
        x = self.space.points
        linear = np.linalg.solve(start.axes, problem.jacobian @ start.axes)
        rate = -2 * _MARGIN * np.linalg.eigvals(linear).real.max()
        self.values = basis(x)
        self.falls = -(basis.lie(x) + rate * self.values) / np.linalg.norm(linear, 2)
        self.shape = None
        if problem.shape:  # it stands for any shape that is no ellipsoid
            on_the_rim = problem.shape_height(Rim.of(start).points)[0].min()
            self.shape = self.space.quadratic_part(problem.shape_height(x)[0] / on_the_rim)
        # The first V needs terms of the top degree, or no sum of squares would have room there.
        squares = ((x - start.centre) @ np.linalg.inv(start.axes).T) ** 2
        top = squares.sum(axis=1) ** (self.degree // 2) / 2
        raised = start.function(x)[0] + top * (self.degree > 2)
        sizes = np.linalg.norm(self.values, axis=0)
        theta = np.linalg.lstsq(self.values / sizes, raised, rcond=1e-15)[0] / sizes
        self.first = _Point(theta, 0.5, [0.01 * squares.sum(axis=1), np.ones(len(x))])

    def proposal(self, point: _Point | None) -> Iterator[Proposal]:
        if point and (shells := self._shells(point)):
            level, basis = min(1, self.exits.level(shells)), self.basis
            yield Proposal(
                Fitted(basis, point.theta), level, Rim.of(shells).volume, basis.problem.box
            )

    def after(self, point: _Point, stride: float) -> _Point | None:
        """Take one step. Its unknowns are V's move, and that of the logarithm of √β."""
        if (shells := self._shells(point)) is None:
            return None
        basis, rim = self.basis, Rim.of(shells, len(self.basis))
        moves = np.c_[unit_moves(basis, shells, rim), np.zeros(len(basis)), point.theta]
        costs = rim.losses(shells) @ basis(rim.points) @ moves[:, :-1]
        if self.shape is not None:
            costs = np.r_[_VOLUME_SHARE * costs[:-1], -1]
        self.exits.level(shells)
        cuts = basis(self.exits.points) @ moves - np.eye(len(costs) + 1)[-1]
        equations = list(self._equations(point, moves))
        for found in solutions(equations, costs, np.full(len(costs), 1 / (2 * stride)), cuts):
            self.budget.enforce()
            if found.dual_error < _SOLVED and found.gap < _CLOSE * stride:
                break
        else:
            return None
        squares = [square for each in equations for square in each.identity.squares]
        multipliers = [self.space.square(squares[k], found.matrices[k]) for k in (1, -1)]
        beta, moved = point.beta * (1 + 2 * found.free[-1]), float(np.linalg.norm(found.free))
        return _Point(moves @ np.r_[found.free, 1], beta, multipliers, moved)

    def _shells(self, point: _Point) -> Shells | None:
        problem = self.basis.problem
        return Shells.of(Fitted(self.basis, point.theta), problem.centre, problem.scale)

    def _equations(self, point: _Point, moves: Array) -> Iterator[Equation]:
        """V falls, V is positive, and the region holds any shape. Each is linear in (step, 1)."""
        v, (s, t), top = self.values @ moves, point.multipliers, self.degree // 2
        *_, of_beta, of_one = np.eye(moves.shape[1])
        falls = self.falls @ moves + s[:, None] * v * (1 - of_one)
        yield self.space.equation(falls, (1, self.half), 1 - v[:, -1], self.degree)
        yield self.space.equation(v, (1, top))
        if self.shape is not None:
            room = of_one - v - np.outer(2 * point.beta * t, of_beta)
            yield self.space.equation(room, (0, top), point.beta - self.shape, 2)
