"""An equilibrium's rest point, decay, frequency and damping, each with its standard error."""

from dataclasses import replace
from math import isfinite, log

import numpy as np

from verigen.certification.confidence import deviations, quantile
from verigen.certification.linearisation.friction import with_dry_friction
from verigen.certification.result import Quantity, Response
from verigen.certification.setting import Setting
from verigen.identification import Model, with_linear_terms
from verigen.numerics import Array
from verigen.systems import System

_NO_DECAY = 1e-12  # of the Jacobian's largest entry; a slower decay is rounding error
_SETTLED = log(50)  # decay times until 2% is left


def respond(setting: Setting, point: Array) -> Response:
    """Describe an equilibrium. The decay's interval allows for linear terms that were dropped.

    Otherwise the choice of terms alone could make a noisy centre look certain, either way.
    """
    model, reverse = setting.model, setting.options.reverse_time
    response = _respond(setting.system, point, model, setting.options.confidence, reverse)
    if model is not None and not reverse:
        response = with_dry_friction(response, model, point)
    if model is None or (wider := with_linear_terms(model)) is model:
        return response
    system = wider.system.reversed() if reverse else wider.system
    rest = point - np.linalg.pinv(system.jacobian(point)) @ system(point)
    doubt = _respond(system, rest, wider, setting.options.confidence, reverse)
    ends = *response.decay_interval, *doubt.decay_interval
    decay = doubt.decay_rate if min(ends) <= 0 <= max(ends) else response.decay_rate
    return replace(response, decay_rate=decay, decay_interval=(min(ends), max(ends)))


def _respond(
    system: System, point: Array, model: Model | None, confidence: float, reverse: bool
) -> Response:
    """Return the response, with errors from moving the weights ±1σ along each direction."""
    jacobian = system.jacobian(point)
    nominal = _figures(point, jacobian)
    variance = np.zeros(len(nominal))
    if model is not None and model.sensitivities:
        rates, slopes = (-d[0] if reverse else d[0] for d in deviations(model, point[None]))
        for shift, slope in zip(-rates @ np.linalg.pinv(jacobian).T, slopes):
            ends = ((point + k * shift, k * slope) for k in (1, -1))
            moved = [_figures(x, system.jacobian(x) + change) for x, change in ends]
            # The larger side, since repeated eigenvalues do not move in proportion.
            variance += np.fmax(*(abs(figures - nominal) for figures in moved)) ** 2
    *rest, decay, frequency, damping = (
        Quantity(float(x), float(e)) for x, e in zip(nominal, np.sqrt(variance))
    )
    if not isfinite(decay.stderr):
        decay = Quantity(decay.value, np.inf)
    reach = decay.stderr * (0 if model is None else quantile(model, confidence))
    turns, settles = isfinite(frequency.value), decay.value > _NO_DECAY * abs(jacobian).max()
    time = _SETTLED / decay.value if settles else 0
    return Response(
        tuple(rest),
        decay,
        (decay.value - reach, decay.value + reach),
        frequency if turns else None,
        damping if turns else None,
        Quantity(time, time * decay.stderr / decay.value) if settles else None,
    )


def _figures(point: Array, jacobian: Array) -> Array:
    """Return the point, then the slowest mode's decay rate, frequency and damping ratio."""
    if not np.isfinite(jacobian).all():
        return np.r_[point, np.nan, np.nan, np.nan]
    values = np.linalg.eigvals(jacobian)
    slowest = values[np.argmax(values.real)]
    pair = values if len(values) == 2 else np.array([slowest, slowest.conjugate()])
    square = pair.prod().real if len(values) == 2 or slowest.imag else np.nan
    frequency = np.sqrt(square) if square > 0 else np.nan
    return np.r_[point, 0.0 - slowest.real, frequency, 0.0 - pair.sum().real / (2 * frequency)]
