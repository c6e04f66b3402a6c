"""How the recorded inputs act, by a model's account."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from verigen.data import Run
from verigen.data.trajectories import GAP
from verigen.numerics import Array
from verigen.numerics.signals import Signal


@dataclass(frozen=True)
class Forcing:
    """How a model says that the inputs act: after their `delays`, and between samples by `hold`.

    Both functions take (points, states + inputs). `excess` gives f(x, u) − f(x, law), as (points,
    states). `errors` gives the half-axes of the ellipsoid of its error, as (points, axes, states).
    `white_residuals` says that the model follows the runs with no error that lasts.
    """

    hold: str
    delays: tuple[float, ...]
    excess: Callable[[Array], Array]
    errors: Callable[[Array], Array]
    white_residuals: bool = False

    def applied(self, run: Run, times: Array) -> Array:
        """Return the inputs' means from each of the times to the next; NaN where they are unknown.

        The shape is (times, inputs), and the last row repeats the one before.
        """
        if len(times) < 2:
            return np.full((len(times), len(self.delays)), np.nan)
        signal = Signal.of(np.array(run.times), np.array(run.inputs), self.hold, self.delays)
        means, steps = signal.means(times), np.diff(times)
        means[(times[:-1] < run.times[0] + max(self.delays)) | (steps > GAP * np.median(steps))] = (
            np.nan
        )
        return np.vstack([means, means[-1]])
