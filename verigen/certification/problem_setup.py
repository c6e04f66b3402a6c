"""Setting up the problem for one equilibrium: its rational centre, and the rule that applies."""

from fractions import Fraction

import numpy as np

from verigen.certification.setting import Setting
from verigen.expressions import Number, Sum
from verigen.koopman.exact import exact_coordinate_columns
from verigen.lyapunov import Problem
from verigen.lyapunov.core import find_cores
from verigen.lyapunov.problem import Core
from verigen.numerics.symbolic import exact
from verigen.prover import most_states
from verigen.systems import System
from verigen.systems.equilibria import Equilibrium, polynomial_values

_CENTRE_DIGITS = 13  # of the box's width; Newton's method in floats gives no more
_RECENTRED_ABOVE = 3  # states; showing a contraction doubles the variables, which is then too slow


class UnsupportedProblem(Exception):
    """No rule can apply; the message says why, and what to try."""


def set_up(setting: Setting, equilibrium: Equilibrium) -> tuple[System, Problem, list[Core] | None]:
    """Return the equations to prove, and the problem under their exact generator.

    Unless the equilibrium is exactly known and all is polynomial, there are also cores: ellipsoids
    around it that the flow seems to contract.
    """
    system, place = setting.system, setting.place(equilibrium.point)
    count = len(system.states)
    places = _CENTRE_DIGITS - np.floor(np.log10(np.ptp(setting.domain, axis=1))).astype(int)
    centre = equilibrium.exact or tuple(
        exact(round(float(x), int(k))) for x, k in zip(equilibrium.point, places)
    )
    rates = polynomial_values(system.states, system.rates, centre)
    at_rest = rates is not None and not any(rates)
    learned_and_fitted = setting.model is not None and setting.lyapunov is None
    if rates is not None and not at_rest and learned_and_fitted and count > _RECENTRED_ABOVE:
        system, at_rest = _recentred(system, rates), True
    generator = exact_coordinate_columns(system)
    problem = Problem(generator, centre, setting.domain, setting.avoid, hull=setting.hull)
    if problem.forbidden(problem.centre[None])[0]:
        raise UnsupportedProblem(
            f"The equilibrium at {place} lies on the edge of the box or in a set to avoid, so no "
            "region can surround it; widen `domain=`, or choose another with `at=`."
        )
    others = () if setting.lyapunov is None else (setting.lyapunov,)
    most, nodes = most_states(polynomial=False), (*system.rates, *others, *setting.avoid)
    if count > most and polynomial_values(system.states, nodes, centre) is None:
        raise UnsupportedProblem(
            f"Above {most} states the proof is by sums of squares, which need "
            "polynomials; replace the other functions by polynomials, or reduce the system."
        )
    if at_rest and polynomial_values(system.states, others, centre) is not None:
        return system, problem, None
    cores = find_cores(problem)
    if not cores and equilibrium.trend < 0 and setting.lyapunov is None:
        raise UnsupportedProblem(
            f"The flow does not contract around {place} for every slope that the equations take "
            "there, as at a kink of abs; simulate it to see whether it is stable."
        )
    return system, problem, cores


def _recentred(system: System, rates: list[Fraction]) -> System:
    """Change a learned field in its last digits, so that it is exactly zero at the centre."""
    shifted = (Sum((f, Number(-r))) if r else f for f, r in zip(system.rates, rates))
    return System(system.states, tuple(shifted))
