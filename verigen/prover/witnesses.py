"""The search for witnesses: that an equilibrium is unstable, or that a V and a level fail."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np
from scipy.linalg import matrix_balance, solve_continuous_lyapunov

from verigen.checker.claims import Box, Matrix, NotShown, RegionClaim, Vector
from verigen.checker.proofs import GrowingMode, Proof
from verigen.checker.rules.refutation import (
    confirm_equilibrium,
    confirm_failure,
    confirm_instability,
)
from verigen.numerics import Array
from verigen.numerics.symbolic import exact
from verigen.systems import System
from verigen.systems.equilibria import Equilibrium
from verigen.systems.exact import lyapunov_solution

_BOX_SIZES = 1e-8, 1e-11, 1e-14, 1e-40  # of `scale`: the box must hold the root and be near linear


def growing_mode(system: System, equilibrium: Equilibrium, scale: Array) -> Proof | None:
    """Return the hints on which the checker confirms that the linear part is unstable, if any."""
    centre = equilibrium.exact or _exact(equilibrium.point)
    newton = _newton(system, equilibrium)
    for growth, form, direction in _growing_forms(system, equilibrium):
        for size in _BOX_SIZES:
            mode = GrowingMode(_exact(size * scale), newton, growth, form, direction)
            with suppress(NotShown):
                confirm_instability(system.states, system.rates, centre, mode)
                return Proof("I", centre, mode=mode)
    return None


def are_distinct(system: System, first: Equilibrium, second: Equilibrium, scale: Array) -> bool:
    """Whether the checker confirms two equilibria, in boxes that do not meet."""

    def boxes(equilibrium: Equilibrium) -> Iterator[Box]:
        centre = equilibrium.exact or _exact(equilibrium.point)
        newton = _newton(system, equilibrium)
        for size in _BOX_SIZES:
            with suppress(NotShown):
                radius = _exact(size * scale)
                yield confirm_equilibrium(system.states, system.rates, centre, radius, newton)[0]

    sides = zip(next(boxes(first), ()), next(boxes(second), ()))
    return any(
        high < other_low or other_high < low for (low, high), (other_low, other_high) in sides
    )


def _newton(system: System, equilibrium: Equilibrium) -> Matrix:
    jacobian = system.jacobian(equilibrium.point)
    balanced, (units, _) = matrix_balance(jacobian, permute=False, separate=True)
    return _rows(np.linalg.pinv(balanced) * np.outer(units, 1 / units))


def _growing_forms(system: System, rest: Equilibrium) -> Iterator[tuple[Fraction, Matrix, Vector]]:
    """Yield a rate, a form that grows faster, and a direction in which that form is positive."""
    parts = np.r_[rest.eigenvalues.real.clip(min=0), 0]
    widest = int(np.argmax(-np.diff(parts)))  # stay clear of every eigenvalue
    growth, count = (parts[widest] + parts[widest + 1]) / 2, len(rest.point)
    jacobian = system.jacobian(rest.point)
    balanced, (units, _) = matrix_balance(jacobian, permute=False, separate=True)
    with warnings.catch_warnings(action="ignore"):  # the checker decides, however ill-conditioned
        form = solve_continuous_lyapunov((balanced - growth * np.eye(count)).T, np.eye(count))
    if np.isfinite(form := (form + form.T) / 2).all():
        direction = np.linalg.eigh(form)[1][:, -1] * units
        yield exact(growth), _rows(form / np.outer(units, units)), _exact(direction)
    if rest.exact_jacobian:  # a growth that is lost in rounding
        rate, rows = exact(float(f"{growth:.2g}")), enumerate(rest.exact_jacobian)
        backwards = tuple(tuple(rate * (i == j) - a for j, a in enumerate(row)) for i, row in rows)
        if solved := lyapunov_solution(backwards):
            yield rate, solved, _exact(np.linalg.eigh(np.array(solved, float))[1][:, -1])


def refute_level(
    claim: RegionClaim, equilibrium: Vector, points: Iterable[Array]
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
