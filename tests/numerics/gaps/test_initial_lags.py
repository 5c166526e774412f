"""A series that starts late, or has a long gap where the sample starts, has its initial lags drawn."""

import numpy as np
import pytest
from support import run_text, warnings_of

from bvarlang.numerics.gaps.initial_lags import with_initial_lags
from bvarlang.numerics.gaps.pattern import Gaps, Observation
from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings, Stream
from bvarlang.numerics.statistics.structural import historical_decomposition
from bvarlang.numerics.var_model import VarModel

MONTHLY = (Observation(),) * 2
LATE_CONSUMPTION = """
var y c r; varobs y c r;
bvar_data; c = only(c, 1980Q1:end); end;
bvar_nowcast(datafile = us_macro, first_obs = {first}, gaps = estimate, forecast = 0, conf_sig = 0.9,
             bvar_replic = 300, bvar_burnin = 100) 4;
"""


def sample_of(seen, start, lags, observations=MONTHLY):
    filled = np.column_stack([way.spread(column) for way, column in zip(observations, seen.T, strict=True)])
    series, prior = with_initial_lags(seen, filled, observations, start, lags)
    gaps = Gaps(seen[start:], observations, lags, initial_lags=prior)
    return Sample(series, np.ones((len(series) - lags, 1)), lags, gaps=gaps)


def trending(seed, rows=160):
    """Two random walks with drift, whose innovations are correlated."""
    return np.cumsum(0.7 + np.random.default_rng(seed).standard_normal((rows, 2)) @ [[1, 0.6], [0, 0.8]], 0)


def deviations_of(prior):
    return np.linalg.norm(np.linalg.inv(prior.whitening), axis=1)


def test_the_prior_follows_the_trend_and_widens_with_the_distance():
    seen = trending(0)
    seen[:60, 1] = np.nan
    trend = (seen[-1, 1] - seen[60, 1]) / 99
    far, near = (sample_of(seen, start, 3).gaps.initial_lags for start in (0, 50))
    assert far.cells.tolist() == near.cells.tolist() == [[0, 1], [1, 1], [2, 1]]
    assert far.mean == pytest.approx(seen[60, 1] - trend * np.array([60, 59, 58]))
    assert (np.diff(deviations_of(far)) < 0).all() and (deviations_of(far) > 3 * deviations_of(near)).all()
    rescaled = sample_of(seen * 1e-6, 0, 3).gaps.initial_lags
    assert deviations_of(rescaled) * 1e6 == pytest.approx(deviations_of(far))


def test_in_a_long_gap_the_prior_starts_from_the_nearer_end():
    seen = trending(1)
    seen[20:90, 1] = np.nan
    trend = (seen[-1, 1] - seen[0, 1]) / 159
    assert sample_of(seen, 30, 2).gaps.initial_lags.mean == pytest.approx(seen[19, 1] + trend * np.r_[11, 12])
    assert sample_of(seen, 80, 2).gaps.initial_lags.mean == pytest.approx(seen[90, 1] - trend * np.r_[10, 9])


def test_lags_that_a_quarterly_value_covers_are_not_drawn():
    seen, ways = trending(2), (Observation(), Observation(3))
    seen[np.arange(160) % 3 != 2, 1] = seen[:6, 1] = np.nan
    assert sample_of(seen, 6, 4, ways).gaps.initial_lags is None
    assert sample_of(seen, 4, 4, ways).gaps.initial_lags.cells.tolist() == [[0, 1], [1, 1]]


def backcast(seed, draws):
    truth = trending(seed)
    seen = truth.copy()
    seen[:60, 1] = np.nan
    sample = sample_of(seen, 0, 2)
    return truth, sample, VarModel(Minnesota()).posterior(sample, SamplerSettings(draws, Stream(seed), 100))


def test_each_draws_decomposition_starts_from_its_own_lags():
    _, sample, posterior = backcast(0, 10)
    totals = np.stack(
        [parts.sum(axis=1) for parts in historical_decomposition(posterior.kept, sample, False)], 1
    )
    series = posterior.kept.series(sample)
    assert series[:, 0, 1].std() > 0.5
    np.testing.assert_allclose(totals, series[:, 2:], atol=1e-8)


@pytest.mark.slow
def test_ninety_percent_bands_cover_a_long_backcast():
    covered = []
    for seed in range(100):
        truth, sample, posterior = backcast(seed, 300)
        lower, upper = np.quantile(posterior.kept.series(sample)[:, :60, 1], [0.05, 0.95], axis=0)
        covered.append((lower < truth[:60, 1]) & (truth[:60, 1] < upper))
    assert 0.83 < np.mean(covered) < 0.96
    assert np.mean(covered, axis=0)[0] > 0.85


def test_consumption_in_1960_is_backcast_with_a_band_that_holds_the_truth():
    filled = run_text(LATE_CONSUMPTION.format(first="1960Q1")).oo_["bvar"]["nowcast"]["filled"]
    lower, upper = (np.ravel(filled[bound]["c"])[0] for bound in ("HPDinf", "HPDsup"))
    assert 730 < lower < 748 < upper < 780


@pytest.mark.parametrize(("first", "warned"), [("1960Q1", True), ("1979Q1", False)])
def test_a_long_backcast_gets_a_warning(first, warned):
    text = LATE_CONSUMPTION.format(first=first).replace("300", "5").replace("100", "0")
    found = [each for each in warnings_of(text) if "backcast" in each]
    assert len(found) == warned
    assert all("before 1980Q1" in each and "first 80 values" in each for each in found)
