"""What a result claims, in words. The proof, the robust proof and the evidence are never mixed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from verigen.base.notices import Notice
from verigen.certification.measured import random_forces
from verigen.certification.result import ForceMargin, Result, Robust, RobustBound
from verigen.certification.search.acceptance import equilibrium_box_of
from verigen.checker import BoundednessClaim, RobustBoundednessClaim
from verigen.expressions import number_text
from verigen.report.text import learned, numbers, plant
from verigen.report.text.plain import ranges, rule_name, sublevel_set
from verigen.report.text.regions import region_claim, size_text, units_of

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
        "refuted": "A refutation rests on a witness that was checked exactly.",
        "unknown": "Nothing is claimed either way. A search that fails shows no instability.",
    }
    if result.property and result.verdict == "unknown":
        basis["unknown"] = "What was asked is not claimed either way. What is, was checked exactly."
    return Statement("Proof", result.verdict, result.reason, basis[result.verdict])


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
    claim, units = region_claim(result, "robust_claim"), units_of(result)
    other = claim.lyapunov != region_claim(result, "claim").lyapunov
    details = [
        f"It is {sublevel_set(claim, units)}{', for a different V in the certificate' * other}.",
        f"It has {size_text(robust.region, units)}.",
    ]
    return Statement("Robust proof", robust.verdict, text, _ROBUST_BASIS, details)


def _robust_bound(result: Result, bound: RobustBound, confidence: float) -> Statement:
    if bound.region is None:
        text = f"{bound.verdict.capitalize()}: {_continued(bound.reason)}"
        return Statement("Robust bound", bound.verdict, text, _ROBUST_BASIS)
    claim, units = region_claim(result, "robust_bounded_claim"), units_of(result)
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
        f"It has {size_text(bound.region, units)}.",
        f"On the way that V stays below {number_text(claim.level)}, and it ends at or below "
        f"{number_text(claim.band)}.",
    ]
    return Statement("Robust bound", bound.verdict, text, _ROBUST_BASIS, details)


def _whole_set(result: Result, confidence: float) -> str:
    what, premise = "weights", "if the terms are the right ones"
    if result.model and plant.is_given(result.model):
        what, premise = "constants", "to first order in their errors, if the equations are right"
    return f"all {what} in their {numbers.percent(confidence)} confidence set, {premise}"


def _margin(result: Result, margin: ForceMargin) -> Statement:
    states, units, claim = (
        result.system.states,
        units_of(result),
        region_claim(result, "margin_claim"),
    )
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
    if claim.lyapunov != region_claim(result, "claim").lyapunov:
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
        f"That part has {size_text(margin.region, units)}.",
        f"Trajectories from it stay in it, and settle with "
        f"{ranges(states, claim.margin.band_box, units)}.",
    ]
    basis = "It rests on exact arithmetic and on that bound, and assumes nothing of the terms."
    return Statement("Margin", "proved", f"{text}.", basis, details)


def _located(result: Result, key: str) -> str:
    assert result.accepted is not None
    claim = result.accepted.claims[key][0]
    return f"equilibrium has {ranges(claim.states, equilibrium_box_of(claim), units_of(result))}."


def _continued(sentence: str) -> str:
    """A sentence that follows a colon. A symbol such as V keeps its case."""
    word = sentence.partition(" ")[0]
    ordinary = word == "A" or (word.isalpha() and word[1:].islower())
    return sentence[0].lower() + sentence[1:] if ordinary else sentence
