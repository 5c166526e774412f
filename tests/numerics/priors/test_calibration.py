"""On data simulated from a prior, its posterior's bands cover the true parameters at their stated rate."""

import numpy as np
import pytest
from numerics.priors import oracles
from numerics.priors.oracles import assert_mean, sample_of, sampling
from scipy import stats

from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.conjugate.sims import Sims
from bvarlang.numerics.priors.hyperparameters.hierarchical import Hierarchical
from bvarlang.numerics.priors.independent.prior import Independent
from bvarlang.numerics.priors.posterior import collect
from bvarlang.numerics.var_model import VarModel

START = np.array([[1.0, -2.0], [1.5, -1.0], [0.6, -1.4]])
SHAPE = sample_of(START, 2)
FIXED = {"psi": (0.5, 2.0), "constant_variance": 0.5, "own_lag": (0.9, 0.0)}  # nothing comes from the data
DRAWS = 99  # so that the truth has 100 equally likely ranks


def sims_truth(rng):
    """The prior's σ reads the first row of the likelihood, so that row is fixed and joins the dummies."""
    sigma, level, zeros = np.diag(START.std(axis=0, ddof=1)), START[:2].mean(axis=0), np.zeros((2, 2))
    lagged = [[8 * sigma, zeros], [zeros, 8 * 2**0.5 * sigma], [zeros, zeros], [2 * np.diag(level)] * 2]
    x = np.vstack([np.column_stack([np.block(lagged), np.zeros(8)]), 5 * np.r_[level, level, 1], SHAPE.x])
    y = np.vstack([8 * sigma, zeros, sigma, 2 * np.diag(level), 5 * level, SHAPE.y])
    return oracles.draw_conjugate(oracles.from_rows(x, y, len(x) - 5), rng)


def minnesota_truth(rng):
    return oracles.draw_conjugate(oracles.minnesota(SHAPE, **FIXED, soc=1.0, dio=2.0), rng)


def hierarchical_truth(rng):
    tightness, (soc, dio) = rng.gamma(1.640388, 0.312311), rng.gamma(2.618034, 0.618034, 2)
    prior = oracles.minnesota(SHAPE, **FIXED, tightness=tightness, soc=soc, dio=dio)
    return *oracles.draw_conjugate(prior, rng), np.array([tightness, soc, dio])


def independent_truth(rng, **options):
    mean, variances, scatter, df = oracles.independent(SHAPE, **FIXED, **options)
    return rng.normal(mean, np.sqrt(variances)), stats.invwishart.rvs(df, scatter, random_state=rng)


@pytest.mark.parametrize(
    ("prior", "truth", "given", "repeats"),
    [
        pytest.param(Sims(8, 0.5, 5, 2, 1, False), sims_truth, 3, 600, id="sims"),
        pytest.param(Minnesota(**FIXED, soc=1.0, dio=2.0), minnesota_truth, 2, 600, id="minnesota"),
        pytest.param(
            Hierarchical(Minnesota(**FIXED), ("tightness", "soc", "dio")),
            hierarchical_truth,
            2,
            120,
            id="hierarchical",
        ),
        pytest.param(
            Independent(Minnesota(**FIXED), 0.3),
            lambda rng: independent_truth(rng, cross=0.3),
            2,
            160,
            id="cross",
        ),
        pytest.param(
            Independent(Minnesota(**FIXED), variance=0.05),
            lambda rng: independent_truth(rng, variance=0.05),
            2,
            160,
            id="textbook",
        ),
    ],
)
def test_bands_cover_the_truth_at_their_rate(prior, truth, given, repeats):
    rng, ranks = np.random.default_rng(0), []
    for seed in range(repeats):
        true = truth(rng)
        shocks = rng.standard_normal((10, 2)) @ np.linalg.cholesky(true[1]).T
        sample = sample_of(oracles.continued(START[:given], true[0], shocks, 2), 2)
        posterior = VarModel(prior).posterior(sample, work := sampling(DRAWS, seed, burn_in=10))
        draws = collect(posterior, work).draws
        drawn = [draws.phi, draws.sigma, *([posterior.chain.traces] if len(true) > 2 else [])]
        ranks.append(np.concatenate([(a < b).sum(axis=0).ravel() for a, b in zip(drawn, true, strict=True)]))
    for lowest, highest in ((20, 80), (5, 95), (0, 50)):
        covered, rate = (np.array(ranks) >= lowest) & (np.array(ranks) < highest), (highest - lowest) / 100
        assert np.abs(covered.mean(axis=0) - rate).max() < 4 * np.sqrt(rate * (1 - rate) / repeats)
        assert_mean(covered.mean(axis=1), rate)
