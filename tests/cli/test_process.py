"""What only a real process shows: its imports, its terminal, signals and a full disk."""

import os
import pty
import resource
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

import verigen

COMMAND = [sys.executable, "-m", "verigen"]
SIMULATE = [*COMMAND, "simulate", "--ode", "x' = -x", "--domain", "x=-1:1"]


def imported_by(*arguments):
    line = [sys.executable, "-X", "importtime", "-m", "verigen", *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    modules = {row.rpartition("|")[2].strip().partition(".")[0] for row in done.stderr.splitlines()}
    return modules, done.stdout


def test_help_and_version_load_nothing_numerical():
    modules, text = imported_by("--help")
    assert "typer" in modules
    assert not modules & {"numpy", "sympy", "scipy", "flint", "rich", "matplotlib"}
    assert "verigen check proof.json" in text
    assert imported_by("--version")[1] == f"verigen {version('verigen')}\n"


def test_check_loads_no_solver(tmp_path):
    result = verigen.certify("x' = -x", domain="x=-1:1", lyapunov="x^2", level=0.5)
    result.certificate.save(tmp_path / "proof.json")
    modules, _ = imported_by("check", tmp_path / "proof.json")
    assert "flint" in modules
    assert not modules & {"numpy", "sympy", "scipy", "cvxpy"}


def test_certifying_with_no_picture_loads_nothing_that_draws():
    modules, _ = imported_by("certify", *SIMULATE[4:], "--lyapunov", "x^2")
    assert not modules & {"matplotlib", "contourpy", "PIL", "rich"}


def test_a_small_proof_loads_only_what_it_uses():
    program = "import sys, verigen; verigen.certify(sys.argv[1], domain='x=-2:2')"
    program += "; print(*sys.modules)"
    line = [sys.executable, "-c", program, "x' = -x + x^3"]
    modules = set(subprocess.run(line, capture_output=True, text=True, check=True).stdout.split())
    slow = {f"scipy.{name}" for name in ("stats", "optimize", "integrate", "sparse", "special")}
    assert "sympy" in modules and not modules & {"cvxpy", "numba", "matplotlib", *slow}


@pytest.mark.parametrize(("chosen", "threads"), [({}, "1"), ({"OMP_NUM_THREADS": "2"}, "None")])
def test_linear_algebra_gets_one_thread_unless_the_user_chose(chosen, threads):
    program = (
        "import atexit, os, verigen.cli; "
        "atexit.register(lambda: print(os.environ.get('OPENBLAS_NUM_THREADS'))); verigen.cli.main()"
    )
    plain = {name: value for name, value in os.environ.items() if "THREADS" not in name}
    line = [sys.executable, "-c", program, "--version"]
    done = subprocess.run(line, capture_output=True, text=True, check=True, env=plain | chosen)
    assert done.stdout.split()[-1] == threads


def test_a_terminal_is_shown_progress():
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        SIMULATE, stdout=subprocess.DEVNULL, stderr=theirs, env=environment
    ) as child:
        os.close(theirs)
        shown = b""
        with pytest.raises(OSError):  # the end of a terminal's output
            while piece := os.read(ours, 4096):
                shown += piece
    os.close(ours)
    assert child.returncode == 0
    assert b"Simulating" in shown


# Signals the command between writing the draft and putting it in place, the worst moment.
INTERRUPTED = """
import os, sys, time
from verigen.cli import main
number, command = int(sys.argv.pop(1)), os.getpid()
os.fsync = lambda _: (os.kill(command, number), time.sleep(60))
main()
"""


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_a_signal_leaves_the_earlier_file_whole(tmp_path, number, status):
    (target := tmp_path / "runs.csv").write_text("earlier")
    done = subprocess.run(
        [sys.executable, "-c", INTERRUPTED, str(number.value), *SIMULATE[3:], "-o", target],
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (done.returncode, target.read_text()) == (status, "earlier")
    assert "Traceback" not in done.stderr
    assert number == signal.SIGKILL or list(tmp_path.iterdir()) == [target]


def test_a_disk_that_fills_leaves_the_earlier_file_whole(tmp_path):
    (target := tmp_path / "runs.csv").write_text("earlier")
    done = subprocess.run(
        [*SIMULATE, "-o", target],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
    )
    assert (done.returncode, target.read_text()) == (2, "earlier")
    assert "runs.csv: cannot be written" in done.stderr
    assert list(tmp_path.iterdir()) == [target]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's /dev/full")
def test_full_standard_output_is_an_error():
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [*COMMAND, "--version"], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 2
    assert done.stderr == "Error: Standard output cannot be written: No space left on device.\n"


def test_a_closed_pipe_is_not():
    with subprocess.Popen(SIMULATE, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 0)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's /dev/full")
@pytest.mark.parametrize(
    "line", ["check none.json 2>/dev/full", "check none.json 2>&-", "--version >&-"]
)
def test_a_stream_that_is_lost_does_not_change_the_status(line):
    done = subprocess.run(["sh", "-c", f'"$@" {line}', "sh", *COMMAND], capture_output=True)
    assert (done.returncode, done.stdout) == (2, b"")
