"""Derived series in every command, against the same arithmetic done on the variables' own draws."""

import numpy as np
import pandas as pd
import pytest
from simulated import HEAD, as_array, simulate
from statsmodels.tsa.api import VAR
from support import fault_of, run_text, warnings_of

FRAME = simulate(60).frame.set_index(pd.period_range("1990Q1", periods=60, freq="Q"))
SERIES = FRAME.to_numpy().T
BLOCK = """bvar_derived;
  growth = y - y(-4);  level = cumsum(p)/4 + 2;  real = r - (growth + diff(p, 2))/2 + trend/10;
  gdp = exp(y/10)*(1 + dummy(2003Q3) + season(2));
end;
"""


def plain(series, start):
    """The block's lines, from (..., variables, rows) since the data's first row."""
    y, p, r = np.moveaxis(series, -2, 0)
    rows = np.arange(y.shape[-1])

    def change(x, lag):
        return np.where(rows >= lag, x - np.roll(x, lag, axis=-1), np.nan)

    level = (p * (rows >= start)).cumsum(axis=-1) / 4 + 2
    real = r - (change(y, 4) + change(p, 2)) / 2 + (rows + 1) / 10
    gdp = np.exp(y / 10) * (1 + (rows == 54) + (rows % 4 == 1))
    return np.stack([change(y, 4), level, real, gdp], axis=-2)


def after(rows, draws):
    """Each draw's path, behind the data's first rows."""
    return np.concatenate([np.broadcast_to(SERIES[:, :rows], (len(draws), 3, rows)), draws], axis=2)


def run(commands, block=BLOCK):
    return run_text(HEAD + block + commands, data=FRAME)


@pytest.mark.parametrize("options", ["", ", prefilter = 1, bvar_prior = minnesota"])
def test_forecasts_are_worked_out_draw_by_draw_from_the_data_with_their_mean(options):
    results = run(f"bvar_forecast(forecast = 6, last_obs = 52, bvar_replic = 30{options}) 2;")
    draws, mean = results.forecast.draws, SERIES[:, :52].mean(axis=1, keepdims=True) * bool(options)
    expected = plain(after(52, draws[:, :3] + mean), start=2)[..., 52:]
    np.testing.assert_allclose(draws[:, 3:], expected, atol=1e-10)
    median = results.oo_["bvar"]["forecast"]["with_shocks"]["Median"]
    np.testing.assert_allclose(median["gdp"], np.median(expected[:, 3], axis=0))


def test_the_block_changes_no_figure_of_a_variable_and_an_empty_one_clears_it():
    command = "bvar_forecast(forecast = 3, bvar_replic = 20) 2;"
    first, second = run(command).forecast, run(f"{command} bvar_derived; end; {command}").forecast
    np.testing.assert_array_equal(first.draws[:, :3], second.draws)


def test_under_loglinear_a_variable_is_its_log():
    text = (
        HEAD + "bvar_derived; level = exp(y); end; bvar_forecast(forecast = 2, loglinear, bvar_replic = 9) 1;"
    )
    draws = run_text(text, data=np.exp(FRAME / 10)).forecast.draws
    np.testing.assert_allclose(draws[:, 3], np.exp(draws[:, 0]))


def test_the_rmse_compares_the_derived_path_with_the_derived_data():
    found = run("bvar_forecast(forecast = 8, last_obs = 52, bvar_replic = 5) 2;").oo_["bvar"]["forecast"]
    errors = as_array(found["no_shock"]["Point"])[3:] - plain(SERIES, start=2)[:, 52:]
    np.testing.assert_allclose(as_array(found["rmse"])[3:], np.sqrt((errors**2).mean(axis=1)))


def test_responses_and_shares_are_those_of_the_linear_ones():
    results = run("bvar_irf(irf = 9, bvar_prior = ols, bvar_replic = 5) 2; bvar_fevd 2;")
    theta = VAR(SERIES.T).fit(2).orth_ma_rep(8).T  # shock, variable, period
    padded = np.concatenate([np.zeros((3, 3, 4)), theta], axis=2)
    expected = (plain(padded, 0) - plain(0 * padded, 0))[:, :3, 4:].swapaxes(0, 1)
    found = results.oo_["bvar"]
    assert list(found["irf"]["Point"]) == ["y", "p", "r", "growth", "level", "real"]
    np.testing.assert_allclose(as_array(found["irf"]["Point"])[3:], expected, atol=1e-10)
    squares = (expected**2).cumsum(axis=2)
    np.testing.assert_allclose(
        as_array(found["fevd"]["Point"])[3:], squares / squares.sum(axis=1, keepdims=True), atol=1e-10
    )


def test_cumulate_leaves_a_derived_series_as_it_is_defined():
    text = "bvar_irf(irf = 5, cumulate = (p), bvar_replic = 5) 1;"
    draws = run(text, "bvar_derived; level = cumsum(p); end;").irf.draws
    np.testing.assert_allclose(draws[:, 3], draws[:, 1])


@pytest.mark.parametrize("scheme", ["cholesky", "sign"])
def test_history_adds_up_to_the_derived_data_wherever_they_exist(scheme):
    signs = "bvar_sign_restrictions; y, a, +; p, a, +; end;"
    draws = run(
        f"{signs} bvar_shock_decomposition(identification = {scheme}, bvar_replic = 20) 2;"
    ).shock_decomposition.draws
    assert np.isfinite(draws[:, :, :-1]).all()
    np.testing.assert_allclose(draws[:, 3:].sum(axis=2), [plain(SERIES, start=2)[:3, 2:]] * 20, atol=1e-9)


@pytest.mark.parametrize("steps", [0, 3])
def test_a_counterfactual_has_them_too(steps):
    command = "bvar_counterfactual(last_obs = 50, only_shocks = (r), bvar_replic = 7, difference = {}) 2;"
    results = run(command.format(steps))
    levels, changes = run(command.format(0)).counterfactual.draws, results.counterfactual.draws

    def differenced(series):
        return series[..., 50:] - series[..., 50 - steps : 60 - steps] * bool(steps)

    np.testing.assert_allclose(changes[:, 3:], differenced(plain(after(50, levels[:, :3]), 2)), atol=1e-10)
    observed = as_array(results.oo_["bvar"]["counterfactual"]["observed"])
    np.testing.assert_allclose(observed[3:], differenced(plain(SERIES, 2)), atol=1e-10)


def scenario(paths, options=""):
    return f"conditional_forecast_paths; {paths} end; bvar_conditional_forecast(forecast = 6{options}) 2;"


@pytest.mark.parametrize(
    "options", ["", ", controlled_varexo = (y, r)", ", prefilter = 1, bvar_prior = minnesota"]
)
def test_every_draw_of_the_variables_meets_a_path_of_a_derived_series(options):
    paths = "var growth; periods 2, 6; values 1, 0.5; var real; periods 1:3; values 7;"
    paths += "var level; periods 5; values 40;"
    draws = run(scenario(paths, f", bvar_replic = 20{options}")).conditional_forecast.draws
    mean = SERIES.mean(axis=1, keepdims=True) * ("prefilter" in options)
    derived = plain(after(60, draws[:, :3] + mean), start=2)[..., 60:]
    met = derived[:, [0, 0, 2, 2, 2, 1], [1, 5, 0, 1, 2, 4]]
    np.testing.assert_allclose(met, [[1, 0.5, 7, 7, 7, 40]] * 20, atol=1e-9)
    assert draws[:, 3, 2].std() > 0.1


def test_a_path_of_growth_is_the_path_of_the_level_that_it_implies():
    by_growth, by_level = (
        run(scenario(paths, ", bvar_replic = 20")).conditional_forecast.draws
        for paths in ("var growth; periods 3; values 2;", f"var y; periods 3; values {SERIES[0, 58] + 2};")
    )
    np.testing.assert_allclose(by_growth, by_level, atol=1e-10)


def test_halls_bands_of_a_curved_series_are_those_of_its_variable_carried_through():
    text = "bvar_forecast(forecast = 4, bvar_prior = ols, bootstrap = hall, bvar_replic = 101) 1;"
    found = run(text, "bvar_derived; steep = exp(3*y); end;").oo_["bvar"]["forecast"]["with_shocks"]
    for edge in (found["HPDinf"], found["Upper_60"]):
        np.testing.assert_allclose(edge["steep"], np.exp(3 * edge["y"]))


def test_draws_without_a_value_are_counted_and_not_called_explosive():
    text = (
        HEAD + "bvar_derived; root = sqrt(y - y(-1)); end; bvar_forecast(forecast = 2, bvar_replic = 50) 1;"
    )
    lacking = np.isnan(run_text(text, data=FRAME).forecast.draws[:, 3]).any(axis=1).sum()
    _, warning = warnings_of(text, data=FRAME)
    assert f"with_shocks, the derived series root has no finite value in {lacking} of 50 draws" in warning


@pytest.mark.parametrize(
    ("lines", "command", "cause"),
    [
        ("y = p;", "", "y is a series of the model"),
        ("a = y; a = p;", "", "a is defined twice"),
        ("a = b; b = y;", "", "b is used before it is defined"),
        ("a = yy;", "", "Did you mean y?"),
        ("a = y(+1);", "", "cannot look ahead"),
        ("a = y(-5000);", "", "more than 1,000 periods"),
        ("a = y - y + 2;", "", "a depends on no variable"),
        ("a = y/0;", "", "divides by 0"),
        ("a = interpolate(y);", "", "belongs in bvar_data"),
        ("a = cumsun(y);", "", "Did you mean cumsum?"),
        ("a = cumsum(y, 2);", "", "like cumsum(x)"),
        ("a = cumsum(y(-4));", "", "a needs y 2 periods before the sample"),
        ("a = y(-61);", "", "before the sample, where it has no value"),
        ("a = y*p;", "bvar_irf 1 a;", "a (line 2) is not linear"),
        ("a = y*trend;", scenario("var a; periods 1; values 1;"), "cannot be given a path"),
        ("a = y(-2);", scenario("var a; periods 2; values 1;"), "already fix a in period 2"),
        ("a = 2*y;", scenario("var a; periods 1; values 1; var y; periods 1; values 3;"), "already fix a"),
    ],
)
def test_faults(lines, command, cause):
    text = f"{HEAD}bvar_derived; {lines} end;\n{command or 'bvar_forecast(forecast = 2) 1;'}"
    assert cause in fault_of(text, data=FRAME)


def test_a_var_of_its_name_gives_a_derived_series_its_long_name():
    text = f"{HEAD} var growth (long_name = 'Annual growth'); {BLOCK}"
    results = run_text(text + "bvar_forecast(forecast = 2, bvar_replic = 20) 1 growth;", data=FRAME)
    assert "Annual growth" in str(results.forecast)
    assert results.forecast.plot().axes[0].get_title() == "Annual growth"
    assert "growth" in results.oo_["bvar"]["forecast"]["with_shocks"]["Median"]
