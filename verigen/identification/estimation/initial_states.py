"""Where each run began, by the fitted equations."""

import numpy as np

from verigen.data import Trajectories
from verigen.identification.estimation.sample import Guess, Sample, Stretch
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.refinement import refine
from verigen.identification.estimation.shooting.segments import Segments
from verigen.numerics import Array

MOST_RUNS = 10_000  # whose starts are given; more would swell a saved model
_TIME_SCALES, _ROWS = 4, (8, 200)  # how much of a run's head is fitted; the fewest and most rows


def initial_states(fit: Fit, data: Trajectories, guessed: Guess | None = None) -> Array:
    """The state at each run's first sample, as (runs, states).

    A run whose head the fit did not see is fitted now, from the states that `guessed` fills in.
    """
    sample, runs = fit.segments.sample, data.runs[:MOST_RUNS]
    found = {
        origin: fit.paths[first]
        for origin, first in zip(sample.origins, sample.cuts)
        if sample.times[first] == data.runs[origin].times[0]
    }
    count = (_TIME_SCALES * sample.scales.time_scale + max([0, *sample.timing.delays])) / data.step
    stride = 1 + int(count / _ROWS[1])
    rows = range(0, max(_ROWS[0] * stride, round(count)), stride)
    heads = [
        Stretch(i, run, rows[: -(-len(run) // stride)])
        for i, run in enumerate(runs)
        if i not in found and len(run) > stride
    ]
    if heads:
        head = Sample.of(sample.scales, heads, sample.timing)
        head = guessed(head) if guessed else head
        segments = Segments.unbroken(head, fit.segments.sigma)
        starts = refine(fit.field, segments, head.guess, starts_only=True).starts
        found = dict(zip(head.origins[::-1], starts[::-1])) | found
    return np.array([found.get(i, sample.approach) for i in range(len(runs))])
