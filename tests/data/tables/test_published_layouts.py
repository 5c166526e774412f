"""Tables as statistical offices print them, in which a date leans on other cells."""

from datetime import datetime

import pandas as pd
import pytest
from data.support import (
    DAYS,
    NAMES,
    PERIODS,
    ROWS,
    VALUES,
    build,
    dated,
    fault,
    load,
    write,
    write_workbook,
)

from bvarlang.common.errors import BvarError
from bvarlang.data.reading import frame_source

NUMBERS = [row[1:] for row in ROWS]
MONTHS = ["Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec"]


def newest_first(table):
    return [table[0], *table[:0:-1]]


def by_quarter(labels, annual=None):
    """`labels(year, quarter)` gives the cells before the numbers; `annual` those of a row after each year."""
    rows = []
    for (year, quarter), numbers in zip(PERIODS, NUMBERS, strict=True):
        rows.append([*labels(year, quarter), *numbers])
        rows += [[*annual(year), 1, 2, 3]] if annual and quarter == 4 else []
    return rows


def long(labels):
    return [
        [name, *labels(*period), value]
        for name, values in zip(NAMES, VALUES.T.tolist(), strict=True)
        for period, value in zip(PERIODS, values, strict=True)
    ]


LAYOUTS = {
    "the year once": dated([f"{year} Q1" if q == 1 else f"Q{q}" for year, q in PERIODS], "Period"),
    "the year once, newest first": newest_first(
        dated([f"{y} Q4" if q == 4 else f"Q{q}" for y, q in PERIODS])
    ),
    "spans of months": newest_first(dated([f"{MONTHS[q - 1]} {year}" for year, q in PERIODS], "Quarter")),
    "Dutch": newest_first(dated([f"{year} {q}e kwartaal" for year, q in PERIODS], "Perioden")),
    "German": newest_first(dated([f"{q}. Vierteljahr {year}" for year, q in PERIODS], "Zeit")),
    "names made by R": newest_first(dated([f"X{day:%Y.%m.%d}" for day in DAYS], "")),
    "no headers": [["", "", *NAMES], *by_quarter(lambda year, q: [year if q == 1 else "", f"Q{q}"])],
    "annual rows": [
        ["Year", "Quarter", *NAMES],
        *by_quarter(lambda year, q: [year, f"Q{q}"], lambda year: [year, "Annual"]),
    ],
    "each year heads its quarters": [
        ["Period", *NAMES],
        [1998, 1, 2, 3],
        *by_quarter(lambda year, q: [f"Q{q}"], lambda year: [year + 1])[:-1],
    ],
    "years above quarters": [
        ["", *(year if q == 1 else "" for year, q in PERIODS)],
        ["", *(f"Q{q}" for _, q in PERIODS)],
        *([name, *values] for name, values in zip(NAMES, VALUES.T.tolist(), strict=True)),
    ],
    "BLS": [["Series ID", "Year", "Period", "Value"], *long(lambda year, q: [year, f"Q0{q}"])],
    "a comment on one value": [
        ["KEY", "TIME_PERIOD", "OBS_COM", "OBS_VALUE"],
        *long(lambda year, q: [f"{year}-Q{q}", "Revised" * ((year, q) == (1999, 2))]),
    ],
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_the_clean_data(tmp_path, name):
    loaded = load(write(tmp_path, LAYOUTS[name]))
    loaded.assert_is_the_data_set()
    assert not loaded.warnings


def test_the_layout_of_freds_add_in(tmp_path):
    head = [[cell for name in NAMES for cell in (name, None)], ["lin", "Percent"] * 3, ["date", "value"] * 3]
    body = [[cell for value in row for cell in (day, value)] for day, row in zip(DAYS, NUMBERS, strict=True)]
    load(write_workbook(tmp_path, Sheet=head + body)).assert_is_the_data_set()


def test_dates_that_lost_their_format(tmp_path):
    days = [*DAYS[:12], *((day - datetime(1899, 12, 30)).days for day in DAYS[12:])]
    load(write_workbook(tmp_path, Sheet=dated(days))).assert_is_the_data_set()


def test_day_numbers_of_other_programs_are_warned_of(tmp_path):
    loaded = load(write(tmp_path, dated([(day - datetime(1960, 1, 1)).days for day in DAYS])))
    assert "Stata, SAS or R" in loaded.warnings[0]


def test_dates_that_are_not_understood_never_pass_in_silence(tmp_path):
    table = dated([f"{year} {q}. neljännes" for year, q in PERIODS], "Aika")
    assert "not understood" in load(write(tmp_path, table)).warnings[0]
    assert "they run backwards" in fault(write(tmp_path, newest_first(table)))


def test_arrays_beside_series_take_their_dates_only_if_those_agree():
    frame = pd.DataFrame(VALUES, pd.period_range("1998Q1", periods=16, freq="Q"), NAMES)
    mixed = {"y": frame.y, "p": frame.p.to_numpy(), "r": frame.r}
    build(frame_source(mixed, print)).assert_is_the_data_set()
    with pytest.raises(BvarError, match="indexes differ"):
        frame_source({**mixed, "r": frame.r[::-1]}, print)
