"""Forecasts from every origin: no later row leaks in, and the scores are what their definitions say."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from simulated import HEAD, as_array, simulate
from statsmodels.tsa.api import VAR, AutoReg
from support import fault_of, run_text, warnings_of

FRAME = simulate(80).frame
SERIES = FRAME.to_numpy()


def evaluation(options, lags=2, head=HEAD):
    return f"{head}bvar_evaluate(first_origin = 70, forecast = 3, bvar_replic = 50, {options}) {lags};\n"


@pytest.mark.parametrize(
    "options",
    [
        "bvar_prior = sims",
        "prefilter = 1",
        "bvar_prior = minnesota, bvar_prior_soc = 1, bvar_prior_dio = 1, window = 30",
        "bvar_prior = minnesota, bvar_prior_hierarchical, bvar_burnin = 10",
        "bvar_prior = independent, bvar_burnin = 10",
        "bvar_prior = diffuse, bvar_stable",
        "bvar_prior = ols",
    ],
)
def test_rows_after_an_origin_change_no_forecast_made_at_it(options):
    changed = FRAME.copy()
    changed.iloc[75:] += 3
    one, other = (
        run_text(evaluation(options), data=frame).evaluate.table("forecasts") for frame in (FRAME, changed)
    )
    origin, horizon = one.origin.astype(int), one.horizon.astype(int)
    early, scored = origin <= 75, origin + horizon <= 75
    assert np.array_equal(one.forecast[early], other.forecast[early])
    assert not np.allclose(one.forecast[origin == 76], other.forecast[origin == 76])
    assert one[scored].equals(other[scored])


@pytest.mark.parametrize("prior", ["bvar_prior = sims", "bvar_prior = minnesota, bvar_prior_psi = [0.8]"])
def test_one_step_log_scores_add_up_to_a_difference_of_marginal_densities(prior):
    text = evaluation(f"first_obs = 3, {prior}", head="var y; varobs y;")
    results = run_text(text + "bvar_density 2; bvar_density(last_obs = 70) 2;", data=FRAME)
    whole, first = (each.table().iloc[-1, 1] for each in results.commands[1:])
    assert 10 * results.oo_["bvar"]["evaluate"]["log_score"]["y"][0] == pytest.approx(whole - first)


@pytest.mark.parametrize("window", [None, 40])
def test_errors_are_those_of_a_plain_loop_over_statsmodels(window):
    options = "bvar_prior = ols" + f", window = {window}" * bool(window)
    found = run_text(evaluation(options), data=FRAME).oo_["bvar"]["evaluate"]
    errors, naive = np.full((2, 10, 3, 3), np.nan)
    for at, stop in enumerate(range(70, 80)):
        rows, outcome = SERIES[stop - window - 2 if window else 0 : stop], SERIES[stop : stop + 3]
        errors[at, : len(outcome)] = VAR(rows).fit(2).forecast(rows, len(outcome)) - outcome
        naive[at, : len(outcome)] = rows[-1] - outcome
    assert pytest.approx(np.sqrt(np.nanmean(errors**2, axis=0))) == as_array(found["rmse"]).T
    assert pytest.approx(np.nanmean(np.abs(errors), axis=0)) == as_array(found["mae"]).T
    assert pytest.approx(np.sqrt(np.nanmean(naive**2, axis=0))) == as_array(found["rmse_random_walk"]).T


def test_the_true_model_is_calibrated_and_beats_the_random_walk():
    text = "bvar_evaluate(first_origin = 300, forecast = 2, bvar_replic = 300, bvar_prior = diffuse) 1;"
    found = run_text(HEAD + text, data=simulate(700).frame).oo_["bvar"]["evaluate"]
    assert as_array(found["coverage"]) == pytest.approx(np.full((3, 2), 0.6), abs=0.08)
    assert as_array(found["relative_rmse"]).max() < 1
    assert as_array(found["dm_p_value"]).max() < 0.05
    # For normal errors of standard deviation s, CRPS averages s / √π and the log score -log(s √(2πe)).
    rmse = as_array(found["rmse"])
    assert as_array(found["crps"]) == pytest.approx(rmse / np.sqrt(np.pi), rel=0.02)
    assert as_array(found["log_score"]) == pytest.approx(-np.log(rmse * np.sqrt(2 * np.pi * np.e)), abs=0.02)


def test_several_evaluations_end_in_one_table():
    results = run_text(
        evaluation("bvar_prior = sims") + "bvar_evaluate(bvar_prior = minnesota) 1;", data=FRAME
    )
    table = results.evaluate.table("comparison")
    for number, result in enumerate(results.commands, 1):
        assert list(table.rmse[table.model.astype(int) == number]) == list(result.table().rmse)


def test_a_horizon_with_no_outcome_is_warned_of():
    assert "beyond horizon 2" in warnings_of(evaluation("last_obs = 72"), data=FRAME)[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("forecast = 2", "needs the option first_origin"),
        ("first_origin = 70", "needs the option forecast"),
        ("first_origin = 70, forecast = 0", "needs gaps = estimate"),
        ("first_origin = 70, forecast = 0, gaps = estimate", "has nothing to score"),
        ("forecast = 2, first_origin = 80", "leaves no outcome to compare"),
        ("forecast = 2, first_origin = 3", "too few observations before it"),
        ("forecast = 2, first_origin = 9, bvar_prior = ols", "at the origin"),
        ("forecast = 2, first_origin = 70, window = 2", "window = 2 is too few observations"),
    ],
)
def test_faults(options, cause):
    assert cause in fault_of(f"{HEAD}bvar_evaluate({options}) 2;", data=FRAME)


@pytest.mark.parametrize("prior", ["minnesota", "ols"])
def test_origins_whose_forecasts_reach_a_dummys_first_date_are_left_out(prior):
    text = "bvar_data; d = dummy(75:76); end;" + evaluation(f"bvar_prior = {prior}, exogenous = (d)")
    (warning,) = warnings_of(text, data=FRAME)
    assert "leave out 3 origins (row 72, row 73 and row 74)" in warning and "first change in d" in warning
    results = run_text(text, data=FRAME)
    found, table = results.oo_["bvar"]["evaluate"], results.evaluate.table("forecasts")
    assert found["origins"]["y"].tolist() == [7, 6, 5]
    assert as_array(found["crps"]).max() < 2
    if prior == "ols":  # before its date the dummy is no regressor
        first = table[(table.origin.astype(int) == 70) & (table.variable == "y")].forecast
        assert first.tolist() == pytest.approx(VAR(SERIES[:70]).fit(2).forecast(SERIES[:70], 3)[:, 0])


def test_a_rolling_window_that_has_forgotten_a_dummy_cannot_score_its_return():
    text = "bvar_data; d = dummy(5, 79); end;" + evaluation(
        "bvar_prior = minnesota, exogenous = (d), window = 70"
    )
    assert "leave out 3 origins (row 76, row 77 and row 78)" in warnings_of(text, data=FRAME)[1]


def test_the_share_of_unstable_draws_is_that_of_the_origins():
    options = "bvar_stable, bvar_prior = diffuse, bvar_replic = 2000"
    commands = (
        f"bvar_evaluate({options}, first_origin = 70, last_obs = 71, forecast = 1) 2;",
        f"bvar_estimate({options}, last_obs = 70) 2;",
    )
    found, expected = (run_text(HEAD + each, data=FRAME.cumsum()).oo_["bvar"]["stable"] for each in commands)
    assert expected["share_dropped"] > 0.1
    assert found == pytest.approx(expected, abs=0.04)


def test_joint_log_scores_add_up_to_a_difference_of_marginal_densities():
    text = evaluation("first_obs = 3") + "bvar_density 2; bvar_density(last_obs = 70) 2;"
    results = run_text(text, data=FRAME)
    whole, first = (each.table().iloc[-1, 1] for each in results.commands[1:])
    assert 10 * results.oo_["bvar"]["evaluate"]["joint_log_score"][0] == pytest.approx(whole - first)


@pytest.mark.parametrize("derived", ["", "bvar_derived; d = diff(y); end;"])
def test_the_joint_log_score_of_a_long_sample_is_that_of_least_squares(derived):
    frame = simulate(3010).frame
    text = (
        f"{HEAD}{derived}bvar_evaluate(first_origin = 3000, forecast = 3, bvar_replic = 400, bvar_prior "
        "= diffuse) 1;"
    )
    scores, series = [], frame.to_numpy()
    for stop in range(3000, 3008):
        fit = VAR(series[:stop]).fit(1)
        scores.append(
            stats.multivariate_normal.logpdf(
                series[stop + 2], fit.forecast(series[:stop], 3)[2], fit.mse(3)[2]
            )
        )
    assert run_text(text, data=frame).oo_["bvar"]["evaluate"]["joint_log_score"][2] == pytest.approx(
        np.mean(scores), abs=0.01
    )


def test_the_autoregression_uses_each_origins_own_sample():
    found = run_text(evaluation("benchmark = ar, window = 40"), data=FRAME).oo_["bvar"]["evaluate"][
        "benchmark"
    ]
    errors = [
        AutoReg(SERIES[stop - 42 : stop, 0], 2).fit().forecast(2)[1] - SERIES[stop + 1, 0]
        for stop in range(70, 79)
    ]
    assert list(found) == ["ar"] and found["ar"]["rmse"]["y"][1] == pytest.approx(
        np.sqrt(np.mean(np.square(errors)))
    )


def test_a_late_value_is_scored_by_its_distribution_given_the_others():
    frame = simulate(2006).frame
    frame.iloc[-1, 0] = np.nan
    options = (
        "gaps = estimate, forecast = 0, first_origin = 2000, bvar_prior = diffuse, bvar_replic = 100, "
        "bvar_burnin = 5"
    )
    table = run_text(f"{HEAD}bvar_evaluate({options}) 1;", data=frame).evaluate.table("forecasts")
    scores, series = [], frame.to_numpy()
    for row in range(1999, 2005):
        fit = VAR(series[:row]).fit(1)
        error, precision = series[row] - fit.forecast(series[:row], 1)[0], np.linalg.inv(fit.sigma_u)
        scores.append(
            stats.norm.logpdf(precision[0] @ error / precision[0, 0], scale=precision[0, 0] ** -0.5)
        )
    assert table[table.variable == "y"].log_score.tolist() == pytest.approx(scores, abs=0.03)
    assert table[table.variable != "y"].outcome.isna().all()


def test_a_late_quarter_is_scored_at_each_origin_until_it_is_published():
    frame = simulate(602).frame.set_axis(pd.period_range("1970-01", periods=602, freq="M"))
    frame["y"] = frame.y.rolling(3).mean().where(frame.index.month % 3 == 0)
    options = (
        "gaps = estimate, forecast = 0, first_origin = 2019M6, bvar_replic = 400, bvar_burnin = 20, "
        "volatility = student"
    )
    table = run_text(f"{HEAD}bvar_evaluate({options}, label = a) 1;", data=frame).evaluate
    quantiles, table = table.draws[:, 0, :, 0], table.table("forecasts")
    scored = table[table.variable == "y"].reset_index().dropna()
    assert scored.index.tolist() == [0, 1, 3, 4, 6, 7]  # June and July, and so on
    assert scored.outcome.tolist() == np.repeat(frame.y.dropna().iloc[-3:], 2).tolist()
    drawn = quantiles[:, scored.index]
    assert scored.log_score.mean() == pytest.approx(
        stats.norm.logpdf(scored.outcome, drawn.mean(0), drawn.std(0)).mean(), abs=0.1
    )


def test_an_event_is_forecast_by_its_probability():
    text = evaluation("constant", head=HEAD + "bvar_derived; up = diff(y) > 0; end;")
    table = run_text(text, data=FRAME).evaluate.table("forecasts").dropna(subset="outcome")
    up = table[table.variable == "up"]
    assert up.forecast.between(0.01, 0.99).mean() > 0.8
    assert np.exp(up.log_score).tolist() == pytest.approx(
        (1 - abs(up.forecast - up.outcome)).tolist(), abs=0.01
    )


@pytest.mark.parametrize(
    ("line", "warned"),
    [
        ("y = y(+1);", "with a lead"),
        ("y = diff(lead(y, 2));", "with a lead"),
        ("z = y(+1); y = z(-1) + trend(+1);", ""),
        ("y = interpolate(omit(y, 70));", "interpolate"),
        ("y = interpolate(omit(y, 69));", ""),
        ("y = interpolate(omit(y, 78));", ""),
    ],
)
def test_only_what_looks_ahead_of_an_origin_is_warned_of(line, warned):
    warnings = warnings_of(f"bvar_data; {line} end;" + evaluation("last_obs = 76"), data=FRAME)
    assert [warned in warning for warning in warnings] == [True] * bool(warned)
