"""Finding the equilibria in a box, and naming their kinds."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from verigen.checker.arithmetic.functions import Algebra, Polynomial
from verigen.checker.claims import Vector
from verigen.expressions import Node
from verigen.numerics import Array, sampling
from verigen.numerics.symbolic import exact
from verigen.systems import System

MOST = 200
_STARTS, _MOST_STARTS = 512, 4096
_STARTS_EACH = 16  # for each root found; an equally placed root is then missed once in e¹⁶ times
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A point at rest, with the eigenvalues of its linear part, the largest real part first.

    `exact` is the same point in rationals, if the field is polynomial and exactly zero there.
    """

    point: Array
    eigenvalues: NDArray[np.complex128]
    exact: Vector | None = None

    @property
    def trend(self) -> int:
        """−1 if the linear part decays, 1 if it grows, and 0 if it decides nothing."""
        top = self.eigenvalues[0].real
        return int(np.sign(top)) if abs(top) > 1e-12 * abs(self.eigenvalues).max() else 0

    @property
    def kind(self) -> str:
        """Such as "stable focus", "saddle", or "centre" where the linear part is one."""
        top, size = self.eigenvalues[0], abs(self.eigenvalues).max()
        turns = abs(top.imag) > 1e-7 * size
        if self.trend == 0:
            return "centre" if turns else "degenerate"
        if self.trend > 0 and self.eigenvalues[-1].real < -1e-12 * size:
            return "saddle"
        return f"{'stable' if self.trend < 0 else 'unstable'} {'focus' if turns else 'node'}"


def find_equilibria(system: System, box: Array, near: Array) -> tuple[Equilibrium, ...]:
    """Return the equilibria in a box, the nearest to `near` first.

    The search stops at one more than `MOST`, so a list of that length is incomplete. They come from
    Newton's method on many starts, so one can be missed; no proof rests on this.
    """
    count = _STARTS
    while len(found := _search(system, box, near, count)) <= MOST:
        if count >= min(_STARTS_EACH * len(found), _MOST_STARTS):
            break
        count = min(1 << (_STARTS_EACH * len(found)).bit_length(), _MOST_STARTS)
    return found


def digits_apart(point: Array, equilibria: Iterable[Equilibrium], box: Array) -> list[int]:
    """Return how many significant digits of each state place a point in a box.

    Rounded so, it is still far nearer to itself than to any other of the equilibria.
    """
    width = np.ptp(box, axis=1)
    gaps = [abs((other.point - point) / width).max() for other in equilibria]
    nearest = min([gap for gap in gaps if gap > _ROUNDING], default=1.0)
    digits = np.maximum(
        5 + np.log10(1 + abs(point) / width), 2.5 + np.log10(1 + abs(point) / (nearest * width))
    )
    return digits.clip(max=17).astype(int).tolist()


def _search(system: System, box: Array, near: Array, count: int) -> tuple[Equilibrium, ...]:
    width = np.ptp(box, axis=1)
    spread = sampling.in_box(box, count)
    # The box may be far wider than all that is of interest in it.
    shrunk = [near + share * (spread[:32] - near) for share in (0.3, 0.03)]
    shrunk += [near + share * (spread[:8] - near) for share in np.geomspace(3e-3, 3e-12, 10)]
    starts = np.vstack([near, np.clip(np.zeros(len(box)), *box.T), *shrunk, spread])
    rates = abs(system(spread))
    typical = np.array(
        [np.median(r[np.isfinite(r)]) if np.isfinite(r).any() else 1 for r in rates.T]
    )
    typical = np.where(typical > 0, typical, 1)
    roots = _newton(system, starts, width, typical)
    roots = roots[
        ((roots >= box[:, 0] - 1e-9 * width) & (roots <= box[:, 1] + 1e-9 * width)).all(axis=1)
    ]
    roots = roots[np.argsort(np.linalg.norm((roots - near) / width, axis=1), kind="stable")]

    def same(root: Array, others: Array) -> NDArray[np.bool_]:
        """Newton stalls near a flat root, where the field is lost in rounding."""
        gap = (abs(others - root) / width).max(axis=1)
        between = (abs(system(0.382 * root + 0.618 * others)) / typical).max(axis=1)
        close = (gap < 1e-8) | ((gap < 1e-2) & (between < _ROUNDING))
        near_ones, here = others[close], np.broadcast_to(root, others[close].shape)
        close[close] = ~(crosses(here, near_ones) & crosses(near_ones, here))
        return close

    def crosses(roots: Array, towards: Array) -> NDArray[np.bool_]:
        """Whether the field is linear through each root, on a small scale beside another point."""
        steps = 1e-3 * (towards - roots)
        linear = np.einsum("pij,pj->pi", system.jacobian(roots), steps) / typical
        error = system(roots + steps) / typical - linear
        return abs(error).max(axis=1) < 0.1 * abs(linear).max(axis=1)

    found: list[Equilibrium] = []
    while len(roots) and len(found) <= MOST:
        guesses = [
            g for g in _simple_points(roots[0], width) if same(roots[0], np.array([g], float))[0]
        ]
        at_rest = (
            g
            for g in guesses
            if polynomial_values(system.states, system.rates, g) == [Fraction(0)] * len(box)
        )
        rational = next(at_rest, None)
        point = (
            np.array(rational, float)
            if rational
            else np.where(abs(roots[0]) < 1e-14 * width, 0, roots[0])
        )
        if np.isfinite(jacobian := system.jacobian(point)).all():
            found.append(Equilibrium(point, _eigenvalues(jacobian), rational))
        roots = roots[1:][~same(roots[0], roots[1:])]
    return tuple(found)


def polynomial_values(
    states: tuple[str, ...], nodes: tuple[Node, ...], point: Vector
) -> list[Fraction] | None:
    """Return exact values at a point, or None unless every expression is a polynomial."""
    algebra = Algebra(1)
    x = {
        state: algebra.constant(value) + algebra.variables[0] for state, value in zip(states, point)
    }
    functions = [algebra.convert(node, x) for node in nodes]
    values = [function[(0,)] for function in functions if isinstance(function, Polynomial)]
    return [Fraction(int(v.p), int(v.q)) for v in values] if len(values) == len(nodes) else None


def _newton(system: System, starts: Array, width: Array, typical: Array) -> Array:
    """Return the roots that damped Newton steps reach."""
    x, going = starts.astype(float), np.arange(len(starts))
    for _ in range(120):
        rates = system(x[going]) / typical
        slopes = system.jacobian(x[going]) * width / typical[:, None]
        sound = np.isfinite(rates).all(axis=1) & np.isfinite(slopes).all(axis=(1, 2))
        going, rates, slopes = going[sound], rates[sound], slopes[sound]
        rows = np.linalg.norm(slopes, axis=2).clip(min=1e-300)  # a flat row still counts
        steps = np.einsum("pij,pj->pi", np.linalg.pinv(slopes / rows[..., None]), rates / rows)
        with np.errstate(all="ignore"):
            size = abs(steps).max(axis=1, initial=0)
            x[going] -= width * steps / np.maximum(1, size / 0.2)[:, None]
        going = going[size > 1e-15]
        if not len(going):
            break
    # At rest means far slower than a little way off, and not merely slow, as exp(−x) is.
    nudge = 1e-3 * width * np.cos(np.arange(1, len(width) + 1))
    speed, ahead, behind = ((abs(system(x + k * nudge)) / typical).max(axis=1) for k in (0, 1, -1))
    return x[(speed < 1e-9) & (speed <= 1e-3 * np.fmax(ahead, behind))]


def _simple_points(root: Array, width: Array) -> list[Vector]:
    """Return rational points near a root, the simplest first."""
    ratios = [tuple(Fraction(x).limit_denominator(10**k) for x in root) for k in (0, 1, 2, 3, 6)]
    tidy = np.where(abs(root) < 1e-12 * width, 0, root)
    return list(dict.fromkeys([*ratios, tuple(exact(float(f"{x:.12g}")) for x in tidy)]))


def _eigenvalues(jacobian: Array) -> NDArray[np.complex128]:
    values = np.linalg.eigvals(jacobian).astype(complex)
    return values[np.lexsort((-values.imag, -values.real))]
