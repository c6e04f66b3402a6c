"""A sequence of small convex programs, each of which makes the region {V ≤ 1} a little larger."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from verigen.base.budget import Budget
from verigen.lyapunov.basis import Basis, Fitted
from verigen.lyapunov.growth.objectives import Contacts, Rim, unit_moves
from verigen.lyapunov.growth.obstacles import FARTHEST, Exits, Islands, Rises
from verigen.lyapunov.growth.shells import Shells
from verigen.numerics import Array
from verigen.numerics.deferred import cvxpy as cp
from verigen.numerics.solvers import CLARABEL, solve

_RESCALINGS = 60  # to bring a start's level to about 1; each may change it 400 times over
_LOST = 0.6  # a level this low after a step means that the step was too long
_HELD = 0.93  # a level this high means that the step could have been longer
_PRICE = 100  # of a cut's violation, against the logarithm of the radius
_VOLUME_SHARE = 0.05  # of the objective, beside a shape's; it settles what the shape leaves free


@dataclass(frozen=True)
class Pace:
    """How far V may move in a step, as a share of its own size, and when the steps end."""

    first: float = 0.15
    longest: float = 0.3
    shortest: float = 0.005
    longer: float = 1.15  # after a step that went as predicted
    shorter: float = 0.8  # after one that lost
    steps: int = 150
    work: int = 800_000  # steps times the square of the weights, which is about half a minute
    patience: int = 8  # steps in a row that together gain less than `least_gain`
    least_gain: float = 0.004  # of the region's radius

    def has_stalled(self, best_sizes: list[float]) -> bool:
        earlier = best_sizes[: -self.patience]
        return bool(earlier) and best_sizes[-1] - earlier[-1] < self.least_gain


_PACE = Pace()


@dataclass(frozen=True, eq=False)
class Measured:
    """A V at its largest valid level, scaled to 1.

    `size` is the logarithm of a radius: of the root of the volume, or of any shape's height.
    """

    fitted: Fitted
    size: float


class Growth:
    """Grows V on a basis, so that it falls at a `margin` of its linear part's slowest rate."""

    def __init__(self, basis: Basis, margin: float, budget: Budget) -> None:
        self.basis, self.budget, self.problem = basis, budget, basis.problem
        problem, weights = basis.problem, len(basis)
        self.rate = -2 * margin * np.linalg.eigvals(problem.jacobian).real.max()
        self.rises, self.exits = Rises(problem, self.rate, weights), Exits(problem, weights)
        self.islands = Islands(problem, weights)
        self.contacts = Contacts(problem.shape_height, weights) if problem.shape else None

    def settled(self, theta: Array) -> Measured | None:
        """Scale any V so that its largest valid level is 1, if it has one."""
        for _ in range(_RESCALINGS):
            self.budget.enforce()
            if (shells := self._shells(theta)) is None or not (level := self._level(shells)) > 0:
                return None
            if _HELD < level < FARTHEST:
                return self._measured(theta / level)
            theta = theta / (level if level < FARTHEST else 2)
        return None

    def grown(self, start: Measured, pace: Pace = _PACE) -> Measured:
        """Return the best V that steps from this one reach."""
        theta, stride, last = start.fitted.theta, pace.first, start.size
        best, sizes = start, [start.size]
        steps = min(pace.steps, pace.work // len(theta) ** 2)
        while len(sizes) <= steps and stride > pace.shortest and not pace.has_stalled(sizes):
            self.budget.enforce()
            sizes.append(best.size)
            if (moved := self._step(theta, stride)) is None:
                break
            level = self._level(shells) if (shells := self._shells(moved)) else 0
            if not level > _LOST:
                stride *= _LOST
                continue
            theta, now = moved, self._measured(moved / level)
            best = max(best, now, key=lambda each: each.size)
            stride *= pace.shorter if now.size < last else pace.longer if level > _HELD else 1
            stride, last = min(stride, pace.longest), now.size
        return best

    def _shells(self, theta: Array) -> Shells | None:
        return Shells.of(Fitted(self.basis, theta), self.problem.centre, self.problem.scale)

    def _level(self, shells: Shells) -> float:
        return min(each.level(shells) for each in (self.rises, self.exits, self.islands))

    def _measured(self, theta: Array) -> Measured:
        shells = self._shells(theta)
        assert shells is not None
        rim = Rim.of(shells, len(theta))
        if self.contacts:
            return Measured(Fitted(self.basis, theta), np.log(self.contacts.level(shells, rim)) / 2)
        return Measured(Fitted(self.basis, theta), np.log(rim.volume) / len(shells.centre))

    def _step(self, theta: Array, stride: float) -> Array | None:
        """Return nearby weights for which the obstacles, to first order, allow the most."""
        shells = self._shells(theta)
        assert shells is not None
        basis, rim = self.basis, Rim.of(shells, len(theta))
        moves = unit_moves(basis, shells, rim)
        change, violation = cp.Variable(len(theta)), cp.Variable(nonneg=True)
        constraints = list(self._falls_at_the_centre(shells, np.c_[moves, theta], change))
        slopes, rooms = self._cuts(shells, moves)
        if (near := rooms < 1.5 * stride).any():
            constraints.append(slopes[near] @ change <= rooms[near] + violation)
        loss = rim.losses(shells) @ basis(rim.points) @ moves @ change
        if self.contacts:
            self.contacts.level(shells, rim)
            (heights, losses), least = self.contacts.linearised(shells), cp.Variable()
            lost = losses[:, None] * basis(self.contacts.points) @ moves
            constraints.append(heights - lost @ change >= least)
            loss = _VOLUME_SHARE * loss - least
        cost = loss + cp.sum_squares(change) / (4 * stride) + _PRICE * violation
        if not solve(cp.Problem(cp.Minimize(cost), constraints), (CLARABEL,), self.budget):
            return None
        return np.asarray(theta + moves @ change.value)

    def _cuts(self, shells: Shells, moves: Array) -> tuple[Array, Array]:
        """Return unit rows and their rooms, where row·change ≤ room keeps an obstacle outside."""
        basis, rises, centre = self.basis, self.rises, shells.centre
        points = shells.along(rises.rays, rises.levels)
        points, levels = (each[~self.problem.exempt(points)] for each in (points, rises.levels))
        heights = rises.height(shells, points)
        # A point of the rim moves inwards if V rises there, which changes its height too.
        outwards = (rises.height(shells, centre + 1.001 * (points - centre)) - heights) / 0.001
        multipliers = (levels == 1) * outwards.clip(min=0) / shells.orders(points)
        lie = basis.lie(points, shells.function(points)[1])
        exits = np.vstack([self.exits.points, self.islands.points])
        floors = np.where(np.arange(len(exits)) < len(self.exits.points), 1, FARTHEST)
        slopes = np.vstack(
            [lie + (self.rate - multipliers)[:, None] * basis(points), -basis(exits)]
        )
        cuts = np.c_[slopes @ moves, np.r_[-heights, shells.function(exits)[0] - floors]]
        cuts /= np.linalg.norm(cuts[:, :-1], axis=1, keepdims=True)
        cuts = cuts[np.isfinite(cuts).all(axis=1)]
        return cuts[:, :-1], cuts[:, -1]

    def _falls_at_the_centre(
        self, shells: Shells, columns: Array, change: cp.Variable
    ) -> Iterator[cp.Constraint]:
        """Yield Lyapunov's inequality for the weights columns·(change, 1), in each scenario."""
        problem, axes = self.problem, shells.axes
        steps = 1e-4 * axes.T
        table = self.basis.table(problem.centre + steps) - self.basis.table(problem.centre - steps)
        forms = np.einsum("at,stk,sb->abk", table, self.basis.slopes, axes, optimize=True) / 4e-4
        for field in problem.scenario_fields or [problem.field]:
            linear = np.linalg.solve(axes, field.jacobian(problem.centre) @ axes)
            linear += self.rate / 2 * np.eye(len(axes))
            half = np.einsum("abk,bc->ack", forms @ columns, linear / np.linalg.norm(linear, 2))
            falls = (half + half.transpose(1, 0, 2)).reshape(linear.size, -1)
            yield cp.reshape(falls[:, :-1] @ change + falls[:, -1], linear.shape, "C") << 0
