"""The manual builds, its commands and snippets run, and it names all that is public."""

import re
import runpy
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
BENCHMARKS = DOCS.parent / "benchmarks"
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


def test_no_page_holds_an_include_directive():
    pages = [DOCS.parent / "README.md", *DOCS.rglob("*.md")]
    include = re.compile(r"-8<-|\{%-?\s*include|\{!.*!\}|\{include\}|\.\. include::")
    assert [page.name for page in pages if include.search(page.read_text("utf-8"))] == []


def test_the_readme_links_to_every_page_and_to_no_other():
    linked = re.findall(r"\(docs/(\w+\.md)", (DOCS.parent / "README.md").read_text("utf-8"))
    assert {*linked, "index.md"} == {page.name for page in DOCS.glob("*.md")}


@pytest.mark.parametrize("name", sorted(path.stem for path in BENCHMARKS.glob("[a-z]*.py")))
def test_a_benchmark_rewrites_its_own_table_and_nothing_else(name, tmp_path):
    pages = {page.name: page.read_text("utf-8") for page in DOCS.glob("*.md")}
    for page, text in pages.items():
        (tmp_path / page).write_text(text, "utf-8")
    begin, end = f"<!-- begin benchmarks.{name} -->", f"<!-- end benchmarks.{name} -->"
    (table,) = re.findall(f"{begin}\n\n(.+?)\n\n{end}", "".join(pages.values()), re.DOTALL)
    assert f"python -m benchmarks.{name}" in table

    runpy.run_path(str(BENCHMARKS / "_manual.py"))["write_figures"](name, "| 1 |\n", tmp_path)
    for page, text in pages.items():
        assert (tmp_path / page).read_text("utf-8") == text.replace(table, "| 1 |")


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
