"""The limits and the ticks of a panel's two axes."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from math import ceil, floor, log10

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, MaxNLocator, NullLocator

from bvarlang.common.outcome import Axis
from bvarlang.output.graphs.lettering import SMALL_SIZE, fitted, width_of

Limits = tuple[float, float]
_TICK_GAP = 0.16  # inches between neighbouring labels
_STEPS = (1, 2, 5, 10)
_STEPS_OF_YEARS = (1, 2, 2.5, 3, 4, 5, 10)  # where the rounder ones leave a single date
_HORIZON_STEPS = {"Q": (1, 2, 4, 8, 12, 20, 40), "M": (1, 3, 6, 12, 24, 60, 120)}


class PlainNumbers(Formatter):
    """Each tick in full: matplotlib's own common factor would sit on the panel's title."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}"

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        if len(values) < 3 or values[0] == values[1]:
            return list(map(self, values))
        step = abs(values[1] - values[0])
        last_digit = floor(log10(step) + 0.01)
        while any(abs(round(value, -last_digit) - value) > 1e-3 * step for value in map(float, values)):
            last_digit -= 1  # ticks that a user set need not be round
        first_digit = floor(log10(max(*map(abs, values[1:-1]), step)) + 1e-9)  # the end ones are out of sight
        if -5 < first_digit < 6:
            texts = [f"{value:z.{max(0, -last_digit)}f}" for value in values]
        else:
            scaled = (round(float(value), -last_digit) / 10.0**first_digit for value in values)
            texts = [f"{n:.{max(0, first_digit - last_digit)}f}e{first_digit}" if n else "0" for n in scaled]
        return [text.replace("-", "\N{MINUS SIGN}") for text in texts]


def limits(values: np.ndarray, margin: float) -> Limits:
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
    size = max(abs(low), abs(high))
    if high - low <= 1e-11 * size or size < 1e-200:  # a constant, up to rounding
        room = 0.5 if size < 1e-200 else 0.1 * size
        return low - room, high + room
    return low - margin * (high - low), high + margin * (high - low)


def set_y(axes: Axes, span: Limits, height: float) -> float:
    """Returns the width of the widest label."""
    locator = MaxNLocator(max(4, min(7, int(height / 0.3))), steps=_STEPS, min_n_ticks=3)
    axes.set_ylim(span)
    axes.yaxis.set_major_locator(locator)
    axes.yaxis.set_major_formatter(PlainNumbers())
    return _widest(PlainNumbers().format_ticks(list(locator.tick_values(*span))))


def x_ticks(x: Axis, span: Limits, width: float, log: bool) -> dict[float, str]:
    """As many labels as fit in `width` inches."""
    places = x.places or ()
    if log:
        return _log_ticks(span, width)
    if x.dated and span[1] - span[0] >= 4:
        ticks = _number_ticks(span, width, whole=True)
        return ticks if len(ticks) > 1 else _number_ticks(span, width, True, _STEPS_OF_YEARS)
    if x.dated:
        return _date_ticks(x, span, width)
    if not are_numbers(x):
        room = 0.95 * width / max(1.0, span[1] - span[0])
        return {place: fitted(label, SMALL_SIZE, room) for place, label in zip(places, x.labels, strict=True)}
    whole = all(float(place).is_integer() for place in places)
    ticks = _number_ticks(span, width, whole)
    if whole and places[:1] == (1,) and 1 not in ticks:
        ticks = {1.0: "1"} | {place: label for place, label in ticks.items() if place > 2}  # no period is 0
    return ticks


def horizon_ticks(last: float, frequency: str, width: float) -> dict[float, str]:
    """From 0, at round parts or numbers of years. None if the horizon is too short or too long for that."""
    most = min(8.0, width / (_widest([f"{last:.0f}"]) + _TICK_GAP))
    step = next((step for step in _HORIZON_STEPS.get(frequency, ()) if last / step <= most), None)
    if step is None or last < 2 * step:
        return {}
    return {float(place): str(place) for place in range(0, int(last) + 1, step)}


def set_x(axes: Axes, span: Limits, ticks: dict[float, str], log: bool) -> None:
    if log:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_xlim(span)


def are_numbers(x: Axis) -> bool:
    """Not names, which stand at 0, 1, 2, ... for want of places."""
    return x.places != tuple(range(len(x.labels))) or all(label.isdecimal() for label in x.labels)


def _number_ticks(
    span: Limits, width: float, whole: bool, steps: Sequence[float] = _STEPS
) -> dict[float, str]:
    ticks: dict[float, str] = {}
    for bins in (12, 9, 7, 5, 4, 3, 2):
        places = list(MaxNLocator(bins, steps=steps, integer=whole, min_n_ticks=1).tick_values(*span))
        labels = PlainNumbers().format_ticks(places)
        ticks = {
            place: text for place, text in zip(places, labels, strict=True) if span[0] <= place <= span[1]
        }
        if _widest(labels) + _TICK_GAP <= width * (places[1] - places[0]) / (span[1] - span[0]):
            break
    return ticks


def _date_ticks(x: Axis, span: Limits, width: float) -> dict[float, str]:
    """The periods' own labels. Those of quarters and months fall at the same points of every year."""
    places = x.places or ()
    period = float(np.median(np.diff(places))) if len(places) > 1 else 1.0
    start, step = 0, ceil((_widest(x.labels) + _TICK_GAP) * (span[1] - span[0]) / (width * period))
    if (in_year := round(1 / period)) in (4, 12):
        step = next(n for n in count(step) if in_year % n == 0 or n % in_year == 0)
        start = -floor(places[0] * in_year + 0.25) % step % len(places)
    return dict(zip(places[start::step], x.labels[start::step], strict=True))


def _log_ticks(span: Limits, width: float) -> dict[float, str]:
    low, high = log10(span[0]), log10(span[1])
    decade = width / (high - low)
    for multiples, step, gap in (
        ((1, 2, 5), 1, 0.3),
        ((1, 3), 1, 0.47),
        *(((1,), n, n) for n in (1, 2, 4, 50)),
    ):
        powers = [power for power in range(floor(low), ceil(high) + 1) if power % step == 0]
        places = [n * 10.0**power for power in powers for n in multiples]
        ticks = {place: f"{place:g}" for place in places if span[0] <= place <= span[1]}
        if _widest(list(ticks.values())) + _TICK_GAP / 2 <= decade * gap:
            break
    return ticks if len(ticks) > 1 else _number_ticks(span, width / 2, whole=False)


def _widest(labels: Sequence[str]) -> float:
    return width_of(max(labels, key=len, default=""), SMALL_SIZE)
