"""Ctrl-C during `verigen.certify`, sent as the search announces a region."""

import pickle
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import verigen
from verigen.base import progress
from verigen.base.budget import Budget, OutOfTime
from verigen.base.interrupts import FINISHING, keeping_the_best

VAN_DER_POL = {"ode": "x' = -y; y' = x - (1 - x^2)*y", "domain": "x=-2.5:2.5,y=-3.5:3.5"}


@pytest.fixture(autouse=True)
def as_in_a_terminal():
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


def pressing(times=1, topic=None):
    """Press Ctrl-C at the first announcement, or the first on a topic."""
    presses = [signal.SIGINT] * times

    def audience(about, description):
        while presses and topic in (None, about):
            signal.raise_signal(presses.pop())

    return progress.hearing(audience)


def codes(result):
    return [warning.code for warning in result.warnings]


def test_an_interrupt_keeps_the_first_region_and_the_checker_accepts_it(capsys):
    with pressing():
        result = verigen.certify(**VAN_DER_POL, budget=600, keep_on_interrupt=True)
    assert (result.verdict, codes(result)) == ("proved", ["interrupted"])
    assert result.lyapunov.as_poly().total_degree() == 2
    assert verigen.check(result.certificate).verdict == "proved"
    assert capsys.readouterr().err == FINISHING + "\n"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert not Budget.of(None).spent


@pytest.mark.parametrize(("times", "keep"), [(1, False), (2, True)])
def test_by_default_or_a_second_time_it_is_a_keyboard_interrupt(times, keep):
    with pressing(times), pytest.raises(KeyboardInterrupt):
        verigen.certify(**VAN_DER_POL, keep_on_interrupt=keep)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_the_equilibria_that_are_left_are_unknown():
    with pressing():
        result = verigen.certify("x' = x - x^3", domain="x=-2:2", all=True, keep_on_interrupt=True)
    assert [each.verdict for each in (result, *result.results)] == ["unknown", "unknown", "proved"]
    assert "interrupted" in result.reason
    assert codes(result) == ["interrupted"]


def test_an_unfinished_robust_proof_is_not_blamed_on_the_data():
    runs = verigen.simulate("x' = -x", domain="x=-1:1", runs=4, noise=0.005)
    model = verigen.learn(runs, degree=1)
    with pressing():
        result = verigen.certify(model, lyapunov="x^2", keep_on_interrupt=True)
    assert (result.verdict, result.robust.verdict) == ("proved", "unknown")
    assert "interrupted" in result.robust.reason
    with pressing(topic=("for uncertain weights",)):
        result = verigen.certify(model, lyapunov="x^2", keep_on_interrupt=True)
    assert (result.robust.verdict, codes(result)[-1]) == ("proved", "interrupted")


def test_an_interrupt_hides_no_cause_that_more_time_would_not_mend(monkeypatch):
    monkeypatch.setattr("verigen.certification.robustness.convergence.MOST_WEIGHTS", 0)
    runs = verigen.simulate("x' = -x", domain="x=-1:1", runs=4, noise=0.005)
    model = verigen.learn(runs, degree=1)
    with pressing():
        result = verigen.certify(model, lyapunov="x^2", keep_on_interrupt=True)
    assert "interrupted" in codes(result)
    assert result.robust.reason.startswith("A robust proof reaches 0 uncertain weights")


def test_with_no_region_yet_it_is_a_keyboard_interrupt():
    with pytest.raises(KeyboardInterrupt), keeping_the_best(print), progress.stage("Searching"):
        signal.raise_signal(signal.SIGINT)


def test_a_workers_copy_of_the_budget_is_spent_too_but_work_that_must_finish_goes_on():
    with pressing(), keeping_the_best(print):
        copy = pickle.loads(pickle.dumps(Budget.of(None)))
        assert not copy.spent
        progress.best_so_far("a region")
        assert (copy.spent, copy.left, Budget().spent) == (True, 0, False)
        with pytest.raises(OutOfTime), progress.stage("Proving"):
            raise KeyboardInterrupt  # as from a worker that the terminal signalled too


def test_a_handler_of_the_programs_own_is_left_alone():
    heard = []
    signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    with pressing(), keeping_the_best(print) as request:
        progress.best_so_far("a region")
        assert heard and not request.made


def test_another_thread_may_ask_for_it():
    def search():
        with keeping_the_best(print):
            progress.best_so_far("a region")

    with ThreadPoolExecutor() as pool:
        pool.submit(search).result()
