"""A free response as a sum of exponentials, fitted in closed form by variable projection.

Over hundreds of cycles a simulation is costly, and finds a frequency only from very near it. Here
each further mode starts at the strongest peak that is left in the spectrum, and only eigenvalues
are searched for: the amplitudes in each stretch and column follow by linear least squares.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import log

import numpy as np
from scipy.optimize import least_squares

from verigen.identification.estimation.correlation import inflation
from verigen.identification.estimation.shooting.fit import EXACT, WHITE, effective_sample_size
from verigen.identification.estimation.shooting.horizon import SENSITIVE
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.selection.parsimony import simplest
from verigen.identification.unmeasured.subspace import Modes
from verigen.koopman.spectrum import ComplexArray
from verigen.numerics import Array, Mask
from verigen.numerics.deferred import fft

_MOST_STRETCHES = 12  # the longest are used, since each costs a factorisation
_ROWS_PER_STATE = 4  # of a stretch, so that its free amplitudes cannot explain everything
_FASTEST = 3.0  # decay over one step; a faster mode shows in one sample only
_MOST_GROWTH = 1e6  # over a stretch; with more, the other modes would be lost in rounding
_DECAYS = 7  # that a new mode is tried with, from one over the stretch to one over a few steps
_PADDING = 4  # of the spectrum, so that a peak is placed to an eighth of a cycle over the stretch
_EVALUATIONS, _LEAST_GAIN = 30, 1e-6  # in one fit; and the share of the squares at which it ends
_DEPENDENT = 1e-10  # of the largest singular value, below which two exponentials are as one


@dataclass(frozen=True, eq=False)
class Exponentials:
    """Modes with these `eigenvalues`, of which one stands for each complex pair, and an offset."""

    segments: Segments
    eigenvalues: ComplexArray

    @cached_property
    def _is_pair(self) -> Mask:
        return np.asarray(self.eigenvalues.imag != 0)

    @property
    def order(self) -> int:
        return len(self.eigenvalues) + int(self._is_pair.sum())

    @cached_property
    def _projections(self) -> list[tuple[Array, Array, ComplexArray, ComplexArray]]:
        """For each stretch: the weighted residuals (rows, columns), an orthonormal basis of the
        fitted paths, t·e^(λt) as (rows, modes), and the complex amplitudes (modes, columns)."""
        sample, count, found = self.segments.sample, len(self.eigenvalues), []
        for first, last in pairwise(self.segments.cuts):
            times = sample.times[first:last, None] - sample.times[first]
            kept = sample.inliers[first:last].all(axis=1, keepdims=True)
            waves = kept * np.exp(times * self.eigenvalues)
            columns = np.c_[waves.real, -waves.imag[:, self._is_pair], kept]
            left, sizes, right = np.linalg.svd(columns, full_matrices=False)
            rank = int((sizes > _DEPENDENT * sizes[0]).sum())
            values = kept * sample.values[first:last] / self.segments.sigma
            shares = left[:, :rank].T @ values
            weights = right[:rank].T / sizes[:rank] @ shares
            amplitudes = weights[:count] + 0j
            amplitudes[self._is_pair] += 1j * weights[count:-1]
            residuals = values - left[:, :rank] @ shares
            found.append((residuals, left[:, :rank], times * waves, amplitudes))
        return found

    @cached_property
    def residuals(self) -> Array:
        """The readings less the fit, over their columns' `sigma`, as (rows, columns)."""
        return np.vstack([each[0] for each in self._projections])

    @property
    def complexity(self) -> float:
        return self.order * (1 + len(self.segments) * self.residuals.shape[1])

    @property
    def loss(self) -> float:
        return float(np.mean(self.residuals**2)) + self.segments.floor

    @property
    def misfit(self) -> float:
        """The RMS residual over the data's standard deviation, allowing for what was fitted."""
        spare = max(1, len(self.residuals) - (1 + self.order) * len(self.segments))
        relative = self.residuals * self.segments.sigma / self.segments.sample.scales.spread
        return float(np.sqrt((relative**2).mean(axis=1).sum() / spare))

    @cached_property
    def n_eff(self) -> float:
        size = int(self.complexity)
        return effective_sample_size(self.segments, size, self.residuals, self.misfit)

    @property
    def white(self) -> bool:
        return inflation(self.residuals, self.segments.length) <= WHITE

    @property
    def modes(self) -> Modes:
        """Each mode's shape is the one that its amplitudes in all the stretches share best."""
        amplitudes = np.stack([each[3] for each in self._projections], axis=1)
        shapes = np.linalg.svd(amplitudes, full_matrices=False)[2][:, 0] * self.segments.sigma
        pairs = self._is_pair
        return Modes(
            np.r_[self.eigenvalues, self.eigenvalues[pairs].conj()],
            np.vstack([shapes, shapes[pairs].conj()]).T,
        )

    def refined(self) -> Exponentials:
        """Minimise the squares over the eigenvalues, with Kaufman's form of the Jacobian."""
        duration, step = self.segments.duration, self.segments.sample.step
        count, pairs, known = len(self.eigenvalues), self._is_pair, dict[bytes, Exponentials]()
        sizes = [count, self.order - count]
        low = np.repeat([-_FASTEST * duration / step, 1e-6], sizes)
        high = np.repeat([log(_MOST_GROWTH), np.pi * duration / step], sizes)

        def at(unknowns: Array) -> Exponentials:
            if (key := unknowns.tobytes()) not in known:
                values = unknowns[:count] + 0j
                values[pairs] += 1j * unknowns[count:]
                known.clear()
                known[key] = Exponentials(self.segments, values / duration)
            return known[key]

        def residuals(unknowns: Array) -> Array:
            return at(unknowns).residuals.ravel()

        def slopes(unknowns: Array) -> Array:
            return at(unknowns)._slopes() / duration

        first = duration * np.r_[self.eigenvalues.real, self.eigenvalues.imag[pairs]]
        found = least_squares(
            residuals,
            first.clip(low, high),
            slopes,
            (low, high),
            x_scale="jac",
            ftol=_LEAST_GAIN,
            xtol=1e-15,
            gtol=None,
            max_nfev=_EVALUATIONS,
        )
        return at(found.x)

    def _slopes(self) -> Array:
        """The residuals' derivatives by each decay, and then by each pair's frequency."""
        blocks = []
        for _, basis, moved, amplitudes in self._projections:
            changes = moved[:, None] * amplitudes.T
            both = np.concatenate([changes.real, -changes.imag[..., self._is_pair]], axis=2)
            flat = both.reshape(len(basis), -1)
            blocks.append((basis @ (basis.T @ flat) - flat).reshape(-1, self.order))
        return np.vstack(blocks)

    def with_lag(self) -> Exponentials:
        """Add the real mode that explains most."""
        tried = (Exponentials(self.segments, np.r_[self.eigenvalues, -a]) for a in self._decays)
        return min(tried, key=lambda each: each.loss)

    def with_pair(self) -> Exponentials:
        """Add the damped oscillation that best matches the residuals."""
        sample, decays = self.segments.sample, self._decays[:, None]
        size = fft.next_fast_len(_PADDING * (1 + round(self.segments.duration / sample.step)))
        power = np.zeros((len(decays), size // 2 + 1))
        for first, last in pairwise(self.segments.cuts):
            times = sample.times[first:last] - sample.times[first]
            slots, tapers = np.rint(times / sample.step).astype(int), np.exp(-decays * times)
            even = np.zeros((len(decays), size, self.residuals.shape[1]))
            even[:, slots] = tapers[..., None] * self.residuals[first:last]
            power += (abs(fft.rfft(even, axis=1)) ** 2).sum(axis=2) / (tapers**2).sum(1)[:, None]
        frequencies = 2 * np.pi * fft.rfftfreq(size, sample.step)
        power[frequencies < decays] = -1  # that is nearly a real mode
        row, column = np.unravel_index(power[:, :-1].argmax(), power[:, :-1].shape)
        pair = complex(-decays[row, 0], frequencies[column])
        return Exponentials(self.segments, np.r_[self.eigenvalues, pair])

    @property
    def _decays(self) -> Array:
        slowest, fastest = 1 / self.segments.duration, 0.3 / self.segments.sample.step
        return np.geomspace(slowest, fastest, _DECAYS)


def by_order(
    whole: Segments, most: int, guesses: Callable[[int], list[Modes]], *, all_orders: bool
) -> dict[int, Exponentials]:
    """Fit each order up to `most`; unless `all_orders`, only until a pair more is of no use.

    Each starts from the two orders before it, and from the best of the `guesses` for it. A fit
    that grows too fast to be simulated over whole stretches is left out.
    """
    lengths = np.diff(whole.cuts)
    longest = np.sort(np.argsort(-lengths, kind="stable")[:_MOST_STRETCHES])
    spans = [slice(whole.cuts[k], whole.cuts[k + 1]) for k in longest]
    segments = Segments.unbroken(whole.sample.part(spans), whole.sigma)
    fits = {0: Exponentials(segments, np.empty(0, complex))}

    def starts(order: int) -> Iterator[Exponentials]:
        yield fits[order - 1].with_lag()
        yield from [fits[order - 2].with_pair()] if order > 1 else []
        limit = log(_MOST_GROWTH) / segments.duration
        values = (each.eigenvalues[each.eigenvalues.imag >= 0] for each in guesses(order))
        guessed = [Exponentials(segments, v) for v in values if v.real.max() < limit]
        yield from sorted(guessed, key=lambda each: each.loss)[:1]

    for order in range(1, 1 + min(most, int(lengths[longest].mean()) // _ROWS_PER_STATE)):
        fits[order] = min((each.refined() for each in starts(order)), key=lambda each: each.loss)
        best = simplest(fits.values())
        if not all_orders and (best.misfit < EXACT or (best.white and order >= best.order + 2)):
            break
    fastest = log(SENSITIVE) / segments.duration
    return {n: fit for n, fit in fits.items() if n and fit.eigenvalues.real.max() < fastest}
