"""LAPACK's routines for one small matrix, called directly.

A sweep of a sampler factors dozens of small matrices, and on those NumPy's checks take longer than the work.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dgesvd, dpotrf, dtrtri


def cholesky(matrix: np.ndarray) -> np.ndarray:
    """The lower triangle L with L L' equal to this symmetric matrix."""
    root, failed = dpotrf(matrix.T, 1)
    if failed:
        raise np.linalg.LinAlgError("a matrix is not positive definite")
    return root


def inverse_of_lower(lower: np.ndarray) -> np.ndarray:
    inverse, failed = dtrtri(lower, 1)
    if failed:
        raise np.linalg.LinAlgError("a triangular matrix is singular")
    return inverse


def principal_axes(root: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvectors of the covariance `root @ root.T`, and the standard deviation along each."""
    axes, deviations, _, failed = dgesvd(root)
    if failed:
        raise np.linalg.LinAlgError("a covariance has no principal axes")
    return axes, deviations
