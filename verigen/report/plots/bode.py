"""The Bode plot of a driven model's linearisation."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from verigen.identification.models.model import Model
from verigen.numerics import Array
from verigen.report.operating_point import OperatingPoint
from verigen.report.plots import style
from verigen.report.text import plant
from verigen.report.text.plain import wrapped
from verigen.systems.linearisation import Linearisation

_COLOURS = style.ROBUST, style.FAULT, style.PROVED  # one for each output that is drawn
_DASHES = "solid", "dashed", "dotted"  # and one for each input
_POINTS = 600
_BEYOND = 20.0  # the factor by which the frequencies reach past the slowest and the fastest mode
_MOST_LAG = 4 * np.pi  # of a delay, in radians: more would flatten the rest of the phase
_AS_ZERO = 1e-8  # of the fastest mode: a slower one is an integrator
_DEGREES, _MOST_TICKS = (15, 45, 90, 180, 360), 7  # between the ticks of the phase, and their count
_TITLE_WIDTH = 58  # characters


def draw(point: OperatingPoint, gain: Axes, phase: Axes | None = None) -> Axes:
    """Draw the gain and the phase from each input to each output, up to three of each."""
    model, linear = point.model, point.linearisation
    gain.set_title(_title(point), fontsize="small", parse_math=False)
    cycles = plant.frequency_unit(model.time_unit)
    style.label(gain, "" if phase else f"frequency ({cycles})", "gain (dB)")
    if linear.is_finite:
        _curves(model, linear, gain, phase)
    if not gain.lines:
        cause = "no effect of an input is known" if linear.is_finite else "a slope is not finite"
        gain.text(0.5, 0.5, f"No Bode plot: {cause}.", ha="center", transform=gain.transAxes)
        for ax in filter(None, (gain, phase)):
            ax.set_axis_off()
        return gain
    for ax in filter(None, (gain, phase)):
        ax.grid(color=style.FLOW, lw=0.4)
        ax.margins(x=0)
    if phase:
        style.label(phase, f"frequency ({cycles})", "phase (degrees)")
        span = float(np.ptp(phase.get_ylim()))
        if span > _DEGREES[0]:
            step = next((step for step in _DEGREES if span <= _MOST_TICKS * step), span / 4)
            phase.yaxis.set_major_locator(MultipleLocator(step))
        gain.tick_params(labelbottom=False)
    gain.legend(fontsize="small", framealpha=0.8, edgecolor="none", ncols=1 + len(gain.lines) // 4)
    return gain


def caption(point: OperatingPoint) -> str:
    model = point.model
    parts = [
        "The frequency response."
        if model.hidden
        else f"The response to small inputs at {plant.place(point)}.",
        "The phase includes the delay." * any(model.delays.values()),
        "Only the first three inputs and outputs are drawn."
        * (len(model.inputs) > len(_DASHES) or len(model.outputs) > len(_COLOURS)),
    ]
    return " ".join(filter(None, parts))


def _curves(model: Model, linear: Linearisation, gain: Axes, phase: Axes | None) -> None:
    omega = _frequencies(model, linear)
    response = linear.response(omega)
    for k, (u, dashes) in enumerate(zip(model.inputs, _DASHES)):
        for row, (y, colour) in enumerate(zip(model.outputs, _COLOURS)):
            if u in model.unexcited or not (values := response[:, row, k]).all():
                continue
            look: style.Look = {"color": colour, "ls": dashes, "lw": 1.3}
            decibels = 20 * np.log10(abs(values))
            gain.semilogx(omega / (2 * np.pi), decibels, label=f"from {u} to {y}", **look)
            angles = np.unwrap(np.angle(values))
            angles -= 2 * np.pi * (angles[0] > 0.75 * np.pi)  # a negative gain starts at −180°
            if phase:
                lag = omega * model.delays.get(u, 0.0)
                phase.semilogx(omega / (2 * np.pi), np.degrees(angles - lag), **look)


def _frequencies(model: Model, linear: Linearisation) -> Array:
    """Angular frequencies round the modes and at each resonance, up to half the sampling rate."""
    values = np.linalg.eigvals(linear.a)
    sizes = abs(values)[abs(values) > _AS_ZERO * abs(values).max()]
    low, high = (sizes.min(), sizes.max()) if sizes.size else (1.0, 1.0)
    tops = [high * _BEYOND]
    tops += [max(_MOST_LAG / delay, 2 * high) for delay in model.delays.values() if delay]
    tops += [np.pi / model.data.step] if model.data is not None else []
    omega = np.geomspace(min(low, min(tops) / _BEYOND) / _BEYOND, min(tops), _POINTS)
    peaks = values.imag[(values.imag > omega[0]) & (values.imag < omega[-1]) & (values.real != 0)]
    return np.union1d(omega, peaks)


def _title(point: OperatingPoint) -> str:
    model = point.model
    title = "Frequency response" if model.hidden else f"Linearised at {plant.place(point)}"
    title += "; the phase includes the delay" * any(model.delays.values())
    return wrapped(title, width=_TITLE_WIDTH)
