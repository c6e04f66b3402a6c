"""What `signal=` holds, as the samples of each input in each run."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from verigen.base.errors import InputError, suggestion
from verigen.base.files import FilePath
from verigen.data.columns.clocks import NoTimeError
from verigen.data.excitation.formulas import Formula
from verigen.data.reading import read
from verigen.data.trajectories import Run, Trajectories
from verigen.expressions import parse_settings
from verigen.expressions.parser import quoted
from verigen.numerics import Array

SignalPart = FilePath | Trajectories | Mapping[str, Any]
SignalOption = SignalPart | Sequence[SignalPart]

_EXAMPLE = '"u = steps(-1, 1, 2)"'
_ALTERED = "rows-left-out", "wrapped-angle", "guessed-time"  # the reader's notices that bear on it


@dataclass(frozen=True, eq=False)
class Signals:
    """Text, numbers or a function of time for the inputs `named`, and a `record` of the others."""

    named: Mapping[str, Any]
    record: FilePath | Trajectories | None = None

    @staticmethod
    def of(option: SignalOption | None) -> Signals:
        named: dict[str, Any] = {}
        records: list[Any] = []
        parts = option if isinstance(option, list | tuple) else [option] * (option is not None)
        for part in parts:
            if _is_record(part):
                records.append(part)
                continue
            for name, signal in _named(part).items():
                if name in named:
                    raise InputError(f"`signal=` gives {name} twice; leave one out.")
                named[name] = signal
        if len(records) > 1:
            raise InputError("`signal=` takes one file or folder of inputs. Join these into one.")
        return Signals(named, records[0] if records else None)

    @property
    def length(self) -> int | None:
        """The number of samples, if an array settles it."""
        arrays = (s for s in self.named.values() if not isinstance(s, str) and np.iterable(s))
        return next((len(array) for array in arrays if isinstance(array, Sized)), None)

    def check(self, inputs: tuple[str, ...]) -> None:
        """Refuse a signal with no input, and an input with no signal."""
        if not inputs and (self.named or self.record is not None):
            raise InputError(
                "`signal=` drives inputs, and this system has none. Name those of equations with "
                "`inputs=`."
            )
        for name in (name for name in self.named if name not in inputs):
            raise InputError(
                f"`signal=`: {name!r} is no input.{suggestion(name, inputs)} "
                f"The inputs are {', '.join(inputs)}."
            )
        rest = [name for name in inputs if name not in self.named]
        if rest and self.record is None:
            raise InputError(
                f"The input {rest[0]} has no signal. Give it one, as in "
                f'`signal="{rest[0]} = steps(-1, 1, 2)"` or `signal="{rest[0]} = 0"`, or name a '
                "file of inputs."
            )
        if not rest and self.record is not None:
            raise InputError("`signal=`: every input has a signal already, so leave out the file.")

    def recorded(self, inputs: tuple[str, ...], rate: float | None) -> Trajectories | None:
        """The record's columns for the inputs that are not named. `rate` times one with no time."""
        wanted = tuple(name for name in inputs if name not in self.named)
        if self.record is None:
            return None
        if not isinstance(self.record, Trajectories):
            data = _read(self.record, wanted, rate)
            notices = tuple(notice for notice in data.notices if notice.code in _ALTERED)
            units = {
                name: data.units[own] for name, own in zip(wanted, data.names) if own in data.units
            }
            return replace(data, names=wanted, units=units, notices=notices)
        if rate is not None:
            raise InputError("The record in `signal=` has its own times; leave out `rate=`.")
        return _columns(self.record, wanted)

    def samples(self, name: str, times: Array, random: np.random.Generator) -> Array:
        """A named input at these times."""
        signal = self.named[name]
        place = f"`signal=` for {name}"
        if isinstance(signal, str):
            try:
                signal = Formula.parse(signal)(times, random)
            except InputError as error:
                alone = f"give the file by itself, with a column called {name}."
                raise InputError(f"{place}: {alone if os.path.isfile(signal) else error}") from None
        elif callable(signal):
            signal = [signal(time) for time in times.tolist()]
        try:
            values = np.asarray(signal, float)
            values = np.broadcast_to(
                values.ravel() if values.size in values.shape else values, times.shape
            )
        except (TypeError, ValueError):
            raise InputError(
                f"{place} needs one number, or one for each of the {len(times)} samples."
            ) from None
        if not np.isfinite(values).all():
            gap = times[np.isfinite(values).argmin()]
            raise InputError(f"{place} has no finite value at t = {gap:.6g}. Give it one there.")
        return values


def _is_record(part: object) -> bool:
    if isinstance(part, str):
        return "=" not in part or os.path.exists(part)
    return isinstance(part, os.PathLike | Trajectories)


def _named(part: object) -> Mapping[str, Any]:
    if isinstance(part, Mapping):
        return {str(name): signal for name, signal in part.items()}
    if not isinstance(part, str):
        raise InputError(
            f"`signal=` must be text such as {_EXAMPLE}, a file, or a mapping from each input's "
            "name to its signal."
        )
    try:
        return parse_settings(part, _EXAMPLE)
    except InputError as error:
        raise InputError(f"`signal=`: {error}") from None


def _read(path: FilePath, names: tuple[str, ...], rate: float | None) -> Trajectories:
    """The reader's errors name its own options, so they are put in the terms of `simulate`."""
    if path != "-" and not os.path.exists(path):
        raise InputError(
            f"`signal=`: {quoted(os.fspath(path))} is no file, and names no input as in {_EXAMPLE}."
        )
    try:
        data = read(path, states=names)
    except NoTimeError:
        if rate is None or not rate > 0:
            raise InputError(
                f"{path}: no column is recognised as the time. Call one t, or give `rate=`."
            ) from None
        return read(path, states=names, dt=1 / rate)
    except InputError as error:
        raise InputError(str(error).replace("`states=`", "`signal=`")) from None
    if rate is not None:
        raise InputError(f"{path} has its own times; leave out `rate=`.")
    return data


def _columns(data: Trajectories, names: tuple[str, ...]) -> Trajectories:
    held = *data.names, *data.inputs
    for name in (name for name in names if name not in held):
        raise InputError(f"`signal=`: the record holds {', '.join(held)}, and no {name}.")
    order = [held.index(name) for name in names]
    runs = (
        Run(run.times, (np.c_[run.values, run.inputs] if data.inputs else run.values)[:, order])
        for run in data.runs
    )
    units = {name: data.units[name] for name in names if name in data.units}
    return Trajectories(names, tuple(runs), units=units, time_unit=data.time_unit)
