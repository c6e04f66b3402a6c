"""Ctrl-C after a region was found, and the display of the best region, in a real process."""

import json
import os
import pty
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest

import verigen
from verigen.base import progress
from verigen.base.interrupts import FINISHING
from verigen.cli.display import Display

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the supervisor needs Linux")

PATIENCE = 90  # seconds, for what should take a few and would otherwise never end
ABORTED = "Interrupted. No file was left half written.\n"
# `verigen certify`, whose search goes on after the quadratic V until its budget is spent.
ENDLESS_SEARCH = """
import sys, time
from verigen.certification.search import degrees
from verigen.cli import main
def largest_region(state):
    degrees.quadratic(state)
    print("found", file=sys.stderr, flush=True)
    while True:
        state.budget.enforce()
        time.sleep(0.01)
degrees.largest_region = largest_region
main()
"""
# A command that runs the given statements, and then a loop in C that never ends.
STUCK = """
import itertools, sys, verigen
from verigen.base.progress import best_so_far
from verigen.cli import main
first = sys.argv.pop(1)
def work(*_, **__):
    exec(first)
    print("stuck", file=sys.stderr, flush=True)
    sum(itertools.repeat(0))
verigen.certify = verigen.demo = work
main()
"""


@contextmanager
def started(folder, *arguments, stderr=subprocess.PIPE):
    with subprocess.Popen(
        [sys.executable, "-c", *arguments],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder), "TERM": "xterm"},
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        try:
            yield command
        finally:
            command.kill()


def test_the_first_ctrl_c_gives_the_best_region_and_its_certificate(tmp_path):
    line = "certify", "--ode", "x' = -x + x^3", "--domain", "x=-2:2", "--json", "-o", "proof.json"
    with started(tmp_path, ENDLESS_SEARCH, *line) as command:
        assert command.stderr.readline() == "found\n"
        command.send_signal(signal.SIGINT)
        out, err = command.communicate(timeout=PATIENCE)
    answer = json.loads(out)
    assert (command.returncode, answer["verdict"]) == (0, "proved")
    assert [warning["code"] for warning in answer["warnings"]] == ["interrupted"]
    assert 1.9 < answer["volume"] < 2  # the basin is from -1 to 1
    assert err == f"{FINISHING}\nWrote proof.json\n"
    assert [path.name for path in tmp_path.iterdir()] == ["proof.json"]
    assert verigen.check(tmp_path / "proof.json").verdict == "proved"


def test_the_user_is_told_while_native_code_runs_and_a_second_ctrl_c_aborts(tmp_path):
    with started(tmp_path, STUCK, "best_so_far('a region')", "certify") as command:
        assert command.stderr.readline() == "stuck\n"
        command.send_signal(signal.SIGINT)
        assert command.stderr.readline() == FINISHING + "\n"
        command.send_signal(signal.SIGINT)
        assert command.communicate(timeout=PATIENCE) == ("", ABORTED)
    assert command.returncode == 130
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("first", "name", "number"),
    [
        ("pass", "certify", signal.SIGINT),
        ("best_so_far('a region')", "demo", signal.SIGINT),
        ("best_so_far('a region')", "certify", signal.SIGTERM),
    ],
)
def test_any_other_signal_aborts_at_once(tmp_path, first, name, number):
    with started(tmp_path, STUCK, first, name) as command:
        assert command.stderr.readline() == "stuck\n"
        command.send_signal(number)
        out, err = command.communicate(timeout=PATIENCE)
    assert (command.returncode, out) == (128 + number, "")
    assert FINISHING not in err


def test_a_terminal_is_shown_the_best_region(tmp_path):
    ours, theirs = pty.openpty()
    with started(tmp_path, STUCK, "best_so_far('size 3'); sys.exit()", "certify", stderr=theirs):
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # the end of a terminal's output
            while piece := os.read(ours, 4096):
                shown += piece
    os.close(ours)
    assert b"Best so far: size 3" in shown


def test_a_smaller_robust_region_does_not_replace_the_main_one():
    display = Display(str)

    def lines():
        return [str(line).strip() for line in list(display.get_renderables())[1:]]

    with progress.hearing(display.show_best):
        with progress.about("first"):
            progress.best_so_far("4")
            progress.best_so_far("5")
            with progress.about("robust"):
                progress.best_so_far("2")
        assert lines() == ["Best so far, first: 5", "Best so far, first, robust: 2"]
        with progress.about("second"):
            progress.best_so_far("1")
        assert lines() == ["Best so far, second: 1"]
