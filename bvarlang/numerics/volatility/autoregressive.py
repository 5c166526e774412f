"""What common and individual volatility share: a stationary log variance h_t = ρ h_t-1 + σ η_t."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bvarlang.numerics.parameters import Latent
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState, Step
from bvarlang.numerics.sampler.multiple_try import multiple_try
from bvarlang.numerics.sampler.quantities import RESIDUAL_SCALES, VARIABLE, Quantity
from bvarlang.numerics.volatility.log_variance import PathPrior, SquaredShocks, draw_log_variances, slow_waves
from bvarlang.numerics.volatility.resolution import VanishingVolatility
from bvarlang.numerics.volatility.scales import SCALES, VOLATILITY_PARAMETER, Volatility

RHO_MEAN, RHO_DEVIATION = 0.9, 0.2  # of a normal distribution within (-1, 1)
VARIANCE_SHAPE, VARIANCE_SCALE = 3.0, 0.2  # of the inverse gamma distribution of σ²
PATH = "log variance"  # among the state's paths: (T, 1 or n)
_WIDEST_RANGE = 2 * np.log(1e7)  # of h: no real standard deviation varies so much
_SLOW_SHARE = 0.05  # of a path's cosine waves that a unit of information a period pins down, at a typical σ
_TRIES, _SPREAD = 8, 1.5


class Autoregressive(Volatility):
    def ahead(self, latent: Latent, sample: Sample, rng: np.random.Generator | None) -> Iterator[np.ndarray]:
        rho, sigma, path, typical = map(
            latent.get, ("rho", "sigma", "last log variance", "mean log variance")
        )
        while True:
            path = rho * path + (sigma * rng.standard_normal(path.shape) if rng else 0)
            yield np.exp((path - typical) / 2)


class AutoregressiveStep(Step):
    """The step of one path that all series share, or of one for each. In here paths are (series, T)."""

    def __init__(self, series: int) -> None:
        self.series = series

    def quantities(self) -> Sequence[Quantity]:
        return [
            RESIDUAL_SCALES,
            replace(VOLATILITY_PARAMETER, name="rho", axes=(VARIABLE,), label="persistence rho of {0}"),
            replace(
                VOLATILITY_PARAMETER, name="sigma", axes=(VARIABLE,), label="innovation size sigma of {0}"
            ),
            Quantity("last log variance"),
            Quantity("mean log variance"),
        ]

    def start(self, state: ChainState) -> None:
        state.values.setdefault("rho", np.full(self.series, RHO_MEAN))
        state.values.setdefault("sigma", np.full(self.series, 0.3))
        self.publish(state, state.paths.get(PATH, np.zeros((state.sample.length, self.series))).T)

    def disperse(self, state: ChainState, rng: np.random.Generator) -> None:
        state.values.update(rho=rng.uniform(0.3, 0.99, self.series), sigma=rng.uniform(0.1, 0.8, self.series))
        waves = slow_waves(state.sample.length, 6)
        self.publish(state, rng.normal(0, math.sqrt(waves.shape[1]) / 2, (self.series, len(waves))) @ waves)

    def publish(self, state: ChainState, paths: np.ndarray) -> None:
        state.paths[PATH], mean = paths.T, paths.sum(axis=1) / paths.shape[1]
        state.values.update({"last log variance": paths[:, -1], "mean log variance": mean})
        state.typical = np.exp(mean / 2)
        state.set_scales(PATH, np.exp(paths / 2).T)

    def draw_paths(self, state: ChainState, shocks: SquaredShocks, rng: np.random.Generator) -> np.ndarray:
        """Draws h, σ and ρ. The paths are returned, for the caller to move their level and publish them."""
        rho, sigma = state.values["rho"][:, None], state.values["sigma"][:, None]
        prior = PathPrior(rho, sigma, sigma / np.sqrt(1 - rho**2))
        paths, accepted = draw_log_variances(state.paths[PATH].T, shocks, prior, rng, state.warming_up)
        state.record_acceptance(SCALES, accepted)
        _refuse_vanishing(paths, is_shared=shocks.count > 1)
        paths, rho, sigma = interweave(paths, rho[:, 0], sigma[:, 0], shocks, rng)
        state.values.update(rho=draw_persistence(paths, rho, sigma, rng), sigma=sigma)
        return paths

    @staticmethod
    def level_prior(state: ChainState, paths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The a and b for which adding c to a path changes its log prior by -a c² / 2 - b c."""
        rho, variance = state.values["rho"], state.values["sigma"] ** 2
        pull = (1 - rho) / variance
        curvature = pull * (paths.shape[1] * (1 - rho) + 2 * rho)
        return curvature, pull * ((1 - rho) * paths.sum(axis=1) + rho * (paths[:, 0] + paths[:, -1]))


def _refuse_vanishing(paths: np.ndarray, is_shared: bool) -> None:
    if paths.max() - paths.min() > _WIDEST_RANGE:
        ranges = np.ptp(paths, axis=1)
        if ranges[series := int(ranges.argmax())] > _WIDEST_RANGE:
            raise VanishingVolatility(None if is_shared else series, int(paths[series].argmin()))


def draw_persistence(
    paths: np.ndarray, rho: np.ndarray, sigma: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The regression of h on its lag proposes ρ. The stationary start and the bounds accept it or not."""
    standard = paths / sigma[:, None]
    lagged = standard[:, :-1]
    precision = np.vecdot(lagged, lagged) + RHO_DEVIATION**-2
    mean = (np.vecdot(lagged, standard[:, 1:]) + RHO_MEAN / RHO_DEVIATION**2) / precision
    proposed = mean + rng.standard_normal(len(rho)) / np.sqrt(precision)
    new, old = np.maximum(1 - proposed**2, 0), 1 - rho**2
    ratio = np.sqrt(new / old) * np.exp(np.minimum((old - new) * standard[:, 0] ** 2 / 2, 50))
    return np.where(rng.random(len(rho)) < ratio, proposed, rho)


def interweave(
    paths: np.ndarray, rho: np.ndarray, sigma: np.ndarray, shocks: SquaredShocks, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The paths, ρ and σ, after one factor has multiplied the fast waves of each path, σ and 1 - ρ.

    Given a whole path σ can barely move, because the path's roughness reveals it. But the data pin down only
    the slow waves, so the fast ones may grow and shrink with σ (compare Yu and Meng 2011). The size of the
    slow waves is about σ / (1 - ρ), which stays as it is.
    """
    length = paths.shape[1]
    waves = slow_waves(length, _SLOW_SHARE * length * math.sqrt(shocks.information) * rng.uniform(0.7, 1.4))
    slow = paths @ waves.T @ waves
    fast, reversion, variance = paths - slow, 1 - rho, sigma**2
    power = 2 * VARIANCE_SHAPE + len(waves) - 1  # of 1 / factor, from the priors and the Jacobian

    def log_density(logs: np.ndarray) -> np.ndarray:
        factors = np.exp(logs)
        moved = slow + factors * fast
        factors = factors[..., 0]
        new_rho = 1 - factors * reversion
        stationary = 1 - new_rho * new_rho
        innovations = moved[..., 1:] - new_rho[..., None] * moved[..., :-1]
        squares = np.vecdot(innovations, innovations) + stationary * moved[..., 0] ** 2
        of_paths = np.log(stationary) - (squares + 2 * VARIANCE_SCALE) / (variance * factors * factors)
        of_rho = ((new_rho - RHO_MEAN) / RHO_DEVIATION) ** 2
        return shocks.log_likelihood(moved) + (of_paths - of_rho) / 2 - power * logs[..., 0]

    with np.errstate(all="ignore"):  # a candidate whose ρ lies below -1 has no density
        logs = multiple_try(log_density, np.zeros((len(sigma), 1)), _SPREAD / math.sqrt(power), rng, _TRIES)
    factors = np.exp(logs)
    return slow + factors * fast, 1 - factors[:, 0] * reversion, factors[:, 0] * sigma
