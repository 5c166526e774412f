"""External instruments (Stock and Watson 2012; Mertens and Ravn 2013).

A shock's impact is proportional to the covariance of its instrument with the residuals. `instruments`
is (T, shocks) throughout, with NaN on the dates on which one does not exist.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bvarlang.numerics.effort import Effort
from bvarlang.numerics.linalg import invert_lower, unit_rows
from bvarlang.numerics.parallel import slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.ols import Bootstrap
from bvarlang.numerics.priors.posterior import Estimate, Posterior
from bvarlang.numerics.sample import Sample


def _rotation(
    parameters: Parameters,
    rows: np.ndarray,
    instruments: np.ndarray,
    weights: np.ndarray | float,
    raised: Sequence[int],
) -> np.ndarray:
    """q = L⁻¹ b at unit length, so that b' Σ⁻¹ b = 1, turned so that the instrumented variable rises."""
    weights = np.where(np.isnan(instruments), 0, weights)
    values = np.nan_to_num(instruments)
    mean = np.sum(weights * values, axis=-2, keepdims=True) / weights.sum(axis=-2, keepdims=True)
    moments = (weights * (values - mean)).mT @ rows
    covariances = moments[..., -parameters.n :] - moments[..., : -parameters.n] @ parameters.phi
    direction = np.sign(covariances[:, np.arange(len(raised)), raised])
    return unit_rows(covariances @ invert_lower(parameters.root).mT) * direction[:, :, None]


def at_point(model: Parameters, sample: Sample, instruments: np.ndarray, raised: Sequence[int]) -> Parameters:
    return model.rotated(_rotation(model, sample.rows, instruments, 1.0, raised))


def identify(
    estimate: Estimate, sample: Sample, instruments: np.ndarray, raised: Sequence[int], effort: Effort
) -> Estimate:
    """Each draw weighs the dates at random (Rubin's Bayesian bootstrap): the first stage's uncertainty."""
    draws, rng = estimate.draws, effort.stream.generator("first stage")
    rotation = np.empty((len(draws), len(raised), sample.n))
    for part in slices(len(draws), 1_000_000 // instruments.size):
        weights = rng.exponential(size=(part.stop - part.start, sample.length, 1))
        rotation[part] = _rotation(draws[part], sample.rows, instruments, weights, raised)
    point = at_point(estimate.point, sample, instruments, raised)
    return Estimate(draws.rotated(rotation), point, estimate.dropped)


@dataclass(eq=False)
class BlockBootstrap(Posterior):
    """Residuals and instruments resampled together, in moving blocks (Jentsch and Lunsford 2019)."""

    bootstrap: Bootstrap
    instruments: np.ndarray
    raised: Sequence[int]
    point_is_mean = False

    def __post_init__(self) -> None:
        self.sample = self.bootstrap.sample

    @property
    def batch_size(self) -> int:
        return self.bootstrap.batch_size

    @property
    def block_length(self) -> int:
        rows = self.sample.length
        return max(1, min(round(5.03 * rows**0.25), rows // 4))

    def point(self) -> Parameters:
        return at_point(self.bootstrap.point(), self.sample, self.instruments, self.raised)

    def draw(self, numbers: range, rng: np.random.Generator) -> Parameters:
        rows, length, residuals = self.sample.length, self.block_length, self.bootstrap.residuals
        block, place = np.divmod(np.arange(rows), length)
        dates = rng.integers(rows - length + 1, size=(len(numbers), block[-1] + 1))[:, block] + place
        # Early and late dates enter fewer blocks, so each place in a block has a mean of its own.
        centres = np.array([residuals[at : at + rows - length + 1].mean(axis=0) for at in range(length)])
        parameters, data, sound = self.bootstrap.refit(residuals[dates] - centres[place])
        instruments = self.instruments[dates]
        sound &= (np.fmax.reduce(instruments, axis=1) > np.fmin.reduce(instruments, axis=1)).all(axis=1)
        parameters = parameters[sound]
        return parameters.rotated(_rotation(parameters, data[sound], instruments[sound], 1.0, self.raised))


def first_stage_f(model: Parameters, sample: Sample, instrument: np.ndarray, variable: int) -> float:
    """The F statistic of the regression of a variable's residual on a constant and the instrument."""
    present = ~np.isnan(instrument)
    residual = (sample.y - sample.x @ model.phi[0])[present, variable]
    explained = np.corrcoef(residual, instrument[present])[0, 1] ** 2
    return float((present.sum() - 2) * explained / (1 - explained))
