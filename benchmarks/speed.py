"""Four everyday jobs, beside the first release in the same run.

The release is taken from the repository's history. The arm pendulum is run if VERIGEN_RECORDINGS
names the folder that holds its recording.
"""

import argparse
import compileall
import io
import json
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import astuple, dataclass
from pathlib import Path

import verigen
from benchmarks._manual import write_figures
from benchmarks.scale import machine
from verigen.data import write_csv

ROOT, RELEASE = Path(__file__).parents[1], "59feecd"
VAN_DER_POL, BOX = "x' = -y; y' = x - (1 - x^2)*y", "x=-2.5:2.5,y=-3.5:3.5"
SEEDS = 101, 102, 103  # of the noisy records; every other job is repeated as many times

Job = list[list[str]]
"""The arguments of `certify`, for each repetition."""


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    volume: float


def jobs(folder: Path) -> dict[str, Job]:
    records = [folder / f"runs-{seed}.csv" for seed in SEEDS]
    for seed, record in zip(SEEDS, records):
        settings = {"domain": "x=-1.2:1.2,y=-1.2:1.2", "runs": 30, "duration": 6, "noise": 0.01}
        write_csv(verigen.simulate(VAN_DER_POL, **settings, seed=seed), record)
    found = {
        "A one-line exercise": [["--ode", "x' = -x + x^3", "--domain", "x=-2:2"]] * len(SEEDS),
        "Van der Pol, equations": [["--ode", VAN_DER_POL, "--domain", BOX]] * len(SEEDS),
        "Van der Pol, noisy runs": [[str(record), "--domain", BOX] for record in records],
    }
    arm = Path(os.environ.get("VERIGEN_RECORDINGS", folder), "arm-pendulum.csv").resolve()
    return found | ({"Arm pendulum, recorded": [[str(arm)]] * len(SEEDS)} if arm.exists() else {})


def installations(folder: Path) -> tuple[Path, Path]:
    """Return copies of the release and of this checkout, compiled as an installer leaves them."""
    release, present = folder / "release", folder / "present"
    archive = subprocess.check_output(["git", "archive", RELEASE, "verigen"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(release, filter="data")
    shutil.copytree(ROOT / "verigen", present / "verigen", ignore=lambda *_: ["__pycache__"])
    compileall.compile_dir(folder, quiet=1)
    return release, present


def certify(installation: Path, arguments: list[str]) -> Cost:
    """Run the whole command; `-m` finds the package in the working directory first."""
    command = [sys.executable, "-m", "verigen", "certify", *arguments, "--json"]
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    output = subprocess.check_output(command, cwd=installation)
    wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return Cost(wall, cpu, json.loads(output)["volume"])


def row(name: str, job: Job, versions: tuple[Path, Path]) -> str:
    """The two versions take turns, so that any other load on the machine slows both alike."""
    pairs = [[certify(version, arguments) for version in versions] for arguments in job]
    then, now = (Cost(*map(statistics.median, zip(*map(astuple, own)))) for own in zip(*pairs))
    cells = (
        name,
        f"{then.wall:.1f} → {now.wall:.1f}",
        f"**{then.wall / now.wall:.1f}**",
        f"{then.cpu:.1f} → {now.cpu:.1f}",
        f"**{then.cpu / now.cpu:.1f}**",
        f"{then.volume:.4g} → {now.volume:.4g}",
    )
    print(line := f"| {' | '.join(cells)} |", flush=True)
    return line


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="run one job, and write nothing")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        versions, every = installations(Path(name)), jobs(Path(name))
        if options.quick:
            title, job = next(iter(every.items()))
            row(title, job[:1], versions)
            return
        for version in versions:  # the first record that is learned compiles the integrator
            certify(version, every["Van der Pol, noisy runs"][0])
        rows = [row(title, job, versions) for title, job in every.items()]
    lines = [
        "| Job | Wall, s | Times as fast | CPU, s | Times as fast | Region's size |",
        "|---|---|---|---|---|---|",
        *rows,
        "",
        f"Each cell gives the first release (commit {RELEASE}) and then this version: the median "
        f"of {len(SEEDS)} runs of the whole `certify` command, once the integrator has been "
        "compiled. The exercise is x' = −x + x³. Each noisy record has its own seed, and holds 30 "
        f"runs with noise 0.01. `python -m benchmarks.speed`, on {machine()}.",
    ]
    write_figures("speed", "\n".join(lines))


if __name__ == "__main__":
    main()
