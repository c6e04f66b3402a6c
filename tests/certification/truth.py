"""Independent ground truth for regions: SciPy's integrator on SymPy's functions."""

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp


def field_of(system):
    call = sp.lambdify(sp.symbols(system.states), list(system.equations.values()), "numpy")
    return lambda x: np.array(np.broadcast_arrays(*call(*x), x[0]))[:-1]


def paths_from(region, field, duration, count=24):
    """Return (states, starts, times) for starts on the region's rim; `field` takes t and x."""
    starts = region.rim[:: max(1, len(region.rim) // count)].T
    solution = solve_ivp(
        lambda t, x: field(t, x.reshape(starts.shape)).ravel(),
        (0, duration),
        starts.ravel(),
        "DOP853",
        t_eval=np.linspace(0, duration, 200),
        rtol=1e-9,
        atol=1e-12,
    )
    assert solution.success
    return solution.y.reshape(*starts.shape, -1)


def assert_attracts(region, system, duration=150):
    field = field_of(system)
    paths = paths_from(region, lambda t, x: field(x), duration)
    assert region.contains(paths[..., 1:].T).all()
    assert (abs(paths[..., -1].T - region.centre) < 0.05 * np.ptp(region.box, axis=1)).all()
