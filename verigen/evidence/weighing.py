"""The test of a Lyapunov function against recordings, with no model in between."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from verigen.base.errors import InputError
from verigen.base.progress import stage
from verigen.data import Run, Trajectories
from verigen.evidence.candidate import Candidate
from verigen.evidence.coverage import measure_coverage
from verigen.evidence.forcing import Forcing
from verigen.evidence.measurements import Measurements, measurements, packed
from verigen.evidence.noise.diffusion import RandomForces
from verigen.evidence.noise.scales import measure_noise
from verigen.evidence.result import Allowed, Evidence
from verigen.evidence.window_counts import WindowCounts
from verigen.evidence.windows import classify_windows
from verigen.expressions import Node
from verigen.numerics import Array
from verigen.numerics.deferred import special
from verigen.numerics.program import Program

ACCURACY = 0.01  # of the distance from the centre: the calibration error allowed by default
_MEASURED = 1e-5  # noise of this share of the range marks a measurement; cleaner data get less
_FLOOR = 1e-5  # the share of the range below which not even a simulation is trusted
_KEPT = 50_000  # samples that the coverage is measured with, which bounds the memory
_ENOUGH_HELD_OUT = 100  # windows; fewer say too little to be reported apart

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
    forcing: Forcing | None = None,
    forces: RandomForces | None = None,
) -> Evidence:
    """Test whether V falls along the recordings, within {x in `box`: V(x) <= `level`}.

    If V does fall there, the chance of any violation at all is at most 1 − `confidence`. With
    `order=2` the columns are positions, and `states` names them and then their rates. `centre` is
    the equilibrium; by default, where V is least. `spans` restricts the test, and
    `held_out` repeats it on those spans alone. Driven runs need the `forcing` of their inputs.
    Under random `forces`, the test is of the drift.
    """
    if trajectories.inputs and forcing is None:
        raise InputError(
            f"These runs were driven by {', '.join(trajectories.inputs)}, and V may rise under an "
            "input however stable the system is. To test V with the input's effect taken out, use "
            "certify, with `inputs=`, `control=` and `lyapunov=`."
        )
    _check(trajectories, states, confidence, order, accuracy)
    unbounded = np.tile([-np.inf, np.inf], (len(states), 1))
    candidate = Candidate(
        Program.of([lyapunov], states),
        unbounded if box is None else np.asarray(box, float),
        np.inf if level is None else float(level),
        forcing,
        forces,
    )
    noise, size = measure_noise(trajectories), _sizes(trajectories.box)
    # The response to a rough input, or to a random force, looks like slow noise.
    if any(cause and cause.white_residuals for cause in (forcing, forces)):
        noise = noise.nearly_white()
    if accuracy is None:
        relative = np.max(np.sqrt(noise.variances.max(axis=0)) / size)
        accuracy = ACCURACY * min(1.0, float(relative) / _MEASURED)
    measure = partial(measurements, noise=noise, floor=_FLOOR * size, order=order, forcing=forcing)
    whole, labels = list(enumerate(trajectories.runs)), [run.label for run in trajectories.runs]
    with np.errstate(all="ignore"), stage("Weighing the evidence"):
        blocks = (b.values for b in trajectories.blocks())
        blocks = blocks if order == 1 else (b.states for b in measure(whole))
        extent, least = _survey(candidate, blocks, trajectories.samples)
        extent = extent if box is None else candidate.box
        middle = candidate.minimiser(least, extent) if centre is None else np.asarray(centre, float)
        test = partial(_sign_test, measure, candidate, labels, extent, middle, confidence, accuracy)
        found = test(whole if spans is None else _parts(trajectories, spans))
        second = test(unseen) if (unseen := _parts(trajectories, held_out)) else None
    found = replace(found, inputs=trajectories.inputs)
    if forces:
        source = "record" if forces.is_bound else "model"
        found = replace(found, random_forces=Allowed(tuple(forces.intensities.tolist()), source))
    enough = second is not None and second.checked >= _ENOUGH_HELD_OUT
    return replace(found, held_out=second) if enough else found


def _survey(candidate: Candidate, blocks: Iterable[Array], samples: int) -> tuple[Array, Array]:
    """The range (n, 2) of blocks of states, and the state (n,) where V is least, from a sample."""
    if not (parts := [block[:: 1 + samples // _KEPT].copy() for block in blocks]):
        raise InputError("No run is long enough to estimate its rates: that takes 8 samples.")
    points = np.concatenate(parts)
    values = candidate(points)
    if not np.isfinite(values).any():
        raise InputError("V is not defined at any recorded state. Check `lyapunov=`.")
    least = points[np.argmin(np.where(np.isfinite(values), values, np.inf))]
    return np.stack([points.min(axis=0), points.max(axis=0)], axis=1), least


def _sign_test(
    measure: Callable[[list[Part]], Iterable[Measurements]],
    candidate: Candidate,
    labels: Sequence[str],
    extent: Array,
    centre: Array,
    confidence: float,
    accuracy: float,
    parts: list[Part],
) -> Evidence:
    """Test every window of the `parts` of runs, and measure how well they cover the region."""
    samples = max(2, sum(len(run) for _, run in parts))
    # Bonferroni's bound over fewer than two windows a sample; Student's law, since the noise is
    # estimated too, from differences that overlap.
    threshold = -float(special.stdtrit(max(4, samples / 4), (1 - confidence) / (2 * samples)))
    counts, nearest = WindowCounts(labels), np.empty((0, len(centre)))
    kept = [nearest]
    for block in packed(measure(parts)):
        values = candidate.along(block, centre, accuracy)
        counts.add(block, values, list(classify_windows(block, values, threshold, accuracy)))
        if len(inside := block.states[values.inside & (block.runs >= 0)]):
            kept.append(inside[:: 1 + samples // _KEPT].copy())
            rivals = np.vstack([nearest, inside])
            nearest = rivals[[np.argmin((((rivals - centre) / _sizes(extent)) ** 2).sum(axis=1))]]
    visited, totals = np.concatenate(kept), counts.totals
    if candidate.level == np.inf and len(visited):
        candidate = replace(candidate, level=float(candidate(visited).max()))
    coverage = measure_coverage(candidate, extent, centre, visited)
    distance = float(np.linalg.norm(2 * (nearest - centre) / coverage.width))
    return Evidence(
        states=candidate.program.variables,
        confidence=confidence,
        checked=totals["checked"],
        falling=totals["falling"],
        violations=totals["violations"],
        excused=totals["excused"],
        accuracy=accuracy,
        confirmed=totals["confirmed"] / max(1, totals["inside"]),
        rises=tuple(sorted(counts.rises, key=lambda rise: (rise.run, rise.start))),
        violated_level=counts.lowest if totals["violations"] else None,
        bound=counts.bound(confidence),
        coverage=coverage.share,
        centre=tuple(centre.tolist()),
        nearest=tuple(nearest[0].tolist()) if len(nearest) else None,
        nearest_distance=distance if len(nearest) else None,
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
