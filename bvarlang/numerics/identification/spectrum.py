"""The variance of a series at a band of frequencies, by shock (Angeletos, Collard and Dellas 2020).

With z = exp(-iω), the series' response to the Cholesky shocks is c(ω) = L' (I - Φ_1 z - ...)⁻¹ w(z), and a
rotated shock causes the variance q' M q, where M = ∫ Re(c c*) dω.
"""

from __future__ import annotations

import numpy as np

from bvarlang.numerics.identification.forms import Cycles, Series
from bvarlang.numerics.parallel import slices
from bvarlang.numerics.parameters import Parameters

_NODES = 8  # of Gauss and Legendre's rule in each panel
_TOLERANCE = 1e-7  # of a panel's error, relative to the whole variance
_MOST_HALVINGS = 30
_NUMBERS_AT_ONCE = 250_000
_KNEE = 1e-6  # the variable of integration is like log ω above this, which flattens the peak of a trend


def band_variances(parameters: Parameters, cycles: Cycles) -> np.ndarray:
    """(draws, n, n): M. A draw's panel is halved until its halves agree with it, so no peak is too sharp."""
    low, high = np.arcsinh(2 * np.pi / np.array([cycles.longest, cycles.shortest]) / _KNEE)
    draws, starts, width = np.arange(len(parameters)), np.full(len(parameters), low), high - low
    coarse = _panels(parameters, cycles.series, draws, starts, width)
    total = coarse.copy()
    for _ in range(_MOST_HALVINGS):
        width /= 2
        left, right = (_panels(parameters, cycles.series, draws, starts + at, width) for at in (0, width))
        change = left + right - coarse
        np.add.at(total, draws, change)
        rough = np.abs(change).max(axis=(1, 2)) > _TOLERANCE * np.trace(total, axis1=1, axis2=2)[draws]
        if not rough.any():
            break
        draws, starts = np.tile(draws[rough], 2), np.concatenate([starts[rough], starts[rough] + width])
        coarse = np.concatenate([left[rough], right[rough]])
    return total


def _panels(
    parameters: Parameters, series: Series, draws: np.ndarray, starts: np.ndarray, width: float
) -> np.ndarray:
    """The integral over one panel for each of these draws."""
    n, lags = parameters.n, parameters.lags
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    integrals = np.empty((len(draws), n, n))
    for part in slices(len(draws), _NUMBERS_AT_ONCE // (max(_NODES, lags) * n * n)):
        places, models = starts[part, None] + width * (nodes + 1) / 2, parameters[draws[part]]
        z = np.exp(-1j * _KNEE * np.sinh(places))
        polynomial = z[:, :, None] ** np.arange(1, lags + 1) @ models.lag_coefficients.reshape(
            -1, lags, n * n
        )
        # Solved in units of the residuals' standard deviations, so that pivoting ignores the data's units.
        scale = models.deviations[:, None, :, None]
        gap = (np.eye(n) - polynomial.reshape(*z.shape, n, n)) * (scale / scale.mT)
        transfer = np.linalg.solve(gap, _weights_at(series, z, n)[..., None] * scale) / scale
        transfer = transfer[..., 0] @ models.root
        measure = width / 2 * weights * _KNEE * np.cosh(places)
        integrals[part] = ((transfer * measure[:, :, None]).mT @ transfer.conj()).real
    return integrals


def _weights_at(series: Series, z: np.ndarray, n: int) -> np.ndarray:
    """w(z), with the variable last."""
    weights = np.zeros((*z.shape, n), dtype=complex)
    for lag, variable, weight in series.terms:
        weights[..., variable] += weight * z**lag / (1 - z) ** series.sums
    return weights
