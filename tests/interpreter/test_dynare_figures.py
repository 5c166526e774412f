"""Dynare's three commands. Figures marked Dynare are those of Dynare 5.3 on Octave 7.3."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR
from support import EXAMPLES, run_text, warnings_of

US = pd.read_csv(EXAMPLES / "us_macro.csv")
YP = "var y p; varobs y p; options_.datafile = 'us_macro';\n"
PUR = "var pie u r; varobs pie u r; options_.datafile = 'us_macro';\n"


def bvar(text, **options):
    return run_text(text, **options).oo_["bvar"]


@pytest.mark.parametrize(
    ("text", "dynare"),
    [
        (YP + "bvar_density(first_obs = 9) 3;", -435.4254),
        (YP + "bvar_density(first_obs = 1961Q1, bvar_prior_tau = 2) 2;", -455.0700),
        (YP + "bvar_density(first_obs = 9, prefilter = 1, nobs = 195) 1;", -634.6837),
        (YP + "options_.loglinear = 1;\nbvar_density(first_obs = 9, prefilter = 1, constant) 1;", 1865.3322),
        (YP + "stoch_simul(loglinear, irf = 0);\nbvar_density(first_obs = 9, prefilter = 1) 1;", 1865.3322),
        (YP + "options_.loglinear = 1;\nbvar_density(first_obs = 9, logdata) 1;", -532.3309),
        (YP + "bvar_density(first_obs = 4, presample = 5) 2;", -454.3370),
    ],
)
def test_densities_are_dynares(text, dynare):
    assert bvar(text)["log_marginal_data_density"][-1] == pytest.approx(dynare, abs=6e-5)


def test_rmse_is_dynares_and_covers_all_later_rows():
    rmse = bvar(YP + "bvar_forecast(first_obs = 9, nobs = 150, forecast = 2, bvar_replic = 10) 2;")[
        "forecast"
    ]["rmse"]
    assert rmse == pytest.approx({"y": 3.9806, "p": 10.7706}, abs=6e-5)


def test_no_rmse_without_later_rows():
    assert "rmse" not in bvar(YP + "bvar_forecast(forecast = 2, bvar_replic = 10) 2;")["forecast"]


def test_prefiltered_rmse_is_right_unless_dynares_is_asked_for():
    text = (
        PUR + "bvar_forecast(first_obs = 14, prefilter = 1, nobs = 180, forecast = 10, bvar_replic = 10) 2;"
    )
    ours = bvar(text)["forecast"]
    errors = ours["no_shock"]["Point"]["pie"] + US.pie[11:193].mean() - US.pie[193:]
    assert ours["rmse"]["pie"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert bvar(text, match_dynare=True)["forecast"]["rmse"]["pie"] == pytest.approx(5.06956257958)  # Dynare


def test_prior_and_posterior_are_the_moments_of_the_stacked_rows():
    results = run_text(YP + "bvar_density(first_obs = 9, print_dummies) 1;")
    blocks = [results.density.table(name) for name in results.density.table_names[1:]]
    dummies = pd.concat(blocks).drop(columns="row").to_numpy()
    data = US[["y", "p"]].to_numpy()
    rows = np.vstack([dummies, np.hstack([data[8:], data[7:-1], np.ones((195, 1))])])
    phi = np.linalg.lstsq(rows[:, 2:], rows[:, :2])[0]
    residuals, posterior = rows[:, :2] - rows[:, 2:] @ phi, results.oo_["bvar"]["posterior"][0]
    assert (results.oo_["bvar"]["prior"][0]["df"], posterior["df"]) == (4, 199)
    np.testing.assert_allclose(posterior["PhiHat"], phi, rtol=1e-7)
    np.testing.assert_allclose(posterior["S"], residuals.T @ residuals, rtol=1e-7)
    np.testing.assert_allclose(posterior["XXi"], np.linalg.inv(rows[:, 2:].T @ rows[:, 2:]), rtol=1e-5)


def test_the_one_step_forecast_has_the_posteriors_moments():
    found = bvar(PUR + "bvar_density(first_obs = 9) 1; bvar_forecast(forecast = 1, bvar_replic = 40000) 1;")
    posterior, x = found["posterior"][0], np.append(US[["pie", "u", "r"]].iloc[-1], 1)
    variance, leverage = posterior["S"][0, 0] / (posterior["df"] - 4), x @ posterior["XXi"] @ x
    quiet, shocked = found["forecast"]["no_shock"], found["forecast"]["with_shocks"]
    assert quiet["Point"]["pie"][0] == pytest.approx(x @ posterior["PhiHat"][:, 0])
    assert quiet["Var"]["pie"][0] == pytest.approx(variance * leverage, rel=0.03)
    assert shocked["Var"]["pie"][0] == pytest.approx(variance * (1 + leverage), rel=0.03)
    width = shocked["HPDsup"]["pie"][0] - shocked["HPDinf"]["pie"][0]
    assert width == pytest.approx(2 * 0.8416 * np.sqrt(variance * (1 + leverage)), rel=0.03)  # a 60% band


def test_responses_are_statsmodels_and_dynares_are_transposed():
    text = PUR + "bvar_irf(bvar_prior = ols, first_obs = 8, irf = 6, bvar_replic = 5) 4;"
    fit = VAR(US[["pie", "u", "r"]].to_numpy()[3:]).fit(4)
    right, dynare = fit.orth_ma_rep(5), np.linalg.cholesky(fit.sigma_u) @ fit.ma_rep(5).mT
    for expected, match in ((right, False), (dynare, True)):
        point = bvar(text, match_dynare=match)["irf"]["Point"]
        ours = [[point[variable][shock] for shock in point] for variable in point]
        np.testing.assert_allclose(np.moveaxis(ours, 2, 0), expected, atol=1e-9)
    assert (round(right[1, 1, 0], 2), round(dynare[1, 1, 0], 2)) == (-0.07, -0.31)
    assert "not the impulse responses" in warnings_of(text, match_dynare=True)[0]


def test_the_scheme_is_an_argument_that_does_not_stick():
    results = run_text(PUR + "options_.bvar_replic = 20;\nbvar_irf(2, 'squareROOT');\nbvar_irf(2);")
    symmetric, triangular = (
        each.table().query("period == 1").Point.to_numpy().reshape(3, 3) for each in results.commands
    )
    np.testing.assert_allclose(symmetric, symmetric.T, atol=1e-12)
    np.testing.assert_allclose(symmetric @ symmetric, triangular @ triangular.T)
    assert not np.triu(triangular, 1).any()


def test_variables_are_ordered_as_in_varobs():
    impact = bvar("var y p; varobs p y; bvar_irf(datafile = us_macro, bvar_replic = 5) 1;")["irf"]["Point"]
    assert impact["p"]["y"][0] == 0 != impact["y"]["p"][0]


@pytest.mark.parametrize(
    ("options", "lags", "dynare", "cause"),
    [
        ("first_obs = 9, nobs = 180, bvar_prior_lambda = 0", 2, 3.17900715, "bvar_prior_lambda"),
        ("first_obs = 9, nobs = 180, bvar_prior_lambda = -3", 2, 3.15523623, "bvar_prior_lambda"),
        ("first_obs = 9, nobs = 180, bvar_prior_omega = 0", 2, 2.97263320, "bvar_prior_omega"),
        ("first_obs = 24, nobs = 160", 1, 2.25267318, "u is constant over 1964Q3 to 1964Q4"),
    ],
)
def test_a_forecast_needs_only_a_proper_posterior(options, lags, dynare, cause):
    text = PUR + f"bvar_forecast({options}, forecast = 2, bvar_replic = 20) {lags};"
    assert bvar(text)["forecast"]["rmse"]["r"] == pytest.approx(dynare, abs=1e-8)
    assert cause in warnings_of(text)[0]
