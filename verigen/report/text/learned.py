"""A learned model as text and as JSON."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import sympy as sp

from verigen.base.notices import Notice
from verigen.data.archive import Archive
from verigen.expressions import to_text
from verigen.identification.models.model import Model, RunnerUp
from verigen.numerics.symbolic import from_sympy
from verigen.report.modes import modes_of
from verigen.report.text import numbers, plant
from verigen.report.text.plain import labelled, paragraphs, plain, table_lines, wrapped
from verigen.systems import System

_SOURCES_NAMED = 3


@dataclass(frozen=True)
class Comparison:
    """A model against the equations that were simulated for it, over the simulation's starts.

    Each is a largest difference: in the rates, and in the entries of L. The exact generator is
    projected onto the dictionary, and `closure_residual` is the most that this loses.
    """

    field_error: float
    generator_error: float
    closure_residual: float

    def __str__(self) -> str:
        field, matrix, closure = (numbers.short(value, 2) for value in asdict(self).values())
        closed = self.closure_residual == 0
        return (
            f"Against the exact generator, L is off by at most {matrix} and the rates by {field}."
            + ("" if closed else f" L is only a projection: its closure residual is {closure}.")
        )


def equations_json(system: System) -> dict[str, Any]:
    rates = {state: to_text(rate, "**") for state, rate in zip(system.states, system.rates)}
    return {"states": list(system.states), "equations": rates}


def terms_json(model: Model) -> dict[str, Any]:
    return {
        state: [vars(t) | {"term": _text(t.term)} for t in terms]
        for state, terms in model.terms.items()
    }


def to_json(model: Model) -> dict[str, Any]:
    """Everything that `learn --json` prints."""
    constants = [
        {"state": c.state, "term": _text(c.term), "value": c.value, "stderr": c.stderr}
        for c in model.constants
    ]
    forces = model.process_noise
    document = equations_json(model.system) | {
        "inputs": model.inputs,
        "hold": model.hold,
        "delays": model.delays,
        "outputs": {name: to_text(h, "**") for name, h in model.system.outputs}
        or {name: name for name in model.outputs},
        "initial_states": model.initial_states,
        "parameters": model.parameters,
        "modes": modes_of(model),
        "terms": terms_json(model),
        "constants": constants,
        "dictionary": [_text(function) for function in model.generator.dictionary.functions],
        "generator": model.generator.matrix,
        "input_generators": model.generator.inputs,
        "eigenvalues": model.generator.eigenvalues,
        "method": {"name": _method_name(model), "refined": model.refined, **model.settings},
        "explains": model.explains,
        "noise": dict(zip(model.outputs, model.noise)),
        "process_noise": None if forces is None else dict(zip(model.states, forces)),
        "residual": dict(zip(model.states, model.residual)),
        "validation": model.validation,
        "runners_up": model.runners_up,
        "columns": model.columns,
        "units": model.units,
        "time_unit": model.time_unit,
        "sources": [{"name": name, "sha256": digest} for name, digest in model.sources],
        "warnings": model.warnings,
    }
    return plain(document)


def to_text_answer(model: Model, comparison: Comparison | None = None) -> str:
    """The equations, what is known of their quality, and the warnings."""
    entries = [*plant.facts(model).items(), *quality(model, comparison).items()]
    entries += [("" if i else "Also tried", line) for i, line in enumerate(runners_up(model)[:2])]
    return paragraphs(
        [] if model.explains else [headline(model)],
        [f"Equations, {origin(model)}:", *equation_lines(model, by_name=True)],
        *([f"{title}:", *table_lines(rows)] for title, rows in plant.tables(model).items()),
        labelled(entries),
        warning_lines(model.warnings),
    )


def warning_lines(notices: Iterable[Notice]) -> list[str]:
    return [wrapped(f"Warning ({notice.code}): {notice.message}", rest="  ") for notice in notices]


def origin(model: Model) -> str:
    """Where the equations come from, as in "learned from runs.csv (50 runs, 5,050 samples)"."""
    names = [name for name, _ in model.sources]
    files = ", ".join(names) if len(names) <= _SOURCES_NAMED else f"{len(names):,} files"
    data = model.data
    if data is None:
        return f"learned from {files or 'simulated runs'}"
    runs, samples = len(data.runs), data.samples
    if isinstance(data, Archive):
        runs, samples = data.all_runs, data.all_samples
    size = f"{numbers.count(runs, 'run')}, {numbers.count(samples, 'sample')}"
    return f"learned from {files} ({size})" if files else f"learned from {size}"


def headline(model: Model) -> str:
    if not model.explains:
        return "No model explains the data; these equations are only the best attempt."
    return model.validation.words if model.validation else f"The equations were {origin(model)}."


def equation_lines(model: Model, by_name: bool = False) -> list[str]:
    """The equations and outputs to their justified digits, and what each name stands for.

    With `by_name`, the constants of given equations keep their names.
    """
    if by_name and model.known and plant.is_given(model):
        texts = plant.given_lines(model.known)
    else:
        texts = [f"{state}' = {rate}" for state, rate in model.rounded().items()]
        texts += [f"{name} = {h}" for name, h in plant.outputs(model).items()]
    lines = [wrapped(text, "  ", "      ") for text in texts]
    return lines + [wrapped(f"where {text}", "  ", "  ") for text in meanings(model).values()]


def meanings(model: Model) -> dict[str, str]:
    """The columns and units behind the names, if there is anything to say of them."""
    parts = []
    positions = {rate: position for position, rate in model.velocities.items()}
    for state in dict.fromkeys((*model.states, *model.outputs, *model.inputs)):
        column, unit = model.columns.get(state, state), model.units.get(state)
        what = "" if column.startswith(state) else f' the column "{column}"'
        if state in positions and state not in model.columns:
            what = f" the rate of {positions[state]}"
        unit = None if what and unit and unit in column else unit
        if what or unit:
            parts.append(f"{state} is{what}{f' in {unit}' if unit else ''}")
    parts += [f"time is in {model.time_unit}"] if model.time_unit else []
    return {"Names": ", ".join(parts)} if parts else {}


def quality(model: Model, comparison: Comparison | None = None) -> dict[str, str]:
    """What is known of the fit, under a word for each part."""
    generator, refined = model.generator, ", then refined on the trajectories" * model.refined
    settings = ", ".join(
        f"{key} = {numbers.short(model.settings[key])}"
        for key in ("lambda", "tau")
        if model.settings.get(key)
    )
    method = f"{model.method}{f' ({settings})' if settings else ''}{refined}"
    if model.known:
        start = "subspace identification" if model.hidden else "the given equations"
        method = f"{start}, {'then refined on' if model.hidden else 'fitted to'} the trajectories"
    parts = {
        "Forecast": model.validation.words if model.validation else "",
        "Noise": ", ".join(
            f"{numbers.plus_minus(float(f'{level:.2g}'), None, model.units.get(state))} in {state}"
            for state, level in zip(model.outputs, model.noise)
            if level
        ),
        "Random forces": _random_forces(model),
        "Method": f"{method}; L acts on {numbers.count(len(generator.dictionary), 'function')}.",
        "Comparison": str(comparison or ""),
    }
    if "imaginary" in model.settings:
        size = numbers.short(model.settings["imaginary"])
        parts["Logarithm"] = f"Its imaginary part, which L leaves out, reaches {size}."
    return {word: text for word, text in parts.items() if text}


def runners_up(model: Model) -> list[str]:
    return [
        "; ".join(f"{state}' = {rate}" for state, rate in other.equations.items())
        + f" ({numbers.count(other.parameters, 'parameter')}, "
        f"misfit ×{other.misfit:#.4g}{_parting(model, other)})"
        for other in model.runners_up
    ]


def _parting(model: Model, other: RunnerUp) -> str:
    if other.parts_at is None or other.parts_by is None:
        return ""
    place = numbers.point(model.states, other.parts_at, model.units, 3)
    gap = numbers.percent(other.parts_by)
    return f"; it fits as well, and its rates differ by up to {gap}, at {place}"


def _random_forces(model: Model) -> str:
    if model.process_noise is None:
        return ""
    sizes = (
        f"{numbers.short(s, 2)} in {x}'" for x, s in zip(model.states, model.process_noise) if s
    )
    return (
        f"white, with σ = {', '.join(sizes)}. Alone, each would move its state by σ·√t. The "
        "equations are the drift, and were fitted by one-step predictions."
    )


def _method_name(model: Model) -> str:
    """No generator is estimated on the way to given equations or to hidden modes."""
    return "subspace" if model.hidden else "shooting" if model.known else model.method


def _text(expression: sp.Expr) -> str:
    return to_text(from_sympy(expression), "**")
