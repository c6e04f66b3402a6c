"""The search for witnesses: that an equilibrium is unstable, or that a V and a level fail."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np
from scipy.linalg import matrix_balance, solve_continuous_lyapunov

from verigen.checker.claims import Claim, Matrix, NotShown, Vector
from verigen.checker.rules.refutation import Instability, confirm_failure, confirm_instability
from verigen.numerics import Array
from verigen.numerics.symbolic import exact
from verigen.systems import System
from verigen.systems.equilibria import Equilibrium

_BOX_SIZES = 1e-8, 1e-11, 1e-14, 1e-40  # of `scale`: the box must hold the root and be near linear


def refute_stability(system: System, equilibrium: Equilibrium, scale: Array) -> bool:
    """Whether the checker confirms that an equilibrium is unstable."""
    jacobian = system.jacobian(equilibrium.point)
    parts = np.r_[equilibrium.eigenvalues.real.clip(min=0), 0]
    widest = int(np.argmax(-np.diff(parts)))  # stay clear of every eigenvalue
    growth = (parts[widest] + parts[widest + 1]) / 2
    balanced, (units, _) = matrix_balance(jacobian, permute=False, separate=True)
    form = solve_continuous_lyapunov((balanced - growth * np.eye(len(units))).T, np.eye(len(units)))
    form = (form + form.T) / 2
    if not np.isfinite(form).all():
        return False
    direction = np.linalg.eigh(form)[1][:, -1] * units
    centre = equilibrium.exact or _exact(equilibrium.point)
    hints = (
        _rows(np.linalg.pinv(balanced) * np.outer(units, 1 / units)),
        exact(growth),
        _rows(form / np.outer(units, units)),
    )
    for size in _BOX_SIZES:
        try:
            witness = Instability(centre, _exact(size * scale), *hints, _exact(direction))
            confirm_instability(system.states, system.rates, witness)
        except NotShown:
            continue
        return True
    return False


def refute_level(
    claim: Claim, equilibrium: Vector, points: Iterable[Array]
) -> Iterator[tuple[Vector, str]]:
    """Yield points at which the checker confirms that the claim fails, and how it fails."""
    with suppress(NotShown):
        yield equilibrium, confirm_failure(claim, equilibrium, equilibrium)
    for near in points:
        for digits in (0, 1, 2, 3, 5, 8, 16):  # a short point is one that a reader can try
            point = tuple(_short(x, side, digits) for x, side in zip(near, claim.box))
            try:
                yield point, confirm_failure(claim, point, equilibrium)
            except NotShown:
                continue


def _short(value: float, side: tuple[Fraction, Fraction], digits: int) -> Fraction:
    for end in side:
        if value == float(end):
            return end
    return exact(round(float(value), digits - int(np.floor(np.log10(float(side[1] - side[0]))))))


def _exact(vector: Array) -> Vector:
    return tuple(map(exact, vector))


def _rows(matrix: Array) -> Matrix:
    return tuple(map(_exact, matrix))
