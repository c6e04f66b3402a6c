"""Proved regions of standard systems, beside Drake's RegionOfAttraction and z3.

The published aircraft and the pendubot are read from the folder that VERIGEN_RECORDINGS names.
Drake is run if `pydrake` can be imported (`pip install drake`). Every tool runs in a process of its
own; the peers under a cap on memory and time.
"""

import argparse
import importlib.util
import json
import math
import os
import resource
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import sympy as sp
from scipy.linalg import eigvalsh

from benchmarks._machines import PUBLISHED, Machine, machines
from benchmarks._manual import write_figures
from benchmarks.scale import machine
from verigen.checker import Certificate
from verigen.numerics.symbolic import to_sympy

GIGABYTES, DRAKE_SECONDS, Z3_SECONDS = 4, 60, 10


def network(pairs: int) -> tuple[str, str, None]:
    """Reversed Van der Pol oscillators in a ring, each nudged by the next."""
    ring = [(k, (k + 1) % pairs) for k in range(pairs)]
    ode = (f"a{k}' = -b{k}; b{k}' = a{k} - (1 - a{k}^2)*b{k} + a{k}*b{j}/10" for k, j in ring)
    return "; ".join(ode), ",".join(f"a{k}=-2.5:2.5,b{k}=-3.5:3.5" for k in range(pairs)), None


# The equations, the box, and the area that the authors of LyZNet report.
SYSTEMS = {
    "Van der Pol, μ = 1": ("x' = -y; y' = x - (1 - x^2)*y", "x=-2.5:2.5,y=-3.5:3.5", 13.17),
    "Van der Pol, μ = 3": ("x' = -y; y' = x - 3*(1 - x^2)*y", "x=-3:3,y=-6:6", 17.99),
    "Two machines": ("x' = y; y' = sin(pi/3) - sin(x + pi/3) - y/2", "x=-2:3,y=-3:1.5", 8.22),
    "Third-order oscillator": (
        "x' = -y; y' = -z; z' = -0.915*x + (1 - 0.915*x^2)*y - z",
        "x=-2:2,y=-2:2,z=-2:2",
        None,
    ),
    **{f"Network, {2 * pairs} states": network(pairs) for pairs in (2, 3, 5, 10)},
}


@dataclass(frozen=True)
class Outcome:
    code: int
    output: str
    seconds: float
    megabytes: float


def run(*arguments: str, seconds: float = 1200) -> Outcome:
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, "-m", *arguments], stdout=output, stderr=subprocess.DEVNULL
        )
        timer = threading.Timer(seconds, child.kill)
        timer.start()
        _, status, usage = os.wait4(child.pid, 0)
        timer.cancel()
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        return Outcome(
            child.returncode, output.read(), time.perf_counter() - start, usage.ru_maxrss / 1024
        )


def polynomial(expression: sp.Expr, states: tuple[str, ...], variables, number):
    """Rebuild a polynomial from another package's variables and numbers."""
    return sum(
        math.prod((x for x, k in zip(variables, power) for _ in range(k)), start=number(weight))
        for power, weight in sp.Poly(expression, *sp.symbols(states)).terms()
    )


def drake(certificate: str) -> str:
    """Return the volume of Drake's ellipsoid, or the level of any shape within it."""
    from pydrake.symbolic import Expression, Variable
    from pydrake.systems.analysis import RegionOfAttraction, RegionOfAttractionOptions
    from pydrake.systems.primitives import SymbolicVectorSystem

    claim = Certificate.load(certificate).claims["claim"][0]
    x = [Variable(state) for state in claim.states]
    rates = [
        polynomial(to_sympy(f), claim.states, x, lambda w: Expression(float(w)))
        for f in claim.equations
    ]
    plant, options = SymbolicVectorSystem(state=x, dynamics=rates), RegionOfAttractionOptions()
    options.state_variables = x
    start = time.perf_counter()
    lyapunov = RegionOfAttraction(plant, plant.CreateDefaultContext(), options)
    seconds = time.perf_counter() - start
    form = np.array(
        [[lyapunov.Differentiate(a).Differentiate(b).Expand().Evaluate() for a in x] for b in x]
    )
    if claim.contains:
        shape = sp.hessian(to_sympy(claim.contains.shape), sp.symbols(claim.states))
        return f"{2 / eigvalsh(form, np.array(shape, float) / 2)[-1]:.4g} in {seconds:.2g} s"
    ball = math.pi ** (len(x) / 2) / math.gamma(len(x) / 2 + 1)
    return f"{ball / math.sqrt(np.linalg.det(form / 2)):.4g} in {seconds:.2g} s"


def z3(certificate: str) -> str:
    """Ask for a point of the region, other than the origin, where V does not fall."""
    import z3

    claim = Certificate.load(certificate).claims["claim"][0]
    x, lyapunov = [z3.Real(state) for state in claim.states], to_sympy(claim.lyapunov)
    lie = sum(lyapunov.diff(s) * to_sympy(f) for s, f in zip(claim.states, claim.equations))
    value, rise = (
        polynomial(e, claim.states, x, lambda w: z3.RealVal(str(w))) for e in (lyapunov, lie)
    )
    solver = z3.Solver()
    solver.add(value <= claim.level, rise >= 0, z3.Or([variable != 0 for variable in x]))
    solver.add(*(z3.And(v >= low, v <= high) for v, (low, high) in zip(x, claim.box)))
    start = time.perf_counter()
    answer = {"unsat": "agrees", "sat": "DISAGREES"}.get(str(solver.check()), "gives up")
    return f"{answer} in {time.perf_counter() - start:.2g} s"


def peer(name: str, certificate: str, seconds: float) -> str:
    outcome = run("benchmarks.regions", "--peer", name, certificate, seconds=seconds)
    if outcome.code == 0:
        return outcome.output.strip().splitlines()[-1]
    return f"none in {seconds} s" if outcome.seconds >= seconds else f"fails within {GIGABYTES} GB"


def proved(system: Machine, proof: str) -> list[str]:
    """Certify and check, and return the cells from the region's measure to Drake's."""
    options = "--ode", system.ode, "--domain", system.domain, "--json", "-o", proof
    found = run(
        "verigen", "certify", *options, *["--shape", system.shape or ""] * bool(system.shape)
    )
    checked = run("verigen", "check", proof)
    if found.code or checked.code:
        raise SystemExit(f"{system.name} was not proved.")
    answer, peer_says = json.loads(found.output), "not polynomial"
    if is_polynomial(proof):
        installed = importlib.util.find_spec("pydrake")
        peer_says = peer("drake", proof, DRAKE_SECONDS) if installed else "not installed"
    size = f"level {answer['shape_level']:.4g}" if system.shape else f"{answer['volume']:,.4g}"
    times = f"{found.seconds:.0f}", f"{checked.seconds:.1f}"
    return [f"**{size}**", answer["rule"], *times, f"{found.megabytes:.0f}", peer_says]


def is_polynomial(proof: str) -> bool:
    claim = Certificate.load(proof).claims["claim"][0]
    return all(to_sympy(rate).is_polynomial() for rate in claim.equations)


def row(*cells: str) -> str:
    print(line := f"| {' | '.join(cells)} |", flush=True)
    return line


def standard_table(proof: str, count: int | None) -> list[str]:
    rows = []
    for name, (ode, domain, published) in list(SYSTEMS.items())[:count]:
        cells = proved(Machine(name, ode, domain), proof)
        solver_says = peer("z3", proof, Z3_SECONDS) if is_polynomial(proof) else "not polynomial"
        rows.append(row(name, *cells, solver_says, str(published or "")))
    return [
        "| System | Volume | Rule | Certify, s | Check, s | MB | Drake | z3 | LyZNet |",
        "|---|---|---|---|---|---|---|---|---|",
        *rows,
        "",
        "Each system is certified from its equations with no options but the box; times are of the "
        "whole command. Drake runs `RegionOfAttraction` with its defaults, and z3 is asked about "
        f"the fall of verigen's own V; both are capped at {GIGABYTES} GB of address space. "
        "LyZNet's areas are its authors' published figures, from a GPU, and were not run here. "
        f"`python -m benchmarks.regions`, on {machine()}.",
    ]


def machines_table(proof: str) -> list[str]:
    rows = [
        row(each.name, str(each.domain.count("=")), *proved(each, proof), each.published)
        for each in machines()
    ]
    return [
        "| System | States | Volume | Rule | Certify, s | Check, s | MB | Drake | Published |",
        "|---|---|---|---|---|---|---|---|---|",
        *rows,
        "",
        "The robots are under LQR, and the method is that of the table above. For the F/A-18 the "
        "measure is the level of the published shape. The published levels are those of "
        "Chakraborty, Seiler and Balas for a quadratic and a quartic V, in floating point; the "
        f"quartic took them 7 to 8 hours. The last four models are read from `{PUBLISHED}`, in the "
        f"folder that `VERIGEN_RECORDINGS` names. `python -m benchmarks.regions`, on {machine()}.",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="run one system, and write nothing")
    parser.add_argument("--table", choices=["regions", "machines"], help="run only this table")
    parser.add_argument("--peer", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.peer:
        resource.setrlimit(resource.RLIMIT_AS, (GIGABYTES * 2**30,) * 2)
        print({"drake": drake, "z3": z3}[options.peer[0]](options.peer[1]))
        return
    with tempfile.TemporaryDirectory() as folder:
        proof = str(Path(folder) / "proof.json")
        if options.quick:
            standard_table(proof, 1)
            return
        if options.table != "machines":
            write_figures("regions", "\n".join(standard_table(proof, None)))
        if options.table != "regions":
            write_figures("regions.machines", "\n".join(machines_table(proof)))


if __name__ == "__main__":
    main()
