"""What a poor fit may lack: a column that is really an input, or a mode that has no column."""

from collections.abc import Iterator

import numpy as np

from verigen.base.notices import Notice
from verigen.data import Trajectories
from verigen.data.quality.steps import input_notices, stepped_columns
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.selection.resolvent.regression import (
    choose_window,
    low_monomials,
    window_operators,
)
from verigen.numerics import Array
from verigen.numerics.linear_algebra.least_squares import basis

_FREE, _DRIVEN = 0.4, 0.1  # of a rate's squares: more left marks an input, and less a state
_NEEDED = 4.0  # times what is left of another rate, if the column is taken away
_REMEMBERED = 0.2  # of what the present leaves: if the past leaves less, a state is missing
_LAGS = 1, 2, 3, 5, 8  # time scales by which the readings are delayed
_ROWS_PER_FEATURE = 5  # fewer would let the delayed readings fit by chance


def missing_causes(fit: Fit, data: Trajectories) -> Iterator[Notice]:
    """Suggest --inputs, or else --hidden, if a regression shows that either would help."""
    sample = fit.segments.sample
    if stepped_columns(data):  # that has a warning of its own
        return
    if names := _unexplained_causes(sample):
        sign = "moves the other columns, but they do not explain its own motion"
        yield from input_notices(data, names, sign)
    elif _has_memory(sample):
        yield Notice(
            "missing-mode",
            "Earlier readings predict much of what the present ones cannot, as when a mode has no "
            "column of its own. Try --hidden auto.",
        )


def _unexplained_causes(sample: Sample) -> list[str]:
    """The columns on which a well explained rate depends, and whose own rate is not explained."""
    mean, label, _ = window_operators(sample, choose_window(sample))
    points, k, first = sample.points, len(sample.scales.columns), sample.scales.positions
    rates = label @ sample.guess[:, first:]
    whole = _left(np.ones((len(rates), 1)), rates)

    def shares(causes: Array) -> Array:
        return _left(mean @ low_monomials(causes, len(rates)), rates) / whole.clip(min=1e-300)

    left, names = shares(points), []
    for column in np.flatnonzero(left > _FREE).tolist() if k > 1 else ():
        without = shares(np.delete(points, [column, column + first], axis=1))
        if ((left < _DRIVEN) & (without > _NEEDED * left)).any():
            names.append(sample.scales.columns[column])
    return names


def _has_memory(sample: Sample) -> bool:
    """Whether readings from before each window explain most of what its own leave of a rate."""
    window = choose_window(sample)
    mean, label, _ = window_operators(sample, window)
    readings = np.c_[sample.values, sample.applied]
    lags = [round((window.tau + lag * sample.scales.time_scale / 2) / sample.step) for lag in _LAGS]
    age = np.concatenate([np.arange(rows.stop - rows.start) for rows in sample.stretches()])
    kept = abs(mean) @ (age < max(lags)) == 0
    present = mean[kept] @ low_monomials(sample.points, kept.sum())
    past = mean[kept] @ np.hstack([np.roll(readings, lag, axis=0) for lag in lags])
    if kept.sum() < present.shape[1] + _ROWS_PER_FEATURE * past.shape[1]:
        return False
    rates = label[kept] @ sample.guess[:, sample.scales.positions :]
    return bool((_left(np.c_[present, past], rates) < _REMEMBERED * _left(present, rates)).any())


def _left(features: Array, targets: Array) -> Array:
    """Each target's sum of squares after its regression on the features."""
    span = basis(features)
    return ((targets - span @ (span.T @ targets)) ** 2).sum(axis=0)
