"""Columns of time that are written as bare numbers, or that mix frequencies."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from data.support import DAYS, NAMES, ROWS, TABLE, VALUES, build, dated, fault, lines, load, table_in, write
from data.support import write_workbook as workbook

from bvarlang.data.reading import frame_source

MONTHS = pd.period_range("1998-01", periods=48, freq="M")
MONTHLY = [[f" {month.strftime('%Y%m')}", n + 0.5, 1, 2] for n, month in enumerate(MONTHS)]
ANNUAL = [[f"  {year}", 9.5, 9, 9] for year in range(1998, 2002)]
HEADER = ["", *NAMES]


def newest_first(table):
    return [table[0], *table[:0:-1]]


@pytest.mark.parametrize("title", [[], [["This file was created using the 202001 database."], []]])
@pytest.mark.parametrize("between", [[], [[], [" Annual Factors: January-December "], HEADER]])
def test_months_above_a_block_of_years(tmp_path, title, between):
    path = write(tmp_path, [*title, HEADER, *MONTHLY, *between, *ANNUAL, [], ["Copyright 2020"]])
    loaded = load(path)
    assert loaded.span == ("1998M1", "2001M12") and not loaded.warnings
    assert loaded.values[:, 0].tolist() == [n + 0.5 for n in range(48)]


def test_packed_months_that_repeat_or_skip_are_not_taken_for_a_series(tmp_path):
    top = [["Returns on portfolios"], [], HEADER]
    assert "is repeated" in fault(write(tmp_path, [*top, *MONTHLY, ["Equal weights"], HEADER, *MONTHLY]))
    assert "skip 1998M6" in fault(write(tmp_path, [*top, *MONTHLY[:5], *MONTHLY[6:]]))


@pytest.mark.parametrize("ticks", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize("hours", [0, -1, -9, 5, 14.5])
@pytest.mark.parametrize("header", ["timestamp", "", "ts"])
def test_unix_times(tmp_path, ticks, hours, header):
    times = [int((day.replace(tzinfo=UTC) + timedelta(hours=hours)).timestamp()) * ticks for day in DAYS]
    load(write(tmp_path, newest_first(dated(times, header)))).assert_is_the_data_set()


def test_unix_times_on_both_sides_of_1970(tmp_path):
    times = [int(day.replace(year=day.year - 30, tzinfo=UTC).timestamp()) for day in DAYS]
    assert load(write(tmp_path, dated(times, "time"))).span == ("1968Q1", "1971Q4")


def test_a_large_series_is_no_unix_time(tmp_path):
    loaded = load(write(tmp_path, dated([10**9 + 7_889_407 * n for n in range(16)], "gdp")), ["gdp"])
    assert loaded.span == ("1", "16")


@pytest.mark.parametrize(
    ("header", "first", "start"),
    [
        ("qdate", 152, "1998Q1"),
        ("yq", -4, "1959Q1"),
        ("date_q", 0, "1960Q1"),
        ("quarter", 152, "1998Q1"),
        ("mdate", 120, "1970M1"),
        ("date", 456, "1998M1"),
    ],
)
def test_statas_period_numbers(tmp_path, header, first, start):
    loaded = load(write(tmp_path, newest_first(dated(range(first, first + 16), header))))
    assert loaded.span[0] == start and "Stata" in loaded.messages[0].text
    np.testing.assert_array_equal(loaded.values, VALUES)


@pytest.mark.parametrize("header", ["quarter", "month", "t", "date"])
def test_a_counter_dates_nothing(tmp_path, header):
    loaded = load(write(tmp_path, dated(range(1, 17), header)))
    loaded.assert_is_the_data_set(dated=False)
    assert not loaded.warnings


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("date", range(152, 168)),
        ("t", range(1, 17)),
        ("", range(16)),
        ("id", range(1, 17)),
        ("stamp", [f"{day:%Y%m%d}120000" for day in DAYS]),
        ("wave", [f"W{n}" for n in range(16)]),
        ("period", [f"H{10 + n // 4}.{n % 4}x" for n in range(16)]),
    ],
)
def test_labels_that_fall_put_the_order_in_doubt(tmp_path, header, labels):
    assert (
        "order of the rows is in doubt"
        in load(write(tmp_path, newest_first(dated(labels, header)))).warnings[0]
    )


def test_a_series_that_falls_is_no_label(tmp_path):
    assert not load(write(tmp_path, newest_first([row[1:] for row in TABLE]))).warnings


@pytest.mark.parametrize("in_workbook", [False, True])
def test_each_series_of_a_mixed_column_has_its_own_frequency(tmp_path, in_workbook):
    rows = [
        ["CDID", "ABMI", "D7BT", "EBAQ"],
        ["Release Date", *["12-08-2024"] * 3],
        *([year, 1, 2, year + 0.5] for year in range(1990, 2002)),
        *([row[0].replace("Q", " Q"), row[1], 3, ""] for row in ROWS),
        *([month.strftime("%Y %b").upper(), "", n, ""] for n, month in enumerate(MONTHS)),
    ]
    table = table_in(workbook(tmp_path, data=rows) if in_workbook else write(tmp_path, rows))
    for name, start, values in [
        ("ABMI", "1998Q1", VALUES[:, 0]),
        ("D7BT", "1998M1", range(48)),
        ("EBAQ", "1990Y", np.arange(1990, 2002) + 0.5),
    ]:
        (column,) = table.columns_named(name, exact=True)
        own = table.holding(column)
        assert own.calendar.label(0) == start and own.fault is None
        np.testing.assert_array_equal(own.read(column).values, values)


def test_a_long_file_of_several_frequencies(tmp_path):
    rows = [
        ["SUBJECT", "FREQUENCY", "TIME", "Value"],
        *(["GDP", "A", year, 1] for year in range(1998, 2002)),
        *(["GDP", "Q", row[0], row[1]] for row in ROWS),
        *(["CPI", "M", str(month), n] for n, month in enumerate(MONTHS)),
    ]
    table = table_in(write(tmp_path, rows))
    for name, start, last in [("GDP", "1998Q1", VALUES[-1, 0]), ("GDP.A", "1998Y", 1), ("CPI", "1998M1", 47)]:
        (column,) = table.columns_named(name, exact=False)
        own = table.holding(column)
        assert (own.calendar.label(0), own.read(column).values[-1]) == (start, last)


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d"])
@pytest.mark.parametrize("steps", [[42, 49, 41, 7, 56, 42, 63], [7, 1, 20, 8, 6, 14], [1, 6, 1, 6, 1, 13]])
def test_events_stand_on_their_own_days(tmp_path, spelling, steps):
    offsets = np.cumsum([0, *steps * 4])
    days = [datetime(2019, 1, 29) + timedelta(int(offset)) for offset in offsets]
    table = table_in(write(tmp_path, [["date", "s"], *([f"{d:{spelling}}", n] for n, d in enumerate(days))]))
    assert (
        table.events and table.calendar.label(0) == "2019-01-29" and "monthly(x, sum)" in table.skips.remedy
    )
    values = table.read(1).values
    assert values[offsets].tolist() == list(range(len(days))) and np.isfinite(values).sum() == len(days)


def test_quarters_with_many_holes_are_no_events(tmp_path):
    rows = dated([day.date() for day in DAYS])
    assert "skip 1998Q3" in fault(write(tmp_path, [row for n, row in enumerate(rows) if n % 4 != 3]))


# Which of these rows Dynare 5.3 counts was found by running it on such files.
@pytest.mark.parametrize(
    ("label", "cells", "start"),
    [
        ("{}Q{}", ["", "", ""], "1998Q1"),
        ("{}Q{}", ["NA", "#N/A", "NA"], "1998Q1"),
        ("{}Q{}", ["NaN", "NaN", "NaN"], "1997Q4"),
        ("{}Q{}", ["", "", 1.5], "1997Q4"),
        ("{}0{}", ["", "", ""], "1997Q4"),
    ],
)
def test_rows_count_from_the_first_that_holds_a_number(tmp_path, label, cells, start):
    rows = [[label.format(*row[0].split("Q")), *row[1:]] for row in [["1997Q4", *cells], *ROWS]]
    loaded = load(write(tmp_path, [HEADER, *rows]))
    assert loaded.span == (start, "2001Q4")
    np.testing.assert_array_equal(loaded.values[-16:], VALUES)


def test_a_workbook_counts_from_its_first_number(tmp_path):
    loaded = load(workbook(tmp_path, data=[HEADER, ["1997Q3"], ["1997Q4", "NaN"], *ROWS]))
    loaded.assert_is_the_data_set()
    assert "row 1 is 1998Q1" in loaded.messages[0].text


QUARTERS = pd.period_range("1998Q1", periods=16, freq="Q")
INDEXES = {
    "periods": QUARTERS,
    "ends": QUARTERS.to_timestamp(how="end"),
    "a time zone": QUARTERS.to_timestamp().tz_localize("Asia/Tokyo"),
    "seconds": QUARTERS.to_timestamp().as_unit("s"),
    "dates": pd.Index([day.date() for day in DAYS]),
    "text": QUARTERS.astype(str),
    "categories": pd.CategoricalIndex(QUARTERS.astype(str)),
    "months": pd.PeriodIndex(DAYS, freq="M"),
    "decimal years": pd.Index(1998 + np.arange(16) / 4),
    "packed": pd.Index([int(f"{day:%Y%m%d}") for day in DAYS], name="when"),
    "pairs": pd.MultiIndex.from_arrays([QUARTERS.year, QUARTERS.quarter]),
    "named pairs": pd.MultiIndex.from_arrays([QUARTERS.year, QUARTERS.quarter], names=["Year", "qtr"]),
    "one country": pd.MultiIndex.from_product([["US"], QUARTERS]),
}


@pytest.mark.parametrize("name", INDEXES)
def test_any_index_of_dates(name):
    frame = pd.DataFrame(VALUES, INDEXES[name], NAMES)[::-1]
    build(frame_source(frame, print)).assert_is_the_data_set()
    series = build(frame_source(frame["y"], print), ["y"])
    assert series.span == ("1998Q1", "2001Q4") and series.values[:, 0].tolist() == VALUES[:, 0].tolist()


@pytest.mark.parametrize(
    ("index", "start"),
    [
        (pd.period_range("1998", periods=4, freq="Y"), "1998Y"),
        (pd.period_range("2199", periods=4, freq="Y"), "2199Y"),
        (pd.RangeIndex(1998, 2002), "1998Y"),
        (pd.period_range("2020-01-06", periods=4, freq="W"), "2020-01-12"),
        (pd.period_range("1500Q1", periods=4, freq="Q"), "1500Q1"),
    ],
)
def test_a_short_series_of_other_periods(index, start):
    assert build(frame_source(pd.Series([1.5, 2, 3, 4], index, name="y"), print), ["y"]).span[0] == start


def test_a_stacked_frame():
    stacked = pd.DataFrame(VALUES, QUARTERS, NAMES).stack().rename("value")
    build(frame_source(stacked, print)).assert_is_the_data_set()


def test_two_events_on_one_day(tmp_path):
    days = ["2019-01-30", "2019-03-20", "2019-03-20", "2019-05-01", "2019-05-09", "2019-07-31", "2019-10-11"]
    assert "2019-03-20 is repeated" in fault(write(tmp_path, [["date", "s"], *([d, 1] for d in days)]), ["s"])


@pytest.mark.parametrize("week", ["Sun Mon Tue Wed Thu", "Mon Tue Wed Thu Fri Sat"])
def test_markets_that_open_on_a_day_of_the_weekend(tmp_path, week):
    days = pd.bdate_range("2021-01-04", periods=40, freq="C", weekmask=week)
    rows = [[f"{day:%Y%m%d}", n + 0.5] for n, day in enumerate(days)]
    loaded = load(write(tmp_path, [["Daily returns"], ["", "y"], *rows]), ["y"])
    assert loaded.span == (f"{days[0]:%F}", f"{days[-1]:%F}")
    assert loaded.values[:, 0].tolist() == [row[1] for row in rows]


def test_unix_times_with_thousands_marks(tmp_path):
    times = [f'"{day.replace(tzinfo=UTC).timestamp():,.0f}"' for day in DAYS]
    load(write(tmp_path, newest_first(dated(times, "timestamp")))).assert_is_the_data_set()


def test_weeks_count_from_the_first_number(tmp_path):
    weeks = pd.date_range("2021-01-01", periods=17, freq="7D").strftime("%F")
    header, *rows = dated(weeks[1:])
    assert load(write(tmp_path, [header, [weeks[0], "", "", ""], *rows])).span == (weeks[1], weeks[-1])


def test_months_and_years_aligned_by_spaces_under_no_header(tmp_path):
    blocks = [["Created from the 202001 database."], HEADER, *MONTHLY, ["Annual Factors"], HEADER, *ANNUAL]
    loaded = load(write(tmp_path, lines(blocks, "   ")))
    assert loaded.span == ("1998M1", "2001M12") and loaded.values[-1].tolist() == [47.5, 1, 2]


def test_a_series_that_grows_by_about_a_month_of_days_is_no_date(tmp_path):
    population = [30_000 + 31 * n for n in range(120)]
    loaded = load(write(tmp_path, [["y"], *([people] for people in population)]), ["y"])
    assert loaded.span == ("1", "120") and loaded.values[:, 0].tolist() == population


def test_decimal_years_cut_to_one_place_are_no_mix_of_months_and_years(tmp_path):
    labels = [f"{round(1998 + n / 4, 1):g}" for n in range(16)]
    load(write(tmp_path, dated(labels, "time"))).assert_is_the_data_set(dated=False)
