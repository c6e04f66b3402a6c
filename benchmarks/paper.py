"""The paper's case study by each estimator, and the picture on the README's first screen."""

import argparse
import time

import verigen
from benchmarks._manual import PICTURES, write_figures
from benchmarks.scale import machine
from verigen.api.demos import paper
from verigen.api.demos.experiments import EXPERIMENTS
from verigen.koopman.labels.simulated import estimate_from_simulator
from verigen.systems import box_of


def resolvent():
    box = box_of(paper.DOMAIN, paper.SYSTEM.states)
    return estimate_from_simulator(paper.SYSTEM, box, paper.GRID, paper.DICTIONARY)


def table(repeats: int) -> str:
    truth = paper.exact()
    rows = [
        ("`yosida`, λ = 10⁶, τ = 1", lambda: paper.estimate("yosida"), "1.3e-05"),
        ("`resolvent`, defaults", resolvent, ""),
        ("`logarithm`, τ = 0.5", lambda: paper.estimate("logarithm"), "0.33"),
        ("`finite-difference`, τ = 0.5", lambda: paper.estimate("finite-difference"), ""),
    ]
    lines = [
        "| Estimator | Largest weight error | In the paper | Largest imaginary part | Seconds |",
        "|---|---|---|---|---|",
    ]
    for name, estimate, published in rows:
        seconds = []
        for _ in range(repeats):
            start = time.perf_counter()
            found = estimate()
            seconds.append(time.perf_counter() - start)
        field = paper.DICTIONARY.coordinates
        imaginary = "" if found.imaginary is None else f"{abs(found.imaginary[:, field]).max():.4f}"
        error = paper.weight_error(found, truth)
        lines.append(f"| {name} | {error:.4g} | {published} | {imaginary} | {min(seconds):.2f} |")
    return "\n".join(lines)


def portrait() -> verigen.Result:
    """The default demo's result."""
    demo = EXPERIMENTS["van-der-pol"]
    return verigen.certify(demo.record(), domain=demo.domain)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="run once, and write nothing")
    quick = parser.parse_args().quick
    text = (
        f"{table(1 if quick else 5)}\n\n"
        "Van der Pol, simulated from a 100 × 100 grid over [−1, 1]², with the 12 monomials x₁ⁱx₂ʲ "
        "for i ≤ 3 and j ≤ 2. Errors are in the weights of the vector field, against SymPy's exact "
        "generator. Times cover the simulation, the labels and L, and are the best of five. "
        f"`python -m benchmarks.paper`, on {machine()}.\n"
    )
    print(text)
    if not quick:
        write_figures("paper", text)
        portrait().save_plot(PICTURES / "portrait.png")


if __name__ == "__main__":
    main()
