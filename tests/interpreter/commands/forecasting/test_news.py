"""bvar_news, against a plain Kalman smoother that is run once for each release."""

import numpy as np
import pandas as pd
import pytest
from kalman import WEIGHTS, smoothed
from simulated import HEAD, simulate
from support import fault_of, run_text, warnings_of

from bvarlang.interpreter.commands.forecasting import news as command

MONTHS = simulate(66).frame.set_index(pd.period_range("2000-01", periods=66, freq="M"))  # to 2005M6
GAPS = "gaps = estimate, bvar_prior = minnesota, bvar_prior_own_lag = 0.5, bvar_burnin = 10, bvar_replic = 20"


def save(frame, folder, name="data.csv"):
    folder.mkdir(exist_ok=True, parents=True)
    frame.to_csv(folder / name, index_label="date")


def two_rounds(folder, old, new):
    save(old, folder / "may")
    save(new, folder)
    return {"folder": folder}


def news(options="bvar_prior = minnesota, forecast = 2", lags=2):
    return f"bvar_news(datafile = data, previous = 'may', {options}) {lags};"


def mixed_rounds(aggregate):
    """Last round lacks one quarter of y, and three months each of p and r. Two values are revised."""
    new = MONTHS.copy()
    new["y"] = np.where(np.arange(66) % 3 == 2, np.convolve(new.y, WEIGHTS[aggregate])[:66], np.nan)
    new.iloc[65, :2] = np.nan
    old = new[:64].copy()
    old.iloc[62, :2] = old.iloc[63, 1] = old.iloc[58, 2] = np.nan
    old.iloc[59, 0] += 0.7
    old.iloc[61, 1] -= 0.4
    return old, new


@pytest.fixture
def points(monkeypatch):
    """The Point parameters and the initial lags of last round's model, its revised data, and this round's."""
    found, expected = [], command._expected

    def recorded(model, point, future, first):
        dates = [point.in_row(row) for row in range(model.sample.length)]
        dates += [each for each, _ in zip(model.ahead(point), future, strict=False)]
        found.append((point.phi[0], np.array([each.sigma[0] for each in dates]), model.sample.series[:2]))
        return expected(model, point, future, first)

    monkeypatch.setattr(command, "_expected", recorded)
    return found


@pytest.mark.parametrize(
    ("aggregate", "options"),
    [
        *((aggregate, "") for aggregate in WEIGHTS),
        ("mean", ", volatility = (common, student)"),
        ("mean", ", volatility = breaks, break_dates = (2004M9)"),
        ("growth", ", volatility = individual, bvar_prior = independent"),
    ],
)
def test_a_monthly_model_with_quarterly_output_has_the_news_of_a_kalman_smoother(
    aggregate, options, points, tmp_path
):
    old, new = mixed_rounds(aggregate)
    settings = GAPS.replace("bvar_prior = minnesota, ", "") if "independent" in options else GAPS
    text = f"var y (observed_as = '{aggregate}') p r; varobs y p r;"
    text += "bvar_derived; growth = 4*(y - y(-1)); real = annual(r) - annual(p); end;"
    results = run_text(text + news(f"{settings}{options}, forecast = 6"), **two_rounds(tmp_path, old, new))
    found, weights = results.oo_["bvar"]["news"], [WEIGHTS[aggregate], [1], [1]]

    def seen(frame):
        values = frame.reindex(pd.period_range("2000-01", periods=72, freq="M")).to_numpy().copy()
        values[: len(weights[0]) + 1, 0] = np.nan  # a quarter counts only if all its months are drawn
        return values

    def published(model, values):
        months = np.vstack([model[2], smoothed(*model, values[2:], weights)])
        return np.column_stack([np.convolve(months[:, 0], weights[0])[:72], months[:, 1:]])

    def figures(model, values):
        y, p, r = published(model, values).T
        return {
            "y": y[62::3],
            "p": p[62:],
            "r": r[64:],
            "growth": 4 * np.diff(y[59::3]),
            "real": [np.mean((r - p)[60:])],
        }

    before, after = seen(old), seen(new)
    revised = np.where(np.isnan(before), np.nan, after)
    releases, expected = np.argwhere(np.isnan(before) & ~np.isnan(after)), published(points[1], revised)
    parts = {
        "old": figures(points[0], before),
        "revised": figures(points[1], revised),
        "new": figures(points[2], after),
    }
    for at, variable in enumerate("ypr"):  # the other variables' releases come out just as expected
        values = np.where(np.isnan(before) & ~np.isnan(after) & (np.arange(3) != at), expected, after)
        parts[variable] = figures(points[1], values)
    for name in ("y", "p", "r", "growth", "real"):
        own = {part: np.array(each[name]) for part, each in parts.items()}
        assert found["old"][name] == pytest.approx(own["old"], abs=1e-7)
        assert found["revisions"][name] == pytest.approx(own["revised"] - own["old"], abs=1e-7)
        assert found["new"][name] == pytest.approx(own["new"], abs=1e-7)
        for variable in "ypr":
            assert found["releases"][name][variable] == pytest.approx(
                own[variable] - own["revised"], abs=1e-7
            )
        total = sum(found[part][name] for part in ("old", "revisions", "estimation"))
        assert total + sum(found["releases"][name].values()) == pytest.approx(found["new"][name])
    table = results.news.table("releases")
    assert list(table.release) == [
        "r 2004M11",
        "y 2005Q1",
        "p 2005M3",
        "p 2005M4",
        "p 2005M5",
        "r 2005M5",
        "r 2005M6",
    ]
    assert list(table.Expected) == pytest.approx(expected[tuple(releases.T)])
    assert list(table.Actual) == pytest.approx(after[tuple(releases.T)])
    assert table["On growth 2005Q2"].sum() == pytest.approx(sum(found["releases"]["growth"].values())[1])
    assert found["estimation"]["y"][0] == 0 and found["new"]["y"][0] == pytest.approx(after[62, 0])


@pytest.mark.parametrize(
    "options",
    [
        "bvar_prior = ols",
        "bvar_prior = sims, loglinear",
        "bvar_prior = minnesota, prefilter = 1",
        "bvar_prior = minnesota, volatility = pandemic, pandemic_start = 2005M2, bvar_burnin = 10",
        "bvar_prior = primiceri, bvar_prior_train = 20, bvar_burnin = 5",
    ],
)
def test_the_old_and_the_new_forecast_are_those_of_bvar_forecast(options, tmp_path):
    new = MONTHS + 20
    where, options = two_rounds(tmp_path, new[:64], new), f"{options}, bvar_replic = 10"
    text = HEAD + "bvar_derived; level = y; end;"
    both = run_text(text + news(f"{options}, forecast = 2") + "bvar_forecast 2;", **where).oo_["bvar"]
    earlier = run_text(text + f"bvar_forecast(datafile = 'may/data', {options}, forecast = 4) 2;", **where)
    found = both["news"]
    assert found["old"]["y"] == pytest.approx(earlier.oo_["bvar"]["forecast"]["no_shock"]["Point"]["level"])
    assert found["new"]["y"][2:] == pytest.approx(both["forecast"]["no_shock"]["Point"]["level"])
    assert not found["revisions"]["y"].any() and not found["estimation"]["y"][:2].any()


def test_a_revision_under_prefilter_leaves_last_rounds_mean_alone(tmp_path):
    old = MONTHS[:65].copy()
    old.iloc[10, 0] += 5  # too early to be a lag of any forecast
    found = run_text(HEAD + news("prefilter = 1, forecast = 2"), **two_rounds(tmp_path, old, MONTHS)).oo_[
        "bvar"
    ]
    assert not found["news"]["revisions"]["y"].any() and found["news"]["estimation"]["y"][1:].all()


def test_dates_match_when_the_new_download_starts_later(tmp_path):
    options = "bvar_prior = minnesota, first_obs = 2001M6, forecast = 2005M9"
    one, other = (
        run_text(
            HEAD + news(options), **two_rounds(tmp_path / name, MONTHS[:64] + 0.1, MONTHS[first:])
        ).news.table()
        for name, first in (("whole", 0), ("rolling", 7))
    )
    pd.testing.assert_frame_equal(one, other)
    assert one.period.iloc[-1] == "2005M9"


def test_a_changed_exogenous_series_is_a_revision(tmp_path):
    new = MONTHS.assign(oil=np.sin(np.arange(66.0)))
    old = new.copy()
    old.iloc[65] = [np.nan, np.nan, np.nan, new.oil.iloc[65] - 2]
    where = two_rounds(tmp_path, old, new)
    paths = "conditional_forecast_paths; var oil; periods 2005M6:2005M7; values 0; end;"
    found = run_text(HEAD + paths + news("exogenous = (oil), bvar_prior = ols, forecast = 1", 1), **where)
    regressors = np.column_stack([new[:64].iloc[:, :3], np.ones(64), new.oil[1:65]])
    slope = np.linalg.lstsq(regressors, new.y[1:65], rcond=None)[0][-1]
    assert found.oo_["bvar"]["news"]["revisions"]["y"][0] == pytest.approx(2 * slope)


def test_last_round_may_be_a_vintage_of_the_same_file(tmp_path):
    old = MONTHS[:64] + 0.01 * np.arange(64)[:, None]
    vintages = pd.concat([old.add_suffix("_20050515"), MONTHS.add_suffix("_20050715")], axis=1)
    save(vintages, tmp_path, "alfred.csv")
    by_date = news().replace("data,", "alfred,").replace("'may'", "'2005-06-01'")
    one, other = (run_text(HEAD + text, **two_rounds(tmp_path, old, MONTHS)) for text in (news(), by_date))
    pd.testing.assert_frame_equal(one.news.table(), other.news.table())
    assert "vintage" in fault_of(HEAD + by_date.replace("2005-06-01", "2004-01-01"), folder=tmp_path)


def test_files_in_another_folder_are_found_by_their_names(tmp_path):
    save(MONTHS, tmp_path / "downloads")
    save(MONTHS[:65], tmp_path / "may")
    text = HEAD + "bvar_data; y = 'downloads/data.csv!y'; end;" + news().replace("data,", "'downloads/data',")
    assert list(run_text(text, folder=tmp_path).news.table("releases").release) == [
        "y 2005M6",
        "p 2005M6",
        "r 2005M6",
    ]


def test_last_obs_ends_both_rounds(tmp_path):
    where = two_rounds(tmp_path, MONTHS[:64] + 0.1, MONTHS)
    for last, periods in (("2005M5", 3), ("2005M1", 2)):
        found = run_text(HEAD + news(f"last_obs = {last}, forecast = 2"), **where).oo_["bvar"]["news"]
        assert len(found["old"]["y"]) == periods and found["revisions"]["y"].all()


def test_the_waterfall_adds_up_and_gathers_the_smaller_series(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((66, 7)), MONTHS.index, list("abcdefg"))
    text = "var a b c d e f g; varobs a b c d e f g;" + news(lags="1 a")
    result = run_text(text, **two_rounds(tmp_path, frame[:65], frame)).news
    waterfall = result._outcome.arrays["waterfall"]
    assert waterfall.axes[0].labels == ("a 2005M7",) and "Other releases" in waterfall.axes[1].labels
    assert waterfall.values[0, :-1].sum() == pytest.approx(waterfall.values[0, -1])


def test_the_same_data_twice_and_a_withdrawn_value_are_warned_of(tmp_path):
    assert "there is no news" in warnings_of(HEAD + news(), **two_rounds(tmp_path, MONTHS, MONTHS))[0]
    new = MONTHS.copy()
    new.iloc[60, 1] = np.nan
    warnings = warnings_of(HEAD + news(GAPS), **two_rounds(tmp_path, MONTHS[:65], new))
    assert any("p had a value in 2005M1 last round" in each for each in warnings)


QUARTERS = MONTHS[:22].set_index(pd.period_range("2000Q1", periods=22, freq="Q"))


@pytest.mark.parametrize(
    ("old", "text", "cause"),
    [
        (MONTHS[:65], news().replace("'may'", "'mai'"), "there is no folder 'mai'"),
        (MONTHS[:65], news().replace("'may'", "'data.csv'"), "data.csv is a file"),
        (MONTHS[:65], news().replace("'may'", "'2005-05-15'"), "needs data with vintages"),
        (MONTHS[:65], news().replace("previous = 'may', ", ""), "needs the option previous"),
        (MONTHS[:65].rename(columns={"p": "prices"}), news(), "in last round's data (may): "),
        (QUARTERS, news(), "y is quarterly in last round's data (may), and monthly now"),
        (
            MONTHS.reset_index(drop=True).rename(index=str).set_axis(MONTHS.index + 2),
            news(),
            "wrong way round",
        ),
        (MONTHS + 1, news("bvar_prior = minnesota"), "no period is new"),
        (MONTHS[:65], "bvar_derived; up = y > 0; end;" + news(lags="2 up"), "cannot be split into news"),
    ],
)
def test_faults_name_their_cause(old, text, cause, tmp_path):
    assert cause in fault_of(HEAD + text, **two_rounds(tmp_path, old, MONTHS))


def test_a_file_that_last_rounds_folder_lacks_is_named(tmp_path):
    save(MONTHS, tmp_path)
    (tmp_path / "may").mkdir()
    fault = fault_of(HEAD + news(), folder=tmp_path)
    assert "in last round's data (may)" in fault and "data" in fault.split("(may)")[1]
