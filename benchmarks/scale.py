"""Speed and memory: a million samples beside PySINDy, long files, a cluster, and the commands."""

import argparse
import json
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import verigen
from benchmarks._manual import write_figures
from verigen.base.workers import cores
from verigen.data import Run
from verigen.data.archive import read_files
from verigen.koopman.labels.recorded import estimate
from verigen.numerics.integration.solutions import flow

SPRING = verigen.System.parse("x' = y; y' = -x - 0.2*y - x^3")
CUBIC = verigen.Dictionary.monomials(SPRING.states, 3)
TRUTH = verigen.exact_generator(SPRING, CUBIC).matrix[:, CUBIC.coordinates]
STEP, NOISE, RUNS = 0.002, 0.01, 100


def machine() -> str:
    return f"{cores()} cores ({platform.machine()}), Python {platform.python_version()}"


def record(rows: int, seed: int = 0) -> verigen.Trajectories:
    random, times = np.random.default_rng(seed), STEP * np.arange(rows // RUNS)
    paths = flow(SPRING, random.uniform(-1.5, 1.5, (RUNS, 2)), times)
    paths += NOISE * random.normal(size=paths.shape)
    return verigen.Trajectories(SPRING.states, tuple(Run(times, path) for path in paths))


def error(weights: np.ndarray) -> float:
    return float(np.linalg.norm(weights - TRUTH) / np.linalg.norm(TRUTH))


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def command(*arguments: object) -> tuple[str, float, float]:
    """A command's output, its seconds and its peak memory in MB."""
    # A child's peak includes what it inherits before it starts, so a small process launches it.
    launcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True); "
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    line = [sys.executable, "-c", launcher, sys.executable, "-m", "verigen", *map(str, arguments)]
    output, _, costs = subprocess.check_output(line, text=True).rstrip().rpartition("\n")
    seconds, kilobytes = map(float, costs.split())
    return output, seconds, kilobytes / 1024


def beside_pysindy(rows: int) -> str:
    import pysindy

    data = record(rows)

    def ours():
        return estimate(data, CUBIC).matrix[:, CUBIC.coordinates]

    def theirs():
        model = pysindy.SINDy(feature_library=pysindy.PolynomialLibrary(3))
        return model.fit([run.values for run in data.runs], t=STEP).coefficients().T

    lines = [f"| {rows:,} samples in memory | Seconds | Relative error |", "|---|---|---|"]
    for name, fit in (
        ("resolvent estimate", ours),
        (f"PySINDy {pysindy.__version__}, defaults", theirs),
    ):
        weights, seconds = min((timed(fit) for _ in range(3)), key=lambda trial: trial[1])
        lines.append(f"| {name} | {seconds:.2f} | {error(weights):.1e} |")
    return "\n".join(lines)


def write_files(folder: Path, rows: int, count: int) -> list[str]:
    import polars

    paths = []
    for seed in range(count):
        table = np.vstack([np.c_[run.times, run.values] for run in record(rows, seed).runs])
        paths.append(str(folder / f"part-{seed}.csv"))
        polars.DataFrame(table, schema=["t", "x", "y"]).write_csv(paths[-1], float_precision=6)
    return paths


def long_files(paths: list[str], rows: int, joined: Path) -> str:
    with joined.open("wb") as file:
        for number, path in enumerate(paths):
            content = Path(path).read_bytes()
            file.write(content.partition(b"\n")[2] if number else content)
    lines = [
        "| `verigen learn`, one CSV | Seconds | Peak MB | Relative error |",
        "|---|---|---|---|",
    ]
    for path, size in (paths[0], rows), (joined, rows * len(paths)):
        output, seconds, megabytes = command("learn", path, "--json")
        equations = json.loads(output)["equations"]
        found = verigen.System.parse("; ".join(f"{s}' = {rate}" for s, rate in equations.items()))
        weights = verigen.exact_generator(found, CUBIC).matrix[:, CUBIC.coordinates]
        lines.append(f"| {size:,} rows | {seconds:.1f} | {megabytes:.0f} | {error(weights):.1e} |")
    return "\n".join(lines)


def cluster(paths: list[str], rows: int) -> str:
    from distributed import LocalCluster

    lines = [
        "| A folder over Dask | Seconds | Worker-µs a row | A billion rows, in worker-hours |",
        "|---|---|---|---|",
    ]
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as workers:
        data = read_files(paths, {}, workers.scheduler_address)
        estimate(data, CUBIC)  # the workers import verigen once
        for name, work in (
            ("read, and reduce to L", partial(estimate, data, CUBIC)),
            ("all of `learn --degree 3`", partial(verigen.learn, data, degree=3)),
        ):
            seconds = timed(work)[1]
            cost = 2 * seconds / (rows * len(paths))
            lines.append(f"| {name} | {seconds:.1f} | {1e6 * cost:.2f} | {1e9 * cost / 3600:.2f} |")
    return "\n".join(lines)


def commands(folder: Path) -> str:
    lines = ["| Command | Seconds |", "|---|---|"]
    for name, arguments, repeats in (
        ("`verigen --help`", ["--help"], 5),
        ("`verigen demo`", ["demo", "-o", folder], 2),
        ("`verigen check` of its proof", ["check", folder / "van-der-pol-proof.json"], 2),
    ):
        lines.append(f"| {name} | {min(command(*arguments)[1] for _ in range(repeats)):.2f} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use little data, and write nothing")
    quick = parser.parse_args().quick
    rows, count = (100_000, 2) if quick else (1_000_000, 10)
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        paths = write_files(folder, rows, count)
        tables = [
            beside_pysindy(rows),
            long_files(paths, rows, folder / "joined.csv"),
            cluster(paths, rows),
            commands(folder),
        ]
    text = "\n\n".join(tables) + (
        f"\n\nThe data are simulated: runs of {SPRING}, sampled every {STEP} with noise {NOISE}. "
        "In the first table both tools use the ten cubic monomials, and the time is the best of "
        f"three. The folder holds {count} files of {rows:,} rows, for two workers on 127.0.0.1. "
        "The last column extrapolates in proportion; divide it by the number of workers. Commands "
        "are timed as processes, at their best of a few. "
        f"`python -m benchmarks.scale`, on {machine()}.\n"
    )
    print(text)
    if not quick:
        write_figures("scale", text)


if __name__ == "__main__":
    main()
