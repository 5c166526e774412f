"""Finding a grid's dates: which column holds them, and which rows they date."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bvarlang.common.periods import Frequency, Period
from bvarlang.common.records import dataclass
from bvarlang.data.dates import elapsed_time, from_neighbours
from bvarlang.data.dates.frequency import Timeline, are_trading_days, read_timeline
from bvarlang.formats.cells import date_spellings
from bvarlang.formats.cells.grid import Cell, Grid
from bvarlang.formats.cells.numerals import is_missing, is_number

_YEAR = r"years?|yr|yyyy|jahr|ann[ée]e|a[ñn]o|anno|jaar"
_QUARTER = r"q|qtr|quarters?|quartal|trimestre|kwartaal"
_MONTH = r"m|mm|mon|months?|monat|mois|mes|mese|maand"
_DATE_HEADER = re.compile(
    rf"(?i)(?:.*[\W_])?(?:(?:sas|[qmd]|obs)?dates?|datum|data|fecha|time|datetime|timestamp|period(?:en?|o)?"
    rf"|période|zeit|日期|时间|時間|月份|季度|年月|年份|日付|시점|yq|ym|yyyymm|yyyyq|yearq|quarter|month|week|day|{_YEAR})(?:[\W_].*)?|t|obs|index"
)
_HEADER_ROWS = 60
_SAMPLED_CELLS = 24
_EVEN_ENOUGH = 0.6
_LARGEST_DAY_NUMBER = 1e6
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class Dates:
    """A column of dates, over the rows of the grid that it dates."""

    column: int
    rows: np.ndarray
    cells: Sequence[Cell]
    timeline: Timeline
    figures: bool  # bare numbers, such as years, which remain a series too
    read_as: str = ""  # "Unix times", where the numbers might count something else

    def first_disagreement(self, other: Dates) -> int | None:
        """The first row of the grid to which the two columns give different periods."""
        ours, theirs = self._periods(), other._periods()
        return next((row for row in theirs if ours.get(row, theirs[row]) != theirs[row]), None)

    def _periods(self) -> dict[int, Period]:
        periods = map(self.timeline.calendar.period, self.timeline.rows.tolist())
        return dict(zip(self.rows[self.timeline.cells].tolist(), periods, strict=True))


def is_date_header(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 40 and _DATE_HEADER.fullmatch(cell) is not None


def find_dates(grid: Grid) -> list[Dates]:
    """Every column that dates the rows, the best first."""
    filled = grid.cells != ""
    used = np.flatnonzero(filled.any(axis=0)).tolist()
    typed = [dates for column in used for dates in _typed_dates(grid, column)]
    found = list(typed)
    is_dated_by_type = any(dates.timeline.flawless for dates in typed)
    for column in sorted(set(used) - {dates.column for dates in typed} - set(grid.counters)):
        rows = np.flatnonzero(filled[:, column])
        sample = grid.column(column, _scattered(rows[len(rows) // 4 :]))
        if completed := _completed_dates(grid, column, sample):
            found += completed
        elif sum(date_spellings.figure(cell) is not None for cell in sample) * 2 >= len(sample):
            if not is_dated_by_type:
                found += _figure_dates(grid, column, outermost=column in (used[0], used[-1]))
        elif sum(not is_number(cell) and _is_spelled(cell) for cell in sample) * 3 > len(sample):
            cells = grid.column(column)
            if Period not in map(type, sample):
                cells = from_neighbours.with_years_as_text(cells)
            found += _dates(grid, column, cells, figures=False)
    return sorted(found, key=_merit, reverse=True)


def _typed_dates(grid: Grid, column: int) -> Iterator[Dates]:
    """A frame or a Stata file knows which of its columns hold dates, so those need no guessing."""
    if grid.named:
        cells = grid.column(column)
        if Period in map(type, cells) and all(type(cell) is Period or is_missing(cell) for cell in cells[1:]):
            yield from _dates(grid, column, cells, figures=False)


def _scattered(rows: np.ndarray) -> np.ndarray:
    """Some of the rows, at uneven steps: even ones might meet only the annual rows among quarters."""
    places = np.arange(_SAMPLED_CELLS) * _GOLDEN_RATIO % 1 * len(rows)
    return rows[sorted(set(places.astype(int).tolist()))]


def _completed_dates(grid: Grid, column: int, sample: Sequence[Cell]) -> list[Dates]:
    if sum(map(from_neighbours.is_part, sample)) * 3 > len(sample):
        cells = grid.column(column)
        beside = grid.column(column - 1) if column else [""] * len(cells)
        return list(_dates(grid, column, from_neighbours.with_years(cells, beside), figures=False))
    if grid.cells.dtype == object and {Period, float} <= set(map(type, cells := grid.column(column))):
        days = _dates(grid, column, from_neighbours.with_days(cells, grid.counts_from_1904), figures=False)
        return [dates for dates in days if dates.timeline.flawless and len(dates.rows) > len(cells) / 2]
    return []


def header_texts(grid: Grid, column: int) -> list[str]:
    """The text above a column's first number."""
    texts = []
    for cell in grid.column(column, slice(_HEADER_ROWS)):
        if isinstance(cell, str) and cell and date_spellings.figure(cell) is None:
            texts.append(cell)
        elif cell != "" and texts:
            break
    return texts


def has_numbers(grid: Grid, row: int, date_column: int) -> bool:
    cells = grid.cells[row].tolist()
    return any(is_number(cell) for column, cell in enumerate(cells) if column != date_column)


def _merit(dates: Dates) -> tuple[float, ...]:
    timeline = dates.timeline
    distinct = len(timeline.rows) - timeline.repeats
    return timeline.evenness >= _EVEN_ENOUGH, distinct, not dates.figures, timeline.evenness


def _is_spelled(cell: Cell) -> bool:
    return any(convention(cell) for convention in date_spellings.SPELLED)


def _is_figure(cell: Cell) -> bool:
    return _is_spelled(cell) or any(convention(cell) for convention in date_spellings.FIGURES)


def _figure_dates(grid: Grid, column: int, outermost: bool) -> list[Dates]:
    """Read numbers as dates, but only if their header, or else their spacing, says that they are."""
    headers = header_texts(grid, column)
    declared = any(map(is_date_header, headers)) or (outermost and not headers)
    if not declared and not outermost and not any(map(elapsed_time.is_stata_header, headers)):
        return []
    elapsed = _elapsed_time(grid, column, headers, declared)
    return elapsed or list(_calendar_figures(grid, column, headers, declared))


def _calendar_figures(grid: Grid, column: int, headers: Sequence[str], declared: bool) -> Iterator[Dates]:
    """Such as 1990, 1990.25, 199001 and Excel's days."""
    cells = grid.column(column)
    figures = [cell for cell in cells if cell != "" and date_spellings.figure(cell) is not None]
    conventions = date_spellings.FIGURES_FROM_1904 if grid.counts_from_1904 else date_spellings.FIGURES
    conventions += date_spellings.SPELLED
    middle = figures[max(0, len(figures) // 2 - _SAMPLED_CELLS) :][: 2 * _SAMPLED_CELLS]
    trial = read_timeline(middle, conventions) if any(map(_is_figure, middle[::3])) else None
    if trial is None or len(trial.unread) * 5 > len(middle) or is_counter(trial, middle, headers):
        return
    if trial.evenness < _EVEN_ENOUGH and not (declared and _are_packed_days(trial, middle)):
        return
    if any(re.fullmatch(f"(?i){_YEAR}", text) for text in headers) and (joined := _joined(grid, cells)):
        yield from _dates(grid, column, joined, figures=True)
        return
    for dates in _dates(grid, column, cells, True, conventions):
        timeline = dates.timeline
        # 199001 beside 1990 mixes months and years, but 1990.5 beside 1991 does not.
        are_whole = all((date_spellings.figure(cell) or 0) % 1 == 0 for cell in middle)
        read = len(dates.rows) - len(timeline.unread) if are_whole else len(timeline.rows)
        if read < 0.8 * len(figures) or _repeats_each_year(timeline):
            continue
        if is_counter(timeline, figures, headers) or _counts_on(cells, dates.rows):
            continue
        if grid.named and len(dates.rows) < len(cells) - 1:  # every row of a frame is data
            continue
        plausible = timeline.evenness >= _EVEN_ENOUGH or _are_packed_days(timeline, figures)
        certain = len(figures) > 5 and (timeline.flawless or _is_unmistakable(timeline, figures))
        if certain or (declared and plausible):
            yield dates


def _elapsed_time(grid: Grid, column: int, headers: Sequence[str], declared: bool) -> list[Dates]:
    for name, cells in elapsed_time.readings(grid.column(column), headers, declared, grid.counts_from_1904):
        for dates in _dates(grid, column, cells, figures=True):
            timeline = dates.timeline
            plausible = timeline.evenness >= _EVEN_ENOUGH or (declared and timeline.days is not None)
            if plausible and not timeline.unread:
                return [replace(dates, read_as=name)]
    return []


def is_counter(timeline: Timeline, figures: Sequence[Cell], headers: Sequence[str]) -> bool:
    """Any counter passes for a run of Excel's days, so its header must speak of dates."""
    if (timeline.calendar.periods_per_year or 0) <= 12 or _are_packed_days(timeline, figures):
        return False
    return not any("dat" in header.lower() for header in headers)


def _are_packed_days(timeline: Timeline, figures: Sequence[Cell]) -> bool:
    """Whether the numbers are days written like 19900131."""
    large = (date_spellings.figure(figures[0]) or 0) > _LARGEST_DAY_NUMBER
    return large and timeline.days is not None and not timeline.unread


def _is_unmistakable(timeline: Timeline, figures: Sequence[Cell]) -> bool:
    """No series steps through years of months or quarters, even if it skips or repeats some."""
    if (
        timeline.unread
        or timeline.calendar.frequency is Frequency.ANNUAL
        or len(timeline.rows) - timeline.repeats <= 12
    ):
        return False
    # But a population that grows by about 30 looks much like Excel's numbers for months.
    if timeline.days is not None and not _are_packed_days(timeline, figures):
        return False
    return timeline.evenness > 0.9 or are_trading_days(timeline)


def _counts_on(cells: Sequence[Cell], rows: np.ndarray) -> bool:
    """A long counter looks like years or days over a part of its range, and goes on beyond that part."""
    for inside, outside in ((rows[0], rows[0] - 1), (rows[-1], rows[-1] + 1)):
        if 0 <= outside < len(cells):
            edge, beyond = date_spellings.figure(cells[inside]), date_spellings.figure(cells[outside])
            if edge is not None and beyond is not None and abs(edge - beyond) == 1:
                return True
    return False


def _repeats_each_year(timeline: Timeline) -> bool:
    """Years in order beside quarters or months that the file does not number."""
    runs = set(np.bincount(timeline.rows)[1:-1].tolist())
    return (
        timeline.calendar.frequency is Frequency.ANNUAL
        and runs in ({4}, {12})
        and (np.diff(timeline.rows) >= 0).all().item()
    )


def _joined(grid: Grid, years: Sequence[Cell]) -> list[Cell] | None:
    """Dates from a column of years and one of quarters or months, and perhaps one of days."""
    numbers = [number for number in map(date_spellings.figure, years) if number is not None]
    if len(set(numbers)) == len(numbers) > len(years) / 2:
        return None
    for pattern, unit in ((_MONTH, "M"), (_QUARTER, "Q"), ("period|per", ":")):
        if (parts := _column_headed(grid, pattern)) is None:
            continue
        days = _column_headed(grid, "day|dd") if unit == "M" else None
        joined = from_neighbours.with_years(parts, years, unit, days or ())
        if sum(map(_is_spelled, joined)) * 2 > sum(part != "" for part in parts):
            return joined
    return None


def _column_headed(grid: Grid, pattern: str) -> list[Cell] | None:
    for column in range(grid.cells.shape[1]):
        if any(re.fullmatch(pattern, text, re.IGNORECASE) for text in header_texts(grid, column)):
            cells = grid.column(column)
            if all(number % 1 == 0 for number in map(date_spellings.figure, cells) if number is not None):
                return cells
    return None


def _dates(
    grid: Grid,
    column: int,
    cells: Sequence[Cell],
    figures: bool,
    conventions: Sequence[date_spellings.Convention] = date_spellings.SPELLED,
) -> Iterator[Dates]:
    is_date = _is_figure if figures else _is_spelled
    dated = [row for row, cell in enumerate(cells) if row >= grid.named and cell != "" and is_date(cell)]
    rows = _body(grid, column, dated)
    body = [cells[row] for row in rows]
    timeline = read_timeline(body, conventions)
    # One date in every row is a vintage, not a period.
    if timeline and (timeline.rows.any() or (not figures and len(rows) < 3)):
        yield Dates(column, np.array(rows), body, timeline, figures)


def _body(grid: Grid, column: int, dated: list[int]) -> list[int]:
    """The dated rows, less those such as a date of export that words part from the rows with numbers."""
    with_numbers = (n for n in range(len(dated)) if has_numbers(grid, dated[n], column))
    if (first := next(with_numbers, None)) is None:
        return []
    last = next(n for n in reversed(range(len(dated))) if has_numbers(grid, dated[n], column))
    while first > 0 and not (grid.cells[dated[first - 1] + 1 : dated[first]] != "").any():
        first -= 1
    while last + 1 < len(dated) and dated[last + 1] == dated[last] + 1:
        last += 1
    return dated[first : last + 1]
