"""Whether the recorded swings die away, whatever mixture of damping terms is the true one.

Viscous friction and drag may each be in doubt while their sum over a swing is not. That sum is the
decay of the slowest mode under the whole field, averaged over a cycle: its describing function.
"""

import numpy as np

from verigen.base.notices import Notice
from verigen.certification.confidence import deviations, quantile
from verigen.identification import Model, with_linear_terms
from verigen.numerics import Array

_PHASES = np.exp(2j * np.pi * np.arange(32) / 32)
_SIZES = 5  # of swings that are tested, from the least to the greatest
_LEAST = 0.02  # the quantile of the recorded swings that counts as the least


def decaying_swings(model: Model, rest: Array, confidence: float) -> Notice | None:
    """Return the warning that goes with a proof, if swings of every recorded size surely decay."""
    values, right = np.linalg.eig(model.system.jacobian(rest))
    mode = np.lexsort((values.imag, values.real))[-1]
    if model.visited is None or not values[mode].imag or model.system.outputs:
        return None
    shape, reading = right[:, mode], np.linalg.pinv(right)[mode]
    recorded = abs((np.vstack(model.visited.paths) - rest) @ reading)
    least, most = np.quantile(recorded, [_LEAST, 1]).clip(min=1e-300).tolist()
    sizes = np.geomspace(least, most, _SIZES)
    turns = sizes[:, None] * _PHASES
    points = rest + 2 * (turns[..., None] * shape).real
    lows = []
    for fit in model, with_linear_terms(model):
        flat = points.reshape(-1, len(rest))
        fields = np.concatenate([fit.system(flat)[:, None], deviations(fit, flat)[0]], axis=1)
        along = (fields @ reading).reshape(*turns.shape, -1) / turns[..., None]
        decays = -along.real.mean(axis=1)
        lows.append(
            decays[:, 0] - quantile(fit, confidence) * np.linalg.norm(decays[:, 1:], axis=1)
        )
    if not (least := np.min(lows)) > 0:
        return None
    return Notice(
        "damping-form",
        "The data do not tell viscous friction from damping that fades near rest, such as drag. "
        f"Under every mixture that fits, each recorded size of swing decays at a rate of "
        f"{least:.2g} or more. Below those, the rate is that of these equations alone.",
    )
