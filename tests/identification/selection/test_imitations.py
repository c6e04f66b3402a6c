"""A cubic spring under correlated noise, where cheaper terms come close."""

import numpy as np
import pytest
import sympy as sp
from scipy.signal import lfilter

import verigen
from verigen import learn
from verigen.data import Run

x, y = sp.symbols("x y")


def record(seed, memory=0.7):
    ode, starts = "x' = y; y' = -x - y/2 + x^3/2", "x=-0.9:0.9,y=-0.5:0.5"
    clean = verigen.simulate(ode, domain=starts, runs=12, duration=5, rate=10, seed=seed)
    random, runs = np.random.default_rng([seed, 1]), []
    for run in clean.runs:
        white = random.normal(0, 0.02, (len(run) + 50, 2))
        errors = lfilter([np.sqrt(1 - memory**2)], [1, -memory], white, axis=0)[50:]
        runs.append(Run(run.times, run.values + errors, run.label))
    return clean.with_runs(runs)


@pytest.mark.parametrize("seed", [7, 19], ids=["a linear spring", "x*cos(x)"])
def test_the_cubic_is_not_traded_for_an_imitation(seed):
    assert {term.term for term in learn(record(seed)).terms["y"]} == {x, y, x**3}
