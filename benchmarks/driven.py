"""Free-run errors on public records of driven systems, beside PySINDy with control.

The records are read from the folder that VERIGEN_RECORDINGS names.
"""

import argparse
import os
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np
import pysindy
import scipy.io
from scipy.optimize import least_squares
from scipy.signal import savgol_filter

import verigen
from benchmarks._manual import write_figures
from benchmarks.scale import machine
from verigen.numerics.integration.solutions import BlowUpError
from verigen.systems.responses import responses

TANKS = (
    "flow = sqrt(max(min(a, 10), 0.001)); spill = max(a - 10, 0); a' = k4*u - k1*flow - spill/4;"
    "y' = k2*flow + k5*spill - k3*sqrt(max(y - y0, 0.001)) - max(y - 10, 0)/2"
)
DEGREES, THRESHOLDS, WINDOWS = (1, 2, 3), (0, 0.003, 0.03), (5, 11, 31)
TUNED_ON, MOST_TUNING_ROWS = 0.3, 6000  # the end of the training part, on which PySINDy is tuned


@dataclass(frozen=True)
class Record:
    """Training and test parts as (input, output). The first `head` samples only set the start."""

    name: str
    step: float
    train: tuple[np.ndarray, np.ndarray]
    tests: list[tuple[np.ndarray, np.ndarray]]
    options: dict
    unit: tuple[float, str]
    published: str
    head: int = 50
    lags: range = field(default=range(1))
    friction: bool = False


def records(folder: Path) -> Iterator[Record]:
    box = scipy.io.loadmat(folder / "silverbox.mat")
    spans = slice(40650, 105712), slice(105712, 127400), slice(100, 40575)
    train, *tests = ((box["V1"].ravel()[span], box["V2"].ravel()[span]) for span in spans)
    name = "Silverbox, multisine and arrow"
    yield Record(name, 1 / 610.35, train, tests, {"order": 2}, (1e3, " mV"), "0.26 to 0.30")

    files = (scipy.io.loadmat(folder / name) for name in ("emps.mat", "emps-pulses.mat"))
    train, test = ((file["vir"].ravel(), file["qm"].ravel()) for file in files)
    unit = 1e3, " mm"
    yield Record(
        "EMPS positioner", 1e-3, train, [test], {"order": 2}, unit, "2.64", 20, friction=True
    )

    table = np.genfromtxt(folder / "cascaded-tanks.csv", delimiter=",", skip_header=1)
    u, later_u, y, later_y = table[:, :4].T
    given = {"ode": TANKS, "unknown": "k1=0.05,k2=0.05,k3=0.05,k4=0.05,k5=0.1,y0=0"}
    yield Record("Cascaded tanks", 4, (u, y), [(later_u, later_y)], given, (1, " V"), "0.19")

    u, y = np.loadtxt(folder / "dryer.dat").T
    train, test = (u[:500], y[:500]), (u[500:], y[500:])
    yield Record("Hair dryer", 0.08, train, [test], {"hidden": "auto"}, (1, ""), "", lags=range(5))


def free_run_error(run, guess, u, y, head) -> float:
    """The RMS error of `run(start, inputs)`, with the start fitted to the first samples alone."""
    try:
        start = least_squares(lambda x: run(x, u[:head]) - y[:head], guess, x_scale="jac").x
        return float(np.sqrt(np.mean((run(start, u) - y)[head:] ** 2)))
    except BlowUpError:
        return np.inf


def by_verigen(record: Record) -> tuple[list[float], verigen.Model]:
    u, y = record.train
    table = {"t": record.step * np.arange(len(y)), "u": u, "y": y}
    model = verigen.learn(table, inputs="u", **record.options)

    def run(start, inputs):
        path = model.simulate(start, record.step * np.arange(len(inputs)), inputs)
        return model.system.output(np.c_[path, inputs])[:, 0]

    guess = model.initial_states[0]
    return [free_run_error(run, guess, *test, record.head) for test in record.tests], model


class Sindy:
    """PySINDy's model of the output and its smoothed rate, in units in which each is about 1."""

    def __init__(self, record, u, y, degree, threshold, window, lag):
        self.record, self.lag, self.window = record, lag, window
        self.offsets, self.sizes = (u.mean(), y.mean()), (u.std(), y.std())
        u, y = self.scaled(u, y)
        self.step = np.diff(y).std()
        rate, acceleration = (savgol_filter(y, window, 4, k, self.step) for k in (1, 2))
        library = pysindy.PolynomialLibrary(degree)
        if record.friction:
            sign = pysindy.CustomLibrary([lambda v: np.tanh(100 * v)], [lambda v: f"tanh(100*{v})"])
            library = pysindy.GeneralizedLibrary(
                [library, sign], inputs_per_library=[[0, 1, 2], [1]]
            )
        model = pysindy.SINDy(pysindy.STLSQ(threshold, alpha=0), library)
        late = np.r_[np.full(lag, u[0]), u[: len(u) - lag]]
        model.fit(np.c_[y, rate], self.step, x_dot=np.c_[rate, acceleration], u=late[:, None])
        names = ["sat(y,-10,10)", "sat(v,-10,10)", "u"]  # a run that strays is then quick to follow
        terms = [name.replace(" ", "*") for name in library.get_feature_names(names)]
        sums = (
            " + ".join(f"({w})*{f}" for w, f in zip(own, terms)) for own in model.coefficients()
        )
        self.system = verigen.System.parse("y' = {}; v' = {}".format(*sums), inputs="u")

    def scaled(self, u, y):
        return ((x - offset) / size for x, offset, size in zip((u, y), self.offsets, self.sizes))

    def error(self, u, y, hold) -> float:
        def run(start, inputs):
            times, delays = self.step * np.arange(len(inputs)), {"u": self.lag * self.step}
            return responses(self.system, start[None], times, inputs[:, None], hold, delays)[
                0, :, 0
            ]

        u, y = self.scaled(u, y)
        guess = np.array([y[0], savgol_filter(y, self.window, 4, 1, self.step)[0]])
        return self.sizes[1] * free_run_error(run, guess, u, y, self.record.head)


def by_pysindy(record: Record) -> list[float]:
    """Tune by free runs on the end of the training part, and then refit on all of it."""
    u, y = record.train
    cut, scores = len(y) - min(MOST_TUNING_ROWS, round(TUNED_ON * len(y))), {}
    for setting in product(DEGREES, THRESHOLDS, WINDOWS, record.lags):
        model = Sindy(record, u[:cut], y[:cut], *setting)
        for hold in "zero", "linear":
            scores[setting, hold] = model.error(u[cut:], y[cut:], hold)
    setting, hold = min(scores, key=scores.get)
    model = Sindy(record, u, y, *setting)
    return [model.error(*test, hold) for test in record.tests]


def row(record: Record) -> str:
    def shown(errors):
        factor, unit = record.unit
        texts = (f"{factor * e:#.3g}{unit}" if np.isfinite(e) else "blows up" for e in errors)
        return " and ".join(texts)

    start = time.perf_counter()
    errors, model = by_verigen(record)
    seconds, start = time.perf_counter() - start, time.perf_counter()
    peer = shown(by_pysindy(record))
    own = shown(errors), str(len(model.covariance)), f"{seconds:.0f}"
    cells = record.name, *own, peer, f"{time.perf_counter() - start:.0f}", record.published
    line = f"| {' | '.join(cells)} |"
    print(line, model, sep="\n", flush=True)
    return line


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", help="run the records with this in their name, and write nothing")
    only = parser.parse_args().only
    if not (folder := os.environ.get("VERIGEN_RECORDINGS")):
        raise SystemExit("Set VERIGEN_RECORDINGS to the folder of the public records.")
    warnings.simplefilter("ignore")  # PySINDy warns of each threshold that leaves no term
    rows = [row(record) for record in records(Path(folder)) if (only or "") in record.name]
    lines = [
        "| Record | verigen | Parameters | s | PySINDy | s, with tuning | Best published |",
        "|---|---|---|---|---|---|---|",
        *rows,
        "",
        "Each figure is the RMS error of a free run over the test part, whose first 50 samples "
        "(20 for EMPS) only set the start. verigen gets `--order 2` for the first two records, "
        "the tanks' equations with six unknown constants, and `--hidden auto` for the dryer. "
        "PySINDy gets the output and its Savitzky-Golay rate, polynomials, and for EMPS a term "
        "of dry friction; it cannot be given the tanks' unmeasured level. Its degree, threshold, "
        "smoothing, hold and the dryer's delay are tuned by free runs on the end of the training "
        "part. The published figures were not run here. The records are those of Wigren and "
        "Schoukens; Janot, Gautier and Brunot; Schoukens and Noël; and the DaISy collection. "
        f"`python -m benchmarks.driven`, on {machine()}.",
    ]
    if not only:
        write_figures("driven", "\n".join(lines))


if __name__ == "__main__":
    main()
