"""The last Gauss-Newton steps, over every row of a record that the search only sampled."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from verigen.base.progress import stage
from verigen.data import Run, Trajectories
from verigen.data.archive import over_parts
from verigen.identification.estimation.drive import Timing
from verigen.identification.estimation.sample import Guess, Sample, Stretch
from verigen.identification.estimation.scales import Scales, copied
from verigen.identification.estimation.shooting.fit import Fit, linearise, tolerance_for
from verigen.identification.estimation.shooting.horizon import refine_gradually
from verigen.identification.estimation.shooting.information import Information
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.shooting.visited import Visited
from verigen.identification.estimation.spikes import spikes
from verigen.identification.estimation.work import UNLIMITED
from verigen.identification.structure import VectorField
from verigen.numerics import Array

_ENTRIES = 3_000_000  # of one block's sensitivities, which bounds the memory
_PASSES = 3  # over the record, at most; each reads every row again
_LINEAR = 0.003  # of the data's spread: a step that moves the paths less needs no further pass
_PER_TIME_SCALE, _PER_RUN = 3, 8  # the fewest rows that are kept when only starts are sought


def fit_whole_record(
    fit: Fit, columns: list[int], data: Trajectories, guessed: Guess | None = None
) -> tuple[VectorField, Information, Visited]:
    """Return a field, the whole record's information linearised about it, and where it went.

    The field is the fit's own, unless the record calls for a long step in parameters `columns`.
    Any unmeasured states are first `guessed`.
    """
    segments, field, scales = fit.segments, fit.field, fit.segments.sample.scales
    for left in reversed(range(_PASSES)):
        noise, timing = (segments.sigma, segments.forces), segments.sample.timing
        work = _Pass(field, scales, *noise, segments.duration, timing, guessed)
        information, visited = _merged(over_parts(data, work))
        own, step = information.restricted(columns), np.zeros(field.size)
        moved = np.linalg.norm(own.r_factor[:-1, -1]) / np.sqrt(own.readings)
        if not left or moved <= _LINEAR * (scales.spread / segments.sigma).min():
            break
        step[columns] = own.step
        field = field.moved(step)
    return field, information, visited


def _merged(parts: Iterable[tuple[Information, Visited]]) -> tuple[Information, Visited]:
    blocks, places = zip(*parts)
    return Information.merged(blocks), Visited.merged(places)


@dataclass(frozen=True, eq=False)
class _Pass:
    """One linearisation of a field over any runs, in segments that last `duration`."""

    field: VectorField
    scales: Scales
    sigma: Array
    forces: Array | None
    duration: float
    timing: Timing
    guessed: Guess | None

    def __call__(self, data: Trajectories) -> tuple[Information, Visited]:
        total: list[tuple[Information, Visited]] = []
        with np.errstate(all="ignore"), stage("Fitting every row") as advance:
            for batch in self._batches(data.runs):
                fit = self._fit(batch)
                total = [_merged([*total, (Information.of(fit), Visited.of(fit))])]
                advance()
        return total[0]

    def _batches(self, runs: Iterable[Run]) -> Iterator[list[Stretch]]:
        """Groups of stretches that fit in memory together."""
        n = len(self.scales.states)
        most = max(100, _ENTRIES // (n * (1 + n + self.field.size)))
        batch: list[Stretch] = []
        rows = 0
        for run in (run for run in runs if len(run) > 1):
            for a, b in pairwise(np.linspace(0, len(run), -(-len(run) // most) + 1, dtype=int)):
                if rows + b - a > most:
                    yield batch
                    batch, rows = [], 0
                batch.append(Stretch(0, run, range(a, b)))
                rows += b - a
        yield batch

    def _fit(self, stretches: Sequence[Stretch]) -> Fit:
        """Find the starts on thinned rows, which is cheap, and then linearise on all of them."""
        if self.forces is not None:  # a filter needs no starts
            whole = Sample.of(self.scales, stretches, self.timing).under(self.timing)
            filtered = Segments(whole, whole.longest, self.sigma, forces=self.forces)
            return linearise(
                self.field, filtered, whole.guess, tolerance_for(filtered, 0 * whole.values)
            )
        runs = [copied(stretch.samples) for stretch in stretches]
        step, shortest = float(np.median([run.step for run in runs[:20]])), min(map(len, runs))
        stride = int(self.scales.time_scale / step / _PER_TIME_SCALE)
        stride = max(1, min(stride, shortest // _PER_RUN))
        if self.scales.inputs:  # the integrator stops at each sample of an input all the same
            stride = 1
        parts = [Stretch(0, run, rows[::stride]) for _, run, rows in stretches]
        thin = Sample.of(self.scales, parts, self.timing).under(self.timing)
        thin = self.guessed(thin) if self.guessed else thin
        segments = Segments(thin, max(2, round(self.duration / step / stride) + 2), self.sigma)
        coarse = refine_gradually(self.field, segments, thin.guess, UNLIMITED, fixed=True)
        if stride == 1:
            return coarse
        times, values = np.hstack([r.times for r in runs]), np.vstack([r.values for r in runs])
        firsts = np.cumsum([0, *map(len, runs)])
        kept = np.concatenate([np.arange(a, b, stride) for a, b in pairwise(firsts)])
        cuts = np.r_[kept[coarse.segments.cuts[:-1]], len(times)]
        inliers = ~spikes(values, self.scales.noise, firsts)
        whole = replace(thin, times=times, values=values, inliers=inliers, cuts=cuts, sizes=1.0)
        segments = Segments.unbroken(whole, self.sigma)
        return linearise(self.field, segments, coarse.starts, coarse.tolerance)
