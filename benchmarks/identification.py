"""The accuracy of learned equations, beside PySINDy and the paper's estimators."""

import argparse
import json
import os
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pysindy
from matplotlib.figure import Figure

import verigen
from benchmarks._manual import PICTURES, write_figures
from benchmarks.scale import machine
from verigen import learn
from verigen.data import as_trajectories
from verigen.expressions import parse_list
from verigen.koopman import Dictionary
from verigen.koopman.labels.recorded import estimate
from verigen.numerics.integration.solutions import BlowUpError, flow
from verigen.numerics.symbolic import to_sympy
from verigen.systems import System

NOISES, HEAVY_NOISE = (0, 0.01), 0.1
THRESHOLDS = 0, 0.01, 0.03, 0.1, 0.3, 0.7


@dataclass(frozen=True)
class Case:
    """A system, its runs, and a dictionary that holds its terms, which only the rivals get."""

    equations: str
    starts: tuple[float, float]
    runs: int
    duration: float
    rates: tuple[float, ...]
    degree: int
    terms: str = ""

    @property
    def system(self) -> System:
        return System.parse(self.equations)

    @property
    def dictionary(self) -> Dictionary:
        states = self.system.states
        further = map(to_sympy, parse_list(self.terms, states))
        return Dictionary.monomials(states, self.degree).extended(further)


LORENZ_96 = "; ".join(
    f"x{i}' = (x{(i + 1) % 6} - x{(i - 2) % 6})*x{(i - 1) % 6} - x{i} + 8" for i in range(6)
)
CASES = {
    "Van der Pol, reversed": Case("x' = -y; y' = x - (1 - x^2)*y", (-1, 1), 30, 5, (20, 5, 1), 3),
    "Lorenz-63": Case(
        "x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z", (1, 15), 5, 5, (100, 25, 10), 2
    ),
    "Lorenz-96, six states": Case(LORENZ_96, (-3, 6), 5, 4, (50, 20, 10), 2),
    "Rational field": Case(
        "x' = -x + 4*y/(1 + y^2); y' = -y - 4*x/(1 + y^2)",
        *((-3, 3), 20, 3, (20, 10, 4), 2, "x/(1 + y^2), y/(1 + y^2)"),
    ),
    "Two machines": Case(
        "x' = y; y' = -y/2 - sin(x + pi/3) + sin(pi/3)",
        *((-0.8, 0.6), 20, 8, (20, 5, 1), 1, "sin(x), cos(x)"),
    ),
}
METHODS = (
    *("verigen", "PySINDy, default", "PySINDy, tuned", "PySINDy, weak"),
    *("resolvent", "yosida", "logarithm", "finite-difference"),
)


def sindy_weights(case, runs, times, threshold, differences=None, weak_width=None):
    """PySINDy's weights on the case's dictionary, as (functions, states)."""
    dictionary, n = case.dictionary, len(case.system.states)

    def column(j):
        return lambda *x: dictionary(np.stack(x, axis=-1))[..., j]

    # PySINDy reads each function's number of arguments from its code object.
    arities = {
        2: lambda f: lambda a, b: f(a, b),
        3: lambda f: lambda a, b, c: f(a, b, c),
        6: lambda f: lambda a, b, c, d, e, g: f(a, b, c, d, e, g),
    }
    library = pysindy.CustomLibrary([arities[n](column(j)) for j in range(len(dictionary))])
    if not case.terms:
        library = pysindy.PolynomialLibrary(case.degree)
    if weak_width is not None:
        np.random.seed(0)  # the weak form draws its windows from NumPy's global generator
        library = pysindy.WeakPDELibrary(
            library, spatiotemporal_grid=times, K=40, H_xt=weak_width * times[-1]
        )
    optimizer = pysindy.STLSQ() if threshold is None else pysindy.STLSQ(threshold, alpha=1e-8)
    model = pysindy.SINDy(optimizer, library, differences)
    return model.fit(list(runs), t=[times] * len(runs)).coefficients().T


def contenders(case, runs, times):
    """For each method, a list of attempts. An attempt returns a vector field."""
    dictionary, data = case.dictionary, as_trajectories(list(runs), times, case.system.states)

    def linear(weights):
        return lambda points: dictionary(points) @ weights

    def sindy(*settings):
        return lambda: linear(sindy_weights(case, runs, times, *settings))

    def direct(method):
        return lambda: linear(estimate(data, dictionary, method).matrix[:, dictionary.coordinates])

    orders = [order for order in (2, 4, 8) if order < len(times) - 1]
    differences = [pysindy.FiniteDifference(order) for order in orders]
    differences += [pysindy.SmoothedFiniteDifference()] * (len(times) > 11)
    attempts = [
        [lambda: learn(data).system],
        [sindy(None)],
        [sindy(*setting) for setting in product(THRESHOLDS, differences)],
        [sindy(threshold, None, width) for threshold in THRESHOLDS[::2] for width in (0.05, 0.2)],
        *([direct(method)] for method in METHODS[4:]),
    ]
    return dict(zip(METHODS, attempts))


def errors(case, rate, noise):
    """Each method's best relative error in the vector field, over the states that were visited."""
    system, random = case.system, np.random.default_rng(0)
    times = np.arange(round(case.duration * rate) + 1) / rate
    paths = flow(system, random.uniform(*case.starts, (case.runs, len(system.states))), times)
    points = paths.reshape(-1, paths.shape[-1])
    runs = paths + noise * points.std(axis=0) * random.normal(size=paths.shape)
    truth, found = system(points), {}
    for method, attempts in contenders(case, runs, times).items():
        start, gaps = time.perf_counter(), [np.nan]
        for attempt in attempts:
            with suppress(ValueError, IndexError, np.linalg.LinAlgError):  # counts as a failure
                gaps.append(np.linalg.norm(attempt()(points) - truth) / np.linalg.norm(truth))
        found[method] = np.fmin.reduce(gaps)
        found.setdefault("seconds", time.perf_counter() - start)
    return found


def table(results) -> str:
    lines = [
        f"| System | Samples a second | Noise | {' | '.join(METHODS)} | verigen's seconds |",
        "|---" * (4 + len(METHODS)) + "|",
    ]
    wins = 0
    for (name, rate, noise), found in results.items():
        best = np.nanmin([found[method] for method in METHODS])
        wins += found["verigen"] == best
        cells = ["fails" if np.isnan(found[m]) else f"{found[m]:.1e}" for m in METHODS]
        cells = [f"**{c}**" if found[m] == best else c for c, m in zip(cells, METHODS)]
        row = name, f"{rate:g}", f"{noise:.0%}", *cells, f"{found['seconds']:.1f}"
        lines.append(f"| {' | '.join(row)} |")
    return "\n".join([f"verigen has the least error in {wins} of {len(results)} cases.\n", *lines])


def plot(results) -> Figure:
    figure = Figure(figsize=(11, 5), layout="constrained")
    axes = figure.subplots(2, len(CASES), sharey="row")
    styles = zip(
        ("#0072B2", "#E69F00", "#D55E00", "#CC79A7", "#009E73", *["#777777"] * 3), "os^vDx+."
    )
    for method, (colour, marker) in zip(METHODS, styles):
        for (row, noise), (j, (name, case)) in product(enumerate(NOISES), enumerate(CASES.items())):
            ax, values = axes[row, j], [results[name, rate, noise][method] for rate in case.rates]
            ax.loglog(case.rates, values, color=colour, marker=marker, label=method, lw=1)
            ax.set_xticks(case.rates, [f"{rate:g}" for rate in case.rates])
            ax.set_xticks([], minor=True)
            ax.set(title="" if row else name, xlabel="samples a second" if row else "")
            ax.set_ylabel("" if j else f"error of the field, noise {noise:.0%}")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def odebench(file: Path) -> str:
    """Learn from one clean run of each system, and score the forecasts from two starts."""
    times, wins, slowest = np.linspace(0, 10, 512), np.zeros(2, int), 0.0
    entries = json.loads(file.read_text())
    for entry in entries:
        rates = enumerate(entry["substituted"][0])
        text = "; ".join(f"x_{i}' = {rate}" for i, rate in rates)
        system = System.parse(text.replace("cot(x_1)", "cos(x_1)/sin(x_1)"))
        runs = [flow(system, start, times)[0] for start in entry["init"]]
        start = time.perf_counter()
        model = learn(as_trajectories(runs[0], times, system.states))
        slowest = max(slowest, time.perf_counter() - start)
        for i, run in enumerate(runs):
            with suppress(BlowUpError):
                missed = ((model.simulate(run[0], times) - run) ** 2).sum()
                wins[i] += missed < 0.1 * ((run - run.mean(axis=0)) ** 2).sum()
    return (
        f"On the {len(entries)} odd-numbered systems of ODEBench (d'Ascoli and others, 2023), from "
        f"one clean run of 512 samples, the forecast has R² > 0.9 for {wins[0]} from the same "
        f"start and for {wins[1]} from a new one. The slowest takes {slowest:.0f} s. The library "
        "of terms was designed with this kind of system in view.\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one rate each, and write nothing")
    quick = parser.parse_args().quick
    warnings.simplefilter("ignore")
    learn(verigen.simulate("x' = -x", domain="x=1:2", runs=1))  # loads the compiled integrator
    results = {
        (name, rate, noise): errors(case, rate, noise)
        for name, case in CASES.items()
        for rate, noise in (
            [(case.rates[1], NOISES[1])]
            if quick
            else [*product(case.rates, NOISES), (case.rates[1], HEAVY_NOISE)]
        )
    }
    text = (
        f"{table(results)}\n\n![The errors of the table](figures/identification.png)\n\n"
        "Simulated data, one seeded record a row. Each entry is the RMS error of the vector field "
        "over the visited states, relative to the field's size. Noise is Gaussian, as a share of "
        "each state's standard deviation. verigen runs with no options. Every rival is given a "
        "dictionary that holds the true terms, inner constants included, and the tuned and weak "
        "columns show the best of their thresholds, derivatives and windows, picked by the true "
        f"error. PySINDy {pysindy.__version__}; "
        f"`python -m benchmarks.identification`, on {machine()}.\n"
    )
    systems = Path(os.environ.get("VERIGEN_RECORDINGS", "")) / "odebench-odd.json"
    if systems.is_file() and not quick:
        text += f"\n{odebench(systems)}"
    print(text)
    if not quick:
        write_figures("identification", text)
        plot(results).savefig(PICTURES / "identification.png", dpi=110)


if __name__ == "__main__":
    main()
