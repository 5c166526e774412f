"""The filter, the smoother and the draws of regimes, against statsmodels and against sums over all paths."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

from bvarlang.numerics.regimes.markov import (
    RegimeFilter,
    ergodic,
    free_chain,
    joint_transition,
    neighbour_chain,
    of_one_chain,
)

TRANSITION = np.array([[0.9, 0.1, 0.0], [0.15, 0.7, 0.15], [0.05, 0.3, 0.65]])


def test_filter_and_smoother_are_those_of_statsmodels():
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    rng, variances = np.random.default_rng(0), np.array([0.5, 2.0, 30.0])
    y = rng.standard_normal(1500) * np.sqrt(variances)[rng.integers(3, size=150).repeat(10)]
    peer = MarkovRegression(y, 3, trend="n", switching_variance=True)
    transition = 0.97 * TRANSITION + 0.01
    # statsmodels moves its initial probabilities on twice before the first observation, and we do once.
    peer.initialize_known(np.linalg.solve(transition.T, np.full(3, 1 / 3)))
    expected = peer.smooth(np.concatenate([transition.T[:2].ravel(), variances]))
    ours = RegimeFilter(stats.norm.logpdf(y[:, None], scale=np.sqrt(variances))[None], transition[None])
    assert ours.log_likelihood[0] == pytest.approx(expected.llf, abs=1e-8)
    np.testing.assert_allclose(ours.filtered[0], expected.filtered_marginal_probabilities, atol=1e-10)
    np.testing.assert_allclose(ours.smoothed[0], expected.smoothed_marginal_probabilities, atol=1e-10)


def all_paths(log_densities, transition):
    """Each path from period 0, with its log probability times the likelihood."""
    periods, h = log_densities.shape
    paths = np.array(list(product(range(h), repeat=periods + 1)))
    with np.errstate(divide="ignore"):
        moves = np.log(transition)[paths[:, :-1], paths[:, 1:]].sum(axis=1)
    return paths, moves - np.log(h) + log_densities[np.arange(periods), paths[:, 1:]].sum(axis=1)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from([0.1, 3.0, 40.0]))
def test_a_stack_of_filters_sums_over_all_paths(seed, spread):
    log_densities = spread * np.random.default_rng(seed).standard_normal((2, 5, 3))
    transitions = np.array([TRANSITION, TRANSITION[::-1]])
    ours = RegimeFilter(log_densities, transitions)
    for at in range(2):
        paths, logs = all_paths(log_densities[at], transitions[at])
        weights, visits = np.exp(logs - logsumexp(logs)), np.eye(3)[paths]
        assert ours.log_likelihood[at] == pytest.approx(logsumexp(logs))
        np.testing.assert_allclose(ours.smoothed[at], np.tensordot(weights, visits[:, 1:], 1), atol=1e-9)
        moves = np.einsum("p,pti,ptj->ij", weights, visits[:, :-1], visits[:, 1:])
        np.testing.assert_allclose(ours.expected_moves[at], moves, atol=1e-9)


def test_drawn_paths_have_their_exact_probabilities():
    log_densities, count = np.random.default_rng(1).standard_normal((2, 3)), 20_000
    paths, logs = all_paths(log_densities, TRANSITION)
    stack = RegimeFilter(np.tile(log_densities, (count, 1, 1)), np.tile(TRANSITION, (count, 1, 1)))
    found = np.bincount(stack.draw_paths(np.random.default_rng(2)) @ [9, 3, 1], minlength=len(paths))
    expected = count * np.exp(logs - logsumexp(logs))
    assert not found[expected == 0].any()
    assert stats.chisquare(found[expected > 0], expected[expected > 0]).pvalue > 0.001


def test_a_long_sample_of_unlikely_switches_does_not_underflow():
    log_densities = np.tile([[0.0, -200.0], [-200.0, 0.0]], (1000, 1))
    ours = RegimeFilter(log_densities[None], np.array([[[0.99, 0.01], [0.01, 0.99]]]))
    assert ours.log_likelihood[0] == pytest.approx(np.log(0.5) + 1999 * np.log(0.01))
    np.testing.assert_allclose(ours.smoothed[0], log_densities == 0, atol=1e-12)


def test_the_ergodic_distribution_stays_as_it_is():
    shares = ergodic(TRANSITION)
    np.testing.assert_allclose(shares @ TRANSITION, shares)
    np.testing.assert_allclose(ergodic(np.array([[0.9, 0.1], [0.0, 1.0]])), [0, 1], atol=1e-12)


def test_priors_of_transition_matrices():
    chain = free_chain(3, 10)
    np.testing.assert_allclose(chain.transition(chain.concentration).diagonal(), 0.9)
    dense = 0.97 * TRANSITION + 0.01
    assert chain.log_prior(dense) == pytest.approx(
        sum(map(stats.dirichlet.logpdf, dense, chain.concentration))
    )
    chain = neighbour_chain([5, 5, 5], [(0, 2, 0.1), (2, 2, 1.0)])
    mean = [[0.8, 0.1, 0.1], [1 / 18, 8 / 9, 1 / 18], [0, 0, 1]]
    np.testing.assert_allclose(chain.transition(chain.concentration), mean)
    assert chain.log_prior(np.array(mean)) == pytest.approx(2 * stats.beta.logpdf(8 / 9, 8, 1))


def test_the_first_chain_is_the_slowest():
    slow = np.array([[0.6, 0.4], [0.2, 0.8]])
    joint = joint_transition([slow, TRANSITION])
    np.testing.assert_allclose(joint, np.kron(slow, TRANSITION))
    np.testing.assert_allclose(of_one_chain(joint, [2, 3], 0), 3 * slow)
    np.testing.assert_allclose(of_one_chain(joint, [2, 3], 1), 2 * TRANSITION)
