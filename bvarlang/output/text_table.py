"""A sheet as lines of text that fit a given width."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bvarlang.output.grid import Sheet
from bvarlang.output.labels import text_width, wrapped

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
    headings, widths = _headings(sheet, width - stub_width)
    lines = wrapped(sheet.title, width)
    for block in _blocks(widths, width - stub_width):
        if block.start:
            lines.append("")
        shown = slice(block.start, block.stop)
        head = _head(corner, headings[shown], stub_width, widths[shown])
        rule = "-" * (stub_width + sum(len(_GAP) + each for each in widths[shown]))
        if sheet.needs_caption():
            lines.append(" " * stub_width + _GAP + f"{sheet.across}:")
        lines += [*head, rule]
        for row, cells in zip(rows, sheet.cells, strict=True):
            lines += [*row.above, _line(row.stub, cells[shown], stub_width, widths[shown])]
    return lines + [line for note in sheet.notes for line in wrapped(note, width)]


def _stub(sheet: Sheet, width: int) -> tuple[str, list[_Row]]:
    """The label columns side by side if they are narrow; else the outer labels head groups of rows."""
    widths = [max(map(text_width, column)) for column in zip(sheet.stub, *sheet.labels, strict=True)]

    def joined(labels: Sequence[str]) -> str:
        return _GAP.join(map(padded, labels, widths))

    if text_width(joined(sheet.stub)) <= _WIDEST_STUB:
        return joined(sheet.stub), [_Row([], joined(labels)) for labels in sheet.fresh_labels()]
    indent = _GAP * (len(sheet.stub) > 1)
    rows = []
    for labels, fresh in zip(sheet.labels, sheet.fresh_labels(), strict=True):
        group = ", ".join(f"{name}: {label}" for name, label in zip(sheet.stub[:-1], labels, strict=False))
        first, *rest = wrapped(labels[-1], _WIDEST_STUB - len(_GAP))
        *above, stub = [indent + first, *(indent + _GAP + line for line in rest)]
        rows.append(_Row((wrapped(group, width) if any(fresh[:-1]) else []) + above, stub))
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


def _blocks(widths: Sequence[int], room: int) -> Iterator[range]:
    start = used = 0
    for at, width in enumerate(widths):
        if at > start and used + len(_GAP) + width > room:
            yield range(start, at)
            start, used = at, 0
        used += len(_GAP) + width
    yield range(start, len(widths))


def _head(corner: str, headings: list[list[str]], stub_width: int, widths: Sequence[int]) -> list[str]:
    height = max(map(len, headings))
    columns = [[""] * (height - len(lines)) + lines for lines in ([corner], *headings)]
    return [_line(stub, cells, stub_width, widths) for stub, *cells in zip(*columns, strict=True)]


def _line(stub: str, cells: Sequence[str], stub_width: int, widths: Sequence[int]) -> str:
    aligned = (" " * (width - text_width(cell)) + cell for cell, width in zip(cells, widths, strict=True))
    return _GAP.join([padded(stub, stub_width), *aligned]).rstrip()
