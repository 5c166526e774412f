"""Divides a chart's arrays into pages of panels, each with its curves. Nothing is drawn here."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import ceil, prod
from typing import TypeVar

import numpy as np

from bvarlang.common.limits import MOST_PANELS
from bvarlang.common.outcome import Axis, Chart, Labelled, Layer, Outcome, numbered
from bvarlang.common.records import dataclass
from bvarlang.output.labels import shown_labels

MOST_PARTS = 30  # of a stack; more cannot be told apart
_GRID_ROWS, _GRID_COLUMNS = 8, 5  # on one page
_LARGEST_DRAWN = 1e150  # beyond it, the arithmetic of drawing overflows
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Fan:
    """Where a band stands among the chart's others."""

    rank: int = 0  # from the widest of its own result
    bands: int = 1  # of its own result
    results: int = 0  # that the chart lays over each other


@dataclass(frozen=True)
class Curves:
    """One layer in one panel."""

    layer: Layer
    number: int  # among the chart's layers of its kind and role
    x: np.ndarray
    y: np.ndarray  # (curve, place)
    names: tuple[str, ...]  # of the curves; none if no axis was left for them
    fan: Fan = Fan()


@dataclass(frozen=True)
class Panel:
    title: str
    row_title: str
    curves: tuple[Curves, ...]
    variable: str = ""  # the one that it shows, if it shows one


@dataclass(frozen=True)
class Page:
    subtitle: str
    columns: int
    panels: tuple[Panel, ...]  # row by row
    x: Axis  # the places of all layers


def omission(outcome: Outcome, chart: Chart) -> str:
    """A sentence on the panels that are left out, if any are."""
    axes = _panel_axes(outcome, chart)
    cuts = [
        f"the first {kept} of {len(axis.labels)} {axis.name}s"
        for axis, kept in zip(axes, _kept_counts(axes), strict=True)
        if kept < len(axis.labels)
    ]
    if not cuts:
        return ""
    where = f": {outcome.command} {outcome.lags} NAME NAME;" if outcome.lags else " of each result's command"
    return (
        f"a graph has at most {MOST_PANELS} panels, so {' and '.join(cuts)} are drawn. "
        f"To choose others, list variables after the lags{where}"
    )


def panel_count(outcome: Outcome, chart: Chart) -> int:
    return prod(_kept_counts(_panel_axes(outcome, chart)))


def pages(outcome: Outcome, chart: Chart) -> list[Page]:
    if chart.kind == "unit_circle":
        return [_circle_page(outcome, chart.layers[0])]
    axes = _panel_axes(outcome, chart)
    if not all(axis.labels for axis in axes):
        return []
    kept = {axis.name: axis.labels[:count] for axis, count in zip(axes, _kept_counts(axes), strict=True)}
    arrays = [outcome.arrays[layer.array].select(layer.select) for layer in chart.layers]
    if for_paper := outcome.graph_style == "paper":
        arrays = [_from_zero(array, chart.x) if chart.from_impact else array for array in arrays]
    x = _x_axis(chart, arrays, outcome.long_names)
    cutter = _Cutter(chart, arrays, _fans(chart, arrays), x, outcome.long_names, headed=not for_paper)
    titles = {
        name: dict(zip(labels, shown_labels(labels, outcome.long_names), strict=True))
        for name, labels in kept.items()
    }
    is_grid = len(kept) == 2 and min(map(len, kept.values())) > 1
    return list(map(_with_few_parts, (_grid_pages if is_grid else _flowing_pages)(cutter, titles)))


def _from_zero(array: Labelled, x: str) -> Labelled:
    """With the periods of a response counted from 0, the impact."""
    axes = (
        numbered(x, (round(place) - 1 for place in axis.places)) if axis.name == x and axis.places else axis
        for axis in array.axes
    )
    return replace(array, axes=tuple(axes))


def _fans(chart: Chart, arrays: Sequence[Labelled]) -> list[Fan]:
    """For each layer. Bands of one result nest, so their widths over all panels put them in order."""
    groups: dict[tuple[str, int], dict[int, float]] = {}
    for at, (layer, array) in enumerate(zip(chart.layers, arrays, strict=True)):
        if layer.kind == "band":
            groups.setdefault((layer.role, layer.compared), {})[at] = _usual_width(chart, array)
    results = len({layer.compared for layer in chart.layers} - {0})
    fans = [Fan()] * len(arrays)
    for widths in groups.values():
        for rank, at in enumerate(sorted(widths, key=widths.__getitem__, reverse=True)):
            fans[at] = Fan(rank, len(widths), results)
    return fans


def _usual_width(chart: Chart, band: Labelled) -> float:
    """The median, which one series that explodes does not decide."""
    fixed = (chart.x, *chart.panels)
    edges = [at for at, axis in enumerate(band.axes) if axis.name not in fixed and len(axis.labels) == 2]
    with np.errstate(all="ignore"):
        widths = np.abs(np.diff(band.values, axis=edges[0])) if edges else np.empty(0)
    widths = widths[(widths > 0) & (widths < _LARGEST_DRAWN)]
    return float(np.median(widths)) if widths.size else 0.0


@dataclass(frozen=True)
class _Cutter:
    chart: Chart
    arrays: Sequence[Labelled]  # for each layer
    fans: Sequence[Fan]  # likewise
    x: Axis
    long_names: Mapping[str, str]
    headed: bool  # pages may have a subtitle

    def panel(self, labels: Mapping[str, str], title: str, row_title: str = "") -> Panel:
        found = []
        styles = [(layer.kind, layer.role) for layer in self.chart.layers]
        for at, (layer, array) in enumerate(zip(self.chart.layers, self.arrays, strict=True)):
            array = array.select({name: (label,) for name, label in labels.items()})
            if array.values.size:
                curves = self._curves(layer, styles[:at].count(styles[at]), array)
                found.append(replace(curves, fan=self.fans[at]))
        return Panel(title, row_title, tuple(found), labels.get("variable", ""))

    def _curves(self, layer: Layer, number: int, array: Labelled) -> Curves:
        names = [axis.name for axis in array.axes]
        values = np.asarray(array.values, dtype=float)
        if self.chart.x in names:
            x = self._places(array.axis(self.chart.x))
            y = np.moveaxis(values, names.index(self.chart.x), -1).reshape(-1, len(x))
        else:  # a level, the same at every place
            x = np.array(self.x.places)
            y = np.repeat(values.reshape(-1, 1), len(x), axis=1)
        left = [axis for axis in array.axes if axis.name not in (self.chart.x, *self.chart.panels)]
        left.sort(key=lambda axis: -len(axis.labels))
        labels = shown_labels(left[0].labels, self.long_names) if left else ()
        return Curves(layer, number, x, np.where(np.abs(y) < _LARGEST_DRAWN, y, np.nan), labels)

    def _places(self, axis: Axis) -> np.ndarray:
        labels = () if axis.places else shown_labels(axis.labels, self.long_names)
        return np.array(axis.places or [self.x.labels.index(label) for label in labels], dtype=float)


def _with_few_parts(page: Page) -> Page:
    """Stacks of too many parts keep those that weigh most in some panel of the page, and sum the rest."""

    def crowded(curves: Curves) -> bool:
        return curves.layer.kind == "stack" and len(curves.y) > MOST_PARTS

    weights = [np.nansum(abs(c.y), axis=1) for panel in page.panels for c in panel.curves if crowded(c)]
    if not weights:
        return page
    shares = np.max([weight / (weight.sum() or 1) for weight in weights], axis=0)
    kept = np.sort(np.argsort(-shares, kind="stable")[: MOST_PARTS - 1])

    def merged(curves: Curves) -> Curves:
        rest = np.delete(curves.y, kept, axis=0)
        names = (*(curves.names[at] for at in kept), f"The other {len(rest)}")
        return replace(curves, y=np.vstack((curves.y[kept], rest.sum(axis=0))), names=names)

    panels = (replace(p, curves=tuple(merged(c) if crowded(c) else c for c in p.curves)) for p in page.panels)
    return replace(page, panels=tuple(panels))


def _circle_page(outcome: Outcome, layer: Layer) -> Page:
    real, imaginary = outcome.arrays[layer.array].select(layer.select).values.T
    turn = np.linspace(0, 2 * np.pi, 181)
    moduli = np.hypot(real, imaginary)
    reach = np.max(moduli, initial=1.0, where=moduli < _LARGEST_DRAWN)
    groups = (
        (Layer("line", "", role="data"), np.cos(turn), np.sin(turn)),
        (Layer("points", "", "Inside the unit circle"), real[moduli < 1], imaginary[moduli < 1]),
        (Layer("points", "", "On or outside it", role="mark"), real[moduli >= 1], imaginary[moduli >= 1]),
    )
    curves = tuple(Curves(each, 0, x, y[None], ()) for each, x, y in groups if len(x))
    return Page("", 1, (Panel("", "", curves),), Axis("real", ("", ""), (-1.05 * reach, 1.05 * reach)))


def _grid_pages(cutter: _Cutter, titles: Mapping[str, Mapping[str, str]]) -> Iterator[Page]:
    (down, row_titles), (across, column_titles) = titles.items()
    for columns in _shared_out(list(column_titles), _GRID_COLUMNS):
        for rows in _shared_out(list(row_titles), _GRID_ROWS):
            panels = tuple(
                cutter.panel(
                    {down: row, across: column},
                    f"{across.capitalize()}: {column_titles[column]}" if row == rows[0] else "",
                    row_titles[row] if column == columns[0] else "",
                )
                for row in rows
                for column in columns
            )
            yield Page("", len(columns), panels, cutter.x)


def _flowing_pages(cutter: _Cutter, titles: Mapping[str, Mapping[str, str]]) -> Iterator[Page]:
    """One panel for each label of the longer axis. The other, if there is one, has a single label."""
    if not titles:
        yield Page("", 1, (cutter.panel({}, ""),), cutter.x)
        return
    flowing, *others = sorted(titles, key=lambda name: -len(titles[name]))
    fixed = {name: next(iter(titles[name])) for name in others}
    subtitle = ", ".join(f"{name.capitalize()}: {titles[name][label]}" for name, label in fixed.items())
    prefix = "" if flowing == cutter.chart.panels[0] else f"{flowing.capitalize()}: "
    panels = [cutter.panel({flowing: key, **fixed}, prefix + title) for key, title in titles[flowing].items()]
    columns = _flow_columns(cutter, len(panels))
    if not cutter.headed:  # a caption names the shock, but the rows still need their variable
        subtitle = ""
        if "variable" in fixed:
            name = titles["variable"][fixed["variable"]]
            panels[::columns] = [replace(panel, row_title=name) for panel in panels[::columns]]
    for some in _shared_out(panels, columns * (4 if columns == 1 else 5), columns):
        yield Page(subtitle, columns, tuple(some), cutter.x)


def _flow_columns(cutter: _Cutter, panels: int) -> int:
    """The longer the time axis, the wider a panel."""
    places = len(cutter.x.labels)
    if any(layer.kind == "waterfall" for layer in cutter.chart.layers):
        return 1
    if places > 100 and any(layer.kind in ("stack", "bars") for layer in cutter.chart.layers):
        return 1
    if cutter.x.dated or places > 60:
        return 1 if panels <= 3 else 2
    return 2 if panels == 4 else min(panels, 3)


def _shared_out(items: list[_Item], most: int, multiple: int = 1) -> list[list[_Item]]:
    """The fewest parts of at most `most` items, as even as whole rows of `multiple` items allow."""
    size = multiple * ceil(len(items) / ceil(len(items) / most) / multiple)
    return [items[start : start + size] for start in range(0, len(items), size)]


def _panel_axes(outcome: Outcome, chart: Chart) -> list[Axis]:
    """Each has the labels that any layer has, and that the chart shows."""
    axes = [axis for layer in chart.layers for axis in outcome.arrays[layer.array].axes]
    found = []
    for name in chart.panels:
        labels = dict.fromkeys(label for axis in axes if axis.name == name for label in axis.labels)
        found.append(Axis(name, tuple(label for label in chart.shown.get(name, labels) if label in labels)))
    return found


def _kept_counts(axes: Sequence[Axis]) -> list[int]:
    counts = [len(axis.labels) for axis in axes]
    if len(counts) < 2 or 0 in counts:
        return [min(count, MOST_PANELS) for count in counts]
    rows = min(counts[0], max(_GRID_ROWS, MOST_PANELS // counts[1]))
    return [rows, min(counts[1], MOST_PANELS // rows)]


def _x_axis(chart: Chart, arrays: Sequence[Labelled], long_names: Mapping[str, str]) -> Axis:
    """All the places of the layers, in order. Labels that have none stand at 0, 1, 2, ..."""
    axes = [axis for array in arrays for axis in array.axes if axis.name == chart.x and axis.labels]
    if not all(axis.places for axis in axes):
        labels = dict.fromkeys(label for axis in axes for label in shown_labels(axis.labels, long_names))
        return Axis(chart.x, tuple(labels), tuple(map(float, range(len(labels)))))
    at = {place: label for axis in axes for place, label in zip(axis.places or (), axis.labels, strict=True)}
    places = tuple(sorted(at))
    return Axis(chart.x, tuple(at[place] for place in places), places, any(axis.dated for axis in axes))
