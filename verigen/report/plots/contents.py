"""Models and results as scenes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from verigen.certification.result import Result
from verigen.identification.models.model import Model
from verigen.numerics import Array
from verigen.report.plots.scene import Scene

_MOST_RUNS = 60
_MOST_POINTS = 30_000
_ZOOM = 5  # a region this many times narrower than the domain is shown from closer


def of_model(model: Model) -> Scene:
    """The field over the range of the data. With positions alone, the fitted paths stand in."""
    recorded = model.data is not None and len(model.data.names) == len(model.states)
    runs = model.data.runs if model.data is not None and recorded else model.paths
    runs = runs[:: 1 + len(runs) // _MOST_RUNS]
    # The head of a long run is drawn rather than a thinned whole, which would alias.
    budget = _MOST_POINTS // max(1, len(runs))
    values = [run.values[:: min(1 + len(run) // budget, 20)][:budget] for run in runs]
    name = "recordings" if recorded else "fitted paths"
    centre = np.clip(model.approach, *model.box.T)
    return Scene(
        model.system, model.box, centre, model.units, model.time_unit, runs=values, runs_label=name
    )


def of_results(results: Sequence[Result]) -> Scene:
    """The regions of all the results, sliced through the equilibrium of the first."""
    first = results[0]
    centre = first.equilibrium.point if first.equilibrium else first.domain.mean(axis=1)
    base = of_model(first.model) if first.model else Scene(first.system, first.domain, centre)
    tried = first.region or first.candidate
    return replace(
        base,
        system=first.system,
        box=_box(results),
        centre=centre,
        proved=[r.region for r in results if r.region],
        robust=[r.robust.region for r in results if r.robust and r.robust.region],
        hull=first.model.visited.outermost if first.model and first.model.visited else None,
        unseen=[
            replace(r.region, level=r.support.inner_level)
            for r in results
            if r.region and r.support
        ],
        candidate=None if first.region else first.candidate,
        lyapunov=tried.lyapunov if tried else None,
        avoid=first.avoid,
        marks=_marks(results),
    )


def of_evidence(result: Result) -> Scene:
    """The recordings in the region, where V rose, and where another run would help."""
    scene, evidence = of_results([result]), result.evidence
    assert evidence is not None
    marks = {
        "V rises in the data": np.array([rise.state for rise in evidence.rises]),
        "worth recording next": np.array(evidence.suggested_starts),
    }
    return replace(scene, flow=False, robust=(), marks=marks)


def _box(results: Sequence[Result]) -> Array:
    ends, region = np.hstack([result.domain for result in results]), results[0].region
    domain = np.c_[ends.min(axis=1), ends.max(axis=1)]
    if len(results) > 1 or region is None:
        return domain
    middle, width = region.extent.mean(axis=1, keepdims=True), np.diff(region.extent)
    close = middle + _ZOOM / 2 * width * [-1, 1]
    return np.clip(close, domain[:, :1], domain[:, 1:]) if width.all() else domain


def _marks(results: Sequence[Result]) -> dict[str, Array]:
    marks = defaultdict(list)
    proved = [r.equilibrium.point for r in results if r.region and r.equilibrium]
    for each in results[0].equilibria:
        is_proved = any(np.allclose(each.point, p, atol=0) for p in proved)
        if is_proved or each.kind.startswith("stable"):
            marks["stable equilibrium"].append(each.point)
        elif each.kind.startswith(("unstable", "saddle")):
            marks["unstable equilibrium"].append(each.point)
        else:
            marks["undecided equilibrium"].append(each.point)
    marks["counterexample"] = [r.counterexample for r in results if r.counterexample is not None]
    return {name: np.array(points) for name, points in marks.items()}
