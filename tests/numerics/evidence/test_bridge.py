"""Bridge sampling against integrals that are known, and its stated error against the spread over seeds."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import gammaln

from bvarlang.numerics.evidence.bridge import bridge, bridge_sampling


def test_the_integral_of_skewed_densities():
    shapes, rng = np.array([1.0, 2.0, 5.0]), np.random.default_rng(0)
    draws = np.log(rng.gamma(shapes, size=(4000, 3)))
    found = bridge_sampling(lambda logs: logs @ shapes - np.exp(logs).sum(axis=1), draws, rng)
    assert found.error < 0.015
    assert found.log == pytest.approx(gammaln(shapes).sum(), abs=3 * found.error)


def shifted_normals(distance, persistence, rng, draws=1000):
    """Log ratios of N(distance, 1) to N(0, 1), whose integral is 1. The first set is autocorrelated."""
    noise = math.sqrt(1 - persistence**2) * rng.standard_normal(draws + 200)
    chain = distance + lfilter([1], [1, -persistence], noise)[200:]
    return [distance * points - distance**2 / 2 for points in (chain, rng.standard_normal(draws))]


@pytest.mark.parametrize(("distance", "persistence"), [(1, 0), (1, 0.9), (4, 0), (4, 0.8)])
def test_the_stated_error_is_the_spread_over_seeds(distance, persistence):
    rng = np.random.default_rng(1)
    found = [bridge(*shifted_normals(distance, persistence, rng)) for _ in range(60)]
    assert 0.7 < math.sqrt(np.mean([(each.log / each.error) ** 2 for each in found])) < 1.25


def test_draws_that_do_not_overlap_get_an_error_that_covers_the_truth():
    draws = shifted_normals(12, 0, np.random.default_rng(2))
    found = bridge(draws[0], 1.5 * draws[1])
    assert found.error > 10
    assert abs(found.log) < 2 * found.error
