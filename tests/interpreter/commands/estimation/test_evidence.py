"""Marginal likelihoods of sampled models, Bayes factors, and draws from the prior, as a user writes them."""

import numpy as np
import pytest
from support import fault_of, run_text, warnings_of

import bvarlang

HEAD = "var pie r; varobs pie r;\n"
SHORT = "datafile = us_macro, first_obs = 1975Q1, last_obs = 1994Q4, bvar_prior = minnesota"
QUICK = f"{SHORT}, bvar_replic = 400, bvar_burnin = 50"


def test_bayes_factors_are_differences_at_each_models_best_lag_length():
    results = run_text(
        f"{HEAD}bvar_density({SHORT}, label = constant) 3; exact = oo_.bvar.log_marginal_data_density;\n"
        f"bvar_density({QUICK}, volatility = common, label = sv) 2; bvar_compare constant sv;"
    )
    oo = results.oo_["bvar"]
    exact = run_text(f"{HEAD}bvar_density({SHORT}) 3;").oo_["bvar"]
    logs, errors, factors = (
        oo["log_marginal_data_density"],
        oo["log_marginal_data_density_se"],
        oo["bayes_factors"],
    )
    lead = logs.max() - exact["log_marginal_data_density"].max()
    assert not exact["log_marginal_data_density_se"].any()
    assert 0 < errors.min() < errors.max() < 0.2
    assert factors["log_bayes_factor"] == {"constant": 0, "sv": pytest.approx(lead)}
    assert factors["log_bayes_factor_se"]["sv"] == errors[logs.argmax()]
    assert factors["probability"]["constant"] == pytest.approx(1 / (1 + np.exp(lead)))


@pytest.mark.parametrize(
    ("between", "options", "named"),
    [
        ("", "first_obs = 1976Q1,", "different samples: a covers 1975Q1 to 1994Q4 and b covers 1976Q1"),
        ("var u; varobs pie u;", "", "different series: a has pie and r, and b has pie and u"),
        ("bvar_data; r = r / 100; end;", "", "different data: r in 1975Q1 is 5.5"),
    ],
)
def test_models_of_other_observations_cannot_be_compared(between, options, named):
    text = f"{HEAD}bvar_density({SHORT}, label = a) 2; {between} bvar_density({options} label = b) 2;"
    assert named in fault_of(text + "bvar_compare a b;")


def test_the_order_of_the_series_does_not_matter_and_python_compares_too():
    first = run_text(f"{HEAD}bvar_density({SHORT}, label = a) 2;")
    second = run_text(f"var pie r; varobs r pie; bvar_density({SHORT}, label = b) 2;")
    assert bvarlang.compare(first.density, second.density).table()["probability"].tolist() == pytest.approx(
        [0.5] * 2
    )


def test_an_estimate_that_cannot_be_had_says_so_and_shows_no_decimals():
    text = f"{HEAD}bvar_density(datafile = us_macro, bvar_prior = primiceri, bvar_prior_drift = [1 1 1],"
    said = warnings_of(text + "bvar_replic = 10, bvar_burnin = 0) 1;")
    assert any("cannot be estimated from these draws" in each for each in said)


def test_tuning_under_a_sampler_finds_the_peak_of_its_marginal_likelihood():
    """With endless degrees of freedom and no missing value, the sampled model is the conjugate one."""
    exact = run_text(f"{HEAD}bvar_optimize({SHORT}) 2;").oo_["bvar"]["optimize"]
    text = f"{HEAD}bvar_optimize({QUICK}, volatility = student, volatility_df = 1e6) 2;"
    assert run_text(text).oo_["bvar"]["optimize"] == pytest.approx(exact, abs=0.05)


def test_tuning_moves_away_from_the_optimum_under_constant_volatility():
    data = f"{QUICK}, volatility = student, volatility_df = 3".replace("1994Q4", "2009Q3")
    tuned = run_text(f"{HEAD}bvar_optimize({data}) 2;").oo_["bvar"]["optimize"]
    for factor in (0.5, 2):
        other = (
            f"{HEAD}bvar_density({data}, bvar_prior_tightness = {factor * tuned['bvar_prior_tightness']}) 2;"
        )
        assert (
            run_text(other).oo_["bvar"]["log_marginal_data_density"].max()
            < tuned["log_marginal_data_density"]
        )


@pytest.mark.parametrize("prior", ["bvar_prior = diffuse", "bvar_prior = ols", "bvar_prior_lambda = 0"])
def test_an_improper_prior_has_no_draws(prior):
    assert "proper" in fault_of(f"{HEAD}bvar_irf(datafile = us_macro, {prior}, draws_from = prior) 2;")


def test_the_prior_ignores_the_data_and_lies_beside_the_posterior():
    text = f"{HEAD}bvar_irf({SHORT}, bvar_prior_psi = [4 1], irf = 3, draws_from = prior, label = before) 1;"
    results = run_text(text + "bvar_irf(draws_from = posterior, label = after) 1; bvar_compare before after;")
    assert results.compare.table()["result"].unique().tolist() == ["before", "after"]
    own, later = (run_text(each).oo_["bvar"]["irf"] for each in (text, text.replace("1994Q4", "2005Q4")))
    assert own["Point"]["pie"]["pie"] == pytest.approx([2, 2, 2])
    assert own["Upper_bound"]["r"]["pie"] == pytest.approx(later["Upper_bound"]["r"]["pie"])


def test_lambda_under_minnesota_points_to_the_tightness():
    (said,) = warnings_of(f"{HEAD}bvar_density({SHORT}, bvar_prior_lambda = 0.2) 1;")
    assert "tightness λ of the Minnesota prior, write bvar_prior_tightness" in said
