"""Ellipsoids around the equilibrium that the flow contracts: the hints of rule B."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from verigen.lyapunov.problem import Core, Problem
from verigen.numerics import Array, sampling

_LARGEST = 0.15  # in units of half the box


def find_cores(problem: Problem) -> list[Core]:
    """Return cores of one shape that seem to contract, the largest first; or none."""
    families = [list(_sizes(problem, shape)) for shape in _shapes(problem)]
    return max(
        families, key=lambda cores: abs(np.linalg.det(cores[0].shape)) if cores else 0, default=[]
    )


def drift(problem: Problem, shape: Array) -> float:
    """Return how fast any field of the set can move at the centre, in the core's own units."""
    to_core, centre = np.linalg.inv(shape), problem.centre[None]
    varied = np.linalg.norm(problem.variations(centre) @ to_core.T) if problem.weights else 0
    return float(np.linalg.norm(to_core @ problem.field(centre)[0]) + varied)


def _shapes(problem: Problem) -> Iterator[Array]:
    """Yield ellipsoids in which the linear part contracts at ever more of its decay rate."""
    linear = problem.jacobian * problem.scale / problem.scale[:, None]
    identity = np.eye(len(linear))
    decay = -np.linalg.eigvals(linear).real.max()
    for share in (0.3, 0.8, 0.97) if decay > 0 else ():
        form = solve_continuous_lyapunov((linear + share * decay * identity).T, -identity)
        try:
            shape = np.linalg.cholesky(np.linalg.inv(form))
        except np.linalg.LinAlgError:
            continue
        yield problem.scale[:, None] * shape / np.linalg.norm(shape, 2)


def _sizes(problem: Problem, unit: Array) -> Iterator[Core]:
    room = abs(problem.box.T - problem.centre).min(axis=0) / np.linalg.norm(unit, axis=1)
    best = _contraction(problem, 1e-9 * unit)
    if not best > 0:
        return
    for size in min(_LARGEST, 0.5 * room.min()) * 0.6 ** np.arange(36):
        shape = np.array([[float(f"{entry:.8g}") for entry in row] for row in size * unit])
        rate, speed = _contraction(problem, shape), drift(problem, shape)
        if rate > max(0.3 * best, 1.2 * speed):
            # With uncertain weights, a high rate pins down where the equilibrium can lie.
            asked = max(
                (0.7 if problem.weights else 0.3) * rate, (rate + speed) / 2 * (speed > rate / 4)
            )
            yield Core(shape, float(f"{asked:.3g}"))


def _contraction(problem: Problem, shape: Array) -> float:
    """Return the least of −uᵀJu over sampled points, unit vectors u and fields."""
    count = len(shape)
    rays = sampling.directions(count, 32 * count)
    points = problem.centre + np.vstack([r * rays for r in (1, 0.6, 0.2)]) @ shape.T
    to_core = np.linalg.inv(shape)
    slopes = to_core @ problem.field.jacobian(points) @ shape
    if problem.forbidden(points).any() or not np.isfinite(slopes).all():
        return -np.inf
    values, vectors = np.linalg.eigh((slopes + slopes.transpose(0, 2, 1)) / 2)
    if problem.weights is None:
        return float(-values.max())
    u = np.concatenate(
        [np.broadcast_to(rays, (len(points), *rays.shape)), vectors[:, None, :, -1]], 1
    )
    terms = to_core @ problem.term_slopes(points).reshape(len(points), -1, count, count) @ shape
    spread = np.einsum("pui,ptij,puj->put", u, terms, u, optimize=True) @ problem.factor
    stretch = np.einsum("pui,pij,puj->pu", u, slopes, u)
    return float(-(stretch + np.linalg.norm(spread, axis=2)).max())
