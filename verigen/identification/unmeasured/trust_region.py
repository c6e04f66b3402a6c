"""Single shooting from far off, by SciPy's trust-region method.

`refine` takes whole Gauss-Newton steps in the starts, which suits measured states. An unmeasured
one may barely show in the outputs, and then such a step is wild. Here the starts are damped along
with the parameters, at the price of a dense Jacobian.
"""

from itertools import pairwise

import numpy as np
from scipy.optimize import least_squares

from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.paths import follow
from verigen.identification.estimation.shooting.refinement import refine
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.structure import VectorField
from verigen.numerics import Array

_MOST_STARTS = 100  # numbers, over all segments; more make the dense Jacobian too costly
_EVALUATIONS, _TOLERANCE = 80, 1e-7  # simulations in one fit, and the integrator's error in them
_LEAST_GAIN = 1e-5  # of the squares: `refine` takes the last steps
_SPARE_STEPS, _STEPS_PER_ROW = 2000, 20  # of the integrator; a field that needs more is too stiff


def shoot(field: VectorField, segments: Segments, starts: Array, budget: WorkLimit) -> Fit:
    """Fit the parameters and the `starts` (segments, states), from these values."""
    problem = _Problem(field, segments, budget)
    first = np.r_[field.parameters, starts.ravel()]
    if starts.size <= _MOST_STARTS and np.isfinite(residuals := problem.residuals(first)).all():
        # A parameter with no size of its own may move as far as would make up the whole residual.
        pulls = np.linalg.norm(problem.slopes(first)[:, : field.size], axis=0)
        sizes = np.linalg.norm(residuals) / np.where(pulls > 0, pulls, np.inf)
        sizes = np.where(field.parameters == 0, sizes, abs(field.parameters))
        scale = np.r_[np.where(sizes > 0, sizes, 1.0), np.tile(segments.sample.widths, len(starts))]

        def gaps(move: Array) -> Array:
            return problem.residuals(first + scale * move)

        def slopes(move: Array) -> Array:
            return problem.slopes(first + scale * move) * scale

        found = least_squares(gaps, 0 * first, slopes, ftol=_LEAST_GAIN, max_nfev=_EVALUATIONS)
        field, starts = problem.unpacked(first + scale * found.x)
    return refine(field, segments, segments.sample.guess, budget, starts=starts)


class _Problem:
    """The weighted residuals as a function of the parameters followed by all the starts."""

    def __init__(self, field: VectorField, segments: Segments, budget: WorkLimit) -> None:
        self.field, self.segments, self.budget = field, segments, budget
        self._last: tuple[bytes, Array] = b"", np.empty(0)

    def unpacked(self, unknowns: Array) -> tuple[VectorField, Array]:
        parameters, starts = np.split(unknowns, [self.field.size])
        return VectorField(self.field.structure, parameters), starts.reshape(len(self.segments), -1)

    def residuals(self, unknowns: Array) -> Array:
        """They are not finite if a path blows up, which makes the solver shorten its step."""
        gaps = self._seen(unknowns)[:, :, 0] - self.segments.sample.values
        return (gaps * self.segments.weights).ravel()

    def slopes(self, unknowns: Array) -> Array:
        seen, cuts = self._seen(unknowns) * self.segments.weights[:, :, None], self.segments.cuts
        n, size = len(self.segments.sample.widths), self.field.size
        matrix = np.zeros((*seen.shape[:2], len(unknowns)))
        matrix[:, :, :size] = seen[:, :, 1 + n :]
        for s, (a, b) in enumerate(pairwise(cuts)):
            matrix[a:b, :, size + s * n : size + (s + 1) * n] = seen[a:b, :, 1 : 1 + n]
        return matrix.reshape(-1, len(unknowns))

    def _seen(self, unknowns: Array) -> Array:
        if self._last[0] != unknowns.tobytes():
            sample, cuts = self.segments.sample, self.segments.cuts
            field, starts = self.unpacked(unknowns)
            knots = len(sample.drive.pieces.knots) if sample.drive else 0
            most = _SPARE_STEPS + _STEPS_PER_ROW * len(sample.times) + knots
            flows = follow(field, sample, cuts, starts, _TOLERANCE, most)
            self.budget.spend(
                sample.discount * (flows.work + 0.1 * sample.values.size * len(unknowns))
            )
            is_whole = (flows.reached == cuts[1:]).all() and np.isfinite(flows.seen).all()
            self._last = unknowns.tobytes(), flows.seen if is_whole else flows.seen * np.nan
        return self._last[1]
