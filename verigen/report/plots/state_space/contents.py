"""Models and results as scenes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from verigen.certification.linearisation.response import with_significant_kinds
from verigen.certification.loops.recorded import RecordedSet
from verigen.certification.options import BOUNDED, GLOBAL, UNSTABLE, Options
from verigen.certification.result import Result
from verigen.certification.setting import Setting
from verigen.checker import BoundednessClaim
from verigen.expressions import Name
from verigen.identification.models.model import Model
from verigen.lyapunov import Region
from verigen.numerics import Array
from verigen.report.operating_point import search_box, usual_inputs
from verigen.report.pairs import Pair
from verigen.report.plots.state_space.scene import Scene, View
from verigen.report.plots.state_space.window import window
from verigen.report.text import working
from verigen.systems.equilibria import Equilibrium, find_equilibria
from verigen.systems.linearisation import with_constant_inputs

_MOST_RUNS = 60
_MOST_POINTS = 30_000


def of_model(model: Model) -> Scene:
    """The field over the range of the data; with two states, its equilibria too.

    Any inputs are held at their usual levels.
    """
    scene = _with_runs(model)
    if len(model.states) != 2:
        return scene
    with np.errstate(all="ignore"):  # outside its domain a field is simply not a number
        if model.inputs:
            found = find_equilibria(scene.system, search_box(model), scene.centre)
        else:
            found = with_significant_kinds(Setting.of(model, Options())).equilibria
    low, high = View.of(scene, None).limits.T
    shown = [each for each in found if ((low <= each.point) & (each.point <= high)).all()]
    return replace(scene, equilibria=found, marks=_marks(shown, ()))


def of_results(results: Sequence[Result], pairs: Sequence[Pair] = ()) -> Scene:
    """The regions of all the results, sliced through the equilibrium of the first."""
    first, box = results[0], window(results)
    centre = first.equilibrium.point if first.equilibrium else box.mean(axis=1)
    base = _with_runs(first.model) if first.model else Scene(first.system, box, centre)
    function = working.shown_function(first)
    drawn = function and function[0] == "V" and not (first.family and first.property == GLOBAL)
    return replace(
        base,
        system=first.system,
        box=box,
        centre=centre,
        equilibria=first.equilibria,
        proved=[r.region for r in results if r.region],
        proved_everywhere=first.property == GLOBAL,
        inner=_inner(first),
        robust=[r.robust.any_region for r in results if r.robust and r.robust.any_region],
        robust_bands=list(filter(None, map(_robust_band, results))),
        baseline=first.design.lqr.region
        if first.design and not first.design.lqr.is_chosen
        else None,
        hull=_hull(first, centre),
        hull_label="recorded with such inputs" if first.loop else base.hull_label,
        unseen=[
            replace(r.region, level=r.support.inner_level)
            for r in results
            if r.region and r.support
        ],
        candidate=None if first.region else first.candidate,
        lyapunov=function[1] if function and drawn else None,
        avoid=first.avoid,
        marks=_marks(first.equilibria, results),
        bands=[band for result in results for band in _bands(result).items()],
        pairs=pairs,
    )


def of_evidence(result: Result, pairs: Sequence[Pair] = ()) -> Scene:
    """The recordings in the region, where V rose, and where another run would help."""
    scene, evidence = of_results([result], pairs), result.evidence
    assert evidence is not None
    marks = {
        "V rises in the data": np.array([rise.state for rise in evidence.rises]),
        "worth recording next": np.array(evidence.suggested_starts),
    }
    return replace(scene, flow=False, robust=(), robust_bands=(), bands=(), marks=marks)


def _with_runs(model: Model) -> Scene:
    """A model's field and recordings. Where states are unmeasured, the fitted paths stand in."""
    recorded = model.data is not None and model.data.names == model.states
    recorded &= all(h == Name(name) for name, h in model.system.outputs)
    runs = model.data.runs if model.data is not None and recorded else model.paths
    runs = runs[:: 1 + len(runs) // _MOST_RUNS]
    # The head of a long run is drawn rather than a thinned whole, which would alias.
    budget = _MOST_POINTS // max(1, len(runs))
    values = [run.values[:: min(1 + len(run) // budget, 20)][:budget] for run in runs]
    name = "recordings" if recorded else "fitted paths"
    centre = np.clip(model.approach, *model.box.T)
    system = (
        with_constant_inputs(model.system, usual_inputs(model)) if model.inputs else model.system
    )
    return Scene(
        system, model.box, centre, model.units, model.time_unit, runs=values, runs_label=name
    )


def _hull(result: Result, centre: Array) -> Array | None:
    """Points that span where the recordings went; for a loop, with the inputs that it applies."""
    if not (visited := result.model.visited if result.model else None):
        return None
    if result.loop is None or visited.joint is None:
        return visited.outermost
    recorded = RecordedSet(result.loop, visited.joint, 0 * centre)
    return recorded.around(centre).points if recorded.contains(centre[None])[0] else None


def _inner(result: Result) -> dict[str, Region]:
    """The short V's region, or the band in which trajectories end."""
    short = {"region of the short V": result.short} if result.short else {}
    return _ultimate_bound(result) or short


def _bands(result: Result) -> dict[str, Region]:
    if margin := result.margin:
        return {"margin's band": replace(margin.region, level=margin.band)}
    return _ultimate_bound(result)


def _robust_band(result: Result) -> Region | None:
    bound = result.robust.bounded if result.robust else None
    return (
        replace(bound.region, level=bound.band) if bound and bound.region and bound.band else None
    )


def _ultimate_bound(result: Result) -> dict[str, Region]:
    claim = result.certificate.claims["claim"][0] if result.certificate else None
    if result.region and isinstance(claim, BoundednessClaim):
        return {"ultimate bound": replace(result.region, level=float(claim.margin.band))}
    return {}


def _marks(equilibria: Sequence[Equilibrium], results: Sequence[Result]) -> dict[str, Array]:
    marks = defaultdict(list)
    for each in equilibria:
        marks[_mark(each, results)].append(each.point)
    marks["counterexample"] = [r.counterexample for r in results if r.counterexample is not None]
    return {name: np.array(points) for name, points in marks.items()}


def _mark(equilibrium: Equilibrium, results: Sequence[Result]) -> str:
    """Name an equilibrium by what is proved of it, and otherwise by its linear part."""
    if (kind := equilibrium.kind) == "centre":
        return kind
    for result in results:
        is_its_own = result.equilibrium and np.array_equal(
            equilibrium.point, result.equilibrium.point
        )
        if is_its_own and result.property not in (None, BOUNDED):
            kind = "unstable" if result.property == UNSTABLE else "stable"
    if kind.startswith("stable"):
        return "stable equilibrium"
    return (
        "unstable equilibrium"
        if kind.startswith(("unstable", "saddle"))
        else "undecided equilibrium"
    )
