import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numerics.priors import oracles
from numerics.priors.oracles import assert_mean, sample_of, us
from scipy import stats

from bvarlang.numerics.linalg import DependentColumn
from bvarlang.numerics.priors.conjugate.diffuse import Diffuse
from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.conjugate.normal_wishart import ImproperPrior
from bvarlang.numerics.priors.conjugate.sims import Sims
from bvarlang.numerics.priors.data_scales import NoResidualVariance
from bvarlang.numerics.priors.posterior import TooFewRows

RATES, MONEY = us("pie u r"), us("money")[:, 0] / 100
DEFAULT_SIMS = Sims(3, 0.5, 5, 2, 1, False)


@settings(max_examples=25)
@given(
    n=st.integers(1, 3),
    lags=st.integers(1, 3),
    rows=st.integers(5, 25),
    constant=st.booleans(),
    exogenous=st.booleans(),
    options=st.fixed_dictionaries(
        {
            "tightness": st.floats(0.02, 3),
            "lag_decay": st.floats(0, 4),
            "own_lag": st.floats(-1, 1),
            "constant_variance": st.floats(0.1, 1e4),
            "soc": st.sampled_from([0, 0.3, 4]),
            "dio": st.sampled_from([0, 0.5, 2]),
        }
    ),
)
def test_minnesota_density_is_a_product_of_one_step_predictives(n, lags, rows, constant, exogenous, options):
    part = slice(60, 60 + lags + rows)
    sample = sample_of(RATES[part, :n], lags, constant, MONEY[part] if exogenous else None)
    expected = oracles.one_step_density(oracles.minnesota(sample, **options), sample)
    assert Minnesota(**options).posterior(sample).density().log == pytest.approx(expected, abs=1e-6)


def test_minnesota_density_is_that_of_the_r_package_bvar():
    prior = Minnesota(0.3, psi=(0.8, 0.6, 0.7), soc=1.5, dio=0.7)
    assert prior.posterior(sample_of(us("y p r"), 4)).density().log == pytest.approx(-681.543825, abs=1e-5)


def test_a_white_noise_series_keeps_its_sum_of_coefficients_degree_of_freedom():
    sample, options = sample_of(RATES, 2), {"own_lag": (0, 1, 0.9), "soc": 1.0, "dio": 2.0}
    posterior, prior = Minnesota(**options).posterior(sample), oracles.minnesota(sample, **options)
    assert posterior.prior.df == 3 + 2 + 3 + 1
    assert posterior.density().log == pytest.approx(oracles.matrix_t_density(prior, sample), abs=1e-6)


# Figures of Dynare 5.3, for 1 to 4 lags.
@pytest.mark.parametrize(
    ("names", "first_obs", "prior", "training", "constant", "expected"),
    [
        ("y p r", 9, DEFAULT_SIMS, 0, True, [-754.240175, -723.099196, -691.166465, -668.865786]),
        ("pie", 9, DEFAULT_SIMS, 0, True, [-464.343595, -455.161913, -448.706981, -449.869052]),
        (
            "y p r",
            9,
            Sims(3, 0.5, -3, 2, 1, False),
            0,
            False,
            [-754.855761, -724.995064, -691.206857, -668.570403],
        ),
        (
            "y pie r",
            41,
            Sims(3, 0.5, 0, 0, 0, False),
            30,
            True,
            [-845.236049, -834.374262, -828.036764, -827.245842],
        ),
        (
            "pie u r",
            30,
            Sims(1.5, 1.2, 2, 0.5, 3, False),
            12,
            True,
            [-763.432154, -693.73804, -675.202958, -671.792775],
        ),
    ],
)
def test_sims_density_is_dynares(names, first_obs, prior, training, constant, expected):
    series = us(names)
    for lags, figure in enumerate(expected, 1):
        sample = sample_of(series[first_obs - 1 - training - lags :], lags, constant, training=training)
        assert prior.posterior(sample).density().log == pytest.approx(figure, abs=2e-6)


def test_an_exogenous_series_has_a_row_of_its_own_under_sims():
    prior = Sims(3, 0.5, 5, 2, 1, False, constant_variance=4.0)
    plain, wider = (prior.distribution(sample_of(RATES, 2, exogenous=x)) for x in (None, MONEY))
    covariance = wider.row_root @ wider.row_root.T
    assert wider.df == plain.df
    np.testing.assert_allclose(covariance[-1], [0] * 7 + [4], atol=1e-12)
    np.testing.assert_allclose(covariance[:-1, :-1], plain.row_root @ plain.row_root.T, atol=1e-10)


@pytest.mark.parametrize(("flat", "spent"), [(False, 7), (True, 11)])
def test_diffuse_centres_on_least_squares(flat, spent):
    sample = sample_of(RATES, 2)
    mean, _, scatter, df = oracles.from_rows(sample.x, sample.y, sample.length - spent)
    point = Diffuse(flat).posterior(sample).point()
    np.testing.assert_allclose(point.phi[0], mean, atol=1e-10)
    np.testing.assert_allclose(point.sigma[0], scatter / (df - 4))


def test_draws_have_the_moments_of_the_normal_inverse_wishart():
    sample = sample_of(RATES[60:76], 1)
    mean, rows, scatter, df = oracles.updated(oracles.minnesota(sample, dio=1.0), sample.x, sample.y)
    posterior = Minnesota(dio=1.0).posterior(sample)
    draws, sigma = posterior.draw(range(30_000), np.random.default_rng(0)), scatter / (df - 4)
    np.testing.assert_allclose(posterior.point().phi[0], mean, atol=1e-7)
    np.testing.assert_allclose(posterior.point().sigma[0], sigma, rtol=1e-7)
    deviations = (draws.phi - mean).reshape(len(draws), -1)
    assert_mean(deviations, 0)
    assert_mean(deviations[:, :, None] * deviations[:, None], np.kron(rows, sigma))
    assert_mean(draws.sigma, sigma)
    assert_mean((draws.sigma - sigma) ** 2, stats.invwishart(df, scatter).var())
    assert not np.triu(draws.root, 1).any()


def test_each_series_predictive_is_students_t():
    sample, x, y = sample_of(RATES[:30], 1), np.append(RATES[29], 1), RATES[30]
    joint = oracles.predictive(oracles.updated(oracles.minnesota(sample), sample.x, sample.y), x)
    expected = stats.t.logpdf(y, joint.df, joint.loc, np.sqrt(np.diag(joint.shape)))
    np.testing.assert_allclose(Minnesota().posterior(sample).log_predictive(x, y), expected, atol=1e-8)


@pytest.mark.parametrize(
    ("prior", "series", "fault"),
    [
        (Sims(3, 0.5, 5, 0, 1, True), RATES, ImproperPrior),
        (DEFAULT_SIMS, np.column_stack([RATES, np.arange(203) > 50]), DependentColumn),
        (Minnesota(), np.column_stack([RATES, 0.1 * np.arange(203)]), NoResidualVariance),
        (Minnesota(), RATES[:4], TooFewRows),
        (Diffuse(), RATES[:13], TooFewRows),
        (Diffuse(), np.column_stack([RATES, RATES[:, 0] - RATES[:, 2]]), DependentColumn),
    ],
)
def test_a_model_that_cannot_be_estimated_is_refused(prior, series, fault):
    with pytest.raises(fault):
        prior.check(sample_of(series, 2))
