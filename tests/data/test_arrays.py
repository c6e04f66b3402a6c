"""Values from NumPy, pandas, Polars, SciPy and python-control."""

import control
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.integrate import solve_ivp

from verigen.base.errors import InputError
from verigen.data import as_trajectories

T = np.arange(30) / 8
X = np.c_[np.cos(T), -np.sin(T)]
COLUMNS = {"t": T, "x": X[:, 0], "y": X[:, 1]}
FRAME = pd.DataFrame(COLUMNS)
DATES = pd.Timestamp("2024-01-01", tz="Europe/Paris") + pd.to_timedelta(T, "s")

ONE_RUN = {
    "array": (X, T),
    "array and step": (X, 0.125),
    "array and column of times": (X, T[:, None]),
    "rows": (X.tolist(), T.tolist()),
    "rows and step": (X.tolist(), 0.125),
    "list of one": ([X], [T]),
    "pandas": (FRAME,),
    "pandas and name": (FRAME.rename(columns={"t": "q"}), "q"),
    "pandas and times": (FRAME[["x", "y"]], T),
    "pandas index": (FRAME.set_index("t"),),
    "pandas dates": (FRAME[["x", "y"]].set_axis(DATES),),
    "pandas durations": (FRAME.assign(t=pd.to_timedelta(T, "s")),),
    "pandas nullable": (FRAME.convert_dtypes(),),
    "pandas text": (FRAME.astype(str),),
    "polars": (pl.DataFrame(COLUMNS),),
    "dictionary": (COLUMNS,),
}


@pytest.mark.parametrize("form", ONE_RUN)
def test_one_run(form):
    (run,) = as_trajectories(*ONE_RUN[form]).runs
    assert np.array_equal(run.times, T)
    assert np.array_equal(run.values, X)


@pytest.mark.parametrize(
    "arguments",
    [
        ([X, 2 * X], T),
        ([X, 2 * X], [T, T]),
        ([X, 2 * X], 0.125),
        (np.array([X, 2 * X]), T),
        (np.array([X, 2 * X]), np.array([T, T])),
        ([X[:, 0], 2 * X[:, 0]], T),
        ([FRAME, FRAME * [1, 2, 2]],),
        (pd.concat({"a": FRAME, "b": FRAME * [1, 2, 2]}, names=["run", None]),),
    ],
)
def test_two_runs(arguments):
    first, second = as_trajectories(*arguments).runs
    assert np.array_equal(second.times, T)
    assert np.array_equal(first.values[:, 0], X[:, 0])
    assert np.array_equal(second.values, 2 * first.values)


def test_names_name_an_array_and_choose_from_a_frame():
    assert as_trajectories(X, T).names == ("x1", "x2")
    assert as_trajectories(X[:, 0], T).names == ("x",)
    assert as_trajectories(X, T, "time,t").names == ("time", "t")
    chosen = as_trajectories(FRAME, names=["y"], from_=1)
    assert np.array_equal(chosen.runs[0].values, X[8:, 1:])
    assert as_trajectories(chosen) is chosen
    assert as_trajectories(chosen, to=2).samples == 9


def test_a_result_of_solve_ivp():
    result = solve_ivp(lambda t, x: [x[1], -x[0]], (0, T[-1]), [1, 0], t_eval=T, rtol=1e-9)
    for run in as_trajectories([result, result]).runs:
        assert run.values == pytest.approx(X, abs=1e-5)


def test_time_responses_of_python_control():
    spring = control.ss([[0, 1], [-1, 0]], [[0, 1], [1, 0]], np.eye(2), 0, states=["q", "p"])
    data = as_trajectories(control.initial_response(spring, T, [1, 0]))
    assert (data.names, data.notices) == (("q", "p"), ())
    assert data.runs[0].values == pytest.approx(X)
    steps = as_trajectories(control.step_response(spring, T))
    assert len(steps.runs) == 2
    assert steps.runs[0].values == pytest.approx([1, 0] - X)
    driven = control.forced_response(spring, T, [np.sin(T), T])
    assert as_trajectories(driven).notices[0].code == "driven"


def test_missing_and_masked_values_are_reported():
    for spoilt in np.where(T[:, None] == 1, np.nan, X), np.ma.masked_where(np.c_[T, T] == 1, X):
        data = as_trajectories(spoilt, T)
        assert (data.samples, data.notices[0].code) == (29, "rows-left-out")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((X,), "needs its times"),
        ((X.T, T), "transpose"),
        (([X, X], [T]), "2 runs"),
        (([X, X[:, :1]], T), "holds x"),
        (([], T), "empty"),
        ((X, T, "a"), "2 different names"),
        ((X, T, "a,sin"), "2 different names"),
        ((1j * X, T), "complex"),
        ((object(), T), "not an array of numbers"),
        ((FRAME.iloc[:0],), "no samples"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        as_trajectories(*arguments)
