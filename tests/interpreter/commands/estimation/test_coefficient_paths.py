"""bvar_prior = primiceri from a model file: its results, the commands that go with it, and its faults."""

import shutil

import numpy as np
import pytest
from support import EXAMPLES, fault_of, run_text

from bvarlang.cli.arguments import execute

MODEL = """var pie u r; varobs pie u r;
bvar_estimate(datafile = us_macro, first_obs = 1972Q1, last_obs = 1986Q4, bvar_prior = primiceri,
              bvar_replic = 60, bvar_burnin = 20{}) {};
"""


def model(options="", lags=1):
    return MODEL.format(options and f", {options}", lags)


def fields(text):
    return run_text(text).oo_["bvar"]


def test_the_paths_hold_the_phi_and_sigma_of_every_date():
    for options, row in (("", -1), ("at = 1981Q3", 38)):
        estimate = fields(model(options))["estimate"]
        assert estimate["Phi_path"]["Median"].shape == (60, 4, 3)
        for statistic in ("Median", "Point", "HPDsup"):
            np.testing.assert_allclose(estimate["Phi_path"][statistic][row], estimate["Phi"][statistic])
        deviation = estimate["volatility"]["Point"]["r"][row]
        assert deviation**2 == pytest.approx(estimate["Sigma"]["Point"][2, 2])


def test_responses_are_those_of_the_date():
    found = fields(model() + "bvar_irf(at = 1981Q3, irf = 2) 1;")
    volatility = found["estimate"]["volatility"]["Mean"]["pie"]
    assert found["irf"]["Mean"]["pie"]["pie"][0] == pytest.approx(volatility[38])


def test_the_first_shock_is_the_residual_under_each_dates_own_coefficients():
    results = run_text(model("at = 1981Q3") + "bvar_shocks 1;")
    estimate, shocks = (results.oo_["bvar"][name] for name in ("estimate", "shocks"))
    data = np.genfromtxt(EXAMPLES / "us_macro.csv", delimiter=",", names=True)[51:112]
    x = np.column_stack([data["pie"], data["u"], data["r"], np.ones(61)])
    residuals = x[1:, 0] - np.vecdot(x[:-1], estimate["Phi_path"]["Point"][:, :, 0])
    np.testing.assert_allclose(shocks["Point"]["pie"], residuals / estimate["volatility"]["Point"]["pie"][38])


def test_only_stable_draws_are_kept_at_the_date():
    draws = run_text(model("at = 1979Q4, bvar_stable")).commands[0].parameters
    assert np.abs(np.linalg.eigvals(draws["Phi"][:, :3])).max() < 1


def test_later_origins_start_where_the_last_chain_ended():
    results = run_text(model() + "bvar_evaluate(first_origin = 1986Q1, forecast = 2) 1;")
    scores = results.oo_["bvar"]["evaluate"]
    assert 0.2 < scores["relative_rmse"]["u"][0] < 5 and np.isfinite(scores["log_score"]["r"]).all()


def test_too_few_training_rows_are_an_error():
    fault = fault_of(model("bvar_prior_train = 9", lags=2))
    assert "sample of 9 observations is too short" in fault and "bvar_prior_train to 10" in fault


def test_a_dummy_that_is_0_in_the_training_rows_is_named():
    fault = fault_of("bvar_data; oil = dummy(1974Q1); end;" + model("exogenous = (oil)"))
    assert "oil is constant over 1962Q1 to 1971Q4, the training sample" in fault


@pytest.mark.parametrize(("training", "noticed"), [(13, True), (14, False)])
def test_a_short_training_sample_has_a_notice(training, noticed, tmp_path, capsys):
    shutil.copy(EXAMPLES / "us_macro.csv", tmp_path)
    (tmp_path / "short.mod").write_text(model(f"bvar_prior_train = {training}, nograph"))
    assert execute([str(tmp_path / "short.mod"), "-o", str(tmp_path / "results")]) == 0
    assert ("their drift therefore uses 14 in place of" in capsys.readouterr().err) == noticed
