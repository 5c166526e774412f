"""Models on several files or frames give the figures of one file that pandas has joined."""

import hashlib

import numpy as np
import pandas as pd
import pytest
from support import EXAMPLES, fault_of, run_text, warnings_of

import bvarlang

US = pd.read_csv(EXAMPLES / "us_macro.csv", index_col="date")
US.index = pd.PeriodIndex(US.index, freq="Q")
MODEL = "var y p r; varobs y p r;"


def densities(text, **options):
    return run_text(text, **options).oo_["bvar"]["log_marginal_data_density"]


def fred(name):
    series = pd.read_csv(EXAMPLES / f"{name}.csv", index_col=0, parse_dates=True)[name]
    return series.set_axis(series.index.to_period("M"))


@pytest.fixture
def folder(tmp_path):
    US[["y"]][4:].to_csv(tmp_path / "y.csv")
    US[["p"]][::-1].to_csv(tmp_path / "p.csv")
    US[["r"]][:-3].to_csv(tmp_path / "r.csv")
    return tmp_path


@pytest.fixture(scope="module")
def joined():
    return densities(f"{MODEL} bvar_density(first_obs = 9) 2;", data=US[4:-3])


def test_fred_downloads_against_pandas():
    def quarterly(series):
        groups = series.groupby(series.index.asfreq("Q"))
        return groups.mean().where(groups.count() == 3)

    gdp = fred("GDPC1")
    frame = pd.DataFrame(
        {
            "y": 100 * np.log(gdp.set_axis(gdp.index.asfreq("Q"))),
            "p": 100 * np.log(quarterly(fred("CPIAUCSL").interpolate())),
            "r": quarterly(fred("FEDFUNDS")),
        }
    )
    block = """bvar_data; y = 100*log(GDPC1); p = 100*log(quarterly(interpolate(CPIAUCSL)));
        r = quarterly('FEDFUNDS.csv!FEDFUNDS'); end;"""
    ours = densities(f"{MODEL} {block} bvar_density(datafile = (CPIAUCSL, GDPC1)) 2;")
    np.testing.assert_allclose(ours, densities(f"{MODEL} bvar_density 2;", data=frame), rtol=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "bvar_density(datafile = (y, p, r), first_obs = 9) 2;",
        "bvar_density(datafile = (p, 'y.csv', r, y), first_obs = 13) 2;",
        "bvar_data; p = 'p.csv!p'; r = 'r!R'; end; bvar_density(datafile = y, first_obs = 9) 2;",
        "bvar_data; y = 'y!y'; p = 'p!p'; r = 'r!r'; end; bvar_density(first_obs = 9) 2;",
    ],
)
def test_rows_are_numbered_from_the_first_file(folder, joined, text):
    np.testing.assert_allclose(densities(MODEL + text, folder=folder), joined, rtol=1e-12)


def test_a_first_file_that_starts_late_loses_no_rows(folder):
    US[["u"]][100:].to_csv(folder / "late.csv")
    ours = densities(f"{MODEL} bvar_density(datafile = (late, y, p, r)) 2;", folder=folder)
    np.testing.assert_allclose(ours, densities(f"{MODEL} bvar_density 2;", data=US[4:-3]), rtol=1e-12)


def test_the_facts_name_the_files_that_the_model_draws_on(folder):
    US[["u"]].to_csv(folder / "unused.csv")
    text = f"{MODEL} bvar_density(datafile = (unused, y, p, r), exogenous = (trend)) 2;"
    facts = dict(run_text(text, folder=folder)._record.outcomes[0].facts)
    assert "from y.csv, p.csv and r.csv" in facts["Data"]


def test_trend_and_row_numbers_count_from_the_first_file_in_every_line(folder):
    text = MODEL + "bvar_data; p = p - trend^2/99 + dummy(20); end; bvar_density(datafile = (y, p, r)) 2;"
    np.testing.assert_allclose(densities(text, folder=folder), densities(text, data=US[4:-3]), rtol=1e-12)


def test_a_list_of_frames_and_series(joined):
    monthly = US.r[:-3].resample("M").ffill()
    data = [US.y[4:], US[["p", "u"]].to_timestamp(), monthly.rename("rate"), US[["u"]]]
    text = "bvar_data; r = quarterly(rate, last); end; bvar_density(first_obs = 9) 2;"
    np.testing.assert_allclose(densities(MODEL + text, data=data), joined, rtol=1e-12)
    assert "'data[1]!u'" in fault_of("var u; varobs u; bvar_density 1;", data=data)
    assert "empty list" in fault_of(MODEL + text, data=[])


def test_sheets_of_other_files_and_namesakes(folder, joined):
    for name, column in (("a", "y"), ("b", "p")):
        (folder / name).mkdir()
        US[column][4:].rename("x").to_csv(folder / name / "data.csv")
    with pd.ExcelWriter(folder / "book.xlsx") as book:
        for sheet, factor in (("old", 2), ("new", 1)):
            (factor * US[["r"]][:-3]).to_timestamp().to_excel(book, sheet_name=sheet)
    command = "bvar_density(datafile = ('a/data.csv', 'b/data.csv'), first_obs = 9) 2;"
    block = "bvar_data; y = 'a/data.csv!x'; p = 'b/data!x'; r = 'book.xlsx!new!r'; end;"
    np.testing.assert_allclose(densities(MODEL + block + command, folder=folder), joined, rtol=1e-12)
    assert "as in 'a/data.csv!x'" in fault_of("var x; varobs x;" + command, folder=folder)


def test_a_sheet_wins_over_a_file(folder, joined):
    with pd.ExcelWriter(folder / "book.xlsx") as book:
        US[["y", "p"]][4:].to_timestamp().to_excel(book, sheet_name="main")
        US[["r"]][:-3].to_timestamp().to_excel(book, sheet_name="r")
    (2 * US[["r"]]).to_csv(folder / "r.csv")
    text = "bvar_data; r = 'r!r'; end; bvar_density(datafile = book, first_obs = 9) 2;"
    np.testing.assert_allclose(densities(MODEL + text, folder=folder), joined, rtol=1e-12)


def test_two_workbooks_get_no_spline_unasked(tmp_path):
    for name in ("GDPC1", "UNRATE"):
        fred(name)[-60:].to_timestamp().to_excel(tmp_path / f"{name}.xlsx")
    text = "var GDPC1 UNRATE; varobs GDPC1 UNRATE; bvar_density(datafile = (GDPC1, UNRATE)) 2;"
    assert "spline(GDPC1)" in fault_of(text, folder=tmp_path)


def test_daily_files_that_skip_different_holidays(tmp_path):
    days = pd.bdate_range("2021-01-04", periods=len(US), name="date")
    frame = US[["y", "p", "r"]].set_axis(days).drop(days[10])
    frame[["y"]].drop(days[30]).to_csv(tmp_path / "stocks.csv")
    frame[["p", "r"]].reindex(days).to_csv(tmp_path / "bonds.csv")
    command = "bvar_density(datafile = (stocks, bonds)) 2;"
    assert "y has no value in 2021-02-15" in fault_of(MODEL + command, folder=tmp_path)
    frame.loc[days[30], "y"] = frame.y[[days[29], days[31]]].mean()
    ours = densities(f"{MODEL} bvar_data; y = interpolate(y); end; {command}", folder=tmp_path)
    np.testing.assert_allclose(ours, densities(MODEL + command, data=frame.reset_index(drop=True)), rtol=1e-9)


def test_weeks_that_two_files_date_by_different_days():
    fridays = pd.date_range("2001-01-05", periods=len(US), freq="7D")
    weekly = US.set_axis(fridays)
    wednesdays = US.u.set_axis(fridays - pd.Timedelta(days=2))
    text = """bvar_data; u1 = u(-1); v = u*trend; end;
        conditional_forecast_paths; var u; periods 1:3; values 9; end;
        bvar_forecast(bvar_prior = ols, exogenous = (u, u1, v), bvar_replic = 20, forecast = 3) 2;"""
    ours, expected = (
        run_text(MODEL + text, data=data).oo_["bvar"]["forecast"]["no_shock"]["Point"]["r"]
        for data in ([weekly[["y", "p", "r"]], wednesdays], weekly)
    )
    np.testing.assert_allclose(ours, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("bvar_density(datafile = (y, p, bare)) 2;", "bare.csv has no dates, and files are joined by date"),
        (
            "bvar_density(datafile = (y, p, old)) 2;",
            "old.csv and y.csv have no dates in common: r ends in 1959Q4",
        ),
        ("bvar_density(datafile = (y, p, r, old)) 2;", "it is in r.csv and old.csv"),
        ("bvar_density(datafile = (y, p)) 2;", "there is no series r in y.csv and p.csv"),
        ("bvar_density(datafile = (y, p, gone)) 2;", "cannot find the data file 'gone'"),
        (
            "bvar_data; r = 'rr.csv!r'; end; bvar_density(datafile = (y, p)) 2;",
            "cannot find the data file 'rr.csv'",
        ),
        (
            "bvar_data; r = 'r.csv!i'; end; bvar_density(datafile = (y, p)) 2;",
            "there is no series i in r.csv",
        ),
        ("bvar_data; r = 'r.csv!r'; end; bvar_density 2;", "no data file is named for y"),
    ],
)
def test_faults(folder, text, words):
    US[["r"]].to_csv(folder / "bare.csv", index=False)
    US[["r"]][:4].to_csv(folder / "old.csv")
    assert words in fault_of(MODEL + text, folder=folder)


def test_each_file_is_noted_with_its_checksum(folder):
    US[["u"]].to_csv(folder / "unused.csv")
    text = MODEL + "bvar_data; r = 'r!r' - p/100; end; bvar_density(datafile = (y, p, unused)) 2;"
    run_text(text, folder=folder).save(folder / "out")
    notes = bvarlang.load(folder / "out")._record.data
    assert {note.source: note.series.axes[1].labels for note in notes} == {
        "y.csv": ("y",),
        "p.csv": ("p", "r"),
        "unused.csv": (),
        "r.csv": ("r",),
    }
    assert all(
        note.checksum == hashlib.sha256((folder / note.source).read_bytes()).hexdigest() for note in notes
    )


def test_a_lag_follows_the_path_of_its_series():
    """The same scenario, once as a path and once written into the data."""
    command = """bvar_forecast(last_obs = 2005Q4, bvar_prior = ols,
        exogenous = (u, u1), bvar_replic = 20, forecast = 4) 2;"""
    model = MODEL + "bvar_data; u1 = u(-1); end;"
    path = "conditional_forecast_paths; var u; periods 1:4; values 9; end;"
    edited = US.copy()
    edited.loc["2006Q1":, "u"] = 9
    expected = run_text(model + command, data=edited).oo_["bvar"]["forecast"]["no_shock"]["Point"]["r"]
    for data in (US, US[:"2005Q4"]):
        ours = run_text(model + path + command, data=data).oo_["bvar"]["forecast"]["no_shock"]["Point"]["r"]
        np.testing.assert_allclose(ours, expected, rtol=1e-12)


def test_an_evaluation_warns_that_interpolation_looks_ahead():
    text = "bvar_data; r = interpolate(omit(r, 2009Q1)); end;"  # the origin is made from the next quarter
    text += "bvar_evaluate(datafile = us_macro, first_origin = 2009Q1, forecast = 1, bvar_replic = 20) 1;"
    assert any("may flatter" in warning for warning in warnings_of(MODEL + text))
