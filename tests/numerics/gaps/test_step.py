"""The draw of the missing values, against conditioning one dense normal on all that is observed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bvarlang.numerics.gaps.pattern import Gaps, Observation
from bvarlang.numerics.gaps.step import GapsStep
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState

WEIGHTS = {"mean": [1 / 3] * 3, "sum": [1] * 3, "last": [1], "growth": [1 / 3, 2 / 3, 1, 2 / 3, 1 / 3]}


def made_up(seed, lags, rows, aggregates):
    """A state whose series are seen in these ways (None: in every row), less a fifth of the values."""
    rng, n = np.random.default_rng(seed), len(aggregates)
    truth = rng.standard_normal((lags + rows, n))
    seen = truth.copy()
    for column, aggregate in enumerate(aggregates):
        if aggregate:
            seen[:, column] = np.convolve(truth[:, column], WEIGHTS[aggregate])[: len(truth)]
            seen[np.arange(len(truth)) % 3 != seed % 3, column] = np.nan
    seen[rng.random(seen.shape) < 0.2] = np.nan
    gaps = Gaps(seen, tuple(Observation(3, each) if each else Observation() for each in aggregates), lags)
    sample = Sample(np.where(gaps.unknown, 7.0, truth), np.ones((rows, 1)), lags, gaps=gaps)
    root = np.tril(rng.standard_normal((n, n)), -1) + np.diag(rng.uniform(0.5, 2, n))
    state = ChainState(sample, rng.normal(0, 0.5 / (n * lags), (sample.k, n)), root)
    state.set_scales("any", rng.uniform(0.3, 3, (rows, n)))
    return state, aggregates


def dense_conditional(state, aggregates):
    """The mean and covariance of all the likelihood's values, and what is observed of them."""
    sample, n, lags = state.sample, state.n, state.lags
    size = sample.length * n
    difference, drift, noise = np.eye(size), np.tile(state.phi[-1], sample.length), np.zeros((size, size))
    for row in range(sample.length):
        now = slice(row * n, row * n + n)
        noise[now, now] = state.root * state.scales[row]
        for lag in range(1, lags + 1):
            block = state.phi[(lag - 1) * n : lag * n].T
            if row >= lag:
                difference[now, (row - lag) * n : (row - lag + 1) * n] = -block
            else:
                drift[now] += block @ sample.series[lags + row - lag]
    mean, root = np.linalg.solve(difference, drift), np.linalg.solve(difference, noise)
    design, values = np.zeros((0, size)), []
    for (row, column), value in np.ndenumerate(sample.gaps.seen[lags:]):
        weights = WEIGHTS.get(aggregates[column], [1])
        if not np.isnan(value) and row + 1 >= len(weights):
            line = np.zeros((sample.length, n))
            line[row + 1 - len(weights) : row + 1, column] = weights
            design, values = np.vstack([design, line.ravel()]), [*values, value]
    covariance = root @ root.T
    gain = np.linalg.solve(design @ covariance @ design.T, design @ covariance).T
    return mean + gain @ (values - design @ mean), covariance - gain @ design @ covariance, design, values


@settings(max_examples=40)
@given(
    st.integers(0, 1000),
    st.integers(1, 5),
    st.integers(1, 30),
    st.lists(st.sampled_from([None, *WEIGHTS]), min_size=1, max_size=4),
)
def test_the_draw_has_the_dense_mean_and_covariance_and_meets_every_constraint(seed, lags, rows, aggregates):
    state, _ = made_up(seed, lags, rows, aggregates)
    mean, covariance, design, values = dense_conditional(state, aggregates)
    step = GapsStep(state.sample.gaps, lags)
    step.start(state)

    def drawn(noise):
        step.draw_with(state, noise)
        assert np.array_equal(state.series[:lags], state.sample.series[:lags])
        assert design @ state.series[lags:].ravel() == pytest.approx(values, abs=1e-12)
        return state.series[lags:].ravel()

    centre = drawn(np.zeros(step.count))
    root = np.array([drawn(unit) - centre for unit in np.eye(step.count)]).reshape(step.count, len(mean))
    assert centre == pytest.approx(mean, abs=1e-8)
    assert root.T @ root == pytest.approx(covariance, abs=1e-7)


def test_the_band_does_not_widen_with_the_rows():
    short, long = (made_up(1, 4, rows, ["growth", "mean", None])[0].sample.gaps for rows in (300, 3000))
    assert GapsStep(long, 4).height <= GapsStep(short, 4).height + 4 < 30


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
