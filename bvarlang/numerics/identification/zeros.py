"""The importance weights that zero restrictions need (Arias, Rubio-Ramírez and Waggoner 2018).

Each column of Q is drawn uniformly from the directions that its zeros leave. The target is the
posterior of the structural parameters (A0, A+) on the surface where the zeros hold, and by the coarea
formula the ratio of the two is

    sqrt(det(D D') / Π_j det(P_j P_j'))

D is the Jacobian of the zeros with respect to (A0, A+), and P_j holds shock j's restriction rows,
projected off the earlier columns of Q.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from bvarlang.numerics.dynamics import long_run_responses, responses
from bvarlang.numerics.identification.restrictions import LONG_RUN, Response
from bvarlang.numerics.linalg import log_determinant, triangular_factor
from bvarlang.numerics.parallel import slices
from bvarlang.numerics.parameters import Parameters

_NUMBERS_AT_ONCE = 2_000_000


def cholesky_responses(parameters: Parameters, periods: Collection[int]) -> Iterator[tuple[int, np.ndarray]]:
    """Each of the periods, with (draws, n, n). A rotated shock's responses are q' times these."""
    if LONG_RUN in periods:
        yield LONG_RUN, long_run_responses(parameters, parameters.root.mT)
    for period, values in enumerate(responses(parameters, parameters.root.mT, max(periods, default=-1) + 1)):
        if period in periods:
            yield period, values


def log_zero_weights(parameters: Parameters, zeros: Sequence[Response]) -> np.ndarray:
    periods = {zero.period for zero in zeros}
    blocks = parameters.lags + 1 if LONG_RUN in periods else min(parameters.lags, max(periods)) + 1
    periods.update(range(max(periods)))
    parts = slices(
        len(parameters), _NUMBERS_AT_ONCE // ((blocks * len(zeros) + len(periods)) * parameters.n**2)
    )
    return np.concatenate([_log_weights(parameters[part], zeros, periods, blocks) for part in parts])


def _log_weights(
    parameters: Parameters, zeros: Sequence[Response], periods: set[int], blocks: int
) -> np.ndarray:
    assert parameters.rotation is not None
    theta = dict(cholesky_responses(parameters, periods))
    jacobian = np.stack([_gradient(parameters, theta, zero, blocks) for zero in zeros], axis=2)
    log_weights = _log_volume(jacobian)
    for shock in sorted({zero.shock for zero in zeros}):
        rows = np.stack([theta[z.period][:, :, z.variable] for z in zeros if z.shock == shock], axis=2)
        earlier = parameters.rotation[:, :shock]
        log_weights -= _log_volume(rows - earlier.mT @ (earlier @ rows))
    return log_weights


def _gradient(
    parameters: Parameters, theta: dict[int, np.ndarray], zero: Response, blocks: int
) -> np.ndarray:
    """Of one response with respect to A0, A1, ..., but for signs and a rotation that volumes ignore.

    The responses are the coefficients of Θ(z) = (A0 - A1 z - ...)⁻¹, so dΘ = -Θ (dA0 - dA1 z - ...) Θ.
    """
    assert parameters.rotation is not None
    direction = parameters.rotation[:, zero.shock, None]
    gradient = np.zeros((len(parameters), blocks, parameters.n, parameters.n))
    for lag in range(blocks):
        span = zero.period - lag
        pairs = (
            [(LONG_RUN, LONG_RUN)] if zero.period == LONG_RUN else [(s, span - s) for s in range(span + 1)]
        )
        for before, after in pairs:
            gradient[:, lag] += (direction @ theta[before]) * theta[after][:, :, zero.variable, None]
    return gradient.reshape(len(parameters), blocks * parameters.n**2)


def _log_volume(columns: np.ndarray) -> np.ndarray:
    return log_determinant(triangular_factor(columns))
