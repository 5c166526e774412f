"""The importance weights that zero restrictions need (Arias, Rubio-Ramírez and Waggoner 2018).

Each column of Q is drawn uniformly from the directions that its zeros leave. The target is the
posterior of the structural parameters (A0, A+) on the surface where the zeros hold, and by the coarea
formula the ratio of the two is

    sqrt(det(D D') / Π_j det(P_j P_j'))

D is the Jacobian of the zeros with respect to (A0, A+), and P_j holds shock j's restriction rows,
projected off the earlier columns of Q.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bvarlang.numerics.identification.forms import LONG_RUN, Coefficient, ImpulseResponse
from bvarlang.numerics.identification.restrictions import Bound
from bvarlang.numerics.identification.rows import RestrictionRows, horizon
from bvarlang.numerics.linalg import log_determinant, triangular_factor
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.sample import Sample


def depend_on_units(zeros: Sequence[Bound]) -> bool:
    """Zeros on coefficients alone are linear in A0, so their D is the same in every draw."""
    return any(zero.form.responses for zero in zeros)


def log_zero_weights(
    parameters: Parameters, sample: Sample, zeros: Sequence[Bound], units: np.ndarray | None = None
) -> np.ndarray:
    """The log importance weights, up to a constant. With `units` (n,), the series are divided by those."""
    parameters, periods = _without_dates_size(parameters), horizon(zero.form for zero in zeros)
    has_long_run = any(each.period == LONG_RUN for zero in zeros for each in zero.form.responses)
    blocks = parameters.lags + 1 if has_long_run else min(parameters.lags + 1, periods)
    parts = slices(len(parameters), NUMBERS_IN_MEMORY // ((blocks * len(zeros) + periods) * parameters.n**2))
    scale = np.ones(parameters.n) if units is None else units
    return np.concatenate(
        [
            _log_weights(RestrictionRows(parameters[part], sample, periods), zeros, blocks, scale)
            for part in parts
        ]
    )


def _without_dates_size(parameters: Parameters) -> Parameters:
    """The weights grow with a power of Σ's size. The data pin down the usual size, but not that of one date,
    and to ask for that date's responses must not tilt the posterior of its volatility."""
    latent, variation = parameters.latent, parameters.variation
    # Where the coefficients drift no period is typical, so Σ is always that of one date.
    if not (latent and variation and (latent.row is not None or variation.moves_coefficients)):
        return parameters
    sizes = np.exp(log_determinant(parameters.root) / parameters.n)
    return replace(parameters, root=parameters.root / sizes[:, None, None])


def _log_weights(rows: RestrictionRows, zeros: Sequence[Bound], blocks: int, units: np.ndarray) -> np.ndarray:
    rotation = rows.parameters.rotation
    assert rotation is not None
    # Dividing a series by its unit multiplies its row of A0 and of each lag's A by that.
    gradients = [_gradient(rows, zero, rotation[:, zero.shock, None], blocks) / units for zero in zeros]
    log_weights = _log_volume(np.stack([each.reshape(len(rotation), -1) for each in gradients], axis=2))
    for shock in sorted({zero.shock for zero in zeros}):
        own, earlier = rows.stacked([zero.form for zero in zeros if zero.shock == shock]), rotation[:, :shock]
        log_weights -= _log_volume((own - own @ earlier.mT @ earlier).mT)
    return log_weights


def _gradient(rows: RestrictionRows, zero: Bound, direction: np.ndarray, blocks: int) -> np.ndarray:
    """(draws, blocks, shock, variable): with respect to A0, A1, ..., but for signs and a rotation.

    Volumes ignore those. A coefficient is an element of A0. The responses are the coefficients of
    Θ(z) = (A0 - A1 z - ...)⁻¹, so dΘ = -Θ (dA0 - dA1 z - ...) Θ.
    """
    n = rows.parameters.n
    gradient = np.zeros((len(direction), blocks, n, n))
    for each, weight in zero.form.terms:
        if isinstance(each, Coefficient):
            gradient[:, 0, :, each.variable] += weight * direction[:, 0]
            continue
        assert isinstance(each, ImpulseResponse)
        for lag in range(blocks):
            for before, after in _splits(each.period, lag):
                onward = rows.responses(after)[:, :, each.variable, None]
                gradient[:, lag] += weight * (direction @ rows.responses(before)) * onward
    return gradient


def _splits(period: int, lag: int) -> list[tuple[int, int]]:
    """The periods before and after a lag that add up, with it, to `period`."""
    if period == LONG_RUN:
        return [(LONG_RUN, LONG_RUN)]
    return [(before, period - lag - before) for before in range(period - lag + 1)]


def _log_volume(columns: np.ndarray) -> np.ndarray:
    return log_determinant(triangular_factor(columns))
