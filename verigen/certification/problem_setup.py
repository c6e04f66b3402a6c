"""Posing the problem for one equilibrium: its rational centre, and which kind of rule applies."""

from fractions import Fraction

import numpy as np

from verigen.certification.setting import Setting
from verigen.expressions import Number, Sum
from verigen.lyapunov import Problem
from verigen.lyapunov.core import find_cores
from verigen.lyapunov.problem import Core
from verigen.numerics.symbolic import exact
from verigen.prover.proving import SUBDIVIDED_STATES
from verigen.systems import System
from verigen.systems.equilibria import Equilibrium, polynomial_values


class Obstacle(Exception):
    """No rule can apply; the message says why, and what to try."""


def pose(setting: Setting, equilibrium: Equilibrium) -> tuple[Problem, list[Core] | None]:
    """Return the problem, with cores for rule B unless the exact rules A and C apply."""
    system, place = setting.system, setting.place(equilibrium.point)
    count = len(system.states)
    places = 13 - np.floor(np.log10(np.ptp(setting.domain, axis=1))).astype(int)
    centre = equilibrium.exact or tuple(
        exact(round(float(x), int(k))) for x, k in zip(equilibrium.point, places)
    )
    rates = polynomial_values(system.states, system.rates, centre)
    at_rest = rates is not None and not any(rates)
    if (
        rates is not None
        and not at_rest
        and setting.model is not None
        and count > 3
        and setting.lyapunov is None
    ):
        system, at_rest = _recentred(system, rates), True
    problem = Problem(system, centre, setting.domain, setting.avoid, hull=setting.hull)
    if problem.forbidden(problem.centre[None])[0]:
        raise Obstacle(
            f"The equilibrium at {place} lies on the edge of the box or in a set to avoid, so no "
            "region can surround it; widen `domain=`, or choose another with `at=`."
        )
    others = () if setting.lyapunov is None else (setting.lyapunov,)
    if (
        count > SUBDIVIDED_STATES
        and polynomial_values(system.states, (*system.rates, *others, *setting.avoid), centre)
        is None
    ):
        raise Obstacle(
            f"Above {SUBDIVIDED_STATES} states the proof is by sums of squares, which need "
            "polynomials; replace the other functions by polynomials, or reduce the system."
        )
    if at_rest and polynomial_values(system.states, others, centre) is not None:
        return problem, None
    cores = find_cores(problem)
    if not cores and equilibrium.trend < 0 and setting.lyapunov is None:
        raise Obstacle(
            f"The flow does not contract around {place} for every slope that the equations take "
            "there, as at a kink of abs; simulate it to see whether it is stable."
        )
    return problem, cores


def _recentred(system: System, rates: list[Fraction]) -> System:
    """Change a learned field in its last digits, so that it is exactly zero at the centre."""
    return System(
        system.states, tuple(Sum((f, Number(-r))) if r else f for f, r in zip(system.rates, rates))
    )
