"""The plant's small motions about the set point: LQR, poles, and the gain around the loop."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import matrix_balance, orth, solve_continuous_are

from verigen.base.errors import InputError
from verigen.numerics import Array
from verigen.systems import System
from verigen.systems.linearisation import Linearisation

Poles = NDArray[np.complex128]

_NO_EFFECT = 1e-9  # of the largest entry: a direction that the inputs move by less is not reached
_INVOLVED = 0.2  # of a mode's largest coordinate
_FREQUENCIES = 240  # at which the loop's gain is taken, over about four decades
_BESIDE = 1.001  # times a resonance, where an undamped plant's gain is still finite


@dataclass(frozen=True, eq=False)
class LinearPlant:
    """z' = a·z + b·u. The z are errors in units of `scale`, and a gain K acts as u = −K·z."""

    a: Array
    b: Array
    scale: Array

    @staticmethod
    def of(system: System, point: Array, scale: Array) -> LinearPlant:
        """`point` holds the states, and then the inputs."""
        linear = Linearisation.of(system, point)
        if not linear.is_finite:
            raise InputError(
                "The equations have no finite slope at the set point, so they cannot be linearised "
                "there. Choose another point with `at=`."
            )
        return LinearPlant(linear.a * scale / scale[:, None], linear.b / scale[:, None], scale)

    def shifted(self, rate: float) -> LinearPlant:
        """Return a plant that is stable under the gains that give this one a decay rate."""
        return replace(self, a=self.a + rate * np.eye(len(self.a)))

    def poles(self, gain: Array | None = None) -> Poles:
        """Return the eigenvalues under a gain, or with none; the largest real part is first."""
        closed = self.a if gain is None else self.a - self.b @ gain
        return np.sort(np.linalg.eigvals(closed).astype(complex))[::-1]

    def riccati(self, sizes: Array) -> tuple[Array, Array]:
        """Return LQR's gain and cost matrix, when each input costs its square over its size's."""
        cost = solve_continuous_are(self.a, self.b * sizes, np.eye(len(self.a)), np.eye(len(sizes)))
        return sizes[:, None] ** 2 * self.b.T @ cost, np.asarray(cost, float)

    def responses(self, frequencies: Array) -> NDArray[np.complex128]:
        """Return (iω − a)⁻¹·b, of shape (frequencies, states, inputs)."""
        states = np.eye(len(self.a))
        return Linearisation(self.a, self.b, states, 0 * self.b).response(frequencies)

    def frequencies(self, low: float, high: float, count: int) -> Array:
        """Return frequencies in a range, evenly in the logarithm, and beside each resonance."""
        resonances = _BESIDE * self.poles().imag
        return np.sort(
            np.r_[np.geomspace(low, high, count) * _BESIDE, resonances[resonances > low]]
        )

    def bandwidth(self, gain: Array) -> float:
        """Return where the loop's gain last falls below 1, or the slowest pole's speed if more."""
        speeds = abs(self.poles(gain))
        omega = self.frequencies(speeds.min(), 10 * speeds.max(), _FREQUENCIES)
        return float(omega[loop_gains(gain, self.responses(omega)) >= 1].max(initial=speeds.min()))

    def unreached(self, states: tuple[str, ...]) -> tuple[complex, list[str]] | None:
        """Return the least stable mode that no input moves, if any, and the states in it."""
        a, (units, _) = matrix_balance(self.a, permute=False, separate=True)
        b = self.b / units[:, None]
        reached = newest = orth(b / np.linalg.norm(b, axis=0).clip(min=1e-300), _NO_EFFECT)
        while newest.size and reached.shape[1] < len(a):
            moved = a @ newest
            for _ in range(2):  # once more, for the rounding of the first
                moved -= reached @ (reached.T @ moved)
            vectors, sizes, _ = np.linalg.svd(moved, full_matrices=False)
            newest = vectors[:, sizes > _NO_EFFECT * abs(a).max()]
            reached = np.c_[reached, newest]
        rest = np.linalg.svd(np.c_[reached, 0 * b])[0][:, reached.shape[1] :]
        if not rest.size:
            return None
        values, vectors = np.linalg.eig(rest.T @ a.T @ rest)
        worst = values.real.argmax()
        shares = abs(rest @ vectors[:, worst] / units)
        value = values[worst] - values[worst].real * (
            abs(values[worst].real) <= _NO_EFFECT * abs(a).max()
        )
        return complex(value), [s for s, x in zip(states, shares) if x > _INVOLVED * shares.max()]


def loop_gains(gain: Array, responses: NDArray[np.complex128]) -> Array:
    """Return the spectral radius of the loop's response at each frequency, which has no units."""
    return np.asarray(abs(np.linalg.eigvals(gain @ responses)).max(axis=1))


def require_stabilisable(linear: LinearPlant, states: tuple[str, ...], decay: float) -> None:
    """Refuse a plant with a mode that no input moves, unless that decays at the rate asked for."""
    if (found := linear.unreached(states)) is None or found[0].real < -decay:
        return
    value, names = found
    turning = f" ± {abs(value.imag):.3g}i" * bool(value.imag)
    mode = f"the mode of {', '.join(names)}, whose eigenvalue is {value.real + 0:.3g}{turning}"
    if value.real < 0:
        raise InputError(
            f"No input reaches {mode}, so no law can stabilise the plant at a rate of {decay:g}. "
            f"Lower `decay=` below {-value.real:.3g}, or add an input."
        )
    own_law = " If nonlinear terms can settle it, prove a law of your own with `certify`."
    raise InputError(
        f"No input reaches {mode}, so the linearised plant cannot be stabilised. Add an input "
        f"that acts on it, or choose another point with `at=`.{own_law * (value.real == 0)}"
    )
