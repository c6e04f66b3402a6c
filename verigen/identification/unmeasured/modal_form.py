"""A linear system written mode by mode, so that it can be read and has no spare parameter.

A real mode is z' = −a·z + b·u. A pair is q' = v + b₁·u with v' = −ω²·q − 2ζω·v + b₂·u, which stays
regular as the pair passes from complex to real. Each z or q is in the units of the column that
shows it most, and each column is a sum of the modes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from verigen.expressions import Name, Node, Number, Product, Sum
from verigen.identification.estimation.scales import Scales
from verigen.identification.structure import Regressor, Structure, TermSet, VectorField, power_of
from verigen.identification.unmeasured.subspace import Modes
from verigen.numerics import Array, Mask
from verigen.numerics.symbolic import exact
from verigen.systems import System

# Real modes within this ratio form a pair, with one column and with more. Two columns may each
# show only one of the two, and a pair cannot hold that.
_CLOSE_ALONE, _CLOSE = 3.0, 1.3

Part = tuple[str | None, float | None]
"""A summand of an output: a variable's name, or None for 1; and its free gain, or None for 1."""


@dataclass(frozen=True, eq=False)
class ModalForm:
    """The `terms` of the states' rates, the `outputs`' parts, and a likely width for each state."""

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    rates: tuple[Node, ...]
    terms: TermSet
    outputs: dict[str, list[Part]]
    widths: Array

    @property
    def field(self) -> VectorField:
        """The equations, with the outputs' free gains for named parameters."""
        names = _unused("c", (*self.states, *self.inputs, *self.outputs))
        gains: dict[str, float] = {}

        def node(name: str | None, gain: float | None) -> Node:
            factors = [Name(name)] if name else []
            if gain is not None:
                factors.insert(0, Name(next(names)))
                gains[factors[0].name] = gain
            return factors[0] if len(factors) == 1 else Product(tuple(factors))

        sums = {y: [node(*part) for part in parts] for y, parts in self.outputs.items()}
        outputs = tuple(
            (y, own[0] if len(own) == 1 else Sum(tuple(own))) for y, own in sums.items()
        )
        known = System(self.states, self.rates, self.inputs, tuple(gains), outputs)
        field = VectorField.of(Structure(self.states, 0, (), self.inputs, known), self.terms)
        field.named[:] = list(gains.values())
        return field

    @property
    def offsets(self) -> list[bool]:
        """Whether each free gain of the outputs is a constant offset."""
        parts = (part for own in self.outputs.values() for part in own)
        return [name is None for name, gain in parts if gain is not None]

    def with_values_of(self, field: VectorField, kept: Mask | None = None) -> "ModalForm":
        """The form with the parameters of its fitted `field`, and only those that are `kept`."""
        flags = iter(np.ones(field.size, bool) if kept is None else kept)
        terms, gains = {t: own for t, own in field.values.items() if next(flags)}, iter(field.named)

        def parts(own: list[Part]) -> Iterator[Part]:
            for name, gain in own:
                fitted = None if gain is None else float(next(gains))
                if gain is None or next(flags):
                    yield name, fitted

        outputs = {y: list(parts(own)) or [(None, 0.0)] for y, own in self.outputs.items()}
        return ModalForm(self.states, self.inputs, self.rates, terms, outputs, self.widths)


def modal_form(modes: Modes, scales: Scales, driving: list[int], direct: bool) -> ModalForm:
    """These modes, slowest first, with every offset and every gain of an input still 0.

    The inputs numbered `driving` reach each state, and if `direct` each column too.
    """
    groups, taken = _groups(modes), scales.columns + scales.inputs
    n = len(modes.eigenvalues)
    variables = n + len(scales.inputs)
    positions, velocities, lags = (_unused(letter, taken) for letter in "qvz")
    states: list[str] = []
    rates: list[Node] = []
    terms: TermSet = {}
    outputs: dict[str, list[Part]] = {column: [] for column in scales.columns}
    widths: list[float] = []
    for group in groups:
        first, values, shapes = len(states), modes.eigenvalues[group], modes.shapes[:, group]
        most = int((abs(shapes).min(axis=1) / scales.spread).argmax())
        own = [next(lags)] if len(group) == 1 else [next(positions), next(velocities)]
        states += own
        rates += [*map(Name, own[1:]), Number(exact(0))]
        widths += list(scales.spread[most] * abs(values.prod()) ** (np.arange(len(own)) / 2))
        for k, weight in enumerate(-np.poly(values).real[:0:-1]):
            terms[Regressor(len(states) - 1, power_of(first + k, variables))] = (float(weight),)
        for row in range(first, len(states)):
            terms |= {Regressor(row, power_of(n + k, variables)): (0.0,) for k in driving}
        gains = np.linalg.lstsq(np.vander(values, increasing=True), (shapes / shapes[most]).T)[0]
        for column, (name, parts) in enumerate(outputs.items()):
            free = list(zip(own, np.nan_to_num(gains[:, column].real).tolist()))
            outputs[name] = [*parts, *([(own[0], None)] if column == most else free)]
    rest: list[Part] = [*((scales.inputs[k], 0.0) for k in driving if direct), (None, 0.0)]
    outputs = {name: [*parts, *rest] for name, parts in outputs.items()}
    return ModalForm(tuple(states), scales.inputs, tuple(rates), terms, outputs, np.array(widths))


def _groups(modes: Modes) -> list[list[int]]:
    """The indices of each complex pair, each close pair of real modes, and each other real mode."""
    values, close = modes.eigenvalues, _CLOSE_ALONE if len(modes.shapes) == 1 else _CLOSE
    upper = np.flatnonzero(values.imag > 0).tolist()
    groups = [[k, int(abs(values - values[k].conj()).argmin())] for k in upper]
    real = sorted(np.flatnonzero(values.imag == 0).tolist(), key=lambda k: values[k].real)
    while real:
        is_close = len(real) > 1 and 1 / close < (values[real[0]] / values[real[1]]).real < close
        groups.append(real[: 1 + is_close])
        real = real[1 + is_close :]
    return sorted(groups, key=lambda group: abs(values[group]).mean())


def _unused(letter: str, taken: tuple[str, ...]) -> Iterator[str]:
    """Numbered names, with the letter doubled for as long as any of them might be `taken`."""
    while any(name.rstrip("0123456789") == letter != name for name in taken):
        letter += letter[0]
    return (f"{letter}{number}" for number in count(1))
