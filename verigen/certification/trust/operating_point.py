"""Whether a loop rests among the states and inputs that were recorded together."""

import numpy as np

from verigen.certification.loops.recorded import RecordedSet
from verigen.certification.setting import Setting
from verigen.data.hull import outermost
from verigen.numerics import Array

_NEAR = 0.02  # of the data's range: runs that settle from one side end this near to their limit
_EDGE = 0.01  # of the recorded set's width: an operating point nearer to its edge is on it


def recorded_set(setting: Setting, blur: Array | float = 0.0) -> RecordedSet | None:
    """Return the states at which the loop is among the recordings, if those were driven."""
    visited = setting.model.visited if setting.model else None
    if setting.loop is None or visited is None or visited.joint is None:
        return None
    return RecordedSet(setting.loop, visited.joint, blur + 0 * visited.scatter)


def supported_around(setting: Setting, point: Array, blur: Array) -> RecordedSet | None:
    """Return the recorded set, less the `blur` of noise, if it holds the operating point.

    Runs under a constant input may settle from one side, and never surround the point. If they
    come near it, its neighbourhood counts as recorded too.
    """
    if (recorded := recorded_set(setting, blur)) is None or recorded.hull.flat:
        return None
    if recorded.loop.fed_back:
        steps = _EDGE * np.diag(np.ptp(recorded.joint[:, : len(point)], axis=0)) / len(point)
        return recorded if recorded.contains(point + np.vstack([steps, -steps])).all() else None
    if recorded.contains(point[None])[0]:
        return recorded
    reach = _NEAR * np.ptp(recorded.joint[:, : len(point)], axis=0) + blur
    near = point + np.vstack([np.diag(reach), -np.diag(reach)])
    count = len(recorded.loop.plant.inputs)
    blurred = np.vstack([recorded.joint + np.pad(x - point, (0, count)) for x in near])
    wider = RecordedSet(recorded.loop, outermost(blurred), 0 * blur)
    return wider if wider.contains(point[None])[0] else None


def why_unsupported(setting: Setting, point: Array, blur: Array) -> str | None:
    """Return why the recordings say nothing of an operating point, and what to record."""
    if (recorded := recorded_set(setting)) is None or supported_around(setting, point, blur):
        return None
    loop, levels = recorded.loop, recorded.joint[:, len(point) :]
    needed = loop.extreme_inputs(point[None])[:, 0]
    spans = [_span(name, each) for name, each in zip(loop.plant.inputs, needed.T)]
    is_beyond = (needed.min(axis=0) <= levels.min(axis=0)) | (
        needed.max(axis=0) >= levels.max(axis=0)
    )
    limits = [_span(name, each) for name, each in zip(loop.plant.inputs, levels.T)]
    had = f" They had only {', '.join(np.array(limits)[is_beyond])}." * bool(is_beyond.any())
    return (
        f"The operating point {setting.place(point)}, with {', '.join(spans)}, is outside the "
        f"states and inputs of the recordings, or on their edge.{had} Record steps to both sides "
        "of that input, near that point; or add --trust-model to extrapolate."
    )


def _span(name: str, values: Array) -> str:
    low, high = (f"{round(end, 9) + 0:.3g}" for end in (values.min(), values.max()))
    return f"{name} = {low}" if low == high else f"{name} from {low} to {high}"
