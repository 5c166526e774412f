"""Draws within a box, against rejection sampling, closed forms and quadrature."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from bvarlang.numerics.truncated_normal import TruncatedNormal, log_probability, quantile

WALK = np.tril(np.ones((12, 12)))


def accepted(root, lower, upper, tries):
    distribution = TruncatedNormal(root[None], np.array([lower], float), np.array([upper], float))
    proposals, passed = distribution.propose(np.array([0]), tries, np.random.default_rng(1))
    return proposals[passed]


@pytest.mark.parametrize(
    ("lower", "upper"), [(-1, 2), (30, np.inf), (-np.inf, -40), (5, 5.01), (-np.inf, np.inf)]
)
def test_one_dimension_has_scipys_quantiles(lower, upper):
    shares = np.linspace(0.01, 0.99, 9)
    found = np.sort(quantile(np.full(9, float(lower)), np.full(9, float(upper)), shares))
    assert found == pytest.approx(stats.truncnorm.ppf(shares, lower, upper), abs=1e-9)


def test_a_far_tail_keeps_its_probability():
    assert log_probability(np.array(50.0), np.array(np.inf)) == pytest.approx(stats.norm.logsf(50))


def test_draws_agree_with_plain_rejection():
    """The bounds are two-sided and loose enough that proposals alone would be visibly wrong."""
    root = WALK[:6, :6] * [1, 0.5, 2, 1, 0.3, 1]
    lower, upper = [0, -1, 0.5, -np.inf, -1, 1], [np.inf, 1.5, np.inf, 1, 3, np.inf]
    free = np.random.default_rng(2).standard_normal((2_000_000, 6)) @ root.T
    plain = free[((free >= lower) & (free <= upper)).all(axis=1)]
    found = accepted(root, lower, upper, 300_000)
    assert len(plain) > 20_000
    for ours, theirs in zip(found.T, plain.T, strict=True):
        assert stats.ks_2samp(ours, theirs).pvalue > 0.001


def test_a_box_that_no_free_path_would_reach_has_the_means_of_quadrature():
    """A random walk that stays above 8: a forward and a backward pass over a grid give each marginal."""
    step = 0.01
    grid = 8 + step * (np.arange(2500) + 0.5)
    kernel = stats.norm.pdf(grid[:, None] - grid) * step
    forward, backward = [stats.norm.pdf(grid)], [np.ones(len(grid))]
    for _ in range(11):
        forward.append(kernel @ forward[-1])
        backward.insert(0, kernel @ backward[0])
    marginals = np.array(forward) * backward
    found = accepted(WALK, [8] * 12, [np.inf] * 12, 60_000)
    assert marginals[0].sum() * step < 1e-15 and len(found) > 30_000
    errors = found.mean(axis=0) - marginals @ grid / marginals.sum(axis=1)
    assert np.abs(errors / stats.sem(found)).max() < 3.5


@settings(max_examples=20)
@given(st.integers(0, 10_000), st.integers(1, 8), st.floats(-20, 20))
def test_every_draw_lies_in_its_box(seed, size, shift):
    rng = np.random.default_rng(seed)
    root = np.tril(rng.standard_normal((size, size))) + 3 * np.eye(size)
    lower = shift + rng.standard_normal(size)
    upper = np.where(rng.random(size) < 0.5, np.inf, lower + rng.exponential(size=size))
    found = accepted(root, lower, upper, 200)
    assert len(found) and (found >= lower - 1e-9).all() and (found <= upper + 1e-9).all()
