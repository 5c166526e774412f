"""The identification schemes whose rotation is a formula of Φ and Σ: Cholesky, square root and long run."""

from __future__ import annotations

import numpy as np

from bvarlang.numerics.dynamics import long_run_responses
from bvarlang.numerics.linalg import diagonal
from bvarlang.numerics.parameters import Parameters


def cholesky(parameters: Parameters) -> Parameters:
    """No shock moves an earlier variable on impact."""
    return parameters.rotated(None)


def square_root(parameters: Parameters) -> Parameters:
    """The impact matrix is the symmetric root of Σ: with L = U s V', it is L V U'."""
    left, _, right = np.linalg.svd(parameters.root)
    return parameters.rotated(left @ right)


def long_run(parameters: Parameters) -> Parameters:
    """No shock moves an earlier variable in the long run (Blanchard and Quah 1989)."""
    orthogonal, triangle = np.linalg.qr(long_run_responses(parameters, parameters.root.mT))
    return parameters.rotated(orthogonal.mT * np.sign(diagonal(triangle))[:, :, None])
