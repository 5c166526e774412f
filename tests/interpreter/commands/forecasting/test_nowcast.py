"""Gaps and mixed frequency through the language: nowcasts, and evaluation in pseudo real time."""

import numpy as np
import pandas as pd
import pytest
from simulated import HEAD, as_array, simulate
from support import fault_of, run_text, warnings_of

MONTHS = simulate(119).frame.set_index(pd.period_range("2000-01", periods=119, freq="M"))  # to 2009M11
WEIGHTS = {"mean": [1 / 3] * 3, "sum": [1] * 3, "last": [1], "growth": [1 / 3, 2 / 3, 1, 2 / 3, 1 / 3]}
QUICK = (
    "gaps = estimate, bvar_prior = minnesota, bvar_prior_own_lag = 0.5, bvar_burnin = 20, bvar_replic = 100"
)


def published(months=MONTHS, aggregate="mean"):
    quarters = pd.Series(np.convolve(months.y, WEIGHTS[aggregate])[2:117:3], name="y")
    return [quarters.set_axis(pd.period_range("2000Q1", periods=39, freq="Q")), months[["p", "r"]]]


def head(aggregate="mean"):
    return f"var y (observed_as = '{aggregate}') p r; varobs y p r;"


@pytest.mark.parametrize("prefilter", [0, 1])
@pytest.mark.parametrize("aggregate", WEIGHTS)
def test_filled_months_add_up_to_their_quarters_and_to_the_nowcast(aggregate, prefilter):
    data, weights = published(aggregate=aggregate), WEIGHTS[aggregate]
    text = "bvar_derived; level = y; change = y - y(-1); end;"
    text += f"bvar_nowcast({QUICK}, prefilter = {prefilter}, forecast = 4) 2;"
    found = run_text(head(aggregate) + text + "bvar_forecast 2;", data=data).oo_["bvar"]
    filled, periods = (found["nowcast"][name]["Mean"] for name in ("filled", "periods"))
    months = np.r_[np.nan, np.nan, filled["level"], found["forecast"]["with_shocks"]["Mean"]["level"]]
    quarters = np.convolve(months, weights)[2 : len(months) : 3]
    assert quarters[2:39] == pytest.approx(data[0].to_numpy()[2:])
    assert periods["level"] == pytest.approx(quarters[39:])
    assert periods["change"] == pytest.approx(np.diff(quarters[38:]))
    assert periods["level"] - periods["y"] == pytest.approx(
        [sum(weights) * (filled["level"] - filled["y"])[0]] * 2
    )
    assert len(periods["p"]) == 4 and not found["nowcast"]["filled"]["Var"]["p"].any()


def test_a_missing_value_has_the_mean_of_its_conditional_normal():
    """The last row of one series: given a draw, it is a regression on the others' residuals."""
    data = MONTHS.copy()
    data.iloc[-1, 0] = np.nan
    results = run_text(HEAD + f"bvar_nowcast({QUICK.replace('= 100', '= 2000')}) 1;", data=data)
    phi, sigma = (results.nowcast.parameters[name] for name in ("Phi", "Sigma"))
    expected = np.append(MONTHS.iloc[-2], 1) @ phi
    slopes = np.linalg.solve(sigma[:, 1:, 1:], sigma[:, 1:, :1])[..., 0]
    means = expected[:, 0] + np.sum(slopes * (MONTHS.to_numpy()[-1, 1:] - expected[:, 1:]), axis=1)
    variance = np.mean(sigma[:, 0, 0] - np.sum(slopes * sigma[:, 0, 1:], axis=1)) + means.var()
    periods = results.oo_["bvar"]["nowcast"]["periods"]
    assert periods["Mean"]["y"] == pytest.approx([means.mean()], abs=4 * np.sqrt(variance / 2000))
    assert periods["Var"]["y"] == pytest.approx([variance], rel=0.12)
    assert len(periods["Mean"]["p"]) == 0


def test_data_with_no_gap_give_the_conjugate_posterior():
    text = HEAD + "bvar_estimate(bvar_prior = minnesota, bvar_replic = 50, gaps = %s) 2;"
    one, other = (run_text(text % it, data=MONTHS).estimate.draws for it in ("estimate", "refuse"))
    assert np.array_equal(one, other)


def test_a_gap_that_bears_on_nothing_leaves_the_chain_at_the_conjugate_posterior():
    data = MONTHS.copy()
    data.iloc[-1] = np.nan  # a whole last month, which says nothing about the parameters
    text = (
        HEAD
        + "bvar_estimate(bvar_prior = minnesota, bvar_prior_psi = 1, first_obs = 2, bvar_replic = 3000%s) 1;"
    )
    chain = run_text(text % f", gaps = estimate, bvar_burnin = 0, last_obs = {len(data)}", data=data).oo_[
        "bvar"
    ]["estimate"]
    exact = run_text(text % "", data=data.iloc[:-1]).oo_["bvar"]["estimate"]
    for name in ("Phi", "Sigma"):
        errors = (chain[name]["Mean"] - exact[name]["Point"]) / np.sqrt(exact[name]["Var"] / 3000)
        assert np.abs(errors).max() < 4
        assert chain[name]["Var"] == pytest.approx(exact[name]["Var"], rel=0.2)


@pytest.mark.parametrize("aggregate, divisor", [("mean", 19 / 9), ("last", 3), ("sum", 19)])
def test_psi_of_a_quarterly_series_is_that_of_its_quarters_over_a_random_walks(aggregate, divisor):
    data = published(aggregate=aggregate)
    table = run_text(head(aggregate) + f"bvar_estimate({QUICK}, print_dummies) 3;", data=data).estimate.table(
        "dummies_covariance"
    )
    quarters = data[0].to_numpy()
    squares = np.linalg.lstsq(np.column_stack([quarters[:-1], np.ones(38)]), quarters[1:])[1][0]
    assert table.y[0] ** 2 == pytest.approx(squares / 36 / divisor)


def test_the_default_names_the_option_for_a_gap_and_for_a_ragged_edge():
    holed, ragged = MONTHS.copy(), MONTHS.copy()
    holed.iloc[50, 1] = ragged.iloc[-1, 1] = np.nan
    text = HEAD + "bvar_forecast(forecast = 2, bvar_replic = 20%s) 1;"
    assert (
        "p has no value in 2004M3" in (fault := fault_of(text % "", data=holed))
        and "gaps = estimate" in fault
    )
    (warning,) = warnings_of(text % "", data=ragged)
    assert "leaves out 2009M11" in warning and "p has none" in warning and "gaps = estimate" in warning
    assert warnings_of(text % ", last_obs = 2009M10", data=ragged) == []


@pytest.mark.parametrize(
    "lines, options, words",
    [
        ("p = only(p, 2000M1:2003M12);", "first_obs = 2005M1", "p has no value in the sample"),
        ("p = only(p, 2000M1:2000M4);", "bvar_prior = minnesota", "give bvar_prior_psi"),
        ("p = only(p, 2000M1:2000M2, 2009M11);", "first_obs = 2005M1", "p has 1 value in the sample"),
        ("x = omit(r^2, 2005M1);", "exogenous = (x)", "x has no value in 2005M1"),
        (
            "p = only(p, 2000M1:2000M5);",
            "bvar_prior = diffuse",
            "p has 3 values in the sample, and its equation needs 8",
        ),
        ("p = omit(p, 2000M5);", "bvar_prior_train = 10", "p is not observed in 2000M5"),
        ("", "bvar_prior = ols", "does not go with gaps = estimate"),
    ],
)
def test_a_fault_names_its_cause(lines, options, words):
    assert words in fault_of(
        f"{HEAD}bvar_data; {lines} end; bvar_nowcast(gaps = estimate, {options}) 2;", data=MONTHS
    )


def test_a_nowcast_needs_the_option():
    assert "needs gaps = estimate" in fault_of(HEAD + "bvar_nowcast 1;", data=MONTHS)


EVALUATION = (
    f"{head()}bvar_derived; change = y - y(-1); size = exp(p); end;"
    f"bvar_evaluate({QUICK}, volatility = student, first_origin = 2008M9, forecast = 3) 2;"
)


def forecasts_of(data):
    return run_text(EVALUATION, data=data).evaluate.table("forecasts")


def test_an_origin_sees_no_value_that_was_not_yet_out():
    """The data end with GDP two months late, so 2009Q1 comes out with May."""
    changed = published()
    changed[0]["2009Q1"] += 5
    one, other = forecasts_of(published()), forecasts_of(changed)
    origins = pd.PeriodIndex(one.origin.astype(str).str.replace("M", "-"), freq="M")
    assert np.array_equal(
        one.forecast[origins <= "2009-04"], other.forecast[origins <= "2009-04"], equal_nan=True
    )
    in_may = (origins == "2009-05") & (one.variable == "y")
    assert np.nanmax(np.abs(one.forecast - other.forecast)[in_may]) > 0.1


def test_a_quarterly_series_is_scored_as_quarters():
    results, quarters = run_text(EVALUATION, data=published()), published()[0]
    found, table = results.oo_["bvar"]["evaluate"], results.evaluate.table("forecasts")
    nowcasts = table[(table.variable == "y") & (table.horizon.astype(int) == 1)].dropna(subset="outcome")
    assert nowcasts.outcome.tolist() == pytest.approx(quarters["2008Q4":].tolist())
    assert found["rmse"]["y"][0] == pytest.approx(
        np.sqrt(np.mean((nowcasts.forecast - nowcasts.outcome) ** 2))
    )
    # With two months in hand the last quarter is out. With none, it is not.
    for horizon, back in ((0, 1), (2, 2)):
        assert found["rmse_random_walk"]["y"][horizon] == pytest.approx(
            np.sqrt(np.mean(quarters.diff(back)["2008Q4":] ** 2))
        )
    assert found["origins"]["change"].tolist() == [4, 4, 4] and found["origins"]["size"].tolist() == [
        14,
        13,
        12,
    ]
    assert found["rmse"]["change"][0] == pytest.approx(found["rmse"]["y"][0])
    assert found["log_score"]["change"][0] == pytest.approx(found["log_score"]["y"][0])
    assert np.isfinite(as_array(found["log_score"])).all()


def test_last_obs_does_not_bring_late_values_forward():
    text = f"{head()}bvar_evaluate({QUICK}, first_origin = 2009M4, forecast = 1%s) 2;"
    whole, cut = (
        run_text(text % it, data=published()).evaluate.table("forecasts")
        for it in ("", ", last_obs = 2009M9")
    )
    assert np.array_equal(cut.forecast[cut.variable == "p"], whole.forecast[whole.variable == "p"][:5])


def test_an_edge_beyond_the_sample_still_runs_a_chain_at_each_origin():
    ragged = MONTHS.copy()
    ragged.iloc[-2:, 0] = np.nan
    text = f"{HEAD}bvar_evaluate({QUICK}, first_origin = 2008M4, last_obs = 2008M6, forecast = 1) 2;"
    assert run_text(text, data=ragged).evaluate.options["bvar_burnin"] == 20


def test_an_exogenous_series_that_cuts_the_sample_short_is_named():
    text = f"{HEAD}bvar_data; x = only(r^2, 2000M1:2009M8); end;"
    text += "bvar_estimate(gaps = estimate, exogenous = (x)) 1;"
    (warning,) = warnings_of(text, data=MONTHS)
    assert "leaves out 2009M9 to 2009M11" in warning and "Extend x" in warning


def test_the_log_of_a_sum_is_refused():
    data = [np.exp(each) for each in published()]
    assert "no sum of logs" in fault_of(f"{head('sum')}bvar_nowcast({QUICK}, loglinear) 2;", data=data)


@pytest.mark.parametrize("aggregate, last", [("growth", "2008M9"), ("mean", "2008M11")])
def test_a_replay_of_all_shocks_meets_the_quarter_that_straddles_the_samples_end(aggregate, last):
    data = published(aggregate=aggregate)
    text = f"bvar_counterfactual({QUICK}, last_obs = {last}, only_shocks = (y, p, r)) 1; bvar_nowcast 1;"
    found = run_text(head(aggregate) + text, data=data).oo_["bvar"]
    months = np.r_[
        np.nan,
        found["nowcast"]["filled"]["Mean"]["y"],
        found["counterfactual"]["counterfactual"]["Mean"]["y"],
    ]
    assert np.convolve(months, WEIGHTS[aggregate])[107:117:3] == pytest.approx(data[0]["2008Q4":].to_numpy())


@pytest.mark.parametrize("attribute", ["observed_as = 'survey'", "observed_as = 3", "observed_as"])
def test_observed_as_is_checked_only_on_a_variable_of_a_lower_frequency(attribute):
    rest = f"varobs y p r; bvar_nowcast({QUICK}, forecast = 1) 1;"
    fault = fault_of(f"var y ({attribute}) p r; {rest}", data=published())
    assert "1:8: error: observed_as takes 'mean', 'sum'" in fault
    own, plain = (
        run_text(f"{declaration} {rest}", data=published()).nowcast.table()
        for declaration in (f"var y p ({attribute}) r z ({attribute});", "var y p r;")
    )
    pd.testing.assert_frame_equal(own, plain)


def test_a_quarter_that_rules_the_estimate_is_named_though_its_months_share_it():
    text = (
        "var y p r; varobs y p r; bvar_data; y = 100*log(GDPC1); p = 100*log(CPIAUCSL); r = FEDFUNDS; end;"
        "bvar_nowcast(datafile = (GDPC1, CPIAUCSL, FEDFUNDS), first_obs = 2005M1, gaps = estimate, "
        "bvar_prior = minnesota, bvar_burnin = 50, bvar_replic = 100) 2;"
    )
    assert any("2020" in each and "volatility = pandemic" in each for each in warnings_of(text))


def test_a_series_that_is_never_observed_is_said_to_have_no_scores():
    text = f"{head()}bvar_derived; spread = y - r; end;"
    text += f"bvar_evaluate({QUICK}, first_origin = 2009M8, forecast = 1) 1;"
    assert any("no outcome of spread" in each for each in warnings_of(text, data=published()))


def test_two_quarters_are_too_few_without_a_prior():
    text = f"{head()}bvar_data; y = only(y, 2000Q1, 2005Q1); end;"
    text += "bvar_nowcast(gaps = estimate, bvar_prior = diffuse) 1;"
    assert "its equation needs 5" in fault_of(text, data=published())
