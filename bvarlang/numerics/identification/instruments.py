"""External instruments (Stock and Watson 2012; Mertens and Ravn 2013).

A shock's column of Q is proportional to the covariance of its instrument with the standardised residuals.
Instruments' values are NaN on the dates on which they do not exist.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import diagonal, invert_lower, triangular_factor, unit_rows
from bvarlang.numerics.parallel import NUMBERS_IN_MEMORY, slices
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.least_squares.bootstrap import Bootstrap
from bvarlang.numerics.priors.posterior import Posterior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings


@dataclass(frozen=True, eq=False)
class Proxies:
    values: np.ndarray  # (T, instruments), or (draws, T, instruments) once they are resampled
    shock_of: tuple[int, ...]  # for each instrument, the shock that it is meant for
    raised: tuple[int, ...]  # for each shock, the instrumented variable
    joint: bool = False  # all the instruments identify all the shocks together
    # To measure a standard deviation on each shock's own dates: their number over the degrees of freedom.
    own_sample: tuple[float, ...] = ()

    def of_shock(self, shock: int) -> list[int]:
        return [at for at, each in enumerate(self.shock_of) if each == shock]

    def identifying(self, shock: int) -> list[int]:
        """The instruments that bear on a shock: its own, or under `joint` all."""
        return list(range(len(self.shock_of))) if self.joint else self.of_shock(shock)

    def at_point(self, model: Parameters, sample: Sample) -> Parameters:
        return model.rotated(self._in_sample(model, sample, 1.0))

    def in_draws(self, draws: Parameters, sample: Sample, sampling: SamplerSettings) -> Parameters:
        """Identify each draw's shocks. The first stage weighs dates at random (Bayesian bootstrap)."""
        rng = sampling.stream.generator("first stage")
        rotation = np.empty((len(draws), len(self.raised), sample.n))
        numbers = sample.rows.size if draws.latent or self.own_sample else self.values.size
        for part in slices(len(draws), NUMBERS_IN_MEMORY // numbers):
            weights = rng.exponential(size=(part.stop - part.start, sample.length, 1))
            rotation[part] = self._in_sample(draws[part], sample, weights)
        return draws.rotated(rotation)

    def in_replications(self, fits: Parameters, rows: np.ndarray) -> Parameters:
        """Identify the shocks of fits to `rows` (draws, T, k + n), on the dates of `values`."""
        return fits.rotated(self._rotation(fits, 1.0, rows, partial(_standardised, fits)))

    def _in_sample(self, parameters: Parameters, sample: Sample, weights: np.ndarray | float) -> np.ndarray:
        if parameters.latent is None:  # all draws have the same rows, so no residual need be formed
            return self._rotation(parameters, weights, sample.rows, partial(_standardised, parameters))
        return self._rotation(parameters, weights, parameters.standardised(sample), np.asarray)

    def _rotation(
        self,
        parameters: Parameters,
        weights: np.ndarray | float,
        rows: np.ndarray,
        standardise: Callable[[np.ndarray], np.ndarray],
    ) -> np.ndarray:
        """`standardise` is the linear map from `rows` (..., T, columns) to the standardised residuals."""
        weights, values = np.where(np.isnan(self.values), 0, weights), np.nan_to_num(self.values)
        mean = np.sum(weights * values, axis=-2, keepdims=True) / weights.sum(axis=-2, keepdims=True)
        centred = np.where(np.isnan(self.values), 0, values - mean)
        covariances = standardise((weights * centred).mT @ rows)
        if len(self.shock_of) > len(self.raised):
            covariances = self._two_stage(parameters, covariances, (weights * centred).mT @ centred)
        rotation = self._unit_shocks(parameters.root, covariances)
        for shock, inflation in enumerate(self.own_sample):
            dates = weights[..., self.identifying(shock)].min(axis=-1, keepdims=True)
            residuals = np.sqrt(inflation * dates / dates.sum(axis=-2, keepdims=True)) * standardise(rows)
            own_root = triangular_factor(residuals).mT
            own = self._unit_shocks(parameters.root @ own_root, covariances @ invert_lower(own_root).mT)
            rotation[:, shock] = (own @ own_root.mT)[:, shock]
        return rotation

    def _two_stage(self, parameters: Parameters, covariances: np.ndarray, squares: np.ndarray) -> np.ndarray:
        """Combine each shock's instruments into one: the fitted value of its variable's residual."""
        sizes = np.sqrt(diagonal(squares))[..., None]
        covariances, correlations, combined = covariances / sizes, squares / (sizes * sizes.mT), []
        for shock, variable in enumerate(self.raised):
            used = self.identifying(shock)
            with_residual = covariances[:, used] @ parameters.root[:, variable, :, None]
            slopes = np.linalg.pinv(correlations[..., used, :][..., used], hermitian=True) @ with_residual
            combined.append(slopes.mT @ covariances[:, used])
        return np.concatenate(combined, axis=1)

    def _unit_shocks(self, root: np.ndarray, covariances: np.ndarray) -> np.ndarray:
        """Rows of unit length, so that b' Σ⁻¹ b = 1, and turned so that the instrumented variable rises."""
        rotation, raised = unit_rows(covariances), list(self.raised)
        if self.joint:
            # Within the covariances' span, a shock's equation leaves out the later instrumented variables.
            basis = np.linalg.qr(rotation.mT)[0].mT
            coefficients = basis @ invert_lower(root)[:, :, raised[::-1]]
            rotation = np.linalg.qr(coefficients)[0].mT[:, ::-1] @ basis
        return rotation * np.sign(np.sum(rotation * root[:, raised], axis=2, keepdims=True))


def _standardised(parameters: Parameters, rows: np.ndarray) -> np.ndarray:
    """The standardised residuals of rows [X Y], or of weighted sums of such rows."""
    x, y = np.split(rows, [-parameters.n], axis=-1)
    return (y - x @ parameters.phi) @ invert_lower(parameters.root).mT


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
        if self.proxies.own_sample:  # their covariance matrix must have full rank
            sound &= np.isfinite(values).sum(axis=1).min(axis=1) > 2 * self.sample.n
        sound &= (np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)).all(axis=1)
        return replace(self.proxies, values=values[sound]).in_replications(parameters[sound], data[sound])
