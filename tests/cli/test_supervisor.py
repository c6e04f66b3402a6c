"""Native code that crashes, spins or ignores signals, in a real process."""

import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

import verigen

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the supervisor needs Linux")

PATIENCE = 30  # seconds, for what should take one and would otherwise never end
CERTIFY = ["certify", "--ode", "x' = -x", "--domain", "x=-1:1"]
# `verigen inspect`, with the given statements in place of its work.
STAND_IN = """
import atexit, ctypes, itertools, os, signal, subprocess, sys, verigen
from verigen.base.files import replacing
from verigen.cli import main
work = sys.argv.pop(1)
verigen.inspect = lambda *_, **__: exec(work)
main()
"""
# With a draft open and a helper that ignores a signal, it enters a loop in C that never ends.
BUSY = """
helper = subprocess.Popen(["sh", "-c", "trap '' {ignored}; echo; exec sleep 600"], stdout=-1)
helper.stdout.readline()
with replacing("result.txt"):
    print(os.getpid(), helper.pid, flush=True)
    sum(itertools.repeat(0))
"""


def limited(kilobytes):
    return lambda: resource.setrlimit(resource.RLIMIT_AS, (kilobytes * 1024,) * 2)


def finished(*arguments, **settings):
    line = [sys.executable, *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=3 * PATIENCE, **settings)


def state(pid):
    """Linux's letter for a process: T if stopped, and Z if it has ended."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except (FileNotFoundError, ProcessLookupError):
        return "Z"


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def busy(folder, ignored="TERM"):
    """Yield the command once it is in native code, and the ids of the processes that it began."""

    def as_in_a_terminal():
        os.setpgid(0, 0)
        for number in signal.SIGINT, signal.SIGHUP, signal.SIGTSTP:
            signal.signal(number, signal.SIG_DFL)

    with subprocess.Popen(
        [sys.executable, "-c", STAND_IN, BUSY.format(ignored=ignored), "inspect"],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=as_in_a_terminal,
    ) as command:
        try:
            yield command, list(map(int, command.stdout.readline().split()))
        finally:
            command.kill()


@pytest.mark.parametrize(
    ("number", "word"),
    [(signal.SIGINT, "Interrupted"), (signal.SIGTERM, "Terminated"), (signal.SIGHUP, "Terminated")],
)
def test_a_signal_ends_native_code_and_leaves_nothing(tmp_path, number, word):
    with busy(tmp_path) as (command, begun):
        assert len(list(tmp_path.iterdir())) == 1
        command.send_signal(number)
        assert command.communicate(timeout=PATIENCE) == (
            "",
            f"{word}. No file was left half written.\n",
        )
    assert command.returncode == 128 + number
    assert not list(tmp_path.iterdir())
    eventually(lambda: set(map(state, begun)) == {"Z"})


def test_killing_the_command_kills_its_work(tmp_path):
    with busy(tmp_path, ignored="HUP") as (command, begun):
        command.kill()
        eventually(lambda: set(map(state, begun)) == {"Z"})


def test_suspending_the_command_suspends_its_work(tmp_path):
    with busy(tmp_path) as (command, begun):
        command.send_signal(signal.SIGTSTP)
        eventually(lambda: set(map(state, [command.pid, *begun])) == {"T"})
        command.send_signal(signal.SIGCONT)
        eventually(lambda: set(map(state, [command.pid, *begun])) <= {"R", "S"})


@pytest.mark.parametrize(
    ("work", "status", "message"),
    [
        ("ctypes.CDLL(None).exit(1)", 2, "ended the work (status 1)"),
        ("ctypes.CDLL(None).exit(0)", 2, "ended the work (status 0)"),
        ("os.kill(os.getpid(), signal.SIGKILL)", 2, "the work was killed"),
        ("ctypes.string_at(0)", 70, "crashed (SIGSEGV)"),
        ("atexit.register(os.abort); import typer; raise typer.Exit(3)", 3, ""),
    ],
)
def test_native_code_does_not_choose_the_status(tmp_path, work, status, message):
    done = finished("-c", STAND_IN, work, "inspect", cwd=tmp_path)
    assert done.returncode == status
    assert message in done.stderr


def test_asking_for_memory_for_ever_is_cut_short():
    work = "import mmap\nwhile True:\n try: mmap.mmap(-1, 2**30)\n except OSError: pass"
    done = finished("-c", STAND_IN, work, "inspect", preexec_fn=limited(150_000))
    assert done.returncode == 2
    assert "out of memory, under `ulimit -v 150000`" in done.stderr


@pytest.mark.parametrize("kilobytes", [60_000, 200_000])
def test_too_little_memory_for_the_libraries(kilobytes):
    done = finished("-m", "verigen", *CERTIFY, preexec_fn=limited(kilobytes))
    assert (done.returncode, done.stdout) == (2, "")
    assert f"out of memory, under `ulimit -v {kilobytes}`" in done.stderr
    assert "Traceback" not in done.stderr


def test_checking_needs_little_memory(tmp_path):
    result = verigen.certify("x' = -x", domain="x=-1:1", lyapunov="x^2", level=0.5)
    result.certificate.save(tmp_path / "proof.json")
    done = finished("-m", "verigen", "check", tmp_path / "proof.json", preexec_fn=limited(200_000))
    assert done.returncode == 0
