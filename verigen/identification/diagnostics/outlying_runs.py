"""Runs that no model of the others can follow, such as one that was knocked or went elsewhere."""

import numpy as np

from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit
from verigen.numerics import Array

_MOST = 0.2  # of the runs: if more are left out, the rest no longer stand for the record
_GAIN = 0.8  # a run is an outlier if the others' mean square falls below this share without it


def without_outlying_runs(fit: Fit) -> Sample | None:
    """Return the sample less the few runs that spoil the fit of the rest; None if none does.

    The fit is taken as linear in its parameters, so that each run is one small Gram matrix.
    """
    sample, columns = fit.segments.sample, len(fit.segments.sigma)
    runs, owners = np.unique(np.repeat(sample.origins, np.diff(sample.cuts)), return_inverse=True)
    rows = fit.rows / np.linalg.norm(fit.rows, axis=0).clip(min=1e-300)
    blocks = [rows[np.repeat(owners == run, columns)] for run in range(len(runs))]
    grams, sizes = np.array([b.T @ b for b in blocks]), np.array([len(b) for b in blocks])
    kept = np.arange(len(runs))
    while len(runs) - len(kept) + 1 <= _MOST * len(runs) and np.isfinite(grams).all():
        whole, size = grams[kept].sum(axis=0), sizes[kept].sum()
        losses = _least_squares(whole - grams[kept]) / (size - sizes[kept])
        if not losses.min() < _GAIN * _least_squares(whole[None])[0] / size:
            break
        kept = np.delete(kept, losses.argmin())
    if len(kept) == len(runs):
        return None
    pairs = zip(sample.origins, sample.stretches())
    return sample.part([rows for origin, rows in pairs if origin in runs[kept]])


def _least_squares(grams: Array) -> Array:
    """Return the least sum of squares for each Gram matrix of [slopes | residuals]."""
    normal, cross = grams[:, :-1, :-1], grams[:, :-1, -1:]
    return grams[:, -1, -1] - (cross.mT @ np.linalg.pinv(normal, hermitian=True) @ cross)[:, 0, 0]
