"""A real Dask scheduler and two workers, as processes of their own on 127.0.0.1."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from distributed import Client

import verigen
from verigen.base.workers import spread
from verigen.cli import run
from verigen.data import archive
from verigen.data.archive import Archive, over_parts, read_files
from verigen.koopman.labels.recorded import estimate

ODE, DOMAIN = "x' = -y; y' = x - (1 - x^2)*y", "x=-1:1,y=-1:1"
CUBIC = verigen.Dictionary.monomials(("x", "y"), 3)
LOCAL = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("recordings")
    for seed in range(8):
        runs = verigen.simulate(ODE, domain=DOMAIN, runs=3, duration=4, noise=0.002, seed=seed)
        verigen.write_csv(runs, path / f"day-{seed}.csv")
    return path


@contextmanager
def started(home, workers):
    """Yield the file that holds a new scheduler's address, and its process."""
    contact = home / "scheduler.json"

    def start(*arguments):
        line = [sys.executable, "-m", "dask", *arguments, *LOCAL, "--scheduler-file", contact]
        return subprocess.Popen(
            line, cwd=home, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(workers)]
    try:
        deadline = time.monotonic() + 90
        while not contact.exists():
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.05)
        yield contact, processes[0]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address, and a client with which to watch it."""
    with (
        started(tmp_path_factory.mktemp("cluster"), 2) as (contact, _),
        Client(scheduler_file=str(contact), set_as_default=False, timeout=60) as client,
    ):
        client.wait_for_workers(2, timeout=90)
        yield client.scheduler.address, client


def tasks_done(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def files_in(folder):
    return sorted(map(str, folder.iterdir()))


def test_a_folder_gives_the_local_model(cluster, folder):
    address, client = cluster
    before = tasks_done(client)
    there = verigen.learn(folder, degree=3, scheduler=address)
    here = verigen.learn(folder, degree=3)
    assert tasks_done(client) >= before + 8
    for state in here.states:
        for mine, theirs in zip(here.terms[state], there.terms[state], strict=True):
            assert mine.term == theirs.term
            assert abs(mine.value - theirs.value) < 0.01 * mine.stderr
            assert theirs.stderr == pytest.approx(mine.stderr, rel=0.05)


def test_so_does_a_driven_folder_with_an_unmeasured_state(cluster, tmp_path):
    (address, client), ode = cluster, "x'' = -k*x - c*x' + u"
    for seed in range(3):
        experiment = {"signal": "u = steps(-1, 1, 2)", "delay": 0.2, "outputs": "x", "seed": seed}
        runs = verigen.simulate(ode, param="k=2,c=0.5", noise=0.002, **experiment)
        verigen.write_csv(runs, tmp_path / f"day-{seed}.csv")
    before, options = tasks_done(client), {"ode": ode, "unknown": "k=1,c=1", "inputs": "u"}
    there, here = (verigen.learn(tmp_path, scheduler=at, **options) for at in (address, None))
    assert tasks_done(client) >= before + 3 and there.delays == {"u": 0.2}
    for name, mine in here.parameters.items():
        assert abs(mine.value - there.parameters[name].value) < 0.1 * mine.stderr


def test_a_proof_from_the_cluster_checks_here(cluster, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(
        "verigen.prover.subdivision.search._FRONTIER", 48
    )  # so that a small proof is dealt
    address, client = cluster
    before, proof = tasks_done(client), str(tmp_path / "proof.json")
    ode, domain = "x' = y; y' = -sin(x) - 0.1*y", "x=-3:3,y=-3:3"
    line = ["certify", "--ode", ode, "--domain", domain, "--json", "--level", "1.9"]
    line += ["--lyapunov", "y^2/2 + 1 - cos(x) + 0.002*x*y"]
    assert run([*line, "--scheduler", address, "-o", proof]) == 0
    there = json.loads(capsys.readouterr().out)
    assert tasks_done(client) > before
    assert run(line) == 0
    assert there == json.loads(capsys.readouterr().out)
    assert verigen.check(proof).verdict == "proved"


def test_a_cluster_that_lacks_the_code_is_an_error(cluster, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def task(number): return number")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(verigen.InputError, match="Install the same versions"):
        spread(import_module("only_here").task, [1], cluster[0])


def test_a_worker_that_dies_in_a_job_changes_nothing(cluster, folder, tmp_path, monkeypatch):
    address, client = cluster

    def fatal_once(mark, function, part):
        if part.sources[0].name.endswith("day-5.csv") and not Path(mark).exists():
            Path(mark).touch()
            os._exit(1)
        return function(part)

    def sabotaged(data, function):
        return over_parts(data, partial(fatal_once, str(tmp_path / "died"), function))

    here = estimate(verigen.read(*files_in(folder)), CUBIC)
    monkeypatch.setattr("verigen.koopman.labels.recorded.over_parts", sabotaged)
    there = estimate(read_files(files_in(folder), {}, address), CUBIC)
    assert len(client.nthreads()) == 1
    assert there.factor.rows == here.factor.rows
    np.testing.assert_allclose(there.matrix, here.matrix, atol=1e-10)


def test_a_folder_too_large_to_hold_is_still_used_whole(folder, monkeypatch):
    whole = verigen.read(*files_in(folder))
    monkeypatch.setattr(archive, "HELD_BYTES", 40_000)
    monkeypatch.setattr(archive, "spread", lambda task, paths, _: list(map(task, paths)))
    data = read_files(files_in(folder), {})
    assert isinstance(data, Archive)
    assert data.samples < data.all_samples == whole.samples
    assert [source.sha256 for source in data.sources] == [source.sha256 for source in whole.sources]
    assert "sampled" in [notice.code for notice in data.notices]
    found, expected = (estimate(each, CUBIC, tau=0.5).matrix for each in (data, whole))
    np.testing.assert_allclose(found, expected, atol=1e-10)


# The task signals a process of the cluster, or with an id of 0 its own worker.
LOSING = """
import os, sys, time
from verigen import InputError
from verigen.base import cluster
address, victim, number = sys.argv[1], *map(int, sys.argv[2:])
cluster._ABSENCE_SECONDS = 2
task = lambda _: (os.kill(victim or os.getpid(), number), time.sleep(99))
try:
    cluster.on_cluster(task, [0], address)
except InputError as error:
    print(error)
"""


@pytest.mark.parametrize(
    ("victim", "number", "message"),
    [
        ("worker", signal.SIGKILL, "has no workers"),
        ("scheduler", signal.SIGKILL, "was lost"),
        ("scheduler", signal.SIGSTOP, "was lost"),
    ],
)
def test_a_cluster_that_is_lost_is_an_error(tmp_path, victim, number, message):
    with started(tmp_path, 1) as (contact, scheduler):
        with Client(scheduler_file=str(contact), set_as_default=False, timeout=60) as client:
            address = client.scheduler.address
        target = scheduler.pid if victim == "scheduler" else 0
        line = [sys.executable, "-c", LOSING, address, str(target), str(number.value)]
        done = subprocess.run(line, capture_output=True, text=True, timeout=90)
    assert message in done.stdout
    assert "Traceback" not in done.stderr
