"""What recordings say of a Lyapunov function. It is statistics, and never a proof."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from decimal import ROUND_CEILING, Context, Decimal
from math import floor
from typing import Any

Point = tuple[float, ...]
_SUPPORTED = 0.5  # of the time in the region: V must be seen to fall over most of it
_FORCES = {
    "model": "This is about the drift: the mean rise that the model's random forces give V was "
    "taken out first, and the rest of their effect counts as noise.",
    "record": "The record is as rough as random forces would make it. They raise V however stable "
    "the system is, so the most that they could do counts as noise.",
}


@dataclass(frozen=True)
class Violation:
    """From `start` to `stop` in run number `run` (from 0), V rose beyond the noise.

    The rise is clearest at `time`, where the run is at `state` and V has this `value`. There V's
    mean goes up by `rise` between the halves of a window, and errors explain `allowance` at most.
    """

    run: int
    label: str
    time: float
    start: float
    stop: float
    state: Point
    value: float
    rise: float
    allowance: float


@dataclass(frozen=True)
class RateBound:
    """V rose in `violated` of `units` runs or disjoint windows; the true share is below `rate`."""

    rate: float
    unit: str
    units: int
    violated: int


@dataclass(frozen=True)
class Allowed:
    """The `intensities` σ of the random forces that were allowed for, one for each state.

    Their `source` is "model" for an estimate, and "record" for the most that its roughness allows.
    """

    intensities: Point
    source: str


@dataclass(frozen=True)
class Evidence:
    """The outcome of testing the sign of V's Lie derivative on windows of recordings.

    Of the `checked` windows, of every length, V is `falling` beyond the noise in some, rises beyond
    it in the `violations`, and stays `within_noise` in the rest. Among the last, the `excused`
    rise by no more than an error of `accuracy` in the instrument's calibration could explain.

    `confirmed` is the share of the samples in the region over which V was seen to fall. `rises`
    lists where it rose, and no violation lies in a region of a level below `violated_level`.

    `coverage` is the share of the region that the data visited. They came nearest to `centre` at
    `nearest`, which is `nearest_distance` half-widths of the region away. `suggested_starts` are
    the points of the region farthest from any sample. `held_out` repeats the test on data that a
    fit did not see, where there are enough.

    If the runs were driven by `inputs`, all this is said of V less what those did to it beyond the
    control laws, by a model's account. With `random_forces`, it is said of V less their mean
    effect, and the noise includes the rest of their effect.
    """

    states: tuple[str, ...]
    confidence: float
    checked: int
    falling: int
    violations: int
    excused: int
    accuracy: float
    confirmed: float
    rises: tuple[Violation, ...]
    violated_level: float | None
    bound: RateBound
    coverage: float
    centre: Point
    nearest: Point | None
    nearest_distance: float | None
    suggested_starts: tuple[Point, ...]
    held_out: Evidence | None = None
    inputs: tuple[str, ...] = ()
    random_forces: Allowed | None = None

    @property
    def within_noise(self) -> int:
        return self.checked - self.falling - self.violations

    @property
    def finding(self) -> str:
        """One of "contradicted", "supported" and "inconclusive"."""
        if self.violations:
            return "contradicted"
        return "supported" if self.confirmed >= _SUPPORTED else "inconclusive"

    def to_json(self) -> dict[str, Any]:
        """The fields, with `finding` and `within_noise`, as plain values."""
        held_out = self.held_out.to_json() if self.held_out else None
        derived = {"finding": self.finding, "within_noise": self.within_noise}
        return asdict(self) | derived | {"held_out": held_out}

    def summary(self) -> str:
        """The finding in one sentence; and for driven or shaken runs, how it was reached."""
        sentences = [self._finding()]
        if self.inputs and self.checked:
            sentences.append(
                "The runs were not made under this law, so the model's account of what "
                f"{', '.join(self.inputs)} did to V was taken out first, allowing for its error."
            )
        if self.random_forces and self.checked:
            sentences.append(_FORCES[self.random_forces.source])
        return " ".join(sentences)

    def _finding(self) -> str:
        if not self.checked:
            return "No window of the recordings lies in the region, so they say nothing of V."
        windows = f"{self.checked:,} windows"
        if self.violations:
            return (
                f"The recordings contradict V: it rises beyond the noise in "
                f"{self.violations:,} of {windows}."
            )
        seen = f"falls beyond the noise over {_floor_percent(self.confirmed)} of the recorded time"
        errors = f" and a {100 * self.accuracy:.2g}% calibration error" * bool(self.excused)
        rises = f"rises beyond the noise{errors} in none of {windows}"
        if self.finding == "supported":
            return f"The recordings support V: it {seen}, and {rises}."
        return f"The recordings do not decide: V {rises}, but only {seen}."

    def details(self) -> list[str]:
        """Sentences on the violations, the bound, and what is left to extrapolation."""
        lines = [
            f"V rises in run {rise.label} from t = {rise.start:.6g} to {rise.stop:.6g}, "
            f"near {self._place(rise.state)}, where V = {rise.value:.4g}."
            for rise in self.rises[:3]
        ]
        if self.excused:
            lines.append(
                f"In {self.excused:,} windows V rises, but by less than a calibration error of "
                f"{100 * self.accuracy:.2g}% could explain."
            )
        if (bound := self.bound).violated < bound.units:
            units = "runs" if bound.unit == "runs" else "windows that do not overlap"
            lines.append(
                f"V rises in {bound.violated:,} of {bound.units:,} {units}: at most "
                f"{_ceil_percent(bound.rate)} of them, with {100 * self.confidence:g}% confidence."
            )
        if held := self.held_out:
            lines.append(
                f"Of {held.checked:,} windows held out of the choice of terms, V rises in "
                f"{held.violations:,}."
            )
        if self.nearest is not None:
            lines.append(
                f"The data pass near about {_floor_percent(self.coverage)} of the region, and "
                f"come nearest to its centre at {self._place(self.nearest)}; elsewhere the "
                "equations are interpolated or extrapolated."
            )
        if self.suggested_starts:
            starts = "; ".join(map(self._place, self.suggested_starts))
            lines.append(f"Another run would help most from {starts}.")
        return lines

    def __str__(self) -> str:
        return "\n".join([self.summary(), *self.details(), "This is evidence, not a proof."])

    def _place(self, point: Point) -> str:
        return ", ".join(f"{name} = {value:.3g}" for name, value in zip(self.states, point))


def _floor_percent(share: float) -> str:
    return f"{floor(100 * share)}%"


def _ceil_percent(share: float) -> str:
    return f"{Context(3, ROUND_CEILING).normalize(Decimal(100 * share)):f}%"
