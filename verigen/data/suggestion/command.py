"""The command to try next: the columns that carry the motion, over the usable span."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from verigen.base.errors import InputError
from verigen.base.shell import command_line
from verigen.data.columns.options import ReadOptions
from verigen.data.quality.assessment import DataQuality, assess_quality
from verigen.data.quality.steps import stepped_columns, struck_columns
from verigen.data.suggestion.columns import guess_roles
from verigen.data.trajectories import Trajectories, with_inputs

_ORDERS = {1: [], 2: ["--order", "2"], None: ["--hidden", "auto"]}


def next_command(
    sources: Sequence[str], options: ReadOptions, data: Trajectories, quality: DataQuality
) -> str:
    """Return a command line that adds to the `options` with which the `data` were read."""
    is_chosen, given = options.states is not None, data.inputs
    driven = data
    if not given:
        driven = with_inputs(data, stepped_columns(data) or struck_columns(data))
    guess = guess_roles(driven, keep_all=is_chosen)
    if inputs := (*driven.inputs, *guess.inputs):
        if inputs != given:
            quality = assess_quality(_driven_by(data, inputs))
            options = replace(options, inputs=inputs)
    elif (usable := _cut(data, quality)) is not data:
        guess = guess_roles(usable, keep_all=is_chosen)
        inputs = guess.inputs
        options = replace(options, inputs=inputs or None)
    if not is_chosen and len(guess.states) + len(inputs) < len(data.names) + len(given):
        options = replace(options, states=guess.states)
    from_ = options.from_ if quality.from_ is None else quality.from_
    to = options.to if quality.to is None else quality.to
    with suppress(InputError):  # a record that only jumps has no usable span
        options = replace(options, from_=from_, to=to)
    order = 1 if guess.order is None and len(guess.states) > 1 else guess.order
    verb = "learn" if inputs else "certify"  # a proof would need a law for the input
    return command_line(["verigen", verb, *sources, *options.flags(), *_ORDERS[order]])


def _driven_by(data: Trajectories, inputs: Sequence[str]) -> Trajectories:
    return data if data.inputs else with_inputs(data, inputs)


def _cut(data: Trajectories, quality: DataQuality) -> Trajectories:
    if quality.from_ is None and quality.to is None:
        return data
    start = -float("inf") if quality.from_ is None else quality.from_
    end = float("inf") if quality.to is None else quality.to
    cut = data.with_runs(run.between(start, end) for run in data.runs)
    return cut if cut.runs else data
