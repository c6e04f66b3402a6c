"""Setting up the problem for one equilibrium: its rational centre, and the rule that applies."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from verigen.base.notices import Notice
from verigen.certification import remedies
from verigen.certification.options import BOUNDED
from verigen.certification.search.attempts import Prover
from verigen.certification.search.shape import require_a_bowl
from verigen.certification.setting import Setting
from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.claims import NotShown, RegionClaim, Vector
from verigen.checker.rules.invariance import is_inward
from verigen.expressions import Number, Sum
from verigen.koopman.exact import exact_coordinate_columns
from verigen.lyapunov import Problem
from verigen.lyapunov.core import find_cores
from verigen.lyapunov.problem import exact_box
from verigen.numerics import Mask, sampling
from verigen.numerics.symbolic import exact
from verigen.prover import Effort
from verigen.systems import System
from verigen.systems.equilibria import Equilibrium
from verigen.systems.exact import polynomial_values

_CENTRE_DIGITS = 13  # of the box's width; Newton's method in floats gives no more
_EXPANDED_TO = 2  # the order to which V and V' vanish at a hyperbolic equilibrium
_RECENTRED_ABOVE = 3  # states; showing a contraction doubles the variables, which is then too slow


class UnsupportedProblem(Exception):
    """No rule can apply; the message says why, and what to try."""


class MovingEquilibrium(UnsupportedProblem):
    """No rule shows convergence for all the parameters, though an ultimate bound may hold.

    The message gives only the cause.
    """


def with_room(setting: Setting, equilibrium: Equilibrium) -> Setting:
    """Widen the box past each face that holds the equilibrium, unless the flow keeps within it."""
    box, centre = setting.domain, _centre(setting, equilibrium)
    crossed = _faces_holding(setting, centre)
    for axis, value in _inward(setting, centre):
        crossed[axis] &= box[axis] != value
    if setting.model is not None or not crossed.any():
        return setting
    wider = sampling.rounded_outwards(box + crossed * np.outer(np.ptp(box, axis=1), [-1, 1]))
    message = (
        "The equilibrium is on the edge of the box, and the flow crosses that edge, so the box was "
        "mirrored through it. Trajectories from the part that you gave may leave that part."
    )
    warnings = tuple(dict.fromkeys((*setting.warnings, Notice("domain-widened", message))))
    setting = replace(setting, domain=np.where(crossed, wider, box), warnings=warnings)
    return with_room(setting, equilibrium)  # the flow may cross the new part of another face


def set_up(setting: Setting, equilibrium: Equilibrium, effort: Effort) -> tuple[Problem, Prover]:
    """Return the problem under the equations' exact generator, and their prover.

    Unless the equilibrium is exactly known and all is polynomial, the prover has cores: ellipsoids
    around the equilibrium that the flow seems to contract.
    """
    system, place = setting.system, setting.place(equilibrium.point)
    count, centre, options = len(system.states), _centre(setting, equilibrium), setting.options
    rates = polynomial_values(system.states, system.rates, centre)
    at_rest = setting.rests_at(centre)
    learned_and_fitted = setting.model is not None and setting.lyapunov is None
    if rates is not None and not at_rest and learned_and_fitted and count > _RECENTRED_ABOVE:
        system, at_rest = _recentred(system, rates), True
    problem = Problem(
        exact_coordinate_columns(system),
        centre,
        setting.domain,
        setting.avoid,
        hull=setting.hull,
        scenarios=tuple(exact_coordinate_columns(s.of(setting.family)) for s in setting.scenarios),
        inward=_inward(setting, centre),
        shape=setting.shape,
    )
    if problem.forbidden(problem.centre[None])[0]:
        where, remedy = "is not inside the box or the data", "give a wider --domain"
        if not replace(problem, avoid=()).forbidden(problem.centre[None])[0]:
            where, remedy = "lies in a set to avoid", "change --avoid"
        raise UnsupportedProblem(
            f"The equilibrium at {place} {where}, so no region can surround it; {remedy}, or "
            f"{remedies.choose_another_equilibrium(setting)}."
        )
    if setting.shape:
        require_a_bowl(problem, place)
    if setting.lyapunov_varies:
        raise UnsupportedProblem(
            "A region is one set for every value of the parameters, so its V cannot name one that "
            "has a range; put a number in its place."
        )
    others = () if setting.lyapunov is None else (setting.lyapunov,)
    prover = Prover(
        setting.family if options.varying else system, None, effort, at_rest, options.ranges
    )
    if polynomial_values(system.states, (*system.rates, *others), centre) is not None and at_rest:
        return problem, prover
    if options.question == BOUNDED or (at_rest and options.ranges):
        return problem, replace(prover, order=_EXPANDED_TO)
    cores = find_cores(problem)
    if not cores and equilibrium.trend < 0 and options.ranges:
        raise MovingEquilibrium(
            "The equilibrium moves with the parameters, and no one set was found that holds it "
            "and contracts for every value."
        )
    if not cores and equilibrium.trend < 0 and setting.lyapunov is None and not at_rest:
        raise UnsupportedProblem(no_contraction(place))
    # V cannot fall near an equilibrium that moves, so the fit must spare the core.
    core = cores[len(cores) // 2] if cores and options.ranges else None
    return replace(problem, core=core), replace(prover, cores=cores)


def no_contraction(place: str) -> str:
    return (
        f"The flow does not contract around {place} for every slope that the equations take "
        "there, as at a kink of abs; run `verigen simulate` from a start near it to see whether it "
        "is stable."
    )


def _centre(setting: Setting, equilibrium: Equilibrium) -> Vector:
    places = _CENTRE_DIGITS - np.floor(np.log10(np.ptp(setting.domain, axis=1))).astype(int)
    rounded = (exact(round(float(x), int(k))) for x, k in zip(equilibrium.point, places))
    return equilibrium.exact or tuple(rounded)


def _faces_holding(setting: Setting, centre: Vector) -> Mask:
    return np.array([[exact(end) == x for end in side] for x, side in zip(centre, setting.domain)])


def _inward(setting: Setting, centre: Vector) -> tuple[tuple[int, float], ...]:
    """Return the planes of the faces that hold the equilibrium, and that the flow stays within."""
    family, options = setting.family, setting.options
    if setting.model is not None or options.question == BOUNDED:
        return ()
    box = exact_box(setting.domain)
    zero = Number(Fraction(0)), Fraction(0)
    claim = RegionClaim(family.states, family.rates, *zero, box, parameters=options.ranges)
    found = []
    for axis, side in np.argwhere(_faces_holding(setting, centre)).tolist():
        with suppress(Undefined, NotShown):
            if is_inward(claim, f"{('low', 'high')[side]} {family.states[axis]}"):
                found.append((axis, float(setting.domain[axis, side])))
    return tuple(found)


def _recentred(system: System, rates: list[Fraction]) -> System:
    """Change a learned field in its last digits, so that it is exactly zero at the centre."""
    shifted = (Sum((f, Number(-r))) if r else f for f, r in zip(system.rates, rates))
    return System(system.states, tuple(shifted))
