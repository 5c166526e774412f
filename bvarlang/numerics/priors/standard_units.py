"""Rescales a VAR so that its Minnesota prior is standard, and then diagonalises the posterior."""

from __future__ import annotations

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.parameters import Parameters

_GRADED = 1e4  # the ratio of column sizes up to which an ordinary SVD keeps twelve digits


@dataclass(frozen=True, eq=False)
class Units:
    """Φ = mean + diag(regressors) B diag(series), and Σ = diag(series) Σ_B diag(series)."""

    mean: np.ndarray  # (k, n)
    regressors: np.ndarray  # (k,)
    series: np.ndarray  # (n,)

    def rows(self, rows: np.ndarray) -> np.ndarray:
        """Rows [X Y] of the regression for Φ, as rows of that for B."""
        x, y = np.hsplit(rows, [len(self.mean)])
        return np.hstack([x * self.regressors, (y - x @ self.mean) / self.series])

    def coefficients(self, phi: np.ndarray) -> np.ndarray:
        return (phi - self.mean) / np.outer(self.regressors, self.series)

    def parameters(self, coefficients: np.ndarray, roots: np.ndarray, lags: int) -> Parameters:
        """From stacks of B and of the Cholesky factor of Σ_B, which are overwritten."""
        coefficients *= np.outer(self.regressors, self.series)
        coefficients += self.mean
        roots *= self.series[:, None]
        return Parameters(coefficients, roots, lags)


def graded_svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """U, s and V with matrix = U diag(s) V', accurate however much the columns differ in size.

    An ordinary SVD errs in proportion to the largest column. Jacobi's does not (Drmač and Veselić 2008).
    """
    sizes = np.abs(matrix).max(axis=0)
    if sizes.max() <= _GRADED * sizes.min():
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
        return left, values, right.T
    from scipy.linalg.lapack import dgejsv

    values, left, right, scaling, _, failed = dgejsv(matrix, joba=0, jobr=0, jobp=0)
    if failed:
        raise np.linalg.LinAlgError("the SVD did not converge")
    return left, values * (scaling[0] / scaling[1]), right
