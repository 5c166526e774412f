import numpy as np
import pytest
from scipy.signal import lfilter

from bvarlang.numerics.statistics.summary import VARIANCE, describe
from bvarlang.output.numbers import formatted

KINDS = {
    "normal": lambda noise: noise,
    "skewed": np.exp,
    "fat tails": lambda noise: np.sinh(1.5 * noise),
    "Markov chain": lambda noise: lfilter([1], [1, -0.9], noise, axis=0),
    "resampled": lambda noise: np.repeat(noise[::5], 5, axis=0),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_stated_error_is_the_spread_over_seeds(kind):
    draws = KINDS[kind](np.random.default_rng(0).standard_normal((2000, 600)))
    values, _, errors = describe(draws, 0.68)
    ratios = np.delete(np.sqrt(np.mean(errors**2, axis=1)) / values.std(axis=1), VARIANCE)
    assert (ratios > 0.85).all() and (ratios < 1.35).all(), ratios


def test_a_known_value_has_no_error():
    assert not np.delete(describe(np.full((500, 2), 0.1), 0.9).errors, VARIANCE, axis=0).any()


def test_no_digit_is_printed_that_the_error_swamps():
    values = np.array([[2.41236], [2.41236], [2.41236], [-0.0123], [12345.678], [8.7], [np.nan]])
    errors = np.array([[0.0], [0.004], [0.05], [0.05], [400], [50], [1]])
    cells = [cell for (cell,) in formatted(values, errors=errors)]
    assert cells == ["2.4124", "2.41  ", "2.4   ", "0.0   ", "12000     ", "9     ", "n/a"]


def test_tiny_figures_keep_their_size():
    values, errors = np.array([[1.5, 3.456e-9, 3.456e-9]]), np.array([[0, 1e-10, 1e-8]])
    assert formatted(values, errors=errors) == [["1.5000", "3.5e-09", "0"]]
