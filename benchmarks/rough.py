"""Terms and error bars from simulated records that are shaken, offset or loosely solved."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

import verigen
from benchmarks._manual import write_figures
from benchmarks.scale import machine
from verigen.data import Run, Trajectories
from verigen.numerics.integration.solutions import BlowUpError, flow
from verigen.systems import System

FIRST_SEED, RECORDS, ODEBENCH_SEEDS = 73_000, 10, 3
PENDULUM = "x' = v; v' = -6*sin(x) - 0.5*v"
HARDENING = "x' = v; v' = -2*x - 0.3*v - x^3"
CHAIN = "a' = b; b' = -3*a - 0.4*b + p; p' = q; q' = a - 2*p - 0.3*q"
HARVEST = "x' = x - x^2 - 0.6*x*y; y' = -0.4*y + x*y"


def shaken(system, random, runs, size, times, forces, noise=0.005):
    """By Heun's method, with twenty steps to a sample."""
    x, paths = random.uniform(*size, (runs, len(system.states))), []
    step = times[1] / 20
    for _ in times:
        paths.append(x)
        for _ in range(20):
            kick, rate = np.sqrt(step) * np.array(forces) * random.normal(size=x.shape), system(x)
            x = x + step / 2 * (rate + system(x + step * rate + kick)) + kick
    paths = np.swapaxes(paths, 0, 1)
    return paths + noise * random.normal(size=paths.shape)


def steady(system, random, runs, size, times, memory=0.0, noise=0.01):
    paths = flow(system, random.uniform(*size, (runs, len(system.states))), times)
    white = random.normal(size=(runs, len(times) + 50, paths.shape[2]))
    return paths + noise * lfilter([np.sqrt(1 - memory**2)], [1, -memory], white, axis=1)[:, 50:]


def loose(system, random, size, times):
    start = random.uniform(*size, len(system.states))
    return solve_ivp(lambda _, x: system(x), times[[0, -1]], start, t_eval=times).y.T[None]


def row(name: str, ode: str, record: Callable, span: float, offset: float = 0, **how) -> str:
    system, times = System.parse(ode), np.arange(round(10 * span) + 1) / 10
    true = {s: sp.expand(f).as_coefficients_dict() for s, f in system.equations.items()}
    shift, counts, scores = offset * np.eye(len(true))[0], np.zeros(3, int), []
    for seed in range(FIRST_SEED, FIRST_SEED + RECORDS):
        random = np.random.default_rng(seed)
        paths = record(system, random, times=times, **how)
        runs = tuple(Run(times, path + shift, str(k)) for k, path in enumerate(paths))
        model = verigen.learn(Trajectories(system.states, runs))
        points = paths.reshape(-1, len(true))
        points = 1.5 * (points - points.mean(axis=0)) + points.mean(axis=0)
        error = np.linalg.norm(model.system(points + shift) - system(points))
        is_true = all({t.term for t in own} == true[s].keys() for s, own in model.terms.items())
        counts += (
            model.process_noise is not None,
            is_true,
            error < 0.1 * np.linalg.norm(system(points)),
        )
        terms = ((s, t) for s, own in model.terms.items() for t in own if is_true)
        scores += [abs(t.value - float(true[s][t.term])) / t.stderr for s, t in terms]
    held = f"{sum(score < 1.96 for score in scores)} of {len(scores)}" if scores else ""
    line = f"| {name} | {counts[0]} | {'' if offset else counts[1]} | {counts[2]} | {held} |"
    print(line, flush=True)
    return line


def centres(count: int = 40) -> str:
    system, times, proved = System.parse("x' = v; v' = -9*x"), np.arange(601) / 10, 0
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        (path,) = shaken(system, np.random.default_rng(seed), 1, (0.5, 1), times, [0, 0.15])
        proved += verigen.certify(path, times, lyapunov_degree=2).verdict == "proved"
    return f"Of {count} records of a shaken centre, which does not decay, {proved} were proved."


def odebench(file: Path) -> str:
    times, entries, wins = np.linspace(0, 10, 512), json.loads(file.read_text()), np.zeros(2, int)
    for entry in entries:
        text = "; ".join(f"x_{i}' = {rate}" for i, rate in enumerate(entry["substituted"][0]))
        system = System.parse(text.replace("cot(x_1)", "cos(x_1)/sin(x_1)"))
        runs = [flow(system, start, times)[0] for start in entry["init"]]
        for seed in range(FIRST_SEED, FIRST_SEED + ODEBENCH_SEEDS):
            random = np.random.default_rng([seed, entry["id"]])
            kept = np.sort(random.permutation(len(times))[: len(times) // 2])
            noisy = runs[0] * (1 + 0.05 * random.normal(size=runs[0].shape))
            model = verigen.learn(noisy[kept], times[kept])
            for i, run in enumerate(runs):
                with suppress(BlowUpError):
                    missed = ((model.simulate(run[0], times) - run) ** 2).sum()
                    wins[i] += missed < 0.1 * ((run - run.mean(axis=0)) ** 2).sum()
    same, new = wins / (ODEBENCH_SEEDS * len(entries))
    return (
        f"On ODEBench's {len(entries)} odd-numbered systems, from one run with 5% multiplicative "
        f"noise and half of its samples dropped, the forecast has R² > 0.9 for {same:.0%} from the "
        f"same start and for {new:.0%} from a new one, over {ODEBENCH_SEEDS} fresh draws of the "
        "noise. The search was developed with these systems in view."
    )


def main() -> None:
    rest, wide = {"runs": 1, "size": (0, 0)}, {"runs": 6, "size": (-2, 2)}
    rows = [
        row("Two masses at rest, shaken", CHAIN, shaken, 400, **rest, forces=[0, 0.2, 0, 0.1]),
        row("A lag at rest, shaken", "x' = -0.5*x", shaken, 400, **rest, forces=[0.2]),
        row("A pendulum released in gusts", PENDULUM, shaken, 12, **wide, forces=[0, 0.15]),
        row("A hardening spring in gusts", HARDENING, shaken, 12, **wide, forces=[0, 0.15]),
        row("The pendulum, with white noise alone", PENDULUM, steady, 12, **wide),
        row("The spring, with coloured noise alone", HARDENING, steady, 12, **wide, memory=0.8),
        row("The spring, resting at 65,432.1", HARDENING, steady, 12, 65_432.1, **wide),
        row("The spring, by SciPy's default solver", HARDENING, loose, 15, size=(1, 2)),
        row("Predator and prey, likewise", HARVEST, loose, 25, size=(0.1, 1.5)),
    ]
    file = Path(os.environ.get("VERIGEN_RECORDINGS", "")) / "odebench-odd.json"
    lines = [
        "| Record | Random forces found | True terms | Field within 10% | 95% intervals hold |",
        "|---|---|---|---|---|",
        *rows,
        "",
        f"Each row counts {RECORDS} simulated records, of systems and seeds that the search was "
        "not developed with. The field is compared over 1.5 times the recorded range, and "
        "the intervals are those of the fits with the true terms. "
        f"`python -m benchmarks.rough`, on {machine()}.",
        "",
        centres(),
        *(["", odebench(file)] if file.is_file() else []),
    ]
    write_figures("rough", "\n".join(lines))


if __name__ == "__main__":
    main()
