"""The linear program behind the `largest` fit, grown by the constraints that its solutions break.

V = Z·θ must fall on the inner points and exceed 1 on the others. Subject to that, the mean of
max(0, V − 0.95) over the inner points is minimised.
"""

import cvxpy as cp
import numpy as np

from verigen.base.budget import Budget
from verigen.lyapunov.basis import Basis, Fitted, PolynomialBasis, Scaling
from verigen.numerics import Array
from verigen.numerics.solvers import CLARABEL, HIGHS, solve

_AIM = 0.95
_SLIGHT, _BRISK = 0.02, 0.3  # V's least fall at the rim and at the centre, as shares of the decay
_HARD = 300.0  # the price of breaking a constraint, against a mean excess of 1
_IDLE_ROUNDS = 3


class LinearProgram:
    """`within` and `beyond` are in order of cost; `near` are further inner points."""

    def __init__(
        self,
        basis: Basis,
        scaling: Scaling,
        decay: float,
        within: Array,
        beyond: Array,
        near: Array,
    ) -> None:
        self.basis, self.problem, self.scaling, self.decay = basis, basis.problem, scaling, decay
        self.within, self.beyond, self.near = within, beyond, near
        self.covered = 1.0  # the share of the inner points where the last solution is at most 1
        random, size = np.random.default_rng(0), len(basis)
        # The unknowns are weights on functions that are orthonormal over the inner points.
        sample = basis(random.choice(within, 2000)) / np.sqrt(2000)
        self.whiten = np.linalg.inv(
            np.linalg.qr(np.vstack([sample, 1e-9 * np.eye(size)]), mode="r")
        )
        # Points near the basin's rim decide the volume, so each stands for fewer others.
        ranks = np.linspace(0, 1, 400 + 3 * size)
        self.pulled = basis(_at(within, 1 - ranks**3)) @ self.whiten
        self.pulls = ranks**2 / (ranks**2).sum()
        self.rows, self.bounds, self.idle = np.empty((0, size)), np.empty(0), np.empty(0)
        self._require_high(_at(beyond, random.random(3 * size) ** 4))
        body = _at(within, 1 - random.random(3 * size) ** 2)
        self._require_falling(np.vstack([near[:: len(near) // 100 + 2 | 1], body]), None)
        if isinstance(basis, PolynomialBasis) and basis.limit is not None:
            self._add(basis.limit / decay, -_SLIGHT)
            self.idle[-len(basis.limit) :] = -np.inf  # nothing would bring these back

    @property
    def work(self) -> float:
        return (len(self.rows) + len(self.pulled)) * len(self.basis) ** 2

    def solve(self, budget: Budget) -> Fitted | None:
        """Solve the dual, which has only one row for each weight. None means infeasible."""
        size = len(self.basis)
        matrix = np.vstack([self.rows, self.pulled, np.eye(size), -np.eye(size)])
        limits = np.r_[self.bounds, np.full(len(self.pulled), _AIM), np.zeros(2 * size)]
        prices = np.r_[np.full(len(self.rows), _HARD), self.pulls, np.full(2 * size, 1e-4)]
        lengths = np.linalg.norm(matrix, axis=1).clip(min=1e-12)
        multipliers = cp.Variable(
            len(matrix), bounds=[0 * prices, (100 * prices * lengths).clip(max=1e6)]
        )
        balance = (matrix.T / lengths) @ multipliers == 0
        program = cp.Problem(cp.Minimize((limits / lengths) @ multipliers), [balance])
        if not solve(program, (HIGHS, CLARABEL), budget) or balance.dual_value is None:
            return None
        weights = -np.atleast_1d(balance.dual_value)
        slack = self.bounds - self.rows @ weights
        if not (slack > -_SLIGHT / 4 - 1e-6 * lengths[: len(slack)]).all():
            return None
        self._forget(slack / lengths[: len(slack)])
        self.covered = float(self.pulls @ (self.pulled @ weights <= 1))
        return Fitted(self.basis, self.whiten @ weights)

    def add_broken(self, fitted: Fitted, values: Array, gradients: Array) -> bool:
        """Given V on the inner points and then the others, add the worst; say if few were bad."""
        count = len(self.within)
        inside = np.vstack([self.within, self.near])
        known = map(np.concatenate, zip((values[:count], gradients[:count]), fitted(self.near)))
        missed, low = self._shortfall(inside, *known), 0.99 - values[count:]
        self._require_falling(self._worst(inside, missed), fitted)
        self._require_high(self._worst(self.beyond, low))
        return bool((missed > 0).mean() < 0.01 and low.max() < 0.5)

    def add_faults(self, fitted: Fitted, points: Array) -> None:
        """Mend bad points: those near the rim by raising V, and those deep inside by a fall."""
        out = self.problem.forbidden(points) | (fitted(points)[0] > 0.9)
        before = len(self.rows)
        self._require_high(points[out])
        self._require_falling(points[~out], fitted)
        self.idle[before:] = -np.inf  # these are not among the points that are tested each round

    def _add(self, rows: Array, bound: float) -> None:
        """Require rows·θ ≤ bound."""
        rows = rows[np.isfinite(rows).all(axis=1)] @ self.whiten
        self.rows = np.vstack([self.rows, rows])
        self.bounds = np.r_[self.bounds, np.full(len(rows), bound)]
        self.idle = np.r_[self.idle, np.zeros(len(rows))]

    def _forget(self, slack: Array) -> None:
        """Drop rows that have long been far from binding; they return if they are broken."""
        loose = slack > np.sort(slack)[: 5 * len(self.basis) + 100][-1]
        self.idle = np.where(loose, self.idle + 1, np.minimum(self.idle, 0))
        kept = self.idle < _IDLE_ROUNDS
        self.rows, self.bounds, self.idle = self.rows[kept], self.bounds[kept], self.idle[kept]

    def _require_high(self, points: Array) -> None:
        self._add(-self.basis(points), -1)

    def _require_falling(self, points: Array, fitted: Fitted | None) -> None:
        """Require V ≥ ε·r², and a fall that is brisk where V is low and slight near the rim."""
        problem = self.problem
        points = points[(points != problem.centre).any(axis=1)]
        norm = self.scaling.norm(problem.scaled(points))[:, None]
        self._add(-self.basis(points) / norm, -_SLIGHT)
        needed = ~problem.exempt(points)
        points, norm = points[needed], norm[needed]
        for estimate in self.basis.lie_estimates(points, fitted(points)[1] if fitted else None):
            lie = estimate / (self.decay * norm)
            self._add(lie, -_SLIGHT)
            self._add(lie - _BRISK * self.basis(points), -_BRISK * _AIM)

    def _shortfall(self, points: Array, values: Array, gradients: Array) -> Array:
        """Return by how much points miss half of what `_require_falling` asks."""
        problem = self.problem
        norm = self.scaling.norm(problem.scaled(points))
        lie = problem.lie_derivative(points, gradients) / (self.decay * norm)
        wanted = np.maximum(_SLIGHT, _BRISK * (_AIM - values)) / 2
        falling = np.where(problem.exempt(points), -1, lie + wanted)
        return np.fmax(falling, _SLIGHT / 2 - values / norm)

    def _worst(self, points: Array, excess: Array) -> Array:
        """Return the worst offender from each patch of the box."""
        order = np.flatnonzero(excess > 0)
        order = order[np.argsort(-excess[order], kind="stable")]
        z = self.problem.scaled(points[order])
        radius = np.linalg.norm(z, axis=1, keepdims=True).clip(min=1e-12)
        cells = np.floor(np.c_[z / radius, np.log(radius + 1e-3)] * 40 / z.shape[1] ** 1.7)
        patches = cells @ 1024.0 ** np.arange(cells.shape[1])
        first = np.sort(np.unique(patches, return_index=True)[1])
        return points[order[first[: 60 + 2 * len(self.basis)]]]


def _at(points: Array, shares: Array) -> Array:
    """Return the points at these shares of the way through a list."""
    return points[(len(points) * shares).astype(int).clip(0, len(points) - 1)]
