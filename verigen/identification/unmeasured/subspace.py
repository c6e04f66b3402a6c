"""The modes of a linear system, from the subspace that its delayed outputs span.

Once the inputs' share is projected out, a window of outputs is a sum of free responses. The leading
singular vectors of such windows are therefore trajectories of a linear system with the same modes
(Verhaegen's PO-MOESP). The resolvent reads L off those trajectories, with no logarithm.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from verigen.identification.estimation.drive import Timing
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.spikes import without
from verigen.koopman.labels.resolvent import Window, windows
from verigen.koopman.spectrum import ComplexArray
from verigen.numerics import Array
from verigen.numerics.linear_algebra.least_squares import r_factor

_FEWEST_LAGS = 3  # samples in a window
_WINDOWS_PER_READING = 2  # of a window's, so that no projection explains everything
_PAST_OUTPUTS, _PAST_INPUTS = 6, 2  # of the autoregression by which a delay is sought


@dataclass(frozen=True, eq=False)
class Modes:
    """Eigenvalues (n,), and how much of each mode each column shows, as (columns, n)."""

    eigenvalues: ComplexArray
    shapes: ComplexArray


@dataclass(frozen=True, eq=False)
class Subspace:
    """Free responses (lags, columns, directions), `step` apart, with the strongest first."""

    responses: Array
    step: float

    @staticmethod
    def of(sample: Sample, stride: int, most_lags: int) -> Subspace | None:
        """From windows of the means of `stride` rows. It is None if the runs are too short."""
        series, k = _series(sample, stride), sample.values.shape[1]
        width, halves = series[0].shape[1], 2 if sample.drive else 1

        def is_spanned(lags: int) -> bool:
            count = sum(max(0, len(own) - halves * lags + 1) for own in series)
            return count >= _WINDOWS_PER_READING * halves * lags * width

        lags = next(filter(is_spanned, range(most_lags, _FEWEST_LAGS - 1, -1)), 0)
        if not lags:
            return None
        rows = _windows(series, halves * lags)
        past, future = rows[:, :-lags], rows[:, -lags:]
        known = np.c_[np.ones(len(rows)), future[:, :, k:].reshape(len(rows), -1)]
        outputs, past = future[:, :, :k].reshape(len(rows), -1), past.reshape(len(rows), -1)
        upper = r_factor(np.c_[known, past, outputs])[known.shape[1] :, -lags * k :]
        # Of a driven record only what the past predicts is kept, which leaves the noise out.
        directions = np.linalg.svd(upper[: past.shape[1] or None], full_matrices=False)[2].T
        responses = directions.reshape(lags, k, -1) * sample.scales.spread[:, None]
        return Subspace(responses, stride * sample.step)

    def modes(self, order: int) -> Modes | None:
        """Those of the leading directions, or None if the windows are too short for so many."""
        lags, columns, _ = self.responses.shape
        if order > (lags - 2) * columns:
            return None
        paths = self.responses[:, :, :order]
        paths = paths / np.linalg.norm(paths, axis=(0, 2))[:, None].clip(min=1e-300)
        (rows,) = windows(
            np.arange(lags, dtype=float) * self.step, Window(self.step, 0.5 / self.step, 0.0)
        )
        features, labels = (
            (operator @ paths.reshape(lags, -1)).reshape(-1, order)
            for operator in (rows.mean, rows.label)
        )
        eigenvalues, vectors = np.linalg.eig(np.linalg.lstsq(features, labels)[0])
        return Modes(eigenvalues.astype(complex), self.responses[0, :, :order] @ (vectors + 0j))


def autoregression_squares(sample: Sample, stride: int, timing: Timing, now: bool = False) -> float:
    """What is left of the outputs, given their past and the inputs' last values, up to `now`."""
    k, series = sample.values.shape[1], _series(sample.retimed(timing), stride)
    if max(map(len, series)) <= _PAST_OUTPUTS:
        return 1.0
    rows = _windows(series, _PAST_OUTPUTS + 1)
    causes = (
        rows[:, :-1, :k],
        rows[:, -1 - _PAST_INPUTS : None if now else -1, k:],
        np.ones(len(rows)),
    )
    features = np.hstack([each.reshape(len(rows), -1) for each in causes])
    left = rows[:, -1, :k] - features @ np.linalg.lstsq(features, rows[:, -1, :k])[0]
    return float(np.prod((left**2).mean(axis=0)))


def _series(sample: Sample, stride: int) -> list[Array]:
    """Each stretch's standardised outputs and inputs at even times, averaged `stride` at a time."""
    values, series = without(sample.values, ~sample.inliers) / sample.scales.spread, []
    for rows in sample.stretches():
        times = sample.times[rows]
        count = (round((times[-1] - times[0]) / sample.step) + 1) // stride
        if not count:
            continue
        even = times[0] + sample.step * np.arange(count * stride + 1)
        table = np.column_stack([np.interp(even[:-1], times, own) for own in values[rows].T])
        if sample.drive:
            means = sample.drive.signal(sample.owners[rows.start]).means(even)
            table = np.c_[table, means / sample.drive.values.std(axis=0).clip(min=1e-300)]
        series.append(table.reshape(count, stride, -1).mean(axis=1))
    return series or [np.empty((0, values.shape[1]))]


def _windows(series: list[Array], lags: int) -> Array:
    """Every window of the series, as (windows, lags, columns)."""
    views = (sliding_window_view(own, lags, axis=0) for own in series if len(own) >= lags)
    return np.concatenate(list(views)).transpose(0, 2, 1)
