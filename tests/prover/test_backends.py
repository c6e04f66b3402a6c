"""A new back end is one class in `BACKENDS`, and the limits on dimension follow from it."""

from dataclasses import dataclass, field

import pytest

import verigen
from tests.checker.forging import claim, objection, rule_a
from verigen.base.budget import Budget
from verigen.prover import Effort, Levels, prove, proving
from verigen.prover.backend import Answer, Difficulty
from verigen.prover.sectors import SectorBounds
from verigen.prover.squares import SumsOfSquares
from verigen.prover.subdivision import Subdivision

CUBIC = claim("x' = -x + x^3", "x^2", 0.81)


@dataclass
class Toy:
    """Takes any condition in up to `most` states, and notes its name."""

    answer: object
    most: int = 1
    asked: list = field(default_factory=list)

    def holds_at_lower_levels(self, condition):
        return True

    def can_attempt(self, difficulty):
        return difficulty.states <= self.most

    def attempt(self, task):
        self.asked.append(task.condition.name)
        return self.answer(task)


@pytest.fixture
def register(monkeypatch):
    def first(backend):
        monkeypatch.setattr(proving, "BACKENDS", (backend, *proving.BACKENDS))
        return backend

    return first


def attempted(stated):
    return prove(stated, rule_a(*[0] * len(stated.states)), Levels(0, 0), Effort(Budget()))


def test_a_new_back_end_is_asked_for_every_step(register):
    toy = register(Toy(Subdivision().attempt))
    attempt = attempted(CUBIC)
    assert toy.asked == list(attempt.proof.steps) and objection(CUBIC, attempt.proof) is None


def test_it_is_not_asked_what_it_cannot_attempt(register):
    toy = register(Toy(None))
    assert attempted(claim("x' = -x; y' = -y", "x^2 + y^2", 1)).proof and not toy.asked


def test_its_reason_for_failing_is_passed_on(register):
    register(Toy(lambda task: Answer(None, task.level, "it is only a toy")))
    attempt = attempted(CUBIC)
    assert (attempt.proof, attempt.obstacle) == (None, "it is only a toy")


def test_a_false_step_from_it_proves_nothing(register):
    register(Toy(lambda task: Answer("1" + ",0" * len(task.condition.side_conditions), task.level)))
    result = verigen.certify("x' = -x + x^3", domain="x=-2:2", lyapunov="x^2", level=0.81)
    assert result.verdict == "unknown" and "The checker did not accept" in result.reason


@pytest.mark.parametrize(
    ("difficulty", "kind"),
    [
        (Difficulty(3, uncertain=True, rule="B"), Subdivision),
        (Difficulty(4, 8, rule="A"), Subdivision),
        (Difficulty(4, 8, rule="C", punctured=True), SumsOfSquares),
        (Difficulty(4, 4, uncertain=True, rule="Q"), SectorBounds),
        (Difficulty(9, 4, varying=True, rule="Q"), SectorBounds),
        (Difficulty(9, 2, rule="C"), SectorBounds),
        (Difficulty(40, rule="Q"), SectorBounds),
    ],
)
def test_each_kind_of_condition_has_its_back_end(difficulty, kind):
    assert isinstance(proving.backend_for(difficulty), kind)
