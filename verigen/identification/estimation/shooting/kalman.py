"""One-step predictions by an extended Kalman filter, with their slopes by the parameters.

The model is dx = f(x)·dt + σ·dW, read with white noise. Each interval between samples is simulated
from a reference point, which is the state that the last pass filtered. With σ = 0 the predictions
are those of one simulated path from the best start so far.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from verigen.identification.estimation.shooting.paths import follow
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.structure import VectorField
from verigen.numerics import Array, Indices, Mask
from verigen.numerics.integration.compiled import compiled


class Filtered(NamedTuple):
    """What a pass of the filter gives, for p parameters.

    `rows` (readings, p + 1) holds each prediction's slopes and its error, over that error's
    deviation. `states` (samples, n, 1 + p) holds the filtered state and its slopes. `outputs` and
    `variances` (samples, columns) are the predicted readings and the variances of their errors.
    `volume` is the sum of the logarithms of the errors' variances, each given all before it.
    """

    rows: Array
    states: Array
    outputs: Array
    variances: Array
    volume: float


@dataclass(frozen=True, eq=False)
class Transitions:
    """`matrix[k]` is [x | ∂x/∂start | ∂x/∂p] at sample k, from the reference at sample k − 1.

    A sample that is `first` in its segment has none. The paths to the samples `lost` blew up.
    """

    matrix: Array
    references: Array
    first: Mask
    lost: Indices
    steps: int
    work: float

    @staticmethod
    def of(
        field: VectorField,
        segments: Segments,
        references: Array,
        tolerance: float,
        most_steps: float = np.inf,
    ) -> Transitions:
        first = np.zeros(len(references), bool)
        first[segments.cuts[:-1]] = True
        ends = np.flatnonzero(~first)
        rows, cuts = np.c_[ends - 1, ends].ravel(), 2 * np.arange(len(ends) + 1)
        starts = references[ends - 1]
        flows = follow(field, segments.sample, cuts, starts, tolerance, most_steps, rows)
        matrix = np.zeros((len(first), *flows.matrix.shape[1:]))
        matrix[ends] = flows.matrix[1::2]
        lost = ends[flows.reached < cuts[1:]]
        return Transitions(matrix, references, first, lost, flows.steps, flows.work)

    def filtered(self, segments: Segments, slopes: bool = True) -> Filtered:
        """Run the filter under the noise of these segments. Each starts with a wide prior."""
        sample, (count, n, width) = segments.sample, self.matrix.shape
        assert segments.forces is not None
        width = width - n if slopes else 1
        rows, states = np.zeros((sample.values.size, width)), np.empty((count, n, width))
        outputs, variances = np.empty(sample.values.shape), np.empty(sample.values.shape)
        noises = segments.weights, segments.forces**2, sample.widths**2
        path = self.matrix, np.ascontiguousarray(self.references), self.first, sample.times
        volume = _filter(*path, sample.values, *noises, rows, states, outputs, variances)
        return Filtered(rows, states, outputs, variances, volume)


@compiled
def _filter(
    matrix: Array,
    references: Array,
    first: Mask,
    times: Array,
    values: Array,
    weights: Array,
    intensities: Array,
    prior: Array,
    rows: Array,
    states: Array,
    outputs: Array,
    variances: Array,
) -> float:
    """Fill the last four arrays, and return the volume. Readings are taken one at a time.

    The slopes hold the gain fixed. They then depend on the past alone, so they are uncorrelated
    with the next error, and the estimate is consistent.
    """
    count, n, width = states.shape
    observed, volume = values.shape[1], 0.0
    covariance, half, gain = np.zeros((n, n)), np.zeros((n, n)), np.zeros(n)
    for k in range(count):
        z, flow = states[k], matrix[k]
        if first[k]:
            z[:], covariance[:] = 0.0, 0.0
            for i in range(n):
                z[i, 0], covariance[i, i] = references[k, i], prior[i]
        else:
            step, before = times[k] - times[k - 1], states[k - 1]
            for i in range(n):
                z[i, 0] = flow[i, 0]
                for c in range(1, width):
                    z[i, c] = flow[i, n + c]
                for j in range(n):
                    z[i, 0] += flow[i, 1 + j] * (before[j, 0] - references[k - 1, j])
                    for c in range(1, width):
                        z[i, c] += flow[i, 1 + j] * before[j, c]
                    half[i, j] = 0.0
                    for m in range(n):
                        half[i, j] += flow[i, 1 + m] * covariance[m, j]
            for i in range(n):
                for j in range(i + 1):
                    total = 0.0
                    for m in range(n):
                        # A force is integrated with the transition taken as linear in time.
                        a, b, own_a, own_b = flow[i, 1 + m], flow[j, 1 + m], i == m, j == m
                        spread = 2 * (a * b + own_a * own_b) + a * own_b + own_a * b
                        total += half[i, m] * b + intensities[m] * step * spread / 6
                    covariance[i, j] = covariance[j, i] = total
        for c in range(observed):
            outputs[k, c], variances[k, c] = z[c, 0], covariance[c, c]
        for c in range(observed):
            if weights[k, c] == 0:
                continue
            noise, row = weights[k, c] ** -2, rows[k * observed + c]
            variance, error = max(covariance[c, c], 0.0) + noise, values[k, c] - z[c, 0]
            deviation = np.sqrt(variance)
            volume += 2 * np.log(deviation)
            for m in range(1, width):
                row[m - 1] = z[c, m] / deviation
            row[width - 1] = error / deviation
            for i in range(n):
                gain[i] = covariance[i, c] / deviation
            for i in range(n):
                z[i, 0] += gain[i] * row[width - 1]
                for m in range(1, width):
                    z[i, m] -= gain[i] * row[m - 1]
                for j in range(n):
                    covariance[i, j] -= gain[i] * gain[j]
            for i in range(n):  # the same, without the difference of two large numbers
                covariance[i, c] = covariance[c, i] = gain[i] * noise / deviation
    return volume
