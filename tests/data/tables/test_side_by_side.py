"""Series with a column of dates each, and names that stand above the dates."""

import numpy as np
import pandas as pd
import pytest

from bvarlang.data.reading import frame_source
from tests.data.support import DAYS, ROWS, VALUES, build, fault, load, write, write_workbook

QUARTERS = [row[0] for row in ROWS]
Y, P = VALUES[:, 0].tolist(), VALUES[:, 1].tolist()


def beside(*columns):
    length = max(map(len, columns))
    return [
        list(row) for row in zip(*([*each, *[""] * (length - len(each))] for each in columns), strict=True)
    ]


def assert_p_starts_two_quarters_late(loaded):
    assert loaded.span == ("1998Q1", "2001Q4") and not loaded.warnings
    np.testing.assert_array_equal(loaded.values.T, [Y, [np.nan, np.nan, *P[2:]]])


@pytest.mark.parametrize(
    "headers",
    [("date", "date"), ("date", "date.1"), ("date_y", "date_p"), ("", ""), ("Datum", "observation_date")],
)
@pytest.mark.parametrize("spacer", [[], [[]]])
def test_each_series_follows_its_own_dates(tmp_path, headers, spacer):
    rows = beside([headers[0], *QUARTERS], ["y", *Y], *spacer, [headers[1], *QUARTERS[2:]], ["p", *P[2:]])
    assert_p_starts_two_quarters_late(load(write(tmp_path, rows), ("y", "p")))


def test_in_a_frame_too():
    frame = pd.DataFrame({"date": DAYS, "y": Y}).join(pd.DataFrame({"date.1": DAYS[2:], "p": P[2:]}))
    assert_p_starts_two_quarters_late(build(frame_source(frame, print), ("y", "p")))


def test_tickers_above_the_dates_and_one_heading_for_all_values(tmp_path):
    rows = beside(
        ["y", "Date", *DAYS], ["", "PX_LAST", *Y], ["p", "Date", *DAYS[:1:-1]], ["", "PX_LAST", *P[:1:-1]]
    )
    assert_p_starts_two_quarters_late(load(write_workbook(tmp_path, Sheet=rows), ("y", "p")))


def test_a_period_that_one_series_skips_is_missing_in_that_series_alone(tmp_path):
    rows = beside(
        ["date", *QUARTERS], ["y", *Y], ["date", *QUARTERS[:8], *QUARTERS[9:]], ["p", *P[:8], *P[9:]]
    )
    np.testing.assert_array_equal(
        load(write(tmp_path, rows), ("y", "p")).values.T, [Y, [*P[:8], np.nan, *P[9:]]]
    )


def test_a_repeated_period_is_a_fault_of_its_own_series(tmp_path):
    path = write(
        tmp_path, beside(["date", *QUARTERS], ["y", *Y], ["date", *QUARTERS[:8], *QUARTERS[7:15]], ["p", *P])
    )
    assert "1999Q4 is repeated" in fault(path, ("p",))
    np.testing.assert_array_equal(load(path, ("y",)).values[:, 0], Y)


@pytest.mark.parametrize("frequency", ["MS", "B"])
def test_each_keeps_its_frequency(tmp_path, frequency):
    x = pd.Series(1.5, pd.date_range("1998-01-01", "2001-12-31", freq=frequency)).cumsum()
    rows = beside(["date", *QUARTERS], ["y", *Y], ["date", *x.index.date], ["x", *x])
    loaded = load(write(tmp_path, rows), ("y", "q"), "q = quarterly(x);")
    assert loaded.span == ("1998Q1", "2001Q4")
    np.testing.assert_allclose(loaded.values.T, [Y, x.resample("QS").mean()])


def test_dates_of_release_do_not_move_a_series(tmp_path):
    rows = beside(["date", *QUARTERS[:-1]], ["y", *Y[:-1]], ["release_date", *QUARTERS[1:]], ["p", *P[:-1]])
    loaded = load(write(tmp_path, rows), ("y", "p"))
    np.testing.assert_array_equal(loaded.values.T, [Y[:-1], P[:-1]])
    assert "disagree" in loaded.warnings[0]


@pytest.mark.parametrize(
    "top", [[["y", ""]], [["y"]], [["y", "value"]], [["y", "Billions"]], [["y", ""], ["date", "value"]]]
)
@pytest.mark.parametrize("dates", [QUARTERS, [1998 + n / 4 for n in range(16)]])
def test_a_name_above_the_dates(tmp_path, top, dates):
    rows = [*top, *beside(dates, Y)]
    for path in (write(tmp_path, rows), write_workbook(tmp_path, Sheet=rows)):
        loaded = load(path, ("y",))
        assert loaded.span == ("1998Q1", "2001Q4")
        if top == [["y", "Billions"]] and dates != QUARTERS:  # two columns of numbers, and a name for each
            assert "holds the dates" in loaded.warnings[0]
        else:
            np.testing.assert_array_equal(loaded.values[:, 0], Y)


def test_a_series_that_failed_to_download_does_the_others_no_harm(tmp_path):
    rows = beside(["date", *QUARTERS[2:]], ["y", *Y[2:]], ["date", *QUARTERS], ["p"])
    assert load(write(tmp_path, rows), ("y",)).values[:, 0].tolist() == Y[2:]


def test_spaces_after_commas_under_names_that_look_like_dates(tmp_path):
    text = "date, Y08Q1, Y08Q2\n" + "".join(
        f"{date}, {y}, {p}\n" for date, y, p in zip(QUARTERS, Y, P, strict=True)
    )
    assert load(write(tmp_path, text), ("Y08Q2",)).values[:, 0].tolist() == P
