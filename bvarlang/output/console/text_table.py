"""Formats a table as lines of text that fit a given width."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from bvarlang.common.records import dataclass
from bvarlang.output.labels import text_width, wrapped
from bvarlang.output.tables.sheet import Sheet

_GAP = "  "
_WIDEST_STUB = 34
_NARROW_HEADING = 12  # a heading of several words wraps at this width
_WIDEST_HEADING = 24


@dataclass(frozen=True)
class _Row:
    above: list[str]  # lines that come before its numbers
    stub: str


def padded(text: str, width: int) -> str:
    return text + " " * (width - text_width(text))


def table_lines(sheet: Sheet, width: int) -> list[str]:
    """Columns that do not fit continue in further blocks, each with the row labels again."""
    corner, rows = _stub(sheet, width)
    stub_width = max(map(text_width, [corner, *(row.stub for row in rows)]))
    lines = wrapped(sheet.title, width)
    for shown, headings, widths in column_blocks(sheet, width - stub_width):
        if shown.start:
            lines.append("")
        head = _head(corner, headings, stub_width, widths)
        rule = "-" * (stub_width + sum(len(_GAP) + each for each in widths))
        if sheet.needs_caption():
            lines.append(" " * stub_width + _GAP + f"{sheet.across}:")
        lines += [*head, rule]
        for row, cells in zip(rows, sheet.cells, strict=True):
            lines += [*row.above, _line(row.stub, cells[shown], stub_width, widths)]
    indent = _GAP if len(sheet.notes) > 1 else ""  # so that each is seen to begin
    for note in sheet.notes:
        first, *rest = wrapped(note, width - len(indent))
        lines += [first, *(indent + line for line in rest)]
    return lines


def column_blocks(sheet: Sheet, room: int) -> Iterator[tuple[slice, list[list[str]], list[int]]]:
    """The columns that fit `room` characters together, with the lines of their headings and their widths."""
    headings, widths = _headings(sheet, room)
    start = 0
    for end in range(1, len(widths) + 1):
        if end == len(widths) or sum(len(_GAP) + width for width in widths[start : end + 1]) > room:
            yield slice(start, end), headings[start:end], widths[start:end]
            start = end


def _stub(sheet: Sheet, width: int) -> tuple[str, list[_Row]]:
    """The label columns side by side if they are narrow; else the outer labels head groups of rows."""
    widths = [max(map(text_width, column)) for column in zip(sheet.stub, *sheet.labels, strict=True)]

    def joined(labels: Sequence[str]) -> str:
        return _GAP.join(map(padded, labels, widths))

    if text_width(joined(sheet.stub)) <= _WIDEST_STUB:
        return joined(sheet.stub), [_Row([], joined(labels)) for labels in sheet.fresh_labels()]
    indent = _GAP * (len(sheet.stub) > 1)
    rows = []
    for labels, group in zip(sheet.labels, sheet.group_titles(), strict=True):
        first, *rest = wrapped(labels[-1], _WIDEST_STUB - len(_GAP))
        *above, stub = [indent + first, *(indent + _GAP + line for line in rest)]
        rows.append(_Row((wrapped(group, width) if group else []) + above, stub))
    return indent + sheet.stub[-1], rows


def _headings(sheet: Sheet, room: int) -> tuple[list[list[str]], list[int]]:
    """Each column's heading, wrapped unless all fit as they are, and its width."""
    numbers = [max(map(len, column)) for column in zip(*sheet.cells, strict=True)]
    widths = list(map(max, numbers, map(text_width, sheet.headings)))
    if sum(widths) + len(_GAP) * len(widths) <= room:
        return [[heading] for heading in sheet.headings], widths
    headings = []
    for heading, number in zip(sheet.headings, numbers, strict=True):
        word = max(map(text_width, heading.split()), default=0)
        headings.append(wrapped(heading, max(number, _NARROW_HEADING, min(word, _WIDEST_HEADING))))
    return headings, [max(n, *map(text_width, lines)) for n, lines in zip(numbers, headings, strict=True)]


def _head(corner: str, headings: list[list[str]], stub_width: int, widths: Sequence[int]) -> list[str]:
    height = max(map(len, headings))
    columns = [[""] * (height - len(lines)) + lines for lines in ([corner], *headings)]
    return [_line(stub, cells, stub_width, widths) for stub, *cells in zip(*columns, strict=True)]


def _line(stub: str, cells: Sequence[str], stub_width: int, widths: Sequence[int]) -> str:
    aligned = (" " * (width - text_width(cell)) + cell for cell, width in zip(cells, widths, strict=True))
    return _GAP.join([padded(stub, stub_width), *aligned]).rstrip()
