"""Limits on extrapolation: which models are certified, where, and with what warning."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from verigen.base.notices import Notice
from verigen.certification.measured import noise_in_states
from verigen.certification.problem_setup import UnsupportedProblem
from verigen.certification.result import Result
from verigen.certification.setting import Setting
from verigen.certification.trust.experiment import uninformative
from verigen.certification.trust.final_approach import final_approaches, indistinguishable
from verigen.certification.trust.jitter import jitter
from verigen.certification.trust.operating_point import (
    recorded_set,
    supported_around,
    why_unsupported,
)
from verigen.data.hull import Hull
from verigen.evidence.support import covered_share, lost_in_noise, stops_short, support_of
from verigen.lyapunov import Region
from verigen.lyapunov.confinement import Sketched
from verigen.numerics import Array, Mask, sampling

_ONE_SIDED = 0.05  # of the hull's width: a decay from one side overshoots by less
_MOST_BLUR = 0.2  # of that width: however great the noise, a point further in is surrounded
_OVERHANG = 0.01  # of the simulated box's width, by which a region may pass it with no warning
_NOISE_REACH = 3.0  # deviations by which noise alone carries samples past where the system went
_COVERED = 0.98  # below this share of the region, more lies outside the hull than sampling explains
_FAR_OFF = 0.25  # of V's height: driven runs that come no nearer miss about half the region's width

_DISQUALIFYING = {
    "clipped": "The equations come from a clipped record, in which any motion may seem to settle",
    "poor-fit": "The equations fit the recordings poorly, so a proof of them would say little",
}
_MIRRORED = Notice(
    "domain-widened",
    "The runs reach the equilibrium from one side only, so their convex hull was mirrored through "
    "it. Record runs from the other side, or set the box with --domain.",
)
_FINAL_APPROACHES = Notice(
    "runs-set-aside",
    "Some runs escape, or pass another equilibrium. The region keeps within the convex hull of the "
    "runs' final approaches to this one; to go further, set the box with --domain.",
)
_BEYOND_THE_BOX = Notice(
    "extrapolation",
    "The region reaches beyond the box in which the equations were simulated and learned.",
)
_NO_HULL = Notice(
    "extrapolation",
    "This model's file holds the range of its data but not their convex hull, so the region may "
    "reach corners that no run visited. Learn the model again.",
)


def distrust(setting: Setting) -> str | None:
    """Return why a learned model is not to be certified, if there is a reason."""
    model = setting.model
    if model is None or setting.options.trust_model:
        return None
    if reason := uninformative(setting, model):
        return reason
    if not model.explains:
        return (
            "No model explains the data, so there is nothing to certify; see the warnings, or add "
            "--trust-model to certify the best attempt anyway."
        )
    codes = {warning.code for warning in model.warnings}
    for code, cause in _DISQUALIFYING.items():
        if code in codes:
            return f"{cause}; see the warning, or add --trust-model to certify them anyway."
    return None


def unsupported(setting: Setting, point: Array) -> str | None:
    """Return why the recordings say nothing of a loop's operating point, if they do not."""
    return why_unsupported(setting, point, _blur(setting))


def confined(setting: Setting, point: Array) -> Setting:
    """Return the setting for a region around one equilibrium that stays with the data.

    A domain or a level from the user is taken as it is given.
    """
    model = setting.model
    if model is None or setting.options.domain is not None:
        return setting
    if (visited := model.visited) is None:
        low, high = setting.domain.T
        one_sided = np.minimum(point - low, high - point) < _ONE_SIDED * (high - low)
        mirror = np.c_[np.minimum(low, 2 * point - high), np.maximum(high, 2 * point - low)]
        box = np.where(one_sided[:, None], mirror, setting.domain)
        warnings = setting.warnings + (_MIRRORED,) * bool(one_sided.any())
        return replace(setting, domain=box, warnings=warnings)
    hull, warnings = Hull(visited.outermost), setting.warnings
    blur, is_free = _blur(setting), setting.loop is None and setting.level is None
    approaches = final_approaches(setting, visited, point) if is_free else None
    if approaches is not None and not Hull(approaches).flat:
        hull, warnings = Hull(approaches), (*warnings, _FINAL_APPROACHES)
    hull = (Sketched if model.hidden else Hull)(hull.points, blur)
    if recorded := supported_around(setting, point, blur):
        hull = recorded.around(point)
    # Under feedback, a mirror image would stand for inputs that were never applied.
    is_fed_back = bool(recorded and recorded.loop.fed_back)
    if mirrored := not is_fed_back and _is_one_sided(Hull(hull.points), point, visited.scatter):
        hull = hull.mirrored(point)
    if hull.flat and setting.level is None:
        raise UnsupportedProblem(
            "The recordings lie in a plane of fewer dimensions than there are states, so they "
            "surround no region; record runs from other starts, or extrapolate with --domain."
        )
    box = sampling.around(np.vstack([setting.domain.T, hull.points]), 0)
    return replace(
        setting,
        domain=sampling.rounded_outwards(box),
        hull=hull if setting.level is None else None,
        mirrored=mirrored,
        warnings=warnings + (_MIRRORED,) * mirrored,
    )


def too_small(setting: Setting, region: Region) -> str | None:
    """Return why a region says nothing of the real system, if the noise is as large as it is."""
    visited = setting.model.visited if setting.model else None
    exempt = setting.hull is None or setting.options.trust_model
    if exempt or not visited or not lost_in_noise(region, visited):
        return None
    return (
        f"The region around {setting.place(region.centre)} that holds for the equations is no "
        "larger than the scatter of the recordings, so they cannot vouch for it; record with less "
        "noise, or add --trust-model to certify the equations anyway."
    )


def unresolved(setting: Setting, point: Array) -> str | None:
    """Return why the recordings cannot call an equilibrium unstable, if a stable one is as near."""
    visited = setting.model.visited if setting.model else None
    if setting.options.trust_model or not visited:
        return None
    for other in setting.equilibria:
        if other.trend < 0 and indistinguishable(other.point, point, visited):
            return (
                f"The equations have an unstable equilibrium at {setting.place(point)} and a "
                f"stable one at {setting.place(other.point)}, which differ by no more than the "
                "recordings scatter. A dead zone or dry friction looks like that; record with "
                "less noise, or add --trust-model to judge the equations anyway."
            )
    return None


def with_support(setting: Setting, result: Result) -> Result:
    """Add how far the recordings vouch for a proved region, and warn where they do not."""
    model, region = setting.model, result.region
    if model is None or region is None:
        return result
    if model.visited is None:
        simulated = not model.noise.any()  # from all over its box
        beyond = (region.extent - model.box) * [-1, 1] > _OVERHANG * np.diff(model.box)
        notices = (_BEYOND_THE_BOX,) * bool(beyond.any()) if simulated else (_NO_HULL,)
        return replace(result, warnings=result.warnings + notices)
    spread = jitter(model, result.system, region.centre)
    result = replace(result, support=support_of(region, model.visited, _recorded(setting), spread))
    return replace(result, warnings=(*result.warnings, *_gaps(setting, result, spread)))


def _gaps(setting: Setting, result: Result, spread: Array | None) -> Iterator[Notice]:
    model, region, support = setting.model, result.region, result.support
    assert model and model.visited and region and support
    covered, which = support.covered, "region"
    remedy = "go there under such inputs" if setting.loop else "start there"
    together = ", in states and inputs together" * bool(setting.loop)
    if covered >= _COVERED and result.robust and (robust := result.robust.any_region):
        covered = covered_share(robust, _recorded(setting))
        which = "robust region"
    if covered < _COVERED or setting.mirrored:
        share = f"About {1 - covered:.0%}" if covered < _COVERED else "Part"
        yield Notice(
            "extrapolation",
            f"{share} of the {which} lies outside the convex hull of the samples{together}. There "
            "the proof is of the equations alone: a limit or a term that the runs never met could "
            f"change everything. Record runs that {remedy}.",
        )
    if setting.loop:
        base = float(region.value(region.centre))
        if support.inner_level - base >= _FAR_OFF * (region.level - base):
            yield Notice(
                "unvisited-equilibrium",
                "No run passes near the operating point, and the runs say nothing below "
                f"V = {support.inner_level:.15g}. Record small steps around it.",
            )
    elif stops_short(region, model.visited, noise_in_states(model), spread) or (
        support.inner_level >= region.level and spread is None
    ):
        yield Notice(
            "unvisited-equilibrium",
            "The runs end well short of the equilibrium, and say nothing below "
            f"V = {support.inner_level:.15g}. A small limit cycle or other equilibria could hide "
            "there. Record for longer, until the motion is lost in the noise.",
        )


def _is_one_sided(hull: Hull, point: Array, noise: Array) -> bool:
    """Whether the hull reaches little beyond a point, in some direction, but for its noise."""
    if hull.flat:
        return True
    facets = hull.facets(point)
    widths = np.ptp(hull.points @ facets.normals.T, axis=0)
    blur = _NOISE_REACH * np.linalg.norm(facets.normals * noise, axis=1)
    least = _ONE_SIDED * widths + np.minimum(blur, _MOST_BLUR * widths)
    return bool((facets.offsets < least).any())


def _blur(setting: Setting) -> Array:
    """Return how far noise carries the outermost samples in each state. Fitted paths have none."""
    model = setting.model
    if model is None or model.system.outputs:
        return np.zeros(len(setting.domain))
    return _NOISE_REACH * noise_in_states(model)


def _recorded(setting: Setting) -> Callable[[Array], Mask]:
    """Return the test of whether states, and the inputs there, are within the samples' hull."""
    assert setting.model and setting.model.visited
    return (recorded_set(setting) or Hull(setting.model.visited.outermost)).contains
