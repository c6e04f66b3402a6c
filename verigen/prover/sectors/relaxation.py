"""One cell's quadratic forms, in coordinates that suit a solver."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from verigen.numerics import Array, Mask
from verigen.prover.sectors.bounds import Bound, Cell
from verigen.prover.sectors.weights import Forms


@dataclass(frozen=True, eq=False)
class Scales:
    """How a condition's variables are measured: the states are `shape`·η, for η of about size 1.

    Around the centre, η is in units of a `core` of that size. With 0 the centre is exempt.
    """

    shape: Array
    core: float


class Relaxation:
    """The forms that apply on a cell, in coordinates η that make each of them of about size 1.

    One form is `fixed`, and the others are to be weighted: the `parts`, and then the bounds. A
    `central` cell holds the centre, so only the bounds that are tight there can serve. `mean` is
    where an earlier solution says that the condition is hardest to show.
    """

    def __init__(
        self,
        cell: Cell,
        fixed: Array,
        parts: Sequence[int],
        scales: Scales,
        *,
        central: bool = False,
        mean: Array | None = None,
    ) -> None:
        self.cell, self.parts, self.central = cell, list(parts), central
        network = self.network = cell.network
        used = _touched(fixed)
        for part in parts:
            used |= _touched(network.parts[part])
        self.bounds: list[Bound] = []
        for place in reversed(range(1, len(used))):
            signal = network.coordinates[place]
            if used[place] and not network.linear[signal]:
                self.bounds += (new := self._bounds_on(signal, mean))
                used |= _touched(np.hstack([bound.pairs for bound in new]))
        used[1 : 1 + len(scales.shape)] = True
        used[0] = not central or scales.core > 0
        variables = (network.coordinates[place] for place in np.flatnonzero(used))
        ranged = {*(cut.signal for cut in cell.cuts), *(k for k in variables if network.linear[k])}
        for signal in sorted(ranged):
            is_wanted = used[0] and not (central and network.vanishing[signal])
            if is_wanted and used[network.rows[signal] != 0].all() and cell.is_defined(signal):
                self.bounds.append(cell.within(signal))
        self.basis = self._basis(used, scales)
        left, right = fixed @ self.basis
        self.fixed = (left.T @ right + right.T @ left) / 2

    def _bounds_on(self, signal: int, mean: Array | None) -> list[Bound]:
        cell, entry = self.cell, self.network.entries[signal]
        central = self.central and self.network.vanishing[signal]
        if entry.kind == "product":
            return list(cell.on_product(signal, mean, central=central))
        if entry.kind == "pi":
            return [cell.within(signal)]
        envelope = cell.envelope(signal)
        sector = [envelope.sector] if envelope.low <= 0 <= envelope.high else []
        return sector if central else [*sector, envelope.strip, *envelope.parabolas]

    def _basis(self, used: Mask, scales: Scales) -> Array:
        """Return T, where the coordinates are T·η. A nonlinear one's η is its distance off line."""
        network, cell, count = self.network, self.cell, len(scales.shape)
        basis = np.zeros((len(used), len(used)))
        basis[0, 0] = 1
        if self.central:
            basis[1 : 1 + count, 1 : 1 + count] = (scales.core or 1) * scales.shape
        else:
            basis[1 : 1 + count, : 1 + count] = scales.shape @ self._within_the_cell(scales.shape)
        for place in np.flatnonzero(used[1 + count :]) + 1 + count:
            signal = network.coordinates[place]
            entry, central = network.entries[signal], self.central and network.vanishing[signal]
            if entry.kind in ("variable", "pi"):
                middle, radius = cell.middle_and_half(signal)
                line = middle * basis[0]
            elif entry.kind == "product":
                gain, other = sorted(
                    entry.signals, key=lambda k: network.vanishing[k] - network.uncertain[k]
                )
                (middle, half), row = cell.middle_and_half(gain), network.rows[other] @ basis
                line, radius = middle * row, half * np.linalg.norm(row)
                if not central and not network.uncertain[gain]:
                    centre, spread = cell.middle_and_half(other)
                    line += centre * (network.rows[gain] @ basis - middle * basis[0])
                    radius = half * spread
            else:
                envelope, row = cell.envelope(signal), network.rows[entry.signals[0]] @ basis
                *slope, low, high = map(
                    float, (envelope.sector if central else envelope.strip).entry.numbers[2:]
                )
                middle, radius = (low + high) / 2, (high - low) / 2
                line = middle * row if central else slope[0] * row + middle * basis[0]
                radius *= (np.linalg.norm(row) or 1) if central else 1
            basis[place] = line
            basis[place, place] = radius
        return basis[:, used]

    def _within_the_cell(self, shape: Array) -> Array:
        """Return the middle and the axes of an ellipsoid like the cell's part of the unit ball."""
        network, count = self.network, len(shape)
        signals = sorted({*range(1, count + 1), *(cut.signal for cut in self.cell.cuts)})
        signals = [k for k in signals if network.linear[k] and network.vanishing[k]]
        middles, halves = np.array([self.cell.middle_and_half(k) for k in signals]).T
        rows = np.vstack(
            [network.rows[signals, 1 : 1 + count] @ shape / halves[:, None], np.eye(count)]
        )
        orthogonal, upper = np.linalg.qr(rows)
        axes = np.linalg.inv(upper)
        return np.asarray(np.c_[axes @ (middles / halves @ orthogonal[: len(signals)]), axes])

    @cached_property
    def forms(self) -> Forms:
        pairs = [*(self.network.parts[k] for k in self.parts), *(b.pairs for b in self.bounds)]
        return Forms.of(pairs, self.basis)


def _touched(pairs: Array) -> Mask:
    """Return which coordinates a form has, leaving out any pair with a side that is zero."""
    return np.asarray((pairs[:, pairs.any(axis=2).all(axis=0)] != 0).any(axis=(0, 1)))
