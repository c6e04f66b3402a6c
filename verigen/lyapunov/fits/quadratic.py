"""Quadratic V in any number of states: Lyapunov's equation, then steps towards more volume."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import matrix_balance, solve_continuous_lyapunov

from verigen.base.budget import Budget
from verigen.lyapunov.basis import Fitted, PolynomialBasis, Proposal
from verigen.lyapunov.level import largest_valid_level, probes
from verigen.lyapunov.problem import Problem
from verigen.numerics import Array, sampling
from verigen.numerics.deferred import cvxpy as cp
from verigen.numerics.solvers import CLARABEL, SCS, solve

_STEPS = 12  # semidefinite programs; each further one gains less volume
_STRIDE, _SHORTER = 0.15, 0.7  # a step's relative size, and its factor after a step that loses
_LEAST_STEP = 0.002  # predicted fall in log det P, below which the steps have converged
_LEAST_GAIN = 1.02  # times the first volume; less does not repay a second proof
_LEAST_FALL = 0.05  # −V'/V at the centre, over the linear decay rate: strictness for the proof
_NEARLY_BINDING = 1.5  # times the level: a violation below this may limit the next step
_FURTHER = 1.05, 1.3  # times as far out as a violation: where the next, larger region may meet one
_ZERO = 1e-12  # of P's largest entry; a smaller one is rounding error


def quadratic_proposals(problem: Problem, budget: Budget, *, improve: bool) -> Iterator[Proposal]:
    """Yield the best solution of Lyapunov's equation, and then with `improve` a better form."""
    forms = _Forms(problem)
    start = max(map(forms.judged, forms.starts), key=lambda judged: judged[0].volume)
    yield start[0]
    best, stride = start, _STRIDE
    for _ in range(_STEPS if improve and start[0].volume > 0 else 0):
        budget.enforce()
        if (form := forms.step(best[1], stride, budget)) is None:
            break
        trial = forms.judged(form)
        gains = trial[0].volume > best[0].volume
        best, stride = (trial, stride) if gains else (best, stride * _SHORTER)
    if best[0].volume > _LEAST_GAIN * start[0].volume:
        yield best[0]


class _Forms:
    """Matrices P of V = zᵀPz in scaled states, as sparse as Lyapunov's equation leaves them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.linear = linear = problem.jacobian * problem.scale / problem.scale[:, None]
        balance = matrix_balance(linear, permute=False, separate=True)[1][0]
        units = np.ones(len(linear)), problem.scale, 1 / balance
        self.starts = [
            solve_continuous_lyapunov(linear.T, -np.diag((u / u.max()) ** 2)) for u in units
        ]
        self.kept = np.any([abs(p) > _ZERO * abs(p).max() for p in self.starts[:2]], axis=0)
        self.rows, self.columns = np.nonzero(np.triu(self.kept))
        axes = np.eye(len(linear), dtype=int)
        monomials = (axes[self.rows] + axes[self.columns]).tolist()
        self.basis = PolynomialBasis(problem, tuple(map(tuple, monomials)))
        self.points = probes(problem, 2**12)
        self.cuts: list[Array] = []
        self.least_fall = -_LEAST_FALL * np.linalg.eigvals(linear).real.max()

    def judged(self, form: Array) -> tuple[Proposal, Array]:
        """Return V and P, scaled to a largest valid level of 1. Its violations become cuts."""
        problem, count = self.problem, len(form)
        form = form / abs(form).max()
        if np.linalg.eigvalsh(form)[0] <= 0:
            return Proposal(self._fitted(form), 0, 0, problem.box), form
        fitted = self._fitted(form)
        bound = largest_valid_level(problem, fitted, np.vstack([self.points, self._on_faces(form)]))
        near = bound.points[bound.values < _NEARLY_BINDING * bound.level]
        further = (problem.centre + k * (near[:30] - problem.centre) for k in _FURTHER)
        self.points = np.vstack([self.points, *further]).clip(*problem.box.T)
        self.cuts.append(self._cuts(fitted, near))
        form = form / bound.level
        ball = sampling.log_ball_volume(count) + np.log(problem.scale).sum()
        volume = np.exp(ball - np.linalg.slogdet(form)[1] / 2)
        return Proposal(self._fitted(form), 1, float(volume), problem.box), form

    def step(self, form: Array, stride: float, budget: Budget) -> Array | None:
        """Return a nearby form of less determinant that satisfies the cuts so far, if any."""
        count = len(form)
        new = cp.Variable((count, count), symmetric=True)
        root = np.linalg.inv(np.linalg.cholesky(form))
        theta = cp.multiply(new[self.rows, self.columns], 2 - (self.rows == self.columns))
        constraints = [
            np.vstack(self.cuts) @ theta >= 1,
            cp.multiply(~self.kept, new) == 0,
            self.linear.T @ new + new @ self.linear + self.least_fall * new << 0,
        ]
        change = root @ new @ root.T - np.eye(count)
        cost = cp.trace(change) + cp.sum_squares(change) / (2 * stride)
        program = cp.Problem(cp.Minimize(cost), constraints)
        promising = solve(program, (CLARABEL, SCS), budget) and program.value < -_LEAST_STEP
        return new.value * self.kept if promising else None

    def _fitted(self, form: Array) -> Fitted:
        return Fitted(self.basis, form[self.rows, self.columns] * (2 - (self.rows == self.columns)))

    def _on_faces(self, form: Array) -> Array:
        """Return the lowest point of each face's plane, and the like for the hull."""
        problem, inverse = self.problem, np.linalg.inv(form)
        rays = inverse / np.diag(inverse)[:, None]
        ends = problem.scaled(problem.box.T)
        z = np.vstack([rays * side[:, None] for side in ends]) * (1 + 1e-12)
        points = problem.centre + z * problem.scale
        if facets := problem.facets:
            rays = facets.normals * problem.scale @ inverse * problem.scale
            points = np.vstack([points, facets.exits(rays)])
        return np.clip(points, *problem.box.T)

    def _cuts(self, fitted: Fitted, points: Array) -> Array:
        """Linearise, in θ, the level at which each point's ray first meets a violation."""
        problem = self.problem
        further = problem.centre + 1.0001 * (points - problem.centre)
        (value, slope), (next_value, next_slope) = fitted(points), fitted(further)
        change = problem.lie_derivative(further, next_slope) - problem.lie_derivative(points, slope)
        with np.errstate(all="ignore"):
            multiplier = np.where(change > 0, (next_value - value) / change, 0)
        multiplier[problem.forbidden(further)] = 0
        lie = np.nan_to_num(self.basis.lie(points, slope))
        return self.basis(points) - multiplier[:, None] * lie
