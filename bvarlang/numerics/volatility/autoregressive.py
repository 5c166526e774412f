"""What common and individual volatility share: h_t = ρ h_t-1 + σ η_t, stationary, for one series or each."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bvarlang.numerics.latent import Latent
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState, Step
from bvarlang.numerics.sampler.multiple_try import multiple_try
from bvarlang.numerics.volatility.log_variance import Tridiagonal, draw_log_variances
from bvarlang.numerics.volatility.resolution import VanishingVolatility
from bvarlang.numerics.volatility.scales import Volatility

RHO_MEAN, RHO_DEVIATION = 0.9, 0.2  # of a normal within (-1, 1)
VARIANCE_SHAPE, VARIANCE_SCALE = 3.0, 0.2  # of the inverse gamma of σ²
PATH = "log variance"  # (T, 1 or n)
_WIDEST_RANGE = 2 * np.log(1e7)  # of h: no real standard deviation varies so much


class Autoregressive(Volatility):
    parameters = ("rho", "sigma")

    def ahead(self, latent: Latent, sample: Sample, rng: np.random.Generator | None) -> Iterator[np.ndarray]:
        rho, sigma, path, typical = map(
            latent.get, ("rho", "sigma", "last log variance", "mean log variance")
        )
        while True:
            path = rho * path + (sigma * rng.standard_normal(path.shape) if rng else 0)
            yield np.exp((path - typical) / 2)


class AutoregressiveStep(Step):
    """Paths are (series, T) in here."""

    def __init__(self, series: int) -> None:
        self.series = series

    def start(self, state: ChainState) -> None:
        state.values.setdefault("rho", np.full(self.series, RHO_MEAN))
        state.values.setdefault("sigma", np.full(self.series, 0.3))
        self.publish(state, state.paths.get(PATH, np.zeros((state.sample.length, self.series))).T)

    def publish(self, state: ChainState, paths: np.ndarray) -> None:
        state.paths[PATH], mean = paths.T, paths.mean(axis=1)
        state.values.update({"last log variance": paths[:, -1], "mean log variance": mean})
        state.typical = np.exp(mean / 2)
        state.set_scales(PATH, np.exp(paths.T / 2))

    def draw_paths(
        self, state: ChainState, squares: np.ndarray, count: int, rng: np.random.Generator
    ) -> np.ndarray:
        """h, then ρ and σ, given the sums of `count` squared shocks (series, T) that h has yet to scale."""
        rho, sigma = state.values["rho"], state.values["sigma"]
        prior = _precision(rho, sigma, squares.shape[1])
        paths = draw_log_variances(state.paths[PATH].T.ravel(), squares.ravel(), count, prior, rng)
        paths = paths.reshape(squares.shape)
        _refuse_vanishing(paths, is_shared=count > 1)
        rho = _draw_persistence(paths, rho, sigma, rng)
        sigma = _draw_step_size(paths, rho, rng)
        stretch = _draw_stretch(paths, sigma, squares, count, rng)
        state.values.update(rho=rho, sigma=sigma * stretch)
        return paths * stretch[:, None]

    @staticmethod
    def level_prior(state: ChainState, paths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """a and b, for which adding c to a path changes its log prior by -a c² / 2 - b c."""
        rho, variance = state.values["rho"], state.values["sigma"] ** 2
        innovations = paths[:, 1:].sum(axis=1) - rho * paths[:, :-1].sum(axis=1)
        curvature = 1 - rho**2 + (paths.shape[1] - 1) * (1 - rho) ** 2
        return curvature / variance, ((1 - rho**2) * paths[:, 0] + (1 - rho) * innovations) / variance


def _refuse_vanishing(paths: np.ndarray, is_shared: bool) -> None:
    ranges = np.ptp(paths, axis=1)
    if ranges[series := int(ranges.argmax())] > _WIDEST_RANGE:
        raise VanishingVolatility(None if is_shared else series, int(paths[series].argmin()))


def _precision(rho: np.ndarray, sigma: np.ndarray, length: int) -> Tridiagonal:
    diagonal = np.repeat((1 + rho**2) / sigma**2, length)
    diagonal[::length] -= (rho / sigma) ** 2
    diagonal[length - 1 :: length] -= (rho / sigma) ** 2
    beside = np.repeat(-rho / sigma**2, length)
    beside[length - 1 :: length] = 0
    return Tridiagonal(diagonal, beside[:-1])


def _draw_persistence(
    paths: np.ndarray, rho: np.ndarray, sigma: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Proposed from the regression of h on its lag; the stationary start and the bounds accept it or not."""
    lagged = paths[:, :-1]
    precision = np.vecdot(lagged, lagged) / sigma**2 + RHO_DEVIATION**-2
    mean = (np.vecdot(lagged, paths[:, 1:]) / sigma**2 + RHO_MEAN / RHO_DEVIATION**2) / precision
    proposed = mean + rng.standard_normal(len(rho)) / np.sqrt(precision)
    new, old = np.maximum(1 - proposed**2, 0), 1 - rho**2
    ratio = np.sqrt(new / old) * np.exp(np.minimum((old - new) * (paths[:, 0] / sigma) ** 2 / 2, 50))
    return np.where(rng.random(len(rho)) < ratio, proposed, rho)


def _draw_step_size(paths: np.ndarray, rho: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    innovations = paths[:, 1:] - rho[:, None] * paths[:, :-1]
    squares = np.vecdot(innovations, innovations) + (1 - rho**2) * paths[:, 0] ** 2
    return np.sqrt(
        (VARIANCE_SCALE + squares / 2) / rng.gamma(VARIANCE_SHAPE + paths.shape[1] / 2, size=len(rho))
    )


def _draw_stretch(
    paths: np.ndarray, sigma: np.ndarray, squares: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """A factor on both σ and h: σ given h / σ mixes where σ given h does not (Yu and Meng 2011)."""
    totals = count * paths.sum(axis=1)

    def log_density(logs: np.ndarray) -> np.ndarray:
        factors = np.exp(logs[..., 0])
        fit = factors * totals + np.vecdot(np.exp(-factors[..., None] * paths), squares)
        return -fit / 2 - 2 * VARIANCE_SHAPE * logs[..., 0] - VARIANCE_SCALE / (sigma * factors) ** 2

    spread = 2 / np.sqrt(count * paths.shape[1])
    return np.exp(multiple_try(log_density, np.zeros((len(sigma), 1)), spread, rng, tries=6)[:, 0])
