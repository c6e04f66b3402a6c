"""Each lesson opens as a notebook, and its cells run with the assertions in its answers."""

import runpy
from pathlib import Path

import jupytext
import matplotlib
import matplotlib.pyplot as plt
import nbformat
import pytest

ROOT = Path(__file__).parents[2]
LESSONS = sorted((ROOT / "examples").rglob("*.py"))
each_lesson = pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.stem)


@each_lesson
def test_a_lesson_runs_and_draws(lesson, tmp_path, monkeypatch):
    drawn = []

    def show():
        plt.gcf().canvas.draw()
        drawn.append(plt.gcf())
        plt.close("all")

    matplotlib.use("agg")
    monkeypatch.setattr(plt, "show", show)
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(lesson), run_name="__main__")
    assert drawn
    assert all(figure.axes for figure in drawn)


@each_lesson
def test_a_lesson_is_a_notebook_with_an_answer_to_each_exercise(lesson):
    notebook = jupytext.read(lesson)
    nbformat.validate(notebook)
    text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    exercises, answers = text.split("## Exercises")[1].split("## Answers")
    for number in 1, 2, 3:
        assert f"\n{number}. " in exercises
        assert f"**{number}.**" in answers


def test_the_manual_lists_every_lesson():
    page = (ROOT / "docs" / "course.md").read_text(encoding="utf-8")
    assert len(LESSONS) == 17
    assert all(lesson.name in page for lesson in LESSONS)
