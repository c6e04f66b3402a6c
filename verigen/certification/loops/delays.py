"""Feedback through a delay, which no proof here covers, and how much delay the loop may bear."""

import numpy as np

from verigen.base.notices import Notice
from verigen.certification.loops.loop import Loop
from verigen.numerics import Array
from verigen.systems.linearisation import Linearisation

# Lags of phase at which the loop is examined; the small ones resolve a slight phase margin.
_PHASES = np.r_[0, np.geomspace(1e-6, 0.01, 40), np.linspace(0.01, 2 * np.pi - 1e-6, 1500)[1:]]


def delay_margin(prompt: Array, late: Array) -> float:
    """Return the least τ for which x' = prompt·x + late·x(t − τ) is not stable; it may be infinite.

    A root reaches iω where prompt + late·e^(−iθ) has that eigenvalue, and then τ = θ/ω.
    """
    roots = np.linalg.eigvals(prompt + late * np.exp(-1j * _PHASES)[:, None, None])
    if roots[0].real.max() >= 0:
        return 0.0
    nearest = abs(roots[:-1, :, None] - roots[1:, None]).argmin(axis=2)
    following = np.take_along_axis(roots[1:], nearest, axis=1)
    steps, which = np.nonzero((roots[:-1].real < 0) != (following.real < 0))
    before, after = roots[steps, which], following[steps, which]
    shares = before.real / (before.real - after.real)
    phases = _PHASES[steps] + shares * np.diff(_PHASES)[steps]
    frequencies = (before + shares * (after - before)).imag
    return float((phases / frequencies)[frequencies > 0].min(initial=np.inf))


def late_inputs(loop: Loop) -> dict[str, float]:
    """Return the delay of each input that is fed back, and has one."""
    delays = loop.model.delays if loop.model else {}
    return {name: delays[name] for name in loop.fed_back if delays.get(name, 0) > 0}


def why_delayed(loop: Loop, point: Array) -> str | None:
    """Return why nothing is claimed of a loop that feeds back through a delay, if it does."""
    if not (found := _described(loop, point)):
        return None
    return (
        f"{found[0]}, and no proof here covers a delay. {found[1]} Add --trust-model to certify "
        "the loop without its delay, or model the delay as a lag, with --ode and --delay 0."
    )


def ignored_delay(loop: Loop, point: Array) -> tuple[Notice, ...]:
    """Return the warning that goes with a verdict on the loop without its delay."""
    if not (found := _described(loop, point)):
        return ()
    message = f"{found[0]}, but the verdict is about the loop with no delay. {found[1]}"
    return (Notice("delay-ignored", message),)


def _described(loop: Loop, point: Array) -> tuple[str, str] | None:
    """Return a clause on the delays in the feedback, and a sentence on the delay margin."""
    model, plant = loop.model, loop.plant
    if not (model and (delays := late_inputs(loop))):
        return None
    unit = f" {model.time_unit}" if model.time_unit else ""
    each = ", and ".join(f"{name}, whose delay is {d:.3g}{unit}" for name, d in delays.items())
    linear = Linearisation.of(plant, np.r_[point, loop.nominal_inputs(point)])
    gains = loop.nominal_inputs.derivatives()(point).reshape(-1, len(point))
    is_late = np.isin(plant.inputs, list(delays))
    prompt = linear.a + linear.b[:, ~is_late] @ gains[~is_late]
    margin = delay_margin(prompt, linear.b[:, is_late] @ gains[is_late])
    if margin == 0:
        outlook = "The linearised loop is not stable even without the delay."
    elif margin == np.inf:
        outlook = "The linearised loop seems stable for any delay."
    else:
        outlook = f"The linearised loop's delay margin is about {margin:.3g}{unit}"
        too_slow = ", which is less: expect it to oscillate, and lower the gain."
        outlook += too_slow if margin <= max(delays.values()) else "."
    return f"The law feeds back through {each}", outlook
