"""How often the confidence set holds the true weights, and how often a robust region fails."""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from scipy.stats import binomtest

import verigen
from verigen.base.workers import spread
from verigen.certification.confidence import confidence_set
from verigen.data import Run, flow
from verigen.symbolic import Program, box_of

FIGURES = Path(__file__).parents[1] / "docs" / "figures"
RECORDS, CONFIDENCE = 50, 0.99

# The equations, where the runs start, the box to certify, the noise, and its correlation.
SYSTEMS = {
    "Reversed Van der Pol": (
        "x' = -y; y' = x - (1 - x^2)*y",
        "x=-1.3:1.3,y=-1.3:1.3",
        "x=-2.5:2.5,y=-3.5:3.5",
        0.03,
        0,
    ),
    "Softening spring, off centre": (
        "x' = y; y' = 0.3 - x - y/2 + 0.4*x^2",
        "x=-0.4:1.2,y=-0.6:0.6",
        "x=-2:3,y=-2:2",
        0.02,
        0,
    ),
    "Allee effect": ("x' = -x + x^3", "x=-0.95:0.95", "x=-2:2", 0.02, 0),
    "Duffing, correlated noise": (
        "x' = y; y' = -x - y/2 + x^3/2",
        "x=-0.9:0.9,y=-0.5:0.5",
        "x=-2:2,y=-2:2",
        0.02,
        0.7,
    ),
}


def record(name: str, seed: int) -> verigen.Trajectories:
    ode, starts, _, noise, memory = SYSTEMS[name]
    clean = verigen.simulate(ode, domain=starts, runs=12, duration=5, rate=10, seed=seed)
    random, runs = np.random.default_rng([seed, 1]), []
    for run in clean.runs:
        white = random.normal(0, noise, (len(run) + 50, run.values.shape[1]))
        errors = lfilter([np.sqrt(1 - memory**2)], [1, -memory], white, axis=0)[50:]
        runs.append(Run(run.times, run.values + errors, run.label))
    return clean.with_runs(runs)


def holds_truth(model: verigen.Model, truth: verigen.System, box: np.ndarray) -> tuple[bool, bool]:
    """Whether the true field is made of the chosen terms, and whether it is in the set."""
    weights = confidence_set(model, CONFIDENCE)
    x = np.random.default_rng(0).uniform(*box.T, (200, len(box)))
    terms = np.stack([Program.of(term, truth.states)(x).ravel() for term in weights.terms], axis=1)
    gap = (truth(x) - model.system(x)).ravel()
    change = np.linalg.lstsq(terms, gap)[0]
    spanned = bool(abs(terms @ change - gap).max() < 1e-8)
    length = np.linalg.norm(np.linalg.solve(np.array(weights.factor, float), change))
    return spanned, spanned and bool(length <= 1)


def fails(robust, truth: verigen.System) -> bool:
    """Whether a start on the rim leaves the region, or ends away from the stated equilibrium."""
    region = robust.region
    try:
        paths = flow(
            truth,
            region.rim[:: len(region.rim) // 128 or 1],
            np.linspace(0, 80, 801),
            tolerance=1e-9,
        )
    except verigen.InputError:
        return True
    slack = 1e-5 * np.ptp(region.box, axis=1)
    low, high = robust.equilibrium_box.T
    at_rest = ((paths[:, -1] >= low - slack) & (paths[:, -1] <= high + slack)).all()
    return not (at_rest and region.contains(paths[:, 1:]).all())


def trial(task: tuple[str, int]) -> Counter:
    ode, _, domain, *_ = SYSTEMS[task[0]]
    truth = verigen.System.parse(ode)
    result = verigen.certify(record(*task), domain=domain, lyapunov_degree=4, confidence=CONFIDENCE)
    spanned, held = holds_truth(result.model, truth, box_of(domain, truth.states))
    proved = result.robust.verdict == "proved"
    failed = proved and fails(result.robust, truth)
    if held and failed:
        raise SystemExit(f"{task}: a robust region fails for a field of its own set.")
    return Counter(
        records=1, terms=spanned, held=held, proved=proved, failed=failed, fair=failed and spanned
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two records each, and write nothing")
    quick = parser.parse_args().quick
    lines = [
        "| System | Records | True terms | Set holds the truth | Robust proofs | False | "
        "False, with the true terms |",
        "|---|---|---|---|---|---|---|",
    ]
    counts = {
        name: sum(
            spread(trial, [(name, seed) for seed in range(2 if quick else RECORDS)]), Counter()
        )
        for name in SYSTEMS
    }
    total = sum(counts.values(), Counter())
    for name, count in (counts | {"**All**": total}).items():
        cells = (
            str(count[key]) for key in ("records", "terms", "held", "proved", "failed", "fair")
        )
        lines.append(f"| {name} | {' | '.join(cells)} |")

    def chance(count: int, trials: int) -> str:
        return f"{binomtest(count, trials, 1 - CONFIDENCE, alternative='greater').pvalue:.2g}"

    missed = total["terms"] - total["held"]
    lines += [
        "",
        "Each record is 12 simulated runs of 5 s at 10 Hz, with Gaussian noise of 0.02 or 0.03; "
        "the correlated noise keeps 0.7 of itself from one sample to the next. The terms are "
        f"chosen from the data, V has degree 4, and the confidence is {CONFIDENCE}. A robust proof "
        "is false if, under the true system, a start on its rim leaves the region or ends outside "
        "the stated box of equilibria. `python -m benchmarks.coverage`.",
        "",
        f"Where the terms were the true ones, the set missed {missed} of {total['terms']}; at a "
        f"true rate of 1%, as many or more has probability {chance(missed, total['terms'])}. In "
        f"all, {total['failed']} of {total['proved']} robust proofs were false, which has "
        f"probability {chance(total['failed'], total['proved'])} at that rate. The confidence "
        "does not cover a wrong choice of terms.",
    ]
    print(text := "\n".join(lines) + "\n")
    if not quick:
        (FIGURES / "coverage.md").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
