"""Graphs: what they plot, and that their labels can be read."""

from dataclasses import replace
from io import BytesIO
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patheffects import withStroke
from output.gallery import gallery
from output.made_up import AWKWARD, counting, forecast, names, outcome, quarters, steps

from bvarlang.common.outcome import Axis, Chart, Labelled, Layer
from bvarlang.output.graphs import panels, scales
from bvarlang.output.graphs.figures import draw, figures
from bvarlang.output.graphs.scales import x_ticks

LONG_NAMES = AWKWARD | {"y": "Real gross domestic product, chained 2012 dollars, seasonally adjusted"}


def chart_of(result, name, **changes):
    return replace(next(chart for chart in result.charts if chart.name == name), **changes)


def plotted(array, kind="line", x="period", **settings):
    chart = Chart("a", "A", x, (Layer(kind, "a"),), **settings)
    return outcome({"a": array}, charts=[chart]), chart


def assert_legible(figure):
    renderer = FigureCanvasAgg(figure).get_renderer()
    labels = [*figure.texts, *figure.legends]
    for axes in figure.axes:
        low, high = axes.get_ylim()
        labels += [axes.title, axes.yaxis.label, *axes.get_xticklabels()]
        labels += [tick for tick in axes.get_yticklabels() if low <= tick.get_position()[1] <= high]
    boxes = [
        (each, each.get_window_extent(renderer)) for each in labels if getattr(each, "get_text", bool)() != ""
    ]
    for label, box in boxes:
        assert figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1), label
    for (one, box), (other, other_box) in combinations(boxes, 2):
        assert not box.overlaps(other_box), (one, other)


@pytest.mark.parametrize(
    ("series", "name"),
    [*((3, chart.name) for chart in gallery(1).charts), (1, "irf"), (1, "fan"), (20, "irf"), (20, "parts")],
)
def test_no_label_is_clipped_or_covered(series, name):
    result = gallery(series, long_names=LONG_NAMES)
    shown = {"variable": names(4).labels, "shock": names(5).labels}
    assert_legible(figures(result, chart_of(result, name, shown=shown))[0])


def test_a_fan_shows_its_own_series_on_dates():
    result = forecast(3, long_names=AWKWARD)
    (figure,) = figures(result, result.charts[0])
    assert [axes.get_title() for axes in figure.axes] == list(AWKWARD.values())
    assert not figure.axes[2].title.get_parse_math()
    median, history = figure.axes[1].lines
    assert history.get_ydata().tolist() == [1.5 + 3 * n for n in range(8)]
    assert median.get_xydata().tolist() == [[2002, 7.5], [2002.25, 10.5]]
    band = {tuple(corner) for corner in figure.axes[1].collections[0].get_paths()[0].vertices}
    assert band == {(2002, 6.5), (2002, 8.5), (2002.25, 9.5), (2002.25, 11.5)}
    assert figure.axes[1].get_xticklabels()[0].get_text() == "2000Q1"
    assert [text.get_text() for text in figure.legends[0].texts] == ["60% band", "Median", "Data"]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_grid_has_variables_down_and_shocks_across():
    array = counting(steps(2), names(3, "shock"), names(2))
    (figure,) = figures(*plotted(array, panels=("variable", "shock"), shown={"shock": ("r", "y", "none")}))
    assert [axes.get_title() for axes in figure.axes] == ["Shock: r", "Shock: y", "", ""]
    assert [axes.get_ylabel() for axes in figure.axes] == ["y", "", "p", ""]
    assert [axes.lines[0].get_ydata()[0] for axes in figure.axes] == [4.5, 0.5, 5.5, 1.5]


@pytest.mark.parametrize("periods", [1, 2, 20])
def test_stacks_pile_positive_parts_up_and_negative_parts_down(periods):
    parts = Labelled(
        np.array([[2.0], [-1], [3], [-4]]).repeat(periods, 1), (names(4, "part"), steps(periods))
    )
    (figure,) = figures(*plotted(parts, "stack"))
    extents = [bars.get_paths()[0].get_extents() for bars in figure.axes[0].collections]
    assert [(box.y0, box.y1) for box in extents] == [(0, 2), (-1, 0), (2, 5), (-5, -1)]


def test_thin_curves_keep_their_gaps_and_their_lone_points():
    result, chart = plotted(Labelled(np.array([1, 2, np.nan, 4]), (steps(4),)))
    (axes,) = figures(result, replace(chart, layers=(Layer("line", "a", role="many"),)))[0].axes
    np.testing.assert_array_equal(axes.collections[0].get_paths()[0].vertices[:, 1], [1, 2, np.nan, 4])
    assert axes.lines[0].get_xydata().tolist() == [[4, 4]]


def test_a_crowded_stack_sums_its_smallest_parts():
    parts = counting(names(40, "part"), steps(2))
    (curves,) = panels.pages(*plotted(parts, "stack"))[0].panels[0].curves
    assert (curves.names[0], curves.names[-1], len(curves.y)) == ("x11", "The other 11", 30)
    assert curves.y.sum(axis=0).tolist() == parts.values.sum(axis=0).tolist()


@pytest.mark.parametrize(
    ("series", "shocks", "per_page", "words"),
    [
        (7, 7, [28, 21], ""),
        (3, 20, [15] * 4, ""),
        (20, 20, [32, 32], "the first 8 of 20 variables and the first 8 of 20 shocks are drawn"),
        (100, 1, [15, 15, 15, 15, 4], "the first 64 of 100 variables are drawn"),
    ],
)
def test_large_models_get_pages_and_a_limit(series, shocks, per_page, words):
    drawn = plotted(counting(names(series), names(shocks, "shock"), steps(2)), panels=("variable", "shock"))
    assert [len(page.panels) for page in panels.pages(*drawn)] == per_page
    assert words in panels.omission(*drawn) and bool(words) == bool(panels.omission(*drawn))


def test_the_circle_is_round_and_holds_every_root():
    result = gallery(3)
    (axes,) = figures(result, chart_of(result, "roots"))[0].axes
    assert axes.bbox.width == pytest.approx(axes.bbox.height) and axes.get_xlim() == axes.get_ylim()
    points = np.vstack([line.get_xydata() for line in axes.lines if line.get_linestyle() == "None"])
    assert sorted(points.tolist()) == sorted(result.arrays["roots"].values.tolist())


@pytest.mark.parametrize(
    ("axis", "width", "expected"),
    [
        (quarters(1, 12), 2.0, ["2001Q1", "2002Q1", "2003Q1"]),
        (quarters(0, 100), 2.0, ["2000", "2010", "2020"]),
        (quarters(2, 1), 2.0, ["2000Q3"]),
        (steps(40), 2.0, ["1", "10", "20", "30", "40"]),
        (steps(3), 5.0, ["1", "2", "3"]),
    ],
)
def test_the_time_axis_is_labelled_at_round_places(axis, width, expected):
    span = axis.places[0] - 0.1, axis.places[-1] + 0.1
    assert list(scales.x_ticks(axis, span, width, log=False).values()) == expected


@given(st.integers(-20, 20), st.integers(-(10**6), 10**6), st.sampled_from([1, 2, 2.5, 5]))
def test_tick_labels_say_the_number_that_they_mark(power, start, step):
    values = [(start + n) * step * 10.0**power for n in range(5)]
    labels = scales.PlainNumbers().format_ticks(values)
    assert [float(label.replace("\u2212", "-")) for label in labels] == pytest.approx(values, 1e-9, 0)


@settings(max_examples=20)
@given(
    st.lists(st.floats(), min_size=1, max_size=4),
    st.sampled_from(["line", "band", "stack", "shade", "waterfall"]),
)
def test_any_numbers_can_be_drawn(values, kind):
    array = Labelled(np.array([values, values[::-1]]), (names(2), steps(len(values))))
    drawing = draw(plotted(array, kind)[0])
    assert (len(drawing.images), drawing.messages) == (1, ())


def test_names_can_run_along_the_x_axis():
    (figure,) = figures(*plotted(counting(Axis("shock", ("demand", "$a$"))), "bars", x="shock"))
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == ["demand", "$a$"]


def test_every_format_is_written_and_the_users_settings_neither_count_nor_change():
    formats = {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml", "eps": b"%!PS"}
    (plain,) = draw(forecast(1), list(formats)).images
    assert all(plain.files[kind].startswith(start) for kind, start in formats.items())
    theirs = {"text.usetex": True, "figure.constrained_layout.use": True, "savefig.dpi": 9, "axes.grid": True}
    with matplotlib.rc_context(theirs):
        before = matplotlib.rcParams.copy()
        (again,) = draw(forecast(1), ["pdf", "svg"]).images
        assert dict.items(matplotlib.rcParams) == dict.items(before)
    assert again.files.items() <= plain.files.items()


def test_no_setting_of_the_users_changes_a_picture_even_if_it_is_drawn_later():
    theirs = {
        "path.sketch": (3, 50, 5),
        "path.snap": False,
        "path.simplify_threshold": 1.0,
        "path.effects": [withStroke(linewidth=4, foreground="red")],
        "markers.fillstyle": "left",
        "hatch.color": "red",
        "text.antialiased": False,
        "ytick.right": True,
        "svg.fonttype": "none",
        "pdf.compression": 0,
    }

    def pictures():
        result = forecast(1)
        (figure,) = figures(result, result.charts[0])
        figure.savefig(saved := BytesIO(), format="png")
        return draw(result, ["svg", "pdf"]).images[0].files, saved.getvalue()

    plain = pictures()
    with matplotlib.rc_context(theirs):
        assert pictures() == plain


def test_a_waterfall_goes_from_one_level_to_the_other():
    steps_taken = Axis("step", ("Old", "Prices", "Jobs", "Rate", "New"))
    array = Labelled(np.array([1002.0, 0.5, -1.25, 0.0, 1001.25]), (steps_taken,))
    (figure,) = figures(*plotted(array, "waterfall", x="step"))
    (axes,) = figure.axes
    rises, falls = (each.get_paths()[0].vertices[:4, 1] for each in axes.collections[2:])
    assert (set(rises), set(falls)) == ({1002.0, 1002.5}, {1002.5, 1001.25})
    written = [text.get_text().replace("\N{MINUS SIGN}", "-") for text in axes.texts]
    assert written == ["1002.00", "+0.50", "-1.25", "0.00", "1001.25"]
    assert axes.get_ylim()[0] > 1000


def test_a_page_widens_before_it_breaks_a_name_on_the_x_axis():
    step = Axis("step", ("Unemployment rate", *"abcdefg"))
    (figure,) = figures(*plotted(counting(step), "waterfall", x="step"))
    assert figure.axes[0].get_xticklabels()[0].get_text() == "Unemployment\nrate"


def test_a_graph_that_fails_or_lacks_letters_is_a_warning():
    (failure,) = draw(plotted(counting(names(3), steps(2)), "band")[0]).messages
    assert failure.text.startswith('the graph "A" could not be drawn')
    (boxes,) = draw(forecast(1, long_names={"y": "\U0010fffd"})).messages
    assert "no font" in boxes.text


def test_a_narrow_panel_of_sixty_years_has_more_than_one_date():
    years = Axis("period", ("1967Q1", "2026Q1"), (1967.0, 2026.0), dated=True)
    assert len(x_ticks(years, (1966.0, 2027.0), 1.25, log=False)) > 1
