"""External instruments (Stock and Watson 2012; Mertens and Ravn 2013).

A shock's column of Q is proportional to the covariance of its instrument with the standardised residuals.
Instruments' values are (T, shocks) throughout, with NaN on the dates on which one does not exist.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import invert_lower, unit_rows
from bvarlang.numerics.parallel import slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.least_squares.bootstrap import Bootstrap
from bvarlang.numerics.priors.posterior import Posterior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings

_NUMBERS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Proxies:
    values: np.ndarray  # (T, shocks), or (draws, T, shocks) once they are resampled
    raised: tuple[int, ...]  # the instrumented variables
    joint: bool = False  # all of them identify all the shocks together

    def at_point(self, model: Parameters, sample: Sample) -> Parameters:
        return model.rotated(self._rotation(model, self._covariances(model, sample, 1.0)))

    def in_draws(self, draws: Parameters, sample: Sample, sampling: SamplerSettings) -> Parameters:
        """Each draw weighs the dates at random (Rubin's Bayesian bootstrap), for the first stage."""
        rng = sampling.stream.generator("first stage")
        rotation = np.empty((len(draws), len(self.raised), sample.n))
        numbers = sample.rows.size if draws.latent else self.values.size
        for part in slices(len(draws), _NUMBERS_AT_ONCE // numbers):
            weights = rng.exponential(size=(part.stop - part.start, sample.length, 1))
            rotation[part] = self._rotation(draws[part], self._covariances(draws[part], sample, weights))
        return draws.rotated(rotation)

    def in_replications(self, fits: Parameters, rows: np.ndarray) -> Parameters:
        """Of fits to `rows` (draws, T, k + n), on the dates of `values`."""
        return fits.rotated(self._rotation(fits, _through_rows(fits, self._centred(1.0) @ rows)))

    def _centred(self, weights: np.ndarray | float) -> np.ndarray:
        """(..., shocks, T): what multiplies a series to give its covariance with each instrument."""
        weights, values = np.where(np.isnan(self.values), 0, weights), np.nan_to_num(self.values)
        mean = np.sum(weights * values, axis=-2, keepdims=True) / weights.sum(axis=-2, keepdims=True)
        return (weights * (values - mean)).mT

    def _covariances(self, parameters: Parameters, sample: Sample, weights: np.ndarray | float) -> np.ndarray:
        """(draws, shocks, n)."""
        if parameters.latent is None:  # all draws have the same rows, so no residual need be formed
            return _through_rows(parameters, self._centred(weights) @ sample.rows)
        return self._centred(weights) @ parameters.standardised(sample)

    def _rotation(self, parameters: Parameters, covariances: np.ndarray) -> np.ndarray:
        """At unit length, so that b' Σ⁻¹ b = 1, and turned so that the instrumented variable rises."""
        rotation, raised = unit_rows(covariances), list(self.raised)
        if self.joint:
            # Within the covariances' span, a shock's equation leaves out the later instrumented variables.
            basis = np.linalg.qr(rotation.mT)[0].mT
            coefficients = basis @ invert_lower(parameters.root)[:, :, raised[::-1]]
            rotation = np.linalg.qr(coefficients)[0].mT[:, ::-1] @ basis
        own_impacts = np.sum(rotation * parameters.root[:, raised], axis=2, keepdims=True)
        return rotation * np.sign(own_impacts)


def _through_rows(parameters: Parameters, moments: np.ndarray) -> np.ndarray:
    """Moments with the standardised residuals, from those with [X Y]."""
    with_x, with_y = np.split(moments, [-parameters.n], axis=-1)
    return (with_y - with_x @ parameters.phi) @ invert_lower(parameters.root).mT


class BlockBootstrap(Posterior):
    """Residuals and instruments resampled together, in moving blocks (Jentsch and Lunsford 2019)."""

    point_is_mean = False

    def __init__(self, bootstrap: Bootstrap, proxies: Proxies) -> None:
        self.bootstrap, self.proxies, self.sample = bootstrap, proxies, bootstrap.sample

    @property
    def batch_size(self) -> int:
        return self.bootstrap.batch_size

    @property
    def block_length(self) -> int:
        rows = self.sample.length
        return max(1, min(round(5.03 * rows**0.25), rows // 4))

    def point(self) -> Parameters:
        return self.bootstrap.point()

    def draw(self, numbers: range, rng: np.random.Generator) -> Parameters:
        rows, length, residuals = self.sample.length, self.block_length, self.bootstrap.residuals
        block, place = np.divmod(np.arange(rows), length)
        dates = rng.integers(rows - length + 1, size=(len(numbers), block[-1] + 1))[:, block] + place
        # Early and late dates enter fewer blocks, so each place in a block has a mean of its own.
        centres = np.array([residuals[at : at + rows - length + 1].mean(axis=0) for at in range(length)])
        parameters, data, sound = self.bootstrap.refit(residuals[dates] - centres[place])
        values = self.proxies.values[dates]
        sound &= (np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)).all(axis=1)
        return replace(self.proxies, values=values[sound]).in_replications(parameters[sound], data[sound])


def first_stage(
    model: Parameters, sample: Sample, instrument: np.ndarray, variable: int
) -> tuple[float, float]:
    """The F of a variable's scaled residual on a constant and the instrument: ordinary, and White's (HC1)."""
    present = np.flatnonzero(~np.isnan(instrument))
    residual = model.standardised(sample, present)[0] @ model.root[0, variable]
    y, z = residual - residual.mean(), unit_rows(instrument[present] - instrument[present].mean())
    slope, df = z @ y, len(present) - 2
    squares = (y - slope * z) ** 2
    return float(df * slope**2 / squares.sum()), float(df / len(present) * slope**2 / (z**2 @ squares))
