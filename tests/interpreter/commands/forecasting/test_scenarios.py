"""Conditional forecasts, against the conditional normal distribution written out."""

import numpy as np
import pandas as pd
import pytest
from simulated import HEAD, as_array, simulate
from statsmodels.tsa.api import VAR
from support import fault_of, run_text, warnings_of

DATA = simulate(120)
NOISE = np.random.default_rng(5).standard_normal((2, 120))
FRAME = DATA.frame.assign(z=DATA.shocks[:, 2] + NOISE[0] / 2, oil=NOISE[1])
FRAME.index = pd.period_range("1990Q1", periods=120, freq="Q")
PATHS = "var r; periods 1:2, 4; values 4, 5; var p; periods 3; values 1.5;"
CELLS, VALUES = [2, 5, 11, 7], np.array([4, 4, 5, 1.5])  # in the forecasts stacked by period


def scenario(options="", paths=PATHS, lags=2):
    command = (
        f"bvar_conditional_forecast(forecast = 5, bvar_replic = 40{', ' * bool(options)}{options}) {lags};"
    )
    return f"{HEAD}conditional_forecast_paths;\n{paths}\nend;\n{command}"


def plain_conditional(series, lags, controlled):
    """The mean and variances of the stacked forecasts at the least-squares estimate, and the mean shocks."""
    fit = VAR(series).fit(lags)
    theta = fit.orth_ma_rep(4)
    effects = np.block([[theta[t - s] * (s <= t) for s in range(5)] for t in range(5)])
    free = fit.forecast(series, 5).ravel()
    closing = np.linalg.pinv(effects[CELLS] * np.tile(controlled, 5))
    shocks = closing @ (VALUES - free[CELLS])
    left = effects @ (np.eye(15) - closing @ effects[CELLS])
    return free + effects @ shocks, np.sum(left**2, axis=1), shocks


@pytest.mark.parametrize(
    ("option", "controlled"), [("", [1, 1, 1]), (", controlled_varexo = (p, r)", [0, 1, 1])]
)
def test_the_distribution_is_the_conditional_normal(option, controlled):
    frame = simulate(20_000).frame  # so long that the parameters are known
    text = scenario(f"bvar_prior = diffuse{option}", lags=1).replace("= 40", "= 20000")
    found = run_text(text, data=frame).oo_["bvar"]["conditional_forecast"]
    mean, variance, shocks = plain_conditional(frame.to_numpy(), 1, controlled)
    assert as_array(found["cond"]["Point"]).T.ravel() == pytest.approx(mean, abs=1e-3)
    assert as_array(found["cond"]["Mean"]).T.ravel() == pytest.approx(mean, abs=0.05)
    assert as_array(found["cond"]["Var"]).T.ravel() == pytest.approx(variance, rel=0.05, abs=1e-12)
    assert found["largest_shock"] == pytest.approx(np.abs(shocks).max(), rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        "bvar_prior = sims",
        "bvar_prior = minnesota, bvar_prior_hierarchical, bvar_burnin = 10",
        "bvar_prior = independent, bvar_burnin = 10",
        "bvar_prior = ols",
        "identification = longrun, controlled_varexo = (p, r)",
        "identification = sign, controlled_varexo = (a)",
        "identification = iv, controlled_varexo = (a)",
    ],
)
def test_every_draw_meets_the_paths(options):
    blocks = "bvar_sign_restrictions; r, a, +; p, a, -; end; bvar_instruments; a, r, z; end;\n"
    draws = run_text(blocks + scenario(options), data=FRAME).conditional_forecast.draws
    assert np.all(draws.swapaxes(1, 2).reshape(40, -1)[:, CELLS] == VALUES)
    assert draws[:, 0].std(axis=0).min() > 0.1


def test_shocks_that_are_not_controlled_keep_their_distribution():
    """Under the Cholesky order the rate's shock leaves y and p alone on impact."""
    text = scenario("controlled_varexo = (r)", "var r; periods 1; values 9;")
    found = run_text(text, data=FRAME).oo_["bvar"]["conditional_forecast"]
    for statistic in ("Mean", "Var"):
        cond, uncond = (as_array(found[name][statistic]) for name in ("cond", "uncond"))
        assert cond[:2, 0] == pytest.approx(uncond[:2, 0])


def test_dates_and_numbers_name_the_same_periods():
    by_date = "var r; periods 2020Q1:2020Q2, 2020Q4; values 4, 5; var p; periods 2020Q3; values 1.5;"
    one, other = (run_text(scenario(paths=each), data=FRAME) for each in (PATHS, by_date))
    assert np.array_equal(one.conditional_forecast.draws, other.conditional_forecast.draws)


def test_the_unconditional_forecast_is_that_of_bvar_forecast():
    found = run_text(scenario() + "bvar_forecast 2;", data=FRAME).oo_["bvar"]
    forecast = as_array(found["forecast"]["with_shocks"]["Median"])
    assert as_array(found["conditional_forecast"]["uncond"]["Median"]) == pytest.approx(forecast)


def test_a_path_of_an_exogenous_series_replaces_the_data():
    text = scenario("bvar_prior = ols, exogenous = (oil), last_obs = 110", "var oil; periods 2:3; values 7;")
    found = run_text(text, data=FRAME).oo_["bvar"]["conditional_forecast"]
    series, oil = DATA.frame.to_numpy()[:110], FRAME[["oil"]].to_numpy()
    fit, changed = VAR(series, exog=oil[:110]).fit(2), oil[110:115].copy()
    changed[1:3] = 7
    for name, future in (("uncond", oil[110:115]), ("cond", changed)):
        assert pytest.approx(fit.forecast(series, 5, future)) == as_array(found[name]["Point"]).T


def test_only_a_far_scenario_is_warned_of():
    expected = run_text(scenario(), data=FRAME).oo_["bvar"]["conditional_forecast"]["uncond"]["Point"]["r"][0]
    near, far = (scenario(paths=f"var r; periods 1; values {expected + gap};") for gap in (0.5, 8))
    assert not warnings_of(near, data=FRAME)
    assert "far from anything" in warnings_of(far, data=FRAME)[0]


@pytest.mark.parametrize(
    ("options", "paths", "cause"),
    [
        ("", "var r; periods 4:6; values 1;", "reaches period 6, beyond the horizon of forecast = 5"),
        ("", "var r; periods 0; values 1;", "starts before the forecast"),
        ("", "var rr; periods 1; values 1;", "rr is not in varobs, nor exogenous"),
        ("", "var r; periods 1:2, 2; values 1, 2;", "r has two values for period 2: 1 and 2"),
        ("", "var r; periods 1, 2, 3; values 1, 2;", "3 groups of periods, but 2 values"),
        ("controlled_varexo = (r)", "var y; periods 1; values 1;", "holds that impact at 0"),
        (
            "controlled_varexo = (y)",
            "var y; periods 1; values 1; var p; periods 1; values 1;",
            "shocks for 1",
        ),
        ("controlled_varexo = (q)", PATHS, "a shock of the identification scheme in force"),
        ("exogenous = (oil)", PATHS, "the exogenous series oil has no future value for 2020Q1"),
        ("exogenous = (oil)", "var oil; periods 1:4; values 0;", "no future value for 2021Q1"),
    ],
)
def test_faults(options, paths, cause):
    assert cause in fault_of(scenario(options, paths), data=FRAME)


def test_paths_that_only_the_draws_show_to_be_out_of_reach():
    """The zeros keep the shock of either period from moving y in the second."""
    block = "bvar_sign_restrictions; y(2), a, 0; y, a, 0; r, a, +; end;\n"
    text = block + scenario("identification = sign, controlled_varexo = (a)", "var y; periods 2; values 1;")
    assert "cannot deliver the path of y in period 2" in fault_of(text, data=FRAME)


def test_a_lagged_exogenous_series_is_known_as_far_as_its_lag():
    text = HEAD + "bvar_data; past = oil(-2); end; bvar_forecast(bvar_prior = ols, exogenous = (past), "
    found = run_text(text + "forecast = 2, bvar_replic = 10) 1;", data=FRAME).oo_["bvar"]["forecast"]
    series, oil = DATA.frame.to_numpy(), FRAME[["oil"]].to_numpy()
    expected = VAR(series[2:], exog=oil[:-2]).fit(1).forecast(series, 2, oil[-2:])
    assert pytest.approx(expected) == as_array(found["no_shock"]["Point"]).T
    assert "no future value for 2020Q3" in fault_of(text + "forecast = 3) 1;", data=FRAME)
