"""Finds the dates whose residuals are so large that they dominate an estimate with constant volatility."""

from __future__ import annotations

import numpy as np

from bvarlang.numerics.linalg import first_dependent, triangular_factor

_RULING_SHARE = 0.45
_RULING_SIZE = 45.0  # times the squared size of the other dates' residuals
_SUSPECT_SHARE, _LOG_ODDS = 0.2, 12
_FEWEST_SPARE_ROWS = 12  # beyond the number of series; with fewer, large shares are ordinary


def ruling_rows(residuals: np.ndarray, suspects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows, and their shares u_t'(U'U)⁻¹u_t: the most that each holds of any combination's squares.

    Shares add up to n, so in a short or a wide sample all are large. So a row must also dwarf the others.
    Huge rows take from each other's shares, so each that is found is set aside in turn.
    `suspects` are rows of one known episode, which are also judged against all the others together.
    """
    left, found = np.arange(len(residuals)), []
    sizes = np.linalg.norm(residuals, axis=0)
    if not (np.isfinite(sizes).all() and sizes.all()):
        return left[:0], np.zeros(0)
    scaled, n = residuals / sizes, residuals.shape[1]
    whole = shares = _shares(scaled)
    while len(left) >= n + _FEWEST_SPARE_ROWS:
        at = int(np.argmax(shares))
        dwarfs = shares[at] * (len(left) - n) > _RULING_SIZE * n * (1 - shares[at])
        if not (dwarfs and shares[at] > _RULING_SHARE):
            break
        found.append(left[at])
        left = np.delete(left, at)
        shares = _shares(scaled[left])
    rows = np.array(sorted({*found, *_foreign(scaled, suspects)}), dtype=int)  # union1d imports numpy.ma
    return rows, whole[rows]


def _foreign(residuals: np.ndarray, suspects: np.ndarray) -> np.ndarray:
    """Those that the other rows' distribution cannot have given, and that weigh much beside those rows."""
    n, others = residuals.shape[1], np.delete(residuals, suspects, axis=0)
    if (
        len(others) < n + 4
        or not len(suspects)
        or first_dependent(factor := triangular_factor(others)) is not None
    ):
        return suspects[:0]
    sizes = np.sum((residuals[suspects] @ np.linalg.inv(factor)) ** 2, axis=1)
    # The likelihood ratio is near χ²(n), whose tail Laurent and Massart's bound puts below exp(-odds).
    ratios = (len(others) - n / 2) * np.log1p(sizes)
    unlikely = ratios > n + 2 * np.sqrt(_LOG_ODDS * n) + 2 * _LOG_ODDS
    return suspects[unlikely & (sizes / (1 + sizes) > _SUSPECT_SHARE)]


def _shares(residuals: np.ndarray) -> np.ndarray:
    return np.sum(np.linalg.qr(residuals)[0] ** 2, axis=1)
