"""Exercises of a first course in nonlinear control, each as one command, beside z3.

The expected answers are from theory. z3 is given verigen's V for the polynomial global claims, and
asked for the one step that it can do: that V' is nowhere positive.
"""

import argparse
import json
import shlex
import statistics
import tempfile
from pathlib import Path

from benchmarks._manual import write_figures
from benchmarks.regions import Z3_SECONDS, polynomial, run
from benchmarks.scale import machine
from verigen.checker import Certificate
from verigen.numerics.symbolic import to_sympy

GLOBAL, LOCAL = "globally-asymptotically-stable", "asymptotically-stable"
STABLE, UNSTABLE, BOUNDED = "stable", "unstable", "ultimately-bounded"

# The equations, the other arguments, and the property that holds.
EXERCISES = {
    "LaSalle and stability": [
        ("x'' + x'/2 + 2 sin(x) = 0", "--lyapunov 'x_dot^2/2 - 2 cos(x)'", LOCAL),
        ("x'' + x' + sin(x) = 1/2", "--lyapunov 'x_dot^2/2 - cos(x) - x/2'", LOCAL),
        ("x'' + (1 - x^2) x' + x = 0", "--lyapunov 'x^2 + x_dot^2'", LOCAL),
        ("x' = x(2 - x - y); y' = y(x - 1)", "--at x=1,y=1 --lyapunov 'x + y - ln(x y)'", LOCAL),
        ("x' = x(1 - y); y' = y(x - 1)", "--at x=1,y=1 --claim stable", STABLE),
        ("x'' = sin(x)", "--at x=pi --claim stable", STABLE),
        ("p' = q r; q' = -2p r; r' = p q", "--claim stable", STABLE),
    ],
    "Global stability": [
        ("x' = -x + x y; y' = -y", "--lyapunov 'ln(1 + x^2) + y^2'", GLOBAL),
        ("p' = q r - p; q' = -2p r - q; r' = p q - r", "", GLOBAL),
        ("e' = q - e; q' = -e", "--lyapunov 'e^2 + q^2'", GLOBAL),
        ("x'' + x'^3 + x^5 = 0", "", GLOBAL),
        ("x'' + x' + tanh(x) = 0", "", GLOBAL),
        ("x'' = -sat(x + x')", "", GLOBAL),
        ("a'' = b - 2a - a'; b'' = a - b", "", GLOBAL),
        ("x' = y - x^3; y' = -x^5", "", GLOBAL),
    ],
    "Non-hyperbolic, attracting": [
        ("x' = x y; y' = -y - x^2", "", GLOBAL),
        ("x' = -x^3 y; y' = -y + x^2 + x y", "", LOCAL),
        ("x' = -y + x^2 - x^3; y' = x + y^2", "", LOCAL),
        ("x' = -y + x^2 - x^3; y' = x + y^2", "--domain x=-1:1,y=-1:1", LOCAL),
        ("x' = tanh(x) - x", "--domain x=-2:2", LOCAL),
    ],
    "Instability": [
        ("x' = x^3 + x^2 y; y' = -y + y^2 + x y - x^3", "--claim unstable", UNSTABLE),
        ("x' = -x^2 y; y' = -y + x^2 + x^3", "--claim unstable", UNSTABLE),
        ("x' = x^2 - y^2; y' = 2x y", "--claim unstable", UNSTABLE),
        ("x'' = x^2", "--claim unstable", UNSTABLE),
        ("x' = -y + x z; y' = x + y z; z' = -z + x^2 + y^2", "--claim unstable", UNSTABLE),
    ],
    "Rates of decay": [
        ("x' = -x - x^3 + y; y' = -x - y", "--decay 1", GLOBAL),
        ("x' = -2x + sin(x)", "--decay 1", GLOBAL),
        ("x' = -x + y^2; y' = -2y", "--domain x=-3:3,y=-3:3 --decay 0.5", LOCAL),
        ("x'' + x' + sin(x) = 0", "--decay 0.25", LOCAL),
    ],
    "Ranges and disturbances": [
        ("x'' + c x' + k x + x^3 = 0", "--param k=1:4,c=0.5:2", GLOBAL),
        ("x'' + x' + k sin(x) = 0", "--domain x=-3:3,x_dot=-3:3 --param k=0.8:1.2", LOCAL),
        ("x' = x(1 - x/K)", "--domain x=0.5:4 --at x=1.5 --param K=1:2", LOCAL),
        ("x''' + 3x'' + x''^3 + 3x' + x = d", "--disturbance d=-0.05:0.05", BOUNDED),
        ("x' = x - y - x(x^2 + y^2); y' = x + y - y(x^2 + y^2)", f"--claim {BOUNDED}", BOUNDED),
    ],
    "On the edge of the box": [
        ("x' = -x^2", "--domain x=0:1", LOCAL),
        ("x' = x(2 - x - y); y' = y(1 - x - y)", "--domain x=0:3,y=0:2 --at x=2,y=0", LOCAL),
    ],
}


def z3_agrees(certificate: str) -> bool:
    import z3

    claim = Certificate.load(certificate).claims["claim"][0]
    lyapunov, x = to_sympy(claim.lyapunov), [z3.Real(name) for name in claim.names]
    lie = sum(lyapunov.diff(s) * to_sympy(f) for s, f in zip(claim.states, claim.equations))
    solver = z3.Solver()
    solver.set(timeout=1000 * Z3_SECONDS)
    solver.add(polynomial(lie, claim.names, x, lambda w: z3.RealVal(str(w))) > 0)
    for value, (_, low, high) in zip(x[len(claim.states) :], claim.parameters):
        solver.add(value >= low, value <= high)
    return solver.check() == z3.unsat


def is_polynomial_and_global(answer: dict) -> bool:
    texts = answer.get("lyapunov", ""), *answer["equations"].values()
    calls = ("log(", "tanh(", "sat(", "sin(")
    return answer["property"] == GLOBAL and not any(c in text for c in calls for text in texts)


def row(kind: str, folder: str) -> tuple[str, list[float]]:
    proof, seconds, answered, by_z3 = str(Path(folder) / "proof.json"), [], 0, []
    for ode, arguments, expected in EXERCISES[kind]:
        found = run(
            "verigen", "certify", "--ode", ode, *shlex.split(arguments), "--json", "-o", proof
        )
        answer = json.loads(found.output)
        right = answer["verdict"] == "proved" and answer["property"] == expected
        answered += right and run("verigen", "check", proof).code == 0
        seconds.append(found.seconds)
        if right and is_polynomial_and_global(answer):
            by_z3.append(run("benchmarks.coursework", "--z3", proof).code == 0)
        print(
            f"{found.seconds:5.1f} s  {answer['verdict']}, {answer['property']}: {ode} {arguments}"
        )
    times = f"{statistics.median(seconds):.1f}", f"{max(seconds):.1f}"
    peer = f"{sum(by_z3)} of {len(by_z3)}" if by_z3 else ""
    return f"| {' | '.join([kind, f'{answered} of {len(seconds)}', *times, peer])} |", seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="run one kind, and write nothing")
    parser.add_argument("--z3", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.z3:
        raise SystemExit(not z3_agrees(options.z3))
    with tempfile.TemporaryDirectory() as folder:
        rows = [row(kind, folder) for kind in list(EXERCISES)[: 1 if options.quick else None]]
    seconds = [each for _, own in rows for each in own]
    imports = "import verigen.api.certifying"
    idle = min(run("timeit", "-n1", "-r1", imports).seconds for _ in range(3))
    lines = [
        "| Kind | Proved and checked again | Median, s | Longest, s | z3 agrees that V' ≤ 0 |",
        "|---|---|---|---|---|",
        *(line for line, _ in rows),
        "",
        f"The median of all {len(seconds)} is {statistics.median(seconds):.1f} s, for the whole "
        f"command; starting Python and importing the libraries alone takes {idle:.1f} s. The long "
        "ones fit V for the largest region in a box. These exercises were used in development, so "
        "the counts are no estimate for others. z3 is given verigen's V, for the polynomial global "
        f"claims. `python -m benchmarks.coursework`, on {machine()}.",
    ]
    if not options.quick:
        write_figures("coursework", "\n".join(lines))


if __name__ == "__main__":
    main()
