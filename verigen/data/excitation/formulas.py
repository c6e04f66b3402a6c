"""A signal as text: an expression in t, which may hold waveforms, as in "2 + sine(1, 0.5)"."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from verigen.base.errors import InputError, suggestion
from verigen.data.excitation.waveforms import WAVEFORMS
from verigen.expressions import Node
from verigen.expressions.functions import SPELLINGS
from verigen.notation import read_expression
from verigen.numerics import Array
from verigen.numerics.program import Program

_WORD = re.compile(r"(?<![^\W\d])([^\W\d]{3,})\s*(\(?)")  # long enough to be a waveform, or a typo


@dataclass(frozen=True)
class Formula:
    """An expression in t and in a name for each of its `calls`: a waveform with its numbers."""

    tree: Node
    calls: dict[str, tuple[str, list[float]]]

    @staticmethod
    def parse(text: str) -> Formula:
        calls: dict[str, tuple[str, list[float]]] = {}
        written: dict[str, str] = {}
        outline, done = "", 0
        for word in _WORD.finditer(text):
            if word.start() < done or word[1] in SPELLINGS:
                continue
            if word[1] in WAVEFORMS:
                arguments, end = _arguments(text, word)
                name = f"{word[1]}_{len(calls) + 1}"
                calls[name] = word[1], _numbers(word[1], arguments)
                written[name] = text[word.start() : end]
                outline, done = f"{outline}{text[done : word.start()]}({name})", end
            elif word[2]:
                raise InputError(
                    f"there is no signal {word[1]!r}.{suggestion(word[1], WAVEFORMS)} Give a "
                    f"number, an expression in t, or one of {', '.join(map(_usage, WAVEFORMS))}."
                )
        try:
            return Formula(read_expression(outline + text[done:], ("t", *calls)), calls)
        except InputError as error:
            message = re.sub(r" The states are .*", " A signal depends on t alone.", str(error))
            for name, call in written.items():  # the parser counted the places in the outline
                message = re.sub(r", at character \d+", "", message.replace(f"({name})", call))
            raise InputError(message) from None

    def __call__(self, times: Array, random: Generator) -> Array:
        """The value at each time. Each random waveform draws afresh from `random`."""
        columns = [times]
        for kind, numbers in self.calls.values():
            try:
                columns.append(WAVEFORMS[kind].samples(times, random, *numbers))
            except InputError as error:
                raise InputError(f"in {_usage(kind)}, {error}") from None
        with np.errstate(all="ignore"):
            return Program.of([self.tree], ("t", *self.calls))(np.column_stack(columns))[:, 0]


def _arguments(text: str, call: re.Match[str]) -> tuple[list[str], int]:
    """The texts between a call's commas, and the place after its closing bracket."""
    cuts, depth = [call.end() - 1], 1
    for place in range(call.end(), len(text) if call[2] else 0):
        depth += (text[place] == "(") - (text[place] == ")")
        if depth == 0 or (depth == 1 and text[place] == ","):
            cuts.append(place)
        if depth == 0:
            return [text[a + 1 : b] for a, b in pairwise(cuts)], place + 1
    raise InputError(f"write {_usage(call[1])}, with both brackets.")


def _numbers(kind: str, arguments: list[str]) -> list[float]:
    count = len(WAVEFORMS[kind].arguments)
    wanted = f"{_usage(kind)} takes {count} finite numbers."
    if len(arguments) != count:
        raise InputError(wanted)
    try:
        nodes = [read_expression(argument, ()) for argument in arguments]
    except InputError as error:
        raise InputError(f"{wanted} {error}") from None
    with np.errstate(all="ignore"):
        numbers = Program.of(nodes, ())([])
    if not np.isfinite(numbers).all():
        raise InputError(wanted)
    return numbers.tolist()


def _usage(kind: str) -> str:
    return f"{kind}({', '.join(WAVEFORMS[kind].arguments)})"
