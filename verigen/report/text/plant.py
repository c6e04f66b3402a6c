"""What a model says beyond its rates, as text: its inputs, outputs, constants and modes."""

from __future__ import annotations

from collections.abc import Sequence

from verigen.expressions import Name, to_text
from verigen.identification.models.model import Model
from verigen.identification.models.printing import rounded_known
from verigen.report.modes import Mode, modes_of
from verigen.report.operating_point import OperatingPoint
from verigen.report.text import numbers
from verigen.systems import System

HOLD_WORDS = {"zero": "held between samples", "linear": "a straight line between samples"}

Table = list[tuple[str, ...]]  # the first row holds the titles


def is_given(model: Model) -> bool:
    """Whether the user wrote the equations, and only their constants were fitted."""
    return model.known is not None and not model.hidden


def outputs(model: Model) -> dict[str, str]:
    """Each column that is not simply a state, with the digits that the errors justify."""
    named = [(y, h) for y, h in (model.known or model.system).outputs if h != Name(y)]
    if not named:
        return {}
    texts = rounded_known([h for _, h in named], model.parameters, model.covariance)
    return {name: text for (name, _), text in zip(named, texts)}


def given_lines(known: System) -> list[str]:
    """Equations and outputs with their constants' names, as they were written."""
    rates = [f"{state}' = {to_text(rate)}" for state, rate in zip(known.states, known.rates)]
    return rates + [f"{y} = {to_text(h)}" for y, h in known.outputs if h != Name(y)]


def facts(model: Model) -> dict[str, str]:
    """A sentence on each input, and one on the states that no column holds."""
    found = {f"Input {name}": _input(model, k) for k, name in enumerate(model.inputs)}
    measured = {name for name, h in model.system.outputs if h == Name(name)}
    if model.hidden:
        found["Unmeasured"] = (
            f"{', '.join(model.states)}: the coordinates of the modes, not physical quantities."
        )
    elif model.system.outputs and (rest := [s for s in model.states if s not in measured]):
        found["Unmeasured"] = f"{', '.join(rest)}, which no column holds directly."
    return found


def tables(model: Model) -> dict[str, Table]:
    """The fitted constants of given equations, and the modes of a hidden model, by title."""
    found: dict[str, Table] = {}
    if is_given(model):
        rows = [(k, *value_and_error(p.value, p.stderr)) for k, p in model.parameters.items()]
        found["Constants"] = [("name", "value", "± standard error"), *rows]
    if modes := modes_of(model):
        title = "Modes" if model.hidden else f"Modes at {place(OperatingPoint.of(model))}"
        found[title] = _mode_table(modes, model.time_unit)
    return found


def value_and_error(value: float, stderr: float) -> tuple[str, str]:
    """Both cut at the error's second digit; but a value that its error dwarfs is still shown."""
    text, error = numbers.measured(value, stderr)
    return text if stderr < abs(value) else numbers.short(value, 3), error


def place(point: OperatingPoint) -> str:
    """An operating point, as in "the equilibrium u = 1, x = 2"."""
    model, values = point.model, [*point.inputs, *point.states]
    text = numbers.point((*model.inputs, *model.states), values, model.units, 3)
    return f"the equilibrium {text}" if point.is_at_rest else f"{text}, which is not at rest"


def frequency_unit(time_unit: str | None) -> str:
    return "Hz" if time_unit == "s" else f"cycles/{time_unit or 'time'}"


def _input(model: Model, k: int) -> str:
    name, (low, high) = model.inputs[k], model.input_box[k].tolist()
    unit, delay = model.units.get(name), model.delays.get(name)
    digits = next((d for d in range(3, 17) if numbers.short(low, d) != numbers.short(high, d)), 3)
    top = numbers.plus_minus(high, None, unit, digits)
    span = f"From {numbers.short(low, digits)} to {top}" if low < high else f"Always {top}"
    late = f"after a delay of {numbers.plus_minus(delay, None, model.time_unit)}" if delay else ""
    if name in model.unexcited:
        return f"{span}. The data do not show its effect."
    return f"{span}, {HOLD_WORDS[model.hold]}. It acts {late or 'with no delay'}."


def _mode_table(modes: Sequence[Mode], time_unit: str | None) -> Table:
    cycles = frequency_unit(time_unit)
    lasts = f"time constant ({time_unit})" if time_unit else "time constant"
    table: Table = [("states", f"frequency ({cycles})", "damping ratio", lasts, "eigenvalue")]
    for mode in modes:
        figures = mode.frequency, mode.damping, mode.time_constant and abs(mode.time_constant)
        frequency, damping, time = ("-" if x is None else numbers.short(x) for x in figures)
        time += ", growing" * (mode.eigenvalue.real > 0)
        value = numbers.eigenvalues([mode.eigenvalue])
        table.append((", ".join(mode.states), frequency, damping, time, value))
    return table
