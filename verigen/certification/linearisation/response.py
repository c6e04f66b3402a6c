"""An equilibrium's rest point, decay, frequency and damping, each with its standard error."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import isfinite

import numpy as np

from verigen.certification.confidence import deviations, quantile
from verigen.certification.linearisation.friction import with_dry_friction
from verigen.certification.linearisation.settling import settling_time
from verigen.certification.result import Quantity, Response
from verigen.certification.setting import Setting
from verigen.identification import Model, with_linear_terms
from verigen.numerics import Array
from verigen.numerics.linear_algebra.eigenvalues import eigenvalues, is_defective
from verigen.systems import System
from verigen.systems.equilibria import Equilibrium, trend_of


@dataclass(frozen=True, eq=False)
class _LinearPart:
    """A rest point and its Jacobian. `moved` has them for ±1σ of the weights in each direction."""

    point: Array
    jacobian: Array
    moved: list[list[tuple[Array, Array]]]

    @staticmethod
    def of(system: System, point: Array, model: Model | None, reverse: bool) -> "_LinearPart":
        jacobian, moved = system.jacobian(point), []
        if model is not None and model.sensitivities:
            rates, slopes = (-d[0] if reverse else d[0] for d in deviations(model, point[None]))
            for shift, slope in zip(-rates @ np.linalg.pinv(jacobian).T, slopes):
                ends = ((point + k * shift, k * slope) for k in (1, -1))
                moved.append([(x, system.jacobian(x) + change) for x, change in ends])
        return _LinearPart(point, jacobian, moved)

    def estimate(self, figures: Callable[[Array, Array], Array]) -> list[Quantity]:
        """Return the figures of a point and a Jacobian, with their standard errors."""
        nominal = figures(self.point, self.jacobian)
        variance = np.zeros(len(nominal))
        for ends in self.moved:
            # The larger side, since repeated eigenvalues do not move in proportion.
            variance += np.fmax(*(abs(figures(*end) - nominal) for end in ends)) ** 2
        return [Quantity(float(x), float(e)) for x, e in zip(nominal, np.sqrt(variance))]


def respond(setting: Setting, point: Array) -> Response:
    """Describe the equilibrium at a point by its linear part."""
    model, reverse = setting.model, setting.options.reverse_time
    linear = _LinearPart.of(setting.system, point, model, reverse)
    *rest, frequency, damping, settling = linear.estimate(_figures)
    decay, interval = _decay(setting, point)
    # At a kink or a multiple root, a Jacobian that seems to decay or grow describes no motion.
    sound = model is not None or not any(
        each.trend and not each.conclusive and np.array_equal(each.point, point)
        for each in setting.equilibria
    )
    turns = sound and isfinite(frequency.value)
    settles = sound and isfinite(settling.value) and interval[0] > 0
    response = Response(
        tuple(rest),
        decay,
        interval,
        frequency if turns else None,
        damping if turns else None,
        settling if settles else None,
    )
    if model is not None and not reverse:
        return with_dry_friction(response, model, point)
    return response


def with_significant_kinds(setting: Setting) -> Setting:
    """Mark as inconclusive each equilibrium of a learned model whose decay may be zero."""

    def judged(equilibrium: Equilibrium) -> Equilibrium:
        low, high = _decay(setting, equilibrium.point)[1]
        return replace(equilibrium, conclusive=False) if low <= 0 <= high else equilibrium

    if setting.model is None:
        return setting
    return replace(setting, equilibria=tuple(map(judged, setting.equilibria)))


def _decay(setting: Setting, point: Array) -> tuple[Quantity, tuple[float, float]]:
    """Return the slowest decay rate, and an interval that allows for dropped linear terms.

    Otherwise the choice of terms alone could make a noisy centre look certain, either way.
    """
    model, options = setting.model, setting.options

    def under(system: System, rest: Array, fit: Model | None) -> tuple[Quantity, float, float]:
        (rate,) = _LinearPart.of(system, rest, fit, options.reverse_time).estimate(_decay_rate)
        if not isfinite(rate.stderr):
            rate = Quantity(rate.value, np.inf)
        reach = rate.stderr * (0 if fit is None else quantile(fit, options.confidence))
        return rate, rate.value - reach, rate.value + reach

    rate, low, high = under(setting.system, point, model)
    if model is None or (wider := with_linear_terms(model)) is model:
        return rate, (low, high)
    system = wider.system.reversed() if options.reverse_time else wider.system
    rest = point - np.linalg.pinv(system.jacobian(point)) @ system(point)
    doubt, *ends = under(system, rest, wider)
    low, high = min(low, *ends), max(high, *ends)
    return doubt if low <= 0 <= high else rate, (low, high)


def _decay_rate(_: Array, jacobian: Array) -> Array:
    return np.array(
        [0.0 - eigenvalues(jacobian)[0].real if np.isfinite(jacobian).all() else np.nan]
    )


def _figures(point: Array, jacobian: Array) -> Array:
    """Return the point, the slowest mode's frequency and damping ratio, and the settling time."""
    if not np.isfinite(jacobian).all():
        return np.r_[point, np.nan, np.nan, np.nan]
    values = eigenvalues(jacobian)
    slowest = values[0]
    pair = values if len(values) == 2 else np.array([slowest, slowest.conjugate()])
    second_order = len(values) == 2 or slowest.imag or is_defective(jacobian, values, slowest)
    square = pair.prod().real if second_order else np.nan
    frequency = np.sqrt(square) if square > 0 else np.nan
    time = settling_time(jacobian, -slowest.real) if trend_of(values) < 0 else np.nan
    return np.r_[point, frequency, 0.0 - pair.sum().real / (2 * frequency), time]
