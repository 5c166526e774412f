"""How each kind of layer is drawn. Nothing is transparent, since EPS cannot be."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from bvarlang.output.graphs.panels import Curves

Keys = list[tuple[str, Artist]]  # for the legend

_BLUE, _RED, _GREY = "#1572b8", "#c4500a", "#6b6b6b"
# Hues from the colour-blind safe sets of Okabe and Ito and of Tol, dark and light by turns for greyscale.
_FILLS = (
    *("#0072b2", "#e69f00", "#882255", "#a6d8f2", "#009e73"),
    *("#f5ec6e", "#332288", "#cc79a7", "#d9d9d9", "#a84300"),
)
_HATCHES = (None, "//////", "....", "\\\\\\\\\\\\", "xxxx")  # once the colours run out
_INKS = (_BLUE, _RED, "#009e73", "#882255", "#e69f00", "#56b4e9", _GREY)
_DASHES = ("-", (0, (4, 1.6)), (0, (1, 1.2)), (0, (5, 1.4, 1, 1.4)))
_MARKERS = "os^Dv"
_FEW_PLACES = 12


def draw(axes: Axes, curves: Curves) -> Keys:
    drawers = {
        "line": _lines,
        "points": _lines,
        "band": _band,
        "bars": _bars,
        "stack": _bars,
        "shade": _shade,
    }
    return drawers[curves.layer.kind](axes, curves)


def extent(curves: Curves) -> tuple[np.ndarray, np.ndarray]:
    """The x and the y that the panel's limits must take in."""
    if curves.layer.kind == "shade":
        return np.empty(0), np.empty(0)
    if curves.layer.kind in ("bars", "stack"):
        return np.concatenate(_bar_edges(curves.x, 1.0)), np.concatenate(_stacked(curves.y)).ravel()
    return curves.x, curves.y.ravel()


def _lines(axes: Axes, curves: Curves) -> Keys:
    if curves.layer.role == "many":
        return _many_lines(axes, curves)
    keys: Keys = []
    for at, (y, name) in enumerate(zip(curves.y, _curve_names(curves), strict=True)):
        style = _line_style(curves.layer.role, curves.number + at, several=len(curves.y) > 1)
        if curves.layer.kind == "points":
            style |= _point_style(curves.layer.role, curves.number + at)
        elif len(y) > 100:
            style["linewidth"] *= 0.8 if len(y) < 800 else 0.4
        line = axes.add_line(Line2D(curves.x, y, **style))
        if curves.layer.kind == "line" and (alone := _lone_points(y)).any():
            line.set(marker="o", markersize=3, markevery=alone)
        if len(axes.collections) > 5:  # the line would be lost among the parts of a stack
            line.set(linewidth=1.2, path_effects=[withStroke(linewidth=2.4, foreground="white")])
        keys.append((name, Line2D([], [], **style)))
    return keys


def _curve_names(curves: Curves) -> Sequence[str]:
    label = curves.layer.label
    if len(curves.y) == 1:
        return [label or "".join(curves.names) * (curves.layer.kind == "stack")]
    return [f"{label}: {name}" if label else name for name in curves.names]


def _line_style(role: str, number: int, several: bool) -> dict[str, Any]:
    if role == "data" and not several:
        return {"color": "black", "linewidth": 1.0, "linestyle": _DASHES[2 * number % 4], "zorder": 4}
    number += role in ("other", "mark")
    colour, dashes = _INKS[number % len(_INKS)], _DASHES[number % len(_DASHES)]
    return {"color": colour, "linewidth": 1.6, "linestyle": dashes, "zorder": 3.5 if role == "main" else 3}


def _point_style(role: str, number: int) -> dict[str, Any]:
    style = {"linestyle": "none", "marker": _MARKERS[number % len(_MARKERS)], "markersize": 3.2, "zorder": 5}
    if role == "mark":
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
    style: dict[str, Any] = {"color": "#2f86c4", "linewidth": 0.6, "zorder": 2.5}
    paths = [np.column_stack((curves.x, y)) for y in curves.y]
    axes.add_collection(LineCollection(paths, **style), autolim=False)
    if (lone := np.vstack([path[_lone_points(path[:, 1])] for path in paths])).size:
        axes.add_line(Line2D(lone[:, 0], lone[:, 1], linestyle="none", marker="o", markersize=2, **style))
    return [(curves.layer.label, Line2D([], [], **style))]


def _band(axes: Axes, curves: Curves) -> Keys:
    role, x, (lower, upper) = curves.layer.role, curves.x, curves.y
    fill, depth = {"other": ("#fbe9d7", 1.0), "inner": ("#8fbde2", 1.4)}.get(role, ("#c6def1", 1.2))
    if len(x) == 1:
        x, lower, upper = np.concatenate(_bar_edges(x, 0.2)), lower.repeat(2), upper.repeat(2)
    axes.fill_between(x, lower, upper, facecolor=fill, linewidth=0, zorder=depth)
    if role != "other":
        return [(curves.layer.label, Patch(facecolor=fill))]
    for edge in (lower, upper):  # these stay in sight where the main band covers this one
        axes.add_line(Line2D(x, edge, color=_RED, linewidth=0.6, linestyle=_DASHES[2], zorder=1.6))
    return [(curves.layer.label, Patch(facecolor=fill, edgecolor=_RED, linewidth=0.6, linestyle=":"))]


def _bars(axes: Axes, curves: Curves) -> Keys:
    left, right = _bar_edges(curves.x, 0.85 if len(curves.x) <= _FEW_PLACES else 1.0)
    stack = curves.layer.kind == "stack"
    keys: Keys = []
    for at, (bottom, top, name) in enumerate(zip(*_stacked(curves.y), _curve_names(curves), strict=True)):
        style: dict[str, Any] = {
            "facecolor": _FILLS[at % len(_FILLS)] if stack else "#6fa6d2",
            "hatch": _HATCHES[at // len(_FILLS) % len(_HATCHES)],
            "edgecolor": "white" if at % len(_FILLS) in (0, 2, 4, 6, 9) else "#333333",  # of the hatching
            "linewidth": 0,
        }
        path = _bar_outline(left, right, np.minimum(bottom, top), np.maximum(bottom, top))
        axes.add_collection(PathCollection([path], zorder=2, snap=False, **style), autolim=False)
        keys.append((name, Patch(**style)))
    return keys


def _shade(axes: Axes, curves: Curves) -> Keys:
    marked = np.nan_to_num(curves.y).any(axis=0)
    if not marked.any():
        return []
    left, right = (edge[marked] for edge in _bar_edges(curves.x, 1.0))
    path = _bar_outline(left, right, np.zeros_like(left), np.ones_like(left))
    style: dict[str, Any] = {"facecolor": "#ececec", "linewidth": 0}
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
