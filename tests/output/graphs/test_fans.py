"""Nested bands, results laid over each other, stepped values, and the style for a paper."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from output.graphs.test_graphs import assert_legible
from output.made_up import names, outcome, quarters, steps

from bvarlang.common.outcome import Axis, Chart, Labelled, Layer
from bvarlang.output.graphs.figures import figures

LEVELS = {"50": 1.0, "68": 2.0, "90": 3.0}
STATISTIC = Axis("statistic", ("Median", *(side + level for level in LEVELS for side in "LU")))


def responses(layers, series=1, shocks=1, periods=12, **settings):
    """Shock j moves every variable by j + 1, with bands of 1, 2 and 3 to either side."""
    offsets = np.array([0, *(side * half for half in LEVELS.values() for side in (-1, 1))])
    values = np.zeros((series, shocks, periods, 1)) + np.arange(1, shocks + 1)[:, None, None] + offsets
    array = Labelled(values, (names(series), names(shocks, "shock"), steps(periods), STATISTIC))
    chart = Chart(
        "irf", "Heading", "period", tuple(layers), ("variable", "shock"), x_label="period", **settings
    )
    return outcome({"a": array}, charts=[chart]), chart


def band(level, **settings):
    return Layer("band", "a", f"{level}% band", {"statistic": (f"L{level}", f"U{level}")}, **settings)


def median(label="median", **settings):
    return Layer("line", "a", label, {"statistic": ("Median",)}, **settings)


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize("settings", [{}, {"role": "other"}, {"compared": 1}])
@pytest.mark.parametrize("order", list(permutations(LEVELS))[::2])
def test_the_narrower_band_is_darker_and_on_top(order, settings):
    (figure,) = figures(*responses([band(level, **settings) for level in order]))
    fills = sorted(figure.axes[0].collections, key=lambda fill: fill.zorder)
    assert [np.ptp(fill.get_paths()[0].vertices[:, 1]) for fill in fills] == [6, 4, 2]
    greys = [fill.get_facecolor()[0, :3].mean() for fill in fills]
    assert greys[0] - 0.03 > greys[1] > greys[2] + 0.03
    assert legend_of(figure) == [f"{level}% band" for level in order]


def test_six_results_differ_in_colour_and_in_dashes_and_keep_their_bands_in_sight():
    layers = [each for n in range(1, 7) for each in (band("68", compared=n), median(f"m{n}", compared=n))]
    (figure,) = figures(*responses(layers))
    lines = figure.axes[0].lines
    medians = [line for line in lines if line.get_ydata()[0] == 1]
    assert len({to_rgb(line.get_color()) for line in medians}) == 6
    assert len({str(line._unscaled_dash_pattern) for line in medians}) == 6
    for each in medians[1:]:
        assert sorted(line.get_ydata()[0] for line in lines if line.get_color() == each.get_color()) == [
            -1,
            1,
            3,
        ]
    assert_legible(figure)


def test_a_stepped_value_lies_level_across_its_periods_and_a_layer_of_gaps_has_no_key():
    period = replace(quarters(0, 5), places=(1.0, 2.0, 3.0, 4.0, 5.0))
    arrays = {
        "a": Labelled(np.array([7, 7, 9, 9, np.nan]), (period,)),
        "b": Labelled(np.full(5, np.nan), (period,)),
    }
    layers = (Layer("line", "a", "observed", role="data", stepped=True), Layer("points", "b", "missing"))
    chart = Chart("a", "A", "period", layers)
    (figure,) = figures(outcome(arrays, charts=[chart]), chart)
    x, y = figure.axes[0].lines[0].get_data()
    assert [(x[y == level].min(), x[y == level].max()) for level in (7, 9)] == [(0.5, 2.5), (2.5, 4.5)]
    assert not np.nan_to_num(np.diff(y)).any() and legend_of(figure) == ["observed"]


@pytest.mark.parametrize(
    ("frequency", "periods", "words", "ticks"),
    [("M", 49, "Months", [0, 6, 12]), ("Q", 21, "Quarters", [0, 4, 8]), ("", 5, "Periods", [0, 1, 2])],
)
def test_a_graph_for_a_paper_has_no_heading_and_the_impact_at_0(frequency, periods, words, ticks):
    result, chart = responses([median()], periods=periods, from_impact=True, frequency=frequency)
    (figure,) = figures(replace(result, graph_style="paper"), chart)
    assert [text.get_text() for text in figure.texts] == [f"{words} after the shock"]
    assert figure.axes[0].lines[0].get_xdata().tolist() == list(range(periods))
    assert figure.axes[0].get_xticks().tolist()[:3] == ticks
    assert_legible(figure)
    (usual,) = figures(result, chart)
    assert usual.texts[0].get_text() == "Heading" and usual.axes[0].lines[0].get_xdata()[0] == 1


def test_a_variable_has_one_scale_on_every_page_for_a_paper():
    result, chart = responses([band("90")], series=2, shocks=6, from_impact=True)
    result.arrays["a"].values[1] *= 100
    pages = figures(replace(result, graph_style="paper"), chart)
    first, second = ({axes.get_ylim() for page in pages for axes in page.axes[at : at + 3]} for at in (0, 3))
    assert len(pages) == 2 and len(first) == len(second) == 1
    np.testing.assert_allclose([*first, *second], [[-2.66, 9.66], [-266, 966]])  # -2 to 9, and a margin of 6%
