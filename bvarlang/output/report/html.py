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
from bvarlang.output.graphs.figures import Drawing, draw
from bvarlang.output.numbers import formatted
from bvarlang.output.tables.sheet import printed_sheets

if TYPE_CHECKING:
    from jinja2 import Environment

MOST_ROWS = 400
MOST_COLUMNS = 40
_MOST_SOURCE_LINES = 2000
_SPARK_WIDTH, _SPARK_HEIGHT, _SPARK_POINTS = 200, 30, 600


@dataclass(frozen=True)
class _Series:
    name: str
    first: str
    last: str
    count: int
    figures: list[str]  # mean, standard deviation, least, greatest
    outline: str  # an SVG path


def outcome_html(outcome: Outcome) -> str:
    return _environment().get_template("notebook.html.jinja").render(outcome=outcome, drawing=draw(outcome))


def report_html(record: Record, drawings: Sequence[Drawing]) -> str:
    """`drawings` has one for each outcome."""
    return (
        _environment()
        .get_template("report.html.jinja")
        .render(record=record, drawings=drawings, most_lines=_MOST_SOURCE_LINES)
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
        summaries=_summaries,
        seeds=_seeds,
    )
    return environment


def _option_text(value: Any) -> str:
    """As a model file would give it."""
    if isinstance(value, list | tuple | np.ndarray):
        if all(isinstance(item, str) for item in value):
            return f"({', '.join(value)})"
        return f"[{' '.join(map(_option_text, value))}]"
    if isinstance(value, bool):
        return "on" if value else "off"
    return "not set" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _seeds(record: Record) -> str:
    """Those that the commands ran with, and if there are several, the line at which each takes over."""
    seeded = [outcome for outcome in record.outcomes if outcome.seed is not None]
    firsts = [next(group) for _, group in groupby(seeded, key=lambda outcome: outcome.seed)]
    if len(firsts) > 1:
        return "; ".join(f"{first.seed} from line {first.position.line}" for first in firsts)
    return str(firsts[0].seed if firsts else record.seed)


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
            outline = _outline(column, present.min(), np.ptp(present))
        yield _Series(name, periods.labels[rows[0]], periods.labels[rows[-1]], rows.size, figures, outline)


def _outline(column: np.ndarray, least: float, spread: float) -> str:
    column = column[:: 1 + len(column) // _SPARK_POINTS]
    heights = (_SPARK_HEIGHT - 2) * (1 - (column - least) / (spread or 1)) + 1
    steps, pen = [], "M"
    for x, y in zip(np.linspace(0, _SPARK_WIDTH, len(column)), heights, strict=True):
        if np.isfinite(y):
            steps.append(f"{pen}{x:.1f} {y:.1f}")
        pen = "L" if np.isfinite(y) else "M"
    return "".join(steps)
