"""Results as self-contained HTML: a whole run for report.html, or one outcome for a notebook."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from bvarlang.common.outcome import DataNote, Outcome, Record
from bvarlang.common.records import dataclass
from bvarlang.language.references import papers_behind
from bvarlang.output.graphs.figures import Drawing, draw
from bvarlang.output.numbers import formatted
from bvarlang.output.tables.sheet import printed_sheets

if TYPE_CHECKING:
    from jinja2 import Environment
    from markupsafe import Markup

MOST_ROWS = 400
MOST_COLUMNS = 40
_MOST_SOURCE_LINES = 2000
_GRAPH_WIDTH, _GRAPH_HEIGHT, _GRAPH_POINTS = 300, 100, 1200  # of a series, in the units of its SVG


@dataclass(frozen=True)
class _Series:
    name: str
    source: str
    first: str
    last: str
    count: int
    figures: tuple[str, ...]  # mean, standard deviation, least, greatest
    outline: str  # an SVG path
    zero: float | None  # the height of 0 in it, if the series crosses that


def outcome_html(outcome: Outcome) -> str:
    return _environment().get_template("notebook.html.jinja").render(outcome=outcome, drawing=draw(outcome))


def report_html(record: Record, drawings: Sequence[Drawing]) -> str:
    """`drawings` has one for each outcome."""
    long_names = {name: text for outcome in record.outcomes for name, text in outcome.long_names.items()}
    template = _environment().get_template("report.html.jinja")
    return template.render(
        record=record, drawings=drawings, long_names=long_names, most_lines=_MOST_SOURCE_LINES
    )


@cache
def _environment() -> Environment:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("bvarlang.output.report", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        sheets=lambda outcome: printed_sheets(outcome, MOST_ROWS, MOST_COLUMNS),
        base64=lambda content: b64encode(content).decode(),
        option_text=_option_text,
        summaries=_distinct_summaries,
        seeds=_seeds,
        highlighted=_highlighted,
        references=_references,
    )
    return environment


def _option_text(value: Any) -> str:
    """As a model file would give it."""
    if isinstance(value, list | tuple | np.ndarray):
        if any(isinstance(item, str) for item in value) or not len(value):
            return f"({', '.join(map(_option_text, value))})"
        if isinstance(value[0], list | tuple):
            return f"[{'; '.join(_option_text(row)[1:-1] for row in value)}]"
        return f"[{' '.join(map(_option_text, value))}]"
    if isinstance(value, bool):
        return "on" if value else "off"
    return "not set" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _highlighted(source: str) -> list[Markup]:
    """The lines of a model file, escaped and coloured."""
    from markupsafe import Markup
    from pygments import highlight
    from pygments.formatters.html import HtmlFormatter

    from bvarlang.syntax.highlighting import BvarLexer

    coloured = highlight(source, BvarLexer(stripnl=False), HtmlFormatter(nowrap=True))
    return [Markup(line) for line in coloured.removesuffix("\n").split("\n")]


def _references(record: Record) -> list[tuple[str, str]]:
    found = (papers_behind(each.command, each.options, each.blocks) for each in record.outcomes)
    return list(dict.fromkeys(paper for papers in found for paper in papers))


def _seeds(record: Record) -> str:
    """Those that the commands ran with, and if there are several, the line at which each takes over."""
    seeded = [outcome for outcome in record.outcomes if outcome.seed is not None]
    firsts = [next(group) for _, group in groupby(seeded, key=lambda outcome: outcome.seed)]
    if len(firsts) > 1:
        return "; ".join(f"{first.seed} from line {first.position.line}" for first in firsts)
    return str(firsts[0].seed if firsts else record.seed)


def _distinct_summaries(record: Record) -> list[_Series]:
    """Commands with different variables share some of their series."""
    return list(dict.fromkeys(each for note in record.data for each in _summaries(note)))


def _summaries(note: DataNote) -> Iterator[_Series]:
    periods, variables = note.series.axes
    for name, column in zip(variables.labels, note.series.values.T, strict=True):
        rows = np.flatnonzero(np.isfinite(column))
        if not rows.size:
            continue
        present = column[rows]
        with np.errstate(all="ignore"):
            spread = present.std(ddof=1) if rows.size > 1 else np.nan
            figures = formatted(np.array([[present.mean(), spread, present.min(), present.max()]]))[0]
            outline = _outline(rows, present)
        zero = _GRAPH_HEIGHT * present.max() / np.ptp(present) if present.min() < 0 < present.max() else None
        first, last = periods.labels[rows[0]], periods.labels[rows[-1]]
        yield _Series(name, note.source, first, last, rows.size, tuple(figures), outline, zero)


def _outline(rows: np.ndarray, values: np.ndarray) -> str:
    """A line through the values, which is broken where more rows are missing than is usual for the series."""
    breaks = np.diff(rows, prepend=-np.inf) > 1.5 * (np.median(np.diff(rows)) if rows.size > 1 else 1)
    across = _GRAPH_WIDTH * (rows - rows[0]) / max(rows[-1] - rows[0], 1)
    down = _GRAPH_HEIGHT * (values.max() - values) / (np.ptp(values) or 1)
    kept = slice(None, None, 1 + rows.size // _GRAPH_POINTS)
    pens = np.where(np.diff(np.cumsum(breaks)[kept], prepend=0), "M", "L")
    points = zip(pens, across[kept], down[kept], strict=True)
    return "".join(f"{pen}{x:.1f} {y:.1f}" + "h0" * (pen == "M") for pen, x, y in points)
