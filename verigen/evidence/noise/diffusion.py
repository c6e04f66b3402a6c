"""What random forces do to V, in dx = f(x)·dt + σ·dW.

By Itô's formula, dV = (∇V·f + ½·Σ σᵢ²·∂²V/∂xᵢ²)·dt + Σ σᵢ·∂V/∂xᵢ·dWᵢ. The claim is about the first
term. The second is taken out of V, and the third is one more noise, which grows with the window.
"""

from dataclasses import dataclass

import numpy as np

from verigen.numerics import Array


@dataclass(frozen=True)
class RandomForces:
    """The σ of each state, as `intensities` (n,): a model's estimate, or else an upper bound.

    `white_residuals` says that with these forces the model leaves no error that lasts.
    """

    intensities: Array
    is_bound: bool = False
    white_residuals: bool = False


@dataclass(frozen=True)
class Diffusion:
    """The forces' mean effect on V, summed up to each sample, is from `least` to `most`.

    `variances` holds what they add to V's variance over the step after each sample.
    """

    least: Array
    most: Array
    variances: Array

    def variance(self, half: int, windows: int) -> Array:
        """Sum the steps' variances over each window, which weighs the steps as a triangle."""
        halves = self.variances[: (windows + 1) * half].reshape(-1, half)
        rising = np.arange(1, half + 1) / half
        return np.asarray(halves[:-1] @ rising**2 + halves[1:] @ (1 - rising) ** 2)


def diffusion_of(forces: RandomForces, times: Array, slopes: Array, curvatures: Array) -> Diffusion:
    """Integrate by the trapezoid rule, given V's (m, n) first and second derivatives.

    That rule also serves a kick from V's minimum, where the slope is all at the step's end.
    """
    squares = forces.intensities**2
    lowest, highest = (
        (curvatures.clip(max=0), curvatures.clip(min=0)) if forces.is_bound else (curvatures,) * 2
    )
    rates = np.array([lowest @ squares / 2, highest @ squares / 2, slopes**2 @ squares])
    steps = np.nan_to_num(np.diff(times) * (rates[:, 1:] + rates[:, :-1]) / 2, posinf=0, neginf=0)
    least, most = np.pad(np.cumsum(steps[:2], axis=1), ((0, 0), (1, 0)))
    return Diffusion(least, most, np.append(steps[2], 0))
