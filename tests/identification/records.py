"""Simulated records with known answers. SciPy integrates them, so the learner has no part in it."""

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

from verigen.data import Run, Trajectories
from verigen.systems import System

VAN_DER_POL = "x' = -y; y' = x - y + x^2*y"
PENDULUM = "x' = y; y' = -4*sin(x) - 0.3*y"
LORENZ = "x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z"
SPRING = "x' = y; y' = -x - 0.1*y"
CENTRE = "x' = y; y' = -x"


def clock(duration, rate):
    return np.arange(round(duration * rate) + 1) / rate


def scattered(count, low=-1.0, high=1.0, states=2):
    return np.random.default_rng(7).uniform(low, high, (count, states))


def paths(equations, starts, times):
    system, starts = System.parse(equations), np.array(starts, float)
    solution = solve_ivp(
        lambda _, x: system(x.reshape(starts.shape)).ravel(),
        *(times[[0, -1]], starts.ravel(), "DOP853", times),
        rtol=1e-12,
        atol=1e-14,
    )
    return solution.y.reshape(*starts.shape, -1).transpose(0, 2, 1)


def runs(values, times, names="xyzw"):
    own = (Run(times, np.array(path), str(i)) for i, path in enumerate(values, 1))
    return Trajectories(tuple(names[: np.shape(values)[-1]]), tuple(own))


def noisy(values, noise, seed=0):
    return values + noise * np.random.default_rng(seed).normal(size=np.shape(values))


def record(equations, starts, times, noise=0.0, seed=0):
    values = noisy(paths(equations, starts, times), noise, seed)
    return runs(values, times, System.parse(equations).states)


def weights(system):
    """The weight of each (state, term) of a system, once it is multiplied out."""
    system = System.parse(system) if isinstance(system, str) else system
    return {
        (state, term): float(weight)
        for state, rate in system.equations.items()
        for term, weight in sp.expand(rate).as_coefficients_dict().items()
        if weight
    }


def field_error(model, equations, points):
    truth = System.parse(equations)(points)
    return np.linalg.norm(model.system(points) - truth) / np.linalg.norm(truth)


def warnings(model):
    return {notice.code: notice.message for notice in model.warnings}


def steps(count, each, size=1.0, seed=0):
    return np.repeat(np.random.default_rng(seed).uniform(-size, size, count), each)


def response(equations, inputs, step, start=None, hold="zero", delays=None):
    """The states at each sample of `inputs`, a mapping of names to values, by fine classical steps.

    A delay must be a whole number of tenths of the step.
    """
    system, parts = System.parse(equations, inputs=list(inputs)), 10
    count, h = len(next(iter(inputs.values()))), step / parts

    def applied(where):
        at = (np.arange(parts * count) + (where if hold == "linear" else 0.5)) / parts
        late = {name: at - (delays or {}).get(name, 0) / step for name in inputs}
        places = {name: own if hold == "linear" else np.floor(own) for name, own in late.items()}
        return np.transpose([np.interp(places[u], np.arange(count), inputs[u]) for u in inputs])

    def rate(x, u):
        return np.array(system.program.at([*x, *u]))

    x, path = np.zeros(len(system.states)) if start is None else np.array(start, float), []
    for first, middle, last in zip(applied(0), applied(0.5), applied(1)):
        path.append(x)
        k1 = rate(x, first)
        k2 = rate(x + h / 2 * k1, middle)
        k3 = rate(x + h / 2 * k2, middle)
        x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + rate(x + h * k3, last))
    return dict(zip(system.states, np.transpose(path[::parts])))


def table(equations, inputs, step, noise=0.003, measured=None, **how):
    """Columns of the time, the `measured` states with noise, and the inputs."""
    states = response(equations, inputs, step, **how)
    names = measured or list(states)
    readings = dict(zip(names, noisy([states[name] for name in names], noise)))
    return {"t": step * np.arange(len(states[names[0]])), **readings, **inputs}
