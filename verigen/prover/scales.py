"""Coordinates in which a region is about the unit ball, however its states are scaled or tilted."""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from verigen.checker.claims import Box, Claim, RegionClaim, Vector
from verigen.checker.proofs import Proof
from verigen.checker.rules.condition import Condition
from verigen.expressions import Node
from verigen.lyapunov.growth.shells import Shells, scaled_to
from verigen.lyapunov.problem import candidate_of
from verigen.numerics import Array

_LONGEST = 2  # half-diagonals of the box, for an axis along which V is flat at the centre


def whitening(claim: Claim, hints: Proof, condition: Condition) -> Array:
    """Return W, (states, states), where the condition's first variables are W·η.

    It leaves a variable alone if the condition fixes it, and keeps apart the states that V does.
    """
    count = len(claim.states)
    shape = np.eye(count)
    if not isinstance(claim, RegionClaim) or len(condition.box) > len(claim.names):
        return shape  # with no region, or on a core, they are of size 1 already
    to_ball = _to_ball(claim.states, claim.lyapunov, claim.level, claim.box, hints.centre)
    if to_ball is not None:
        free = [axis for axis, (low, high) in enumerate(condition.box[:count]) if low < high]
        form = to_ball[:, free].T @ to_ball[:, free] + np.eye(len(free)) / (_LONGEST**2 * count)
        fixed = [axis for axis in range(count) if axis not in free]
        shape[np.ix_(free, free)] = np.linalg.inv(np.linalg.cholesky(form)).T
        # On a face, η is 0 where V is about least.
        shape[np.ix_(free, fixed)] = -np.linalg.solve(form, to_ball[:, free].T @ to_ball[:, fixed])
    return shape


@lru_cache(maxsize=4)  # every condition of a proof asks
def _to_ball(
    states: tuple[str, ...], lyapunov: Node, level: Fraction, box: Box, point: Vector
) -> Array | None:
    centre, half = np.array(point, float), np.ptp(np.array(box, float), axis=1) / 2
    height = scaled_to(candidate_of(lyapunov, states), centre, float(level))
    shells = Shells.of(height, centre, half)
    return None if shells is None else np.linalg.inv(shells.axes) * half
