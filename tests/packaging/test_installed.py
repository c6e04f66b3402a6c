"""The package as a user gets it: installed outside the checkout, with only what it declares."""

import json
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.packaging

ROOT = Path(__file__).parents[2]


def call(*command, cwd=None):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, with_pip=True)
    return folder / "bin"


def test_the_wheel_holds_its_types_and_templates(wheel):
    names = set(zipfile.ZipFile(wheel).namelist())
    templates = {f"verigen/report/templates/page.{kind}" for kind in ("html", "css")}
    assert {"verigen/py.typed", *templates} <= names
    assert {name.partition("/")[0].partition("-")[0] for name in names} == {"verigen"}


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_runs_the_main_job(origin, wheel, scripts, tmp_path):
    call(scripts / "pip", "uninstall", "--yes", "verigen")
    source = wheel if origin == "wheel" else f"git+{ROOT.as_uri()}"
    call(scripts / "pip", "install", "--no-compile", source)
    where = call(scripts / "python", "-c", "import verigen; print(verigen.__file__)", cwd=tmp_path)
    assert Path(where.strip()).is_relative_to(scripts.parent)

    answer = json.loads(call(scripts / "verigen", "demo", "--json", "-o", ".", cwd=tmp_path))
    assert answer["verdict"] == "proved"
    assert "Proved" in call(scripts / "verigen", "check", "van-der-pol-proof.json", cwd=tmp_path)
    assert "<math>" in (tmp_path / "van-der-pol.html").read_text(encoding="utf-8")
