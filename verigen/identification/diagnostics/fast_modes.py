"""Modes that die away between two samples, so that the data bound their rates from below only.

The linearised fit cannot be believed about such a rate. The likelihood is far from quadratic in
it, and an explicit integrator at the limit of its stability leaves errors in the slopes that pass
for information. So the rate is changed, and the paths are simulated again.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np
from scipy import linalg

from verigen.base.notices import Notice
from verigen.identification.estimation.shooting.fit import FINEST, Fit, linearise
from verigen.identification.estimation.shooting.information import RCOND, Information
from verigen.numerics import Array
from verigen.numerics.sampling import thinned

_FAST = 1.0  # time constants in one step of the sampling, from which a mode is examined
_GONE = 50.0  # time constants in one step: half the rate is as invisible, and simulates quicker
_NUDGE = 0.05  # time constants in one step, over which the paths change linearly to within 3%
_MEASURED = 5.0  # deviations between a rate and an endless one, so that its bar is near symmetric
_LAG_ERROR = 0.05  # relative error within which a rate's bar is symmetric if only its lag is seen
# A rate with no upper bound has no standard error. It is given one of most of its size: as wide
# as can be while the mode, moved by one standard error, still decays.
_UNMEASURED = 0.8
_NUMERICAL = 1e-6  # a misfit and a transient both below this may be the integrator's own error
_FINER = 1e-3  # of the fit's tolerance, since small differences of paths are taken
_ITERATIONS = 6  # of Gauss and Newton in a refit; clean data need several
_CONVERGED = 1.1  # a ratio of sums of squares at which a refit gains too little to go on
_POINTS = 25  # of the paths, among which the one of median stiffness is taken


@dataclass(frozen=True, eq=False)
class FastMode:
    """A mode that decays at `rate`, mostly in `state`, of a fit with p parameters.

    `gradient` (p,) is the rate's slope by the parameters, and the step `direction` (p,) raises it
    by 1 at the least cost in fit. The linearised error of the rate is too small by the factor
    `shortfall`, which is infinite if the data set the rate no upper bound.
    """

    state: str
    rate: float
    gradient: Array
    direction: Array
    shortfall: float

    def notices(self, step: float) -> list[Notice]:
        """A warning, if samples `step` apart leave the rate unmeasured."""
        message = (
            f"A mode of {self.state} dies away too quickly for samples {step:.3g} apart. Its "
            f"fitted rate of {self.rate:.3g} is not measured: the true one may be any amount "
            "faster, even beyond the wide errors of its weights. Slower modes do not depend on "
            "it. To measure it, sample faster."
        )
        return [Notice("faster-than-sampling", message)] if self.shortfall == inf else []


def widened(covariance: Array, modes: list[FastMode]) -> Array:
    """Give each mode's rate its proper error. What does not depend on the rates keeps its own."""
    for mode in (mode for mode in modes if mode.shortfall > 1):
        sizes = np.sqrt(np.diag(covariance))
        values, axes = np.linalg.eigh(covariance / np.outer(sizes, sizes))
        root = sizes[:, None] * axes * np.sqrt(abs(values))
        errors = mode.gradient @ root
        others = root - np.outer(mode.direction, errors)
        error = min(mode.shortfall * np.linalg.norm(errors), _UNMEASURED * mode.rate)
        covariance = others @ others.T + error**2 * np.outer(mode.direction, mode.direction)
    return covariance


def fast_modes(fit: Fit, step: float) -> list[FastMode]:
    """Examine each mode of a fit that is fast for samples `step` apart."""
    rates, gradients, states = _eigenvalues(fit, step)
    if not len(rates):
        return []
    profile = _Profile(fit, gradients)
    # An integrator's error is systematic, so it does not average out over the readings.
    noise = fit.loss * fit.inflation + Information.of(fit).rounding * fit.segments.dof
    modes = []
    for state, rate, gradient, direction in zip(states, rates, gradients, profile.directions):
        change = rate if rate * step < _GONE else -rate / 2
        secant, far = profile.simulate(change * direction)
        mode = FastMode(state, float(rate), gradient, secant / change, inf)
        is_numerical = max(fit.misfit, np.exp(-rate * step)) < _NUMERICAL
        if not is_numerical and far @ (far + 2 * profile.residuals) > _MEASURED**2 * noise:
            nudge = _NUDGE / step
            slope = np.linalg.norm(profile.simulate(nudge * direction)[1]) / nudge
            # The rate shows in what is left at the second sample, or in a lag behind slower states.
            if np.sqrt(noise) < slope * max(1 / (_MEASURED * step), _LAG_ERROR * rate):
                linear = np.linalg.norm(fit.r_factor[:, :-1] @ direction)
                mode = replace(mode, direction=direction, shortfall=float(linear / slope))
        modes.append(mode)
    return modes


def _eigenvalues(fit: Fit, step: float) -> tuple[Array, Array, list[str]]:
    """The fast rates of decay at a typical point, their gradients, and the state most in each."""
    field, size = fit.field, fit.field.size
    points = thinned(fit.points, _POINTS)
    slopes = np.nan_to_num([field.jacobian(point) for point in points], posinf=0, neginf=0)
    typical = np.argsort(np.linalg.eigvals(slopes).real.min(axis=1))[len(points) // 2]
    values, right = np.linalg.eig(slopes[typical])
    fast = np.flatnonzero((-values.real * step > _FAST) & (values.imag >= 0))
    if not len(fast) or not fit.is_finite:
        return np.empty(0), np.empty((0, size)), []
    left, right, point = np.linalg.pinv(right)[fast], right[:, fast], points[typical]
    nudges = 1e-6 * np.where(field.parameters == 0, 1, abs(field.parameters))
    changes = [field.moved(nudge).jacobian(point) - slopes[typical] for nudge in np.diag(nudges)]
    gradients = -np.einsum("mi,pij,jm->mp", left, np.nan_to_num(changes), right).real / nudges
    participation = abs(left * right.T)
    states = [field.structure.states[i] for i in participation.argmax(1)]
    return -values.real[fast], gradients, states


class _Profile:
    """The fit as its fast rates are varied, with all else refitted: their profile likelihood.

    Row i of `directions` raises rate i alone by 1. `residuals` are the fit's weighted ones.
    """

    def __init__(self, fit: Fit, gradients: Array) -> None:
        self.fit = fit
        sizes = np.linalg.norm(fit.r_factor[:, :-1], axis=0)
        sizes[sizes < 1e-130] = 1.0
        lengths = np.linalg.norm(gradients / sizes, axis=1).clip(min=1e-300)
        scaled = gradients / sizes / lengths[:, None]
        self.free = linalg.null_space(scaled) / sizes[:, None]  # steps that leave the rates alone
        steps = np.linalg.pinv(scaled) / lengths / sizes[:, None]
        slopes = fit.r_factor[:, :-1]
        self.directions = (steps - self._refit(slopes, slopes @ steps)).T
        self.residuals = self._linearised(np.zeros(len(sizes)), fit.starts).rows[:, -1]

    def simulate(self, step: Array) -> tuple[Array, Array]:
        """Take a step, and refit. Return the whole step, and the change in the residuals."""
        starts, left = self.fit.starts, np.zeros(len(self.residuals))
        for _ in range(_ITERATIONS):
            moved = self._linearised(step, starts)
            if not moved.is_finite:  # too stiff to simulate, so far too fast to be seen
                break
            slopes, change = moved.rows[:, :-1], moved.rows[:, -1] - self.residuals
            refit = self._refit(slopes, change)
            step, left = step + refit, change - slopes @ refit
            if change @ change <= _CONVERGED * (left @ left) + self.fit.loss:
                break
            starts = starts + moved.start_changes(refit)
        return step, left

    def _refit(self, slopes: Array, target: Array) -> Array:
        return self.free @ np.linalg.lstsq(slopes @ self.free, target, rcond=RCOND)[0]

    def _linearised(self, step: Array, starts: Array) -> Fit:
        fit = self.fit
        tolerance = max(_FINER * fit.tolerance, FINEST)
        return linearise(fit.field.moved(step), fit.segments, starts, tolerance)
