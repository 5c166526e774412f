"""Vintages of the data: reading one, and giving each origin its own."""

import numpy as np
import pandas as pd
import pytest
from simulated import simulate
from statsmodels.tsa.api import VAR
from support import fault_of, run_text, warnings_of

HEAD = "var y p; varobs y p;\n"
TRUTH = (
    simulate(60)
    .frame.iloc[:, :2]
    .set_axis(["y", "p"], axis=1)
    .set_axis(pd.period_range("1990Q1", periods=60, freq="Q"))
)
FIRST = 50  # observations in the first vintage, which ends in 2002Q2
DAYS = [(period + 1).start_time + pd.Timedelta(days=27) for period in TRUTH.index[FIRST - 1 :]]


def vintage(number):
    """The last three values are provisional."""
    frame = TRUTH.iloc[: FIRST + number].copy()
    frame.iloc[-3:] += np.random.default_rng(number).normal(0, 0.3, (3, 2))
    return frame


VINTAGES = [vintage(number) for number in range(len(DAYS))]


def archive(header=lambda name, day: f"{name}_{day:%Y%m%d}", vintages=VINTAGES, days=DAYS):
    return pd.DataFrame(
        {header(name, day): it[name] for name in "yp" for it, day in zip(vintages, days, strict=True)}
    )


def point(text, data, **options):
    found = run_text(f"{HEAD}bvar_forecast(forecast = 2, bvar_replic = 20, {text}) 1;", data=data, **options)
    return found.oo_["bvar"]["forecast"]["no_shock"]["Point"]["y"].tolist()


def evaluation(options="", forecast=2, head=HEAD):
    usual = f"real_time, first_origin = 2002Q2, forecast = {forecast}, bvar_replic = 20"
    return f"{head}bvar_evaluate({usual}, {options}) 1;"


@pytest.mark.parametrize(
    ("day", "number"),
    [("'2003-01-27'", 1), ("'2003-01-28'", 2), ("20030128", 2), ("2003Q1", 2), ("latest", -1)],
)
def test_a_vintage_is_the_last_that_was_out(day, number):
    assert point(f"vintage = {day}", archive()) == point("constant", VINTAGES[number])


def test_the_philadelphia_feds_layout(tmp_path):
    frame = archive(lambda name, day: f"{name.upper()}{day:%y}Q{day.quarter}")
    frame.index = pd.Index([f"{it.year}:Q{it.quarter}" for it in frame.index], name="DATE")
    frame.to_csv(tmp_path / "real.csv", na_rep="#N/A")
    for day, number in (("'2003-02-14'", 1), ("2003Q1", 2)):
        assert point(f"datafile = real, vintage = {day}", None, folder=tmp_path) == pytest.approx(
            point("constant", VINTAGES[number])
        )


def test_alfreds_workbook_with_its_vintages_on_two_sheets(tmp_path):
    frame = archive().to_timestamp().rename_axis("observation_date")
    with pd.ExcelWriter(tmp_path / "alfred.xlsx") as book:
        pd.DataFrame({"ALFRED": ["notes"]}).to_excel(book, sheet_name="README", index=False)
        for year in (True, False):
            frame.loc[:, [(name[2:] < "2004") == year for name in frame]].to_excel(
                book, sheet_name=f"Vintages Starting {year}"
            )
    for day, number in (("'2003-01-28'", 2), ("latest", -1)):
        assert point(f"datafile = alfred, vintage = {day}", None, folder=tmp_path) == pytest.approx(
            point("constant", VINTAGES[number])
        )


def test_a_series_without_vintages_is_cut_at_the_day_unless_it_is_exogenous():
    data = [archive().filter(like="y_"), TRUTH[["p"]].assign(x=np.sin(np.arange(60)))]
    expected = VINTAGES[2][["y"]].assign(p=TRUTH.p).join(data[1].x, how="outer")
    assert point("vintage = '2003-02-01', gaps = estimate, exogenous = (x)", data) == point(
        "exogenous = (x)", expected
    )


def test_a_vintages_own_name_still_reads_it():
    text = "bvar_data; y = y_20030128; p = p; end; bvar_density(vintage = 2003Q1) 1;"
    own, plain = run_text(HEAD + text, data=archive()), run_text(HEAD + "bvar_density 1;", data=VINTAGES[2])
    assert own.density.table().equals(plain.density.table())


@pytest.mark.parametrize("outcomes", ["first", "latest"])
def test_errors_are_those_of_a_plain_loop_over_the_vintages(outcomes):
    head = HEAD + "bvar_derived; growth = diff(y); end;"
    found = run_text(evaluation(f"bvar_prior = ols, outcomes = {outcomes}", head=head), data=archive()).oo_[
        "bvar"
    ]["evaluate"]
    errors = np.full((3, 10, 2), np.nan)
    for at, known in enumerate(VINTAGES[:-1]):
        path = np.diff([known.y.iloc[-1], *VAR(known.to_numpy()).fit(1).forecast(known.to_numpy(), 2)[:, 0]])
        for h in range(min(2, 10 - at)):
            outcome = VINTAGES[at + h + 1 if outcomes == "first" else -1].y.diff().iloc[FIRST + at + h]
            errors[:, at, h] = np.array([path[h], known.y.diff().iloc[-1], known.y.diff().mean()]) - outcome
    model, no_change, mean = np.sqrt(np.nanmean(errors**2, axis=1))
    assert found["rmse"]["growth"] == pytest.approx(model)
    assert found["bias"]["growth"] == pytest.approx(np.nanmean(errors[0], axis=0))
    assert found["rmse_random_walk"]["growth"] == pytest.approx(no_change)
    assert found["benchmark"]["mean"]["relative_rmse"]["growth"] == pytest.approx(model / mean)


def test_an_origin_waits_for_every_series_unless_gaps_are_estimated():
    late = archive(lambda name, day: f"{name}_{day + pd.Timedelta(days=20 * (name == 'p')):%Y%m%d}")
    plain, waiting = (run_text(evaluation(), data=data).evaluate.table() for data in (archive(), late))
    assert plain.equals(waiting)
    options = "gaps = estimate, bvar_burnin = 5, first_origin = 2002Q3, outcomes = first"
    text = evaluation(options, forecast=0).replace("first_origin = 2002Q2,", "")
    table = run_text(text, data=late).evaluate.table("forecasts")
    assert table[table.variable == "y"].outcome.isna().all()
    assert table[table.variable == "p"].outcome.tolist() == [it.p.iloc[-1] for it in VINTAGES[1:-1]]


def test_a_new_base_year_and_a_skipped_vintage_are_warned_of():
    rebased = [it.assign(y=it.y + 50 * (number > 5)) for number, it in enumerate(VINTAGES)]
    (warning,) = warnings_of(evaluation(), data=archive(vintages=rebased))
    assert "shift the level of y," in warning
    (warning,) = warnings_of(evaluation(), data=archive().drop(columns=["y_20030128", "p_20030128"]))
    assert "no vintage that ends with 2002Q4" in warning


def test_a_vintage_that_starts_late_shortens_its_sample():
    short = [it.iloc[20 * (number == 3) :] for number, it in enumerate(VINTAGES)]
    table = run_text(evaluation("bvar_prior = ols"), data=archive(vintages=short)).evaluate.table("forecasts")
    found = table[(table.variable == "y") & (table.origin.astype(str) == "2003Q1")].forecast
    assert found.tolist() == pytest.approx(
        VAR(short[3].to_numpy()).fit(1).forecast(short[3].to_numpy(), 2)[:, 0]
    )


@pytest.mark.parametrize(
    ("text", "data", "words"),
    [
        ("bvar_density(vintage = '2001-01-01') 1;", archive(), ["no vintage of y", "2002-07-28"]),
        ("bvar_density(vintage = '2003-02-30') 1;", archive(), ["vintage takes a day"]),
        ("bvar_density(vintage = '2003-01-01') 1;", TRUTH, ["needs data with vintages"]),
        (evaluation(head=""), TRUTH, ["real_time needs data with vintages"]),
        (
            evaluation(head="").replace("2002Q2", "2000Q1"),
            archive(),
            ["no vintage for the origin 2000Q1", "first_origin = 2002Q2"],
        ),
    ],
)
def test_faults(text, data, words):
    fault = fault_of(HEAD + text, data=data)
    assert all(word in fault for word in words), fault


@pytest.mark.parametrize("layout", ["by real-time period", "every vintage in full"])
def test_one_value_a_line(tmp_path, layout):
    parts = (
        it.y.to_timestamp().rename_axis("observation_date").reset_index().assign(vintage=day)
        for it, day in zip(VINTAGES, DAYS, strict=True)
    )
    frame = pd.concat(parts)
    if layout == "by real-time period":
        frame = frame.drop_duplicates(["observation_date", "y"]).rename(
            columns={"vintage": "realtime_start_date"}
        )
        frame = frame.sort_values(["observation_date", "realtime_start_date"])
        frame["realtime_end_date"] = frame.groupby("observation_date").realtime_start_date.shift(
            -1
        ) - pd.Timedelta(days=1)
    frame.to_csv(tmp_path / "long.csv", index=False, na_rep="#NA")
    archive().filter(like="p_").to_csv(tmp_path / "wide.csv")
    for day, number in (("'2003-01-28'", 2), ("latest", -1)):
        found = point(f"datafile = (long, wide), vintage = {day}", None, folder=tmp_path)
        assert found == pytest.approx(point("constant", VINTAGES[number]))


def test_days_after_the_vintage_make_no_part_of_a_quarter():
    days = pd.Series(np.sin(np.arange(4000.0)), pd.bdate_range("1990-01-01", periods=4000), name="x")
    text = "bvar_data; p = quarterly(x); end; bvar_density(vintage = '2003-03-14', gaps = estimate) 1;"
    results = run_text(HEAD + text, data=[archive().filter(like="y_"), days])
    assert "to 2002Q4" in str(results.density)
