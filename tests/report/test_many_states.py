"""Pictures and figures of a region of more than two states, against an ellipsoid's closed forms."""

import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure

import verigen
from verigen import certification, plots
from verigen.api import requests
from verigen.certification.result import Robust
from verigen.cli import run
from verigen.report.pairs import parsed, usual

# V = (s − CENTRE)ᵀ FORM (s − CENTRE), for s = (x, y, z).
CENTRE, FORM = np.array([0, 2, 0]), np.array([[5, 0, -4], [0, 2, -1], [-4, -1, 5]])
SHAPE = np.linalg.inv(FORM)
ODE, DOMAIN = "x' = -x; y' = 2 - y; z' = -z", "x=-1.5:1.5,y=0:4,z=-2:2"
V = "x^2 + (y - 2)^2 + 4*(z - x)^2 + (y - 2 - z)^2"
ALONE = CENTRE[:, None] + np.outer(np.diag(FORM) ** -0.5, [-1, 1])
IN_ALL = CENTRE[:, None] + np.outer(np.diag(SHAPE) ** 0.5, [-1, 1])


@pytest.fixture(scope="module")
def tilted():
    return verigen.certify(ODE, domain=DOMAIN, lyapunov=V, level=1, pairs="z,y")


@pytest.fixture
def ax():
    return Figure().add_subplot()


def drawn(ax):
    """The outline of each set, under its name in the legend."""
    contours = [each for each in ax.collections if isinstance(each, ContourSet) and not each.filled]
    names = [patch.get_label() for patch in ax.patches]
    return {name: each.get_paths()[0].vertices for name, each in zip(names, contours, strict=True)}


def test_each_outline_is_what_its_name_says(tilted, ax):
    robust = Robust("proved", "", 0.99, replace(tilted.region, level=0.5))
    outlines = drawn(replace(tilted, robust=robust).plot(ax))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("z", "y")
    plane = np.ix_([2, 1], [2, 1])
    sliced, projected = FORM[plane], np.linalg.inv(SHAPE[plane])
    expected = {
        "proved region, slice": sliced,
        "proved region, projection": projected,
        "robust region, slice": sliced / 0.5,
        "robust region, projection": projected / 0.5,
        "margin's band, projection": projected / tilted.margin.band,
    }
    assert outlines.keys() == expected.keys()
    for name, form in expected.items():
        offsets = outlines[name] - [0, 2]
        np.testing.assert_allclose(((offsets @ form) * offsets).sum(axis=1), 1, 0.003, err_msg=name)


def test_the_box_of_the_proof_is_outlined_where_it_is_near(tilted, ax):
    plots.portrait(tilted, ax, states="z,x")
    box = next(line for line in ax.lines if line.get_label() == "box of the proof").get_xydata()
    np.testing.assert_allclose([box.min(axis=0), box.max(axis=0)], tilted.region.box[[2, 0]].T)


def test_only_a_slice_that_is_a_speck_is_magnified(tilted, ax):
    assert not tilted.plot(ax).child_axes
    needle = verigen.System.parse("x' = x^2 + 10000*((y - 2 - x)^2 + (z - x)^2); y' = 0; z' = 0")
    region = replace(tilted.region, lyapunov=needle.rates[0])
    (inset,) = replace(tilted, region=region).plot(ax).child_axes
    z, y = drawn(inset)["proved region, slice"].T
    np.testing.assert_allclose(np.hypot(z, y - 2), 0.01, 0.002)
    assert 0.02 < np.ptp(inset.get_xlim()) < 0.03


def test_an_equilibrium_off_the_slice_is_not_marked_in_it(ax):
    ode = "x' = -x; y' = -y; z' = -z + z^3"
    result = verigen.certify(
        ode, domain="x=-1:1,y=-1:1,z=-2:2", lyapunov="x^2 + y^2 + z^2", level=0.5
    )
    for states, marked in ("x,y", False), ("x,z", True):
        ax.clear()
        labels = [line.get_label() for line in plots.portrait(result, ax, states=states).lines]
        assert ("unstable equilibrium" in labels) == marked


def test_the_reach_is_in_python_json_text_and_report(tilted, tmp_path):
    expected = np.hstack([ALONE, IN_ALL])
    answer, region = tilted.to_json(), tilted.region
    np.testing.assert_allclose(np.hstack([region.reach, region.extent]), expected, 1e-4)
    np.testing.assert_allclose(np.hstack([answer["reach"], answer["extent"]]), expected, 1e-4)
    tilted.save_report(tmp_path / "page.html")
    for text in str(tilted), (tmp_path / "page.html").read_text("utf-8"):
        table = text.partition("Estimated reach along each axis")[2]
        figures = np.array(re.findall(r"from ([-\d.]+) to ([-\d.]+)", table)[:6], float)
        np.testing.assert_allclose(figures.reshape(3, 4), expected, atol=0.0011)


def test_the_chart_shows_the_share_that_one_state_alone_may_go(tilted, ax):
    alone, in_all = plots.reach(tilted, ax).containers
    assert [label.get_text() for label in ax.get_yticklabels()] == ["x", "y", "z"]
    np.testing.assert_allclose([bar.get_width() for bar in in_all], 2, 1e-4)
    shares = (np.diag(FORM) * np.diag(SHAPE)) ** -0.5
    np.testing.assert_allclose([-bar.get_x() for bar in alone], shares, 1e-4)


def test_the_main_picture_has_the_chosen_pairs_and_the_chart(tilted):
    def panels(result):
        *planes, chart = result._figure().axes
        assert chart.containers
        return [(ax.get_xlabel(), ax.get_ylabel()) for ax in planes]

    assert panels(tilted.with_pairs([("y", "x"), "z,x"])) == [("y", "x"), ("z", "x")]
    assert panels(tilted.with_pairs(None)) == [("x", "y"), ("x", "z"), ("y", "z")]


def test_positions_go_with_velocities_and_the_rest_by_coupling_whatever_the_units():
    ode = "x' = v; a' = w; v' = -x - 9*a; w' = -a - 9*x; p' = -p + r; q' = x - q; r' = -r - 2*p"
    jacobian, units = verigen.System.parse(ode).jacobian(np.zeros(7)), np.geomspace(1, 1e6, 7)
    for matrix in jacobian, jacobian * units / units[:, None]:
        assert usual(matrix) == [(0, 2), (0, 5), (1, 3), (4, 6)]


@pytest.mark.parametrize("pairs", ["x,y", " x , y ;", ["x,y"], ("x", "y"), [["x", "y"]]])
def test_the_ways_to_write_a_pair(pairs):
    assert parsed(pairs, ("x", "y", "z")) == (("x", "y"),)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--pairs", "x,Y"], "'Y' cannot be plotted. Did you mean 'y'?"),
        (["--pairs", "x,x"], "repeats a state"),
        (["--pairs", "x,y", "--pairs", "x,y"], "is in --pairs twice"),
        (["--pairs", "x,y,z"], "Name two, as in --pairs x,y,"),
        (["--pairs", "x", "--pairs", "y"], "'x' is not a pair"),
        (["--pairs", ""], "is not a pair"),
    ],
)
def test_a_bad_pair_is_refused_before_the_search(options, message, monkeypatch, capsys, tmp_path):
    monkeypatch.delattr(certification, "certify")
    assert run(["certify", "--ode", ODE, "--plot", str(tmp_path / "a.png"), *options]) == 2
    assert message in capsys.readouterr().err


def test_a_bad_pair_is_refused_before_learning(monkeypatch):
    monkeypatch.delattr(requests, "learned")
    t = np.linspace(0, 5, 100)
    with pytest.raises(verigen.InputError, match="Choose among x, x_dot"):
        verigen.certify(np.cos(t), t, states="x", order=2, pairs="x,v")


def test_pairs_with_nothing_to_draw_are_refused(capsys):
    assert run(["certify", "--ode", ODE, "--pairs", "x,y"]) == 2
    assert "add --plot or --report" in capsys.readouterr().err
