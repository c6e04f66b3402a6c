"""Each failure gets its own status, and a poor environment is put up with where it can be."""

import errno
import os
import subprocess
import sys

import pytest

import verigen


class Panic(BaseException):
    """As Rust's libraries raise."""


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (EOFError("ran out"), 70, "EOFError: ran out"),
        (Panic("unwrap"), 70, "Panic: unwrap"),
        (ImportError("ours", name="verigen.data"), 70, "a fault in verigen"),
        (ImportError("libz.so is missing", name="h5py.h5"), 2, "h5py cannot be loaded"),
        (BrokenPipeError(errno.EPIPE, "Broken pipe"), 2, "Broken pipe"),
        (OSError(errno.EMFILE, "Too many open files"), 2, "ulimit -n"),
        (OSError(errno.ENOMEM, "Cannot allocate memory"), 2, "out of memory"),
        (RuntimeError("can't start new thread"), 2, "ulimit -u"),
        (KeyboardInterrupt(), 130, "Interrupted"),
    ],
)
def test_no_failure_reads_as_refuted(cli, monkeypatch, error, status, message):
    def fail(*_, **__):
        raise error

    monkeypatch.setitem(vars(verigen), "inspect", fail)
    outcome = cli("inspect")
    assert (outcome.status, outcome.out) == (status, "")
    assert message in outcome.err
    assert ("Traceback" in outcome.err) == (status == 70)


def python(folder, *arguments, **variables):
    line, environment = [sys.executable, *arguments], os.environ | variables
    return subprocess.run(line, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("library", ["typer", "numpy"])
def test_a_broken_library_is_named(tmp_path, library):
    (tmp_path / f"{library}.py").write_text("raise OSError('wrong ELF class')")
    done = python(tmp_path, "-m", "verigen", "inspect", "runs.csv")
    assert done.returncode == 2
    assert f"{library} cannot be loaded (OSError: wrong ELF class)" in done.stderr


@pytest.mark.parametrize(
    ("backend", "option", "name"),
    [
        ("inline", "--plot", "portrait.png"),
        ("module://matplotlib_inline.backend_inline", "--report", "report.html"),
    ],
)
def test_pictures_are_drawn_in_a_notebooks_shell(tmp_path, backend, option, name):
    line = "certify", "--ode", "x' = -x", "--domain", "x=-1:1", "--lyapunov", "x^2", option, name
    done = python(tmp_path, "-m", "verigen", *line, MPLBACKEND=backend)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / name).stat().st_size > 1000


def test_a_back_end_that_exists_is_kept(tmp_path):
    code = "import os, verigen.report.plots, matplotlib as m\n"
    code += "print(m.get_backend(), os.environ['MPLBACKEND'])"
    assert python(tmp_path, "-c", code, MPLBACKEND="svg").stdout == "svg svg\n"
