"""A result in words, for the terminal and the page alike. Its statements are never mixed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from verigen.base.notices import Notice
from verigen.certification.loops.loop import Loop
from verigen.certification.measured import random_forces, unmeasured_states
from verigen.certification.result import (
    ForceMargin,
    LyapunovFit,
    Quantity,
    Response,
    Result,
    Robust,
    RobustBound,
)
from verigen.certification.search.acceptance import equilibrium_box_of
from verigen.certification.trust.jitter import jitter
from verigen.checker import BoundednessClaim, RegionClaim, RobustBoundednessClaim
from verigen.evidence.support import Support
from verigen.expressions import Node, Sum, number_text, to_text
from verigen.identification import Model
from verigen.lyapunov import Region
from verigen.numerics import Array
from verigen.report.text import designed, learned, numbers, reach, working
from verigen.report.text.plain import inequality, ranges, rule_name, states_within, sublevel_set
from verigen.systems.equilibria import Equilibrium, digits_apart, without_rounding

_STATES_LISTED = 6
_LONGEST_FORMULA = 80
_OTHERS_LISTED = 4
_ROUNDING = 1e-12  # of an input's size at the box's corners
_ROBUST_BASIS = (
    "It rests on exact arithmetic, on the true field being made of the chosen terms, and on the "
    "noise being as modelled."
)


@dataclass(frozen=True)
class Statement:
    """One thing that is claimed, how it stands, and what it assumes."""

    name: str
    status: str
    text: str
    rests_on: str
    details: Sequence[str] = ()


def headline(results: Sequence[Result]) -> str:
    """The verdict in one sentence."""
    if len(results) == 1 or results[0].equilibrium is None:
        return f"{results[0].verdict.capitalize()}: {_continued(results[0].reason)}"
    proved = sum(result.verdict == "proved" for result in results)
    which = "all" if proved == len(results) else f"{proved} of the"
    what = "a region" if all(r.region for r in results if r.certificate) else "the claim"
    return (
        f"{results[0].verdict.capitalize()}: {what} is proved for {which} {len(results)} "
        "equilibria found in the box that may be stable."
    ).replace("all 2 ", "both ")


def origin(result: Result) -> str:
    source = f", {learned.origin(result.model)}" if result.model else ""
    what = "Plant" if result.loop else "Equations"
    return f"{what}{source}{', in reversed time' * result.reverse_time}"


def warnings(results: Sequence[Result]) -> list[Notice]:
    return list(dict.fromkeys(warning for result in results for warning in result.warnings))


def facts(result: Result) -> dict[str, str]:
    """The equilibrium, its response and the region, in the user's units."""
    states, units, found = result.system.states, _units(result), {}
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
        found["Region"] = sublevel_set(_claim(result, "claim"), units)
        found["Size"] = _volume(region) if reach.is_tabled(region) else _size(region, units)
        if held := _claim(result, "claim").contains:
            found["Shape"] = f"the region holds {states_within(held)}"
    elif result.accepted and result.candidate:
        found["Region"] = sublevel_set(_claim(result, "claim"), units)
    if result.region and result.support:
        found["Support"] = _support(result, result.region, result.support)
    if result.avoid and result.region:
        found["Avoids"] = "; ".join(map(inequality, result.avoid))
    if function := working.shown_function(result):
        found |= _with_rate(result, *function)
    if short := result.short:
        found |= _with_rate(result, "Short V", short.lyapunov)
        inner = sublevel_set(_claim(result, "short_claim"))
        found["Its region"] = f"{inner}, with {_size(short, units)}"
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


def of(result: Result) -> list[Statement]:
    """The proof, the robust proof or bound, the margin and the evidence, as far as each applies."""
    found = [_proof(result)] if result.verdict == "proved" else []
    if result.robust and result.verdict == "proved":
        found.append(_robust(result, result.robust))
        if bound := result.robust.bounded:
            found.append(_robust_bound(result, bound, result.robust.confidence))
    if result.margin:
        found.append(_margin(result, result.margin))
    if evidence := result.evidence:
        basis = "This is statistics on the recordings, with no model in between. It is no proof."
        if evidence.random_forces:
            basis = (
                "This is statistics on the recordings, and takes the size of the random forces "
                "from the model. It is no proof."
            )
        if evidence.inputs:
            basis = (
                "This is statistics on the recordings, and takes the effect of the inputs from the "
                "model. It is no proof, and no test of the closed loop itself."
            )
        details = evidence.details()
        found.append(Statement("Evidence", evidence.finding, evidence.summary(), basis, details))
    return found


def failure(result: Result) -> Statement:
    """What a verdict other than "proved" does and does not mean."""
    basis = {
        "refuted": "A refutation rests on a witness that was checked exactly. If it is your own V "
        "that fails, that says nothing of stability: try a lower level, or let verigen fit V.",
        "unknown": "Nothing is claimed either way. A search that fails shows no instability.",
    }
    if result.property and result.verdict == "unknown":
        basis["unknown"] = "What was asked is not claimed either way. What is, was checked exactly."
    return Statement("Proof", result.verdict, result.reason, basis[result.verdict])


def _drift(result: Result, model: Model) -> str:
    text = "the verdict is about the drift, which is the motion without the random forces"
    rest = result.equilibrium
    if rest is None or (spread := jitter(model, result.system, rest.point)) is None:
        return text
    units, deviations = _units(result), np.sqrt(np.diag(spread).clip(min=0))
    sizes = ", ".join(
        f"{numbers.short(size, 2)}{f' {units[s]}' if units.get(s) else ''} in {s}"
        for s, size in zip(result.system.states, deviations)
    )
    return (
        f"{text}. Those keep the real system moving about the equilibrium, with standard "
        f"deviations of about {sizes}, and in time can carry it out of any region"
    )


def _control(result: Result, loop: Loop) -> str:
    laws = [f"{name} = {to_text(law)}" for name, law in loop.laws.items()]
    laws += [
        f"{name} is any signal from {numbers.short(low, 12)} to {numbers.short(high, 12)}"
        for name, (low, high) in result.disturbances.items()
    ]
    return "; ".join(laws) + ", applied at every instant" * bool(
        loop.fed_back and not result.disturbances
    )


def _inputs_at(result: Result, loop: Loop, point: Array) -> str:
    values = loop.nominal_inputs(without_rounding(point, result.domain))
    sizes = np.nan_to_num(abs(loop.nominal_inputs(result.domain.T))).max(axis=0)
    values[abs(values) < _ROUNDING * sizes] = 0
    return f"about {numbers.point(loop.plant.inputs, values, _units(result))}"


def _middle_values(result: Result) -> str:
    ranged = {**result.parameters, **result.disturbances}
    return ", ".join(f"{n} = {numbers.short((a + b) / 2, 12)}" for n, (a, b) in ranged.items())


def _with_rate(result: Result, label: str, function: Node) -> dict[str, str]:
    rate = working.lie_derivative(function, result)
    return {label: _formula(function)} | ({f"{label}'": to_text(rate)} if rate else {})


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


def _proof(result: Result) -> Statement:
    whose = "the learned equations with every digit" if result.model else "the equations as written"
    loop = "the loop closed on " * bool(result.loop and result.loop.laws)
    text = f"Checked in exact arithmetic, for {loop}{whose}."
    text += f" Their {_located(result, 'claim')}" if result.equilibrium_box is not None else ""
    basis = "It rests on exact arithmetic alone, and is about the equations, not a real system."
    details = [f"The checker used {rule_name(result.rule)}."] if result.rule else []
    return Statement("Proof", "proved", text, basis, details)


def _robust(result: Result, robust: Robust) -> Statement:
    if robust.region is None:
        text = f"{robust.verdict.capitalize()}: {_continued(robust.reason)}"
        return Statement("Robust proof", robust.verdict, text, _ROBUST_BASIS)
    share = robust.region.volume / result.region.volume if result.region else 1
    text = (
        f"A region about {numbers.percent(share)} as large attracts "
        f"for {_whole_set(result, robust.confidence)}. "
        f"For each, the {_located(result, 'robust_claim')}"
    )
    claim, units = _claim(result, "robust_claim"), _units(result)
    other = claim.lyapunov != _claim(result, "claim").lyapunov
    details = [
        f"It is {sublevel_set(claim, units)}{', for a different V in the certificate' * other}.",
        f"It has {_size(robust.region, units)}.",
    ]
    return Statement("Robust proof", robust.verdict, text, _ROBUST_BASIS, details)


def _robust_bound(result: Result, bound: RobustBound, confidence: float) -> Statement:
    if bound.region is None:
        text = f"{bound.verdict.capitalize()}: {_continued(bound.reason)}"
        return Statement("Robust bound", bound.verdict, text, _ROBUST_BASIS)
    claim, units = _claim(result, "robust_bounded_claim"), _units(result)
    assert isinstance(claim, RobustBoundednessClaim)
    share = bound.region.volume / result.region.volume if result.region else 1
    text = (
        f"Trajectories from a region about {numbers.percent(share)} as large settle with "
        f"{ranges(claim.states, claim.band_box, units)}, for {_whole_set(result, confidence)}. "
        "Within those ranges they are not shown to come to rest."
    )
    starts = sublevel_set(replace(claim, level=claim.start), units)
    details = [
        f"The region is {starts}, for a different V in the certificate.",
        f"It has {_size(bound.region, units)}.",
        f"On the way that V stays below {number_text(claim.level)}, and it ends at or below "
        f"{number_text(claim.band)}.",
    ]
    return Statement("Robust bound", bound.verdict, text, _ROBUST_BASIS, details)


def _whole_set(result: Result, confidence: float) -> str:
    what, premise = "weights", "if the terms are the right ones"
    if result.model and result.model.known and not result.model.hidden:
        what, premise = "constants", "to first order in their errors, if the equations are right"
    return f"all {what} in their {numbers.percent(confidence)} confidence set, {premise}"


def _margin(result: Result, margin: ForceMargin) -> Statement:
    states, units, claim = result.system.states, _units(result), _claim(result, "margin_claim")
    time = result.model.time_unit if result.model else None
    assert isinstance(claim, BoundednessClaim)

    def forces(sizes: Iterable[str]) -> str:
        per_time = {s: f" {numbers.rate_unit(unit, time)}" for s, unit in units.items() if time}
        return ", ".join(
            f"{size}{per_time.get(s, '')} in {s}'"
            for s, size, bound in zip(states, sizes, margin.force)
            if bound
        )

    part = f"The inner part V ≤ {number_text(claim.level)} of the region"
    if claim.lyapunov != _claim(result, "claim").lyapunov:
        part = "A smaller region, for a quadratic V in the certificate,"
    bounds = forces(map(number_text, claim.margin.force))
    text = f"{part} withstands any unmodelled force up to {bounds}"
    if margin.residual is not None:
        more = "more: " * bool((margin.residual > margin.force)[margin.force > 0].any())
        text += (
            f"; the fit leaves {more}about {forces(numbers.short(r, 3) for r in margin.residual)}"
        )
    if result.model and random_forces(result.model) is not None:
        text += ". The random forces have no bound, so this does not cover them"
    details = [
        f"That part has {_size(margin.region, units)}.",
        f"Trajectories from it stay in it, and settle with "
        f"{ranges(states, claim.margin.band_box, units)}.",
    ]
    basis = "It rests on exact arithmetic and on that bound, and assumes nothing of the terms."
    return Statement("Margin", "proved", f"{text}.", basis, details)


def _equilibrium(result: Result, rest: Equilibrium, response: Response | None) -> str:
    errors = np.array([each.stderr for each in response.rest]) if response else 0 * rest.point
    units = _units(result)
    digits = digits_apart(rest.point, result.equilibria, result.domain)
    values = (without_rounding(each, result.domain).tolist() for each in (rest.point, errors))
    columns = result.system.states, *values, digits
    place = ", ".join(
        f"{s} = {numbers.plus_minus(x, e, units.get(s), k)}" for s, x, e, k in zip(*columns)
    )
    smoothed = response and response.swing is not None  # they would be those of tanh's slope
    listable = len(rest.eigenvalues) <= _STATES_LISTED and np.isfinite(rest.eigenvalues).all()
    if smoothed or not listable:
        return f"{place} ({rest.kind})"
    plural = "s" * (len(rest.eigenvalues) > 1)
    return f"{place} ({rest.kind}, eigenvalue{plural} {numbers.eigenvalues(rest.eigenvalues)})"


def _response(result: Result, response: Response) -> str:
    time, parts = result.model.time_unit if result.model else None, []
    if response.natural_frequency:
        unit = f"rad/{time}" if time else "rad per unit of time"
        parts.append(f"natural frequency {_quantity(response.natural_frequency, unit)}")
    # With dry friction both depend on the size of the motion.
    swing = ""
    if response.swing is not None and response.sticking:
        size = numbers.plus_minus(response.swing, None, _units(result).get(response.sticking[0]))
        swing = f" from a swing of {size}"
    if response.damping_ratio:
        where = " (equivalent, at half the largest swing)" * bool(swing)
        parts.append(f"damping ratio {_quantity(response.damping_ratio)}{where}")
    if response.settling_time:
        parts.append(f"settling time (to 2%) {_quantity(response.settling_time, time)}{swing}")
    if response.sticking:
        state, width = response.sticking
        band = _quantity(width, _units(result).get(state))
        parts.append(
            f"with dry friction, the real system sticks where {state} is within {band} of rest"
        )
    return "; ".join(parts)


def _quantity(quantity: Quantity, unit: str | None = None) -> str:
    return numbers.plus_minus(quantity.value, quantity.stderr, unit)


def _claim(result: Result, key: str) -> RegionClaim:
    """The certificate's claim under a key, whose exact numbers are printed unrounded."""
    assert result.accepted is not None
    claim = result.accepted.claims[key][0]
    assert isinstance(claim, RegionClaim)
    return claim


def _located(result: Result, key: str) -> str:
    assert result.accepted is not None
    claim = result.accepted.claims[key][0]
    return f"equilibrium has {ranges(claim.states, equilibrium_box_of(claim), _units(result))}."


def _size(region: Region, units: Mapping[str, str]) -> str:
    return f"{_volume(region)}, spanning {_spans(region, units)}"


def _volume(region: Region) -> str:
    measure = {1: "a length", 2: "an area"}.get(len(region.states), "a volume")
    return f"{measure} of about {numbers.short(region.volume)}"


def _spans(region: Region, units: Mapping[str, str]) -> str:
    sides = zip(region.states, region.extent)
    parts = [f"{s} {numbers.interval(low, high, units.get(s))}" for s, (low, high) in sides]
    return "about " + ", ".join(parts[:_STATES_LISTED] + ["…"] * (len(parts) > _STATES_LISTED))


def _support(result: Result, region: Region, support: Support) -> str:
    level, units = numbers.short(support.inner_level, numbers.ALL_DIGITS), _units(result)
    hull = "the samples' convex hull"
    if result.model and unmeasured_states(result.model):
        hull = "the fitted paths' convex hull"
    hull += ", in states and inputs together," * bool(result.loop)
    return (
        f"{hull} holds about {support.covered:.0%} of the region; they say "
        f"nothing of the part V ≤ {level}, which spans "
        f"{_spans(replace(region, level=support.inner_level), units)}"
    )


def _formula(function: Node) -> str:
    text = to_text(function)
    if len(text) <= _LONGEST_FORMULA:
        return text
    size = len(function.terms) if isinstance(function, Sum) else 1
    return f"{f'a sum of {size} terms' if size > 2 else 'a long formula'}, which --json prints"


def _units(result: Result) -> Mapping[str, str]:
    return result.model.units if result.model else {}


def _continued(sentence: str) -> str:
    """A sentence that follows a colon. A symbol such as V keeps its case."""
    word = sentence.partition(" ")[0]
    ordinary = word == "A" or (word.isalpha() and word[1:].islower())
    return sentence[0].lower() + sentence[1:] if ordinary else sentence
