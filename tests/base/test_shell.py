import shlex
import subprocess
from itertools import product

import pytest

from verigen.base.shell import command_line

AWKWARD = [
    *("".join(letters) for letters in product("a '\"$`\\!\n", repeat=3)),
    *["", "~", "*", "#a", "a;b", "{a,b}", "θ' = -θ", "x' = $HOME", "x' = `echo a`", "$(echo a)"],
    *["--ode=x' = $y", "--ode=", "--to=~"],
]


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        ("x' = y; y' = -x", "\"x' = y; y' = -x\""),
        ("--ode=x' = -x", '--ode="x\' = -x"'),
        ("x=-3:3,y=-3:3", "x=-3:3,y=-3:3"),
        ("x^2 + y^2", '"x^2 + y^2"'),
        ("cost in $.csv", "'cost in $.csv'"),
        ("Jo's run!.csv", '"Jo\'s run"\\!".csv"'),
    ],
)
def test_a_word_is_quoted_as_a_person_would(word, typed):
    assert command_line([word]) == typed


def test_shlex_reads_back_any_words():
    assert shlex.split(command_line(AWKWARD)) == AWKWARD


def test_a_shell_reads_back_any_words(tmp_path):
    line = command_line(["printf", r"%s\0", *AWKWARD])
    printed = subprocess.run(["sh", "-c", line], capture_output=True, check=True, cwd=tmp_path)
    assert printed.stdout.decode().split("\0")[:-1] == AWKWARD
