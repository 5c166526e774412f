"""The variance of a series at a band of frequencies, by shock (Angeletos, Collard and Dellas 2020).

With z = exp(-iω), the series' response to the Cholesky shocks is c(ω) = L' (I - Φ_1 z - ...)⁻¹ w(z), and a
rotated shock causes the variance q' M q, where M = ∫ Re(c c*) dω.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from bvarlang.numerics.identification.forms import CycleShare, LinearSeries
from bvarlang.numerics.parallel import NUMBERS_IN_CACHE, slices
from bvarlang.numerics.parameters import Parameters

_NODES = 8  # of Gauss and Legendre's rule in each panel
_TOLERANCE = 1e-7  # of a panel's error, relative to the whole variance
_MOST_HALVINGS = 30
_KNEE = 1e-6  # the variable of integration is like log ω above this, which flattens the peak of a trend


# What is integrated, from c(ω) and the draws' numbers. Both it and c(ω) are (draws, nodes, series, ...).
Integrand = Callable[[np.ndarray, np.ndarray], np.ndarray]


def band_variances(parameters: Parameters, cycles: CycleShare) -> np.ndarray:
    """The matrices M of the module's docstring, with the shape (draws, n, n)."""

    def products(transfer: np.ndarray, _: np.ndarray) -> np.ndarray:
        return (transfer[..., None] * transfer[..., None, :].conj()).real.reshape(*transfer.shape[:3], -1)

    integrals = _integral(parameters, [cycles.series], cycles.shortest, cycles.longest, products)
    return integrals.reshape(parameters.root.shape)


def spectral_shares(
    parameters: Parameters, series: Sequence[LinearSeries], shortest: float, longest: float, with_rest: bool
) -> np.ndarray:
    """(draws, parts, series): each shock's share of the variance at these cycles, and then any rest's."""

    def variances(transfer: np.ndarray, draws: np.ndarray) -> np.ndarray:
        rotated = transfer if parameters.rotation is None else transfer @ parameters.rotation[draws, None].mT
        return np.concatenate(
            [np.abs(rotated) ** 2, np.sum(np.abs(transfer) ** 2, axis=-1, keepdims=True)], axis=-1
        )

    integrals = _integral(parameters, series, shortest, longest, variances).mT
    shares = integrals[:, :-1] / integrals[:, -1:]
    return np.concatenate([shares, 1 - shares.sum(axis=1, keepdims=True)], axis=1) if with_rest else shares


def _integral(
    parameters: Parameters,
    series: Sequence[LinearSeries],
    shortest: float,
    longest: float,
    integrand: Integrand,
) -> np.ndarray:
    """(draws, series, ...). A panel is halved until its halves agree with it, so no peak is too sharp."""
    low, high = np.arcsinh(2 * np.pi / np.array([longest, shortest]) / _KNEE)
    draws, starts, width = np.arange(len(parameters)), np.full(len(parameters), low), high - low
    coarse = _panels(parameters, series, integrand, draws, starts, width)
    total = coarse.copy()
    for _ in range(_MOST_HALVINGS):
        width /= 2
        left, right = (_panels(parameters, series, integrand, draws, starts + at, width) for at in (0, width))
        change = left + right - coarse
        np.add.at(total, draws, change)
        rough = (np.abs(change).max(axis=2) > _TOLERANCE * total.max(axis=2)[draws]).any(axis=1)
        if not rough.any():
            break
        draws, starts = np.tile(draws[rough], 2), np.concatenate([starts[rough], starts[rough] + width])
        coarse = np.concatenate([left[rough], right[rough]])
    return total


def _panels(
    parameters: Parameters,
    series: Sequence[LinearSeries],
    integrand: Integrand,
    draws: np.ndarray,
    starts: np.ndarray,
    width: float,
) -> np.ndarray:
    """The integral over one panel for each of these draws."""
    n, lags = parameters.n, parameters.lags
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    integrals = []
    for part in slices(len(draws), NUMBERS_IN_CACHE // (max(_NODES, lags) * n * n)):
        places, models = starts[part, None] + width * (nodes + 1) / 2, parameters[draws[part]]
        z = np.exp(-1j * _KNEE * np.sinh(places))
        polynomial = z[:, :, None] ** np.arange(1, lags + 1) @ models.lag_coefficients.reshape(
            -1, lags, n * n
        )
        # Solved in units of the residuals' standard deviations, so that pivoting ignores the data's units.
        scale = models.deviations[:, None, :, None]
        gap = (np.eye(n) - polynomial.reshape(*z.shape, n, n)) * (scale / scale.mT)
        filters = np.stack([_weights_at(each, z, n) for each in series], axis=-1)
        transfer = (np.linalg.solve(gap, filters * scale) / scale).mT @ models.root[:, None]
        measure = width / 2 * weights * _KNEE * np.cosh(places)
        integrals.append(np.einsum("dw,dwsi->dsi", measure, integrand(transfer, draws[part])))
    return np.concatenate(integrals)


def _weights_at(series: LinearSeries, z: np.ndarray, n: int) -> np.ndarray:
    """w(z), with the variable last."""
    weights = np.zeros((*z.shape, n), dtype=complex)
    for lag, variable, weight in series.terms:
        weights[..., variable] += weight * z**lag / (1 - z) ** series.sums
    return weights
