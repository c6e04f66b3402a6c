"""The linear program behind the `largest` fit, solved by constraint generation.

V = Z·θ must fall on the inner points where it is below 1, and exceed 1 on the others. Subject
to that, the mean of max(0, V − 0.95) over the inner points is minimised.
"""

from dataclasses import dataclass

import numpy as np

from verigen.base.budget import Budget
from verigen.lyapunov.basis import Basis, Fitted, PolynomialBasis, Scaling
from verigen.numerics import Array, Mask, sampling
from verigen.numerics.optimisation.penalties import Penalties

MANY_WEIGHTS = 100
"""With more, one solution in cvxpy costs as much as all the estimates, so the last one is V."""

_AIM = 0.95  # V above this is penalised, which leaves a margin below the level 1
_SLIGHT = 0.02  # the least V/r², and the least −V'/r² over the decay rate: strictness for the proof
_FAST = 0.3  # the least −V'/r² over the decay rate where V = 0; more is easier to prove but smaller
_HARD = 300.0  # the penalty on violating a constraint, against a mean excess of 1
_LASSO = 1e-4  # the penalty on each weight's size, which bounds those that nothing else does
_TOLERATED = _SLIGHT / 4  # a solution that violates a constraint by more shows it to be infeasible
_HOPELESS = 30.0  # a mean excess, penalties included, at which V is of no use
_PERCENT = 100  # the program's unit of cost is 1% of the level, which suits the solvers' tolerances
_IDLE_ROUNDS = 3  # before a slack constraint is dropped; sooner is cheaper, but more of them return
_HIGH_ENOUGH = 0.99  # V at an outer point, above which the point is not added as a constraint
_FEW_VIOLATED, _FAR_TOO_LOW = 0.01, 0.5  # of the inner points, and of V: past these, solve again
_NEAR_THE_LEVEL = 0.9  # V above which a counterexample is excluded, rather than made to fall
_NEIGHBOURS = 1.5  # times the samples' spacing; and only if an outer point is this near


@dataclass(frozen=True, eq=False)
class Estimate(Fitted):
    """Nearly the V that minimises `penalties`, whose `unknowns` are mapped to θ by `whiten`."""

    penalties: Penalties
    unknowns: Array
    whiten: Array

    def optimum(self, budget: Budget) -> Fitted:
        """Solve the program in cvxpy. If every solver fails, the estimate is still worth a try."""
        if len(self.unknowns) > MANY_WEIGHTS:
            return self
        found = self.penalties.optimum(budget, self.unknowns)
        return Fitted(self.basis, self.theta if found is None else self.whiten @ found)


class LinearProgram:
    """Each set of points is (points, states), and `decay` is a typical rate of convergence.

    `within` and `beyond` are the inner and outer points by cost; `near` ones are inner too.
    `guide` is an earlier V on `within`, which tells better than the cost where the rim will be.
    """

    def __init__(
        self,
        basis: Basis,
        scaling: Scaling,
        decay: float,
        within: Array,
        beyond: Array,
        near: Array,
        guide: Array | None = None,
    ) -> None:
        self.basis, self.problem, self.scaling, self.decay = basis, basis.problem, scaling, decay
        self.within, self.beyond, self.near = within, beyond, near
        self._inside = np.asfortranarray(np.vstack([within, near]))
        self.covered = 1.0  # the share of the inner points where the last solution is at most 1
        self._last: Array | None = None
        random, size = np.random.default_rng(0), len(basis)
        # The unknowns are weights on functions that are orthonormal over the inner points.
        sample = basis(random.choice(within, 2000)) / np.sqrt(2000)
        triangle = np.linalg.qr(np.vstack([sample, 1e-9 * np.eye(size)]), mode="r")
        self.whiten = np.linalg.inv(triangle)
        # Points near the basin's boundary decide the volume, so each stands for fewer others.
        ranks = np.linspace(0, 1, 400 + 3 * size)
        ranked = within if guide is None else within[np.argsort(guide, kind="stable")]
        self.cost_rows = basis(_at(ranked, 1 - ranks**3)) @ self.whiten
        self.cost_weights = ranks**2 / (ranks**2).sum()
        self.rows, self.bounds, self.idle = np.empty((0, size)), np.empty(0), np.empty(0)
        self._require_high(_at(beyond, random.random(3 * size) ** 4))
        body = _at(within, 1 - random.random(3 * size) ** 2)
        self._require_falling(np.vstack([near[:: len(near) // 100 + 2 | 1], body]), None)
        if isinstance(basis, PolynomialBasis) and basis.limit is not None:
            self._add(basis.limit / decay, -_SLIGHT)
            self.idle[-len(basis.limit) :] = -np.inf  # nothing would bring these back

    @property
    def work(self) -> float:
        return (len(self.rows) + len(self.cost_rows)) * len(self.basis) ** 2

    def solve(self, budget: Budget) -> Estimate | None:
        """Estimate the optimum, starting from the last one. None means infeasible."""
        size = len(self.basis)
        matrix = np.vstack([self.rows, self.cost_rows, np.eye(size), -np.eye(size)])
        limits = np.r_[self.bounds, np.full(len(self.cost_rows), _AIM), np.zeros(2 * size)]
        prices = np.r_[np.full(len(self.rows), _HARD), self.cost_weights, [_LASSO] * 2 * size]
        lengths = np.sqrt(np.einsum("rw,rw->r", matrix, matrix)).clip(min=1e-12)
        prices = (_PERCENT * prices * lengths).clip(1e-12, 1e6)
        penalties = Penalties(matrix / lengths[:, None], limits / lengths, prices)
        weights = self._last = penalties.estimate(budget, self._last, _PERCENT * _HOPELESS)
        if weights is None:
            return None
        slack = self.bounds - self.rows @ weights
        if not (slack > -_TOLERATED - 1e-6 * lengths[: len(slack)]).all():
            return None
        self._forget(slack / lengths[: len(slack)])
        self.covered = float(self.cost_weights @ (self.cost_rows @ weights <= 1))
        return Estimate(self.basis, self.whiten @ weights, penalties, weights, self.whiten)

    def add_violated(self, fitted: Fitted, values: Array, gradients: Array) -> bool:
        """Given V and ∇V on `within`, then `beyond`, add the worst points; say if V nearly fits."""
        count = len(self.within)
        inside = self._inside
        known = map(np.concatenate, zip((values[:count], gradients[:count]), fitted(self.near)))
        missed, low = self._shortfall(inside, *known), _HIGH_ENOUGH - values[count:]
        self._require_falling(self._worst(inside, missed), fitted)
        self._require_high(self._worst(self.beyond, low))
        return bool((missed > 0).mean() < _FEW_VIOLATED and low.max() < _FAR_TOO_LOW)

    def add_counterexamples(self, fitted: Fitted, points: Array) -> None:
        """Require V ≥ 1 at those of the points that are near the level, and a fall at the rest."""
        out = fitted(points)[0] > _NEAR_THE_LEVEL
        out[out] = self._near_the_edge(points[out])
        out |= self.problem.forbidden(points)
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
        """Drop rows that have long been far from binding; they return if they are violated."""
        loose = slack > np.sort(slack)[: 5 * len(self.basis) + 100][-1]
        self.idle = np.where(loose, self.idle + 1, np.minimum(self.idle, 0))
        kept = self.idle < _IDLE_ROUNDS
        self.rows, self.bounds, self.idle = self.rows[kept], self.bounds[kept], self.idle[kept]

    def _near_the_edge(self, points: Array) -> Mask:
        """Whether each point has an outer one among its neighbours. V may be flat far inside."""
        count, outer = len(self.problem.box), self.problem.scaled(self.beyond)
        spacing = 2 / (len(self.within) + len(self.beyond)) ** (1 / count)
        sizes = (outer**2).sum(axis=1)
        squares = [(sizes - outer @ (2 * z)).min() + z @ z for z in self.problem.scaled(points)]
        return np.array(squares) < (_NEIGHBOURS * spacing) ** 2

    def _require_high(self, points: Array) -> None:
        self._add(-self.basis(points), -1)

    def _require_falling(self, points: Array, fitted: Fitted | None) -> None:
        """Require V ≥ ε·r², and a fall that is fast where V is low, and is not needed above 1."""
        problem = self.problem
        points = points[(points != problem.centre).any(axis=1)]
        norm = self.scaling.norm(problem.scaled(points))[:, None]
        values, needed = self.basis(points), ~problem.exempt(points)
        self._add(-values / norm, -_SLIGHT)
        points, values, norm = points[needed], values[needed], norm[needed]
        for estimate in self.basis.lie_estimates(points, fitted(points)[1] if fitted else None):
            lie = estimate / (self.decay * norm)
            self._add(lie - _FAST * values, -_FAST - _SLIGHT)

    def _shortfall(self, points: Array, values: Array, gradients: Array) -> Array:
        """Return by how much points miss half of what `_require_falling` asks."""
        problem = self.problem
        norm = self.scaling.norm(problem.scaled(points))
        lie = problem.lie_derivative(points, gradients) / (self.decay * norm)
        wanted = _SLIGHT / 2 + _FAST * np.minimum((1 - values) / 2, 1 - values)
        falling = np.where(problem.exempt(points), -1, lie + wanted)
        return np.fmax(falling, _SLIGHT / 2 - values / norm)

    def _worst(self, points: Array, excess: Array) -> Array:
        """Return the point of greatest positive `excess` in each patch of the box, worst first."""
        order = np.flatnonzero(excess > 0)
        order = order[np.argsort(-excess[order], kind="stable")]
        z = self.problem.scaled(points[order])
        radius = np.linalg.norm(z, axis=1, keepdims=True).clip(min=1e-12)
        cells = np.floor(np.c_[z / radius, np.log(radius + 1e-3)] * 40 / z.shape[1] ** 1.7)
        return points[order[sampling.first_of_each(cells)[: 60 + 2 * len(self.basis)]]]


def _at(points: Array, shares: Array) -> Array:
    """Return the points at these shares of the way through a list."""
    return points[(len(points) * shares).astype(int).clip(0, len(points) - 1)]
