"""--help shows every option once, under the task that it serves."""

import re

import pytest
import typer

from verigen.cli import run
from verigen.cli.commands import app

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_listed_once(name, capsys):
    assert run([name, "--help"]) == 0
    listed = re.findall(r"^  (?:-\w, )?(--[a-z-]+)", capsys.readouterr().out, re.MULTILINE)
    flags = [flag for each in COMMANDS[name].params for flag in each.opts if flag[:2] == "--"]
    assert sorted(listed) == sorted([*flags, "--help"])


def test_the_common_options_come_first(capsys):
    run(["certify", "--help"])
    text = capsys.readouterr().out
    assert (
        text.index("Common options:") < text.index("  --report") < text.index("Reading the file:")
    )
