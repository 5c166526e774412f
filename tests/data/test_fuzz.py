"""Whatever a file holds, reading it ends in numbers or in a BvarError."""

import csv
import io
import os
import random
from contextlib import suppress
from datetime import datetime

import numpy as np
import pytest
from cli.test_importer import SHEETS
from data.dates.test_dates import MONTHS, QUARTERS, spelt
from data.support import DAYS, TABLE, VALUES, dated, lines, load, table_in, write, write_workbook
from data.tables.test_downloads import DOWNLOADS, as_text, codes
from formats.mat.test_variables import SERIES, fill_hdf5, write_hdf5, write_mat
from formats.test_delimited import DATED_FORMS, UNDATED_FORMS, grouped
from formats.test_other_formats import made_strict, spreadsheet_xml, write_stata
from formats.test_workbooks import rewritten, write_xls
from hypothesis import given, settings
from hypothesis import strategies as st

from bvarlang.cli.importer import model_from_workbook
from bvarlang.common.errors import BvarError

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = int(os.environ.get("BVARLANG_FUZZ_ROUNDS", "1"))
CELLS = ["", "y", "p", "date", "year", "quarter", "value", "NA", "1,234", "1.5", "-", "1e400", "#x", "Total"]
CELLS += ["1990Q1", "1990Q2", "1990", "1991", "9999-12-31", "1/2/03", "0Q1", "Jan-00", "1990:13", "٣", "²"]
CELLS += [0, 1, -1, 2, 1990.25, 36526, 1e300]


def mutated(content, generator):
    content = bytearray(content)
    for _ in range(generator.randint(1, 4)):
        at = generator.randrange(len(content) or 1)
        junk = generator.choice([b'"', b",", b";", b"\n", b" ", b"9", b"\xff", b"\0", generator.randbytes(1)])
        match generator.randrange(8):
            case 0:
                del content[at:]
            case 1:
                del content[at : at + generator.randint(1, 40)]
            case 2:
                content[at:at] = content[max(at - 40, 0) : at]
            case _:
                content[at : at + 1] = junk
    return bytes(content)


def survives(path, names=("y", "p")):
    with suppress(BvarError):
        loaded = load(path, names)
        assert loaded.values.shape == (loaded.dataset.rows, len(names)) and loaded.span


def test_damaged_text(tmp_path):
    generator = random.Random(1)
    for form in [*DATED_FORMS.values(), *UNDATED_FORMS.values()] * 3 * ROUNDS:
        survives(write(tmp_path, mutated(write(tmp_path, form).read_bytes(), generator)))


@pytest.mark.parametrize(
    "make",
    [
        lambda folder: write_mat(folder, SERIES | {"s": {"c": np.array(["a", 1], dtype=object)}}),
        lambda folder: write_mat(folder, SERIES | {"INIT__": "1998Q1"}, do_compression=True),
        lambda folder: write_mat(folder, SERIES, format="4"),
        lambda folder: write_hdf5(folder, fill_hdf5),
        lambda folder: write(
            folder, "#\n# name: y\n# type: matrix\n# rows: 2\n# columns: 1\n1\n2\n", "d.mat"
        ),
        lambda folder: write_xls(folder, TABLE),
        lambda folder: write_workbook(folder, Data=TABLE),
        lambda folder: made_strict(write_workbook(folder, Data=TABLE)),
        lambda folder: write(folder, spreadsheet_xml(dated(DAYS)), "data.xml"),
        lambda folder: write_stata(folder, version=114),
        lambda folder: write_stata(folder, version=118),
    ],
    ids=[
        "mat",
        "compressed",
        "mat 4",
        "mat 7.3",
        "Octave",
        "xls",
        "xlsx",
        "strict",
        "xml",
        "dta 114",
        "dta 118",
    ],
)
def test_damaged_binary_files(tmp_path, make):
    generator, path = random.Random(2), make(tmp_path)
    whole = path.read_bytes()
    for _ in range(40 * ROUNDS):
        survives(write(tmp_path, mutated(whole, generator), path.name))


def test_damaged_downloads(tmp_path):
    generator = random.Random(7)
    for table, pattern in [*DOWNLOADS.values()] * 3 * ROUNDS:
        survives(write(tmp_path, mutated(as_text(table, ",").encode(), generator)), codes(pattern))


def test_odd_columns_of_time(tmp_path):
    generator = random.Random(8)
    starts = [-4, 0, 152, 456, 1990, 19901, 199001, 19900131, 36526, 631152000, 631152e6, -1e18, 1e300]
    for _ in range(150 * ROUNDS):
        start, step = generator.choice(starts), generator.choice([1, -1, 7, 30, 0.25, 86400, -864e5, 6048e5])
        labels = [start + step * n for n in range(24) if generator.random() < 0.9]
        labels += generator.choices([*CELLS, *labels], k=generator.choice([0, 0, 1, 5]))
        header = generator.choice(["", "date", "qdate", "month", "year", "timestamp", "id"])
        rows = [[label, generator.choice(["a", "b"]), n, 1] for n, label in enumerate(labels)]
        path = write(tmp_path, [[header, "key", "y", generator.choice(["p", "value"])], *rows])
        survives(path, ["y"])
        with suppress(BvarError):
            assert all(table_in(path).short_names)


def test_damaged_parts_of_a_workbook(tmp_path):
    generator, whole = random.Random(3), write_workbook(tmp_path, Data=TABLE).read_bytes()
    for _ in range(30 * ROUNDS):
        path = write(tmp_path, whole, "data.xlsx")
        survives(rewritten(path, lambda part: mutated(part, generator) if generator.random() < 0.2 else part))


def test_tables_of_odd_cells(tmp_path):
    generator = random.Random(4)
    for _ in range(150 * ROUNDS):
        palette, width = generator.sample(CELLS, 5), generator.randint(1, 9)
        rows = [generator.choices(palette, k=width) for _ in range(generator.randint(1, 8))]
        header = ["y", *generator.choices(CELLS[:7], k=width - 1)]
        generator.shuffle(header)
        survives(write(tmp_path, lines([header, *rows], generator.choice(",;\t "))), ["y"])


def test_odd_cells_in_a_workbook_to_import(tmp_path):
    generator = random.Random(5)
    for _ in range(15 * ROUNDS):
        sheets = {title: [list(row) for row in rows[:9]] for title, rows in SHEETS.items()}
        for rows in generator.choices(list(sheets.values()), k=3):
            row = generator.choice(rows)
            row[generator.randrange(len(row))] = generator.choice([*CELLS, None, datetime(2000, 1, 1)])
            del rows[generator.choice([1, *[99] * 9]) :]
        with suppress(BvarError):
            model_from_workbook(write_workbook(tmp_path, **sheets), tmp_path / "m.mod", lambda _: None)


@settings(max_examples=50 * ROUNDS)
@given(
    st.lists(st.floats(allow_nan=False) | st.integers(-(10**7), 10**7).map(lambda n: n / 1000), min_size=1),
    st.sampled_from([(",", "."), (";", "."), ("\t", "."), (" ", "."), (";", ","), ("\t", ",")]),
)
def test_numbers_come_back_exactly(tmp_path_factory, numbers, marks):
    rows = [["p", "y"], *([VALUES[0, 0], number] for number in numbers)]
    text = lines(rows, "|").replace(".", marks[1]).replace("|", marks[0])
    assert load(write(tmp_path_factory.getbasetemp(), text), ["y"]).values[:, 0].tolist() == numbers


def messy(generator):
    """The data set with several habits at once, and whether it has dates."""

    def sometimes():
        return generator.random() < 0.3

    separator = generator.choice(",;\t")
    thousands, decimal = generator.choice([("", "."), (",", "."), ("", ","), (".", ","), (" ", ",")])
    header, *rows = grouped(thousands, decimal)
    pattern, is_dated = generator.choice(QUARTERS.split("|") + MONTHS.split("|")[11:]), True
    rows = [[spelt(pattern, day), *row[1:]] for day, row in zip(DAYS, rows, strict=True)]
    if sometimes():
        header, rows, is_dated = header[1:], [row[1:] for row in rows], False
    elif sometimes():
        rows.reverse()
    width = len(header)
    above = [["Accounts, by quarter"], ["Exported", "2024-05-01"], [], [f"Title {n}" for n in range(width)]]
    below = [[""] * width, ["Source: an office; revised"], ["Total", *["1"] * (width - 1)]]
    units = [["units", "bn", "%", "%"][-width:]] * sometimes()
    table = [
        *(row for row in above if sometimes()),
        header,
        *units,
        *rows,
        *(r for r in below if sometimes()),
    ]
    margin = [""] * sometimes()
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if sometimes() else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(margin + row + margin for row in table)
    return text.getvalue().encode(generator.choice(["utf-8", "utf-8-sig", "utf-16"])), is_dated


def test_habits_combined_give_the_clean_numbers(tmp_path):
    generator = random.Random(6)
    for _ in range(100 * ROUNDS):
        content, is_dated = messy(generator)
        load(write(tmp_path, content)).assert_is_the_data_set(is_dated)
