"""How often the evidence raises a false alarm, and how often it finds a V that rises."""

import argparse
from collections.abc import Callable

import numpy as np
from scipy import ndimage, signal

from benchmarks._manual import write_figures
from verigen.data import Run, Trajectories
from verigen.evidence import weigh
from verigen.expressions import parse
from verigen.numerics import Array

STATES = ("x", "y")
CONSERVED, RISING = parse("x^2 + y^2", STATES), parse("x^2 + 3*y^2", STATES)
SIZE = 0.02

# Runs, samples in each, samples in a cycle, and the order: 2 if only the position is recorded.
RECORDS = {
    "80 cycles of 12 samples": (1, 960, 12, 1),
    "10 cycles of 30 samples": (1, 300, 30, 1),
    "20 runs of a cycle of 120 samples": (20, 120, 120, 1),
    "40 cycles of 60 samples, position alone": (1, 2400, 60, 2),
}

Spoiler = Callable[[np.random.Generator, Array], Array]


def red(memory: float) -> Spoiler:
    def spoil(random: np.random.Generator, path: Array) -> Array:
        white = random.normal(size=(len(path) + 1000, path.shape[1]))
        noise = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], white, axis=0)
        return path + SIZE * noise[1000:]

    return spoil


def smoothed(random: np.random.Generator, path: Array) -> Array:
    noise = ndimage.gaussian_filter1d(random.normal(size=path.shape), 3, axis=0, mode="wrap")
    return path + SIZE * noise / noise.std()


NOISES: dict[str, Spoiler] = {
    "white": red(0),
    "Student's t, 3 degrees": lambda r, path: path + SIZE * r.standard_t(3, path.shape) / 3**0.5,
    "quantised": lambda r, path: np.round(path / (SIZE * 12**0.5)) * SIZE * 12**0.5,
    "AR(1), 0.5": red(0.5),
    "AR(1), 0.9": red(0.9),
    "AR(1), 0.99": red(0.99),
    "smoothed over 3 samples": smoothed,
}


def cell(spoil: Spoiler, layout: tuple[int, int, int, int], seeds: int) -> str:
    """The counts of records in which a conserved V, and a rising one, show a violation."""
    runs, samples, per_cycle, order = layout
    times = 2 * np.pi * np.arange(samples) / (per_cycle + 0.37)  # so that no cycle repeats another
    counts = np.zeros(2, int)
    for random in map(np.random.default_rng, range(seeds)):
        angles = times + random.uniform(0, 2 * np.pi, (runs, 1))
        paths = np.stack([np.cos(angles), -np.sin(angles)], axis=-1)[..., : 3 - order]
        data = Trajectories(STATES[: 3 - order], tuple(Run(times, spoil(random, p)) for p in paths))
        found = (weigh(data, v, STATES, centre=[0, 0], order=order) for v in (CONSERVED, RISING))
        counts += [evidence.violations > 0 for evidence in found]
    return f"{counts[0]} / {counts[1]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use two seeds, and write nothing")
    quick = parser.parse_args().quick
    seeds = 2 if quick else 50
    rows = [["Noise", *RECORDS], ["---"] * (1 + len(RECORDS))]
    for name, spoil in NOISES.items():
        rows.append([name, *(cell(spoil, layout, seeds) for layout in RECORDS.values())])
    text = "\n".join(f"| {' | '.join(row)} |" for row in rows) + (
        f"\n\nFalse alarms / detections, each out of {seeds} simulated records of an undamped "
        f"oscillator of amplitude 1, with noise of standard deviation {SIZE}, at the default "
        "settings. A false alarm is any violation of x² + y², which is constant: the hardest case, "
        "since V never falls. A detection is any violation of x² + 3y², which rises in half of "
        "each cycle. `python -m benchmarks.evidence`.\n"
    )
    print(text)
    if not quick:
        write_figures("evidence", text)


if __name__ == "__main__":
    main()
