"""Draws each kind of layer of a chart, such as lines, bands and bars."""

from __future__ import annotations

from collections.abc import Sequence
from math import floor, log10
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from bvarlang.common.outcome import Layer
from bvarlang.output.graphs.lettering import SMALL_SIZE
from bvarlang.output.graphs.palette import (
    BLUE,
    DASHES,
    FILLS,
    GREY,
    HATCHES,
    INKS,
    MARKERS,
    RED,
    Dashes,
    compared_style,
    tint,
)
from bvarlang.output.graphs.panels import Curves

Keys = list[tuple[str, Artist]]  # for the legend
Style = dict[str, Any]  # keywords of an artist

_FEW_PLACES = 12
_COMPARED_WIDTH = 1.5
_DARK_GOLD = "#d9a000"


def draw(axes: Axes, curves: Curves) -> Keys:
    drawers = {
        "line": _lines,
        "points": _lines,
        "band": _band,
        "outline": _outline,
        "ranges": _ranges,
        "bars": _bars,
        "stack": _bars,
        "shade": _shade,
        "waterfall": _waterfall,
    }
    if np.isnan(curves.y).all():
        return []
    return drawers[curves.layer.kind](axes, curves)


def extent(curves: Curves) -> tuple[np.ndarray, np.ndarray]:
    """The x and the y that the panel's limits must take in."""
    if curves.layer.kind == "shade":
        return np.empty(0), np.empty(0)
    if curves.layer.kind == "waterfall":
        levels = _running_levels(curves.y[0])
        room = 0.15 * np.ptp(levels)  # for the figures above and below the bars
        return np.concatenate(_bar_edges(curves.x, 1.0)), np.concatenate([levels - room, levels + room])
    if curves.layer.kind in ("bars", "stack"):
        return np.concatenate(_bar_edges(curves.x, 1.0)), np.concatenate(_stacked(curves.y)).ravel()
    has_width = curves.layer.stepped or curves.layer.kind == "ranges"
    return np.concatenate(_bar_edges(curves.x, 1.0)) if has_width else curves.x, curves.y.ravel()


def _lines(axes: Axes, curves: Curves) -> Keys:
    if curves.layer.role == "many":
        return _many_lines(axes, curves)
    keys: Keys = []
    for at, (y, name) in enumerate(zip(curves.y, _curve_names(curves), strict=True)):
        style = _line_style(curves.layer, curves.number + at, several=len(curves.y) > 1)
        if curves.layer.kind == "points":
            style |= _point_style(curves.layer, curves.number + at)
            style["markersize"] *= 1.0 if len(y) <= 100 else 0.6
        elif len(y) > 100 and not curves.layer.stepped:
            style["linewidth"] *= 0.8 if len(y) < 800 else 0.4
        x, y = _levels(curves.x, y) if curves.layer.stepped else (curves.x, y)
        line = axes.add_line(Line2D(x, y, **style))
        if curves.layer.kind == "line" and (alone := _lone_points(y)).any():
            line.set(marker="o", markersize=3, markevery=alone)
        stacked_parts = sum(isinstance(each, PathCollection) for each in axes.collections)
        if stacked_parts > 5:  # the line would be lost among them
            line.set(linewidth=1.2, path_effects=[withStroke(linewidth=2.4, foreground="white")])
        keys.append((name, Line2D([], [], **style)))
    return keys


def _curve_names(curves: Curves) -> Sequence[str]:
    label = curves.layer.label
    if len(curves.y) == 1:
        return [label or ("".join(curves.names) if curves.layer.kind == "stack" else "")]
    return [f"{label}: {name}" if label else name for name in curves.names]


def _levels(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A level stroke across each place, joined to the next only where that has the same value."""
    left, right = _bar_edges(x, 1.0)
    link = np.where(y == np.append(y[1:], np.nan), y, np.nan)
    return np.column_stack((left, right, right)).ravel(), np.column_stack((y, y, link)).ravel()


def _line_style(layer: Layer, number: int, several: bool) -> Style:
    role = layer.role
    if layer.compared:
        colour, dashes = compared_style(layer.compared)
        return {
            "color": colour,
            "linewidth": _COMPARED_WIDTH,
            "linestyle": dashes,
            "zorder": 3 + layer.compared / 10,
        }
    if role == "limit":
        return {"color": "black", "linewidth": 1.0, "linestyle": DASHES[1], "zorder": 4.5}
    if layer.stepped:
        colour = {"data": "black", "mark": _DARK_GOLD}.get(role, RED)
        return {"color": colour, "linewidth": 1.6, "solid_capstyle": "butt", "zorder": 4.5}
    if role == "data" and not several:
        return {"color": "black", "linewidth": 1.0, "linestyle": DASHES[2 * number % 4], "zorder": 4}
    number += role in ("other", "mark")
    colour, dashes = INKS[number % len(INKS)], DASHES[number % len(DASHES)]
    return {"color": colour, "linewidth": 1.6, "linestyle": dashes, "zorder": 3.5 if role == "main" else 3}


def _point_style(layer: Layer, number: int) -> Style:
    number = layer.compared - 1 if layer.compared else number
    style = {"linestyle": "none", "marker": MARKERS[number % len(MARKERS)], "markersize": 3.2, "zorder": 5}
    if layer.role == "mark":
        style |= {
            "marker": "D",
            "markersize": 4.5,
            "color": "black",
            "markerfacecolor": "#f5c542",
            "zorder": 6,
        }
    return style | {"markeredgewidth": 0.7}


def _lone_points(y: np.ndarray) -> np.ndarray:
    """Those between two gaps, which a line alone would not show."""
    gap = np.isnan(np.concatenate(([np.nan], y, [np.nan])))
    return ~gap[1:-1] & gap[:-2] & gap[2:]


def _many_lines(axes: Axes, curves: Curves) -> Keys:
    style: Style = {"color": "#2f86c4", "linewidth": 0.6, "zorder": 2.5}
    paths = [np.column_stack((curves.x, y)) for y in curves.y]
    axes.add_collection(LineCollection(paths, **style), autolim=False)
    if (lone := np.vstack([path[_lone_points(path[:, 1])] for path in paths])).size:
        axes.add_line(Line2D(lone[:, 0], lone[:, 1], linestyle="none", marker="o", markersize=2, **style))
    return [(curves.layer.label, Line2D([], [], **style))]


def _band(axes: Axes, curves: Curves) -> Keys:
    x, edges = curves.x, curves.y
    if len(x) == 1:
        x, edges = np.concatenate(_bar_edges(x, 0.2)), edges.repeat(2, axis=1)
    (lower, upper), (fill, outline) = edges, _band_style(curves)
    if fill:
        axes.fill_between(x, lower, upper, linewidth=0, **fill)
    for edge in edges if outline else ():
        axes.add_line(Line2D(x, edge, zorder=1.8, **outline))
    border = {"edgecolor" if name == "color" else name: value for name, value in outline.items()}
    return [(curves.layer.label, Patch(facecolor=fill.get("facecolor", "none"), **border))]


def _band_style(curves: Curves) -> tuple[Style, Style]:
    """The fill and the outline, either of which may be empty.

    Only the main result's fill is sure to be seen. The others' outlines stay in sight where it covers them.
    """
    layer, fan = curves.layer, curves.fan
    inward = fan.rank / (fan.bands - 1) if fan.bands > 1 else 0.5  # from the widest band, 0, to 1

    def fill(colour: str, palest: float, darkest: float, depth: float) -> Style:
        return {
            "facecolor": tint(colour, palest + inward * (darkest - palest)),
            "zorder": depth + inward / 10,
        }

    def outline(colour: str, dashes: Dashes) -> Style:
        width = 0.5 + 0.5 * inward
        if not isinstance(dashes, str):  # matplotlib scales them by the width, and so small they would merge
            dashes = (0, tuple(length * _COMPARED_WIDTH / width for length in dashes[1]))
        return {"color": colour, "linestyle": dashes, "linewidth": width}

    if layer.compared > 1:
        colour, dashes = compared_style(layer.compared)
        return fill(colour, 0.07, 0.19, 1.0) if fan.results == 2 else {}, outline(colour, dashes)
    if layer.role == "other":
        return fill(RED, 0.07, 0.19, 1.0), outline(RED, DASHES[2])
    if layer.role == "inner":
        return fill(BLUE, 0.38, 0.58, 1.4), {}
    if fan.bands == 1:
        return fill(BLUE, 0.25, 0.25, 1.2), {}
    return fill(BLUE, 0.16, 0.36 + 0.04 * fan.bands, 1.2), {}


def _outline(axes: Axes, curves: Curves) -> Keys:
    colour, dashes = compared_style(curves.number + 2)
    style: Style = {"color": colour, "linestyle": dashes, "linewidth": 1.2, "zorder": 2.8}
    for edge in curves.y:
        line = axes.add_line(Line2D(curves.x, edge, **style))
        if (alone := _lone_points(edge)).any():
            line.set(marker="_", markersize=6, markevery=alone)
    return [(curves.layer.label, Line2D([], [], **style))]


def _ranges(axes: Axes, curves: Curves) -> Keys:
    estimate, lower, upper = curves.y
    strokes = [[(x, low), (x, high)] for x, low, high in zip(curves.x, lower, upper, strict=True)]
    axes.add_collection(LineCollection(strokes, color=BLUE, linewidth=1.4, zorder=3), autolim=False)
    style: Style = {"color": BLUE, "marker": "o", "markersize": 4, "zorder": 4}
    axes.add_line(Line2D(curves.x, estimate, linestyle="none", **style))
    return [(curves.layer.label, Line2D([], [], linewidth=1.4, **style))]


def _bars(axes: Axes, curves: Curves) -> Keys:
    left, right = _bar_edges(curves.x, 0.85 if len(curves.x) <= _FEW_PLACES else 1.0)
    stack = curves.layer.kind == "stack"
    keys: Keys = []
    for at, (bottom, top, name) in enumerate(zip(*_stacked(curves.y), _curve_names(curves), strict=True)):
        style: Style = {
            "facecolor": FILLS[at % len(FILLS)] if stack else "#6fa6d2",
            "hatch": HATCHES[at // len(FILLS) % len(HATCHES)],
            "edgecolor": "white" if at % len(FILLS) in (0, 2, 4, 6, 9) else "#333333",  # of the hatching
            "linewidth": 0,
        }
        path = _bar_outline(left, right, np.minimum(bottom, top), np.maximum(bottom, top))
        axes.add_collection(PathCollection([path], zorder=2, snap=False, **style), autolim=False)
        keys.append((name, Patch(**style)))
    return keys


def _waterfall(axes: Axes, curves: Curves) -> Keys:
    """The first and last levels are strokes. Bars from zero would dwarf the steps of a series in levels."""
    x, y = curves.x, np.nan_to_num(curves.y[0])
    levels, (left, right) = _running_levels(y), _bar_edges(x, 0.7)
    before = np.append(levels[0], levels[:-1])
    low, high = np.minimum(before, levels), np.maximum(before, levels)
    links = [
        [(start, level), (end, level)] for start, end, level in zip(left, right[1:], levels, strict=False)
    ]
    axes.add_collection(LineCollection(links, color=GREY, linewidth=0.6, zorder=1.5), autolim=False)
    ends = [[(left[at], y[at]), (right[at], y[at])] for at in (0, -1)]
    axes.add_collection(LineCollection(ends, color="black", linewidth=3, zorder=3), autolim=False)
    is_step = (x > x[0]) & (x < x[-1])
    for colour, chosen in ((BLUE, is_step & (y > 0)), (tint(RED, 0.75), is_step & (y < 0))):
        if chosen.any():
            path = _bar_outline(left[chosen], right[chosen], low[chosen], high[chosen])
            axes.add_collection(
                PathCollection([path], facecolor=colour, linewidth=0, zorder=2), autolim=False
            )
    span = max(float(np.ptp(levels)), 1e-9 * abs(levels[0])) or 1.0
    decimals = max(1 - floor(log10(span)), 0) + (span < 100 and span / 10 ** floor(log10(span)) < 3)
    for place, value, bottom, top, step in zip(x, y, low, high, is_step, strict=True):
        text = f"{value:{'+' if step and round(value, decimals) else ''}z.{min(decimals, 6)}f}"
        is_below = step and round(value, decimals) < 0
        axes.annotate(
            text.replace("-", "\N{MINUS SIGN}"),
            (place, bottom if is_below else top),
            (0, -3 if is_below else 3),
            textcoords="offset points",
            ha="center",
            va="top" if is_below else "bottom",
            size=SMALL_SIZE,
            weight="normal" if step else "bold",
        )
    return []


def _running_levels(steps: np.ndarray) -> np.ndarray:
    """Where a waterfall stands after each place."""
    steps = np.nan_to_num(steps)
    return np.append(steps[:-1].cumsum(), steps[-1])


def _shade(axes: Axes, curves: Curves) -> Keys:
    marked = np.nan_to_num(curves.y).any(axis=0)
    if not marked.any():
        return []
    left, right = (edge[marked] for edge in _bar_edges(curves.x, 1.0))
    path = _bar_outline(left, right, np.zeros_like(left), np.ones_like(left))
    style: Style = {"facecolor": "#ececec", "linewidth": 0}
    shade = PathCollection([path], transform=axes.get_xaxis_transform(), zorder=0.5, **style)
    axes.add_collection(shade, autolim=False)
    return [(curves.layer.label, Patch(**style))]


def _stacked(parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each part starts and ends: positive parts pile upward from 0, negative parts downward."""
    parts = np.nan_to_num(parts)
    ends = np.where(parts >= 0, np.maximum(parts, 0).cumsum(axis=0), np.minimum(parts, 0).cumsum(axis=0))
    return ends - parts, ends


def _bar_edges(x: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
    """Bars that take `share` of the way to their neighbours."""
    steps = np.pad(np.diff(x), 1, "edge") if len(x) > 1 else np.ones(2)
    return x - share * steps[:-1] / 2, x + share * steps[1:] / 2


def _bar_outline(left: np.ndarray, right: np.ndarray, low: np.ndarray, high: np.ndarray) -> Path:
    """All the bars as one path, which is quick to draw and leaves no seams between neighbours."""
    if np.allclose(left[1:], right[:-1], rtol=1e-12, atol=0):
        x = np.column_stack((left, right)).ravel()
        corners = np.column_stack((np.append(x, x[::-1]), np.append(high, low[::-1]).repeat(2)))
        return Path.make_compound_path_from_polys(corners[None])
    corners = np.array([(left, low), (right, low), (right, high), (left, high)])
    return Path.make_compound_path_from_polys(corners.transpose(2, 0, 1))
