"""A first guess of the rates of recorded positions. It only starts the fit, which refits them."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from verigen.data import Run
from verigen.data.trajectories import GAP
from verigen.numerics import Array

_DEGREE = 7  # of the spline: high, so that clean data give accurate rates
_SPACINGS = 1.5 * 1.5 ** np.arange(14)  # of the knots that are tried, in samples
_WIDEST = 3  # time scales between knots; more would smooth the motion away
_JUDGED = 3000  # rows that are cross-validated, which bounds the work


def smoothed_states(runs: Sequence[Run], time_scale: float) -> list[Array]:
    """Return each run's smoothed positions and their rates, as (rows, 2k).

    They come from a least-squares spline, whose knots are spaced by generalised cross-validation.
    """
    parts = [_unbroken(run) for run in runs]
    judged, rows = [], 0
    for part in sorted((p for own in parts for p in own), key=len, reverse=True):
        if rows < _JUDGED:
            judged.append(part[:_JUDGED])
            rows += len(part)
    spacings = [s for s in _SPACINGS if s <= max(2, _WIDEST * time_scale / judged[0].step)]
    spacing = min(spacings, key=lambda s: _cross_validation(judged, s))
    return [np.vstack([_smoothed(part, spacing)[0] for part in own]) for own in parts]


def _unbroken(run: Run) -> list[Run]:
    if len(run) < 2:
        return [run]
    gaps = 1 + np.flatnonzero(np.diff(run.times) > GAP * run.step)
    return [run[a:b] for a, b in pairwise([0, *gaps, len(run)])]


def _cross_validation(runs: Sequence[Run], spacing: float) -> float:
    fits = [_smoothed(run, spacing) for run in runs]
    squares = sum(
        ((x[:, : x.shape[1] // 2] - r.values) ** 2).sum(axis=0) for (x, _), r in zip(fits, runs)
    )
    spare = sum(len(x) - used for x, used in fits)
    return float(np.log(np.maximum(squares, 1e-300) / spare**2).sum()) if spare else np.inf


def _smoothed(run: Run, spacing: float) -> tuple[Array, int]:
    """Positions and rates from knots `spacing` samples apart, and the spline's coefficients."""
    from scipy.interpolate import make_lsq_spline

    count, times = len(run), run.times - run.times[0]
    if count < 2:
        return np.hstack([run.values, 0 * run.values]), 1
    degree = min(_DEGREE, count - 1, max(2, count // 3))
    # Knots keep clear of the ends, where a spline has too many coefficients already.
    margin = max(spacing, degree / 2 + 1)
    places = np.linspace(margin, count - 1 - margin, max(0, int((count - 2 * margin) / spacing)))
    inner = np.interp(places, np.arange(count), times)
    knots = np.r_[np.zeros(degree + 1), inner, np.full(degree + 1, times[-1])]
    spline = make_lsq_spline(times, run.values, knots, degree)
    return np.hstack([spline(times), spline(times, 1)]), len(inner) + degree + 1
