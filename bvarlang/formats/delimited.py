"""Reads CSV and similar text files into a grid of text, whatever their separator."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from bvarlang.common.errors import BvarError
from bvarlang.formats.cells import date_spellings
from bvarlang.formats.cells.grid import Grid, check_size
from bvarlang.formats.cells.numerals import is_missing, is_number

_SEPARATORS = "\t;|, "
_SAMPLED_LINES = 12
_SAMPLED_FIELDS = 12
_FIELDS_OF_A_HEADER = 200
_LONGEST_QUOTATION = 100  # lines
_FIELDS_AT_ONCE = 100_000


def read_grid(text: str, title: str) -> Grid:
    _check_is_table(text, title)
    check_size(text.count("\n") + max(map(text.count, _SEPARATORS[:-1])) - 1, title)
    lines = _plain_lines(text)
    if declared := re.fullmatch(r'(?i)"?sep=([^"])"?[,;\t]*', lines[0]):
        lines[0] = ""
    separator = declared[1] if declared else _separator(lines)
    try:
        cells, counts, starts = _cells(_records(lines, separator), title)
    except csv.Error as error:
        remedy = "Look for a quotation mark that is never closed, or save the file as CSV again."
        raise BvarError(f"{title} is not a readable table: {error}", remedy=remedy) from None
    return Grid(title, cells, lambda row, _: f"line {starts[row]}", separator, counts, lines[-1] != "")


def _plain_lines(text: str) -> list[str]:
    """The lines, without the marks that some writers put around names, cells or whole lines."""
    if '="' in text:  # keeps Excel from reformatting a cell
        text = re.sub(r'(?<![^,;\t\n])="', '"', text)
    lines = text.split("\n")
    # NumPy writes the names as the last line of a comment.
    comments = next((n for n, line in enumerate(lines) if not line.startswith("#")), 0)
    if comments and not re.match(r"#\S+[!?]|#N/A", lines[comments - 1]):
        last = lines[comments - 1].lstrip("# ")
        lines[comments - 1] = last if last.count('"') % 2 == 0 else last.replace('"', "")
    # Opened with the wrong separator and saved again, each line is one quoted field.
    if all(re.fullmatch(r'"(?=.*,)(?:[^"]|"")*+";*', line) for line in lines if line):
        lines = [line.rstrip(";")[1:-1].replace('""', '"') for line in lines]
    return lines


def _check_is_table(text: str, title: str) -> None:
    start = text[:2000].lstrip()
    if not start and not text.strip():
        raise BvarError(f"{title} is empty", remedy="Download or save the data again.")
    if "\0" in text:
        raise BvarError(f"{title} is not a text file, or is damaged", remedy="Save the data as CSV again.")
    if re.match(r'(?i)<(?:!doctype|html|\?xml|table|head|meta)|\[?\s*\{\s*"', start):
        raise BvarError(
            f"{title} holds {'a web page (HTML) or XML' if start[0] == '<' else 'JSON'}, not a table",
            remedy="Download it again as CSV, or open it in a spreadsheet and save it as .xlsx or .csv.",
        )


def _separator(lines: list[str]) -> str:
    """The separator that cuts the lines of data into the most numbers and dates, and fits the header."""
    lines = list(filter(str.strip, lines))
    sample = lines[len(lines) // 3 :: len(lines) // _SAMPLED_LINES + 1]
    unpadded = [re.sub(r"(?<=[,;|\t]) +", "", line) for line in sample]
    present = [separator for separator in _SEPARATORS if any(separator in line for line in unpadded)]
    if present in ([], [","]) and not all(map(is_number, sample)):
        return ","
    # A semicolon that no line holds stands for "one column".
    return max(dict.fromkeys([*present, ";"]), key=lambda separator: _merit(sample, lines[:100], separator))


def _merit(sample: list[str], top: list[str], separator: str) -> tuple[float, ...]:
    rows = [_fields(line, separator) for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    cells = [cell for row in rows for cell in row[-_SAMPLED_FIELDS:] + row[:1]]
    readable = sum(map(_is_value, cells)) / max(len(cells), 1)
    # Lines may be padded with separators, and the header need not be.
    filled = max((n + 1 for row in rows for n, field in enumerate(row) if field), default=0)
    needed = min(width, max(filled, 2))
    tops = (_fields(line, separator) for line in top)
    fitting = (row for row in tops if len(row) >= needed - (needed > 2))
    header = next(
        (row for row in fitting if _is_header(row, needed) and (separator != " " or len(row) <= width)), []
    )
    headed = bool(header) and readable > 0
    # Spaces also occur in padding, words and flags, so they separate only if nothing else does evenly.
    even = separator != " " and 1 < needed <= len(header) <= width + 1
    even = even and sum(len(row) == width for row in rows) > 0.7 * len(rows)
    return headed, headed and even, readable, width > 1


def _fields(line: str, separator: str) -> list[str]:
    try:
        return [field.strip() for field in next(_reader([line], separator))]
    except csv.Error:  # a field that is too long
        return [line[:100]]


def _is_header(row: list[str], width: int) -> bool:
    """Whether the row holds names, or dates that run along it."""
    names = sum(not _is_value(cell) for cell in row[:_FIELDS_OF_A_HEADER])
    return names * 2 >= min(width, _FIELDS_OF_A_HEADER) or date_spellings.run_of_dates(row[-30:])


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_missing(cell) or date_spellings.spelled(cell, True) is not None


def _reader(lines: Iterable[str], separator: str) -> Any:
    # In a comment, a quotation mark opens nothing.
    cleaned = (line.replace('"', "") if line.startswith("# ") else line for line in lines)
    ended = ((line.strip() if separator == " " else line) + "\n" for line in cleaned)
    return csv.reader(ended, delimiter=separator, skipinitialspace=True)


def _records(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """The fields of each record, with the line on which it starts."""
    # Only a quotation that is never closed reaches the line added at the end.
    reader, start = _reader(chain(lines, [""]), separator), 1
    while start <= len(lines):
        try:
            fields = next(reader)
        except csv.Error:
            fields = None
        if fields is None or reader.line_num > min(len(lines), start + _LONGEST_QUOTATION):
            raise csv.Error(f"a field that starts in line {start} does not end")
        yield start, fields
        start = reader.line_num + 1


def _cells(records: Iterator[tuple[int, list[str]]], title: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The text of every field, the number of fields in each row, and each row's line."""
    packed, waiting, counts, starts, width = [], [], [], [], 1
    for start, fields in records:
        starts.append(start)
        counts.append(len(fields))
        waiting.append(fields)
        width = max(width, len(fields))
        if len(waiting) * width > _FIELDS_AT_ONCE:
            check_size((len(counts) - 2) * width, title)
            packed.append(_packed(waiting, width))
            waiting = []
    check_size((len(counts) - 2) * width, title)
    packed.append(_packed(waiting, width))
    cells, bottom = np.zeros((len(counts), width), dtype=packed[0].dtype), len(counts)
    while packed:
        part = packed.pop()
        cells[bottom - len(part) : bottom, : part.shape[1]] = part
        bottom -= len(part)
    return cells, np.array(counts), np.array(starts)


def _packed(rows: list[list[str]], width: int) -> np.ndarray:
    """NumPy's strings take a quarter of the memory of Python's."""
    fields = [field.strip() for row in rows for field in row + [""] * (width - len(row))]
    return np.array(fields, dtype=np.dtypes.StringDType()).reshape(len(rows), width)
