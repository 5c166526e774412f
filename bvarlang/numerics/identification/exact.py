"""Schemes that fix the rotation from (Φ, Σ) alone."""

from __future__ import annotations

import numpy as np

from bvarlang.numerics.dynamics import long_run_responses
from bvarlang.numerics.linalg import diagonal
from bvarlang.numerics.parameters import Models


def cholesky(models: Models) -> Models:
    """No shock moves an earlier variable on impact."""
    return models.rotated(None)


def square_root(models: Models) -> Models:
    """The impact matrix is the symmetric root of Σ: with L = U s V', it is L V U'."""
    left, _, right = np.linalg.svd(models.root)
    return models.rotated(left @ right)


def long_run(models: Models) -> Models:
    """No shock moves an earlier variable in the long run (Blanchard and Quah 1989)."""
    orthogonal, triangle = np.linalg.qr(long_run_responses(models, models.root.mT))
    return models.rotated(orthogonal.mT * np.sign(diagonal(triangle))[:, :, None])
