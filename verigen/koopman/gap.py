"""The gap: how far L's prediction of V's rate is from what the recordings show."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from verigen.data import Run, Trajectories
from verigen.data.quality.plateaus import stretches
from verigen.koopman.labels.quadrature import STENCIL
from verigen.koopman.labels.recorded import choose_settings, reduce
from verigen.numerics import Array, Mask

Function = Callable[[Array], Array]


def gap(
    data: Trajectories, function: Function, prediction: Function, within: Callable[[Array], Mask]
) -> float | None:
    """Return the RMS difference between a function's labels and their prediction, over the labels'.

    Each argument maps (points, states) to (points,). Only the stretches of the runs `within` a set
    count; if none is long enough to label, the result is None. Noise in the labels adds to the gap.
    """
    if not (runs := list(_stretches(data.runs, within))):
        return None
    settings = choose_settings(data)
    factor = reduce(
        runs, settings, lambda x: function(x)[:, None], lambda x: prediction(x)[:, None]
    )
    size = np.linalg.norm(factor.y)
    return float(np.linalg.norm(factor.y - factor.x) / size) if size else None


def _stretches(runs: Iterable[Run], within: Callable[[Array], Mask]) -> Iterator[Run]:
    for run in runs:
        spans = stretches(within(run.values)).tolist()
        yield from (run[a:b] for a, b in spans if b - a >= STENCIL)
