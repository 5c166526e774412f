"""The companion form: roots, stability, and the moments of a stable VAR (Lütkepohl 2005, chapter 2)."""

from __future__ import annotations

import numpy as np

from bvarlang.numerics.dynamics import long_run_gap, long_run_responses
from bvarlang.numerics.parallel import NUMBERS_IN_CACHE, in_parallel, slices
from bvarlang.numerics.parameters import Parameters

_SQUARINGS = 18
_OPERATIONS_FOR_A_SHARE = 1e9


def companion(parameters: Parameters) -> np.ndarray:
    """(draws, n p, n p), for series in units of their residuals' standard deviations."""
    n, width = parameters.n, parameters.n * parameters.lags
    scale = parameters.deviations
    matrices = np.zeros((len(parameters), width, width))
    matrices[:, :n] = (
        parameters.lag_coefficients.mT * np.tile(scale, parameters.lags)[:, None] / scale[:, :, None]
    )
    matrices[:, n:, : width - n] = np.eye(width - n)
    return matrices


def roots(model: Parameters) -> np.ndarray:
    """The companion eigenvalues of one model, by falling modulus."""
    values = np.linalg.eigvals(companion(model)[0]).astype(complex)
    return values[np.argsort(-np.abs(values), kind="stable")]


def are_stable(parameters: Parameters) -> np.ndarray:
    """For each draw, whether all its roots lie inside the unit circle."""
    parts = slices(len(parameters), NUMBERS_IN_CACHE // (parameters.n * parameters.lags) ** 2)
    verdicts = in_parallel(lambda part: _are_stable(parameters[part]), parts)
    return np.concatenate([np.zeros(0, dtype=bool), *verdicts])


def _are_stable(parameters: Parameters) -> np.ndarray:
    """det(I - Φ_1 - ... - Φ_p) is the product of 1 - each root: if it is negative, a real root exceeds 1."""
    stable = np.linalg.slogdet(long_run_gap(parameters))[0] >= 0
    stable[stable] = _inside_unit_circle(companion(parameters[stable]), parameters.lags)
    return stable


def _inside_unit_circle(matrices: np.ndarray, lags: int = 1) -> np.ndarray:
    """Powers decide most cases far sooner than eigenvalues do, and as surely.

    A power of norm below 1 proves stability. One whose trace exceeds its size disproves it.
    """
    stable = np.zeros(len(matrices), dtype=bool)
    undecided, power = np.arange(len(matrices)), matrices
    for squarings in range(1, _SQUARINGS + 1):
        power = power @ power
        if 2**squarings < max(2 * lags, 4):  # so low a power seldom decides
            continue
        small = np.einsum("dij,dij->d", power, power) < 1
        stable[undecided[small]] = True
        still = ~small & (np.abs(np.trace(power, axis1=1, axis2=2)) <= matrices.shape[1])
        if not still.any():
            return stable
        if not still.all():
            undecided, power = undecided[still], power[still]
    stable[undecided] = np.abs(np.linalg.eigvals(matrices[undecided])).max(axis=1) < 1
    return stable


def explosive_count(parameters: Parameters) -> tuple[int, int]:
    """How many draws are explosive, and among how many: all, or evenly spaced ones if that is dear."""
    affordable = _OPERATIONS_FOR_A_SHARE / (24 * (parameters.n * parameters.lags) ** 3)
    tested = min(len(parameters), max(50, int(affordable) // 50 * 50))
    chosen = (
        parameters[np.arange(tested) * len(parameters) // tested] if tested < len(parameters) else parameters
    )
    return tested - int(are_stable(chosen).sum()), tested


def unconditional_mean(model: Parameters, deterministic: np.ndarray) -> np.ndarray:
    """Of one stable model, with the constant and the exogenous series held at `deterministic`."""
    return long_run_responses(model, (deterministic @ model.deterministic_coefficients)[:, None])[0, 0]


def autocovariances(model: Parameters, lags: int) -> np.ndarray:
    """[h, i, j] = Cov(y_i,t, y_j,t-h) of one stable model, for h from 0 to `lags`."""
    n, transition = model.n, companion(model)[0]
    scale = model.deviations[0]
    units = np.outer(scale, scale)
    covariance = np.zeros_like(transition)
    covariance[:n, :n] = model.sigma[0] / units
    # Each pass doubles the number of terms in Γ = Σ + F Σ F' + F² Σ F²' + ...
    power = transition
    for _ in range(64):
        covariance = covariance + power @ covariance @ power.T
        power = power @ power
        if np.abs(power).max() < 1e-12:
            break
    result, columns = np.empty((lags + 1, n, n)), covariance[:, :n]
    for lag in range(lags + 1):
        result[lag], columns = columns[:n] * units, transition @ columns
    return result
