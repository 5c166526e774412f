"""The bvar_data block, and series of several frequencies."""

import numpy as np
import pandas as pd
import pytest
from data.support import TABLE, VALUES, changed, fault, load, write, write_workbook

Y, P, R = (pd.Series(column) for column in VALUES.T)
ROW = np.arange(16)
MONTHS = pd.date_range("1999-01", periods=30, freq="ME").to_pydatetime()


def cubic(month):
    """A not-a-knot spline reproduces a cubic exactly. Months count from 1999M1."""
    return 100 + 2 * month - 0.3 * month**2 + 0.01 * month**3


QUARTERS = [["date", "gdp"], *([row[0], cubic(3 * n - 10)] for n, row in enumerate(TABLE[1:13]))]
SHEETS = {
    "Data_q": QUARTERS,
    "Data_m": [["date", "cpi"], *([day, 50 + n] for n, day in enumerate(MONTHS))],
    "IV": [["date", "cpi"], *([f"{1998 + n // 12}M{n % 12 + 1}", n] for n in range(10, 18))],
}


@pytest.fixture
def csv(tmp_path):
    return write(tmp_path, TABLE)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return write_workbook(tmp_path_factory.mktemp("mixed"), **SHEETS)


@pytest.mark.parametrize(
    ("block", "expected"),
    [
        ("x = 100*diff(log(y));", 100 * np.log(Y).diff()),
        ("x = 100*(log(Y) - LOG(y(-4)));", 100 * (np.log(Y) - np.log(Y.shift(4)))),
        (
            "x = diff(y, 4) + lag(p) - lead(r, 2) + 'p'(+1);",
            Y.diff(4) + P.shift() - R.shift(-2) + P.shift(-1),
        ),
        ("x = -p^2/sqrt(r) + exp(abs(p));", -(P**2) / np.sqrt(R) + np.exp(P.abs())),
        ("x = max(p, 0) - min(r, 6);", P.clip(lower=0) - R.clip(upper=6)),
        ("a = y/r; x = a(-1);", (Y / R).shift()),
        ("y = 2*y; y = y + 1; x = y - 'y';", Y + 1),
        ("Y = 0*y; x = y;", Y),
        ("X = y;", Y),
        ("unused = log(absent); x = y;", Y),
        ("x = y*dummy(1999Q2:1999Q3, 2001Q1) + trend;", Y * np.isin(ROW, [5, 6, 12]) + ROW + 1),
        ("x = dummy(2:3) + dummy(2000Y);", np.isin(ROW, [1, 2, 8, 9, 10, 11])),
        ("d = dummy(1997Q4); x = d(-1);", ROW == 0),
        ("x = y(-1)^0;", [np.nan] + [1] * 15),
        ("x = y(-99);", [np.nan] * 16),
    ],
)
def test_expressions(csv, block, expected):
    loaded = load(csv, ["x", "r"], block)
    np.testing.assert_allclose(loaded.values[:, 0], np.asarray(expected, float), rtol=1e-13)
    assert loaded.span == ("1998Q1", "2001Q4")


def test_only_dummies_and_trends_extend_themselves(csv):
    dataset = load(csv, ["y", "t", "trend"], "t = trend^2*dummy(2001Q4:2002Q1);").dataset
    assert dataset.values("t", 14, 18).tolist() == [0, 256, 289, 0]
    assert dataset.values("trend", -1, 1).tolist() == [0, 1]
    np.testing.assert_array_equal(dataset.values("y", 15, 17), [Y[15], np.nan])
    np.testing.assert_array_equal(dataset.values("y", -3, -1), [np.nan, np.nan])


def test_a_column_named_trend_is_that_column(tmp_path):
    assert load(write(tmp_path, changed(0, 3, "trend")), ["t"], "t = trend;").values[:, 0].tolist() == list(R)


def test_reasons_follow_their_gaps(tmp_path):
    block = "a = diff(y(-1)); b = log(p); c = 1/(1/(r - 5));"
    dataset = load(write(tmp_path, changed(6, 1, "oops")), ["a", "b", "c"], block).dataset
    assert [row for row in range(16) if dataset.why_missing("a", row)] == [6, 7]
    assert dataset.why_missing("b", 0) == "log of -2.125"
    assert (dataset.values("c", 0, 1)[0], dataset.why_missing("c", 0)) == (np.inf, "1 / 0")


def test_a_long_chain_of_lines(csv):
    block = "x = r;" + "x = x + 1;" * 1200
    assert load(csv, ["x"], block).values[0, 0] == 1205


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ("x = 2*yy;", ["model.mod:2:7", "Did you mean y?"]),
        ("x = lg(y);", ["model.mod:2:5", "unknown function lg", "Did you mean"]),
        ("x = log(y, p);", ["log(x)"]),
        ("x = diff(y, 1.5);", ["whole number"]),
        ("x = later; later = y;", ["Define later above"]),
        ("x = dummy(2000Q2:1999Q1);", ["backwards"]),
        ("x = dummy(2000M2);", ["monthly, but the data are quarterly"]),
        ("x = trend;" + "x = x + x;" * 60, ["more than 300"]),
    ],
)
def test_faults_in_the_block(csv, block, words):
    message = fault(csv, ["x"], block)
    assert [word for word in words if word not in message] == [], message


def test_a_lower_frequency_is_filled_and_never_extrapolated(mixed):
    loaded = load(mixed, ["gdp", "cpi"])
    assert (loaded.span, loaded.dataset.filled()) == (("1999M1", "2001M6"), ("gdp",))
    np.testing.assert_allclose(loaded.values[:, 0], [*cubic(np.arange(24)), *[np.nan] * 6], rtol=1e-12)
    assert [message.text for message in loaded.messages] == [
        "filled from quarterly to monthly values by cubic spline: gdp"
    ]


def test_an_expression_is_evaluated_at_its_own_frequency(mixed):
    values = load(mixed, ["g", "ratio", "cpi"], "level = gdp; g = level - level(-1); ratio = gdp/cpi;").values
    months = np.arange(24)
    np.testing.assert_allclose(values[:24, 0], cubic(months) - cubic(months - 3), atol=1e-10)
    np.testing.assert_allclose(values[:24, 1], cubic(months) / (50 + months))


def test_the_series_in_use_set_the_frequency(mixed):
    loaded = load(mixed, ["gdp"])
    assert (loaded.span, loaded.dataset.filled()) == (("1998Q1", "2000Q4"), ())
    assert "cpi is monthly, but the model's series are quarterly" in fault(mixed, ["gdp"], "", ["cpi"])


def test_another_sheet_is_lined_up_by_date(mixed):
    expected = [*range(12, 18), *[np.nan] * 24]
    for names, instruments in ((["z", "cpi"], []), (["cpi"], ["z"])):
        dataset = load(mixed, names, "z = 'iv!cpi';", instruments).dataset
        assert (dataset.calendar.label(0), dataset.rows) == ("1999M1", 30)
        np.testing.assert_array_equal(dataset.values("z", 0, 30), expected)


def test_lags_of_another_sheet_reach_all_its_rows(mixed):
    dataset = load(mixed, ["z", "w", "cpi"], "z = 'IV!cpi'(-1); w = diff(cpi + 'IV!cpi');").dataset
    np.testing.assert_array_equal(dataset.values("z", 0, 8), [*range(11, 18), np.nan])
    np.testing.assert_array_equal(dataset.values("w", 0, 7), [np.nan, *[2] * 5, np.nan])


def test_a_spline_does_not_hide_a_gap(tmp_path):
    loaded = load(
        write_workbook(tmp_path, **SHEETS | {"Data_q": changed(7, 1, None, QUARTERS)}), ["gdp", "cpi"]
    )
    assert np.flatnonzero(np.isnan(loaded.values[:24, 0])).tolist() == [6, 7, 8, 9, 10]
    assert loaded.dataset.why_missing("gdp", 6) == "the quarterly series has no value in 1999Q3"


def test_months_are_placed_on_the_last_week_that_they_hold(tmp_path):
    weeks = pd.date_range("1999-01-01", periods=14, freq="7D").to_pydatetime()
    sheets = {"Data_w": [["date", "w"], *([day, 1] for day in weeks)], "Data_m": SHEETS["Data_m"]}
    values = load(write_workbook(tmp_path, **sheets), ["cpi", "w"]).values[:, 0]
    assert np.isnan(values[:4]).all() and values[[4, 8, 12]].tolist() == [50, 51, 52]


def test_faults_of_several_sheets(tmp_path):
    sheets = SHEETS | {"Data_y": [["year", "cpi"], [1999, 1], [2000, 2]], "Bare": [["b"], [1], [2]]}
    path = write_workbook(tmp_path, **sheets)
    assert "'Data_m!cpi'" in fault(path, ["cpi"])
    assert "sheet 'Bare' of data.xlsx has no dates" in fault(path, ["gdp", "b"], "b = 'Bare!b';")
    assert "Its sheets are" in fault(path, ["b"], "b = 'Other!b';")
    assert load(path, ["cpi"], sheet="Data_y").span == ("1999Y", "2000Y")
