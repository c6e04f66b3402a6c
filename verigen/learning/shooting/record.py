"""The last Gauss-Newton steps, over every row of a record that the search only sampled."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from verigen.base.progress import stage
from verigen.base.workers import spread
from verigen.data import Run
from verigen.learning.ansatz import Ansatz
from verigen.learning.budget import Budget
from verigen.learning.sample import Sample, Scales
from verigen.learning.shooting.fit import Fit, linearise, tolerance_for
from verigen.learning.shooting.horizon import climb
from verigen.learning.shooting.segments import Segments
from verigen.learning.shooting.tally import Tally
from verigen.learning.spikes import spikes
from verigen.symbolic import Array

_ENTRIES = 3_000_000  # of one block's sensitivities, which bounds the memory
_PASSES = 3
_TASK_ROWS = 1_000_000


@dataclass(frozen=True, eq=False)
class Pass:
    """One linearisation of an ansatz over any runs, in segments that last `duration`."""

    ansatz: Ansatz
    scales: Scales
    sigma: Array
    duration: float

    def __call__(self, runs: Iterable[Run]) -> Tally:
        total: list[Tally] = []
        with np.errstate(all="ignore"), stage("Fitting every row") as advance:
            for batch in self._batches(runs):
                total = [Tally.merged([*total, Tally.of(self._fit(batch))])]
                advance()
        return total[0]

    def _batches(self, runs: Iterable[Run]) -> Iterator[list[Run]]:
        """Groups of stretches that fit in memory together."""
        n = len(self.scales.states)
        most = max(100, _ENTRIES // (n * (1 + n + self.ansatz.form.size)))
        batch: list[Run] = []
        for run in runs:
            edges = np.linspace(0, len(run), -(-len(run) // most) + 1).astype(int).tolist()
            for part in map(run.__getitem__, map(slice, edges, edges[1:])):
                if batch and sum(map(len, batch)) + len(part) > most:
                    yield batch
                    batch = []
                batch += [part] * (len(part) > 1)
        if batch:
            yield batch

    def _fit(self, runs: Sequence[Run]) -> Fit:
        """Find the starts on thinned rows, which is cheap, and then linearise on all of them."""
        step, budget = float(np.median([run.step for run in runs[:20]])), Budget(inf)
        stride = max(1, min(int(self.scales.time_scale / step / 3), min(map(len, runs)) // 8))
        thin = Sample.of(self.scales, [(0, run[::stride]) for run in runs])
        length = max(2, round(self.duration / step / stride) + 1)
        coarse = climb(
            self.ansatz, Segments(thin, length, self.sigma), thin.guess, budget, frozen=True
        )
        if stride == 1:
            return coarse
        times, values = (np.concatenate(c) for c in zip(*((r.times, r.values) for r in runs)))
        firsts = np.cumsum([0, *map(len, runs)])
        kept = np.concatenate([np.arange(a, b, stride) for a, b in zip(firsts, firsts[1:])])
        cuts = np.r_[kept[coarse.segments.cuts[:-1]], len(times)]
        trusted = ~spikes(values, firsts, self.scales.noise)
        whole = replace(thin, times=times, values=values, trusted=trusted, cuts=cuts)
        segments = Segments(whole, len(times), self.sigma)
        tolerance = tolerance_for(coarse.segments, coarse.paths)
        return linearise(self.ansatz, segments, coarse.starts, tolerance, budget)


Over = Callable[[Pass], Iterable[Tally]]
"""Applies a pass to each part of a record, wherever the parts are kept."""


def over_runs(runs: Sequence[Run], scheduler: str | None) -> Over:
    """Passes over runs in this process, or on a Dask cluster."""
    if scheduler is None:
        return lambda work: [work(runs)]
    tasks: list[list[Run]] = [[]]
    for block in (block for run in runs for block in run.blocks(_TASK_ROWS) if len(block) > 1):
        if sum(map(len, tasks[-1])) >= _TASK_ROWS / 10:
            tasks.append([])
        tasks[-1].append(block)
    return lambda work: spread(work, tasks, scheduler)


def fit_everything(fit: Fit, over: Over) -> tuple[Ansatz, Tally]:
    """Return the parameters that fit the whole record, and the tally behind their errors."""
    segments, ansatz = fit.segments, fit.ansatz
    for _ in range(_PASSES):
        tally = Tally.merged(
            over(Pass(ansatz, segments.sample.scales, segments.sigma, segments.duration))
        )
        ansatz = ansatz.moved(tally.step)
        # The linearisation holds while the step moves the paths by a small part of their size.
        moved = np.linalg.norm(tally.triangle[:-1, -1]) / np.sqrt(tally.free)
        if moved <= 0.003 * (segments.sample.scales.spread / segments.sigma).min():
            break
    return ansatz, tally
