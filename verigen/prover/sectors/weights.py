"""The S-procedure in floats: weights that make some quadratic forms add up to a definite one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from verigen.numerics import Array, Indices
from verigen.numerics.optimisation.semidefinite import Semidefinite, iterates

_PENALTY = 1e-7  # on each weight, against the objective, which keeps the weights bounded
_SETTLED = 1e-3  # of the starting point's violation, from which the gap means something
_CLOSE = 1e-3  # of the objective's range: the gap at which a solution is good enough
_ROUNDING = 1e-12  # of the sum of the terms' sizes, which bounds the floats' error in a matrix
_ROOM = 10  # times that error, by which a solution is definite, so that its weights can be rounded
_DIGITS = 3, 5, 8, 12, 16  # to which weights are rounded: the fewest that keep the matrix definite


@dataclass(frozen=True, eq=False)
class Forms:
    """Quadratic forms, each as Σ signs·(vector·η)² over its own `vectors`, times its size.

    Form k's vectors begin at `starts[k]`. Its first is the mean of its first pair of rows.
    """

    vectors: Array
    signs: Array
    starts: Indices
    sizes: Array

    @staticmethod
    def of(forms: Sequence[Array], basis: Array) -> Forms:
        """Each form is Σ left·right over rows of shape (2, k, coordinates), which are basis·η."""
        zero = np.zeros((2, 1, len(basis)))
        forms = [form if form.size else zero for form in forms] or [zero]
        left, right = np.hstack(forms) @ basis
        lengths = np.linalg.norm([left, right], axis=2, keepdims=True).clip(min=1e-150)
        balance = np.sqrt(lengths[1] / lengths[0])
        left, right = left * balance, right / balance
        vectors = np.stack([left + right, left - right], axis=1).reshape(-1, left.shape[1]) / 2
        counts = 2 * np.array([form.shape[1] for form in forms])
        starts = np.cumsum(counts) - counts
        sizes = np.add.reduceat((vectors**2).sum(axis=1), starts).clip(min=1e-300)
        vectors /= np.sqrt(np.repeat(sizes, counts))[:, None]
        return Forms(vectors, np.tile([1.0, -1.0], len(left)), starts, sizes)

    @cached_property
    def owners(self) -> Indices:
        return np.repeat(np.arange(len(self.starts)), np.diff([*self.starts, len(self.signs)]))

    def matrix(self, weights: Array) -> Array:
        """Return the weighted sum of the forms, each divided by its size."""
        return (self.vectors.T * (self.signs * weights[self.owners])) @ self.vectors

    def own_matrix(self, number: int) -> Array:
        """Return one form, divided by its size."""
        own = self.owners == number
        return (self.vectors[own].T * self.signs[own]) @ self.vectors[own]

    def squares(self, moments: Array) -> Array:
        """Return the mean of (vector·η)² for each vector, given the mean of η·ηᵀ."""
        return np.einsum("vi,vi->v", self.vectors @ moments, self.vectors)


class _Inequality:
    """−(fixed + Σ weights·forms + t·margin) ⪰ 0, in the unknowns (weights, t)."""

    def __init__(self, forms: Forms, fixed: Array, margin: Array) -> None:
        self.constant = -fixed
        vectors = np.vstack([forms.vectors, margin])
        signs = np.r_[forms.signs, np.ones(len(margin))]
        starts = np.r_[forms.starts, len(forms.signs)]
        self.forms = Forms(vectors, signs, starts, np.ones(len(starts)))
        self.combined = self.forms.matrix
        self._adding = (self.forms.owners == np.arange(len(starts))[:, None]) * signs

    def traces(self, matrix: Array) -> Array:
        return self._adding @ self.forms.squares(matrix)

    def add_schur(self, total: Array, left: Array, right: Array) -> None:
        vectors = self.forms.vectors
        products = (vectors @ left @ vectors.T) * (vectors @ right @ vectors.T)
        total += self._adding @ products @ self._adding.T


@dataclass(frozen=True, eq=False)
class Solution:
    """With these `weights` on the forms, the total stays negative if `gain` is added to it.

    `moments` is the mean of η·ηᵀ over the points, true or not, that stand in the way of more.
    """

    gain: float
    weights: Array
    moments: Array


def solve(forms: Forms, fixed: Array, enough: float, *, central: bool = False) -> Solution:
    """Find weights for which fixed + Σ weights·forms + gain ≺ 0, with a gain as high as `enough`.

    The gain is a constant, or on a `central` cell a multiple of |η|². It is −∞ if none was found.
    """
    size, count = np.linalg.norm(fixed) or 1.0, len(forms.starts)
    margin = np.eye(len(fixed))[: len(fixed) if central else 1]
    gains, limits = np.r_[np.full(count, -_PENALTY), 1], np.r_[np.zeros(count), enough / size + 1]
    rows = np.diag(np.r_[-np.ones(count), 1])
    program = Semidefinite(gains, [_Inequality(forms, fixed / size, margin)], rows, limits)
    best = Solution(-np.inf, np.zeros(count), np.eye(len(fixed)))
    for point in iterates(program):
        weights = point.y[:-1].clip(min=0)
        gain = _gain(fixed / size + forms.matrix(weights), 1 + weights.sum(), central=central)
        if gain * size >= best.gain:
            best = Solution(gain * size, weights * size, point.matrices[0])
        tolerance = 0.2 * abs(gain) if central else _CLOSE * max(abs(enough / size - gain), 0.3)
        shortfall = point.gap + abs(point.y[-1] - gain)  # the solver's gain is not yet a true one
        is_close = shortfall < tolerance and max(point.error, point.dual_error) < _SETTLED
        if best.gain > enough or is_close:
            break
    return best


def _gain(total: Array, terms: float, *, central: bool) -> float:
    """Return the gain that a total allows, with room for rounding `terms` of that size."""
    negated = -total - _ROOM * _ROUNDING * terms * np.eye(len(total))
    if central:
        return float(np.linalg.eigvalsh(negated)[0])
    factor, failed = lapack.dpotrf(negated[1:, 1:], lower=1)
    if failed:
        return -np.inf
    return float(negated[0, 0] - negated[0, 1:] @ lapack.dpotrs(factor, negated[0, 1:], lower=1)[0])


def shortened(forms: Forms, fixed: Array, weights: Array) -> Array | None:
    """Return few weights of few digits on the forms as they were given, or None if none will do."""

    def is_negative(matrix: Array) -> bool:
        slack = _ROUNDING * (abs(fixed).max() + weights.sum())
        return not lapack.dpotrf(-matrix - slack * np.eye(len(matrix)), lower=1)[1]

    for digits in _DIGITS:
        short = np.array([float(f"{each:.{digits}g}") for each in weights / forms.sizes]).clip(
            min=0
        )
        if is_negative(total := fixed + forms.matrix(short * forms.sizes)):
            break
    else:
        return None
    for k in np.argsort(weights, kind="stable").tolist():
        if is_negative(without := total - short[k] * forms.sizes[k] * forms.own_matrix(k)):
            total, short[k] = without, 0
    return short
