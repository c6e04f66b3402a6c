"""Whether a fit explains its data, and what its residuals say against it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from verigen.base.notices import Notice
from verigen.learning.budget import Budget
from verigen.learning.sample import Sample
from verigen.learning.shooting.fit import WHITE, Fit
from verigen.learning.shooting.horizon import climb
from verigen.learning.shooting.tally import Tally
from verigen.symbolic import Array, System

_UNEXPLAINED = 0.4  # of the motion, as a ratio of RMS values
_POOR = 0.05
_NEGLIGIBLE = 1e-5


def unexplained(fit: Fit) -> float:
    """The share of the motion, beyond the noise, that the model misses over two cycles or more.

    Any smooth record can be followed for a moment, so short segments would show nothing.
    """
    segments, sample = fit.segments, fit.segments.sample
    length = min(sample.longest, round(2 * sample.scales.cycle / sample.step))
    convincing = fit.exact or (fit.white and segments.length >= 6)
    if segments.length < length / 2 and not convincing and fit.misfit > _NEGLIGIBLE:
        fit = climb(fit.ansatz, replace(segments, length=length), fit.paths, Budget(inf))
    cuts = fit.segments.cuts
    values = sample.guess[:, : sample.values.shape[1]]
    means = np.add.reduceat(values, cuts[:-1]) / np.diff(cuts)[:, None]
    motion = ((values - np.repeat(means, np.diff(cuts), axis=0)) ** 2).sum(axis=0)
    motion /= max(1, len(values) - len(means))
    missed = fit.deviations**2
    noise = np.minimum(sample.scales.noise**2, missed)
    units = sample.scales.spread**2
    signal = ((motion - noise) / units).sum()
    if not fit.ansatz.form.size or signal <= 0.2 * (noise / units).sum():
        return 1.0 if not fit.exact or not motion.any() else 0.0
    return float(
        np.sqrt(
            min(
                1.0,
                ((missed - noise * fit.white) / units).sum()
                / (signal + (noise * (not fit.white) / units).sum()),
            )
        )
    )


def explains(share: float) -> bool:
    return share <= _UNEXPLAINED


def oscillates_alone(sample: Sample) -> bool:
    """Whether the only state swings back and forth, which no equation x' = f(x) can do."""
    if len(sample.scales.states) > 1:
        return False
    for rows in sample.stretches():
        x = sample.guess[rows, 0]
        x = x - np.median(x)
        sides = np.sign(x[abs(x) > max(4.5 * sample.scales.noise[0], 0.05 * abs(x).max())])
        if np.count_nonzero(np.diff(sides)) >= 2:
            return True
    return False


def verdicts(fit: Fit, tally: Tally, share: float, closed: bool) -> Iterator[Notice]:
    """What the residuals say about the terms and about the noise."""
    sample = fit.segments.sample
    scales = sample.scales
    remedy = "Raise --degree or add --terms" if closed else "Add --terms that you expect"
    if oscillates_alone(sample):
        yield Notice(
            "needs-order-2",
            f"{scales.states[0]} oscillates, which one state alone cannot do. If it is a "
            "position, use --order 2.",
        )
    misfit = float(np.sqrt(np.mean((tally.deviations / scales.spread) ** 2)))
    excess = float((tally.deviations / np.maximum(scales.noise, 1e-300)).max())
    if not explains(share):
        yield Notice(
            "poor-fit",
            f"No model that was tried explains the data: the best misses {share:.0%} of the "
            f"motion. They may be noise, or be driven from outside, or lack a state. {remedy}, "
            "or choose a span of free motion with --from and --to.",
        )
    elif tally.inflation > WHITE and misfit > _NEGLIGIBLE:
        # A dictionary that was fixed beforehand is the likelier to lack a term.
        if excess > 1000 or (misfit > _POOR / (1 + closed) and excess > (2 if closed else 5)):
            yield Notice(
                "poor-fit",
                f"The fit is poor: it misses {100 * misfit:.2g}% of the data's spread, far more "
                f"than white noise would. A term or an outside force may be missing. {remedy}.",
            )
        yield Notice(
            "correlated-residuals",
            "The residuals are correlated in time, so either the noise is not white or the terms "
            "are not exact. The errors allow for the correlation, but not for a missing term.",
        )
    elif not tally.plain and misfit > _NEGLIGIBLE:
        yield Notice(
            "uneven-noise",
            "The size of the noise changes along the record. The errors allow for that.",
        )
    if tally.spikes:
        rows = np.flatnonzero(~sample.trusted.all(axis=1))[:3]
        places = "".join(
            f"; run {sample.labels[sample.origin(r)]} at t = {sample.times[r]:.6g}" for r in rows
        )
        yield Notice("outliers", f"The fit leaves out {tally.spikes} reading(s) as spikes{places}.")


def aliasing(sample: Sample, system: System, paths: Array) -> Iterator[Notice]:
    """Warn where a faster oscillation could have left the same samples."""
    steps = np.delete(np.diff(sample.times), sample.cuts[1:-1] - 1)
    if np.median(abs(steps - sample.step)) > 0.05 * sample.step:
        return  # uneven times tell frequencies apart
    slopes = np.nan_to_num(system.jacobian(paths[:: 1 + len(paths) // 200]), posinf=0, neginf=0)
    turn = float(np.median(np.linalg.eigvals(slopes).imag.max(axis=1))) * sample.step
    if turn > np.pi / 2:
        yield Notice(
            "aliasing",
            f"There are only {2 * np.pi / turn:.1f} samples in a cycle, so a faster motion could "
            "have left the same record. Sample faster, or at uneven times.",
        )
