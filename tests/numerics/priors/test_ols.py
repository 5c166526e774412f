import numpy as np
import pytest
from numerics.priors.oracles import sample_of, us
from statsmodels.tsa.api import VAR

from bvarlang.numerics.priors.ols import LeastSquares, information_criteria
from bvarlang.numerics.priors.posterior import TooFewRows

RATES, MONEY = us("pie u r"), us("money")


@pytest.mark.parametrize(("constant", "exogenous"), [(True, None), (False, None), (True, MONEY)])
def test_estimates_and_criteria_are_those_of_statsmodels(constant, exogenous):
    sample = sample_of(RATES, 3, constant, exogenous)
    fit = VAR(RATES, exogenous).fit(3, trend="c" if constant else "n")
    point = LeastSquares().posterior(sample).point()
    np.testing.assert_allclose(point.phi[0], np.roll(fit.params, 9, axis=0), atol=1e-10)
    np.testing.assert_allclose(point.sigma[0], fit.sigma_u)
    np.testing.assert_allclose(information_criteria(sample), [fit.aic, fit.bic, fit.hqic])


@pytest.mark.parametrize("constant", [True, False])
def test_the_bootstrap_is_a_plain_loop(constant):
    series, money, trend = RATES[:60], MONEY[:60], "c" if constant else "n"
    fit, sample = VAR(series, money).fit(2, trend=trend), sample_of(series, 2, constant, money)
    residuals = (fit.resid - fit.resid.mean(axis=0)) * np.sqrt(58 / fit.df_resid)
    draws = LeastSquares().posterior(sample).draw(range(5), np.random.default_rng(3))
    for number, dates in enumerate(np.random.default_rng(3).integers(58, size=(5, 58))):
        rebuilt = series.copy()
        for t, date in enumerate(dates, 2):
            x = np.r_[[1] * constant, money[t], rebuilt[t - 1], rebuilt[t - 2]]
            rebuilt[t] = x @ fit.params + residuals[date]
        again = VAR(rebuilt, money).fit(2, trend=trend)
        np.testing.assert_allclose(draws.phi[number], np.roll(again.params, 6, axis=0), atol=1e-8)
        np.testing.assert_allclose(draws.sigma[number], again.sigma_u)


def test_replications_without_full_rank_are_left_out():
    bootstrap = LeastSquares().posterior(sample_of(RATES[60:64, :1], 1))
    draws = bootstrap.draw(range(900), np.random.default_rng(0))
    # One in nine repeats a single residual three times, which the constant then fits exactly.
    assert len(draws) == pytest.approx(800, abs=40) and draws.sigma.min() > 1e-12


def test_the_covariance_needs_a_row_for_each_series():
    LeastSquares().check(sample_of(RATES[:12], 2))
    with pytest.raises(TooFewRows):
        LeastSquares().check(sample_of(RATES[:11], 2))
