"""The variance at a band of frequencies, against closed forms and SciPy's quadrature."""

from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate
from simulated import IMPACT, LAG

from bvarlang.numerics.identification.forms import CycleShare, LinearSeries, series_of
from bvarlang.numerics.identification.spectrum import band_variances
from bvarlang.numerics.parameters import one_model

ROOT = np.linalg.cholesky(IMPACT.T @ IMPACT)


@given(st.floats(0.1, 0.99999), st.floats(0.25, 1.0))
def test_all_cycles_hold_the_whole_variance_however_sharp_the_peak(radius, frequency):
    first, second = 2 * radius * np.cos(frequency), -(radius**2)
    variance = (1 - second) / ((1 + second) * ((1 - second) ** 2 - first**2))
    model = one_model(np.array([[first], [second]]), np.eye(1), 2)
    assert band_variances(model, CycleShare(2, inf, series_of(0))).item() == pytest.approx(
        np.pi * variance, 1e-5
    )


@pytest.mark.parametrize("series", [series_of(1), LinearSeries(((0, 0, 1.0), (2, 2, -0.5)), sums=1)])
def test_a_band_is_the_integral_of_the_spectrum(series):
    def spectrum(frequency):
        z = np.exp(-1j * frequency)
        responses = np.linalg.solve(np.eye(3) - LAG.T * z + 0.2 * LAG * z**2, ROOT)
        own = (
            sum(weight * z**lag * responses[at] for lag, at, weight in series.terms) / (1 - z) ** series.sums
        )
        return np.outer(own, own.conj()).real

    model = one_model(np.vstack([LAG, -0.2 * LAG.T]), ROOT, 2)
    expected = integrate.quad_vec(spectrum, 2 * np.pi / 32, 2 * np.pi / 6)[0]
    assert band_variances(model, CycleShare(6, 32, series))[0] == pytest.approx(expected, rel=1e-7)
