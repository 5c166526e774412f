"""The same data set, as people and programs save it in text."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from data.support import DAYS, NAMES, PERIODS, ROWS, TABLE, VALUES, changed, dated, fault, lines, load, write

from bvarlang.common import limits

CLEAN = lines(TABLE)
BARE = [row[1:] for row in TABLE]
US_DATES = dated([f"{day.month + 2}/1/{day.year}" for day in DAYS], "sasdate")
LONG = [(row[0].replace("Q", "-Q"), name, row[n]) for n, name in enumerate(NAMES, 1) for row in ROWS]


def styled(style, table=TABLE):
    return [[style(cell) if isinstance(cell, float) else cell for cell in row] for row in table]


def grouped(thousands, decimal, table=TABLE):
    return styled(lambda x: f"{x:,}".translate({ord(","): thousands, ord("."): decimal}), table)


def quoted(table):
    return [[f'"{cell}"' for cell in row] for row in table]


DATED_FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": lines(TABLE, "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": ("Données économiques\n" + CLEAN).encode("cp1252"),
    "Shift JIS": ("国民経済計算\n" + CLEAN).encode("cp932"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": lines(TABLE, ";"),
    "bars": lines(TABLE, "|"),
    "aligned with spaces": lines([[f"{cell:>10}" for cell in row] for row in TABLE], " "),
    "spaces after commas": lines(quoted(TABLE), ", "),
    "sep line": "sep=;\n" + lines(TABLE, ";"),
    "decimal commas": lines(grouped("", ","), ";"),
    "decimal commas and tabs": lines(grouped("", ","), "\t"),
    "quoted decimal commas": lines(quoted(grouped("", ","))),
    "thousands commas": lines(quoted(grouped(",", "."))),
    "thousands points": lines(grouped(".", ","), ";"),
    "thousands spaces": lines(grouped("\u202f", ","), ";"),
    "Swiss apostrophes": lines(grouped("’", "."), ";"),
    "typographic minus": lines(styled(lambda x: str(x).replace("-", "−"))),
    "negatives in brackets": lines(styled(lambda x: f"({-x})" if x < 0 else x)),
    "exponents": lines(styled(lambda x: f"{x:.8E}".replace(".", ",")), ";"),
    "Fortran exponents": lines(styled(lambda x: f"{x:.8E}".replace("E", "D"))),
    "percent and currency": lines([TABLE[0], *([d, f"${y}", p, f"{r}%"] for d, y, p, r in ROWS)]),
    "titles": 'National accounts, 1998 to 2001\n2024-05-01\nRows:,16\n\n# the "raw file\n' + CLEAN,
    "a title that lists the series": "US data, r, p, y, and more, by quarter\n" + CLEAN,
    "cells kept as text": [[f'="{cell}"' for cell in row] for row in TABLE],
    "whole lines quoted": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "Markdown": "".join(
        f"| {line} |\n" for line in lines([TABLE[0], ["---"] * 4, *ROWS], " | ").splitlines()
    ),
    "units": [TABLE[0], ["", "bn", "%", "%"], *ROWS],
    "descriptions above": [["", "Output", "Prices", "Rate"], *TABLE],
    "groups above": [["", "real", "", "nominal"], *TABLE],
    "footers": CLEAN + "\nTotal,1,2,3\nSource: an office,,,\n2024-05-01\n",
    "empty rows and columns": [[], *(["", row[0], "", *row[1:], ""] for row in TABLE), [""] * 7],
    "empty row inside": [*TABLE[:5], [""] * 4, [], *TABLE[5:]],
    "header repeated on each page": [*TABLE[:9], TABLE[0], *TABLE[9:]],
    "newest first": [TABLE[0], *ROWS[::-1]],
    "sorted by a value": [TABLE[0], *sorted(ROWS, key=lambda row: row[3])],
    "dates last": [row[::-1] for row in TABLE],
    "headers in capitals": [["DATE", " Y ", "P ", "R"], *ROWS],
    "a column of notes": [[*TABLE[0], "note"], *([*row, '"revised,\nonce"'] for row in ROWS)],
    "unused duplicates and junk": [[*TABLE[0], "z", "z"], *([*row, '"1,234"', "x"] for row in ROWS)],
    "FRED-QD": [US_DATES[0], ["factors", 0, 1, 0], ["transform", 5, 6, 2], *US_DATES[1:], [""] * 4],
    "FRED-MD": [US_DATES[0], ["Transform:", 5, 6, 2], *US_DATES[1:]],
    "dseries": [["", *NAMES], *ROWS],
    "R write.csv": quoted([["", *TABLE[0]], *([n, *row] for n, row in enumerate(ROWS, 1))]),
    "R write.table": lines([TABLE[0][1:], *ROWS], " "),
    "R write.table with row numbers": lines([TABLE[0], *([n, *row] for n, row in enumerate(ROWS, 1))], "\t"),
    "year and quarter": [
        ["year", "quarter", *NAMES],
        *([*t, *r[1:]] for t, r in zip(PERIODS, ROWS, strict=True)),
    ],
    "year beside the first quarter": [
        ["Year", "Quarter", *NAMES],
        *([y if q == 1 else "", f"Q{q}", *r[1:]] for (y, q), r in zip(PERIODS, ROWS, strict=True)),
    ],
    "year and month": [
        ["Year", "Month", *NAMES],
        *([day.year, day.strftime("%B"), *r[1:]] for day, r in zip(DAYS, ROWS, strict=True)),
    ],
    "Bundesbank": lines(
        [
            ["", "y", "y_FLAGS", "p", "p_FLAGS", "r", "r_FLAGS"],
            ["Dezimalstellen", 2, "", 3, "", 0, ""],
            ["Stand vom", "30.07.2024 10:41:00 Uhr", "", "30.07.2024", "", "30.07.2024", ""],
            *([d.replace("Q", "-Q"), y, "", p, "Vorläufig", r, ""] for d, y, p, r in grouped("", ",", ROWS)),
            ["", "Bemerkung: ab 1999", "", "", "", "", ""],
        ],
        ";",
    ),
    "ECB": quoted(
        [["DATE", "TIME PERIOD", *NAMES], *([d.date(), *r] for d, r in zip(DAYS, ROWS, strict=True))]
    ),
    "ONS, with annual rows": quoted(
        [
            ["Title", "Output", "Prices", "Rate"],
            ["CDID", *NAMES],
            ["Release date", *["12-08-2024"] * 3],
            *([year, 1, 2, 3] for year in range(1998, 2002)),
            *([row[0].replace("Q", " Q"), *row[1:]] for row in ROWS),
        ]
    ),
    "SDMX": [
        ["DATAFLOW", "LAST UPDATE", "na_item", "TIME_PERIOD", "OBS_VALUE", "OBS_FLAG"],
        *(["ESTAT:GDP(1.0)", "01/08/24 23:00:00", n, d, x, "p" * (d > "2001")] for d, n, x in LONG),
    ],
    "tidy": [["date", "series", "value"], *sorted(LONG)],
    "Eurostat TSV": lines(
        [
            ["item\\TIME_PERIOD", *(row[0].replace("Q", "-Q") + " " for row in ROWS)],
            *(
                [name, *(f"{row[n]} {'p' * (row is ROWS[-1])}" for row in ROWS)]
                for n, name in enumerate(NAMES, 1)
            ),
        ],
        "\t",
    ),
    "dates along a row": [["Table 1.1"], *([f"Series {c[0]}", *c] for c in zip(*TABLE, strict=True))],
}
UNDATED_FORMS = {
    "clean": BARE,
    "decimal commas": lines(grouped("", ",", BARE), ";"),
    "titles": "Quarterly data\nExported,2024\n\n" + lines(BARE),
    "units": [BARE[0], ["bn", "-", "%"], *BARE[1:]],
    "footers": [*BARE, ["Total", 1, 2], [], ["Source: an office"]],
    "empty rows": [BARE[0], [], *BARE[1:5], ["", "", ""], *BARE[5:], ["", "", ""]],
    "dashes for units": [BARE[0], ["-"] * 3, *BARE[1:]],
    "NumPy, spaces": "# Some data\n# " + lines(BARE, " "),
    "NumPy, commas": "#" + lines(BARE),
    "a title among spaces": "The series r p and y by quarter\n" + lines(BARE, " "),
    "comment": [*BARE[:5], ["# a break in the series"], *BARE[5:]],
    "counter": [["obs", *NAMES], *([n, *row] for n, row in enumerate(BARE[1:], 1))],
    "counter like Excel's days": [["id", *NAMES], *([n, *row] for n, row in enumerate(BARE[1:], 36000))],
    "dseries": [["", *NAMES], *([f"{n}Y", *row] for n, row in enumerate(BARE[1:], 1))],
    "labels and codes": [["country", *NAMES], ["transform", 5, 2, 1], *(["US", *row] for row in BARE[1:])],
    "years with no quarters": dated([year for year, _ in PERIODS], "year"),
    "pandas": pd.DataFrame(VALUES, columns=NAMES).to_csv(),
}


@pytest.mark.parametrize("form", DATED_FORMS)
def test_every_dated_form_gives_the_clean_numbers(tmp_path, form):
    loaded = load(write(tmp_path, DATED_FORMS[form]))
    loaded.assert_is_the_data_set()
    assert loaded.warnings == []


@pytest.mark.parametrize("form", UNDATED_FORMS)
def test_every_undated_form_gives_the_clean_numbers(tmp_path, form):
    load(write(tmp_path, UNDATED_FORMS[form])).assert_is_the_data_set(dated=False)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("y\n1.5\n2.5\n3\n", [1.5, 2.5, 3]),
        ("y\n1,5\n2,25\n3\n", [1.5, 2.25, 3]),
        ("y\n1 234,5\n2 000\n3 000,25\n", [1234.5, 2000, 3000.25]),
        ("y\n7\n", [7]),
        ("y\nNA\nNA\n1\n2\n", [np.nan, np.nan, 1, 2]),
        ("Output,Inflation\ny,inf\n1,2\n3,4\n5,6\n", [1, 3, 5]),
        ("sector,y\nTotal,1\nTotal,2\nTotal,3\nTotal,4\n", [1, 2, 3, 4]),
        ("y,p\n$1234.5,1\n$1301.2,2\n$1288.1,3\n", [1234.5, 1301.2, 1288.1]),
        ("vintage,y\n2024-05-01,1\n2024-05-01,2\n2024-05-01,3\n", [1, 2, 3]),
        ("year,q,y\n1992,1,3\n1991,2,2\n1990,4,1\n", [1, 2, 3]),
        ("y,x\n,\n1,2\n3,4\n", [1, 3]),
        ("x,y\n1,2\n3,4\n", [2, 4]),
        ("x,y\n1,200\n3,400\n", [200, 400]),
        ("y,inf\n1,2\n3,4\n", [1, 3]),
        ("na,y\n1,\n3,\n5,6\n", [np.nan, np.nan, 6]),
        ("y,p\n1.234,2.345\n3.456,4.567\n", [1.234, 3.456]),
        ("y;p\n1.234;2,5\n987;4,5\n", [1234, 987]),
        ("y;p\n1,234;2,5\n2,345;4,5\n", [1.234, 2.345]),
        ('y,p\n"1,234",2.5\n987,4.5\n', [1234, 987]),
        ('y,p\n"1,234",2\n"1,234,567",4\n', [1234, 1234567]),
        ("y;p\n1,234;2\n0,345;4\n", [1.234, 0.345]),
        ("y,p\n#DIV/0!,#VALUE!\n1,2\n3,4\n", [np.nan, 1, 3]),
        ("y,p\nTRUE,1\nFALSE,2\n", [1, 0]),
        ("y,p\n1_0,1\n2,2\n3,4\n", [np.nan, 2, 3]),
        ("y,p\n1²,1\n2,2\n3,4\n", [np.nan, 2, 3]),
        ("y,p\n1e999,1\n-Inf,2\n", [np.inf, -np.inf]),
        ("y,p\n2003,1\n2002,2\n2001,3\n", [2003, 2002, 2001]),
        ("y,p\n2000,1\n2001,2\n2003,3\n2004,3\n", [2000, 2001, 2003, 2004]),
    ],
)
def test_small_files(tmp_path, text, expected):
    np.testing.assert_array_equal(load(write(tmp_path, text), ["y"]).values[:, 0], expected)


@pytest.mark.parametrize(
    "marker", ["", "NA", "#N/A", ".", "..", "NaN", "n/a", "n.a.", ":", "-", "#NV", "NULL"]
)
def test_spellings_of_missing_are_plain_gaps(tmp_path, marker):
    loaded = load(write(tmp_path, changed(1, 2, marker)))
    assert np.argwhere(np.isnan(loaded.values)).tolist() == [[0, 1]]
    assert (loaded.dataset.why_missing("p", 0), loaded.warnings) == ("", [])


def test_text_in_a_cell_is_a_gap_with_a_reason(tmp_path):
    loaded = load(write(tmp_path, changed(6, 2, "n.a. (1)")))
    assert np.isnan(loaded.values[5, 1])
    assert loaded.dataset.why_missing("p", 5) == "the cell holds the text 'n.a. (1)'"


def test_text_that_would_shorten_the_sample_is_warned_of(tmp_path):
    (warning,) = load(write(tmp_path, changed(16, 1, "ca. 1500"))).warnings
    assert warning == "y counts as missing in 2001Q4: the cell holds the text 'ca. 1500'"


def test_missing_value_names_a_marker(tmp_path):
    path = write(tmp_path, changed(1, 1, 123456789))
    assert np.isnan(load(path, missing_value=123456789).values[0, 0])
    assert "missing_value = 123456789" in load(path).warnings[0]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (changed(16, 0, ""), "line 17 of data.csv holds no date"),
        (changed(16, 0, "latest"), "line 17 of data.csv holds no date"),
        (lines(styled(lambda x: f"{x:.4f}"))[:-4], "ends in '5.0' with no line end"),
        (changed(1, 0, "1998Q0"), "line 2 of data.csv holds no date"),
        ([*TABLE[:3], ROWS[2][:3], *TABLE[4:]], "line 4 of data.csv has 3 fields"),
        ([*BARE[:3], [], *BARE[3:]], "line 4 of data.csv holds no data"),
        (dated([f"early {n}" for n in range(16)]), "not understood"),
        ("y;p;r\n1.234;7;1\n2.345;8;2\n", "'1.234' in line 2 of data.csv is taken for a decimal point"),
        ([*BARE, ["Maximal", 1, 2]], "line 18 of data.csv holds no data"),
    ],
)
def test_doubtful_readings_are_warned_of(tmp_path, content, warning):
    assert warning in load(write(tmp_path, content)).warnings[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", ["data.csv is empty"]),
        (" \n\n", ["data.csv is empty"]),
        (TABLE[:1], ["no rows of numbers"]),
        (ROWS, ["no series y", "no row of names"]),
        ("y;p;r\n1,234;1;2\n2,345;3;4\n", ["'1,234' in line 2", "ambiguous", "1234 or 1.234"]),
        ("y;p;r\n1,5;1;2\n2.5;3;4\n1.234;5;6\n", ["'1.234' in line 4", "ambiguous"]),
        ([[*TABLE[0], "y"], *([*row, 1] for row in ROWS)], ["duplicate", "columns 2 ('y') and 5 ('y')"]),
        (changed(4, 1, "1,234.5"), ["line 5", "5 fields", "header has 4"]),
        (grouped("", ",", BARE), ["line 2", "6 fields"]),
        ("y;p;r\n987;1;2\n1.002;3;4\n", ["'1.002' in line 3", "ambiguous"]),
        ([*TABLE[:9], ["date", "p", "y", "r"], *TABLE[9:]], ["line 10", "columns differ"]),
        (CLEAN[:-12], ["line 17", "truncated"]),
        (lines(changed(4, 2, ""), " "), ["line 5", "3 fields"]),
        (lines(changed(4, 1, '"12')), ["line 5", "quot"]),
        ("<!DOCTYPE html><html>Not found</html>", ["HTML"]),
        (bytes(range(256)), ["not a text file"]),
        (changed(0, 1, "yy"), ["model.mod:3:8", "no series y in data.csv", "Did you mean yy?"]),
        (changed(5, 0, "1999Q7"), ["'1999Q7' in line 6", "not a date"]),
        (changed(5, 0, ""), ["date is missing in line 6"]),
        (
            [
                [*TABLE[0], "date"],
                *([*a, b[0]] for a, b in zip(ROWS, ROWS[1:], strict=False)),
            ],
            ["dates disagree", "1998Q1", "1998Q2"],
        ),
        (
            [["country", *TABLE[0]], *([c, *row] for c in ("US", "UK") for row in ROWS)],
            ["ambiguous", "'US.y' and 'UK.y'"],
        ),
    ],
)
def test_faults_name_their_cause(tmp_path, content, words):
    message = fault(write(tmp_path, content))
    assert [word for word in words if word not in message] == [], message


def test_an_exact_name_goes_before_a_loose_one(tmp_path):
    path = write(tmp_path, "ab,AB\n1,2\n3,4\n")
    assert load(path, ["AB", "ab"]).values.tolist() == [[2, 1], [4, 3]]
    assert "ambiguous" in fault(path, ["Ab"])


def test_a_name_over_several_columns_names_none(tmp_path):
    path = write(tmp_path, [["", "real", "", "nominal"], *TABLE])
    assert "real is ambiguous" in fault(path, ["real"])


def test_numbers_as_headers(tmp_path):
    path = write(tmp_path, [["Yields"], ["date", 1, 5, 10], *ROWS])
    load(path, block="y = '1'; p = '5'; r = '10';").assert_is_the_data_set()


@pytest.mark.parametrize("content", [CLEAN, "y,p,r\n1,2,3\n" + "," * 30 + "\n4,5,6\n"])
def test_too_many_cells_are_refused(tmp_path, monkeypatch, content):
    monkeypatch.setattr(limits, "ARRAY_NUMBERS", 50)
    assert "more than 50 values" in fault(write(tmp_path, content))


def test_a_file_that_is_read_in_several_parts(tmp_path):
    rows = [[n, f"{n}.000000000000000000", *["note"] * (n == 39_000)] for n in range(60_000)]
    values = load(write(tmp_path, [["p", "y"], *rows]), ["y"]).values
    np.testing.assert_array_equal(values[:, 0], np.arange(60_000))


def test_blank_lines_do_not_hide_the_separator(tmp_path):
    assert load(write(tmp_path, "y;p\n1;2\n" + "\n" * 99), ["y", "p"]).values.tolist() == [[1, 2]]


def test_a_clean_file_needs_no_large_library(tmp_path):
    code = f"""
import sys, pathlib
from bvarlang.data.dataset import build_dataset
from bvarlang.data.reading import read_source
from bvarlang.syntax.nodes import Word
source = read_source(pathlib.Path({str(write(tmp_path, CLEAN))!r}), print)
build_dataset(source, [], [Word("y", None)], [], print)
print(sorted({{"pandas", "scipy", "openpyxl", "xlrd", "h5py", "numpy.ma"}} & set(sys.modules)))
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
