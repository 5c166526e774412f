"""One small data set, ways to write it, and a short road from a file to its numbers."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from bvarlang.common.errors import BvarError, Position
from bvarlang.data.dataset import Dataset, build_dataset
from bvarlang.data.reading import read_source
from bvarlang.syntax.nodes import Word
from bvarlang.syntax.parser import parse_text

HERE = Position("model.mod", 3, 8)
NAMES = ("y", "p", "r")
PERIODS = [(1998 + n // 4, n % 4 + 1) for n in range(16)]
VALUES = np.array(
    [[round(1234.5 + 17.25 * n**1.1, 2), round(n * 0.37 - 2.125, 3), 5 + n % 5] for n in range(16)]
)
ROWS = [[f"{year}Q{quarter}", *row] for (year, quarter), row in zip(PERIODS, VALUES.tolist(), strict=True)]
TABLE = [["date", *NAMES], *ROWS]
DAYS = [datetime(year, 3 * quarter - 2, 1) for year, quarter in PERIODS]


@dataclass
class Loaded:
    dataset: Dataset
    names: tuple
    messages: list

    @property
    def values(self):
        return np.array([self.dataset.values(name, 0, self.dataset.rows) for name in self.names]).T

    @property
    def span(self):
        return self.dataset.calendar.label(0), self.dataset.calendar.label(self.dataset.rows - 1)

    @property
    def warnings(self):
        return [message.text for message in self.messages if message.level == "warning"]

    def assert_is_the_data_set(self, dated=True):
        np.testing.assert_array_equal(self.values, VALUES)
        assert self.span == (("1998Q1", "2001Q4") if dated else ("1", "16"))


def definitions(block):
    program = parse_text(f"bvar_data;\n{block}\nend;", "model.mod", Path(), {}, print)
    assert not program.faults
    return program.statements[0].lines


def build(source, names=NAMES, block="", instruments=(), messages=None):
    messages = [] if messages is None else messages
    words = [[Word(name, HERE) for name in group] for group in (names, instruments)]
    dataset = build_dataset(source, definitions(block) if block else [], *words, messages.append)
    return Loaded(dataset, (*names, *instruments), messages)


def load(path, names=NAMES, block="", instruments=(), **options):
    messages = []
    return build(read_source(path, messages.append, **options), names, block, instruments, messages)


def table_in(path):
    (table,) = read_source(path, print).tables
    return table


def fault(*arguments, **options):
    with pytest.raises(BvarError) as caught:
        load(*arguments, **options)
    return str(caught.value)


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def write(folder, content, name="data.csv"):
    content = lines(content) if isinstance(content, list) else content
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def write_workbook(folder, name="data.xlsx", **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / name)
    return folder / name


def dated(labels, header="date"):
    return [[header, *NAMES], *([label, *row[1:]] for label, row in zip(labels, ROWS, strict=True))]


def changed(row, column, cell, table=TABLE):
    copy = [list(cells) for cells in table]
    copy[row][column] = cell
    return copy
