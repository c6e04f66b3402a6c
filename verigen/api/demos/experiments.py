"""The main job on built-in systems."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from verigen.api.answers.result import Result
from verigen.api.certifying import certify
from verigen.api.demos import paper
from verigen.api.simulating import simulate
from verigen.base.errors import InputError, require_one_of
from verigen.base.files import FilePath
from verigen.base.shell import command_line
from verigen.checker import check
from verigen.data import Trajectories, write_csv
from verigen.report.text.plain import paragraphs, wrapped


@dataclass(frozen=True)
class Experiment:
    """A system, where its simulated runs start, and the box in which a region is sought."""

    ode: str
    starts: str
    domain: str
    runs: int
    duration: float
    noise: float = 0.01

    def record(self) -> Trajectories:
        return simulate(
            self.ode, domain=self.starts, runs=self.runs, duration=self.duration, noise=self.noise
        )


EXPERIMENTS = {
    "van-der-pol": Experiment(
        "x' = -y; y' = x - (1 - x^2)*y", "x=-1.2:1.2,y=-1.2:1.2", "x=-2.5:2.5,y=-3.5:3.5", 30, 6
    ),
    "pendulum": Experiment(
        "angle' = rate; rate' = -4*sin(angle) - 0.4*rate",
        "angle=-2.5:2.5,rate=-1:1",
        "angle=-3.2:3.2,rate=-5:5",
        8,
        12,
    ),
}


@dataclass(frozen=True, repr=False)
class Demo:
    """A demo's result, the files that it wrote, and its story as text."""

    result: Result
    files: tuple[Path, ...]
    text: str

    def __repr__(self) -> str:
        return self.text


def demo(name: str = "van-der-pol", *, output: FilePath = "verigen-demo") -> Demo:
    """Simulate a noisy record, read it back, prove it stable, and check the certificate.

    Args:
        name: "van-der-pol", "pendulum", or "paper" for the case study of the method's paper.
        output: The folder for the record, the certificate and a report.
    """
    require_one_of(name, (*EXPERIMENTS, "paper"), "demo")
    folder = Path(output)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be made: {error.strerror}. Name another with -o."
        ) from None
    if name == "paper":
        study = paper.case_study()
        result, story, command, files = study.result, study.text(), "verigen demo paper", []
    else:
        files = [folder / f"{name}.csv"]
        result, story, command = _experiment(EXPERIMENTS[name], files[0])
    ending = []
    if result.certificate:
        files.append(proof := folder / f"{name}-proof.json")
        result.certificate.save(proof)
        ending = [
            f"$ verigen check {proof}",
            f"Read back and checked again: {check(proof).verdict}.",
        ]
    files.append(page := folder / f"{name}.html")
    result.save_report(page, command)
    text = paragraphs([story], [result.summary()], ending, [f"Open {page} to see the report."])
    return Demo(result, tuple(files), text)


def _experiment(experiment: Experiment, record: Path) -> tuple[Result, str, str]:
    runs, noise = experiment.runs, experiment.noise
    write_csv(experiment.record(), record)
    command = command_line(["verigen", "certify", str(record), "--domain", experiment.domain])
    story = wrapped(
        f"Simulated {runs} runs of {experiment.ode}, with noise {noise:g}, into {record}. "
        "From here on, only that file is used."
    )
    return certify(record, domain=experiment.domain), f"{story}\n\n$ {command}", command
