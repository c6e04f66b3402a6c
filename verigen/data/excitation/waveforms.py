"""The usual test signals, sampled at given times. Frequencies are in cycles a unit of time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from verigen.base.errors import InputError
from verigen.numerics import Array

_SLACK = 1e-9  # relative: a switch or a harmonic that falls on a boundary stays there when rounded


@dataclass(frozen=True)
class Waveform:
    """`samples(times, random, *numbers)` takes a number for each of the `arguments`."""

    samples: Callable[..., Array]
    arguments: tuple[str, ...]


def _step(times: Array, _: Generator, before: float, after: float, time: float) -> Array:
    return np.where(times >= time - _SLACK * _spacing(times), after, before)


def _steps(times: Array, random: Generator, low: float, high: float, each: float) -> Array:
    if not low < high:
        raise InputError("its low level must be below its high one.")
    if each < _spacing(times) * (1 - _SLACK):
        raise InputError(f"each step must last for a sample or more, which is {_spacing(times):g}.")
    numbers = np.floor((times - times[0]) / each + _SLACK)
    numbers[-1] = numbers[-2]  # no step begins as the run ends
    taken, places = np.unique(numbers, return_inverse=True)
    return random.uniform(low, high, len(taken))[places]


def _sine(times: Array, _: Generator, amplitude: float, frequency: float) -> Array:
    _check_frequencies(times, frequency)
    return amplitude * np.sin(2 * np.pi * frequency * (times - times[0]))


def _chirp(times: Array, _: Generator, amplitude: float, first: float, last: float) -> Array:
    """A sine whose frequency moves at an even pace from the first to the last."""
    _check_frequencies(times, first, last)
    elapsed = times - times[0]
    cycles = elapsed * (first + (last - first) * elapsed / elapsed[-1] / 2)
    return amplitude * np.sin(2 * np.pi * cycles)


def _multisine(times: Array, random: Generator, peak: float, low: float, high: float) -> Array:
    """Equal sines of random phase, at each multiple of 1/duration from `low` to `high`."""
    _check_frequencies(times, low, high)
    count, duration = len(times) - 1, times[-1] - times[0]
    harmonics = np.arange(count // 2 + 1)
    in_band = (low * (1 - _SLACK) <= harmonics / duration) & (
        harmonics / duration <= high * (1 + _SLACK)
    )
    in_band &= (harmonics > 0) & (2 * harmonics < count)
    if not in_band.any():
        raise InputError(
            f"its frequencies are multiples of 1/duration = {1 / duration:g}, and none lies from "
            f"{low:g} to {high:g}. Widen the band, or raise `duration=`."
        )
    period = np.fft.irfft(in_band * np.exp(2j * np.pi * random.random(len(harmonics))), count)
    even = np.linspace(times[0], times[-1], count + 1)
    values = np.interp(times, even, np.r_[period, period[0]])
    return peak * values / abs(values).max()


def _spacing(times: Array) -> float:
    return float(np.median(np.diff(times)))


def _check_frequencies(times: Array, *frequencies: float) -> None:
    nyquist = 0.5 / _spacing(times)
    if not 0 <= min(frequencies) <= max(frequencies) < nyquist * (1 - _SLACK):
        raise InputError(
            f"a frequency must be 0 or more, and below half the sampling rate, which is "
            f"{nyquist:g} cycles a unit of time. Lower it, or raise `rate=`."
        )


WAVEFORMS = {
    "step": Waveform(_step, ("before", "after", "time")),
    "steps": Waveform(_steps, ("low", "high", "time of each")),
    "sine": Waveform(_sine, ("amplitude", "frequency")),
    "chirp": Waveform(_chirp, ("amplitude", "first frequency", "last frequency")),
    "multisine": Waveform(_multisine, ("peak", "low frequency", "high frequency")),
}
