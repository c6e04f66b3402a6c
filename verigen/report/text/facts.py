"""A result's labelled facts: its equilibrium, response, region and V."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from verigen.certification.loops.loop import Loop
from verigen.certification.measured import random_forces, unmeasured_states
from verigen.certification.result import LyapunovFit, Quantity, Response, Result
from verigen.certification.trust.jitter import jitter
from verigen.evidence.support import Support
from verigen.expressions import Node, Sum, to_text
from verigen.identification import Model
from verigen.lyapunov import Region
from verigen.numerics import Array
from verigen.report.text import designed, numbers, reach, working
from verigen.report.text.plain import inequality, states_within, sublevel_set
from verigen.report.text.regions import (
    STATES_LISTED,
    extent_text,
    region_claim,
    size_text,
    units_of,
    volume_text,
)
from verigen.systems.equilibria import Equilibrium, digits_apart, without_rounding

_LONGEST_FORMULA = 80  # characters; a longer V is left to the JSON
_OTHERS_LISTED = 4  # equilibria; the rest are counted
_ROUNDING = 1e-12  # of an input's size at the box's corners; a smaller value is shown as 0


def of(result: Result) -> dict[str, str]:
    """The equilibrium, its response and the region, in the user's units."""
    states, units, found = result.system.states, units_of(result), {}
    if result.loop and (control := _control(result, result.loop)):
        found["Control"] = control
    if result.design:
        found |= designed.facts(result, result.design)
    if result.equilibrium:
        place = _equilibrium(result, result.equilibrium, result.response)
        values = _middle_values(result)
        found["Equilibrium"] = f"estimated at {place}{f', for {values}' * bool(values)}"
        if result.loop and result.loop.fed_back:
            found["Its inputs"] = _inputs_at(result, result.loop, result.equilibrium.point)
    if rows := working.jacobian_rows(result):
        about = "" if result.equilibrium and result.equilibrium.exact_jacobian else "about "
        found["Jacobian"] = f"{about}[{'; '.join(', '.join(map(to_text, row)) for row in rows)}]"
    if result.response and (response := _response(result, result.response)):
        found["Response"] = f"estimated {response}"
    if result.model and random_forces(result.model) is not None:
        found["Drift"] = _drift(result, result.model)
    if region := result.region:
        found["Region"] = sublevel_set(region_claim(result, "claim"), units)
        found["Size"] = volume_text(region) if reach.is_tabled(region) else size_text(region, units)
        if held := region_claim(result, "claim").contains:
            found["Shape"] = f"the region holds {states_within(held)}"
    elif result.accepted and result.candidate:
        found["Region"] = sublevel_set(region_claim(result, "claim"), units)
    if result.region and result.support:
        found["Support"] = _support(result, result.region, result.support)
    if result.avoid and result.region:
        found["Avoids"] = "; ".join(map(inequality, result.avoid))
    if function := working.shown_function(result):
        found |= _with_rate(result, *function)
    if short := result.short:
        found |= _with_rate(result, "Short V", short.lyapunov)
        inner = sublevel_set(region_claim(result, "short_claim"))
        found["Its region"] = f"{inner}, with {size_text(short, units)}"
    if result.model and result.lyapunov_fit:
        found["Fit of V"] = _fit(result.lyapunov_fit)
    if result.counterexample is not None:
        found["Fails at"] = numbers.point(states, result.counterexample, units, numbers.ALL_DIGITS)
    return found


def other_equilibria(results: Sequence[Result]) -> str:
    """The equilibria in the box that no verdict is about."""
    first, judged = results[0], [r.equilibrium.point for r in results if r.equilibrium]
    others = [e for e in first.equilibria if not any(np.array_equal(e.point, p) for p in judged)]
    places = [_equilibrium(first, each, None) for each in others[:_OTHERS_LISTED]]
    more = len(others) - len(places)
    listed = "; ".join(places + [f"and {more} more, which --json lists"] * bool(more))
    return listed and f"estimated at {listed}"


def _control(result: Result, loop: Loop) -> str:
    laws = [f"{name} = {to_text(law)}" for name, law in loop.laws.items()]
    laws += [
        f"{name} is any signal from {numbers.short(low, 12)} to {numbers.short(high, 12)}"
        for name, (low, high) in result.disturbances.items()
    ]
    return "; ".join(laws) + ", applied at every instant" * bool(
        loop.fed_back and not result.disturbances
    )


def _equilibrium(result: Result, rest: Equilibrium, response: Response | None) -> str:
    errors = np.array([each.stderr for each in response.rest]) if response else 0 * rest.point
    units = units_of(result)
    digits = digits_apart(rest.point, result.equilibria, result.domain)
    values = (without_rounding(each, result.domain).tolist() for each in (rest.point, errors))
    columns = result.system.states, *values, digits
    place = ", ".join(
        f"{s} = {numbers.plus_minus(x, e, units.get(s), k)}" for s, x, e, k in zip(*columns)
    )
    smoothed = response and response.swing is not None  # they would be those of tanh's slope
    listable = len(rest.eigenvalues) <= STATES_LISTED and np.isfinite(rest.eigenvalues).all()
    if smoothed or not listable:
        return f"{place} ({rest.kind})"
    plural = "s" * (len(rest.eigenvalues) > 1)
    return f"{place} ({rest.kind}, eigenvalue{plural} {numbers.eigenvalues(rest.eigenvalues)})"


def _middle_values(result: Result) -> str:
    ranged = {**result.parameters, **result.disturbances}
    return ", ".join(f"{n} = {numbers.short((a + b) / 2, 12)}" for n, (a, b) in ranged.items())


def _inputs_at(result: Result, loop: Loop, point: Array) -> str:
    values = loop.nominal_inputs(without_rounding(point, result.domain))
    sizes = np.nan_to_num(abs(loop.nominal_inputs(result.domain.T))).max(axis=0)
    values[abs(values) < _ROUNDING * sizes] = 0
    return f"about {numbers.point(loop.plant.inputs, values, units_of(result))}"


def _response(result: Result, response: Response) -> str:
    time, parts = result.model.time_unit if result.model else None, []
    if response.natural_frequency:
        unit = f"rad/{time}" if time else "rad per unit of time"
        parts.append(f"natural frequency {_quantity(response.natural_frequency, unit)}")
    # With dry friction both depend on the size of the motion.
    swing = ""
    if response.swing is not None and response.sticking:
        size = numbers.plus_minus(response.swing, None, units_of(result).get(response.sticking[0]))
        swing = f" from a swing of {size}"
    if response.damping_ratio:
        where = " (equivalent, at half the largest swing)" * bool(swing)
        parts.append(f"damping ratio {_quantity(response.damping_ratio)}{where}")
    if response.settling_time:
        parts.append(f"settling time (to 2%) {_quantity(response.settling_time, time)}{swing}")
    if response.sticking:
        state, width = response.sticking
        band = _quantity(width, units_of(result).get(state))
        parts.append(
            f"with dry friction, the real system sticks where {state} is within {band} of rest"
        )
    return "; ".join(parts)


def _quantity(quantity: Quantity, unit: str | None = None) -> str:
    return numbers.plus_minus(quantity.value, quantity.stderr, unit)


def _drift(result: Result, model: Model) -> str:
    text = "the verdict is about the drift, which is the motion without the random forces"
    rest = result.equilibrium
    if rest is None or (spread := jitter(model, result.system, rest.point)) is None:
        return text
    units, deviations = units_of(result), np.sqrt(np.diag(spread).clip(min=0))
    sizes = ", ".join(
        f"{numbers.short(size, 2)}{f' {units[s]}' if units.get(s) else ''} in {s}"
        for s, size in zip(result.system.states, deviations)
    )
    return (
        f"{text}. Those keep the real system moving about the equilibrium, with standard "
        f"deviations of about {sizes}, and in time can carry it out of any region"
    )


def _support(result: Result, region: Region, support: Support) -> str:
    level, units = numbers.short(support.inner_level, numbers.ALL_DIGITS), units_of(result)
    hull = "the samples' convex hull"
    if result.model and unmeasured_states(result.model):
        hull = "the fitted paths' convex hull"
    hull += ", in states and inputs together," * bool(result.loop)
    return (
        f"{hull} holds about {support.covered:.0%} of the region; they say "
        f"nothing of the part V ≤ {level}, which spans "
        f"{extent_text(replace(region, level=support.inner_level), units)}"
    )


def _with_rate(result: Result, label: str, function: Node) -> dict[str, str]:
    rate = working.lie_derivative(function, result)
    return {label: _formula(function)} | ({f"{label}'": to_text(rate)} if rate else {})


def _formula(function: Node) -> str:
    text = to_text(function)
    if len(text) <= _LONGEST_FORMULA:
        return text
    size = len(function.terms) if isinstance(function, Sum) else 1
    return f"{f'a sum of {size} terms' if size > 2 else 'a long formula'}, which --json prints"


def _fit(fit: LyapunovFit) -> str:
    learned_as = {"lifted": "lifted from the learned rates", "direct": "learned directly"}
    text = f"under the generator L, {learned_as[fit.generator]}"
    if fit.gap is None:
        return text
    size = f"about {numbers.short(100 * fit.gap, 2)}%" if fit.gap >= 1e-5 else "below 0.001%"
    return (
        f"{text}; the gap between L's prediction of V' and the recordings in the region is "
        f"{size}, noise included"
    )
