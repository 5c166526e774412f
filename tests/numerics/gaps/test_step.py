"""The draw of the missing values, against conditioning one dense normal on all that is observed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from bvarlang.numerics.gaps.pattern import Gaps, InitialLagPrior, Observation
from bvarlang.numerics.gaps.step import GapsStep
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState

WEIGHTS = {"mean": [1 / 3] * 3, "sum": [1] * 3, "last": [1], "growth": [1 / 3, 2 / 3, 1, 2 / 3, 1 / 3]}


def made_up(seed, lags, rows, aggregates, variation="shared scales"):
    """A state whose series are seen in these ways (None: in every row), less a fifth of the values."""
    rng, n = np.random.default_rng(seed), len(aggregates)
    truth = rng.standard_normal((lags + rows, n))
    seen = truth.copy()
    for column, aggregate in enumerate(aggregates):
        if aggregate:
            seen[:, column] = np.convolve(truth[:, column], WEIGHTS[aggregate])[: len(truth)]
            seen[np.arange(len(truth)) % 3 != seed % 3, column] = np.nan
    seen[rng.random(seen.shape) < 0.2] = np.nan
    cells, prior = np.argwhere(np.isnan(seen[:lags])), None
    if seed % 2 and len(cells):
        whitening = 2 * np.eye(len(cells)) - np.tri(len(cells)) / 2
        prior = InitialLagPrior(cells, rng.standard_normal(len(cells)), whitening)
    observations = tuple(Observation(3, each) if each else Observation() for each in aggregates)
    gaps = Gaps(seen, observations, lags, initial_lags=prior)
    sample = Sample(np.where(gaps.unknown, 7.0, truth), np.ones((rows, 1)), lags, gaps=gaps)
    roots = np.tril(rng.normal(0, 0.5, (rows, n, n)), -1) + np.eye(n) * rng.uniform(0.5, 2, (rows, 1, n))
    phis = rng.normal(0, 0.5 / (n * lags), (rows, sample.k, n))
    state = ChainState(sample, phis[0], roots[0])
    state.set_scales("any", rng.uniform(0.3, 3, (rows, n if variation == "own scales" else 1)))
    if variation == "paths":
        state.set_coefficient_path(phis)
        state.set_root_path(roots)
    return state, aggregates


def dense_conditional(state, aggregates):
    """The mean and covariance of all values, what is observed of them, and the log density of that."""
    sample, n, lags = state.sample, state.n, state.lags
    size = sample.series.size
    difference, drift, noise = np.eye(size), sample.series.ravel().copy(), np.zeros((size, size))
    if prior := sample.gaps.initial_lags:
        cells = prior.cells @ [n, 1]
        drift[cells], noise[np.ix_(cells, cells)] = prior.mean, np.linalg.inv(prior.whitening)
    for row in range(sample.length):
        phi = state.phi if state.phi_path is None else state.phi_path[row]
        root = state.root if state.root_path is None else state.root_path[row]
        now = np.arange(n) + (lags + row) * n
        drift[now], noise[np.ix_(now, now)] = phi[-1], root * state.scales[row]
        for lag in range(1, lags + 1):
            difference[np.ix_(now, now - lag * n)] = -phi[(lag - 1) * n : lag * n].T
    mean, root = np.linalg.solve(difference, drift), np.linalg.solve(difference, noise)
    design, values = np.zeros((0, size)), []
    for (row, column), value in np.ndenumerate(sample.gaps.seen[lags:]):
        weights = WEIGHTS.get(aggregates[column], [1])
        if not np.isnan(value) and row + 1 >= len(weights):
            line = np.zeros(sample.series.shape)
            line[lags + row + 1 - len(weights) : lags + row + 1, column] = weights
            design, values = np.vstack([design, line.ravel()]), [*values, value]
    covariance = root @ root.T
    of_values = design @ covariance @ design.T
    gain = np.linalg.solve(of_values, design @ covariance).T
    log_density = stats.multivariate_normal.logpdf(values, design @ mean, of_values) if values else 0
    moments = mean + gain @ (values - design @ mean), covariance - gain @ design @ covariance
    return *moments, design, values, log_density


@settings(max_examples=50)
@given(
    st.integers(0, 1000),
    st.integers(1, 5),
    st.integers(1, 20),
    st.lists(st.sampled_from([None, *WEIGHTS]), min_size=1, max_size=4),
    st.sampled_from(["shared scales", "own scales", "paths"]),
)
def test_the_draw_and_the_likelihood_are_the_dense_ones(seed, lags, rows, aggregates, variation):
    state, _ = made_up(seed, lags, rows, aggregates, variation)
    mean, covariance, design, values, log_density = dense_conditional(state, aggregates)
    step, unknown = GapsStep(state.sample.gaps, lags), state.sample.gaps.unknown
    assert step.log_likelihood(state) == pytest.approx(log_density, abs=1e-6)
    before, count = state.series, step.design.count
    step.design.apply(state, np.arange(count))
    assert (state.series - before)[unknown] == pytest.approx(step.cell_changes @ np.arange(count))

    def drawn(noise):
        step.draw_with(state, noise)
        assert np.array_equal(state.series[~unknown], state.sample.series[~unknown])
        assert design @ state.series.ravel() == pytest.approx(values, abs=1e-12)
        return state.series.ravel()

    centre = drawn(np.zeros(count))
    root = np.array([drawn(unit) - centre for unit in np.eye(count)]).reshape(count, len(mean))
    np.testing.assert_allclose(centre, mean, atol=1e-8)
    np.testing.assert_allclose(root.T @ root, covariance, atol=1e-7)


def test_the_band_does_not_widen_with_the_rows():
    short, long = (made_up(1, 4, rows, ["growth", "mean", None])[0].sample.gaps for rows in (300, 3000))
    assert GapsStep(long, 4).design.height <= GapsStep(short, 4).design.height + 4 < 30


@pytest.mark.parametrize(
    "aggregate, expected", [("mean", 19 / 9), ("growth", 19 / 9), ("last", 3), ("sum", 19)]
)
def test_a_random_walk_seen_quarterly_has_this_step_variance(aggregate, expected):
    """Under `growth` the series holds the walk's steps, and what is seen is already a change."""
    weights = np.array(WEIGHTS[aggregate], dtype=float)
    in_steps = weights if aggregate == "growth" else np.convolve(weights, np.ones(3))
    assert np.sum(in_steps**2) == pytest.approx(expected)
    assert Observation(3, aggregate).step_variance == pytest.approx(expected)


def test_an_initial_lag_takes_the_value_that_covers_it_or_else_the_nearest():
    nan = np.nan
    assert Observation().spread(np.array([nan, 1, nan, nan, 4, nan])).tolist() == [1, 1, 1, 4, 4, 4]
    quarters = np.array([nan, nan, 3, nan, nan, nan, nan, nan, 9, nan])
    assert Observation(3, "mean").spread(quarters) == pytest.approx([3, 3, 3, 3, 3, 9, 9, 9, 9, 9])
    assert Observation(3, "sum").spread(quarters) == pytest.approx([1, 1, 1, 1, 1, 3, 3, 3, 3, 3])
