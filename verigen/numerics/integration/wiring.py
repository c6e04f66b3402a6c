"""Programs, and the Runge-Kutta coefficients, in the form that the compiled integrator reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from verigen.numerics import Array, Indices
from verigen.numerics.integration.compiled import Tableau, Tape
from verigen.numerics.program import Operation, Program
from verigen.numerics.signals import Pieces

NO_INPUT = Pieces(np.array([0.0, np.inf]), np.zeros((2, 0)), np.zeros((2, 0)))


@dataclass(frozen=True, eq=False)
class Wiring:
    """A tape but for its parameters. `owners` names the weight that is each wire's gain, or −1."""

    states: int
    inputs: int
    code: Indices
    literals: Array
    wires: Indices
    owners: Indices

    @staticmethod
    def of(
        terms: Program, rows: Sequence[int], n: int, inputs: int, weights: int, positions: int = 0
    ) -> Wiring:
        """Add term j to the rate of state `rows[j]`. The first `weights` terms have a free weight.

        The terms' variables are n states, then the inputs, then constants. The parameters are the
        weights and then those constants. The first `positions` states have the next ones for rates.
        """
        moving = terms.variables[:n] + terms.variables[n + inputs :]
        slopes = terms.derivatives(moving)  # it begins with the terms' own instructions
        code = np.column_stack([slopes.operations, slopes.left, slopes.right])
        code = np.vstack([code, [Operation.CONSTANT, 0, 0]])
        literals, base = np.append(slopes.constants, 1.0), len(terms.variables)
        one = base + len(code) - 1
        zero = base + np.flatnonzero((code[:, 0] == Operation.CONSTANT) & (literals == 0))[0]
        by_variable = slopes.outputs.reshape(len(rows), len(moving))
        wires = []
        for i in range(positions):
            wires += [(i, 0, positions + i, -1), (i, 1 + positions + i, one, -1)]
        for j, row in enumerate(rows):
            owner = j if j < weights else -1
            wires.append((row, 0, terms.outputs[j], owner))
            wires += [(row, 1 + n + j, terms.outputs[j], -1)] * (j < weights)
            for v in np.flatnonzero(by_variable[j] != zero).tolist():
                wires.append((row, 1 + v + weights * (v >= n), by_variable[j, v], owner))
        table = np.array(wires, np.int64).reshape(-1, 4)
        return Wiring(n, inputs, code.astype(np.int64), literals, table[:, :3], table[:, 3])

    def tape(self, weights: Array, constants: Array) -> Tape:
        """A term at weight 0 has no slope by its constants, so it is given those of weight 1."""
        gains = np.append(weights, 1.0)[self.owners]
        gains[(gains == 0) & (self.wires[:, 1] > self.states)] = 1.0
        registers = np.r_[np.zeros(self.states + self.inputs), constants, np.zeros(len(self.code))]
        return Tape(self.code, self.literals, registers, self.wires[gains != 0], gains[gains != 0])


@cache
def tableau() -> Tableau:
    from scipy.integrate import DOP853 as pair

    stages = np.zeros((16, 16))
    stages[:12, :12], stages[12, :12], stages[13:] = pair.A, pair.B, pair.A_EXTRA
    rise, first, last = stages[12], np.eye(16)[0], np.eye(16)[12]
    dense = np.vstack([rise, first - rise, 2 * rise - first - last, pair.D])
    return Tableau(stages, np.vstack([pair.E5, pair.E3]), dense)
