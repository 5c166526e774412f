import numpy as np
import pytest
from scipy.signal import lfilter

from bvarlang.numerics.sampler.diagnostics import diagnose, effective_size, split_r_hat


def ar1(persistence, length, chains):
    noise = np.random.default_rng(0).standard_normal((length + 500, chains))
    return lfilter([1], [1, -persistence], noise, axis=0)[500:]


@pytest.mark.parametrize("persistence", [0.0, 0.5, 0.9])
def test_the_effective_size_of_an_ar1_chain(persistence):
    sizes = effective_size(ar1(persistence, 20_001, 30))
    assert sizes.mean() == pytest.approx(20_001 * (1 - persistence) / (1 + persistence), rel=0.04)


def test_no_chain_counts_for_more_than_its_length():
    assert effective_size(ar1(-0.5, 1000, 3)).tolist() == [1000] * 3


def test_r_hat_by_hand():
    # Each half has variance 1, and their means, 2 and 5, have variance 4.5. The middle draw is left out.
    draws = np.array([[1.0, 2, 3, 99, 4, 5, 6]]).T
    assert split_r_hat(draws)[0] == pytest.approx(np.sqrt(2 / 3 + 4.5))


def test_r_hat_tells_a_settled_chain_from_one_that_shifts():
    draws = ar1(0.5, 10_000, 20) * np.sqrt(0.75)
    assert split_r_hat(draws).max() < 1.003
    draws[5000:] += 1
    assert split_r_hat(draws).mean() == pytest.approx(np.sqrt(1.5), abs=0.015)


def test_a_chain_is_judged_by_its_worst_parameter_in_any_units():
    others = ar1(0.0, 4000, 600)
    others[:, -1] = 1e-9 * (1e3 + ar1(0.99, 4000, 1)[:, 0])
    chain = diagnose(ar1(0.0, 4000, 2), others.reshape(4000, 20, 30), acceptance=0.4)
    assert chain.effective_draws < 60 and chain.acceptance == 0.4


@pytest.mark.parametrize("traces", [np.full((500, 1), 0.1), np.arange(3.0)[:, None]])
def test_a_chain_that_is_stuck_or_too_short_is_not_trusted(traces):
    chain = diagnose(traces)
    assert chain.effective_draws == 1 and chain.r_hat > 1.05
