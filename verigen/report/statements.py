"""A result in words, for the terminal and the page alike. Its statements are never mixed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from verigen.base.notices import Notice
from verigen.certification.result import ForceMargin, Quantity, Response, Result, Robust
from verigen.expressions import Sum, to_text
from verigen.lyapunov import Equilibrium, Region
from verigen.report import learned, numbers
from verigen.report.plain import inequality
from verigen.report.working import lie_derivative
from verigen.symbolic import Array

_STATES_LISTED = 6
_LONGEST_FORMULA = 80
_OTHERS_LISTED = 4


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
    if len(results) == 1:
        return f"{results[0].verdict.capitalize()}: {_continued(results[0].reason)}"
    proved = sum(result.verdict == "proved" for result in results)
    which = "all" if proved == len(results) else f"{proved} of the"
    return (
        f"{results[0].verdict.capitalize()}: a region is proved for {which} {len(results)} "
        "equilibria in the box that may be stable."
    ).replace("all 2 ", "both ")


def origin(result: Result) -> str:
    source = f", {learned.origin(result.model)}" if result.model else ""
    return f"Equations{source}{', in reversed time' * result.reverse_time}"


def warnings(result: Result) -> list[Notice]:
    return list(dict.fromkeys((*(result.model.warnings if result.model else ()), *result.warnings)))


def facts(result: Result) -> dict[str, str]:
    """The equilibrium, its response and the region, in the user's units."""
    states, units, found = result.system.states, _units(result), {}
    if result.equilibrium:
        found["Equilibrium"] = _equilibrium(result, result.equilibrium, result.response)
    if result.response and (response := _response(result, result.response)):
        found["Response"] = response
    if region := result.region:
        found["Region"] = f"V ≤ {numbers.at_most(region.level, 6)}, which {_reach(region, units)}"
    if result.avoid and result.region:
        found["Avoids"] = "; ".join(map(inequality, result.avoid))
    if tried := result.region or result.candidate:
        found["V"] = _formula(tried)
        if not result.model and (rate := lie_derivative(tried.lyapunov, result.system)):
            found["V'"] = rate
    if result.counterexample is not None:
        found["Fails at"] = numbers.point(states, result.counterexample, units)
    return found


def other_equilibria(results: Sequence[Result]) -> str:
    """Those in the box that no verdict is about."""
    first, own = results[0], [result.equilibrium.point for result in results if result.equilibrium]
    others = [e for e in first.equilibria if not any(np.array_equal(e.point, p) for p in own)]
    places = [_equilibrium(first, each, None) for each in others[:_OTHERS_LISTED]]
    more = len(others) - len(places)
    return "; ".join(places + [f"and {more} more, which --json lists"] * bool(more))


def of(result: Result) -> list[Statement]:
    """The proof, the robust proof, the margin and the evidence, as far as each applies."""
    found = [_proof(result)] if result.verdict == "proved" else []
    if result.robust and result.verdict == "proved":
        found.append(_robust(result, result.robust))
    if result.margin:
        found.append(_margin(result, result.margin))
    if evidence := result.evidence:
        basis = "This is statistics on the recordings, with no model in between. It is no proof."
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
    return Statement("Proof", result.verdict, result.reason, basis[result.verdict])


def _proof(result: Result) -> Statement:
    whose = "the learned equations with every digit" if result.model else "the equations as written"
    text = f"Checked in exact arithmetic, for {whose}."
    basis = "It rests on exact arithmetic alone, and is about the equations, not a real system."
    return Statement("Proof", "proved", text, basis, [f"The checker used rule {result.rule}."])


def _robust(result: Result, robust: Robust) -> Statement:
    basis = (
        "It rests on exact arithmetic, on the true field being made of the chosen terms, and on "
        "the noise being as modelled."
    )
    if robust.region is None:
        text = f"{robust.verdict.capitalize()}: {_continued(robust.reason)}"
        return Statement("Robust proof", robust.verdict, text, basis)
    share = robust.region.volume / result.region.volume if result.region else 1
    text = (
        f"A region {numbers.percent(share)} as large attracts for all weights in their "
        f"{numbers.percent(robust.confidence)} confidence set, if the terms are the right ones."
    )
    details = [f"It {_reach(robust.region, _units(result))}."]
    if (box := robust.equilibrium_box) is not None and np.ptp(box, axis=1).any():
        details.append(f"The equilibrium has {_ranges(result.system.states, box, _units(result))}.")
    elif box is not None:
        details.append("With these terms, no weight moves the equilibrium.")
    return Statement("Robust proof", robust.verdict, text, basis, details)


def _margin(result: Result, margin: ForceMargin) -> Statement:
    states, units = result.system.states, _units(result)
    time = result.model.time_unit if result.model else None

    def forces(sizes: Array) -> str:
        per_time = {s: f" {numbers.rate_unit(unit, time)}" for s, unit in units.items() if time}
        parts = [
            f"{numbers.at_most(size, 3)}{per_time.get(s, '')} in {s}'"
            for s, size, bound in zip(states, sizes, margin.force)
            if bound
        ]
        return ", ".join(parts[:_STATES_LISTED] + ["…"] * (len(parts) > _STATES_LISTED))

    text = f"An inner region withstands any unmodelled force up to {forces(margin.force)}"
    if margin.residual is not None:
        more = "more: " * bool((margin.residual > margin.force)[margin.force > 0].any())
        text += f"; the fit leaves {more}{forces(margin.residual)}"
    details = [
        f"This holds from V ≤ {numbers.at_most(margin.region.level, 6)}, which "
        f"{_reach(margin.region, units)}.",
        f"Trajectories then settle with {_ranges(states, margin.band_box, units)}.",
    ]
    basis = "It rests on exact arithmetic and on that bound, and assumes nothing of the terms."
    return Statement("Margin", "proved", f"{text}.", basis, details)


def _equilibrium(result: Result, rest: Equilibrium, response: Response | None) -> str:
    errors = np.array([each.stderr for each in response.rest]) if response else 0 * rest.point
    units = _units(result)
    triples = zip(result.system.states, _tidy(result, rest.point), _tidy(result, errors))
    place = ", ".join(f"{s} = {numbers.plus_minus(x, e, units.get(s))}" for s, x, e in triples)
    smoothed = response and response.swing is not None  # they would be those of tanh's slope
    if (
        smoothed
        or len(rest.eigenvalues) > _STATES_LISTED
        or not np.isfinite(rest.eigenvalues).all()
    ):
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


def _tidy(result: Result, point: Array) -> list[float]:
    """Rounding leaves 1e-17 where the answer is 0."""
    return np.where(abs(point) < 1e-12 * np.ptp(result.domain, axis=1), 0, point).tolist()


def _reach(region: Region, units: Mapping[str, str]) -> str:
    measure = {1: "length", 2: "area"}.get(len(region.states), "volume")
    ranges = _ranges(region.states, region.extent, units, outer=False)
    return f"spans {ranges} ({measure} {numbers.short(region.volume)})"


def _ranges(states: Sequence[str], box: Array, units: Mapping[str, str], outer: bool = True) -> str:
    """Rounded outwards for a box that holds something, and inwards for the reach of a region."""
    parts = [
        f"{s} {numbers.interval(a, b, units.get(s), outer=outer)}" for s, (a, b) in zip(states, box)
    ]
    return ", ".join(parts[:_STATES_LISTED] + ["…"] * (len(parts) > _STATES_LISTED))


def _formula(region: Region) -> str:
    text = to_text(region.lyapunov)
    if len(text) <= _LONGEST_FORMULA:
        return text
    size = len(region.lyapunov.terms) if isinstance(region.lyapunov, Sum) else 1
    return f"{f'a sum of {size} terms' if size > 2 else 'a long formula'}, which --json prints"


def _units(result: Result) -> Mapping[str, str]:
    return result.model.units if result.model else {}


def _continued(sentence: str) -> str:
    """A sentence that follows a colon. A symbol such as V keeps its case."""
    word = sentence.partition(" ")[0]
    ordinary = word == "A" or (word.isalpha() and word[1:].islower())
    return sentence[0].lower() + sentence[1:] if ordinary else sentence
