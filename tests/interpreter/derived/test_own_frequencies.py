"""Lower-frequency derived series and probabilities, against plain arithmetic on the variables' draws."""

import numpy as np
import pandas as pd
import pytest
from simulated import HEAD, as_array, simulate
from statsmodels.tsa.api import VAR
from support import fault_of, run_text, warnings_of

QUARTERS = simulate(59).frame.set_index(pd.period_range("1990Q1", periods=59, freq="Q"))  # to 2004Q3
MONTHS = simulate(119).frame.set_index(pd.period_range("2000-01", periods=119, freq="M"))  # to 2009M11
MIXED = MONTHS.assign(y=MONTHS.y.rolling(3).mean().where(MONTHS.index.month % 3 == 0))
GAPS = "gaps = estimate, bvar_prior = minnesota, bvar_prior_own_lag = 0.5, bvar_burnin = 5, bvar_replic = 20"
BLOCK = """bvar_derived;
  growth = diff(annual(y));  total = cumsum(annual(p, sum)) + trend;
  opening = annual(r, first) - annual(r(-1), last);
  weak = growth < 0.2;  falls = diff(y) < 0 & ~(p > 1);
end;
"""


def by_year(quarters):
    return quarters[..., : quarters.shape[-1] // 4 * 4].reshape(*quarters.shape[:-1], -1, 4)


def plain(series):
    """The block's annual lines from (..., variables, quarters), without the first year."""
    y, p, r = by_year(np.moveaxis(series, -2, 0))
    growth, trend = np.diff(y.mean(axis=-1)), np.arange(y.shape[-2]) + 1
    total = p.sum(axis=-1).cumsum(axis=-1) + trend
    return {
        "growth": growth,
        "total": total[..., 1:],
        "opening": (r[..., 0] - r[..., 2])[..., 1:],
        "weak": growth < 0.2,
    }


def after_the_data(draws, rows=59):
    return np.concatenate(
        [np.broadcast_to(QUARTERS.to_numpy().T[:, :rows], (len(draws), 3, rows)), draws], axis=2
    )


@pytest.mark.parametrize("options", ["", ", prefilter, bvar_prior = minnesota"])
def test_a_forecast_has_one_value_for_each_year_that_ends_in_it(options):
    results = run_text(
        f"{HEAD}{BLOCK}bvar_forecast(forecast = 2007Q2, bvar_replic = 40{options}) 2;", data=QUARTERS
    )
    mean = QUARTERS.mean().to_numpy()[:, None] * bool(options)
    series, found = (
        after_the_data(results.forecast.draws[:, :3] + mean),
        results.oo_["bvar"]["forecast"]["with_shocks"],
    )
    for name, values in plain(series).items():
        np.testing.assert_allclose(found["Mean"][name], values[:, -3:].mean(axis=0), err_msg=name)
    falls = (np.diff(series[:, 0]) < 0) & (series[:, 1, 1:] <= 1)
    np.testing.assert_allclose(found["Mean"]["falls"], falls[:, -11:].mean(axis=0))
    table = results.forecast.table("with_shocks_annual_probability")
    np.testing.assert_allclose(table["weak"], found["Mean"]["weak"])
    assert "2006Y" in str(results.forecast) and "n/a" not in str(results.forecast)
    assert warnings_of(f"{HEAD}{BLOCK}bvar_forecast(forecast = 6, bvar_replic = 9) 2;", data=QUARTERS) == []


def test_responses_and_shares_count_years_from_a_shock_in_the_first_quarter():
    text = f"{HEAD}{BLOCK}bvar_irf(irf = 13, bvar_prior = ols, bvar_replic = 5) 2; bvar_fevd 2;"
    results, theta = run_text(text, data=QUARTERS), VAR(QUARTERS.to_numpy()).fit(2).orth_ma_rep(12).T
    padded = np.concatenate([np.zeros((3, 3, 4)), theta], axis=2)
    expected, zero, found = plain(padded), plain(0 * padded), results.oo_["bvar"]
    for name in ("growth", "total", "opening"):
        responses = as_array(found["irf"]["Point"][name])
        np.testing.assert_allclose(responses, expected[name] - zero[name], atol=1e-10)
    # Each of the first year's four quarters brings new shocks.
    squares = ((theta[:, 0, :4].cumsum(axis=1) / 4) ** 2).sum(axis=1)
    np.testing.assert_allclose(as_array(found["fevd"]["Point"]["growth"])[:, 0], squares / squares.sum())
    assert np.isnan(results.irf.draws[:, 3, :, :3]).all()


def test_history_by_year_adds_up_and_can_be_replayed():
    text = f"{HEAD}{BLOCK}bvar_shock_decomposition(bvar_replic = 5) 2;"
    text += "bvar_counterfactual(last_obs = 2001Q2, only_shocks = (y, p, r)) 2;"
    found, expected = run_text(text, data=QUARTERS).oo_["bvar"], plain(QUARTERS.to_numpy().T)
    for name in ("growth", "total"):
        parts = as_array(found["shock_decomposition"]["Point"][name])
        np.testing.assert_allclose(parts.sum(axis=0)[1:], expected[name])
        for replayed in (
            found["counterfactual"]["counterfactual"]["Median"],
            found["counterfactual"]["observed"],
        ):
            np.testing.assert_allclose(replayed[name], expected[name][-3:])


@pytest.mark.parametrize("listed", ["", "growth falls"])
def test_a_comparison_has_the_years_and_the_probabilities_too(listed):
    text = f"{HEAD}{BLOCK}bvar_forecast(forecast = 5, bvar_replic = 20, label = a) 1 {listed};"
    results = run_text(f"{text} bvar_forecast(label = b) 2 {listed}; bvar_compare a b;", data=QUARTERS)
    found = results.oo_["bvar"]["forecast"]["with_shocks"]
    for ending, statistic, name in (("annual", "Median", "growth"), ("probability", "Mean", "falls")):
        table = results.compare.table(f"comparison_{ending}")
        np.testing.assert_allclose(
            table.Estimate[(table.variable == name) & (table.result == "b")], found[statistic][name]
        )
    assert "n/a" not in str(results.compare)


def test_a_ratio_of_responses_is_taken_draw_by_draw():
    text = f"{HEAD}bvar_derived; m = -5*cumsum(r)/cumsum(y)/2; d = diff(p); end;"
    text += "bvar_irf(irf = 4, bvar_replic = 9) 1;"
    y, p, r, ratio, change = run_text(text, data=QUARTERS).irf.draws[:, :, 0].swapaxes(0, 1)
    np.testing.assert_allclose(ratio, -2.5 * r.cumsum(axis=1) / y.cumsum(axis=1))
    np.testing.assert_allclose(change, np.diff(p, prepend=0))


def test_trend_and_season_of_a_quarterly_series_count_quarters():
    """Each derived line undoes its line of bvar_data."""
    text = f"""{HEAD} bvar_data; y = y - 0.5*trend + season(4); end;
        bvar_derived; level = y + 0.5*trend - season(4);
                      own = quarterly(y) + 0.5*trend - season(4); end;
        bvar_nowcast({GAPS}, forecast = 4) 1; bvar_forecast 1;"""
    found = run_text(text, data=MIXED).oo_["bvar"]
    periods = found["nowcast"]["periods"]["Mean"]
    np.testing.assert_allclose(periods["level"], periods["y"] + [0.5 * 40 - 1, 0.5 * 41])
    np.testing.assert_allclose(periods["own"], periods["level"])
    np.testing.assert_allclose(found["forecast"]["with_shocks"]["Mean"]["own"], periods["level"])
    np.testing.assert_allclose(found["nowcast"]["filled"]["Mean"]["own"], MIXED.y.dropna())


@pytest.mark.parametrize(
    ("observed_as", "weights"), [("sum", [1, 1, 1]), ("growth", [1 / 3, 2 / 3, 1, 2 / 3, 1 / 3])]
)
def test_quarterly_is_the_published_figure_and_a_year_is_made_of_those(observed_as, weights):
    text = f"""var y (observed_as = '{observed_as}') p r; varobs y p r;
        bvar_derived; q = quarterly(y); year = annual(y); real = y - quarterly(p); end;
        bvar_forecast({GAPS}, forecast = 13) 1;"""
    draws = run_text(text, data=MIXED).forecast.draws
    np.testing.assert_allclose(draws[:, 3, -1], draws[:, 0, -len(weights) :] @ weights)
    np.testing.assert_allclose(draws[:, 4, -1], draws[:, 3, 3::3].mean(axis=1))
    np.testing.assert_allclose(draws[:, 4, 0], (MIXED.y["2009"].sum() + draws[:, 3, 0]) / 4)
    np.testing.assert_allclose(draws[:, 5, -1], draws[:, 3, -1] - draws[:, 1, -3:].mean(axis=1))


@pytest.mark.parametrize(
    ("line", "command", "warns"),
    [
        ("", "bvar_nowcast", False),
        ("", "bvar_forecast", True),
        ("total = yoy + p;", "bvar_nowcast", True),
        ("total = yoy + quarterly(p);", "bvar_nowcast", False),
    ],
)
def test_a_quarterly_name_that_is_read_by_month_warns_and_shows_the_form(line, command, warns):
    text = f"{HEAD}bvar_derived; yoy = y - y(-4); {line} end; {command}({GAPS}, forecast = 1) 1;"
    form = "yoy = quarterly(y) - lag(quarterly(y), 4);"
    assert any(form in each for each in warnings_of(text, data=MIXED)) == warns


@pytest.mark.parametrize(
    ("lines", "command", "cause"),
    [
        ("a = annual(y) + p;", "", "Put the quarterly series inside annual(...)."),
        ("a = annual(y);", "bvar_fevd(cycles = [6 32]) 1 a;", "has no shares"),
        ("a = monthly(y);", "", "has no monthly figures"),
        ("a = quarterly(annual(y));", "", "has no quarterly figures"),
        ("a = annual(y)*season(2);", "", "season needs quarterly or monthly data"),
        ("a = annual(y);", "bvar_irf(cumulate = (a)) 1;", "Define cumsum(a)"),
        (
            "a = annual(y);",
            "bvar_sign_restrictions; a, m, +; end; bvar_irf(identification = sign) 1;",
            "count quarters",
        ),
        ("", "bvar_forecast(forecast = 2004Q3) 1;", "does not lie after the sample"),
        ("", "bvar_forecast(forecast = 2006M3) 1;", "is monthly, but the data are quarterly"),
    ],
)
def test_faults(lines, command, cause):
    text = f"{HEAD}bvar_derived; {lines} end;\n{command or 'bvar_forecast(forecast = 2) 1;'}"
    assert cause in fault_of(text, data=QUARTERS)


EARLY = MIXED.y.copy()
EARLY["2005-05"], EARLY["2005-06"] = EARLY["2005-06"], np.nan


@pytest.mark.parametrize(
    ("column", "date"),
    [
        (EARLY, "2005M5"),
        (MIXED.y.bfill(), "2000M1, 2000M2 and 2000M3"),
        (MIXED.y.where(MIXED.index < "2006-01", MONTHS.y), "2006M1"),
    ],
)
def test_observed_as_names_the_date_that_prevents_it(column, date):
    text = f"var y (observed_as = 'sum') p r; varobs y p r; bvar_nowcast({GAPS}) 1;"
    assert date in fault_of(text, data=MIXED.assign(y=column))


def test_observed_as_on_a_series_of_the_models_frequency_is_said_to_be_unused():
    text = f"var y (observed_as = 'sum') p r; varobs y p r; bvar_estimate({GAPS}) 1;"
    assert any("observed_as of y is not used" in each for each in warnings_of(text, data=MONTHS))


def test_a_quarterly_sum_is_observed_as_a_sum():
    text = f"{HEAD}bvar_data; y = 2*quarterly(y, sum); end; bvar_nowcast({GAPS}) 1;"
    filled = run_text(text, data=MONTHS).oo_["bvar"]["nowcast"]["filled"]["Mean"]["y"]
    np.testing.assert_allclose(filled[2:5].sum(), 2 * MONTHS.y[3:6].sum())
