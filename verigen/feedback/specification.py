"""What a law must do near the set point, so that no volume is bought with a poor response.

The yardstick is LQR by Bryson's rule, which weighs each state by the box and each input by its
limits. It thereby sets a time scale that suits the plant, whatever the units.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from verigen.base.errors import InputError
from verigen.feedback.linear import LinearPlant, loop_gains
from verigen.numerics import Array

SAMPLES_A_CYCLE = 20
"""How often a law is run in each cycle at its bandwidth; the hold then costs 9° of phase."""

_LEAST_DECAY = 0.5  # of LQR's, in the slowest mode; and half of that again at a parameter's ends
_LEAST_DAMPING = 0.35, 0.7  # a damping ratio, or this share of LQR's if that is less
_MOST_BANDWIDTH = 5  # times LQR's
_BEYOND_THE_DECAY = 1.1  # times a rate that is to be proved, which needs some slack
_OWN_POLE = 1.25  # times the plant's fastest pole, which need not be slowed to suit the sampling
_DELAY_PHASE = 0.35  # radians that an input's delay may cost at the bandwidth
_ROOM = 0.95  # of each cap, within which LQR must keep, so that rounding does not take it past
_GENTLER = 0.7 ** np.arange(40)  # times the inputs' sizes, until LQR suits the sampling


@dataclass(frozen=True, eq=False)
class Specification:
    """Bounds on the poles and on the bandwidth, for `linear` and for its `corners`."""

    linear: LinearPlant
    corners: Sequence[LinearPlant]
    least_decay: float
    least_corner_decay: float
    least_damping: float
    most_bandwidth: float
    fastest_pole: float

    @staticmethod
    def around(
        gain: Array, linear: LinearPlant, corners: Sequence[LinearPlant], decay: float, cap: float
    ) -> Specification:
        """Return the bounds that LQR's gain sets, within a `cap` from the sampling."""
        poles, asked = linear.poles(gain), _BEYOND_THE_DECAY * decay
        slowest, damping = -poles[0].real, (-poles.real / abs(poles)).min()
        least = min(max(_LEAST_DECAY * slowest, asked), 0.99 * slowest)
        return Specification(
            linear,
            corners,
            least,
            max(_LEAST_DECAY * least, asked),
            min(_LEAST_DAMPING[0], _LEAST_DAMPING[1] * damping),
            min(_MOST_BANDWIDTH * linear.bandwidth(gain), cap),
            _fastest_pole(linear, cap),
        )

    def excesses(self, gain: Array) -> Array:
        """Return by what share a gain passes each bound. It meets those that are not positive."""
        poles = self.linear.poles(gain)
        return np.r_[
            1 + poles.real / self.least_decay,
            1 + np.sort(poles.real / abs(poles).clip(min=1e-300)) / self.least_damping,
            abs(poles).max() / self.fastest_pole - 1,
            loop_gains(gain, self._responses).max() - 1,
            [1 + each.poles(gain)[0].real / self.least_corner_decay for each in self.corners],
        ]

    @cached_property
    def _responses(self) -> NDArray[np.complex128]:
        top = self.most_bandwidth
        return self.linear.responses(self.linear.frequencies(top, 30 * top, 16))


def fastest_supported(step: float | None, delay: float) -> float:
    """Return the highest bandwidth that recordings with this step, and an input's delay, allow."""
    sampled = 2 * np.pi / (SAMPLES_A_CYCLE * step) if step else np.inf
    return min(sampled, _DELAY_PHASE / delay if delay else np.inf)


def within_reach(linear: LinearPlant, sizes: Array, decay: float, cap: float) -> Array:
    """Return the inputs' sizes for LQR, made smaller if its loop would be faster than a `cap`."""
    for share in _GENTLER:
        gain = linear.shifted(decay).riccati(share * sizes)[0]
        fastest = abs(linear.poles(gain)).max()
        if linear.bandwidth(gain) < _ROOM * cap and fastest < _ROOM * _fastest_pole(linear, cap):
            return np.asarray(share * sizes)
    raise InputError(
        f"The gentlest loop that would do has a bandwidth of {linear.bandwidth(gain):.3g} radians "
        f"in a unit of time, and the recordings' sampling and delays support {cap:.3g}. Record "
        f"faster{', lower `decay=`' * bool(decay)}, or add `trust_model=True` to design it anyway."
    )


def _fastest_pole(linear: LinearPlant, cap: float) -> float:
    return max(cap, _OWN_POLE * float(abs(linear.poles()).max()))
