"""Minimising a sum of linear penalties, which is a linear program with dense rows.

Constraint generation solves hundreds of these, and only asks of each which points to add next.
cvxpy's solvers are made for sparse rows, and take from 4 to 20 times as long as an interior-point
method on dense BLAS. So that method gives an `estimate`, and cvxpy the `optimum` that is used.
Past about a hundred unknowns even that one solution costs too much, and callers keep the estimate.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from verigen.base.budget import Budget
from verigen.numerics import Array, Mask
from verigen.numerics.deferred import cvxpy as cp
from verigen.numerics.optimisation.solvers import CLARABEL, HIGHS, solve

_MOST_STEPS = 60  # about 20 are usual
_GAP, _RESIDUAL = 1e-5, 1e-6  # at convergence: the relative duality gap, and the error in a slack
_EXHAUSTED = 1e-4  # of that gap; an imbalance that is left by then is rounding, and y has settled
_COLD, _WARM = 0.1, 0.01  # the barrier's first weight, with no start and with one
_TO_THE_BOUND = 0.995  # of the longest step that keeps every variable positive
_RIDGE = 1e-13  # of the normal matrix's diagonal, against rounding
_NEARLY_BINDING = 2  # rows for each unknown, of which one binds at a vertex


@dataclass(frozen=True, eq=False)
class Penalties:
    """The function Σ prices·max(0, rows·y − limits) of y. Each row should have a length of 1.

    Its dual is to minimise limits·x, subject to rowsᵀ·x = 0 and 0 ≤ x ≤ prices.
    """

    rows: Array
    limits: Array
    prices: Array

    def __call__(self, y: Array) -> float:
        return float(self.prices @ (self.rows @ y - self.limits).clip(min=0))

    def estimate(self, budget: Budget, start: Array | None, hopeless: float) -> Array | None:
        """Return nearly the best y, or None if no penalty below `hopeless` is in reach."""
        with np.errstate(all="ignore"):
            point = _Interior(self, start)
            for _ in range(_MOST_STEPS):
                budget.enforce()
                if point.lower_bound > hopeless:
                    return None
                if point.has_converged:
                    return point.y
                if not point.advance():
                    break
            return None if self(point.y) > hopeless else self.optimum(budget)

    def optimum(self, budget: Budget, estimate: Array | None = None) -> Array | None:
        """Solve in cvxpy, first with only the rows that nearly bind at an `estimate`."""
        everything = np.ones(len(self.rows), bool)
        if estimate is not None:
            slack = self.limits - self.rows @ estimate
            free = abs(slack) <= np.sort(abs(slack))[: _NEARLY_BINDING * len(estimate)][-1]
            found = self._by_cvxpy(free, ~free & (slack < 0), budget)
            if found is not None and self(found) <= self(estimate) + _GAP * (1 + self(estimate)):
                return found
        return self._by_cvxpy(everything, ~everything, budget)

    def _by_cvxpy(self, free: Mask, violated: Mask, budget: Budget) -> Array | None:
        """Solve the dual, with each multiplier that is not `free` held at one of its bounds."""
        x = cp.Variable(int(free.sum()), bounds=[0 * self.prices[free], self.prices[free]])
        balance = self.rows[free].T @ x == -self.prices[violated] @ self.rows[violated]
        program = cp.Problem(cp.Minimize(self.limits[free] @ x), [balance])
        if not solve(program, (HIGHS, CLARABEL), budget) or balance.dual_value is None:
            return None
        return -np.atleast_1d(balance.dual_value)


class _Interior:
    """An iterate of Mehrotra's predictor-corrector method.

    `primal` holds x and prices − x. `dual` holds their multipliers, each row's slack and excess.
    """

    def __init__(self, penalties: Penalties, start: Array | None) -> None:
        self.rows, self.limits, prices = penalties.rows, penalties.limits, penalties.prices
        self.y = np.zeros(self.rows.shape[1]) if start is None else start
        barrier, slack = _COLD if start is None else _WARM, self.limits - self.rows @ self.y
        x = np.minimum(prices / 2, barrier / slack.clip(min=barrier))
        self.primal = np.array([x, prices - x])
        self.dual = barrier / self.primal
        self._measure()

    def _measure(self) -> None:
        self.imbalance = self.primal[0] @ self.rows
        self.error = self.limits - self.rows @ self.y - self.dual[0] + self.dual[1]
        self.gap = float(np.vdot(self.primal, self.dual))
        self.value = -float(self.limits @ self.primal[0])

    @property
    def lower_bound(self) -> float:
        """The dual's value, less what its imbalance could be worth at a y of this size."""
        return self.value - float(abs(self.imbalance).sum() * (1 + abs(self.y).max()))

    @property
    def has_converged(self) -> bool:
        allowed = _GAP * (1 + abs(self.value))
        is_balanced = self.value - self.lower_bound < allowed or self.gap < _EXHAUSTED * allowed
        return self.gap < allowed and is_balanced and bool(abs(self.error).max() < _RESIDUAL)

    def advance(self) -> bool:
        """Take one step, and say whether rounding allowed it."""
        primal, dual = self.primal, self.dual
        weights = 1 / (dual[0] / primal[0] + dual[1] / primal[1])
        normal = blas.dsyrk(1.0, (self.rows * np.sqrt(weights)[:, None]).T)
        normal.flat[:: len(normal) + 1] *= 1 + _RIDGE
        factor, failed = lapack.dpotrf(normal)
        if failed or not np.isfinite(self.gap):
            return False

        def newton(pull: Array) -> tuple[Array, Array, Array]:
            """Return the changes that would make primal × dual equal to primal × `pull`."""
            aim = pull - dual
            target = self.error - aim[0] + aim[1]
            dy = lapack.dpotrs(factor, (weights * target) @ self.rows - self.imbalance)[0]
            dx = weights * (self.rows @ dy - target)
            change = np.array([dx, -dx])
            return change, aim - dual * change / primal, dy

        d_primal, d_dual, _ = newton(np.zeros(1))
        ahead = primal + _length(primal, d_primal) * d_primal, dual + _length(dual, d_dual) * d_dual
        barrier = (np.vdot(*ahead) / self.gap) ** 3 * self.gap / primal.size
        d_primal, d_dual, dy = newton((barrier - d_primal * d_dual) / primal)
        self.primal, length = primal + _length(primal, d_primal) * d_primal, _length(dual, d_dual)
        self.dual, self.y = dual + length * d_dual, self.y + length * dy
        self._measure()
        return True


def _length(values: Array, changes: Array) -> float:
    """Return the share of a step that keeps the values positive."""
    return 1 / max(1.0, -float((changes / values).min()) / _TO_THE_BOUND)
