"""The last Gauss-Newton steps, over every row of a record that the search only sampled."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf

import numpy as np

from verigen.base.progress import stage
from verigen.data import Run, Trajectories
from verigen.data.archive import over_parts
from verigen.identification.estimation.ansatz import Ansatz
from verigen.identification.estimation.budget import Budget
from verigen.identification.estimation.sample import Sample, Scales, copied
from verigen.identification.estimation.shooting.fit import Fit, linearise, tolerance_for
from verigen.identification.estimation.shooting.horizon import climb
from verigen.identification.estimation.shooting.information import Tally
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.shooting.visited import Visited
from verigen.identification.estimation.spikes import spikes
from verigen.numerics import Array

_ENTRIES = 3_000_000  # of one block's sensitivities, which bounds the memory
_PASSES = 3


def tally_everything(
    fit: Fit, columns: list[int], data: Trajectories
) -> tuple[Ansatz, Tally, Visited]:
    """Return an ansatz, the whole record's tally linearised about it, and where the record went.

    The ansatz is the fit's own, unless the record calls for a long step in parameters `columns`.
    """
    segments, ansatz, scales = fit.segments, fit.ansatz, fit.segments.sample.scales
    for left in reversed(range(_PASSES)):
        work = _Pass(ansatz, scales, segments.sigma, segments.duration)
        tally, visited = _merged(over_parts(data, work))
        own, step = tally.restricted(columns), np.zeros(ansatz.form.size)
        # The linearisation holds while the step moves the paths by a small part of their size.
        moved = np.linalg.norm(own.triangle[:-1, -1]) / np.sqrt(own.free)
        if not left or moved <= 0.003 * (scales.spread / segments.sigma).min():
            break
        step[columns] = own.step
        ansatz = ansatz.moved(step)
    return ansatz, tally, visited


def _merged(parts: Iterable[tuple[Tally, Visited]]) -> tuple[Tally, Visited]:
    tallies, places = zip(*parts)
    return Tally.merged(tallies), Visited.merged(places)


@dataclass(frozen=True, eq=False)
class _Pass:
    """One linearisation of an ansatz over any runs, in segments that last `duration`."""

    ansatz: Ansatz
    scales: Scales
    sigma: Array
    duration: float

    def __call__(self, data: Trajectories) -> tuple[Tally, Visited]:
        total: list[tuple[Tally, Visited]] = []
        with np.errstate(all="ignore"), stage("Fitting every row") as advance:
            for batch in self._batches(data.runs):
                fit = self._fit(batch)
                total = [_merged([*total, (Tally.of(fit), Visited.of(fit))])]
                advance()
        return total[0]

    def _batches(self, runs: Iterable[Run]) -> Iterator[list[Run]]:
        """Groups of stretches that fit in memory together."""
        n = len(self.scales.states)
        most = max(100, _ENTRIES // (n * (1 + n + self.ansatz.form.size)))
        batch: list[Run] = []
        rows = 0
        for run in (run for run in runs if len(run) > 1):
            for a, b in pairwise(np.linspace(0, len(run), -(-len(run) // most) + 1, dtype=int)):
                if rows + b - a > most:
                    yield batch
                    batch, rows = [], 0
                batch.append(copied(run[a:b]))
                rows += b - a
        yield batch

    def _fit(self, runs: Sequence[Run]) -> Fit:
        """Find the starts on thinned rows, which is cheap, and then linearise on all of them."""
        step, budget = float(np.median([run.step for run in runs[:20]])), Budget(inf)
        stride = max(1, min(int(self.scales.time_scale / step / 3), min(map(len, runs)) // 8))
        thin = Sample.of(self.scales, [(0, run[::stride]) for run in runs])
        segments = Segments(thin, max(2, round(self.duration / step / stride) + 2), self.sigma)
        coarse = climb(self.ansatz, segments, thin.guess, budget, frozen=True)
        if stride == 1:
            return coarse
        times, values = np.hstack([r.times for r in runs]), np.vstack([r.values for r in runs])
        firsts = np.cumsum([0, *map(len, runs)])
        kept = np.concatenate([np.arange(a, b, stride) for a, b in pairwise(firsts)])
        cuts = np.r_[kept[coarse.segments.cuts[:-1]], len(times)]
        trusted = ~spikes(values, self.scales.noise, firsts)
        whole = replace(thin, times=times, values=values, trusted=trusted, cuts=cuts)
        tolerance = tolerance_for(coarse.segments, coarse.paths)
        segments = Segments.unbroken(whole, self.sigma)
        return linearise(self.ansatz, segments, coarse.starts, tolerance, budget)
