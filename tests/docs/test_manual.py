"""The manual builds, its commands and snippets run, and it names all that is public."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
import typer

import verigen
from verigen.cli import app, run

DOCS = Path(__file__).parents[2] / "docs"
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [page for page in sorted(DOCS.glob("*.md")) if BLOCK.search(page.read_text("utf-8"))]
STATUS = {"Refuted": 1, "Rejected": 1, "Error": 2, "Unknown": 3}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The runs.csv of the tutorial, and a model of it, which every page may use."""
    folder = tmp_path_factory.mktemp("manual")
    ode = "x' = y; y' = -x - 0.5*y + 0.25*x^3"
    runs = verigen.simulate(ode, domain="x=-1.2:1.2,y=-1:1", runs=8, noise=0.01)
    verigen.write_csv(runs, folder / "runs.csv")
    verigen.learn(folder / "runs.csv", degree=3).save(folder / "model.json")
    return folder


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_page_runs(page, files, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "work"))
    matplotlib.use("agg")
    names = {}
    for language, source in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(source, str(page), "exec"), names)
            continue
        for session in re.split(r"^\$ ", source.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
            line, _, shown = session.partition("\n")
            program, *arguments = shlex.split(line, comments=True)
            assert program == "verigen", f"only verigen is run from a console block: {line}"
            capsys.readouterr()
            status, printed = run(arguments), "".join(capsys.readouterr())
            opening = re.match(r"[A-Za-z]*", shown)[0]
            assert status == STATUS.get(opening, 0), f"{line}\n{printed}"
            assert opening in printed, f"{line}\n{printed}"


def test_the_site_builds_in_strict_mode(tmp_path):
    line = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run([*line, "-f", DOCS / "config/mkdocs.yml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "--8&lt;--" not in (tmp_path / "benchmarks.html").read_text("utf-8")


def test_the_reference_names_every_command_and_option_and_no_other():
    text = (DOCS / "commands.md").read_text("utf-8")
    commands = typer.main.get_command(app).commands
    options = {
        name
        for command in commands.values()
        for parameter in command.params
        for name in (*parameter.opts, *parameter.secondary_opts)
        if name.startswith("--")
    }
    assert set(re.findall(r"--[a-z][a-z-]*", text)) == options | {"--help", "--version"}
    assert set(re.findall(r"`verigen ([a-z]+)", text)) == set(commands)


def test_the_reference_names_the_whole_api():
    listed = set(re.findall(r"^\| `(\w+)", (DOCS / "api.md").read_text("utf-8"), re.MULTILINE))
    assert listed >= set(verigen.__all__)
