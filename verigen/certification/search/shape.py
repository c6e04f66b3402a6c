"""The largest set {shape ≤ β} that a proved region holds."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from verigen.base.budget import Budget
from verigen.base.errors import InputError
from verigen.base.notices import Notice
from verigen.base.progress import stage
from verigen.certification.search.attempts import Prover, UncheckedProof
from verigen.checker.claims import Sublevel
from verigen.lyapunov import Problem
from verigen.lyapunov.geometry.measure import reach
from verigen.lyapunov.growth.objectives import inscribed_height
from verigen.lyapunov.problem import candidate_of
from verigen.numerics import sampling
from verigen.prover import Effort, Levels
from verigen.prover.levels import Stuck

NOT_SHOWN = Notice(
    "shape-not-shown",
    "No set of that shape was shown to lie in the region. It must be a bowl whose lowest point is "
    "at the equilibrium, such as a sum of the squares of every state's distance from it.",
)

_RETREATS = 0.002, 0.01, 0.05, 0.2, 0.5, 0.9  # of the height that samples suggest
_CELLS = 5_000


def require_a_bowl(problem: Problem, place: str) -> None:
    """Refuse a shape that does not rise along every axis, and along other rays too."""
    count = len(problem.box)
    rays = np.vstack([np.eye(count), -np.eye(count), sampling.directions(count, 256)])
    rays = rays * problem.scale
    rays *= reach(lambda x: np.ones(x.shape[:-1], bool), problem.box, problem.centre, rays)[:, None]
    points = problem.centre + np.vstack([share * rays[rays.any(axis=1)] for share in (0.3, 1)])
    if not (problem.shape_height(points)[0] > 0).all():
        raise InputError(
            f"`shape=` must rise in every direction from the equilibrium at {place}, as a sum of "
            "the squares of every state's distance from it does."
        )


def with_shape(problem: Problem, prover: Prover, found: UncheckedProof) -> UncheckedProof | None:
    """Add the largest set of the problem's shape to the claim, and its step to the proof."""
    assert problem.shape is not None
    base = float(candidate_of(problem.shape, problem.states)(problem.centre[None])[0][0])
    top, level = base + inscribed_height(problem, found.region), found.region.level
    # This is the answer that was asked for, so it goes on even when the budget is spent.
    prover = replace(prover, effort=Effort(Budget(), prover.effort.scheduler, _CELLS))
    with stage("Measuring the shape"), suppress(Stuck):
        for retreat in _RETREATS:
            inner = Sublevel(problem.shape, Levels(base, -np.inf).under(top, retreat))
            claim = replace(found.claim, contains=inner)
            if whole := prover.complete(claim, found.proof, Levels(level, level)).found:
                return replace(whole, region=found.region)
    return None
