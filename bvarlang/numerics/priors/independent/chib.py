"""Chib's (1995) marginal density from a Gibbs chain: p(Y) = p(Y | θ) p(θ) / p(θ | Y), at one likely θ.

The last is the mean, over the draws, of θ's density given all else.
"""

from __future__ import annotations

import math

import numpy as np

from bvarlang.numerics.linalg import log_determinant, log_mean_exp
from bvarlang.numerics.priors.conjugate.normal_wishart import log_multivariate_gamma
from bvarlang.numerics.priors.posterior import Density
from bvarlang.numerics.sampler.diagnostics import effective_size


def chib(log_joint: float, ordinates: np.ndarray) -> Density:
    """From log p(Y | θ) p(θ), and the log of θ's conditional density in each draw."""
    return Density(log_joint - float(log_mean_exp(ordinates)), _error_of_log_mean_exp(ordinates))


def _error_of_log_mean_exp(logs: np.ndarray) -> float:
    """With many series a few terms carry the mean, and their own variance then understates its error.

    So the variance is at least that of a lognormal distribution fitted to the upper half of the logs.
    """
    if len(logs) < 4:
        return math.inf
    ratios = np.exp(logs - log_mean_exp(logs))
    lognormal = np.expm1(min(2 * np.mean(np.maximum(logs - np.median(logs), 0) ** 2), 500))
    effective = effective_size(np.column_stack([logs, ratios])).min()
    return math.sqrt(math.log1p(max(ratios.var(), lognormal) / effective))


def log_inverse_wishart(upper: np.ndarray, scatter_factor: np.ndarray, df: int) -> np.ndarray:
    """The log density of IW(R'R, df), with R the scatter's factor, at Σ = upper' upper."""
    n = len(upper)
    trace = np.sum((scatter_factor @ np.linalg.inv(upper)) ** 2, axis=(-2, -1))
    constant = df * n / 2 * math.log(2) + log_multivariate_gamma(df / 2, n)
    return df * log_determinant(scatter_factor) - (df + n + 1) * log_determinant(upper) - trace / 2 - constant
