"""A sequence of small convex programs, each of which makes the region {V ≤ 1} a little larger."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from verigen.base.budget import Budget
from verigen.lyapunov.basis import Basis, Fitted
from verigen.lyapunov.growth.objectives import Contacts, Rim, unit_moves
from verigen.lyapunov.growth.obstacles import FARTHEST, Exits, Islands, Rises
from verigen.lyapunov.growth.pace import HELD, Step, ascend
from verigen.lyapunov.growth.shells import Shells
from verigen.lyapunov.problem import Problem
from verigen.numerics import Array
from verigen.numerics.deferred import cvxpy as cp
from verigen.numerics.optimisation.solvers import CLARABEL, solve

_RESCALINGS = 60  # to bring a start's level to about 1; each may change it 400 times over
_PENALTY = 100  # of a cut's violation, against the logarithm of the radius
_VOLUME_SHARE = 0.05  # of the objective, beside a shape's; it settles what the shape leaves free


@dataclass(frozen=True, eq=False)
class Measured:
    """A V at its largest valid level, scaled to 1.

    `size` is the logarithm of a radius: of the root of the volume, or of any shape's height.
    """

    fitted: Fitted
    size: float


@dataclass(frozen=True, eq=False)
class FieldMoves:
    """Changes Σ δₖ·gₖ of the field that a step may make along with V's, where rows·δ ≤ rooms.

    `fields` maps (points, states) to each gₖ there, (points, k, states). `jacobians` holds their
    slopes at the centre, (k, states, states). A δ of length 1 is a large change.
    """

    fields: Callable[[Array], Array]
    jacobians: Array
    rows: Array
    rooms: Array


class Growth:
    """Grows V on a basis, so that it falls at a `margin` of its linear part's slowest rate."""

    def __init__(self, basis: Basis, margin: float, budget: Budget) -> None:
        self.basis, self.margin, self.budget = basis, margin, budget
        problem, weights = basis.problem, len(basis)
        self.rises, self.exits = Rises(problem, self.rate, weights), Exits(problem, weights)
        self.islands = Islands(problem, weights)
        self.contacts = Contacts(problem.shape_height, weights) if problem.shape else None

    @property
    def problem(self) -> Problem:
        return self.basis.problem

    @property
    def rate(self) -> float:
        return float(-2 * self.margin * np.linalg.eigvals(self.problem.jacobian).real.max())

    def move_to(self, problem: Problem) -> None:
        """Go on under another field in the same box, remembering the obstacles met so far."""
        self.basis = replace(self.basis, problem=problem)
        self.rises.problem, self.rises.rate, self.exits.problem = problem, self.rate, problem

    def settled(self, theta: Array) -> Measured | None:
        """Scale any V so that its largest valid level is 1, if it has one."""
        for _ in range(_RESCALINGS):
            self.budget.enforce()
            if (shells := self._shells(theta)) is None or not (level := self._level(shells)) > 0:
                return None
            if HELD < level < FARTHEST:
                return Measured(Fitted(self.basis, theta / level), self._size(theta / level))
            theta = theta / (level if level < FARTHEST else 2)
        return None

    def grown(self, start: Measured) -> Measured:
        """Return the best V that steps from this one reach."""

        def advance(theta: Array, stride: float) -> Step[Array] | None:
            return (moved := self.step(theta, stride)) and self.judged(moved[0])

        first = Step(start.fitted.theta, 1, start.size)
        best = ascend(first, advance, len(first.state), self.budget)
        return Measured(Fitted(self.basis, best.state / best.level), best.size)

    def judged(self, theta: Array) -> Step[Array]:
        """Return the largest valid level of a V that a step has reached, and the size there."""
        step = Step(theta, self._level(shells) if (shells := self._shells(theta)) else 0)
        return step if step.is_lost else replace(step, size=self._size(theta / step.level))

    def _shells(self, theta: Array) -> Shells | None:
        return Shells.of(Fitted(self.basis, theta), self.problem.centre, self.problem.scale)

    def _level(self, shells: Shells) -> float:
        return min(each.level(shells) for each in (self.rises, self.exits, self.islands))

    def _size(self, theta: Array) -> float:
        shells = self._shells(theta)
        assert shells is not None
        rim = Rim.of(shells, len(theta))
        if self.contacts:
            return float(np.log(self.contacts.level(shells, rim)) / 2)
        return float(np.log(rim.volume) / len(shells.centre))

    def step(
        self, theta: Array, stride: float, field: FieldMoves | None = None
    ) -> tuple[Array, Array] | None:
        """Return nearby weights for which the obstacles, to first order, allow the most.

        With them comes the change δ of the `field`, if that may move.
        """
        shells = self._shells(theta)
        assert shells is not None
        basis, rim = self.basis, Rim.of(shells, len(theta))
        moves = unit_moves(basis, shells, rim)
        both = cp.Variable(len(theta) + (field.rows.shape[1] if field else 0))
        change, violation = both[: len(theta)], cp.Variable(nonneg=True)
        constraints = list(self._falls_at_the_centre(shells, np.c_[moves, theta], field, both))
        slopes, rooms = self._cuts(shells, moves, field)
        if (near := rooms < 1.5 * stride).any():
            constraints.append(slopes[near] @ both <= rooms[near] + violation)
        if field:
            constraints.append(field.rows @ both[len(theta) :] <= field.rooms)
        loss = rim.losses(shells) @ basis(rim.points) @ moves @ change
        if self.contacts:
            self.contacts.level(shells, rim)
            (heights, losses), least = self.contacts.linearised(shells), cp.Variable()
            lost = losses[:, None] * basis(self.contacts.points) @ moves
            constraints.append(heights - lost @ change >= least)
            loss = _VOLUME_SHARE * loss - least
        cost = loss + cp.sum_squares(both) / (4 * stride) + _PENALTY * violation
        if not solve(cp.Problem(cp.Minimize(cost), constraints), (CLARABEL,), self.budget):
            return None
        solved = np.asarray(both.value)
        return theta + moves @ solved[: len(theta)], solved[len(theta) :]

    def _cuts(self, shells: Shells, moves: Array, field: FieldMoves | None) -> tuple[Array, Array]:
        """Return unit rows and their rooms, where row·change ≤ room keeps an obstacle outside."""
        basis, rises, centre = self.basis, self.rises, shells.centre
        points = shells.along(rises.rays, rises.levels)
        points, levels = (each[~self.problem.exempt(points)] for each in (points, rises.levels))
        heights = rises.height(shells, points)
        # A point of the rim moves inwards if V rises there, which changes its height too.
        outwards = (rises.height(shells, centre + 1.001 * (points - centre)) - heights) / 0.001
        multipliers = (levels == 1) * outwards.clip(min=0) / shells.orders(points)
        lie = basis.lie(points, gradients := shells.function(points)[1])
        exits = np.vstack([self.exits.points, self.islands.points])
        floors = np.where(np.arange(len(exits)) < len(self.exits.points), 1, FARTHEST)
        slopes = (
            np.vstack([lie + (self.rate - multipliers)[:, None] * basis(points), -basis(exits)])
            @ moves
        )
        if field:
            of_field = np.einsum("ps,pks->pk", gradients, field.fields(points))
            slopes = np.c_[slopes, np.pad(of_field, ((0, len(exits)), (0, 0)))]
        cuts = np.c_[slopes, np.r_[-heights, shells.function(exits)[0] - floors]]
        cuts /= np.linalg.norm(cuts[:, :-1], axis=1, keepdims=True)
        cuts = cuts[np.isfinite(cuts).all(axis=1)]
        return cuts[:, :-1], cuts[:, -1]

    def _falls_at_the_centre(
        self, shells: Shells, columns: Array, field: FieldMoves | None, change: cp.Variable
    ) -> Iterator[cp.Constraint]:
        """Yield Lyapunov's inequality in each scenario. V's weights are columns·(its change, 1)."""
        problem, axes = self.problem, shells.axes
        steps = 1e-4 * axes.T
        table = self.basis.table(problem.centre + steps) - self.basis.table(problem.centre - steps)
        forms = np.einsum("at,stk,sb->abk", table, self.basis.slopes, axes, optimize=True) / 4e-4
        forms = forms @ columns
        for scenario in problem.scenario_fields or [problem.field]:
            linear = np.linalg.solve(axes, scenario.jacobian(problem.centre) @ axes)
            linear += self.rate / 2 * np.eye(len(axes))
            half = np.einsum("abk,bc->ack", forms, linear)
            if field:
                moved = forms[..., -1] @ np.linalg.solve(axes, field.jacobians @ axes)
                half = np.dstack([half[..., :-1], moved.transpose(1, 2, 0), half[..., -1]])
            half /= np.linalg.norm(linear, 2)
            falls = (half + half.transpose(1, 0, 2)).reshape(linear.size, -1)
            yield cp.reshape(falls[:, :-1] @ change + falls[:, -1], linear.shape, "C") << 0
