"""Quadratic V in any number of states, from Lyapunov's equation."""

import numpy as np
from scipy.linalg import matrix_balance, solve_continuous_lyapunov

from verigen.lyapunov.basis import Fitted, PolynomialBasis, Proposal
from verigen.lyapunov.level import largest_valid_level, probes
from verigen.lyapunov.problem import Problem
from verigen.numerics import Array, sampling

_ZERO = 1e-12  # of P's largest entry; a smaller one is rounding error


def lyapunov_solutions(problem: Problem, margin: float = 0, *, sparse: bool = True) -> list[Fitted]:
    """Return V = zᵀPz for three choices of units, each falling at a `margin` of the slowest rate.

    They share a basis. If it is `sparse`, it has only the products that the equation gives.
    """
    linear = problem.jacobian * problem.scale / problem.scale[:, None]
    balance = matrix_balance(linear, permute=False, separate=True)[1][0]
    linear = linear - margin * np.linalg.eigvals(linear).real.max() * np.eye(len(linear))
    units = np.ones(len(linear)), problem.scale, 1 / balance
    forms = [solve_continuous_lyapunov(linear.T, -np.diag((u / u.max()) ** 2)) for u in units]
    forms = [form / abs(form).max() for form in forms]
    rows, columns = np.nonzero(
        np.triu((abs(np.array(forms[:2])) > _ZERO).any(axis=0) | (not sparse))
    )
    axes = np.eye(len(linear), dtype=int)
    basis = PolynomialBasis(problem, tuple(map(tuple, (axes[rows] + axes[columns]).tolist())))
    return [Fitted(basis, form[rows, columns] * (2 - (rows == columns))) for form in forms]


def first_quadratic(problem: Problem) -> Proposal:
    """Return the solution whose region is the largest, at a level of 1. Its volume may be 0."""
    points = probes(problem, 2**12)
    proposals = (_judged(fitted, points) for fitted in lyapunov_solutions(problem))
    return max(proposals, key=lambda proposal: proposal.volume)


def _judged(fitted: Fitted, points: Array) -> Proposal:
    problem = fitted.basis.problem
    form = fitted(problem.centre + np.diag(problem.scale))[1] * problem.scale / 2
    if np.linalg.eigvalsh(form)[0] <= 0:
        return Proposal(fitted, 0, 0, problem.box)
    level = largest_valid_level(
        problem, fitted, np.vstack([points, _on_faces(problem, form)])
    ).level
    ball = sampling.log_ball_volume(len(form)) + np.log(problem.scale).sum()
    volume = np.exp(ball - np.linalg.slogdet(form / level)[1] / 2)
    return Proposal(Fitted(fitted.basis, fitted.theta / level), 1, float(volume), problem.box)


def _on_faces(problem: Problem, form: Array) -> Array:
    """Return the lowest point of each face's plane, and the like for the hull."""
    inverse = np.linalg.inv(form)
    rays = inverse / np.diag(inverse)[:, None]
    ends = problem.scaled(problem.box.T)
    z = np.vstack([rays * side[:, None] for side in ends]) * (1 + 1e-12)
    points = problem.centre + z * problem.scale
    if facets := problem.facets:
        rays = facets.normals * problem.scale @ inverse * problem.scale
        points = np.vstack([points, facets.exits(rays)])
    return np.clip(points, *problem.box.T)
