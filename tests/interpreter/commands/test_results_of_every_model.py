"""Under gaps, volatility and a steady state, shares and history still add up, and paths still hold."""

import numpy as np
import pandas as pd
import pytest
from simulated import HEAD, as_array, simulate
from support import run_text, warnings_of

COMPLETE = simulate(72).frame.set_index(pd.period_range("2015-01", periods=72, freq="M"))
COMPLETE["oil"] = np.random.default_rng(1).standard_normal(72)
GAPS = COMPLETE.copy()
GAPS["y"] = GAPS.y.rolling(3).mean().where(GAPS.index.month % 3 == 0)
GAPS.loc[GAPS.index[[20, 62, 70, 71]], "p"] = np.nan
BLOCK = "bvar_derived; change = p - p(-3); level = cumsum(y); end;\n"
PANDEMIC = "volatility = pandemic, pandemic_scales = [2 9 4], pandemic_decay = 0.5"
MODELS = {
    "pandemic": ("", f"bvar_prior = ols, {PANDEMIC}", COMPLETE),
    "individual": ("", "bvar_prior = independent, volatility = (individual, student), at = 40", COMPLETE),
    "steady state": (
        "bvar_steady_state; p, [2, 4]; end;",
        "bvar_prior = minnesota, exogenous = (oil)",
        COMPLETE,
    ),
    "gaps": ("", "bvar_prior = minnesota, gaps = estimate, volatility = common", GAPS),
}
every_model = pytest.mark.parametrize("model", MODELS)


def run(model, command, options="", later=""):
    block, chosen, frame = MODELS[model]
    options = ", ".join(filter(None, [chosen, options, "bvar_replic = 12, bvar_burnin = 5"]))
    return run_text(f"{HEAD}{BLOCK}{block}{command}({options}) 2;{later}", data=frame)


@every_model
def test_history_and_shares_add_up(model):
    history, shares = run(model, "bvar_shock_decomposition", later="bvar_fevd(irf = 4) 2;").commands
    np.testing.assert_allclose(shares.draws.sum(axis=2), 1)
    total, data = history.draws.sum(axis=2), MODELS[model][2][2:]
    for at, name in enumerate("ypr"):
        drawn, seen = total[:, at], data[name].to_numpy()
        if model == "gaps" and name == "y":
            drawn, seen = drawn[:, 1:].reshape(12, -1, 3).mean(axis=2), seen[3::3]
        present = ~np.isnan(seen)
        np.testing.assert_allclose(drawn[:, present], [seen[present]] * 12, atol=1e-8)
        assert (drawn[:, ~present].std(axis=0) > 0.01).all()
    np.testing.assert_allclose(total[:, 3, 3:], total[:, 1, 3:] - total[:, 1, :-3], atol=1e-8)


@every_model
def test_shock_series_are_in_the_units_of_the_impact(model):
    shocks, history = run(model, "bvar_shocks", later="bvar_shock_decomposition 2;").commands
    first = shocks.parameters["impact"] * shocks.draws[:, None, :, 0]
    np.testing.assert_allclose(history.draws[:, :3, :3, 0], first, atol=1e-10)


@every_model
@pytest.mark.parametrize("replay", ["dynamic", "one_step"])
def test_a_counterfactual_with_every_shock_is_the_data(model, replay):
    options = f"last_obs = 2020M3, only_shocks = (y, p, r), replay = {replay}"
    draws = run(model, "bvar_counterfactual", options).counterfactual.draws
    np.testing.assert_allclose(draws[:, 2], [COMPLETE.r[63:]] * 12, atol=1e-8)
    quarters = COMPLETE.y[63:].to_numpy().reshape(3, 3).mean(axis=1)
    np.testing.assert_allclose(draws[:, 0].reshape(12, 3, 3).mean(axis=2), [quarters] * 12, atol=1e-8)
    np.testing.assert_allclose(draws[:, 3, 3:], draws[:, 1, 3:] - draws[:, 1, :-3], atol=1e-8)


@every_model
def test_the_variables_meet_a_path_of_a_derived_series(model):
    paths = "conditional_forecast_paths; var change; periods 4:5; values 1; end; bvar_conditional_forecast"
    draws = run(model, paths, "forecast = 5, last_obs = 2020M3").conditional_forecast.draws
    np.testing.assert_allclose(draws[:, 1, 3:] - draws[:, 1, :2], 1)


def test_a_scenario_uses_each_dates_own_covariance():
    paths = "conditional_forecast_paths; var r; periods 3; values 9; end; bvar_conditional_forecast"
    results = run("pandemic", paths, "forecast = 3, last_obs = 2020M3", "bvar_irf(irf = 3) 2;")
    found = results.oo_["bvar"]
    effects = as_array(found["irf"]["Point"])[2, :, ::-1] * [9, 4, 2.5]
    gap = 9 - found["conditional_forecast"]["uncond"]["Point"]["r"][2]
    needed = as_array(found["conditional_forecast"]["shocks"])
    np.testing.assert_allclose(needed, effects * gap / (effects**2).sum(), atol=1e-10)


def test_around_a_steady_state_an_exogenous_series_moves_the_variables_in_its_own_period_only():
    draws = run("steady state", "bvar_irf", "irf = 5, irf_shocks = (oil)").irf.draws[:, :3, 3]
    assert np.abs(draws[:, :, 0]).min() > 1e-5
    np.testing.assert_allclose(draws[:, :, 1:], 0, atol=1e-12)


def test_a_forecast_shows_the_ragged_edge_and_starts_from_each_draws_own():
    results = run("gaps", "bvar_forecast", "forecast = 4")
    table = results.forecast.table().set_index(["variable", "period"])
    assert len(results.oo_["bvar"]["forecast"]["with_shocks"]["Mean"]["p"]) == 4
    assert len(table.loc["p"]) == 6
    assert table.loc["r"].Median.tolist()[:2] == COMPLETE.r.tolist()[-2:]
    assert table.loc["r"].Var.tolist()[:2] == [0, 0]
    draws = results.forecast.draws
    edge = (draws[:, 1] - draws[:, 3])[:, 1:3]
    np.testing.assert_allclose(table.loc["p"].Var[:2], edge.var(axis=0, ddof=1))
    assert edge.std(axis=0).min() > 0.05


def test_the_rmse_of_a_quarterly_series_is_that_of_its_quarters():
    found = run("gaps", "bvar_forecast", "forecast = 9, last_obs = 2020M3").oo_["bvar"]["forecast"]
    errors = found["no_shock"]["Point"]["y"].reshape(3, 3).mean(axis=1) - GAPS.y[65::3]
    assert found["rmse"]["y"] == pytest.approx(np.sqrt((errors**2).mean()))


def test_a_lag_of_a_quarterly_series_is_said_to_be_a_month():
    text = HEAD + "bvar_derived; growth = y - y(-1); end;"
    text += "bvar_irf(gaps = estimate, bvar_burnin = 1, bvar_replic = 5) 2;"
    assert any("growth is read by month here, so its lags" in each for each in warnings_of(text, data=GAPS))


def test_under_drift_each_dates_shocks_come_from_its_own_parameters_in_the_units_of_at():
    options = "bvar_prior = primiceri, bvar_prior_train = 20, bvar_replic = 6, bvar_burnin = 2"
    first, last = (
        run_text(f"{HEAD}bvar_shocks({options}, at = {row}) 1;", data=COMPLETE).shocks for row in (22, 72)
    )
    series, parameters = COMPLETE[["y", "p", "r"]].to_numpy(), first.parameters
    residuals = series[21] - np.append(series[20], 1) @ parameters["Phi"]
    expected = np.linalg.solve(parameters["impact"], residuals[..., None])[..., 0]
    np.testing.assert_allclose(first.draws[..., 0], expected)
    own, other = (np.diagonal(each.parameters["impact"], axis1=1, axis2=2) for each in (first, last))
    np.testing.assert_allclose(first.draws * own[..., None], last.draws * other[..., None])
