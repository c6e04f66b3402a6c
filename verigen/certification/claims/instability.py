"""Instability: by the linear part, or where that decides nothing, by Chetaev's theorem."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from verigen.base.budget import Budget
from verigen.base.progress import stage
from verigen.certification.claims.answer import answered
from verigen.certification.claims.chetaev import find_chetaev
from verigen.certification.options import UNSTABLE
from verigen.certification.ranges import Scenario, scenarios
from verigen.certification.result import Result
from verigen.certification.setting import Setting
from verigen.certification.trust.support import unresolved
from verigen.checker import Accepted, InstabilityClaim, accept
from verigen.checker.rules.theorems import equilibrium_box
from verigen.numerics import Array
from verigen.numerics.deferred import optimize
from verigen.numerics.symbolic import exact
from verigen.prover import growing_mode
from verigen.systems import System
from verigen.systems.equilibria import Equilibrium, find_equilibria, with_exact_jacobian

_VALUES_TRIED = 16  # of the parameters, for one at which the equilibrium is unstable


def by_linear_part(setting: Setting, result: Result, budget: Budget) -> Result | None:
    """Return the verdict if the linear part grows, for the equations or for some parameter."""
    equilibrium = result.equilibrium
    assert equilibrium is not None
    if equilibrium.trend > 0 and (reason := unresolved(setting, equilibrium.point)):
        return replace(result, reason=reason)
    has_users_w = setting.question == UNSTABLE and setting.lyapunov is not None
    needs_a_function = equilibrium.trend > 0 and (setting.options.ranges or has_users_w)
    if needs_a_function and (found := by_chetaev(setting, result, budget)):
        return found
    if setting.options.ranges:
        return _for_one_value(setting, result, equilibrium)
    if equilibrium.trend <= 0:
        return None
    if (accepted := _growing(setting, setting.system, equilibrium)) is None:
        reason = (
            f"The equilibrium at {setting.place(equilibrium.point)} seems unstable, but that could "
            "not be shown exactly, as happens at a kink or where eigenvalues all but vanish; "
            "run `verigen simulate` from a start near it to see."
        )
        return replace(result, reason=reason)
    rate = f"{equilibrium.eigenvalues[0].real:.4g}"
    because = f", since its linear part grows at a rate of about {rate}"
    return answered(setting, result, {"claim": accepted}, because + _advice(setting, equilibrium))


def by_chetaev(setting: Setting, result: Result, budget: Budget) -> Result | None:
    """Return the verdict if some W is positive near the equilibrium, and grows wherever it is."""
    assert result.equilibrium is not None
    with stage("Trying for instability"):
        accepted = find_chetaev(setting, result.equilibrium, budget)
    because = ", by Chetaev's theorem"
    return answered(setting, result, {"claim": accepted}, because) if accepted else None


def _growing(setting: Setting, system: System, equilibrium: Equilibrium) -> Accepted | None:
    if (proof := growing_mode(system, equilibrium, np.ptp(setting.domain, axis=1))) is None:
        return None
    claim = InstabilityClaim(system.states, system.rates, equilibrium_box=())
    return accept(replace(claim, equilibrium_box=equilibrium_box(claim, proof)), proof)


def _for_one_value(setting: Setting, result: Result, nominal: Equilibrium) -> Result | None:
    """One unstable value refutes a claim of stability for all. It proves nothing of the others."""
    tried = [setting.middle, *scenarios(setting.options.ranges, _VALUES_TRIED)]
    for scenario in chain(tried, _least_stable(setting, nominal, tried)):
        system = scenario.of(setting.family)
        if setting.rests_at(nominal.exact):
            eigenvalues = np.sort_complex(np.linalg.eigvals(system.jacobian(nominal.point)))[::-1]
            found = [replace(nominal, eigenvalues=eigenvalues.astype(complex), exact_jacobian=None)]
        else:  # it moves, and another one may be the stable one
            found = [*find_equilibria(system, setting.domain, nominal.point)]
        if not found or not all(each.trend > 0 for each in found):
            continue
        if _growing(setting, system, with_exact_jacobian(system, found[0])):
            reason = (
                f"For {scenario}, the equilibrium at {setting.place(found[0].point)} is unstable, "
                "since its linear part grows"
            )
            if setting.question == UNSTABLE:
                reason += "; that was not shown for every value. Narrow the range in --param, "
                return replace(result, reason=f"{reason}or give that one value.")
            return replace(result, verdict="refuted", reason=f"{reason}; narrow the range.")
    return None


def _least_stable(setting: Setting, rest: Equilibrium, tried: list[Scenario]) -> Iterator[Scenario]:
    """Yield ever longer roundings of the values at which the linear part grows fastest."""
    ranges = setting.options.ranges

    def decay(values: Array) -> float:
        jacobian = setting.family.jacobian(np.r_[rest.point, values])
        return -np.linalg.eigvals(np.nan_to_num(jacobian)).real.max()

    start = min((np.array([x for _, x in each.values], float) for each in tried), key=decay)
    bounds = [(float(low), float(high)) for _, low, high in ranges]
    best = optimize.minimize(decay, start, method="Powell", bounds=bounds, tol=1e-10)
    for digits in (1, 2, 4, 8, 12) if best.fun < 0 and setting.rests_at(rest.exact) else ():
        values = (exact(float(f"{x:.{digits}g}")) for x in best.x)
        yield Scenario(tuple((n, min(max(x, a), b)) for (n, a, b), x in zip(ranges, values)))


def _advice(setting: Setting, equilibrium: Equilibrium) -> str:
    if setting.question == UNSTABLE:
        return ""
    if stable := [other for other in setting.equilibria if other.trend < 0]:
        return f'; for a stable one, try --at "{setting.place(stable[0].point).replace(" ", "")}"'
    if equilibrium.eigenvalues[-1].real > 0 and not setting.options.reverse_time:
        return "; with --reverse-time it attracts"
    return ""
