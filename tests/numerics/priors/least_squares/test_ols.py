from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numerics.priors.oracles import continued, sample_of, sampling, us
from statsmodels.api import WLS
from statsmodels.tsa.api import VAR

from bvarlang.numerics.exclusions import Exclusions
from bvarlang.numerics.priors.least_squares.bias import stable_shares
from bvarlang.numerics.priors.least_squares.bootstrap import LeastSquares, information_criteria
from bvarlang.numerics.priors.posterior import TooFewRows
from bvarlang.numerics.stability import are_stable, roots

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


def test_known_scales_give_weighted_least_squares_and_return_to_their_own_dates():
    scales = np.r_[np.ones(50), 3, 20, 9, 5, 3, 2, 1.5, 1.2]
    sample = replace(sample_of(RATES[:60], 2), scales=scales)
    bootstrap = LeastSquares().posterior(sample)
    fits = [WLS(y, sample.x, scales**-2).fit() for y in sample.y.T]
    phi, scaled = np.column_stack([fit.params for fit in fits]), np.column_stack([f.wresid for f in fits])
    np.testing.assert_allclose(bootstrap.point().phi[0], phi)
    np.testing.assert_allclose(bootstrap.point().sigma[0], scaled.T @ scaled / 51)
    dates = np.random.default_rng(3).integers(58, size=58)
    shocks = (scaled - scaled.mean(axis=0))[dates] * np.sqrt(58 / 51) * scales[:, None]
    again = sample_of(continued(RATES[:2], phi, shocks, 2), 2)
    drawn = bootstrap.draw(range(1), np.random.default_rng(3))
    np.testing.assert_allclose(drawn.phi[0, :, 1], WLS(again.y[:, 1], again.x, scales**-2).fit().params)


def iterated_gls(sample, free):
    sigma, kept = np.eye(sample.n), free.ravel()
    for _ in range(300):
        whitening, phi = np.linalg.inv(np.linalg.cholesky(sigma)), np.zeros(free.shape)
        phi[free] = np.linalg.lstsq(np.kron(sample.x, whitening)[:, kept], (sample.y @ whitening.T).ravel())[
            0
        ]
        residuals = sample.y - sample.x @ phi
        sigma = residuals.T @ residuals / sample.length
    return phi, sigma


BLOCK = Exclusions(frozenset({(0, 2), (1, 2)}), frozenset())
CROSSED = Exclusions(frozenset({(0, 2), (1, 0), (2, 1)}), frozenset())


@pytest.mark.parametrize("exclusions", [BLOCK, CROSSED, Exclusions(frozenset({(1, 2)}), frozenset({0}))])
def test_exclusions_give_iterated_gls_in_the_estimate_the_criteria_and_each_replication(exclusions):
    sample = sample_of(RATES[:80], 2)
    free, bootstrap = exclusions.free(sample), LeastSquares(exclusions=exclusions).posterior(sample)
    phi, sigma = iterated_gls(sample, free)
    np.testing.assert_allclose(bootstrap.point().phi[0], phi, rtol=1e-6)
    np.testing.assert_allclose(bootstrap.point().sigma[0], sigma, rtol=1e-6)
    aic = np.linalg.slogdet(sigma)[1] + 2 * free.sum() / 78
    assert information_criteria(sample, exclusions)[0] == pytest.approx(aic)
    shocks = bootstrap.residuals[np.random.default_rng(0).integers(78, size=(3, 78))]
    estimates, _, sound = bootstrap.refit(shocks)
    again = iterated_gls(sample_of(continued(RATES[:2], phi, shocks[2], 2), 2), free)
    assert sound.all()
    np.testing.assert_allclose(estimates.phi[2], again[0], rtol=1e-5)


@settings(max_examples=20)
@given(st.lists(st.integers(-8, 8), min_size=3, max_size=3), st.sampled_from([BLOCK, CROSSED]))
def test_restricted_estimates_rescale_with_the_units(powers, exclusions):
    prior, units, levels = LeastSquares(exclusions=exclusions), 10.0 ** np.array(powers), us("y p r")
    plain, rescaled = (prior.posterior(sample_of(each, 4)).point() for each in (levels, levels * units))
    np.testing.assert_allclose(rescaled.sigma / np.outer(units, units), plain.sigma, rtol=1e-7)


@pytest.mark.parametrize("lags", [{(1, 2)}, {(1, 2), (2, 1)}])
def test_a_level_with_no_regressors_does_not_stall_the_iterations(lags):
    """Its residual is nearly the others' constant. At the maximum, each equation is least squares on both."""
    sample, exclusions = sample_of(us("y u r"), 2), Exclusions(frozenset(lags), frozenset({0}))
    point, free = LeastSquares(exclusions=exclusions).posterior(sample).point(), exclusions.free(sample)
    for at in (1, 2):
        columns = np.hstack([sample.x[:, free[:, at]], np.delete(point.residuals(sample)[0], at, axis=1)])
        expected = np.linalg.lstsq(columns, sample.y[:, at])[0][:-2]
        np.testing.assert_allclose(point.phi[0, free[:, at], at], expected, rtol=1e-6)


def test_kilians_correction_of_an_autoregression_is_kendalls():
    shocks = np.random.default_rng(1).standard_normal((120, 1))
    sample = sample_of(continued([[10.0]], np.array([[0.7], [3.0]]), shocks, 1), 1)
    slope = LeastSquares().posterior(sample).point().phi[0, 0, 0]
    bootstrap = LeastSquares("kilian").posterior(sample, sampling(0))
    point = bootstrap.point()
    assert point.phi[0, 0, 0] - slope == pytest.approx((1 + 3 * slope) / 120, abs=0.007)
    assert point.residuals(sample).mean() == pytest.approx(0, abs=1e-12)
    draws = bootstrap.draw(range(2000), np.random.default_rng(0))
    assert draws.phi[:, 0].mean() == pytest.approx(point.phi[0, 0, 0], abs=0.008)


def test_the_correction_shrinks_until_the_model_is_stable_and_spares_an_explosive_one():
    sample = sample_of(us("y p r")[:120], 2)
    draws = LeastSquares().posterior(sample).draw(range(40), np.random.default_rng(0))
    bias = LeastSquares("kilian").posterior(sample).bias
    shares = stable_shares(draws, bias)
    for at, share in enumerate(shares):
        model = draws[at : at + 1]
        stable = (
            each
            for each in np.arange(100, -1, -1) / 100
            if abs(roots(replace(model, phi=model.lag_coefficients - each * bias))[0]) < 1
        )
        assert share == pytest.approx(next(stable) if are_stable(model)[0] else 0)
    assert shares.min() == 0 and ((shares > 0) & (shares < 1)).any()


@pytest.mark.parametrize("constant", [True, False])
def test_the_correction_keeps_exclusions(constant):
    sample, exclusions = sample_of(RATES, 2, constant), Exclusions(frozenset({(1, 2)}), frozenset({0}))
    bootstrap = LeastSquares("kilian", exclusions).posterior(sample)
    for models in (bootstrap.point(), bootstrap.draw(range(5), np.random.default_rng(0))):
        assert ((models.phi != 0) == exclusions.free(sample)).all()
