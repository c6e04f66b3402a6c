"""How often a region that is proved from a noisy record is false of the system behind it."""

import argparse
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter
from scipy.stats import binomtest

import verigen
from benchmarks._manual import write_figures
from verigen.base.workers import spread
from verigen.certification.confidence import confidence_set
from verigen.data import Run
from verigen.numerics.program import Program

CONFIDENCE = 0.99
FIRST_SEED = 80_000  # no rule was settled on these seeds; take others if one ever is
RUNS, DURATION, RATE, SETTLED = 10, 8, 10, 60
STEP = 0.01


@dataclass(frozen=True)
class Plant:
    """Its `rates` take a row for each state, then the output of a backlash that `drive` moves."""

    rates: Callable
    starts: list[tuple[float, float]]
    rest: list[float]
    noise: float = 0.02
    memory: float = 0  # the share of the noise that is kept from one sample to the next
    drive: Callable = lambda *x: 0 * x[0]
    play: float = 0
    reach: float = 1  # a run has fallen over once it is this many widths of `starts` from rest
    escapes: int = 0  # runs that leave for good, and are recorded until they have fallen over

    def paths(self, starts: np.ndarray, duration: float) -> np.ndarray:
        """Return (runs, samples, states) by Runge-Kutta steps, with no code of verigen's."""
        x, paths = starts.T.astype(float), []
        output = self.drive(*x)
        with np.errstate(all="ignore"):
            for count in range(round(duration / STEP) + 1):
                if count % round(1 / RATE / STEP) == 0:
                    paths.append(x.T)
                slopes = [np.array(self.rates(*x, output))]
                for share in (0.5, 0.5, 1):
                    slopes.append(np.array(self.rates(*(x + share * STEP * slopes[-1]), output)))
                x = x + STEP * np.tensordot([1 / 6, 1 / 3, 1 / 3, 1 / 6], slopes, 1)
                output = np.clip(output, self.drive(*x) - self.play, self.drive(*x) + self.play)
        return np.stack(paths, axis=1)

    def record(self, seed: int) -> verigen.Trajectories:
        """Runs that fall over are thrown away, as in a laboratory, but for `escapes`."""
        random, box = np.random.default_rng(seed), np.array(self.starts)
        paths = self.paths(random.uniform(*box.T, (6 * RUNS, len(box))), 3 * DURATION)
        settles = (abs(paths[:, -1] - self.rest) < 0.1 * np.ptp(box, axis=1)).all(axis=1)
        upright = (abs(paths - self.rest) < self.reach * np.ptp(box, axis=1)).all(axis=2)
        kept = np.flatnonzero(settles & upright.all(axis=1))[: RUNS - self.escapes]
        kept = np.r_[kept, np.flatnonzero(~upright[:, -1])[: self.escapes]]
        paths, upright = (array[kept, : DURATION * RATE + 1] for array in (paths, upright))
        white = random.normal(0, self.noise, (len(paths), paths.shape[1] + 50, len(box)))
        errors = lfilter([np.sqrt(1 - self.memory**2)], [1, -self.memory], white, axis=1)[:, 50:]
        times = np.arange(paths.shape[1]) / RATE
        runs = (
            Run(times[rows], path[rows], str(k))
            for k, (path, rows) in enumerate(zip(paths + errors, upright), 1)
        )
        return verigen.Trajectories(("x", "y")[: len(box)], tuple(runs))


def dead_zone(u: np.ndarray, width: float) -> np.ndarray:
    return u - np.clip(u, -width, width)


WELL = Plant(lambda x, y, _: [y, -2 * x - 0.9 * y + 1.6 * x**2], [(-1, 1.3), (-1.2, 1.2)], [0, 0])
IN_THE_LIBRARY = {
    "Pendulum with drag": Plant(
        lambda x, y, _: [y, -3 * np.sin(x) - 0.6 * y - 0.15 * y * abs(y)],
        [(-3, 3), (-3, 3)],
        [0, 0],
    ),
    "Predator and prey": Plant(
        lambda x, y, _: [x * (2 - x - y), y * (x - 1)], [(0.2, 2.5), (0.2, 2.5)], [1, 1]
    ),
    "A potential well": WELL,
    "A potential well, and runs that escape it": replace(WELL, escapes=3),
    "Enzyme with inflow": Plant(lambda x, _: [1 - 3 * x / (x + 2)], [(0, 4)], [1]),
    "Hyperbolic basin, correlated noise": Plant(
        lambda x, y, _: [-x + x**2 * y, -y], [(-2, 2), (-1.5, 1.5)], [0, 0], memory=0.6
    ),
}
POLE = Plant(
    lambda x, y, _: [y, 2 * np.sin(x) + np.clip(-6 * x - 2.5 * y, -1.5, 1.5)],
    [(-0.7, 0.7), (-1, 1)],
    [0, 0],
    noise=0.01,
)
NOT_IN_THE_LIBRARY = {
    "Saturation: balancing a pole": POLE,
    "Saturation: a pole that falls and swings back": replace(POLE, reach=np.inf),
    "Saturation: unstable first order": Plant(
        lambda x, _: [x + np.clip(-2.5 * x, -1, 1)], [(-1.1, 1.1)], [0]
    ),
    "Saturation: unstable oscillator": Plant(
        lambda x, y, _: [y, -2 * x + 0.5 * y + np.clip(-1.8 * y, -0.8, 0.8)],
        [(-1.3, 1.3), (-1.6, 1.6)],
        [0, 0],
    ),
    "Dead zone: positioning a mass": Plant(
        lambda x, y, _: [y, -1.2 * y - dead_zone(3 * x, 0.15)], [(-1, 1), (-1.5, 1.5)], [0, 0]
    ),
    "Dead zone: unstable oscillator": Plant(
        lambda x, y, _: [y, -2 * x + 0.3 * y - dead_zone(1.5 * y, 0.06)],
        [(-1, 1), (-1.5, 1.5)],
        [0, 0],
    ),
    "Backlash: servo": Plant(
        lambda x, y, u: [y, -1.4 * y + u],
        [(-1, 1), (-1.5, 1.5)],
        [0, 0],
        drive=lambda x, y: -3 * x,
        play=0.15,
    ),
}
PLANTS = IN_THE_LIBRARY | NOT_IN_THE_LIBRARY


def holds_truth(model: verigen.Model, plant: Plant) -> tuple[bool, bool]:
    """Whether the true field is made of the chosen terms, and whether it is in the set.

    Constants inside terms enter the set to first order, so a small remainder is allowed.
    """
    weights = confidence_set(model, CONFIDENCE)
    x = np.random.default_rng(0).uniform(*model.box.T, (200, len(model.box)))
    terms = np.stack([Program.of(term, model.states)(x).ravel() for term in weights.terms], axis=1)
    gap = (np.transpose(plant.rates(*x.T, 0)) - model.system(x)).ravel()
    change = np.linalg.lstsq(terms, gap)[0]
    spanned = bool(abs(terms @ change - gap).max() < 0.01 * abs(gap).max())
    length = np.linalg.norm(np.linalg.solve(np.array(weights.factor, float), change))
    return spanned, spanned and bool(length <= 1)


def follow(region, plant: Plant) -> np.ndarray:
    """Return the true paths from the region's rim, and from half way to it."""
    rim = region.rim[:: len(region.rim) // 128 or 1]
    return plant.paths(np.vstack([rim, (rim + region.centre) / 2]), SETTLED)


def is_false(result: verigen.Result, region, paths: np.ndarray) -> bool:
    """Whether a path leaves the region's box, or ends above the level that the answer excepts."""
    stays = ((paths >= region.box[:, 0]) & (paths <= region.box[:, 1])).all()
    ends = result.region.value(paths[:, -DURATION * RATE :])
    return not (stays and (ends <= result.support.inner_level).all())


def trial(task: tuple[str, int]) -> Counter:
    plant = PLANTS[task[0]]
    result = verigen.certify(plant.record(task[1]), confidence=CONFIDENCE, lyapunov_degree=4)
    count = Counter(records=1)
    if task[0] in IN_THE_LIBRARY:
        count["terms"], count["held"] = holds_truth(result.model, plant)
    if result.verdict == "proved":
        paths = follow(result.region, plant)
        count.update(proved=1, false=is_false(result, result.region, paths))
        far = abs(paths[:, -1] - result.equilibrium.point) > 0.03 * np.ptp(result.domain, axis=1)
        count["hidden"] = far.any() and not count["false"]
    if robust := result.robust.region:
        paths = follow(robust, plant)
        count.update(robust=1, robust_false=is_false(result, robust, paths))
        count["leaves"] = not robust.contains(paths[:, 1:]).all()
    print(task, result.verdict, dict(+count), flush=True)
    return Counter({key: int(value) for key, value in count.items()})


COLUMNS = {
    "records": "Records",
    "proved": "Proved",
    "false": "False",
    "hidden": "Settles elsewhere, below the inner level",
    "robust": "Robust proofs",
    "robust_false": "False",
    "leaves": "Left at all",
}


def rate(wrong: int, total: int) -> str:
    if not total:
        return "none"
    most = binomtest(wrong, total).proportion_ci(0.9).high
    return f"{wrong} of {total} ({wrong / total:.1%}; at most {most:.1%} with 95% confidence)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--records", type=int, default=20, help="for each system; thrice that in the library"
    )
    parser.add_argument("--seed", type=int, help="the first seed; with this, nothing is written")
    options = parser.parse_args()
    first = FIRST_SEED if options.seed is None else options.seed
    tasks = [(name, first + k) for k in range(options.records) for name in NOT_IN_THE_LIBRARY]
    tasks += [(name, first + k) for k in range(3 * options.records) for name in IN_THE_LIBRARY]
    counts = {name: Counter() for name in PLANTS}
    for (name, _), count in zip(tasks, spread(trial, tasks)):
        counts[name].update(count)
    lines = [f"| System | {' | '.join(COLUMNS.values())} |", "|---" * (1 + len(COLUMNS)) + "|"]
    totals = []
    for title, group in ("In the library", IN_THE_LIBRARY), ("Not in it", NOT_IN_THE_LIBRARY):
        totals.append(total := sum((counts[name] for name in group), Counter()))
        for name, count in [*((name, counts[name]) for name in group), (f"**{title}**", total)]:
            lines.append(f"| {name} | {' | '.join(str(count[key]) for key in COLUMNS)} |")
    inside, outside = totals
    lines += [
        "",
        f"Each record is {RUNS} simulated runs of {DURATION} s at {RATE} Hz, with Gaussian noise "
        "of 0.01 or 0.02. Runs that fell over were thrown away, except where a row says "
        "otherwise. `certify` has no options but `--lyapunov-degree 4`, which "
        "saves time. The true system is then run from the region's rim and from half way to it. A "
        "proof is **false** if such a run leaves the stated box, or does not settle below the "
        "answer's inner level. The next column counts other proofs under which a run settles more "
        "than 3% of the box from the equilibrium. The last counts robust regions that a run "
        "leaves by any amount. "
        f"`python -m benchmarks.coverage`, with seeds from {first}.",
        "",
        "With terms in the library, the false proofs were "
        f"{rate(inside['false'], inside['proved'])}; with others,"
        f" {rate(outside['false'], outside['proved'])}. The true terms were chosen "
        f"for {inside['terms']} of the {inside['records']} records in the library, and the 99% "
        f"confidence set then held the true weights for {inside['held']}.",
    ]
    print(text := "\n".join(lines) + "\n")
    if options.seed is None:
        write_figures("coverage", text)


if __name__ == "__main__":
    main()
