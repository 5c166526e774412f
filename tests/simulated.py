"""Data from a known structural VAR of y, p and r, and its responses by the plain recursion."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

NAMES = ("y", "p", "r")
HEAD = "var y p r; varobs y p r;\n"
LAG = np.array([[0.6, 0.2, 0.1], [-0.1, 0.5, 0.2], [-0.2, -0.1, 0.7]])  # regressor, equation
IMPACT = np.array([[1.0, 0.4, 0.3], [0.5, -0.7, -0.2], [-0.4, -0.3, 0.8]])  # shock, variable


@dataclass
class Simulated:
    frame: pd.DataFrame
    shocks: np.ndarray


def simulate(rows, impact=IMPACT, seed=0):
    shocks = np.random.default_rng(seed).standard_normal((rows, 3))
    values = shocks @ impact + 1
    for row in range(1, rows):
        values[row] += values[row - 1] @ LAG
    return Simulated(pd.DataFrame(values, columns=NAMES), shocks)


def plain_responses(phi, impact, periods, lags=1):
    """For each period, (..., shocks, variables)."""
    n, paths = impact.shape[-1], [impact]
    for period in range(1, periods):
        earlier = range(1, min(period, lags) + 1)
        paths.append(sum(paths[period - lag] @ phi[..., (lag - 1) * n : lag * n, :] for lag in earlier))
    return paths


def as_array(by_variable):
    """A struct of `oo_`, with the variable first and the period last."""
    return np.array(
        [list(each.values()) if isinstance(each, dict) else each for each in by_variable.values()]
    )
