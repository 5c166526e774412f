"""Charts as matplotlib Figures, and as the bytes of image files. matplotlib is imported on first use."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from io import BytesIO
from typing import TYPE_CHECKING, Any

from bvarlang.common.errors import Message
from bvarlang.common.outcome import Chart, Outcome
from bvarlang.common.records import dataclass
from bvarlang.output.graphs.panels import omission, pages

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PERIOD_NAMES = {
    "Y": "Years",
    "H": "Half-years",
    "Q": "Quarters",
    "M": "Months",
    "W": "Weeks",
    "B": "Working days",
    "D": "Days",
}


@dataclass(frozen=True)
class Image:
    """One page of a chart."""

    chart: Chart
    page: int  # from 1; 0 for a chart of one page
    files: dict[str, bytes]  # by format; png is always there


@dataclass(frozen=True)
class Drawing:
    """An outcome's graphs, and what the user should know about them."""

    images: tuple[Image, ...] = ()
    messages: tuple[Message, ...] = ()


def figures(outcome: Outcome, chart: Chart) -> list[Figure]:
    """One Figure for each page."""
    from bvarlang.output.graphs.lettering import house_style

    with house_style():
        return [figure for _, figure in _numbered_figures(outcome, chart)]


def draw(
    outcome: Outcome, formats: Sequence[str] = (), drew: Callable[[int], object] = lambda panels: None
) -> Drawing:
    """Every chart as PNG, and in `formats` too. Nothing under nograph. `drew` hears of each page."""
    if not (outcome.graph_formats and outcome.charts):
        return Drawing()
    from bvarlang.output.graphs.lettering import house_style

    images: list[Image] = []
    messages: list[Message] = []
    with house_style(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        for chart in outcome.charts:
            try:
                for page, figure in _numbered_figures(outcome, chart):
                    files = {kind: _rendered(figure, kind) for kind in dict.fromkeys(("png", *formats))}
                    images.append(Image(chart, page, files))
                    drew(len(figure.axes))
            except (ArithmeticError, LookupError, RuntimeError, ValueError) as error:
                # A graph that cannot be drawn must not cost the user the numbers.
                messages.append(Message("warning", f'the graph "{chart.title}" could not be drawn: {error}'))
            if left_out := omission(outcome, chart):
                messages.append(Message("notice", left_out))
    if any("Glyph" in str(warning.message) for warning in caught):
        text = "the graphs' labels have letters that no font on this computer has, so those show as boxes"
        messages.append(Message("warning", text))
    placed = (replace(message, position=outcome.position) for message in dict.fromkeys(messages))
    return Drawing(tuple(images), tuple(placed))


def _numbered_figures(outcome: Outcome, chart: Chart) -> Iterator[tuple[int, Figure]]:
    from bvarlang.output.graphs.page import page_figure, scales_by_variable

    if chart.kind == "unit_circle":
        x_label, y_label = chart.x_label or "Real part", chart.y_label or "Imaginary part"
        chart = replace(chart, x_label=x_label, y_label=y_label, zero_line=True)
    found = pages(outcome, chart)
    for_paper, shared = outcome.graph_style == "paper", {}
    if for_paper and chart.from_impact:
        chart = replace(chart, x_label=f"{_PERIOD_NAMES.get(chart.frequency, 'Periods')} after the shock")
        shared = scales_by_variable(chart, found)
    for number, page in enumerate(found, start=int(len(found) > 1)):
        title = f"{chart.title} ({number} of {len(found)})" if number else chart.title
        yield number, page_figure(chart, page, "" if for_paper else title, shared)


def _rendered(figure: Figure, kind: str) -> bytes:
    # Without dates in them, the same results give the same files.
    settings: dict[str, dict[str, Any]] = {
        "png": {"pil_kwargs": {"compress_level": 3}},
        "pdf": {"metadata": {"CreationDate": None}},
        "svg": {"metadata": {"Date": None}},
    }
    figure.savefig(file := BytesIO(), format=kind, **settings.get(kind, {}))
    return file.getvalue()
