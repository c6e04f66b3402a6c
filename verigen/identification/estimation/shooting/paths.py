"""Paths of a field over many segments at once, with their slopes by starts and parameters."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from verigen.identification.structure import Structure, VectorField
from verigen.numerics import Array
from verigen.numerics.integration import compiled
from verigen.numerics.integration.compiled import Indices, Tableau, Tape
from verigen.numerics.program import Operation


@dataclass(frozen=True, eq=False)
class Flows:
    """`matrix` holds [x | ∂x/∂start | ∂x/∂p] at each sample, as (samples, n, 1 + n + P).

    Each segment's path was followed up to, and not including, its sample `reached`.
    """

    matrix: Array
    reached: Indices
    steps: int
    work: float

    @property
    def paths(self) -> Array:
        return self.matrix[:, :, 0]


def follow(
    field: VectorField,
    times: Array,
    cuts: Indices,
    starts: Array,
    scale: Array,
    tolerance: float,
    most_steps: float = np.inf,
) -> Flows:
    """Integrate from `starts[s]` over the samples cuts[s]:cuts[s + 1], for each segment s.

    A term at weight 0 has no slope by its constants, so its columns are those of weight 1.
    """
    n = len(scale)
    out = np.empty((len(times), n * (1 + n + field.structure.size)))
    reached = np.empty(len(starts), np.int64)
    tape = _tape(field)
    steps = compiled.integrate(
        tape, _tableau(), times, cuts, np.array(starts), scale, tolerance, most_steps, out, reached
    )
    work = steps * (2 + 0.05 * len(tape.code) + 0.08 * out.shape[1])
    return Flows(out.reshape(len(times), n, -1), reached, steps, work)


def _tape(field: VectorField) -> Tape:
    code, literals, wires, owners = _wiring(field.structure)
    n = len(field.structure.states)
    gains = np.append(field.weights, 1.0)[owners]
    gains[(gains == 0) & (wires[:, 1] > n)] = 1.0
    registers = np.concatenate([np.zeros(n), field.constants, np.zeros(len(code))])
    return Tape(code, literals, registers, wires[gains != 0], gains[gains != 0])


@lru_cache(maxsize=64)
def _wiring(form: Structure) -> tuple[Indices, Array, Indices, Indices]:
    """The instructions, the wires, and the term whose weight is each wire's gain, or −1."""
    values, slopes = form.programs  # the second begins with the first's instructions
    n, variables = len(form.states), len(values.variables)
    code = np.column_stack([slopes.operations, slopes.left, slopes.right])
    code = np.vstack([code, [Operation.CONSTANT, 0, 0]])
    literals, one = np.append(slopes.constants, 1.0), variables + len(code) - 1
    zeros = variables + np.flatnonzero((code[:, 0] == Operation.CONSTANT) & (literals == 0))
    by_variable = slopes.outputs.reshape(len(form.terms), variables)
    wires = []
    for i in range(form.positions):
        wires += [(i, 0, form.positions + i, -1), (i, 1 + form.positions + i, one, -1)]
    for j, (row, _) in enumerate(form.terms):
        wires += [(row, 0, values.outputs[j], j), (row, 1 + n + j, values.outputs[j], -1)]
        for v in np.flatnonzero(by_variable[j] != (zeros[0] if len(zeros) else -1)).tolist():
            wires.append((row, 1 + v + len(form.terms) * (v >= n), by_variable[j, v], j))
    table = np.array(wires, np.int64).reshape(-1, 4)
    return code.astype(np.int64), literals, table[:, :3], table[:, 3]


@cache
def _tableau() -> Tableau:
    from scipy.integrate import DOP853 as pair

    stages = np.zeros((16, 16))
    stages[:12, :12], stages[12, :12], stages[13:] = pair.A, pair.B, pair.A_EXTRA
    rise, first, last = stages[12], np.eye(16)[0], np.eye(16)[12]
    dense = np.vstack([rise, first - rise, 2 * rise - first - last, pair.D])
    return Tableau(stages, np.vstack([pair.E5, pair.E3]), dense)
