"""Fitting V and its corrections, so that W falls between a hole at the centre and the rim.

The corrections that best cancel the uncertain part of W' are linear in V, by least squares. What
is left is a linear program in V's weights, with the worst field at each point as a constraint.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from verigen.base.budget import Budget
from verigen.lyapunov.basis import Fitted, PolynomialBasis
from verigen.lyapunov.family.samples import Samples
from verigen.lyapunov.family.table import Table, Weighting
from verigen.numerics import Array, Indices, sampling
from verigen.numerics.monomials import exponents
from verigen.numerics.optimisation.penalties import Penalties

_MARGIN = 0.06  # the least −W'/r², over the rate of decay: strictness for the proof
_LEAST_HEIGHT = 0.2  # the least V/r², where V is 1 at the rim and r is the share of the way there
_HIGHEST = 4.0  # V's mean on the rim; a fit that needs more holds little of the region
_DIP = 0.01  # by which V may fall short of 1 on the rim; the level is lowered by as much
_HARD = 30.0  # the penalty on violating a constraint, against a mean excess of 1 on the rim
_ROUNDS = 16  # linear programs for one fit; about 6 are usual
_PATCHES = 12  # to a unit of direction and of log r, over states^1.5; one point of each is added
_FOR_THE_SQUARES = 3000  # points at which the corrections are fitted
_SECOND_ORDER = 3.0  # its weight in those squares; in W' it adds to the first order in full
_MOST_ADDED = 400  # constraints of one kind in a round
_STEPS = np.geomspace(0.3, 0.03, 16)  # of a point's radius, in the search for a rise near it
_NEARLY = 0.5  # of a margin, which may be missed between the constraints


@dataclass(frozen=True, eq=False)
class FittedFamily:
    """V, its corrections, and each state's η. W seems to fall beyond the radius `hole`.

    `heights` and `spreads` are V and ‖(Vₖ)ₖ‖ at the `samples`.
    """

    samples: Samples
    lyapunov: Fitted
    corrections: tuple[Fitted, ...]
    balance: Array
    hole: float
    heights: Array
    spreads: Array


class FamilyFitter:
    """Fits polynomials of one degree on the samples."""

    def __init__(self, samples: Samples, degree: int) -> None:
        problem = samples.problem
        basis = PolynomialBasis(problem, tuple(exponents(len(problem.box), degree, lowest=1)))
        self.samples, self.basis = samples, basis
        self.table = Table.of(basis, samples.points, samples.radii)
        self.correcting = self._correcting(some := _some(self.table))
        # The unknowns are weights on functions that are orthonormal over the samples.
        relative = some.values / some.radii[:, None] ** 2 / np.sqrt(len(some))
        self.whiten = np.linalg.inv(np.linalg.qr(relative, mode="r"))

    def _correcting(self, table: Table) -> Array:
        """Return the (k, functions, functions) maps from V's weights to each correction's.

        They minimise |∇V·gₖ + ∇Vₖ·f|² + decay·speed·|Vₖ|². The second part spares what turns with
        the motion, and stops Vₖ from cancelling an error in the damping by rescaling V. A third
        part keeps Vₖ's slopes small, since they make up the second order of W'.
        """
        radii = table.radii[:, None]
        ridge = np.sqrt(self.samples.decay * self.samples.speed) * table.values
        doubts = _SECOND_ORDER * np.linalg.norm(table.variations, axis=1)
        parts = table.lie, ridge, *(doubts[..., None] * table.slopes).swapaxes(0, 1)
        inverse = np.linalg.pinv(np.vstack([part / radii for part in parts]))[:, : len(table)]
        pushes = np.einsum("pks,psf->kpf", table.variations, table.slopes)
        return np.asarray(-inverse @ (pushes / radii))

    def fit(self, hole: float, budget: Budget) -> FittedFamily | None:
        """Return a family that falls beyond this share of the way to the rim, if there is one."""
        samples, size, decay = self.samples, len(self.basis), self.samples.decay
        pool = self.table[self.table.radii >= hole]
        outside = self.basis(np.vstack([samples.rim, samples.beyond]))
        on_rim = outside[: len(samples.rim)][:: 1 + len(samples.rim) // (4 * size)]
        # The first program is for the nominal field alone.
        cuts = pool[self._one_to_a_patch(pool, np.ones(len(pool)))]
        rates, second = cuts.lie / cuts.radii[:, None] ** 2, np.zeros(len(cuts))
        floors, unknowns = on_rim, None
        for _ in range(_ROUNDS):
            rows = np.vstack([rates / decay, -floors]) @ self.whiten
            limits = np.r_[-_MARGIN - second / decay, -np.ones(len(floors))]
            if (unknowns := _solved(rows, limits, on_rim @ self.whiten, unknowns, budget)) is None:
                break
            theta = self.whiten @ unknowns
            corrections = self.correcting @ theta
            weighting = Weighting(theta, corrections, _some(pool).balance(corrections))
            rise = pool.rise(weighting) / decay + _MARGIN
            summits = self._climbed(
                pool[self._one_to_a_patch(pool, rise - rise.min())], weighting, hole
            )
            pool, rise = pool + summits, np.r_[rise, summits.rise(weighting) / decay + _MARGIN]
            heights = pool.values / (_LEAST_HEIGHT * pool.radii[:, None] ** 2)
            shallow, low = 1 - heights @ theta, 1 - outside @ theta
            if rise.max() < _NEARLY * _MARGIN and shallow.max() < _NEARLY and low.max() < _DIP:
                return self._family(weighting, hole)
            rising = pool[self._one_to_a_patch(pool, rise)]
            rates = np.vstack([rates, rising.rate_rows(weighting, self.correcting)])
            second = (cuts := cuts + rising).second_order(weighting)
            lowest = np.argsort(-low)[: min(2 * size, int((low > 0).sum()))]
            flat = heights[self._one_to_a_patch(pool, shallow)]
            floors = np.vstack([floors, flat, outside[lowest]])
        return None

    def _climbed(self, table: Table, weighting: Weighting, hole: float) -> Table:
        """Move each point by random steps to where W' is higher, as it may be between samples."""
        problem, theta, random = self.samples.problem, weighting.theta, np.random.default_rng(0)
        rise, rows = table.rise(weighting), np.arange(len(table))
        for step in _STEPS:
            moves = step * table.radii[:, None] * random.normal(size=table.points.shape)
            points = (table.points + moves @ self.samples.shape.T).clip(*problem.box.T)
            heights = self.basis(points) @ theta
            with np.errstate(all="ignore"):
                radii = table.radii * np.sqrt(heights / (table.values @ theta))
                tried = Table.of(self.basis, points, radii)
                higher = tried.rise(weighting)
            better = (higher > rise) & (radii >= hole) & (heights <= 1)
            table = (table + tried)[rows + len(rows) * better]
            rise = np.where(better, higher, rise)
        return table

    def _one_to_a_patch(self, table: Table, excess: Array) -> Indices:
        """Return the rows with the greatest positive excess in their patches, the worst first."""
        order = np.flatnonzero(excess > 0)
        order = order[np.argsort(-excess[order], kind="stable")]
        z = self.samples.problem.scaled(table.points[order])
        places = np.c_[z / np.linalg.norm(z, axis=1)[:, None], np.log(table.radii[order])]
        firsts = sampling.first_of_each(np.floor(places * _PATCHES / z.shape[1] ** 1.5))
        return order[firsts[:_MOST_ADDED]]

    def _family(self, weighting: Weighting, hole: float) -> FittedFamily:
        return FittedFamily(
            self.samples,
            Fitted(self.basis, weighting.theta),
            tuple(Fitted(self.basis, each) for each in weighting.corrections),
            weighting.balance,
            hole,
            self.table.values @ weighting.theta,
            np.linalg.norm(self.table.values @ weighting.corrections.T, axis=1),
        )


def _some(table: Table) -> Table:
    """Draw at random, since a stride could keep to the same places on every ray."""
    return table[np.random.default_rng(0).permutation(len(table))[:_FOR_THE_SQUARES]]


def _solved(
    rows: Array, limits: Array, on_rim: Array, start: Array | None, budget: Budget
) -> Array | None:
    """Minimise V's mean excess over 1 on the rim, with rows·y ≤ limits; None if that fails."""
    matrix, bounds = np.vstack([rows, on_rim]), np.r_[limits, np.ones(len(on_rim))]
    prices = np.r_[np.full(len(rows), _HARD), np.full(len(on_rim), 1 / len(on_rim))]
    lengths = np.linalg.norm(matrix, axis=1).clip(min=1e-12)
    penalties = Penalties(matrix / lengths[:, None], bounds / lengths, 100 * prices * lengths)
    found = penalties.estimate(budget, start, 100 * (_HIGHEST - 1))
    return None if found is None or (rows @ found - limits).max() > _MARGIN / 4 else found
