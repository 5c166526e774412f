"""Dates as Stata, pandas, EViews and the statistical offices of East Asia write them."""

import struct
from datetime import date

import numpy as np
import pandas as pd
import pytest

from bvarlang.common.text import decode
from bvarlang.data.reading import frame_source
from bvarlang.formats.files import find_file
from tests.data.support import (
    DAYS,
    NAMES,
    PERIODS,
    TABLE,
    VALUES,
    BvarError,
    build,
    dated,
    fault,
    lines,
    load,
    write,
    write_workbook,
)

STATA_DAYS = np.array([(day.date() - date(1960, 1, 1)).days for day in DAYS], float)
MONTHS = pd.date_range("2011-01-01", periods=16, freq="MS")


def stata_file(folder, counts, display_format):
    """pandas writes no such format by itself, so the one that it gives to doubles is overwritten."""
    frame = pd.DataFrame({"when": np.asarray(counts, float)})
    frame[list(NAMES)] = np.resize(VALUES, (len(frame), 3))
    frame.to_stata(folder / "data.dta", write_index=False)
    content = (
        (folder / "data.dta")
        .read_bytes()
        .replace(b"%10.0g".ljust(20, b"\0"), display_format.encode().ljust(20, b"\0"), 1)
    )
    return write(folder, content, "data.dta")


@pytest.mark.parametrize(
    ("display_format", "counts"),
    [
        *((text, STATA_DAYS) for text in ("%td", "%-td", "%d", "%tdCCYY-NN-DD")),
        ("%tc", STATA_DAYS * 864e5),
        ("%-tq", 152 + np.arange(16)),
        ("%-tm", 456 + 3 * np.arange(16)),
        # The last second of each quarter, after 21 leap seconds, and 22 from 1999 on.
        (
            "%tC",
            [*STATA_DAYS[1:], STATA_DAYS[-1] + 92] * np.array(864e5) + 20_000 + 1000 * (np.arange(16) > 3),
        ),
    ],
)
def test_stata_formats(tmp_path, display_format, counts):
    loaded = load(stata_file(tmp_path, counts, display_format))
    loaded.assert_is_the_data_set()
    assert not loaded.messages


def test_every_year_has_52_of_statas_weeks(tmp_path):
    weeks = np.arange(2600, 2600 + 52 * 8)
    labels = [[f"{1960 + week // 52}w{week % 52 + 1}", 1.5] for week in weeks]
    for path in (stata_file(tmp_path, weeks, "%tw"), write(tmp_path, [["date", "y"], *labels])):
        dataset = load(path, ("y",)).dataset
        assert dataset.rows == len(weeks)
        assert list(map(dataset.calendar.label, (0, 51, 52, 365))) == [
            "2010-01-01",
            "2010-12-24",
            "2011-01-01",
            "2017-01-08",
        ]


def test_a_business_calendar_is_not_taken_for_other_dates(tmp_path):
    loaded = load(stata_file(tmp_path, 2000 + np.arange(16), "%tbsp500"))
    loaded.assert_is_the_data_set(dated=False)
    (warning,) = loaded.warnings
    assert "business calendar" in warning and "dofb" in warning


@pytest.mark.parametrize(
    ("first", "frequency", "level"),
    [("1998Q4", "Q-MAR", "notice"), ("1998Q2", "Q-SEP", "notice"), ("1998Q1", "Q-NOV", "warning")],
)
def test_fiscal_quarters_take_their_place_in_the_calendar(first, frequency, level):
    index = pd.period_range(pd.Period(first, frequency), periods=16)
    for frame in (
        pd.DataFrame(VALUES, index, NAMES),
        pd.DataFrame(VALUES, None, NAMES).assign(when=list(index)),
    ):
        loaded = build(frame_source(frame, print))
        loaded.assert_is_the_data_set()
        (message,) = loaded.messages
        assert message.level == level and f"{first} is 1998Q1" in message.text


def test_typed_dates_leave_no_room_for_guesses():
    frame = pd.DataFrame(VALUES, pd.DatetimeIndex(DAYS), NAMES).assign(year=range(1970, 1986))
    loaded = build(frame_source(frame, print))
    loaded.assert_is_the_data_set()
    assert not loaded.messages


@pytest.mark.parametrize(
    ("day_one", "days", "first"),
    [
        (date(1, 1, 2), MONTHS, "2011M1"),  # EViews
        (date(1, 1, 2), pd.bdate_range("2011-01-03", periods=32), "2011-01-03"),
        (date(1970, 1, 2), MONTHS, "2011M1"),  # R
        (date(1960, 1, 2), MONTHS + pd.offsets.MonthEnd(), "2011M1"),  # Stata
    ],
)
def test_numbers_of_days_are_counted_from_the_day_that_fits(tmp_path, day_one, days, first):
    rows = [["time", "y"], *([(day - day_one).days + 1, 1.5] for day in days.date)]
    loaded = load(write(tmp_path, rows), ("y",))
    assert (loaded.span[0], loaded.warnings) == (first, [])


def test_weeks_that_may_be_eviews_or_matlabs(tmp_path):
    days = pd.date_range("2011-01-03", periods=16, freq="7D").date
    rows = [["obs", "date", "y"], *([day, day.toordinal() - 1, 1.5] for day in days)]
    assert not load(write(tmp_path, rows), ("y",)).warnings
    assert "EViews" in load(write(tmp_path, [row[1:] for row in rows]), ("y",)).warnings[0]


@pytest.mark.parametrize(
    ("spell", "encoding"),
    [
        (lambda year, q: f"{year}年第{'一二三四'[q - 1]}季度", "gbk"),
        (lambda year, q: f"{year}年{q}季度", "utf-8"),
        (lambda year, q: f"{year}年{3 * q:02}月份", "gbk"),
        (lambda year, q: f"{year}年第{q}季", "big5"),
        (lambda year, q: f"{year}年{3 * q - 2}-{3 * q}月期", "cp932"),
        (lambda year, q: f"{year}年第{q}四半期", "cp932"),
        (lambda year, q: f"{year}/" * (q == 1) + f"{3 * q - 2:2}-{3 * q:2}.", "ascii"),
        (lambda year, q: f"{year}.{q}/4", "ascii"),
        (lambda year, q: f"{year}. " * (q == 1) + f"{q}/4", "ascii"),
        (lambda year, q: f"{year}년 {q}/4분기", "cp949"),
    ],
)
def test_east_asian_quarters(tmp_path, spell, encoding):
    loaded = load(write(tmp_path, lines(dated([spell(*period) for period in PERIODS])).encode(encoding)))
    loaded.assert_is_the_data_set()
    assert not loaded.warnings


def test_quarters_that_run_from_the_start_of_the_year_are_not_taken_for_single_ones(tmp_path):
    labels = [f"{year}年第{'1-' * (q > 1)}{q}季度" for year, q in PERIODS]
    assert "not understood" in load(write(tmp_path, dated(labels))).warnings[0]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("国内生产总值", "gbk"), ("国内総生産", "cp932"), ("Инфляция", "cp1251"), ("Größe été", "cp1252")],
)
def test_names_in_old_encodings(tmp_path, name, encoding):
    path = write(tmp_path, lines([["date", name, "p", "r"], *TABLE[1:]]).encode(encoding))
    for block in (f"y = '{name}';", decode(f"y = '{name}';".encode(encoding))):
        load(path, block=block).assert_is_the_data_set()


def test_excel_2(tmp_path):
    def record(code, content):
        return struct.pack("<HH", code, len(content)) + content

    def cell(row, column, value):
        place = struct.pack("<HH3x", row, column)
        if isinstance(value, str):
            return record(4, place + bytes([len(value)]) + value.encode())
        return record(3, place + struct.pack("<d", value))

    cells = (
        cell(row, column, value) for row, values in enumerate(TABLE) for column, value in enumerate(values)
    )
    content = record(9, struct.pack("<HH", 2, 16)) + b"".join(cells) + record(10, b"")
    load(write(tmp_path, content, "data.xls")).assert_is_the_data_set()


def test_a_rats_file_is_named_as_one(tmp_path):
    assert "RATS data file" in fault(write(tmp_path, bytes(range(256)), "data.rat"))
    with pytest.raises(BvarError, match="RATS data file"):
        find_file("data", tmp_path)


def test_the_sheet_that_is_read_is_named_if_another_has_the_series_too(tmp_path):
    path = write_workbook(tmp_path, short=TABLE[:9], notes=[["nothing"]], full=TABLE)
    (notice,) = load(path).messages
    assert (
        all(word in notice.text for word in ("'short'", "'full'", "xls_sheet")) and "notes" not in notice.text
    )
    assert not load(path, sheet="full").messages
    assert not load(write_workbook(tmp_path, full=TABLE, notes=[["nothing"]])).messages
