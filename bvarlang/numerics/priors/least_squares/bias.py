"""Kilian's (1998) correction of least squares for its bias, which never makes a stable model explosive."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bvarlang.numerics.linalg import solve_upper, triangular_factor
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.stability import are_stable

_SHARES = np.linspace(1, 0, 101)


def corrected(estimates: Parameters, bias: np.ndarray, factors: np.ndarray) -> Parameters:
    """The lags' coefficients less their `bias` (n p, n), or as much of it as `stable_shares` allows.

    The constant and the exogenous series are fitted again, to the rows that `factors` stand for.
    """
    lagged, k = len(bias), estimates.phi.shape[1]
    fixed = k - lagged
    change = -stable_shares(estimates, bias)[:, None, None] * bias
    factor = triangular_factor(
        np.concatenate([factors[:, :k, lagged:k], factors[:, :k, :lagged] @ change], 2)
    )
    offset = solve_upper(factor[:, :fixed, :fixed], factor[:, :fixed, fixed:])
    return replace(estimates, phi=estimates.phi + np.hstack([change, -offset]))


def stable_shares(estimates: Parameters, bias: np.ndarray) -> np.ndarray:
    """The largest of 1, 0.99, ..., 0 times the bias that leaves each stable; 0 for one that is not."""
    n, lags = estimates.n, estimates.lags
    # A model with det(I - Φ_1 - ... - Φ_p) <= 0 has a real root of 1 or more: that spares most of the tests.
    gaps = np.eye(n) - estimates.lag_coefficients.reshape(-1, lags, n, n).sum(axis=1)
    step = bias.reshape(lags, n, n).sum(axis=0)
    untried = np.column_stack([np.linalg.slogdet(gaps + share * step)[0] > 0 for share in _SHARES])
    untried[:, -1] = True
    shares, searching = np.zeros(len(estimates)), np.flatnonzero(are_stable(estimates))
    while searching.size:
        tried = untried[searching].argmax(axis=1)
        untried[searching, tried], shares[searching] = False, _SHARES[tried]
        models = estimates[searching]
        models = replace(models, phi=models.lag_coefficients - shares[searching, None, None] * bias)
        searching = searching[~are_stable(models) & (shares[searching] > 0)]
    return shares
