"""Ellipsoids around the equilibrium on which the flow is a contraction, called cores."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from verigen.expressions import Call, Limiter, parts
from verigen.expressions.functions import by_abs
from verigen.lyapunov.problem import Core, Problem
from verigen.numerics import Array, sampling
from verigen.numerics.program import Program

_DECAY_SHARES = 0.3, 0.8, 0.97  # of the linear decay; a higher rate costs a thinner ellipsoid
_LARGEST, _ROOM = 0.15, 0.5  # of a half-width, and of the way to a face: the region must hold it
_SIZES = 0.6 ** np.arange(36)  # of the largest, down to 2e-8 of it
_MOVING_SIZES = 0.9 * 0.85 ** np.arange(60)  # of the way to a face
_MOST_RAYS = 128  # each costs a Jacobian; the proof decides in the end
_LEAST_RATE = 0.3  # of the linear part's contraction; less leaves the proof little slack
_ABOVE_DRIFT = 1.2  # a core is invariant only if its rate exceeds the drift; the rest is slack
_CLAIMED = 0.3  # of the sampled rate; a lower claim needs fewer cells to prove
_CLAIMED_IF_UNCERTAIN = 0.7  # a higher one bounds more tightly where the equilibrium can lie


def find_cores(problem: Problem) -> list[Core]:
    """Return cores of one shape that seem to contract, the largest first; or none."""
    beyond = problem.open_faces * np.outer(problem.scale, [-1, 1])  # a core may cross those faces
    problem = replace(problem, box=problem.box + beyond) if beyond.any() else problem
    families = [_sizes(problem, shape) for shape in _shapes(problem)]
    largest = {family: core for family in families if (core := next(family, None))}
    if not largest:
        return []
    best = max(largest, key=lambda family: abs(np.linalg.det(largest[family].shape)))
    cores = [largest[best], *best]
    if problem.scenarios or problem.weights:  # the equilibrium is not at one point
        return cores
    return _clear_of_kinks(problem, cores)


def _clear_of_kinks(problem: Problem, cores: list[Core]) -> list[Core]:
    """Keep the cores that meet no kink which a smaller one would miss.

    Along a kink the Jacobian jumps, and showing a contraction there takes hundreds of cells.
    """
    pieces = (part for rate in problem.field.rates for part in parts(rate))
    calls = (c for p in pieces for c in (parts(by_abs(p)) if isinstance(p, Limiter) else [p]))
    arguments = [c.argument for c in calls if isinstance(c, Call) and c.function == "abs"]
    if not arguments:
        return cores
    count, switches = len(problem.box), Program.of(arguments, problem.states)
    rays = np.sqrt(count) * sampling.directions(count, 32 * count)  # the proof covers a cube
    crossed = [
        int((np.ptp(np.sign(switches(problem.centre + rays @ core.shape.T)), axis=0) > 0).sum())
        for core in cores
    ]
    return [core for core, kinks in zip(cores, crossed) if kinks == crossed[-1]]


def drift(problem: Problem, shape: Array) -> float:
    """Return how fast any field of the set can move at the centre, in the core's own units."""
    to_core, centre = np.linalg.inv(shape), problem.centre[None]
    varied = np.linalg.norm(problem.variations(centre) @ to_core.T) if problem.weights else 0
    fields = problem.scenario_fields or [problem.field]
    return float(max(np.linalg.norm(to_core @ field(centre)[0]) for field in fields) + varied)


def _shapes(problem: Problem) -> Iterator[Array]:
    """Yield (states, states) shapes, as in `Core`, on which the linear part is a contraction."""
    linear = problem.jacobian * problem.scale / problem.scale[:, None]
    identity = np.eye(len(linear))
    decay = -np.linalg.eigvals(linear).real.max()
    for share in _DECAY_SHARES if decay > 0 else ():
        form = solve_continuous_lyapunov((linear + share * decay * identity).T, -identity)
        try:
            shape = np.linalg.cholesky(np.linalg.inv(form))
        except np.linalg.LinAlgError:
            continue
        yield problem.scale[:, None] * shape / np.linalg.norm(shape, 2)


def _sizes(problem: Problem, unit: Array) -> Iterator[Core]:
    """Yield the multiples of a shape on which samples show a contraction, the largest first."""
    room = abs(problem.box.T - problem.centre).min(axis=0) / np.linalg.norm(unit, axis=1)
    best = contraction(problem, 1e-9 * unit)
    if not best > 0:
        return
    # An equilibrium that moves with the parameters needs a core that is large enough to hold it.
    usual = min(_LARGEST, _ROOM * room.min()) * _SIZES
    for size in _MOVING_SIZES * room.min() if problem.scenarios else usual:
        shape = np.array([[float(f"{entry:.8g}") for entry in row] for row in size * unit])
        rate, speed = contraction(problem, shape), drift(problem, shape)
        if rate > max(_LEAST_RATE * best, _ABOVE_DRIFT * speed):
            share = _CLAIMED_IF_UNCERTAIN if problem.weights else _CLAIMED
            asked = max(share * rate, (rate + speed) / 2 * (speed > rate / 4))
            yield Core(shape, float(f"{asked:.3g}"))


def contraction(problem: Problem, shape: Array) -> float:
    """Return the least of −uᵀJu over sampled points, unit vectors u and fields."""
    count = len(shape)
    rays = sampling.directions(count, min(32 * count, _MOST_RAYS))
    points = problem.centre + np.vstack([r * rays for r in (1, 0.6, 0.2)]) @ shape.T
    to_core = np.linalg.inv(shape)
    fields = problem.scenario_fields or [problem.field]
    slopes = to_core @ np.vstack([field.jacobian(points) for field in fields]) @ shape
    if problem.forbidden(points).any() or not np.isfinite(slopes).all():
        return -np.inf
    values, vectors = np.linalg.eigh((slopes + slopes.transpose(0, 2, 1)) / 2)
    if problem.weights is None:
        return float(-values.max())
    everywhere = np.broadcast_to(rays, (len(points), *rays.shape))
    u = np.concatenate([everywhere, vectors[:, None, :, -1]], 1)
    terms = to_core @ problem.term_slopes(points).reshape(len(points), -1, count, count) @ shape
    variation = np.einsum("pui,ptij,puj->put", u, terms, u, optimize=True) @ problem.factor
    stretch = np.einsum("pui,pij,puj->pu", u, slopes, u)
    return float(-(stretch + np.linalg.norm(variation, axis=2)).max())
