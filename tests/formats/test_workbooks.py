"""Excel workbooks: sheets, ranges, formulas, and files that are not what they seem."""

import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pytest
import xlwt
from data.support import DAYS, NAMES, ROWS, TABLE, changed, dated, fault, load, write, write_workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from bvarlang.common import limits
from bvarlang.common.errors import BvarError
from bvarlang.common.periods import Period
from bvarlang.formats.workbook import read_cells

NOTES = [["About this file"], ["Rows", 16], ["Updated", datetime(2024, 5, 1)]]
FORMS = {
    "clean": {"Data": TABLE},
    "dates": {"Data": dated(DAYS)},
    "numbers stored as text": {"Data": [[f" {cell} " for cell in row] for row in TABLE]},
    "one number as text": {"Data": changed(3, 2, "-1.385")},
    "decimal commas as text": {"Data": [[str(cell).replace(".", ",") for cell in row] for row in TABLE]},
    "offset": {"Data": [[], [], *([None, None, *row] for row in TABLE)]},
    "notes first": {"README": NOTES, "Quarterly": TABLE},
    "notes last": {"Data": TABLE, "Notes": NOTES},
    "FRED": {"FRED Graph": [["FRED Graph Observations"], ["y", "Output"], ["p", "Prices"], [], *dated(DAYS)]},
    "Haver": {
        "Data_q": [
            ["19981 !Q", ".excel_last", *NAMES],
            [".DESC", None, "Output", "Prices", "Rate"],
            [".T1", None, "Q1-1995", "Q1-1961", "Q1-1975"],
            [".NT", None, "117", "118", "250"],
            *([row[0].replace("Q", ""), day, *row[1:]] for day, row in zip(DAYS, ROWS, strict=True)),
        ]
    },
}


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, change(content))
    return path


def write_xls(folder, rows, name="data.xls"):
    book = xlwt.Workbook()
    sheet, style = book.add_sheet("Data"), xlwt.easyxf(num_format_str="mmm-yy")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, *[style] * isinstance(cell, datetime))
    book.save(folder / name)
    return folder / name


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_numbers(tmp_path, form):
    loaded = load(write_workbook(tmp_path, **FORMS[form]))
    loaded.assert_is_the_data_set()
    assert loaded.warnings == []


def test_xls(tmp_path):
    load(write_xls(tmp_path, [["A title"], *dated(DAYS)])).assert_is_the_data_set()


def test_dates_counted_from_1904_and_a_hidden_first_sheet(tmp_path):
    path = write_workbook(tmp_path, Old=changed(1, 1, 0), Data=dated(DAYS))
    book = openpyxl.load_workbook(path)
    book.epoch, book["Old"].sheet_state, book.active = CALENDAR_MAC_1904, "hidden", 1
    book.save(path)
    load(path).assert_is_the_data_set()


def test_wrongly_stated_dimensions(tmp_path):
    path = rewritten(write_workbook(tmp_path, Data=TABLE), lambda part: part.replace(b"A1:D17", b"A1:B2"))
    load(path).assert_is_the_data_set()


@pytest.mark.parametrize("sheet", ["Second", " second", 2, "2"])
@pytest.mark.parametrize("cells", ["B2:D18", "$b$2:$d$18", "D18:B2"])
def test_the_first_row_of_a_range_holds_the_names(tmp_path, sheet, cells):
    path = write_workbook(tmp_path, First=changed(1, 1, 0), Second=[["Title"], *TABLE, [None, 1, 2, 3]])
    load(path, sheet=sheet, cell_range=cells).assert_is_the_data_set(dated=False)


@pytest.mark.parametrize("cells", ["A1:D500", "A:D", "1:17", "A1:D"])
def test_a_range_may_reach_past_the_data(tmp_path, cells):
    load(write_workbook(tmp_path, Data=TABLE), cell_range=cells).assert_is_the_data_set()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sheet": "Dta"}, "Did you mean Data?"),
        ({"sheet": 3}, "no sheet 3"),
        ({"sheet": "Notes"}, "Sheet 'Data' has it"),
        ({"cell_range": "B2-D9"}, "not a range"),
        ({"cell_range": "B2:D17"}, "widen xls_range"),
        ({"cell_range": "X1:Z9"}, "(xls_range X1:Z9) holds no rows of numbers"),
    ],
)
def test_wrong_sheets_and_ranges(tmp_path, options, words):
    assert words in fault(write_workbook(tmp_path, Data=TABLE, Notes=NOTES), **options)


def test_a_fault_in_the_first_sheet_is_not_escaped_through_the_next(tmp_path):
    message = fault(write_workbook(tmp_path, US=TABLE[:4] + TABLE[5:], UK=TABLE))
    assert "skip 1998Q4" in message and "cell A5 of sheet 'US'" in message


def test_formulas_give_their_saved_values(tmp_path):
    path = write_workbook(tmp_path, Data=changed(2, 3, "=2*3", changed(1, 3, "=2+3")))
    assert "cell D2 of data.xlsx holds a formula with no saved value" in fault(path)
    assert load(path, ["y"]).dataset.rows == 16
    with pytest.raises(BvarError, match="no saved value"):
        read_cells(path, None, None)
    rewritten(path, lambda part: part.replace(b"<v />", b"<v>0</v>").replace(b"<v></v>", b"<v>0</v>"))
    assert "no saved value" in fault(path)
    rewritten(
        path, lambda part: part.replace(b"+3</f><v>0", b"+3</f><v>5").replace(b"*3</f><v>0", b"*3</f><v>6")
    )
    load(path).assert_is_the_data_set()


@pytest.mark.parametrize("header", ["date", None])
def test_dates_that_are_unsaved_formulas(tmp_path, header):
    path = write_workbook(tmp_path, Data=dated([DAYS[0], *["=EDATE(A2,3)"] * 15], header))
    assert "no saved value" in fault(path)


def test_errors_and_dates_among_the_numbers_are_gaps(tmp_path):
    table = changed(3, 1, "#DIV/0!", changed(4, 1, "#N/A", changed(5, 1, datetime(2024, 5, 1))))
    loaded = load(write_workbook(tmp_path, Data=table))
    assert np.isnan(loaded.values[2:5, 0]).all()
    reasons = [loaded.dataset.why_missing("y", row) for row in (2, 3, 4)]
    assert reasons == ["the cell holds the text '#DIV/0!'", "", "the cell holds the date '2024-05-01'"]


def test_read_cells(tmp_path):
    path = write_workbook(tmp_path, Data=[[], [None, "a", 1], [None, DAYS[0], None]])
    assert read_cells(path, None, None) == [
        [None] * 3,
        [None, "a", 1.0],
        [None, Period.of_day(DAYS[0]), None],
    ]
    assert read_cells(path, "Data", "C2") == [[1.0]]


def test_mislabelled_files_are_read_by_their_content(tmp_path):
    for path in (
        write_workbook(tmp_path, "a.csv", Data=TABLE),
        write_workbook(tmp_path, "b.xls", Data=TABLE),
        write_xls(tmp_path, TABLE, "c.xlsx"),
        write(tmp_path, TABLE, "d.xls"),
    ):
        loaded = load(path)
        loaded.assert_is_the_data_set()
        assert "is really a" in loaded.messages[0].text


def test_truncated_workbooks(tmp_path):
    for path in (write_workbook(tmp_path, Data=TABLE), write_xls(tmp_path, TABLE)):
        path.write_bytes(path.read_bytes()[:2000])
        assert f"{path.name} is not a readable workbook: it may be truncated" in fault(path)


def test_other_content_under_the_name_of_a_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "data.xlsx", "w") as archive:
        archive.writestr("data.csv", "y\n1\n")
    assert "zip archive" in fault(tmp_path / "data.xlsx")
    assert "data.xlsx is not an Excel workbook" in fault(write(tmp_path, "Access denied", "data.xlsx"))


def test_a_workbook_that_unpacks_too_large(tmp_path, monkeypatch):
    path = rewritten(write_workbook(tmp_path, Data=TABLE), lambda part: part + b" " * 100_000)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 200_000)
    assert "when unpacked" in fault(path)


def test_too_many_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ARRAY_NUMBERS", 50)
    assert "more than 50 values" in fault(write_workbook(tmp_path, Data=TABLE))


def test_a_stray_cell_far_from_the_table(tmp_path):
    path = write_workbook(tmp_path, Data=TABLE)
    book = openpyxl.load_workbook(path)
    book["Data"]["XFD9000"] = "x"
    book.save(path)
    assert "XFD9000" in fault(path)
    load(path, cell_range="A1:D17").assert_is_the_data_set()
