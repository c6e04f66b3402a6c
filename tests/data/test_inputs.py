"""Reading the columns that were applied to a system."""

import numpy as np
import pytest

import verigen
from verigen import InputError
from verigen.data import as_trajectories

TIMES = np.arange(200) / 20
U = np.repeat([1.0, 3.0, 2.0, -1.0], 50)
X = np.convolve(U, 0.1 * 0.9 ** np.arange(200))[:200] + 1e-3 * np.random.default_rng(0).normal(
    size=200
)


def written(folder, u=U):
    rows = (f"{t},{'' if np.isnan(a) else a},{x}\n" for t, a, x in zip(TIMES, u, X))
    (path := folder / "steps.csv").write_text("time,Valve (%),level\n" + "".join(rows))
    return path


def codes(data):
    return {notice.code for notice in data.notices}


def test_an_input_is_kept_apart_with_its_unit_and_survives_writing(tmp_path):
    data = verigen.read(written(tmp_path), inputs="Valve")
    assert (data.names, data.inputs, data.units) == (("level",), ("Valve",), {"Valve": "%"})
    assert codes(data) == set()  # the corners at its steps are no spikes
    verigen.write_csv(data, tmp_path / "again.csv")
    (run,) = verigen.read(tmp_path / "again.csv", inputs="Valve").runs
    assert (run.inputs[:, 0] == U).all() and (run.values[:, 0] == X).all()


def test_inspect_suggests_the_option_until_it_is_given(tmp_path):
    assert "--inputs Valve" in verigen.inspect(written(tmp_path)).text()
    marked = verigen.inspect(written(tmp_path), inputs=2)
    assert "Valve, an input, from -1 to 3 %" in marked.text() and not marked.data.notices


def test_data_that_are_read_already_can_be_given_an_input(tmp_path):
    plain = verigen.read(written(tmp_path))
    assert "looks-like-input" in codes(plain)
    assert codes(as_trajectories(plain, inputs="Valve")) == set()


@pytest.mark.parametrize(
    ("array", "inputs", "name"), [(np.c_[X, U], "w", "w"), (X, U, "u"), (X, {"w": U}, "w")]
)
def test_an_array_takes_an_input_by_name_or_by_value(array, inputs, name):
    data = as_trajectories(array, TIMES, inputs=inputs)
    assert data.inputs == (name,) and (data.runs[0].inputs[:, 0] == U).all()
    assert (data.runs[0].values[:, 0] == X).all()


def test_values_of_another_length_are_refused():
    with pytest.raises(InputError, match="for each sample"):
        as_trajectories(X, TIMES, inputs=U[1:])


def test_a_few_gaps_are_reported_and_many_are_refused(tmp_path):
    few = np.where(np.arange(200) == 70, np.nan, U)
    assert "input-gaps" in codes(verigen.read(written(tmp_path, few), inputs="Valve"))
    with pytest.raises(InputError, match=r"steps\.csv"):
        verigen.read(written(tmp_path, np.where(np.arange(200) % 3, U, np.nan)), inputs="Valve")
