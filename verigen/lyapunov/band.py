"""Ultimate bounds from samples: the two levels between which V falls, whatever the disturbance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from verigen.lyapunov.problem import Candidate, Problem
from verigen.numerics import Array, Mask

_COARSE, _FINE = np.geomspace(1e-7, 1, 300), np.linspace(0, 1, 300)[1:]  # of each ray
_RAYS = 384
_LEAST_GAP = 1.5  # the level's height over the band's; samples leave smaller gaps by themselves
_NARROWEST = 1e-8  # of the level's height: the band, if V falls right up to the centre
_SHARES = np.linspace(0.1, 0.9, 9)  # of the linear decay rate, which an ellipsoid may spend
_LEAST_PUSH = 1e-3  # of the disturbance's size, in every direction, so that P is definite


@dataclass(frozen=True)
class Band:
    """V seems to fall wherever it is between `band` and `level`. At the centre it is `base`."""

    base: float
    band: float
    level: float


def sampled_band(problem: Problem, candidate: Candidate) -> Band | None:
    """Find the widest gap among V's values at the points where it does not fall."""
    centre = problem.centre
    base, rays = float(candidate(centre[None])[0][0]), problem.on_boundary(_RAYS) - centre

    def faults(shares: Array) -> tuple[Array, Mask, Mask]:
        points = (centre + shares[..., None] * rays).reshape(-1, len(centre))
        values, gradients = candidate(points)
        rising = ~(problem.lie_derivative(points, gradients) < 0)
        return values - base, rising, problem.forbidden(points)

    heights, rising, forbidden = faults(_COARSE[:, None] * (1 + 1e-12))
    if not np.isfinite(heights).all() or not (top := heights[forbidden].min()) > 0:
        return None
    least = _NARROWEST * top
    ends = np.r_[least, np.sort(heights[rising & (heights > least) & (heights < top)]), top]
    widest = int(np.argmax(ends[1:] / ends[:-1]))
    band, level = ends[widest : widest + 2]
    if level < _LEAST_GAP * band:
        return None
    beyond = (heights.reshape(len(_COARSE), -1) > _LEAST_GAP * band).argmax(axis=0)
    heights, rising, _ = faults(_FINE[:, None] * _COARSE[beyond])
    band = heights[rising & (heights < _LEAST_GAP * band)].max(initial=band)
    return Band(base, base + float(band), base + float(level))


def invariant_ellipsoids(problem: Problem) -> Iterator[Array]:
    """Yield the P of the smallest ellipsoid {zᵀPz ≤ 1} that the disturbed linear part keeps.

    Each α gives one, from (A + α/2)Q + Q(A + α/2)ᵀ + BBᵀ/α = 0 with Q = P⁻¹.
    """
    linear, identity = problem.jacobian, np.eye(len(problem.box))
    pushes = np.array([field(problem.centre) for field in problem.scenario_fields])
    if not pushes.any() or not (decay := -np.linalg.eigvals(linear).real.max()) > 0:
        return
    spread = pushes.T @ pushes
    spread += _LEAST_PUSH * np.trace(spread) * identity
    shapes = (
        solve_continuous_lyapunov(linear + rate * identity, -spread / rate)
        for rate in decay * _SHARES
    )
    yield np.linalg.inv(min(shapes, key=np.trace))
