from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

import verigen
from verigen import plots


@pytest.fixture
def ax():
    return Figure().add_subplot()


def legend(ax):
    return {text.get_text() for text in ax.get_legend().get_texts()}


def line(ax, label):
    return next(each for each in ax.lines if each.get_label().startswith(label)).get_xydata()


def outlines(ax):
    contours = [each for each in ax.collections if isinstance(each, ContourSet) and not each.filled]
    return [contour.get_paths()[0].vertices for contour in contours]


@pytest.mark.parametrize("name", sorted(set(plots.__all__) - {"response"}))  # which needs a loop
def test_each_plot_takes_and_returns_axes(name, from_data, ax):
    pyplot.close("all")
    assert getattr(plots, name)(from_data, ax) is ax
    ax.figure.draw_without_rendering()  # a unit with dollar signs is not read as a formula
    assert ax.get_xlabel() and ax.get_ylabel()
    assert not pyplot.get_fignums()


def test_the_portrait_draws_the_regions_that_were_proved(from_data, ax):
    from_data.plot(ax)
    assert {"recordings", "proved region", "robust region", "stable equilibrium"} <= legend(ax)
    assert ax.get_xlabel().endswith("(m)")
    unseen = replace(from_data.region, level=from_data.support.inner_level)
    regions = from_data.region, from_data.robust.region, unseen
    for region, outline in zip(regions, outlines(ax), strict=True):
        np.testing.assert_allclose(region.value(outline), region.level, rtol=0.01)


def test_the_portrait_draws_the_hull_of_the_samples(from_data, ax):
    samples = np.vstack([run.values for run in from_data.model.data.runs])
    drawn = ConvexHull(line(from_data.plot(ax), "hull of the samples"))
    assert drawn.volume == pytest.approx(ConvexHull(samples).volume, 1e-3)


def test_a_refuted_region_is_not_drawn_as_proved(refuted, ax):
    plots.portrait(refuted, ax)
    assert "proved region" not in legend(ax)
    np.testing.assert_allclose(line(ax, "counterexample"), [refuted.counterexample])


def test_the_lie_derivative_marks_where_v_stops_falling(refuted, ax):
    x, y = outlines(plots.lie_derivative(refuted, ax))[0].T
    assert abs((3 * x - y) * -y + (2 * y - x) * (x - (1 - x**2) * y)).max() < 0.05


def test_one_state_gets_a_phase_line(wells, ax):
    wells.plot(ax)
    assert ax.get_ylabel() == "x'"
    np.testing.assert_allclose(sorted(line(ax, "stable")[:, 0]), [-1, 1])
    np.testing.assert_allclose(line(ax, "unstable"), [[0, 0]], atol=1e-12)


def test_more_states_get_slices_through_the_equilibrium(ax, tmp_path):
    ode, v = "x' = -x; y' = 2 - y; z' = -z", "x^2 + (y - 2)^2 + 4*z^2"
    result = verigen.certify(ode, domain="x=-2:2,y=0:4,z=-2:2", lyapunov=v, level=1)
    x, z = outlines(plots.portrait(result, ax, states="x,z"))[0].T
    np.testing.assert_allclose(x**2 + 4 * z**2, 1, atol=0.01)
    assert [text.get_text() for text in ax.texts] == ["slice at y = 2"]
    with pytest.raises(verigen.InputError, match="'w' cannot be plotted"):
        plots.portrait(result, ax, states="x,w")


def test_the_fit_follows_the_samples(from_data, ax):
    plots.fit(from_data, ax, state="y")
    samples = line(ax, "recorded")
    for label in "fit", "forecast":
        times, values = line(ax, label).T
        assert abs(np.interp(times, *samples.T) - values).max() < 0.05


def test_the_spectrum_holds_the_eigenvalues(from_data, ax):
    drawn = line(plots.spectrum(from_data, ax), "eigenvalues") @ [1, 1j]
    assert abs(drawn[:, None] - np.roots([1, 0.5, 1])).min(axis=0).max() < 0.01


def test_a_plot_of_what_is_absent_says_so(unknown):
    for plot in plots.evidence, plots.fit, plots.spectrum:
        with pytest.raises(verigen.InputError):
            plot(unknown)
    pyplot.close("all")


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_a_saved_plot_repeats(wells, tmp_path, kind, start):
    paths = [tmp_path / f"{name}.{kind}" for name in "ab"]
    for path in paths:
        wells.save_plot(path)
    assert paths[0].read_bytes() == paths[1].read_bytes()
    assert paths[0].read_bytes().startswith(start)


def test_evidence_alone_marks_the_spans_where_v_rises(ax):
    t = np.linspace(0, 6, 601)
    x = np.exp(-t) + 0.3 * np.exp(-10 * (t - 4) ** 2)
    verigen.weigh_evidence(x, t, lyapunov="x^2").plot(ax)
    times, values = line(ax, "V rises").T
    np.testing.assert_allclose(values, np.interp(times, t, x**2))
    assert times[0] < 3.7 < times[-1]


def test_the_residual_is_the_size_of_the_noise(from_data, ax):
    assert line(plots.fit(from_data, ax, residual=True), "fit")[:, 1].std() == pytest.approx(
        0.005, rel=0.3
    )


def test_the_legend_covers_neither_a_title_nor_the_axis_name(refuted, ax):
    title = refuted.plot(ax).set_title("A title")
    ax.figure.draw_without_rendering()
    covered = ax.get_legend().get_window_extent()
    assert not covered.count_overlaps(
        [each.get_window_extent() for each in (title, ax.xaxis.label)]
    )
