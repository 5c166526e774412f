"""Stata's files, Excel's rarer forms, and sound files that do not fit in memory."""

import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from data.support import DAYS, NAMES, TABLE, VALUES, changed, dated, fault, load, write, write_workbook
from formats.mat.test_variables import SERIES, write_mat
from formats.test_workbooks import rewritten
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from bvarlang.formats.files import find_file


def write_stata(folder, kind="tq", dtype=float, **options):
    frame = pd.DataFrame(VALUES.astype(dtype), columns=NAMES).assign(date=DAYS, country="US")
    frame.to_stata(folder / "data.dta", convert_dates={"date": kind}, write_index=False, **options)
    return folder / "data.dta"


def spreadsheet_xml(rows):
    """The table starts in B3, and its sheet follows a hidden one."""

    def cell(value, place):
        kind = {str: "String", datetime: "DateTime"}.get(type(value), "Number")
        text = f"{value:%Y-%m-%dT%H:%M:%S}.000" if kind == "DateTime" else value
        return f'<Cell {place}><Data ss:Type="{kind}">{text}</Data></Cell>'

    places = ['ss:Index="2" ss:MergeAcross="1"', "", 'ss:Index="7"', ""]
    table = "".join(f"<Row>{''.join(map(cell, row, places))}</Row>" for row in rows)
    schema = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        f'<?xml version="1.0"?>\n<?mso-application progid="Excel.Sheet"?>\n'
        f'<Workbook xmlns="{schema}" xmlns:ss="{schema}"><Worksheet ss:Name="Old">'
        '<WorksheetOptions xmlns="urn:schemas-microsoft-com:office:excel"><Visible>SheetHidden</Visible>'
        '</WorksheetOptions></Worksheet><Worksheet ss:Name="Données"><Table><Row ss:Span="1"/>'
        f"{table}</Table></Worksheet></Workbook>"
    )


def made_strict(path):
    def strict(part):
        for old in (b"spreadsheetml", b"officeDocument", b"drawingml"):
            part = part.replace(
                b"schemas.openxmlformats.org/%s/2006/" % old, b"purl.oclc.org/ooxml/%s/" % old
            )
        return part.replace(b"<workbook ", b'<workbook conformance="strict" ')

    return rewritten(path, strict)


@pytest.mark.parametrize("version", [114, 117, 118, 119])
@pytest.mark.parametrize("kind", ["tq", "tm", "td", "tc"])
def test_stata(tmp_path, version, kind):
    write_stata(tmp_path, kind, version=version)
    load(find_file("data", tmp_path)).assert_is_the_data_set()


def test_statas_floats_keep_their_decimals_and_its_labels_name_series(tmp_path):
    path = write_stata(tmp_path, dtype=np.float32, variable_labels={"y": "Real output"})
    load(path, ["Real output", "p", "r"]).assert_is_the_data_set()


def test_a_truncated_stata_file(tmp_path):
    assert "not a readable Stata file" in fault(write(tmp_path, write_stata(tmp_path).read_bytes()[:900]))


@pytest.mark.parametrize("name", ["data.xml", "data.xls"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_xml_of_excel_2003(tmp_path, name, encoding):
    path = write(tmp_path, spreadsheet_xml(dated(DAYS)).encode(encoding), name)
    load(path).assert_is_the_data_set()
    load(path, sheet="Données", cell_range="B3:H19").assert_is_the_data_set()


def test_a_strict_workbook(tmp_path):
    book = openpyxl.Workbook(iso_dates=True)
    for row in dated(DAYS):
        book.active.append(row)
    book.save(tmp_path / "data.xlsx")
    load(made_strict(tmp_path / "data.xlsx")).assert_is_the_data_set()


@pytest.mark.parametrize("formatted", [0, 12, 16])
def test_days_counted_from_1904(tmp_path, formatted):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in dated([*DAYS[:formatted], *((day - datetime(1904, 1, 1)).days for day in DAYS[formatted:])]):
        book.active.append(row)
    book.save(tmp_path / "data.xlsx")
    load(tmp_path / "data.xlsx").assert_is_the_data_set()


def test_a_placeholder_beside_a_formula_that_has_its_value(tmp_path):
    path = write_workbook(tmp_path, Data=changed(2, 3, "=2*3", changed(1, 3, "=2+3")))
    rewritten(path, lambda part: part.replace(b"<v />", b"<v>0</v>").replace(b"<v></v>", b"<v>0</v>"))
    rewritten(path, lambda part: part.replace(b"+3</f><v>0", b"+3</f><v>5"))
    assert "cell D3 of data.xlsx holds a formula with no saved value" in fault(path)
    with zipfile.ZipFile(path, "a") as archive:  # which Excel leaves once it has calculated
        archive.writestr("xl/calcChain.xml", "<calcChain/>")
    assert load(path).values[:2, 2].tolist() == [5, 0]


@pytest.mark.parametrize("name", ["datesNumRaw", "sampleDates", "datenum2", "timeline"])
def test_the_names_of_dates_in_a_mat_file(tmp_path, name):
    load(write_mat(tmp_path, SERIES | {name: 1998 + np.arange(16) / 4})).assert_is_the_data_set()


@pytest.mark.parametrize(
    ("make", "reader", "error"),
    [
        (lambda folder: write_workbook(folder, Data=TABLE), "openpyxl.load_workbook", MemoryError()),
        (
            lambda folder: write_workbook(folder, Data=TABLE),
            "openpyxl.load_workbook",
            SyntaxError("out of memory"),
        ),
        (
            lambda folder: write_mat(folder, SERIES),
            "bvarlang.formats.mat.level5.read_version_5",
            MemoryError(),
        ),
        (lambda folder: write(folder, TABLE), "bvarlang.data.reading.read_grid", MemoryError()),
        (write_stata, "pandas.read_stata", MemoryError()),
    ],
)
def test_a_sound_file_is_not_called_damaged_when_memory_runs_out(tmp_path, monkeypatch, make, reader, error):
    def fail(*arguments, **options):
        raise error

    path = make(tmp_path)
    monkeypatch.setattr(reader, fail)
    assert f"the memory ran out while {path.name}" in fault(path)
