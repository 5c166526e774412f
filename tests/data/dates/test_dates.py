"""Spellings of dates, the frequency of a column, and the calendar that results."""

from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from data.support import DAYS, HERE, PERIODS, TABLE, dated, fault, lines, load, write, write_workbook
from hypothesis import given
from hypothesis import strategies as st

from bvarlang.common.errors import BvarError
from bvarlang.common.periods import Frequency
from bvarlang.data.dates.calendar import WEEKDAYS, Calendar
from bvarlang.syntax.nodes import Date, Number

QUARTERS = (
    "{y}Q{q}|{y}q{q}|{y}-Q{q}|{y} Q{q}|{y}:Q{q}|Q{q} {y}|Q{q}-{y}|Q{q}/{y}|{q}Q{y}|{q}Q{yy}"
    "|{y}:{q}|{y}:0{q}|{y}-{q}|{y}.{q}|{y}{q}|{y}0{q}|{y}T{q}|{y}:{roman}|{roman}/{y}"
    "|{y} {q}. Vj.|{y}Q{q} (p)|{yy}Q{q}|Q{q}-{yy}|{y}K{q}|{y}Q0{q}|{q}. Quartal {y}|{quarters}"
)
MONTHS = (
    "{y}M{m:02}|{y}m{m}|{y}-M{m:02}|{y}:{m}|{y}:{m:02}|{y}-{m:02}|{y}/{m}|{m}/{y}|{m:02}.{y}|{y}.{m:02}|{y}{m:02}"
    "|{d:%b}-{y}|{d:%b}-{yy}|{d:%B} {y}|{y} {d:%b}|{y}{d:%b}|{german} {y}|{french}-{yy}|{y}年{m}月"
    "|{months}|{d:%Y-%m-%d}|{d:%Y/%m/%d}|{d:%Y%m%d}|{d:%m/%d/%Y}|{d:%d/%m/%Y}|{m}/1/{yy}|{d:%d.%m.%y}"
    "|{d:%d-%b-%y}|{d:%d %b %y}|{d:%d%b%Y}|{d:%b %d, %Y}|{d:%Y-%m-%d %H:%M:%S}|{d:%Y-%m-%dT%H:%M:%S}Z"
    "|{d:%Y-%m-%d %H:%M:%S}+01:00|{m}/1/{y} 12:00:00 AM|{end:%d/%m/%Y}|{end:%m/%d/%Y}|{serial}|{datenum}"
    "|{months:.2f}"
)
GERMAN = ["Jan", "Feb", "Mrz", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]
FRENCH = ["janv.", "févr.", "mars", "avr.", "mai", "juin", "juil.", "août", "sept.", "oct.", "nov.", "déc."]


def spelt(pattern, day):
    q, serial = (day.month + 2) // 3, (day - datetime(1899, 12, 30)).days
    return pattern.format(
        **{"y": day.year, "yy": f"{day.year % 100:02}", "m": day.month, "q": q, "d": day},
        **{"roman": ["I", "II", "III", "IV"][q - 1], "german": GERMAN[day.month - 1]},
        **{"french": FRENCH[day.month - 1], "end": day + pd.offsets.MonthEnd(), "serial": serial},
        **{"quarters": day.year + (q - 1) / 4, "months": day.year + (day.month - 1) / 12},
        datenum=serial + 693960,
    )


def load_dates(folder, labels, header="date"):
    rows = [[header, "y"], *([label, n + 0.5] for n, label in enumerate(labels))]
    return load(write(folder, lines(rows, ";")), ["y"])


@pytest.mark.parametrize("pattern", QUARTERS.split("|") + MONTHS.split("|")[11:])
def test_quarters(tmp_path, pattern):
    load(write(tmp_path, lines(dated([spelt(pattern, day) for day in DAYS]), ";"))).assert_is_the_data_set()


@pytest.mark.parametrize("pattern", MONTHS.split("|"))
@pytest.mark.parametrize("header", ["date", ""])
def test_months(tmp_path, pattern, header):
    days = pd.date_range("1999-03", periods=26, freq="MS").to_pydatetime()
    loaded = load_dates(tmp_path, [spelt(pattern, day) for day in days], header)
    assert (loaded.span, loaded.values[:, 0].tolist()) == (("1999M3", "2001M4"), [n + 0.5 for n in range(26)])


@pytest.mark.parametrize(
    ("labels", "span", "per_year"),
    [
        (range(1990, 2000), ("1990Y", "1999Y"), 1),
        ([f"{year}Y" for year in range(1990, 1993)], ("1990Y", "1992Y"), 1),
        ([f"31/12/{year}" for year in range(1990, 2000)], ("1990Y", "1999Y"), 1),
        ([f"01/07/{year}" for year in range(1990, 2000)], ("1990Y", "1999Y"), 1),
        ([f"{year}/{(year + 1) % 100:02}" for year in range(1995, 2015)], ("1995Y", "2014Y"), 1),
        ([f"1/1/{year % 100:02}" for year in range(1919, 2025)], ("1919Y", "2024Y"), 1),
        (["1990S1", "1990S2", "1991S1"], ("1990H1", "1991H1"), 2),
        (pd.date_range("2020-01-03", periods=9, freq="7D").date, ("2020-01-03", "2020-02-28"), 52),
        (["2020-W52", "2020-W53", "2021-W01"], ("2020-12-27", "2021-01-10"), 52),
        (["2020-12-11", "2020-12-18", "2020-12-24", "2021-01-01"], ("2020-12-11", "2021-01-01"), 52),
        (pd.date_range("2020-02-20", periods=20).strftime("%d/%m/%Y"), ("2020-02-20", "2020-03-10"), 365),
        (pd.bdate_range("2020-02-20", periods=20).date, ("2020-02-20", "2020-03-18"), 260),
        (pd.date_range("2020-01", periods=14, freq="BME").date, ("2020M1", "2021M2"), 12),
        (["1990,00", "1990,25", "1990,50", "1990,75"], ("1990Q1", "1990Q4"), 4),
        (["1990.125", "1990.375", "1990.625", "1990.875"], ("1990Q1", "1990Q4"), 4),
    ],
)
def test_frequencies(tmp_path, labels, span, per_year):
    loaded = load_dates(tmp_path, labels)
    assert (loaded.span, loaded.dataset.calendar.periods_per_year, loaded.warnings) == (span, per_year, [])


def test_trading_days_may_skip_holidays(tmp_path):
    days = [day for day in pd.bdate_range("2020-12-14", "2021-01-08").date if day != date(2020, 12, 25)]
    loaded = load_dates(tmp_path, days)
    calendar = loaded.dataset.calendar
    assert [calendar.label(row) for row in range(len(days) + 1)] == [*map(str, days), "2021-01-11"]
    assert calendar.row(Date("2020-12-28", HERE)) == 9
    assert "2020-12-25" in loaded.warnings[0]


def test_a_spreadsheet_that_swapped_day_and_month(tmp_path):
    swapped = [datetime(day.year, 1, day.month) for day in DAYS]
    load(write_workbook(tmp_path, Data=dated(swapped))).assert_is_the_data_set()


def test_dates_of_mixed_kinds(tmp_path):
    mixed = [day if day.year < 2000 else f"{day.year}Q{(day.month + 2) // 3}" for day in DAYS]
    load(write_workbook(tmp_path, Data=dated(mixed))).assert_is_the_data_set()


@pytest.mark.parametrize(
    "pattern", ["{y}Q{q}", "{y}:{q}", "{quarters}", "{y}{q}", "{d:%d/%m/%Y}", "{d:%m/%d/%Y}", "{serial}"]
)
def test_a_skipped_or_repeated_period_is_named(tmp_path, pattern):
    table = dated([spelt(pattern, day) for day in DAYS])
    assert "skip 1999Q2:" in fault(write(tmp_path, table[:6] + table[7:]))
    assert "skip 1999Q2 to 2000Q1:" in fault(write(tmp_path, table[:6] + table[10:]))
    assert "1999Q2 is repeated" in fault(write(tmp_path, table[:7] + table[6:]))


@pytest.mark.parametrize("pattern", ["{d:%d/%m/%Y}", "{d:%m/%d/%Y}", "{y}:{m}", "{y}{m:02}"])
def test_a_skipped_month_is_named(tmp_path, pattern):
    days = pd.date_range("1999-01", periods=36, freq="MS").delete(14).to_pydatetime()
    with pytest.raises(BvarError, match="skip 2000M3:"):
        load_dates(tmp_path, [spelt(pattern, day) for day in days])


def test_a_skipped_year_is_named(tmp_path):
    with pytest.raises(BvarError, match="skip 1993Y:"):
        load_dates(tmp_path, [1990, 1991, 1992, 1994, 1995, 1996], "year")


def test_dates_that_are_even_both_ways_are_refused(tmp_path):
    with pytest.raises(BvarError, match="daily with the month first, and monthly with the day first"):
        load_dates(tmp_path, [f"01/{month:02}/1990" for month in range(1, 13)])


def test_years_remain_a_series(tmp_path):
    loaded = load(write(tmp_path, "year,y\n1991,2\n1990,1\n"), ["year", "y"])
    assert loaded.values.tolist() == [[1990, 1], [1991, 2]]


def test_a_reordering_is_noticed(tmp_path):
    (notice,) = load(write(tmp_path, [TABLE[0], *TABLE[:0:-1]])).messages
    assert "not in date order" in notice.text


def test_labels_and_places_extend_beyond_the_data():
    calendar = Calendar(Frequency("Q"), 1998 * 4)
    assert [calendar.label(row) for row in range(16)] == [f"{y}Q{q}" for y, q in PERIODS]
    assert (calendar.label(-1), calendar.label(101), calendar.place(101)) == ("1997Q4", "2023Q2", 2023.25)
    assert (Calendar().label(4), Calendar().place(4), Calendar().periods_per_year) == ("5", 5.0, None)
    assert Calendar(Frequency("D"), (date(2020, 1, 1) - date(1970, 1, 1)).days).place(183) == 2020.5


@given(st.sampled_from(["Y", "H", "Q", "M", "W", "B", "D"]), st.integers(-900, 900))
def test_a_label_names_its_own_row(frequency, row):
    start = {"Y": 1990, "H": 3981, "Q": 7961, "M": 23885}.get(frequency, 7305)
    calendar = (
        Calendar(Frequency.DAILY, start, week=WEEKDAYS)
        if frequency == "B"
        else Calendar(Frequency(frequency), start)
    )
    assert calendar.row(Date(calendar.label(row), HERE)) == row
    if frequency in "WD":
        step = timedelta(7 if frequency == "W" else 1)
        assert calendar.label(row) == str(date(1990, 1, 1) + row * step)


def test_rows_from_numbers_and_other_spellings():
    months = Calendar(Frequency("M"), 1990 * 12)
    assert months.row(Number(9, HERE)) == 8
    assert [months.row(Date(text, HERE)) for text in ("1990m3", "1990M03", "1990-03", "1990-M3")] == [2] * 4


@pytest.mark.parametrize(
    ("calendar", "value", "words"),
    [
        (Calendar(), Date("1990Q1", HERE), "the data have no dates"),
        (
            Calendar(Frequency("M"), 23880),
            Date("1990Q2", HERE),
            "quarterly, but the data are monthly.*1990M4",
        ),
        (Calendar(Frequency("Q"), 7960), Date("1990M5", HERE), "monthly, but the data are quarterly.*1990Q2"),
        (
            Calendar(Frequency("Q"), 7960),
            Date("1990-04-01", HERE),
            "daily, but the data are quarterly.*1990Q2",
        ),
        (Calendar(Frequency("Q"), 7960), Date("1990Q5", HERE), "cannot be read as a date"),
        (Calendar(Frequency("D"), 7305), Date("1990-02-30", HERE), "cannot be read as a date"),
        (Calendar(Frequency("W"), 7305), Date("1990-01-03", HERE), "1990-01-01 and 1990-01-08"),
        (Calendar(), Number(1.5, HERE), "not the number of a row"),
        (Calendar(), Number(np.inf, HERE), "not the number of a row"),
    ],
)
def test_values_that_name_no_row(calendar, value, words):
    with pytest.raises(BvarError, match=f"(?s)model.mod:3:8.*{words}"):
        calendar.row(value)


@pytest.mark.parametrize("header", ["", "t", "obs", "date"])
@pytest.mark.parametrize(("first", "last"), [(0, 2999), (1, 4000), (1001, 2100), (1300, 2350), (2999, 0)])
def test_a_long_counter_drops_no_row(tmp_path, header, first, last):
    """Parts of these ranges pass for years, or for Excel's days."""
    counter = np.linspace(first, last, abs(last - first) + 1, dtype=int)
    values = np.sin(counter)
    loaded = load(write(tmp_path, [[header, "y"], *zip(counter, values.tolist(), strict=True)]), ["y"])
    np.testing.assert_array_equal(loaded.values[:, 0], values)
