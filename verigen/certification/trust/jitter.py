"""How far random forces keep a learned system from the equilibrium of its drift."""

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from verigen.certification.measured import random_forces
from verigen.identification import Model
from verigen.numerics import Array
from verigen.systems import System


def jitter(model: Model, system: System, point: Array) -> Array | None:
    """Return the (states, states) covariance at which the linear part settles under the forces.

    It is None if the model has no random forces, or if the linear part does not decay.
    """
    if (intensities := random_forces(model)) is None:
        return None
    linear = system.jacobian(point)
    if not np.isfinite(linear).all() or np.linalg.eigvals(linear).real.max() >= 0:
        return None
    return np.asarray(solve_continuous_lyapunov(linear, -np.diag(intensities**2)))
