"""A first guess of unmeasured states: their own equations, driven by the measured states."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from verigen.data import Run
from verigen.expressions import Name
from verigen.identification.estimation.drive import Drive, Timing
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import linearise
from verigen.identification.estimation.shooting.paths import follow
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.spikes import without
from verigen.identification.structure import Structure, VectorField
from verigen.numerics import Array
from verigen.systems import System

_TOLERANCE = 1e-6  # of the integrator, since this is only a guess
_JUDGED = 4  # times the shortest segments, over which the guesses are compared


def synchronised(field: VectorField, starts: Mapping[str, float], sample: Sample) -> Sample:
    """The sample with a guess of every state of a known system.

    An unmeasured state begins at its entry of `starts`, or else at the best of a few usual values.
    """
    known = field.structure.known
    assert known
    readings, size = without(sample.values, ~sample.inliers), float(sample.scales.spread.max())
    measured = {h.name: k for k, (_, h) in enumerate(known.outputs) if isinstance(h, Name)}
    measured = {state: measured[state] for state in known.states if state in measured}
    is_hidden = np.array([state not in measured for state in known.states])
    guess = np.zeros((len(readings), len(known.states)))
    guess[:, ~is_hidden] = readings[:, list(measured.values())]
    if not is_hidden.any():
        return sample.with_states(known.states, guess, size)
    observer = _Observer(field, sample, tuple(measured), guess[:, ~is_hidden])

    def candidates() -> Iterator[Sample]:
        usual = dict.fromkeys((0.0, 1.0, float(readings.mean()), size))
        for first in {tuple(starts.get(s, value) for s in observer.states) for value in usual}:
            for path in observer.paths(np.array(first)):
                guess[:, is_hidden] = path
                yield sample.with_states(known.states, guess.copy(), size)

    def misfit(candidate: Sample) -> tuple[bool, float]:
        short = Segments.shortest(candidate)
        segments = replace(short, length=min(candidate.longest, _JUDGED * short.length))
        fit = linearise(field, segments, candidate.guess[segments.cuts[:-1]], _TOLERANCE)
        return not fit.is_finite, fit.squares

    return min(candidates(), key=misfit)


class _Observer:
    """The equations of the unmeasured `states`, with the readings of the others for inputs."""

    def __init__(
        self, field: VectorField, sample: Sample, measured: tuple[str, ...], readings: Array
    ) -> None:
        known = field.structure.known
        assert known
        rates = {s: rate for s, rate in zip(known.states, known.rates) if s not in measured}
        self.states, inputs = tuple(rates), known.inputs + measured
        outputs = ((self.states[0], Name(self.states[0])),)
        own = System(self.states, tuple(rates.values()), inputs, known.parameters, outputs)
        self.field = VectorField(Structure(self.states, 0, (), inputs, own), field.parameters)
        self.sample = sample
        if measured:
            values = np.c_[sample.applied, readings]
            records = tuple(Run(sample.times[rows], values[rows]) for rows in sample.stretches())
            drive = Drive(records, Timing("linear", (0.0,) * len(inputs)))
            owners = np.arange(len(records)).repeat(np.diff(sample.cuts))
            self.sample = replace(sample, drive=drive, owners=owners)

    def paths(self, first: Array) -> Iterator[Array]:
        """The states held at `first`; simulated from there; and from where that run mostly was."""
        held, cuts = np.tile(first, (len(self.sample.times), 1)), self.sample.cuts
        yield held
        size = max(1.0, abs(first).max(), self.sample.scales.size.max())
        sample = self.sample.with_states(self.states, held, size)
        for _ in range(2):
            flows = follow(self.field, sample, cuts, np.tile(first, (len(cuts) - 1, 1)), _TOLERANCE)
            if (flows.reached < cuts[1:]).any():
                return
            yield flows.paths
            first = np.median(flows.paths, axis=0)
