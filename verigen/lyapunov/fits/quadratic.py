"""Quadratic V in any number of states: Lyapunov's equation, then steps towards more volume."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np
from scipy.linalg import matrix_balance, solve_continuous_lyapunov
from scipy.special import gammaln

from verigen.base.budget import Budget
from verigen.lyapunov.basis import Fitted, PolynomialBasis, Proposal
from verigen.lyapunov.level import largest_valid_level, probes
from verigen.lyapunov.problem import Problem
from verigen.numerics import Array
from verigen.numerics.solvers import CLARABEL, SCS, solve

_STEPS = 12


def quadratic_proposals(problem: Problem, budget: Budget, *, improve: bool) -> Iterator[Proposal]:
    """Yield the best solution of Lyapunov's equation, and then with `improve` a better form."""
    forms = _Forms(problem)
    start = max(map(forms.judged, forms.starts), key=lambda judged: judged[0].volume)
    yield start[0]
    best, stride = start, 0.15
    for _ in range(_STEPS if improve and start[0].volume > 0 else 0):
        budget.enforce()
        if (form := forms.step(best[1], stride, budget)) is None:
            break
        trial = forms.judged(form)
        best, stride = (trial, stride) if trial[0].volume > best[0].volume else (best, stride * 0.7)
    if best[0].volume > 1.02 * start[0].volume:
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
        self.kept = abs(self.starts[0]) > 1e-12 * abs(self.starts[0]).max()
        self.kept |= abs(self.starts[1]) > 1e-12 * abs(self.starts[1]).max()
        self.rows, self.columns = np.nonzero(np.triu(self.kept))
        axes = np.eye(len(linear), dtype=int)
        self.basis = PolynomialBasis(
            problem, tuple(map(tuple, (axes[self.rows] + axes[self.columns]).tolist()))
        )
        self.points = probes(problem, 2**12)
        self.cuts: list[Array] = []
        self.least_fall = -0.05 * np.linalg.eigvals(linear).real.max()

    def judged(self, form: Array) -> tuple[Proposal, Array]:
        """Find a form's edge, and keep what it teaches. Return the form scaled to a level of 1."""
        problem, count = self.problem, len(form)
        form = form / abs(form).max()
        if np.linalg.eigvalsh(form)[0] <= 0:
            return Proposal(self._fitted(form), 0, 0, problem.box), form
        fitted = self._fitted(form)
        edge = largest_valid_level(problem, fitted, np.vstack([self.points, self._on_faces(form)]))
        near = edge.points[edge.values < 1.5 * edge.level]
        self.points = np.vstack(
            [self.points, *(problem.centre + k * (near[:30] - problem.centre) for k in (1.05, 1.3))]
        ).clip(*problem.box.T)
        self.cuts.append(self._cuts(fitted, near))
        form = form / edge.level
        ball = count / 2 * np.log(np.pi) - gammaln(count / 2 + 1) + np.log(problem.scale).sum()
        volume = np.exp(ball - np.linalg.slogdet(form)[1] / 2)
        return Proposal(self._fitted(form), 1, float(volume), problem.box), form

    def step(self, form: Array, stride: float, budget: Budget) -> Array | None:
        """Return a nearby form of less determinant that respects the edges seen so far, if any."""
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
        program = cp.Problem(
            cp.Minimize(cp.trace(change) + cp.sum_squares(change) / (2 * stride)), constraints
        )
        promising = solve(program, (CLARABEL, SCS), budget) and program.value < -0.002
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
        """Linearise, in θ, the level at which each point's ray stops being good."""
        problem = self.problem
        further = problem.centre + 1.0001 * (points - problem.centre)
        (value, slope), (next_value, next_slope) = fitted(points), fitted(further)
        change = problem.lie_derivative(further, next_slope) - problem.lie_derivative(points, slope)
        with np.errstate(all="ignore"):
            price = np.where(change > 0, (next_value - value) / change, 0)
        price[problem.forbidden(further)] = 0
        lie = np.nan_to_num(self.basis.lie(points, slope))
        return self.basis(points) - price[:, None] * lie
