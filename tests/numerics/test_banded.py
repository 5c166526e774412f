"""The banded normal against SciPy's dense one."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from bvarlang.numerics.banded import BandedNormal


@settings(max_examples=40)
@given(seed=st.integers(0, 1000), size=st.integers(1, 9), bandwidth=st.integers(0, 4))
def test_draws_and_densities_are_those_of_the_dense_normal(seed, size, bandwidth):
    rng = np.random.default_rng(seed)
    root = np.triu(np.tril(rng.uniform(-0.5, 0.5, (size, size))), -bandwidth) + np.eye(size)
    precision, linear = root @ root.T, rng.standard_normal(size)
    band = np.zeros((size, bandwidth + 1))
    for distance in range(min(bandwidth + 1, size)):
        band[: size - distance, distance] = precision.diagonal(distance)
    covariance = np.linalg.inv(precision)
    normal, dense = BandedNormal(band, linear), stats.multivariate_normal(covariance @ linear, covariance)

    assert normal.mean() == pytest.approx(dense.mean)
    deviations = normal.from_noise(np.eye(size)) - dense.mean
    assert deviations.T @ deviations == pytest.approx(covariance)
    values = rng.standard_normal((3, size))
    assert normal.from_noise(normal.to_noise(values[0])) == pytest.approx(values[0])
    assert normal.log_density(values) == pytest.approx(dense.logpdf(values))
    assert normal.log_determinant() == pytest.approx(np.linalg.slogdet(precision)[1])
    assert normal.log_integral() == pytest.approx(-dense.logpdf(np.zeros(size)))


@pytest.mark.parametrize("bandwidth", [1, 2])
def test_a_singular_precision_is_refused(bandwidth):
    with pytest.raises(np.linalg.LinAlgError):
        BandedNormal(np.ones((3, bandwidth + 1)), np.zeros(3))
