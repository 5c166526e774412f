"""Draws one page of a chart. It is laid out here, in inches, as automatic layouts draw a page twice."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from bvarlang.common.outcome import Chart
from bvarlang.common.records import dataclass
from bvarlang.output.graphs import marks, scales
from bvarlang.output.graphs.graph_figure import GraphFigure
from bvarlang.output.graphs.lettering import LABEL_SIZE, SMALL_SIZE, TITLE_SIZE, fitted, height_of, width_of
from bvarlang.output.graphs.panels import Curves, Page, Panel

_DOTS_PER_INCH = 150
_MARGIN = 0.12
_RIGHT_MARGIN = 0.32  # holds the half of a last tick label that passes the panel
_TICK_ROOM = 0.11  # between a panel and its tick labels
_GAP = 0.08
_NARROWEST_PANEL = 1.25  # the page widens before a panel shrinks past this
_WIDEST_ROW = 9.5  # past this, long names are broken instead
_KEY_WIDTH = 0.52  # of a legend's entry, less its text
_MOST_KEYS = 50

Keys = dict[str, tuple[Artist, ...]]  # of the legend; a compared result's line lies over its band


@dataclass(frozen=True)
class _Box:
    """Measured from the figure's top left corner."""

    left: float
    top: float
    width: float
    height: float


def scales_by_variable(chart: Chart, pages: Sequence[Page]) -> dict[str, scales.Limits]:
    """For each variable, the limits that hold all of its panels, on whatever page."""
    curves: dict[str, list[Curves]] = {}
    for panel in (panel for page in pages for panel in page.panels if panel.variable):
        curves.setdefault(panel.variable, []).extend(panel.curves)
    return {variable: _y_limits(chart, found) for variable, found in curves.items()}


def page_figure(chart: Chart, page: Page, title: str, shared: Mapping[str, scales.Limits]) -> Figure:
    """A panel has a scale of its own, unless `shared` has one for its variable."""
    rows = ceil(len(page.panels) / page.columns)
    width, panel_height = _sizes(chart, page.columns, rows)
    figure = GraphFigure(dpi=_DOTS_PER_INCH)
    panels = [figure.add_axes((0, 0, 1, 1)) for _ in page.panels]
    keys: Keys = {}
    tick_width = 0.0
    for axes, panel in zip(panels, page.panels, strict=True):
        keys |= _draw_panel(axes, chart, panel)
        if chart.kind == "unit_circle":
            span = _x_limits(chart, page)
        else:
            span = shared.get(panel.variable) or _y_limits(chart, panel.curves)
        tick_width = max(tick_width, scales.set_y(axes, span, panel_height))

    y_label = fitted(chart.y_label, LABEL_SIZE, rows * panel_height)
    left = _MARGIN + _room(y_label)
    left += _title_rows(panels, page, panel_height, tick_width) + tick_width + _TICK_ROOM
    gap = tick_width + _TICK_ROOM + 0.12
    taken = left + gap * (page.columns - 1) + _RIGHT_MARGIN
    width = max(width, taken + page.columns * max(_NARROWEST_PANEL, _width_for_names(chart, page)))
    panel_width = (width - taken) / page.columns
    title = fitted(title, TITLE_SIZE, (width - 2 * _MARGIN) / 1.15)  # bold is wider
    subtitle = fitted(page.subtitle, LABEL_SIZE, width - 2 * _MARGIN)
    top = _MARGIN + height_of(title, TITLE_SIZE) + height_of(subtitle, LABEL_SIZE) + _GAP
    if chart.kind == "unit_circle":
        panel_height = panel_width
    boxes, bottom = _arrange(panels, chart, page, _Box(left, top, panel_width, panel_height), gap)
    x_label = fitted(chart.x_label, LABEL_SIZE, width - _RIGHT_MARGIN - left)
    height = bottom + _room(x_label) + _add_legend(figure, keys, width) + _MARGIN

    figure.set_size_inches(width, height)
    for axes, box in zip(panels, boxes, strict=True):
        corner = box.left / width, 1 - (box.top + box.height) / height
        axes.set_position((*corner, box.width / width, box.height / height))
    middle = (boxes[0].top + boxes[-1].top + panel_height) / 2
    _write(figure, title, _MARGIN, _MARGIN, size=TITLE_SIZE, weight="bold", va="top")
    _write(figure, subtitle, _MARGIN, _MARGIN + height_of(title, TITLE_SIZE) + 0.02, va="top")
    _write(figure, y_label, _MARGIN, middle, rotation=90, va="center", multialignment="center")
    _write(figure, x_label, (left + width - _RIGHT_MARGIN) / 2, bottom, ha="center", va="top")
    return figure


def _sizes(chart: Chart, columns: int, rows: int) -> tuple[float, float]:
    """The least width of the page and the height of a panel."""
    if chart.kind == "unit_circle":
        return 4.8, 3.8
    if columns == 1:
        return (6.5, 3.0) if rows == 1 else (7.0, 1.9 if rows == 2 else 1.6)
    height = {2: 1.8, 3: 1.4}.get(columns, 1.1)
    return 7.0, max(0.95, min(height, 6.4 / rows))


def _width_for_names(chart: Chart, page: Page) -> float:
    """If names run along the x axis, the width of a panel in which no word of theirs is broken."""
    if chart.kind != "panels" or page.x.dated or scales.are_numbers(page.x):
        return 0.0
    low, high = _x_limits(chart, page)
    word = max(width_of(word, SMALL_SIZE) for label in page.x.labels for word in (*label.split(), ""))
    return min((high - low) * word / 0.94, _WIDEST_ROW / page.columns)


def _draw_panel(axes: Axes, chart: Chart, panel: Panel) -> Keys:
    axes.set_autoscale_on(False)
    axes.tick_params(labelsize=SMALL_SIZE, length=2.5, width=0.6, pad=3.5, color="#555555")
    # A label without a place would have every tick measured to find it one.
    axes.xaxis.set_label_coords(0.5, -0.2)
    axes.yaxis.set_label_coords(-0.2, 0.5)
    if chart.zero_line:
        level = Line2D([0, 1], [0, 0], color="#444444", linewidth=0.6, zorder=2.2)
        level.set_transform(axes.get_yaxis_transform())
        axes.add_artist(level)
    keys: Keys = {}
    for curves in panel.curves:
        for name, key in marks.draw(axes, curves):
            beneath = keys.get(name, ()) if curves.layer.compared else ()
            keys[name] = (*beneath, key)
    return {name: key for name, key in keys.items() if name}


def _y_limits(chart: Chart, drawn: Sequence[Curves]) -> scales.Limits:
    values = np.concatenate([[0.0] * chart.zero_line, *(marks.extent(curves)[1] for curves in drawn)])
    low, high = scales.limits(values, 0.06)
    stands = any(curves.layer.kind in ("bars", "stack") for curves in drawn) and np.nanmin(values) == 0
    return 0.0 if stands else low, high


def _x_limits(chart: Chart, page: Page) -> scales.Limits:
    """The same for every panel of the page."""
    extents = (marks.extent(curves)[0] for panel in page.panels for curves in panel.curves)
    places = np.concatenate([page.x.places or (), *extents])
    if chart.log_x:
        low, high = scales.limits(np.log(places[places > 0]), 0.03)
        return float(np.exp(low)), float(np.exp(high))
    return scales.limits(places, 0.02) if len(set(places)) != 1 else (places[0] - 0.5, places[0] + 0.5)


def _title_rows(panels: list[Axes], page: Page, panel_height: float, tick_width: float) -> float:
    """Label the rows of a grid. Returns the width that this takes."""
    room = 0.0
    for axes, panel in zip(panels, page.panels, strict=True):
        if text := fitted(panel.row_title, LABEL_SIZE, panel_height + 0.2):
            offset = axes.figure.dpi_scale_trans + ScaledTranslation(0, 0.5, axes.transAxes)  # type: ignore[arg-type]
            axes.set_ylabel(text, size=LABEL_SIZE)
            axes.yaxis.set_label_coords(-(tick_width + _TICK_ROOM + 0.03), 0, transform=offset)
            room = max(room, _room(text))
    return room


def _arrange(
    panels: list[Axes], chart: Chart, page: Page, first: _Box, gap: float
) -> tuple[list[_Box], float]:
    """Give the panels their titles and x axes. Returns their boxes, and where the last row ends."""
    span = _x_limits(chart, page)
    ticks = scales.x_ticks(page.x, span, first.width, chart.log_x)
    if chart.from_impact and page.x.places and page.x.places[0] == 0:
        ticks = scales.horizon_ticks(page.x.places[-1], chart.frequency, first.width) or ticks
    below = _TICK_ROOM + max((height_of(label, SMALL_SIZE) for label in ticks.values()), default=0)
    titles = [fitted(panel.title, LABEL_SIZE, first.width) for panel in page.panels]
    boxes: list[_Box] = []
    top = first.top
    for start in range(0, len(panels), page.columns):
        row = slice(start, start + page.columns)
        top += _GAP / 2 + max(map(_room, titles[row]))
        for column, (axes, title) in enumerate(zip(panels[row], titles[row], strict=True)):
            axes.set_title(title, size=LABEL_SIZE, y=1.0, pad=4)
            scales.set_x(axes, span, ticks, chart.log_x)
            boxes.append(_Box(first.left + column * (first.width + gap), top, first.width, first.height))
        top += first.height + below
    return boxes, top


def _add_legend(figure: Figure, keys: Keys, width: float) -> float:
    """At the foot, in as many columns as fit. Returns its height."""
    if not 0 < len(keys) <= _MOST_KEYS:
        return 0.0
    room = width - 2 * _MARGIN
    labels = [fitted(name, SMALL_SIZE, room / 2 - _KEY_WIDTH) for name in keys]
    widths = np.array([width_of(label, SMALL_SIZE) + _KEY_WIDTH for label in labels])
    heights = np.array([height_of(label, SMALL_SIZE) + 0.035 for label in labels])
    rows = next(
        rows
        for rows in range(1, len(keys) + 1)
        if sum(part.max() for part in np.array_split(widths, ceil(len(keys) / rows))) <= room
    )
    columns = ceil(len(keys) / rows)
    spacing = {"handlelength": 2.2, "handletextpad": 0.6, "columnspacing": 1.6, "labelspacing": 0.4}
    figure.legend(  # type: ignore[call-overload]  # its stubs lack tuples of handles
        keys.values(),
        labels,
        loc="lower center",
        ncols=columns,
        fontsize=SMALL_SIZE,
        frameon=False,
        **spacing,
    )
    return max(part.sum() for part in np.array_split(heights, columns)) + 0.02


def _room(label: str) -> float:
    return height_of(label, LABEL_SIZE) + _GAP if label else 0.0


def _write(figure: Figure, text: str, left: float, top: float, **style: Any) -> None:
    if text:
        figure.text(left / figure.get_figwidth(), 1 - top / figure.get_figheight(), text, **style)
