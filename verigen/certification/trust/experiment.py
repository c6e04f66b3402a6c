"""Experiments that cannot answer, however well the equations fit them."""

import numpy as np

from verigen.certification.confidence import deviations
from verigen.certification.setting import Setting
from verigen.data.quality.steps import LIKE_AN_INPUT
from verigen.identification import Model
from verigen.identification.models.model import UNDETERMINED
from verigen.numerics import sampling

_MATTERS = 0.1  # of a rate's RMS over the box: with this standard error, no proof of it says much
_POINTS = 256  # of the box, at which that is measured
_ANYWAY = "Or add --trust-model to certify the equations anyway."


def uninformative(setting: Setting, model: Model) -> str | None:
    """Return why the recordings do not determine the field that is to be certified, if so."""
    if unmarked := [w.message for w in model.warnings if w.code == LIKE_AN_INPUT]:
        return f"A column looks like an input, and was taken for a state: {unmarked[0]} {_ANYWAY}"
    doubts = [w.message for w in model.warnings if w.code == "unidentifiable"]
    if model.unexcited:
        name = model.unexcited[0]
        cause = next((f": {doubt}" for doubt in doubts if doubt.startswith(f"{name} ")), ".")
        return f"The effect of the input {name} is unknown{cause} {_ANYWAY}"
    undetermined = [
        name for name, p in model.parameters.items() if p.stderr > UNDETERMINED * abs(p.value)
    ]
    if doubts and undetermined and not model.hidden and _leaves_the_field_open(setting, model):
        return (
            f"The data do not determine {', '.join(undetermined)}, and the equations in the box "
            f"may depend on that. Fix a constant with --param, or measure another state. {_ANYWAY}"
        )
    return None


def _leaves_the_field_open(setting: Setting, model: Model) -> bool:
    """Constants that only act together, as in a product, may be unknown while the field is not."""
    points = sampling.in_box(setting.domain, _POINTS)
    squares = setting.system(points) ** 2
    variances = (deviations(model, points)[0] ** 2).sum(axis=1)
    return bool((np.nanmean(variances, axis=0) > _MATTERS**2 * np.nanmean(squares, axis=0)).any())
