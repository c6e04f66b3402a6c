"""The response of a system with dry friction.

Its linear part damps as steeply as tanh(v/ε) happens to rise, which says nothing of the machine.
So the damping is averaged over a swing instead, as the viscous damping that loses the same energy.
"""

from dataclasses import replace

import numpy as np

from verigen.certification.confidence import deviations
from verigen.certification.result import Quantity, Response
from verigen.identification import Model
from verigen.numerics import Array

_PHASES = np.linspace(0, 2 * np.pi, 200, endpoint=False)
_SHARES = np.geomspace(0.02, 1, 60)  # of the largest swing


def with_dry_friction(response: Response, model: Model, rest: Array) -> Response:
    """Give the band in which the system sticks, and its damping at the recorded swing."""
    friction = model.dry_friction
    pairs = [(x, v) for x, v in model.velocities.items() if friction and v == friction.state]
    if friction is None or not pairs or friction.force <= 0:
        return response
    x, v = (model.states.index(state) for state in pairs[0])
    jacobian = model.system.jacobian(rest)
    if not (stiffness := -jacobian[v, x]) > 0:
        return response
    # Friction holds the system wherever the restoring force is the smaller.
    weight = min(model.terms[friction.state], key=lambda t: abs(abs(t.value) - friction.force))
    band = Quantity(friction.force / stiffness, weight.stderr / stiffness)
    response = replace(response, sticking=(model.states[x], band))
    if len(rest) > 2:
        return response
    swing, frequency = float(abs(model.box[x] - rest[x]).max()), np.sqrt(stiffness * jacobian[x, v])
    decays = _decay_rates(model, rest, (x, v), swing, frequency)
    typical = decays[np.searchsorted(_SHARES, 0.5)] / frequency
    settling = np.trapezoid(1 / decays, np.log(_SHARES), axis=0)
    return replace(
        response,
        swing=swing,
        damping_ratio=_quantity(typical),
        settling_time=_quantity(np.asarray(settling)) if (decays > 0).all() else None,
    )


def _decay_rates(
    model: Model, rest: Array, axes: tuple[int, int], swing: float, frequency: float
) -> Array:
    """Return −⟨a·v⟩/2⟨v²⟩ on harmonic cycles: a row for each size, and a column for the model
    and then for each of its changes by one standard error."""
    x, v = axes
    cycles = np.zeros((len(_SHARES), len(_PHASES), 2))
    cycles[..., x] = swing * np.outer(_SHARES, np.cos(_PHASES))
    cycles[..., v] = swing * frequency * np.outer(_SHARES, np.sin(_PHASES))
    points = (rest + cycles).reshape(-1, 2)
    changes = np.c_[np.zeros(len(points)), deviations(model, points)[0][..., v]]
    forces = (model.system(points)[:, v, None] + changes).reshape(*cycles.shape[:2], -1)
    speeds = cycles[..., v, None]
    return -(forces * speeds).mean(axis=1) / (2 * (speeds**2).mean(axis=1))


def _quantity(values: Array) -> Quantity:
    return Quantity(float(values[0]), float(np.linalg.norm(values[1:] - values[0])))
