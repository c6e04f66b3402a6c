"""The search for sector bounds, against largest levels that are known exactly."""

from math import pi

import pytest

from tests.checker.forging import claim, exact, objection
from verigen.base.budget import Budget
from verigen.checker.proofs import Proof, Sectors
from verigen.prover import Effort, Levels, prove


def attempted(first_rate, level, count=4, box=(-4, 4), cells=40_000):
    """The first state has this rate, and the others decay; V is the squared length."""
    ode = "; ".join([f"x' = {first_rate}", *(f"y{k}' = -y{k}" for k in range(1, count))])
    norm = " + ".join(["x^2", *(f"y{k}^2" for k in range(1, count))])
    stated, hints = claim(ode, norm, level, box), Proof("Q", exact([0] * count))
    return prove(stated, hints, Levels(0, 0), Effort(Budget(), cells=cells))


def cells_of(attempt):
    return (len(attempt.proof.steps["V falls"].tree.split()) + 1) // 2


@pytest.mark.parametrize(
    ("rate", "first_zero"),
    [
        ("-sin(x)", pi),
        ("x - 3*sat(x)", 3),
        ("x/2 - sat(2*x, -1, 1.5)", 2),
        ("x/2 + sat(-2*x, -1, 1.5)", 2),
        ("x/5 - x/(1 + x^2)", 2),
        ("-x*cos(x)", pi / 2),
        ("x*abs(x) - 2*x", 2),
    ],
)
def test_the_level_is_lowered_to_just_below_the_next_equilibrium(rate, first_zero):
    attempt = attempted(rate, 15)
    assert 0.98 * first_zero**2 < attempt.claim.level < first_zero**2
    assert isinstance(attempt.proof.steps["V falls"], Sectors)
    assert objection(attempt.claim, attempt.proof) is None


def test_states_that_enter_linearly_add_no_cells():
    few, many = (attempted("-sin(x)", 9, count) for count in (4, 14))
    assert few.claim.level == many.claim.level == 9 and cells_of(many) <= cells_of(few)


def test_the_level_is_lowered_to_a_face():
    attempt = attempted("-tanh(x)", 15, box=(-2, 3))
    assert 3.95 < attempt.claim.level < 4 and objection(attempt.claim, attempt.proof) is None


def test_a_region_stops_short_of_a_pole():
    attempt = attempted("-x/(2 - x)", 15)
    assert 3.8 < attempt.claim.level < 4 and objection(attempt.claim, attempt.proof) is None


def test_a_search_that_runs_out_of_work_keeps_what_it_has():
    rate = "-sin(x) + sin(y1)*sin(y2)"
    hurried, patient = (attempted(rate, 15, cells=cells) for cells in (600, 2500))
    assert 0 < hurried.claim.level < patient.claim.level
    assert objection(hurried.claim, hurried.proof) is None


def test_nothing_is_proved_of_an_unstable_equilibrium():
    attempt = attempted("sin(x)", 1, cells=500)
    assert attempt.proof is None and attempt.obstacle == '"V falls" could not be shown'
