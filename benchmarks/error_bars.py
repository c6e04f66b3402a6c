"""How often the error bars of a driven plant hold its true constants, on simulated records."""

import argparse
from dataclasses import dataclass, field

import numpy as np
import sympy as sp
from joblib import Parallel, delayed
from scipy import stats

import verigen
from benchmarks._manual import write_figures
from benchmarks.scale import machine

STEPS, MULTISINE = "u = steps(-1, 1, 3)", "u = multisine(1.5, 0.05, 0.6)"
SPRING = "x' = v; v' = -k*x - c*v + b*u"
TYPICAL = {"k": 2.0, "c": 0.6, "b": 1.5}  # each record's constants are within a factor 1.5 of these
NOISE, LEVEL = 0.01, 0.95


@dataclass(frozen=True)
class Plant:
    """Equations in k, c and b, how they are simulated, and the options of `learn`."""

    name: str
    ode: str
    experiment: dict
    options: dict = field(default_factory=dict)


PLANTS = [
    Plant("Cubic spring, steps", f"{SPRING} - x^3", {"signal": STEPS}),
    Plant("Spring, a delay of 3.4 samples", SPRING, {"signal": MULTISINE, "delay": 0.17}),
    Plant("Saturated input", SPRING.replace("u", "sat(u, -0.6, 0.6)"), {"signal": STEPS}),
    Plant(
        "Pendulum, angle alone",
        "x'' = -2*k*sin(x) - c*x' + b*u",
        {"signal": STEPS, "outputs": "x"},
        {"order": 2},
    ),
    Plant(
        "Given equations, one state unmeasured",
        "a' = b*u + 2 - k*a; y' = a^2/(1 + a^2) - c*y",
        {"signal": STEPS, "outputs": "y"},
        {"unknown": "k=1,c=1,b=1"},
    ),
    Plant("Hidden modes", SPRING, {"signal": STEPS, "outputs": "x"}, {"hidden": "auto"}),
]


def estimates(plant: Plant, model: verigen.Model, truth: dict) -> list | None:
    """(fitted, stderr, true) for each constant, or None if the form is not the true one."""
    if "unknown" in plant.options:
        return [(p.value, p.stderr, truth[name]) for name, p in model.parameters.items()]
    if "hidden" in plant.options:
        own = {str(term.term): term for term in model.terms.get("v1", ())}
        pairs = ("q1", -truth["k"]), ("v1", -truth["c"])
        is_right = model.states == ("q1", "v1")
        return [(own[s].value, own[s].stderr, true) for s, true in pairs] if is_right else None
    found = []
    for state, rate in verigen.System.parse(plant.ode, truth, inputs="u").equations.items():
        true = {shape(term): float(w) for term, w in rate.as_coefficients_dict().items()}
        if {shape(term.term) for term in model.terms[state]} != set(true):
            return None
        found += [(t.value, t.stderr, true[shape(t.term)]) for t in model.terms[state] if t.stderr]
    return found + [(abs(c.value), c.stderr, 0.6) for c in model.constants]


def shape(term: sp.Expr) -> str:
    return "sat" if term.has(sp.Min) and term.has(sp.Max) and not term.is_Add else str(term)


def trial(plant: Plant, seed: int) -> tuple[list[bool], bool] | None:
    """Whether each interval holds the truth, and whether the timing is right."""
    factors = 1.5 ** np.random.default_rng(seed).uniform(-1, 1, len(TYPICAL))
    truth = {name: round(float(f * value), 3) for f, (name, value) in zip(factors, TYPICAL.items())}
    data = verigen.simulate(
        plant.ode, param=truth, duration=60, noise=NOISE, seed=seed, **plant.experiment
    )
    given = {"ode": plant.ode} if "unknown" in plant.options else {}
    model = verigen.learn(data, **plant.options, **given)
    if (found := estimates(plant, model, truth)) is None:
        return None
    reach = stats.t.ppf((1 + LEVEL) / 2, model.dof)
    late = model.delays["u"] + data.step / 2 * (model.hold == "zero")
    is_timed = abs(late - plant.experiment.get("delay", 0) - data.step / 2) < data.step / 10
    return [abs(value - true) <= reach * stderr for value, stderr, true in found], is_timed


def row(plant: Plant, seeds: range) -> str:
    trials = Parallel(-1)(delayed(trial)(plant, seed) for seed in seeds)
    right = [each for each in trials if each]
    held = [flag for flags, _ in right for flag in flags]
    cells = plant.name, len(right), sum(timed for _, timed in right), f"{sum(held)} of {len(held)}"
    print(line := f"| {' | '.join(map(str, cells))} | {np.mean(held):.0%} |", flush=True)
    return line


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=25, help="for each plant")
    parser.add_argument("--seed", type=int, default=91_000, help="the first seed")
    options = parser.parse_args()
    count = options.records
    rows = [
        row(plant, range(first, first + count))
        for k, plant in enumerate(PLANTS)
        for first in [options.seed + k * count]
    ]
    lines = [
        "| Plant | True form | True timing | 95% intervals that hold | Share |",
        "|---|---|---|---|---|",
        *rows,
        "",
        f"Each plant has {count} simulated records of 1,201 samples, with its own random constants "
        f"and input, and noise of {NOISE}. The other columns count the records in which the true "
        "form was found. Timing is true if the input's mean lateness is within a tenth of a step. "
        f"Seeds from {options.seed}. `python -m benchmarks.error_bars`, on {machine()}.",
    ]
    write_figures("error_bars", "\n".join(lines))


if __name__ == "__main__":
    main()
