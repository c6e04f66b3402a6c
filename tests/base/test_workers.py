"""Losing one of this machine's worker processes."""

import subprocess
import sys

import joblib
import pytest

from verigen.base import workers

# A process of its own, since the failure to guard against is a hang.
LOSING = """
import os, sys
from multiprocessing.connection import Connection
from verigen import InputError
from verigen.base import workers

def square(task):
    how, number = task
    if number == 2 and (how == "always" or not os.path.exists("died")):
        open("died", "w").close()
        if how != "in mid-message":
            os._exit(9)
        Connection._send = lambda self, data: (os.write(self.fileno(), data[:2]), os._exit(9))
    return number**2

workers.cores = lambda: 2
try:
    print(workers.spread(square, [(sys.argv[1], number) for number in range(4)]))
except InputError as error:
    print(error)
"""


@pytest.mark.parametrize(
    ("how", "printed"),
    [("once", "[0, 1, 4, 9]"), ("in mid-message", "[0, 1, 4, 9]"), ("always", "lost twice")],
)
def test_a_lost_workers_tasks_are_redone_once(tmp_path, how, printed):
    line = [sys.executable, "-c", LOSING, how]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=90)
    assert (tmp_path / "died").exists()
    assert printed in done.stdout, done.stderr


def test_the_work_is_done_here_if_no_process_can_start(monkeypatch):
    def refuse(*_):
        raise BlockingIOError

    monkeypatch.setattr(workers, "cores", lambda: 2)
    monkeypatch.setattr(joblib.Parallel, "__call__", refuse)
    assert workers.spread(abs, [-1, -2]) == [1, 2]
