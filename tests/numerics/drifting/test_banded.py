"""Paths from the banded factor, against the dense covariance form of the same normal."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bvarlang.numerics.drifting.banded import path_from_noise


@given(
    seed=st.integers(0, 1000),
    dates=st.integers(1, 6),
    size=st.integers(1, 4),
    observed=st.integers(1, 3),
    drift=st.sampled_from([3.0, 0.01, 1e-4, 1e-6, 1e-12]),
)
def test_paths_have_the_conditional_mean_and_covariance(seed, dates, size, observed, drift):
    rng = np.random.default_rng(seed)
    loadings, seen = rng.standard_normal((dates, observed, size)), rng.standard_normal((dates, observed))
    step = drift * (np.eye(size) + np.tril(rng.uniform(-0.5, 0.5, (size, size))))
    times = np.arange(dates + 1)
    prior = np.kron(np.ones((dates + 1,) * 2), 4 * np.eye(size))
    prior += np.kron(np.minimum.outer(times, times), step @ step.T)
    design = np.einsum("ts,trm->trsm", np.eye(dates + 1)[1:], loadings).reshape(seen.size, -1)
    gain = np.linalg.solve(design @ prior @ design.T + np.eye(seen.size), design @ prior).T

    def path(noise):
        return path_from_noise(loadings, seen, step, 4.0, noise.reshape(-1, size)).ravel()

    mean = path(np.zeros(len(prior)))
    root = np.column_stack([path(noise) - mean for noise in np.eye(len(prior))])
    np.testing.assert_allclose(mean, gain @ seen.ravel(), atol=1e-5)
    np.testing.assert_allclose(root @ root.T, prior - gain @ design @ prior, atol=1e-5)
