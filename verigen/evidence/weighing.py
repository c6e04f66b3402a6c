"""The test of a Lyapunov function against recordings, with no model in between."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from verigen.base.errors import InputError
from verigen.base.progress import stage
from verigen.data import Run, Trajectories
from verigen.evidence.candidate import Candidate
from verigen.evidence.coverage import cover
from verigen.evidence.noise import Noise, measure_noise
from verigen.evidence.readings import Readings, differentiated, packed, recorded
from verigen.evidence.result import Evidence
from verigen.evidence.window_counts import Tally
from verigen.evidence.windows import judge
from verigen.expressions import Node
from verigen.numerics import Array
from verigen.numerics.program import Program

ACCURACY = 0.01
"""The calibration error allowed to an instrument, as a share of the distance from the centre."""

_MEASURED = 1e-5  # noise of this share of the range marks a measurement; cleaner data get less
_FLOOR = 1e-5  # the share of the range below which not even a simulation is trusted
_KEPT = 50_000  # samples that the coverage is measured with
_ENOUGH_HELD_OUT = 100

Part = tuple[int, Run]


class Span(Protocol):
    """The samples of run number `run` (from 0) with times in [start, stop]."""

    @property
    def run(self) -> int: ...
    @property
    def start(self) -> float: ...
    @property
    def stop(self) -> float: ...


def weigh(
    trajectories: Trajectories,
    lyapunov: Node | sp.Expr,
    states: Sequence[str],
    *,
    box: ArrayLike | None = None,
    level: float | None = None,
    centre: ArrayLike | None = None,
    confidence: float = 0.99,
    order: int = 1,
    accuracy: float | None = None,
    spans: Iterable[Span] | None = None,
    held_out: Iterable[Span] = (),
) -> Evidence:
    """Test whether V falls along the recordings, within {x in `box`: V(x) <= `level`}.

    If V does fall there, the chance of any violation at all is at most 1 − `confidence`. With
    `order=2` the columns are positions, and `states` names them and then their rates. `centre` is
    the equilibrium; by default, where V is least. `spans` restricts the test, and
    `held_out` repeats it on those spans alone.
    """
    _check(trajectories, states, confidence, order, accuracy)
    unbounded = np.tile([-np.inf, np.inf], (len(states), 1))
    candidate = Candidate(
        Program.of([lyapunov], states),
        unbounded if box is None else np.asarray(box, float),
        np.inf if level is None else float(level),
    )
    whole = list(enumerate(trajectories.runs))
    noise = measure_noise(trajectories)
    size = _sizes(trajectories.box)
    if accuracy is None:
        relative = np.max(np.sqrt(noise.variances.max(axis=0)) / size)
        accuracy = ACCURACY * min(1.0, float(relative) / _MEASURED)
    labels = [run.label for run in trajectories.runs]
    test = _Test(labels, candidate, noise, _FLOOR * size, order, confidence, accuracy)
    with np.errstate(all="ignore"), stage("Weighing the evidence"):
        extent, least = test.survey(trajectories)
        extent = extent if box is None else candidate.box
        middle = candidate.least(least, extent) if centre is None else np.asarray(centre, float)
        found = test.run(whole if spans is None else _parts(trajectories, spans), extent, middle)
        if unseen := _parts(trajectories, held_out):
            second = test.run(unseen, extent, middle)
            found = replace(found, held_out=second if second.checked >= _ENOUGH_HELD_OUT else None)
    return found


@dataclass(frozen=True)
class _Test:
    labels: Sequence[str]
    candidate: Candidate
    noise: Noise
    floor: Array
    order: int
    confidence: float
    accuracy: float

    def readings(self, parts: Iterable[Part]) -> Iterator[Readings]:
        read = recorded if self.order == 1 else differentiated
        return (block for part in parts for block in read(*part, self.noise, self.floor))

    def survey(self, data: Trajectories) -> tuple[Array, Array]:
        """The range of the states, and the point where V is least, from a sample of the data."""
        stride = 1 + data.samples // _KEPT
        if self.order == 1:
            parts = [np.array(block.values[::stride]) for block in data.blocks()]
        else:
            parts = [r.states[::stride].copy() for r in self.readings(enumerate(data.runs))]
        if not parts:
            raise InputError("No run is long enough to estimate its rates: that takes 8 samples.")
        points = np.concatenate(parts)
        values = self.candidate(points)
        if not np.isfinite(values).any():
            raise InputError("V is not defined at any recorded state. Check `lyapunov=`.")
        least = points[np.argmin(np.where(np.isfinite(values), values, np.inf))]
        return np.stack([points.min(axis=0), points.max(axis=0)], axis=1), least

    def run(self, parts: list[Part], extent: Array, centre: Array) -> Evidence:
        samples = max(2, sum(len(run) for _, run in parts))
        # Bonferroni's bound over fewer than two windows a sample; Student's law, since the noise
        # is estimated too, from differences that overlap.
        threshold = -float(stdtrit(max(4, samples / 4), (1 - self.confidence) / (2 * samples)))
        tally = Tally(self.labels, centre, _sizes(extent), 1 + samples // _KEPT)
        for readings in packed(self.readings(parts)):
            values = self.candidate.along(readings, centre)
            tally.add(readings, values, list(judge(readings, values, threshold, self.accuracy)))
        return self._conclude(tally, extent)

    def _conclude(self, tally: Tally, extent: Array) -> Evidence:
        centre, nearest, counts = tally.centre, tally.nearest, tally.counts
        visited = np.concatenate([np.empty((0, len(centre))), *tally.visited])
        region = self.candidate
        if region.level == np.inf and len(visited):
            region = replace(region, level=float(region(visited).max()))
        coverage = cover(region, extent, centre, visited)
        offset = None if nearest is None else 2 * (nearest - centre) / coverage.width
        return Evidence(
            states=self.candidate.program.variables,
            confidence=self.confidence,
            checked=counts["checked"],
            falling=counts["falling"],
            violations=counts["violations"],
            excused=counts["excused"],
            accuracy=self.accuracy,
            confirmed=counts["confirmed"] / max(1, counts["inside"]),
            rises=tuple(sorted(tally.violations, key=lambda rise: (rise.run, rise.start))),
            violated_level=tally.lowest if counts["violations"] else None,
            bound=tally.bound(self.confidence),
            coverage=coverage.share,
            centre=tuple(centre.tolist()),
            nearest=None if nearest is None else tuple(nearest.tolist()),
            nearest_distance=None if offset is None else float(np.linalg.norm(offset)),
            suggested_starts=tuple(map(tuple, coverage.starts.tolist())),
        )


def _parts(data: Trajectories, spans: Iterable[Span]) -> list[Part]:
    parts = [(span.run, data.runs[span.run].between(span.start, span.stop)) for span in spans]
    return [(number, run) for number, run in parts if len(run) > 1]


def _sizes(box: Array) -> Array:
    """Each state's range, or some positive size for a state that never moves."""
    width = box[:, 1] - box[:, 0]
    return np.where(width > 0, width, np.maximum(np.abs(box[:, 0]), 1.0))


def _check(
    data: Trajectories, states: Sequence[str], confidence: float, order: int, accuracy: float | None
) -> None:
    if order not in (1, 2):
        raise InputError(f"`order=` must be 1 or 2, not {order}.")
    if len(states) != order * len(data.names):
        raise InputError(
            f"V is a function of {', '.join(states)}, but the recordings hold "
            f"{', '.join(data.names)}. Choose the columns with `states=`, or give `order=`."
        )
    if not 0 < confidence < 1:
        raise InputError(f"`confidence=` must lie between 0 and 1, such as 0.99, not {confidence}.")
    if accuracy is not None and not 0 <= accuracy < 1:
        raise InputError(f"`accuracy=` must be a share from 0 to 1, such as 0.01, not {accuracy}.")
