"""Keeping a dropped term from passing for a known zero in the rate of decay.

A dropped linear term was too small to show, which does not make it zero. If the decay would be in
doubt with such terms free, the covariance is widened until it says so.
"""

from __future__ import annotations

from math import inf

import numpy as np

from verigen.base.notices import Notice
from verigen.learning.ansatz import Ansatz, Piece, Shape
from verigen.learning.budget import Budget
from verigen.learning.shooting.fit import Fit, linearise, tolerance_for
from verigen.learning.shooting.tally import Tally
from verigen.symbolic import Array

_MOST_STATES = 6
_NOTABLE, _SAFE = 1.3, 5.0  # in standard errors


def equilibrium(ansatz: Ansatz, start: Array, widths: Array) -> Array | None:
    """The zero of the field that Newton's method finds from `start`, if it is near the data."""
    point = start
    for _ in range(30):
        slopes, rate = ansatz.jacobian(point) * widths / widths[:, None], ansatz(point[None])[0]
        if not np.isfinite(slopes).all() or np.linalg.cond(slopes) > 1e12:
            return None
        step = np.linalg.solve(slopes, rate / widths)
        point = point - widths * step / max(1, 2 * abs(step).max())
        if abs(step).max() < 1e-10:
            return point if (abs(point - start) < 2 * widths).all() else None
    return None


def decay(ansatz: Ansatz, covariance: Array, start: Array, widths: Array) -> tuple[float, Array]:
    """The slowest decay at an equilibrium in standard errors, and its slope by each parameter."""

    def rate(step: Array, near: Array) -> float:
        point = equilibrium(moved := ansatz.moved(step), near, widths)
        return np.nan if point is None else -np.linalg.eigvals(moved.jacobian(point)).real.max()

    errors = np.sqrt(np.diag(covariance))
    if (rest := equilibrium(ansatz, start, widths)) is None:
        return 0.0, 0 * errors
    value = rate(0 * errors, rest)
    slope = np.array([rate(step, rest) - value for step in np.diag(0.01 * errors)]) / (
        0.01 * errors
    )
    return float(np.nan_to_num(value / np.sqrt(slope @ covariance @ slope))), slope


def guarded(
    fit: Fit, ansatz: Ansatz, covariance: Array, start: Array
) -> tuple[Array, list[Notice]]:
    """The covariance of `ansatz`, widened along its decay rate if that rests on dropped terms."""
    form, widths = ansatz.form, fit.segments.sample.widths
    n, rest = len(widths), equilibrium(ansatz, start, widths)
    if fit.exact or n > _MOST_STATES or rest is None:
        return covariance, []
    absent = np.argwhere(ansatz.jacobian(rest) == 0).tolist()
    dropped = [
        Piece(i, Shape(tuple(int(k == j) for k in range(n)))) for i, j in absent if i >= form.known
    ]
    claimed, slope = decay(ansatz, covariance, start, widths)
    if not dropped or claimed < _NOTABLE:
        return covariance, []
    # On a long record these two come from its sample, so only their ratio carries over.
    sparse = _significance(fit, [], start)
    free = claimed * max(_significance(fit, dropped, start), 0.1) / max(sparse, 0.1)
    if free > min(_SAFE, claimed / 1.2):
        return covariance, []
    along = covariance @ slope
    wider = covariance + ((claimed / free) ** 2 - 1) * np.outer(along, along) / (slope @ along)
    message = (
        "The rate of decay depends on linear terms that were dropped as too small to show. The "
        "errors are widened to allow for them."
    )
    return wider, [Notice("uncertain-decay", message)]


def _significance(fit: Fit, freed: list[Piece], start: Array) -> float:
    ansatz, segments = fit.ansatz.joined((piece, ()) for piece in freed), fit.segments
    tolerance = tolerance_for(segments, fit.paths)
    tally = Tally.of(linearise(ansatz, segments, fit.starts, tolerance, Budget(inf)))
    return decay(ansatz.moved(tally.step), tally.covariance, start, segments.sample.widths)[0]
