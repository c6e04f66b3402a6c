"""Small motions about a point: x' = A·x + B·u and y = C·x + D·u."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from verigen.expressions import Name, Number, substituted
from verigen.numerics import Array
from verigen.numerics.program import Program
from verigen.numerics.symbolic import exact
from verigen.systems.system import System


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The four matrices. A system that names no outputs has its states for them."""

    a: Array
    b: Array
    c: Array
    d: Array

    @staticmethod
    def of(system: System, point: ArrayLike) -> Linearisation:
        """`point` holds the states, and then the inputs."""
        n, variables = len(system.states), (*system.states, *system.inputs)
        measured = [h for _, h in system.outputs] or [Name(state) for state in system.states]
        with np.errstate(all="ignore"):
            slopes = Program.of([*system.rates, *measured], variables).derivatives()(point)
        whole = slopes.reshape(-1, len(variables))
        return Linearisation(whole[:n, :n], whole[:n, n:], whole[n:, :n], whole[n:, n:])

    @property
    def is_finite(self) -> bool:
        return all(np.isfinite(matrix).all() for matrix in (self.a, self.b, self.c, self.d))

    def response(self, omega: Array) -> NDArray[np.complex128]:
        """C·(iω − A)⁻¹·B + D at angular frequencies (m,), as (m, outputs, inputs)."""
        shifted = 1j * omega[:, None, None] * np.eye(len(self.a)) - self.a
        return np.asarray(self.c @ np.linalg.solve(shifted, self.b[None]) + self.d, complex)


def with_constant_inputs(system: System, levels: Array) -> System:
    """The system with each input held at its level."""
    values = {name: Number(exact(level)) for name, level in zip(system.inputs, levels.tolist())}
    return replace(
        system,
        rates=tuple(substituted(rate, values) for rate in system.rates),
        inputs=(),
        outputs=tuple((name, substituted(h, values)) for name, h in system.outputs),
    )
