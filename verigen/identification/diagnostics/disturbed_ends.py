"""The hand that releases a system or catches it: a short burst of misfit at one end of a run."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from verigen.base.notices import Notice
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import NUMERICAL, Fit
from verigen.numerics import Array

_MOST = 0.04  # of a run; a longer disturbance is for the user to cut off
_FEWEST = 4  # samples; fewer are spikes, or a mode that is too fast for the sampling
_LOUDER = 9  # times the mean square of the rest
_LEAST_SHARE = 0.25  # of the run's squares; a burst with less does not sway the fit
_SLACK = 0.02  # of a column's range, by which a burst may reach beyond the other readings
_SPARE = 1.5  # times a burst's length that is left out, since the fit has bent to hide its edge
_NAMED = 3  # places that a warning lists


def undisturbed(fit: Fit) -> Sample | None:
    """The sample without such bursts, or None if it has none.

    A burst counts only among readings that the rest of its run explains. Elsewhere it may be a
    missing term.
    """
    sample = fit.segments.sample
    if fit.misfit < NUMERICAL or not fit.is_finite or sample.drive or sample.scales.is_long:
        return None
    squares, spans = (fit.weighted**2).sum(axis=1), []
    for rows in sample.stretches():
        head, tail = (_burst(squares[rows][::way], sample.values[rows][::way]) for way in (1, -1))
        spans.append(slice(rows.start + head, rows.stop - tail))
    return None if spans == list(sample.stretches()) else sample.part(spans)


def _burst(squares: Array, values: Array) -> int:
    """The number of first samples to leave out, by the likeliest change of variance."""
    lengths = np.arange(_FEWEST, int(_MOST * len(squares)) + 1)
    if not len(lengths):
        return 0
    sums, others = np.cumsum(squares)[lengths - 1] + 1e-300, len(squares) - lengths
    loud, quiet = sums / lengths, (squares.sum() - sums).clip(min=1e-300) / others
    best = int((lengths * np.log(loud) + others * np.log(quiet)).argmin())
    length = int(lengths[best])
    low, high = values[length:].min(axis=0), values[length:].max(axis=0)
    beyond = np.maximum(low - values[:length], values[:length] - high) > _SLACK * (high - low)
    stands_out = loud[best] > _LOUDER * quiet[best] and sums[best] > _LEAST_SHARE * squares.sum()
    return round(_SPARE * length) if stands_out and not beyond.any() else 0


def disturbance_notices(whole: Sample, kept: Sample) -> Iterator[Notice]:
    """Name what was left out of a sample."""
    places = []
    for origin, before, after in zip(whole.origins, whole.stretches(), kept.stretches()):
        (start, end), (first, last) = (
            each.times[rows][[0, -1]] for each, rows in ((whole, before), (kept, after))
        )
        run = f"run {whole.labels[origin]} " * (len(whole.origins) > 1)
        places += [f"{run}before t = {first:.4g}"] * bool(first > start)
        places += [f"{run}after t = {last:.4g}"] * bool(last < end)
    if places:
        more = f", and {len(places) - _NAMED} more" * (len(places) > _NAMED)
        yield Notice(
            "disturbed",
            f"The fit leaves out the readings {'; '.join(places[:_NAMED])}{more}. They are far "
            "from the equations that explain the rest, as when a system is released or caught. If "
            "nothing touched it, the equations lack something.",
        )
