"""A basis tabulated at points, and from it the rate of W under the worst field of the set."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from verigen.lyapunov.basis import Basis
from verigen.numerics import Array, Indices, Mask

_BALANCES = np.geomspace(1e-2, 1e2, 17)  # multiples of the typical ratio, which are tried for η


@dataclass(frozen=True, eq=False)
class Weighting:
    """V's weights `theta`, the (k, functions) weights of its `corrections`, and each state's η."""

    theta: Array
    corrections: Array
    balance: Array


@dataclass(frozen=True, eq=False)
class Table:
    """At points that are `radii` of the way to the rim: Z, ∇Z, and ∇Z·f under the nominal field.

    `slopes` is (points, states, functions), and `variations` holds the (points, k, states) gₖ.
    Every rate that a method returns is divided by the squared radius.
    """

    points: Array
    radii: Array
    values: Array
    slopes: Array
    lie: Array
    variations: Array

    @staticmethod
    def of(basis: Basis, points: Array, radii: Array) -> Table:
        problem, table = basis.problem, basis.table(points)
        slopes = (table @ basis.slopes).transpose(1, 0, 2)
        lie = np.einsum("ps,psf->pf", problem.field(points), slopes)
        return Table(points, radii, table @ basis.weights, slopes, lie, problem.variations(points))

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Indices | Mask) -> Table:
        return Table(*(getattr(self, each.name)[rows] for each in fields(self)))

    def __add__(self, other: Table) -> Table:
        names = (each.name for each in fields(self))
        return Table(*(np.concatenate([getattr(self, k), getattr(other, k)]) for k in names))

    def balance(self, corrections: Array) -> Array:
        """Return the η for each state at which the bound on the second order is least at worst."""
        a, b = self._squares(corrections)
        moved = a.any(axis=0) & b.any(axis=0)
        ratios = np.divide(b.mean(axis=0), a.mean(axis=0), out=np.ones(a.shape[1]), where=moved)
        tried = _BALANCES[:, None] * np.sqrt(ratios)
        best = (tried[:, None] * a + b / tried[:, None]).max(axis=1).argmin(axis=0)
        return tried[best, np.arange(len(best))]

    def second_order(self, weighting: Weighting) -> Array:
        """Bound the part of W' that is quadratic in ξ, as the checker does."""
        (a, b), eta = self._squares(weighting.corrections), weighting.balance
        return np.asarray((eta * a + b / eta) @ self.variations.any(axis=(0, 1)) / 2)

    def rise(self, weighting: Weighting) -> Array:
        """Bound W' at each point, over all the fields."""
        first = np.linalg.norm(self._first_order(weighting), axis=1)
        return (self.lie @ weighting.theta + first) / self.radii**2 + self.second_order(weighting)

    def rate_rows(self, weighting: Weighting, correcting: Array) -> Array:
        """Return W' to first order, under the ξ that is now worst, as a function of V's weights.

        `correcting` (k, functions, functions) maps those weights to each correction's.
        """
        worst = self._first_order(weighting)
        worst /= np.linalg.norm(worst, axis=1, keepdims=True).clip(min=1e-300)
        pushes = np.einsum("pk,pks->ps", worst, self.variations)
        rates = self.lie + np.einsum("ps,psf->pf", pushes, self.slopes)
        rates += np.einsum("pk,kpf->pf", worst, self.lie @ correcting)
        return np.asarray(rates / self.radii[:, None] ** 2)

    def _first_order(self, weighting: Weighting) -> Array:
        """Return ∇V·gₖ + ∇Vₖ·f, of shape (points, k)."""
        pushed = np.einsum("pks,ps->pk", self.variations, self.slopes @ weighting.theta)
        return np.asarray(pushed + self.lie @ weighting.corrections.T)

    def _squares(self, corrections: Array) -> tuple[Array, Array]:
        """Return Σₖ (∂Vₖ/∂xᵢ)² and Σₖ gₖᵢ², each of shape (points, states)."""
        slopes, squares = self.slopes @ corrections.T, self.radii[:, None] ** 2
        return (slopes**2).sum(axis=2) / squares, (self.variations**2).sum(axis=1) / squares
