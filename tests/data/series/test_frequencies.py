"""Moving between frequencies, and closing and making gaps. pandas gives the right values."""

import numpy as np
import pandas as pd
import pytest
from data.support import HERE, build, definitions, fault, load, write, write_workbook
from hypothesis import given, settings
from hypothesis import strategies as st

from bvarlang.common.errors import BvarError
from bvarlang.data.dataset import build_dataset
from bvarlang.data.reading import frame_source, read_source
from bvarlang.syntax.nodes import Date, Number, Word

CODES = {"annual": "Y", "quarterly": "Q", "monthly": "M"}
METHODS = ["mean", "sum", "first", "last"]
MONTHS = pd.period_range("1999-02", periods=40, freq="M")
WEEKDAYS = pd.bdate_range("2020-01-15", "2020-07-21")


def numbers(index, seed=0):
    return pd.Series(np.random.default_rng(seed).uniform(1, 9, len(index)).round(3), index)


def of(block, names=("z",), instruments=(), **columns):
    return build(frame_source(pd.DataFrame(columns), print), names, block, instruments)


def fault_of(*arguments, **columns):
    with pytest.raises(BvarError) as caught:
        of(*arguments, **columns)
    return str(caught.value)


def by_date(loaded, name="z"):
    dataset = loaded.dataset
    values = dataset.values(name, 0, dataset.rows)
    return {dataset.calendar.label(row): value for row, value in enumerate(values) if not np.isnan(value)}


def labelled(series):
    def label(date):
        if isinstance(date, pd.Timestamp):
            return str(date.date())
        return {"Y": f"{date.year}Y", "Q": str(date), "M": f"{date.year}M{date.month}"}[
            date.freqstr[0].replace("A", "Y")
        ]

    return pytest.approx({label(date): value for date, value in series.dropna().items()})


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    step=st.sampled_from([("M", "quarterly", 3), ("M", "annual", 12), ("Q", "annual", 4)]),
    method=st.sampled_from(METHODS),
    start=st.integers(0, 11),
    length=st.integers(14, 50),
    holes=st.sets(st.integers(0, 13), max_size=3),
)
def test_a_longer_period_needs_the_parts_that_it_is_made_of(step, method, start, length, holes):
    code, function, parts = step
    x = numbers(pd.period_range(pd.Period("1990-01", code) + start, periods=length))
    x.iloc[list(holes)] = np.nan
    groups = x.groupby(x.index.asfreq(CODES[function]))
    expected = groups.agg(method).where(groups.count() == parts)
    if method in ("first", "last"):  # an open quarter has its first month
        needed = expected.index.asfreq(code, "start" if method == "first" else "end")
        expected = x.reindex(needed).set_axis(expected.index)
    loaded = of(f"z = {function}(x, {method});", x=x, other=numbers(x.index))
    assert by_date(loaded) == labelled(expected)
    assert loaded.warnings == []


@pytest.mark.parametrize("method", METHODS)
def test_of_daily_data_the_days_present_count(method):
    x = numbers(WEEKDAYS)
    x[["2020-02-17", "2020-04-30", "2020-06-01"]] = np.nan
    expected = x.groupby(x.index.to_period("M")).agg(method)
    expected = expected.iloc[int(method != "last") : len(expected) - (method != "first")]
    loaded = of(f"z = monthly(x, {method});", x=x)
    assert by_date(loaded) == labelled(expected)
    assert loaded.dataset.why_missing("z", 0) == "x starts within it, on 2020-01-15" * (method != "last")
    assert loaded.dataset.why_missing("z", 6) == "x ends within it, on 2020-07-21" * (method != "first")


@pytest.mark.parametrize(
    ("first", "last", "months"),
    [
        ("2019-01-02", "2019-03-29", 3),  # after New Year's Day, and before a weekend
        ("2017-01-03", "2017-03-31", 3),
        ("2019-01-03", "2019-03-28", 1),
    ],
)
def test_closed_days_do_not_cut_a_period_off(first, last, months):
    assert len(by_date(of("z = monthly(x);", x=numbers(pd.bdate_range(first, last))))) == months


def test_daily_changes_add_up_across_each_markets_own_holidays():
    x, y = numbers(WEEKDAYS), numbers(WEEKDAYS, 1)
    x["2020-04-10"], y["2020-05-25"] = np.nan, np.nan
    loaded = of("z = monthly(diff(x), sum); w = monthly(diff(x - y), sum);", ["z", "w"], x=x, y=y)
    for name, series in (("z", x), ("w", x - y)):
        assert by_date(loaded, name) == labelled(series.groupby(x.index.to_period("M")).last().diff()[1:-1])


def test_a_spoilt_day_is_not_passed_over():
    x = numbers(WEEKDAYS)
    x["2020-04-20"] = -37.0
    dataset = of("z = monthly(log(x));", x=x).dataset
    assert np.isnan(dataset.values("z", 3, 4)[0])
    assert dataset.why_missing("z", 3) == "x has no value in 2020-04-20: log of -37"


def test_weeks_go_to_the_month_of_their_date():
    x = numbers(pd.date_range("2020-01-11", periods=19, freq="7D"))
    assert by_date(of("z = monthly(x);", x=x)) == labelled(x.groupby(x.index.to_period("M")).mean()[1:-1])


EVENTS = pd.Series(
    [0.5, -1, 2, 4, 8, 1],
    pd.to_datetime(["2001-01-03", "2001-01-31", "2001-03-20", "2001-04-18", "2001-08-21", "2001-09-17"]),
)


@pytest.mark.parametrize("x", [EVENTS, EVENTS.reindex(pd.bdate_range("2000-11-01", "2001-12-31"))])
def test_events(x):
    groups = EVENTS.groupby(EVENTS.index.to_period("M"))
    sums = groups.sum().reindex(pd.period_range("2001-01", "2001-09", freq="M"), fill_value=0)
    assert by_date(of("z = monthly(x, sum);", x=x)) == labelled(sums)
    assert by_date(of("z = monthly(x);", x=x)) == labelled(groups.mean())
    assert by_date(of("z = monthly(only(x, 2001M2:2001M6), sum);", x=x)) == labelled(sums[1:6])
    assert by_date(of("z = monthly(omit(x, 2001M4:2001M6), sum);", x=x)) == labelled(
        sums.drop(sums.index[3:6])
    )
    assert by_date(of("z = monthly(omit(x, 2001-09-17), sum);", x=x))["2001M9"] == 0


def test_events_alone_are_no_periods():
    assert "monthly(x, sum)" in fault_of("z = x;", x=EVENTS)


@pytest.mark.parametrize(
    ("rows", "dates", "first", "second"),
    [
        ("MS", "QS", "2000Q1", "2000Q2"),
        ("ME", "QE", "2000Q1", "2000Q2"),
        ("MS", "YS", "2000Y", "2001Y"),
        ("QE", "YE", "2000Y", "2001Y"),
        ("D", "MS", "2000M1", "2000M2"),
        ("B", "BME", "2000M1", "2000M2"),
        ("B", "BQS", "2000Q1", "2000Q2"),
        ("B", "W-WED", "2000-01-05", "2000-01-12"),
    ],
)
def test_a_series_has_its_own_frequency_whatever_rows_it_stands_on(rows, dates, first, second):
    x, other = (numbers(pd.date_range("2000-01-01", "2004-12-31", freq=each)) for each in (dates, rows))
    loaded = of("z = diff(x);", ["x", "z"], x=x, other=other)
    np.testing.assert_array_equal(loaded.values[: len(x)].T, [x, x.diff()])
    assert [loaded.dataset.calendar.label(row) for row in (0, 1)] == [first, second]


def test_a_sparse_instrument_keeps_the_models_rows():
    x = numbers(MONTHS)
    sparse = x.where(MONTHS.month % 3 == 0)
    loaded = of("z = sparse(-1)*x;", ["x"], ["sparse", "z"], x=x, sparse=sparse)
    np.testing.assert_array_equal(loaded.values.T, [x, sparse, sparse.shift() * x])


def test_an_instrument_is_as_slow_as_the_model():
    x = numbers(MONTHS).where(MONTHS.month % 3 == 0)
    loaded = of("", ["x"], ["z"], x=x, z=2 * x)
    assert by_date(loaded) == labelled(2 * x.dropna().set_axis(x.dropna().index.asfreq("Q")))


def test_spline_goes_to_the_models_frequency_before_the_rest_of_its_line():
    cubic = pd.Series(np.polyval([0.01, -0.3, 2, 100], np.arange(40)), MONTHS)
    loaded = of("z = diff(spline(q));", ["z", "m"], q=cubic.where(MONTHS.month % 3 == 0), m=cubic)
    assert by_date(loaded) == labelled(cubic.diff()[2:38])
    assert loaded.dataset.filled() == ("z",)


def test_two_frequencies_need_a_choice():
    x = numbers(MONTHS)
    for block, names in (("", ["q", "m"]), ("z = q/m;", ["z"])):
        message = fault_of(block, names, q=x.where(MONTHS.month % 3 == 1), m=x)
        for words in ("q is quarterly, but m is monthly", "quarterly(m)", "spline(q)", "gaps = estimate"):
            assert words in message


def test_interpolate_and_fill_close_only_inner_gaps():
    x = numbers(MONTHS)
    x.iloc[[0, 5, 6, 20, 39]] = np.nan
    loaded = of("z = interpolate(x); w = fill(x, -1); v = fill(x, y);", ["z", "w", "v"], x=x, y=x.fillna(7))
    assert by_date(loaded) == labelled(x.interpolate(limit_area="inside"))
    assert by_date(loaded, "w") == labelled(x[1:-1].fillna(-1))
    assert by_date(loaded, "v") == labelled(x[1:-1].fillna(7))
    assert loaded.dataset.filled() == ("z",)
    assert [message.text for message in loaded.messages] == [
        "interpolate filled 3 missing values of x by straight lines: 1999M7, 1999M8 and 2000M10"
    ]
    assert of("z = interpolate(x);", x=numbers(MONTHS)).dataset.filled() == ()


def test_filling_a_spoilt_value_warns():
    x = numbers(MONTHS)
    x.iloc[5] = -2
    assert of("z = fill(log(x), 0);", x=x).warnings == ["fill replaces x in 1999M7: log of -2"]


def test_only_and_omit():
    x = numbers(MONTHS)
    block = "z = only(x, 2000Y, 2001M3:end); w = omit(x, 1:2, 2000Q2); v = quarterly(w);"
    loaded = of(block, ["z", "w"], x=x)
    assert by_date(loaded) == labelled(x[(MONTHS.year == 2000) | (MONTHS >= "2001-03")])
    assert by_date(loaded, "w") == labelled(x[2:].drop(x["2000-04":"2000-06"].index))
    assert loaded.dataset.why_missing("w", 14) == "omit, on line 2, leaves it out"
    assert loaded.warnings == []
    why = of(block, ["v"], x=x).dataset.why_missing("v", 5)
    assert why == "x has no value in 2000M4: omit, on line 2, leaves it out"


def test_seasons_and_steps_extend_themselves():
    dataset = of("s = season(2); d = dummy(2002Q2:end);", ["x", "s", "d"], x=numbers(MONTHS)).dataset
    assert np.flatnonzero(dataset.values("s", 0, 50)).tolist() == [0, 12, 24, 36, 48]
    assert dataset.values("d", 36, 50).tolist() == [0, 0, *[1] * 12]


def test_columns_may_bear_the_names_of_functions_and_their_words():
    x = numbers(MONTHS)
    assert by_date(of("z = season(2) + monthly(-1);", season=x, monthly=x)) == labelled(
        x.shift(-2) + x.shift()
    )
    assert by_date(of("z = quarterly(sum, sum);", sum=x))["1999Q2"] == pytest.approx(x[2:5].sum())


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("quarterly(x, median)", "mean, sum, first or last"),
        ("monthly(quarterly(x))", "x is quarterly, so it has no monthly values"),
        ("quarterly(trend)", "needs a series from the data"),
        ("x*season(13)", "from 1 to 12"),
        ("annual(x)*season(1)", "these are annual"),
        ("only(x)", "only(x, 1991M1:2012M6)"),
        ("fill(x)", "fill(x, 0)"),
        ("omit(x, 2001M1:2000M1)", "backwards"),
    ],
)
def test_faults(line, words):
    assert words in fault_of(f"z = {line};", x=numbers(MONTHS))


def test_undated_data_have_no_frequency(tmp_path):
    path = write(tmp_path, [["x"], [1.5], [2.5], ["NA"], [8.5]])
    assert "quarterly needs dates" in fault(path, ["z"], "z = quarterly(x);")
    assert load(path, ["z"], "z = interpolate(x);").values[2, 0] == 5.5


HOLIDAYS = ["2020-01-20", "2020-02-17", "2020-07-03"]


@pytest.mark.parametrize("rows", [WEEKDAYS, pd.date_range(WEEKDAYS[0], WEEKDAYS[-1])])
def test_empty_days_are_no_periods_but_keep_their_numbers(rows):
    x = numbers(WEEKDAYS).drop(pd.to_datetime(HOLIDAYS))
    loaded = of("z = diff(x);", ["z", "trend"], x=x.reindex(rows), unused=numbers(rows))
    calendar, count = loaded.dataset.calendar, loaded.dataset.rows
    assert by_date(loaded) == labelled(x.diff())
    assert loaded.values[:, 1].tolist() == [rows.get_loc(day) + 1 for day in x.index]
    assert (
        calendar.row(Number(rows.get_loc("2020-01-21") + 1, HERE))
        == calendar.row(Date("2020-01-21", HERE))
        == 3
    )
    assert [calendar.label(count + ahead)[5:] for ahead in range(4)] == ["07-22", "07-23", "07-24", "07-27"]
    with pytest.raises(BvarError, match="nearest rows are 2020-01-17 and 2020-01-21"):
        calendar.row(Number(rows.get_loc("2020-01-20") + 1, HERE))


def test_a_week_from_sunday_to_thursday():
    x = numbers(pd.date_range("2020-01-05", "2020-03-05"))
    dataset = of("", ["x"], x=x.where(~x.index.day_of_week.isin([4, 5]))).dataset
    assert (dataset.rows, dataset.calendar.label(dataset.rows)) == (45, "2020-03-08")


def test_a_day_that_one_series_has_is_a_gap_in_the_other():
    x, y = (
        numbers(WEEKDAYS).drop(pd.to_datetime(HOLIDAYS)),
        numbers(WEEKDAYS).drop(pd.to_datetime(HOLIDAYS[:1])),
    )
    assert np.isnan(of("", ["x", "y"], x=x, y=y).values).sum(axis=0).tolist() == [2, 0]


def test_a_long_closure_warns():
    x = numbers(WEEKDAYS)
    x["2020-03-01":"2020-03-31"] = np.nan
    assert "between 2020-02-28 and 2020-04-01" in of("", ["x"], x=x).warnings[0]


def estimating(source, block, names, exogenous=()):
    words = [Word(name, HERE) for name in (*names, *exogenous)]
    return build_dataset(source, definitions(block), words, [], print, exogenous, estimates_gaps=True)


def test_where_gaps_are_estimated_a_slower_series_keeps_its_periods(tmp_path):
    quarters = [["date", "q"], *([f"{1999 + n // 4}Q{n % 4 + 1}", n * n] for n in range(8))]
    months = [["date", "m"], *([f"{month.year}M{month.month}", 1.5] for month in MONTHS[:20])]
    source = read_source(write_workbook(tmp_path, Data_q=quarters, Data_m=months), print)
    dataset = estimating(source, "g = diff(q);", ["g", "m"])
    calendar, own = dataset.calendar, dataset.own_calendar("g")
    assert (calendar.label(0), calendar.label(dataset.rows - 1), calendar.number(1)) == (
        "1999M1",
        "2000M12",
        1,
    )
    assert [calendar.as_option(row) for row in (0, 1)] == ["1999M1", "1"]
    expected = np.full(24, np.nan)
    expected[5::3] = np.arange(1, 15, 2)
    np.testing.assert_array_equal(dataset.values("g", 0, 24), expected)
    assert (dataset.rows_per_period("g"), dataset.rows_per_period("m"), dataset.filled()) == (3, 1, ())
    assert [own.label(dataset.own_row("g", row)) for row in (2, 3, 24)] == ["1999Q1", "1999Q2", "2001Q1"]
    with pytest.raises(BvarError, match="applies only to the series in varobs"):
        estimating(source, "g = diff(q);", ["m"], ["g"])
    with pytest.raises(BvarError, match="m is monthly, but the model's series are quarterly"):
        estimating(source, "g = diff(q);", ["g"], ["m"])


def test_weeks_do_not_nest_in_quarters():
    days = pd.date_range("2000-01-01", "2001-12-31")
    frame = pd.DataFrame({"w": numbers(days[::7]), "q": numbers(days[days.is_quarter_start])}, index=days)
    with pytest.raises(BvarError, match="weekly periods do not nest in quarterly ones"):
        estimating(frame_source(frame, print), "z = q;", ["z", "w"])


def test_series_follow_the_paths_of_those_they_are_made_from():
    x = numbers(MONTHS)
    block = (
        "m = 2*x; m1 = m(-1); mean = (m + m1)/2; d = dummy(2000Y); d1 = d(-1)*trend; same = x; x1 = x(-1);"
    )
    dataset = of(block, ["m", "m1", "mean", "d", "d1", "same", "x1"], x=x).dataset
    changed = dataset.with_paths(38, {"m": [10, np.nan, 30, 40], "d": [np.nan, 1, 1, 0]})
    m = np.array([2 * x.iloc[37], 10, 2 * x.iloc[39], 30, 40])
    np.testing.assert_array_equal(changed.values("m1", 38, 43), m)
    np.testing.assert_allclose(changed.values("mean", 38, 42), (m[1:] + m[:-1]) / 2)
    assert changed.values("d1", 38, 43).tolist() == [0, 0, 41, 42, 0]
    np.testing.assert_array_equal(changed.values("x1", 0, 42), dataset.values("x1", 0, 42))
    again = changed.with_paths(39, {"m": [20], "same": [5]})
    assert again.values("m1", 39, 42).tolist() == [10, 20, 30]
    assert again.values("x1", 40, 41).tolist() == [5]
    assert dataset.values("m", 38, 39)[0] == 2 * x.iloc[38]
