"""The largest valid level of a candidate V: the lowest at which its sublevel set has a violation.

A violation is a point that is forbidden, as the box's faces are, or at which V does not fall.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from verigen.data.hull import LISTED_STATES
from verigen.lyapunov.confinement import Sketched, StarShaped
from verigen.lyapunov.problem import Candidate, Problem
from verigen.numerics import Array, Indices, Mask, sampling
from verigen.numerics.deferred import optimize

_STARTS, _SAMPLES_EACH = 96, 40  # local searches, and samples they are picked from; more miss less
_HUNTS = 256  # local searches for a rise between the samples: about every patch of the plane
_PATCHES = 24  # to half a side, over states^1.5; finer patches crowd the searches into one minimum
_TRIES, _STEPS_EACH = 6, 12  # points a step, and steps a state; more find a lower level, slowly
_FIRST_STEP, _LONGER, _SHORTER = 0.02, 1.3, 0.6  # half-widths; factors after a success, a failure
_RANDOM_STATES = 4  # in more, random steps seldom go downhill, and SLSQP finishes the search
_DIFFERENCE_STEP = 1e-6  # half-widths; trades truncation against rounding
_LEAST_RISE = 1e-7  # in V's scale times the Jacobian's, so that SLSQP ends on the violating side
_ROUNDING = 1e-9  # of |∇V|·|f|, whose terms cancel exactly where V is conserved
_LEAST_SPEED = 0.01  # of the Jacobian's largest entry, which allows for the centre's own error
_UNBOUNDED = 1e250  # a faster fall is too near overflow for a proof to bound
_SHORT_OF_HULL = 0.97  # of the distance found, which was up to 3% too long in trials


@dataclass(frozen=True, eq=False)
class LevelBound:
    """Violations at which V is locally least, (points, states), and V there, the lowest first."""

    points: Array
    values: Array

    @property
    def level(self) -> float:
        return float(self.values[0])


def probes(problem: Problem, count: int = 2**14) -> Array:
    """Return (points, states) to test for violations: in the box, on its faces, and along rays."""
    dimension = len(problem.box)
    rays, radii = sampling.directions(dimension, count // 64), np.geomspace(1e-3, 0.3, 8)
    if dimension > 2:  # trouble often lies in the plane of two states, which random rays all miss
        rays = np.vstack([rays, sampling.in_planes(dimension)])
        radii = np.r_[1e-3, 0.01, np.geomspace(0.05, 1, 14)]
    along = problem.centre + np.concatenate([radius * rays * problem.scale for radius in radii])
    uniform = sampling.in_box(problem.box, count), problem.on_boundary(count // 8)
    if problem.core is not None:  # an uncertain equilibrium makes V rise just outside the core
        rays = sampling.directions(dimension, count // 16) @ problem.core.shape.T
        along = np.vstack([along, *(problem.centre + size * rays for size in (0.85, 1, 1.2, 1.5))])
    return np.vstack([*uniform, np.clip(along, *problem.box.T)])


def judge(problem: Problem, points: Array, values: Array, gradients: Array) -> tuple[Array, Mask]:
    """Given V and ∇V at points, return V (−∞ where undefined) and which points are violations."""
    rise = problem.lie_derivative(points, gradients)
    if problem.semidefinite:
        rise += 2 * problem.decay * values
        least = _LEAST_SPEED * abs(problem.jacobian * problem.scale / problem.scale[:, None]).max()
        speeds = least + abs(problem.field(points)) @ (1 / problem.scale)
        rise -= _ROUNDING * (abs(gradients) @ problem.scale) * speeds + 1e-300
    rising = ~((rise < 0) & (rise > -_UNBOUNDED)) & ~problem.exempt(points)
    defined = np.isfinite(values)
    return np.where(defined, values, -np.inf), rising | problem.forbidden(points) | ~defined


def largest_valid_level(
    problem: Problem,
    candidate: Candidate,
    points: Array | None = None,
    known: tuple[Array, Array] | None = None,
) -> LevelBound:
    """Minimise V over violations, from those among `points`. `known` is V and ∇V at `points`."""
    points = probes(problem) if points is None else points
    points = np.asfortranarray(points)  # NumPy is several times faster along columns
    values, bad = judge(problem, points, *(known or candidate(points)))
    lowest = np.flatnonzero(bad)[np.argsort(values[bad], kind="stable")][: _SAMPLES_EACH * _STARTS]
    chosen = lowest[_one_to_a_patch(problem, points[lowest])[:_STARTS]]

    def violated_level(points: Array) -> Array:
        values, bad = judge(problem, points, *candidate(points))
        return np.where(bad, values, np.inf)

    found, levels = _descend(problem, violated_level, points[chosen], values[chosen])
    if len(problem.box) > _RANDOM_STATES:
        ranked = found[np.argsort(levels, kind="stable")]
        on_face = problem.forbidden(ranked)
        starts = np.vstack([ranked[~on_face][: 2 * len(problem.box)], ranked[on_face][:2]])
        found = np.vstack([found, _polish(problem, candidate, starts)])
        levels = candidate(found)[0]
    order = np.argsort(levels, kind="stable")
    return LevelBound(found[order], levels[order])


def hidden_violations(
    problem: Problem, candidate: Candidate, points: Array, known: tuple[Array, Array], level: float
) -> Array:
    """Return violations below a level that lie between `points`, at which V and ∇V are `known`.

    Under a stiff field V rises on slivers that samples miss, so V' is maximised in each patch.
    """

    def falls(points: Array, values: Array, gradients: Array) -> Array:
        rate = -problem.lie_derivative(points, gradients) / (problem.scaled(points) ** 2).sum(1)
        return np.where((values < level) & ~problem.exempt(points), rate, np.inf)

    rates = falls(points, *known)
    slowest = np.flatnonzero(rates < np.inf)
    slowest = slowest[np.argsort(rates[slowest], kind="stable")]
    chosen = slowest[_one_to_a_patch(problem, points[slowest])[:_HUNTS]]
    found = _descend(problem, lambda x: falls(x, *candidate(x)), points[chosen], rates[chosen])[0]
    return found[judge(problem, found, *candidate(found))[1]]


def _one_to_a_patch(problem: Problem, points: Array) -> Indices:
    """Choose the first point in each patch of the box, so that every local minimum is explored."""
    patches = np.floor(problem.scaled(points) * (_PATCHES / len(problem.box) ** 1.5))
    return sampling.first_of_each(patches)


def level_within_hull(problem: Problem, candidate: Candidate) -> float:
    """Return the level at which V would cross a facet of the hull that `problem` does not list.

    In many states only some facets are listed, and those nearest as this V measures may be others.
    """
    is_star = isinstance(problem.hull, StarShaped)  # its edge may be within its convex hull
    edge = float(candidate(problem.hull.points)[0].min()) if problem.hull and is_star else np.inf
    listed = LISTED_STATES - isinstance(problem.hull, Sketched)
    if problem.hull is None or len(problem.box) <= listed:
        return edge
    steps = np.diag(0.1 * problem.scale)
    slopes = candidate(problem.centre + steps)[1] - candidate(problem.centre - steps)[1]
    hessian = slopes * problem.scale / 0.2  # in scaled states
    curvatures, axes = np.linalg.eigh(np.nan_to_num(hessian + hessian.T))
    form = axes * curvatures.clip(min=1e-9 * abs(curvatures).max() + 1e-300) @ axes.T
    form /= np.outer(problem.scale, problem.scale)
    nearest = problem.hull.nearest_boundary(problem.centre, form) - problem.centre
    return min(edge, float(candidate(problem.centre + _SHORT_OF_HULL * nearest)[0].min()))


def _descend(
    problem: Problem, cost: Callable[[Array], Array], points: Array, values: Array
) -> tuple[Array, Array]:
    """Lower each point's cost from `values` by random steps, since it need not be smooth."""
    random, rows = np.random.default_rng(0), np.arange(len(points))
    steps = np.full(len(points), _FIRST_STEP)
    for _ in range(_STEPS_EACH * min(len(problem.box), _RANDOM_STATES)):
        moves = random.normal(size=(len(points), _TRIES, len(problem.box))) * problem.scale
        tries = np.clip(points[:, None] + steps[:, None, None] * moves, *problem.box.T)
        listed = np.asfortranarray(tries.reshape(-1, len(problem.box)))
        reached = cost(listed).reshape(len(points), _TRIES)
        best = reached.argmin(axis=1)
        better = reached[rows, best] < values
        points = np.where(better[:, None], tries[rows, best], points)
        values = np.where(better, reached[rows, best], values)
        steps *= np.where(better, _LONGER, _SHORTER)
    return points, values


def _polish(problem: Problem, candidate: Candidate, starts: Array) -> Array:
    """Minimise V subject to ∇V·f ≥ 0 by SLSQP from each start, and return the violations found."""
    count, found = len(problem.box), []
    nudges = np.vstack([np.zeros(count), _DIFFERENCE_STEP * np.eye(count)])
    top = abs(candidate(starts)[0]).max() or 1.0

    def value(z: Array) -> tuple[float, Array]:
        level, gradient = candidate((problem.centre + z * problem.scale)[None])
        return level[0] / top, gradient[0] * problem.scale / top

    def rises(z: Array) -> Array:
        points = problem.centre + (z + nudges) * problem.scale
        squares = ((z + nudges) ** 2).sum(axis=1)
        rise = problem.lie_derivative(points, candidate(points)[1]) / squares
        return rise / (top * abs(problem.jacobian).max().clip(min=1e-300)) - _LEAST_RISE

    def slopes(z: Array) -> Array:
        values = rises(z)
        return (values[None, 1:] - values[0]) / _DIFFERENCE_STEP

    rule: Any = {"type": "ineq", "fun": lambda z: rises(z)[0], "jac": slopes}
    bounds = problem.scaled(problem.box.T).T.tolist()
    settings: Any = {"method": "SLSQP", "options": {"maxiter": 30}, "tol": 1e-9}
    with np.errstate(all="ignore"):
        for start in problem.scaled(starts):
            best = optimize.minimize(
                value, start, jac=True, bounds=bounds, constraints=rule, **settings
            )
            found.append(problem.centre + best.x * problem.scale)
    points = np.nan_to_num(found)
    return points[judge(problem, points, *candidate(points))[1]]
