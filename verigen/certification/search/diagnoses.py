"""Faults of a user's V right beside the equilibrium, each at a point that is checked exactly."""

from contextlib import suppress
from fractions import Fraction

import numpy as np

from verigen.base.notices import Notice
from verigen.certification.search.attempts import UncheckedProof
from verigen.certification.setting import Setting
from verigen.checker.claims import NotShown
from verigen.checker.rules.refutation import confirm_dip
from verigen.expressions import Node
from verigen.koopman.lifting import lie_derivative
from verigen.lyapunov import Problem
from verigen.lyapunov.problem import hessian
from verigen.numerics import sampling
from verigen.numerics.symbolic import exact
from verigen.prover import refute_level
from verigen.systems import System

_SUSPECTS = 8  # points that are checked


def rise_near_equilibrium(setting: Setting, found: UncheckedProof) -> tuple[Notice, ...]:
    """Warn if V is seen, exactly, to rise in the core, where the proof does not need it to fall.

    That covers a V that is not least at the equilibrium: it must rise on the way there.
    """
    claim, proof, count = found.claim, found.proof, len(found.claim.states)
    if not proof.core or claim.parameters:
        return ()
    rays = sampling.directions(count, 32 * count) @ np.array(proof.core, float).T
    points = found.region.centre + np.vstack([size * rays for size in np.geomspace(1, 1e-12, 37)])
    rates = System(claim.states, claim.equations)(points)
    rises = lie_derivative(found.region.gradient(points), rates)
    suspects = points[np.argsort(-rises, kind="stable")[: min(_SUSPECTS, (rises > 0).sum())]]
    for point, fault in refute_level(claim, proof.centre, suspects):
        if fault == "rise":
            message = (
                f"The region attracts, but this V is not a Lyapunov function: it rises at "
                f"{setting.exact_place(point)}. So near the equilibrium, the proof rests on the "
                "contraction of the flow instead. V should be least at the equilibrium."
            )
            return (Notice("not-a-lyapunov-function", message),)
    return ()


def dip_near_equilibrium(setting: Setting, problem: Problem, lyapunov: Node) -> str:
    """Say where V is no higher than at the equilibrium, if that is so right beside it."""
    states, centre = problem.states, problem.exact_centre
    curvature = np.nan_to_num(hessian(lyapunov, states, problem.centre))
    lowest = np.linalg.eigh(curvature)[1][:, 0]
    rays = np.vstack([np.eye(len(states)), np.round(lowest / abs(lowest).max(), 3)])
    size = Fraction(10) ** int(np.floor(np.log10(problem.scale.min() / 3)))
    for ray in (*rays, *-rays) if setting.rests_at(centre) else ():
        steps = (size * shrink for shrink in (Fraction(1, 1000), Fraction(1)))
        points = [tuple(x + step * exact(r) for x, r in zip(centre, ray)) for step in steps]
        with suppress(NotShown):
            for point in points:
                confirm_dip(states, lyapunov, point, centre)
            place = setting.exact_place(points[-1])
            return f"it is not positive definite, being no higher at {place} than at rest"
    return ""
