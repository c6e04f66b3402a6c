"""The result of a certification as JSON, and as a few lines of text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from verigen.certification.loops.loop import Loop
from verigen.certification.options import GLOBAL
from verigen.certification.result import Design, Result, RobustBound
from verigen.expressions import to_text
from verigen.identification.models.model import Model
from verigen.lyapunov import Region
from verigen.report.text import facts, learned, reach, statements, working
from verigen.report.text.plain import labelled, paragraphs, plain, wrapped
from verigen.report.text.working import theorems
from verigen.systems import System
from verigen.systems.equilibria import Equilibrium


def to_json(result: Result) -> dict[str, Any]:
    """Everything that `certify --json` prints. A key that does not apply is absent."""
    model, rest = oriented_model(result), result.equilibrium
    robust, margin = result.robust, result.margin
    document = {
        "verdict": result.verdict,
        "reason": result.reason,
        "claim": result.claim,
        "property": result.property,
        **(learned.to_json(model) if model else {}),
        **learned.equations_json(result.family or result.system),
        **(_loop(result, result.loop) if result.loop else {}),
        "design": result.design and _design(result.design),
        "parameters": result.parameters or (model and model.parameters) or None,
        "disturbances": result.disturbances or None,
        "reverse_time": result.reverse_time,
        "domain": result.domain,
        "equilibrium": rest and rest.point,
        "equilibrium_box": result.equilibrium_box,
        "equilibria": [_equilibrium(each) for each in result.equilibria],
        "response": result.response,
        **_region(result.region),
        "shape_level": result.shape_level,
        "decay": result.decay,
        "band_box": result.band_box,
        "short": result.short and _short(result, result.short),
        "working": working.of(result),
        "rule": result.rule,
        "lyapunov_fit": result.lyapunov_fit,
        "support": result.support,
        "avoid": [f"{to_text(g, '**')} >= 0" for g in result.avoid] or None,
        "candidate": result.candidate and _sublevel(result.candidate),
        "counterexample": result.counterexample,
        "evidence": result.evidence and result.evidence.to_json(),
        "warnings": result.warnings,
    }
    if robust:
        document["robust"] = {
            "verdict": robust.verdict,
            "reason": robust.reason,
            "confidence": robust.confidence,
            **_region(robust.region),
            **({"equilibrium_box": robust.equilibrium_box} if robust.region else {}),
            **({"bounded": _bounded(robust.bounded)} if robust.bounded else {}),
        }
    if margin:
        bounds = {"force": margin.force, "band": margin.band, "band_box": margin.band_box}
        document["margin"] = bounds | {"residual": margin.residual} | _region(margin.region)
    always = ["equilibrium", "property", "time_unit", "validation"]
    if result.property == GLOBAL and (function := working.shown_function(result)):
        document |= {"lyapunov": to_text(function[1], "**"), "level": None, "box": None}
        always += "level", "box"
    return plain({k: v for k, v in document.items() if v is not None or k in always})


def to_text_answer(results: Sequence[Result]) -> str:
    """The verdict, its warnings, the equations, and each equilibrium with what is claimed of it."""
    first = results[0]
    warnings = learned.warning_lines(statements.warnings(results))
    blocks = [[wrapped(statements.headline(results))], warnings, _equations(first)]
    others = facts.other_equilibria(results)
    if len(results) == 1:
        entries = [*facts.of(first).items(), *[("Others", others)] * bool(others)]
        lines = labelled([*entries, *((claim.name, claim.text) for claim in statements.of(first))])
        blocks += [
            lines[: len(entries)],
            reach.lines(first),
            _theorem(first),
            lines[len(entries) :],
        ]
    else:
        blocks += [_one_of_several(result) for result in results if result.equilibrium]
        blocks.append(labelled([("Others", others)] * bool(others)))
    return paragraphs(*blocks)


def oriented_model(result: Result) -> Model | None:
    """The learned model in the time that the verdict is about. For a loop, it is the plant's."""
    model = result.model
    return _reversed(model) if model and result.reverse_time else model


def shown_system(result: Result) -> System:
    """The equations to show: for a loop those of the plant, since the laws are shown apart."""
    if result.loop is None:
        return result.family or result.system
    return result.loop.plant.reversed() if result.reverse_time else result.loop.plant


def _loop(result: Result, loop: Loop) -> dict[str, Any]:
    """The plant and its laws; and a model's terms under those, so that they sum to its rates."""
    document = {
        "inputs": loop.plant.inputs,
        "plant": learned.equations_json(shown_system(result))["equations"],
        "control": {name: to_text(law, "**") for name, law in loop.laws.items()},
    }
    if closed := loop.closed_model:
        closed = _reversed(closed) if result.reverse_time else closed
        document["terms"] = learned.terms_json(closed)
    return document


def _design(design: Design) -> dict[str, Any]:
    lqr = design.lqr
    baseline = {"control": lqr.control, "is_chosen": lqr.is_chosen, "verdict": lqr.verdict}
    regions = {key: getattr(lqr, key) for key in ("region", "robust_region")}
    baseline |= {key: region and _region(region) for key, region in regions.items()}
    return vars(design) | {"lqr": baseline | {"shape_level": lqr.shape_level}}


def _bounded(bound: RobustBound) -> dict[str, Any]:
    band = {"outer_level": bound.outer_level, "band": bound.band, "band_box": bound.band_box}
    proved = _region(bound.region) | band if bound.region else {}
    return {"verdict": bound.verdict, "reason": bound.reason, **proved}


def _reversed(model: Model) -> Model:
    terms = {
        state: tuple(replace(term, value=-term.value) for term in each)
        for state, each in model.terms.items()
    }
    generator = replace(model.generator, matrix=-model.generator.matrix)
    system, known = model.system.reversed(), model.known and model.known.reversed()
    return replace(model, system=system, known=known, terms=terms, generator=generator)


def _one_of_several(result: Result) -> list[str]:
    claims = [(claim.name, claim.text) for claim in statements.of(result)]
    failure = [] if result.verdict == "proved" else [(result.verdict.capitalize(), result.reason)]
    lines = labelled([*facts.of(result).items(), *failure, *claims])
    return lines + reach.lines(result) + _theorem(result)


def _theorem(result: Result) -> list[str]:
    if (found := theorems.for_result(result)) is None:
        return []
    numbered = enumerate(found[1].conditions, 1)
    return [f"{found[0]}:", *(wrapped(str(line), f"  {k}. ", "     ") for k, line in numbered)]


def _short(result: Result, region: Region) -> dict[str, Any]:
    rate = working.lie_derivative(region.lyapunov, result)
    return _region(region) | {"lie_derivative": rate and to_text(rate, "**")}


def _equations(result: Result) -> list[str]:
    system, model = shown_system(result), oriented_model(result)
    sides = ((f"  {state}' = ", to_text(rate)) for state, rate in zip(system.states, system.rates))
    lines = [wrapped(rate, left, " " * len(left)) for left, rate in sides]
    return [f"{statements.origin(result)}:", *(learned.equation_lines(model) if model else lines)]


def _equilibrium(equilibrium: Equilibrium) -> dict[str, Any]:
    eigenvalues = [complex(value) for value in equilibrium.eigenvalues]
    return {"point": equilibrium.point, "kind": equilibrium.kind, "eigenvalues": eigenvalues}


def _sublevel(region: Region) -> dict[str, Any]:
    return {"lyapunov": to_text(region.lyapunov, "**"), "level": region.level, "box": region.box}


def _region(region: Region | None) -> dict[str, Any]:
    if region is None:
        return {}
    return _sublevel(region) | {
        "volume": region.volume,
        "extent": region.extent,
        "reach": region.reach,
    }
