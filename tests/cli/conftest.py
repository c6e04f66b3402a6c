import json
import shlex
from dataclasses import dataclass

import pytest

import verigen
from verigen.cli import run


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(line):
        status = run(shlex.split(line))
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def record(tmp_path_factory):
    """Simulated noisy runs of x' = y, y' = -x - y/2."""
    path = tmp_path_factory.mktemp("record") / "runs.csv"
    runs = verigen.simulate("x' = y; y' = -x - y/2", domain="x=-1:1,y=-1:1", runs=6, noise=0.005)
    verigen.write_csv(runs, path)
    return path
