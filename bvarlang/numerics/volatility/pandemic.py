"""The scales of Lenza and Primiceri (2022): 1, then s0, s1, s2, then 1 + (s2 - 1) ρ^j for j = 1, 2, ...

Values come as (..., 4), in the order of `NAMES`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.latent import Latent
from bvarlang.numerics.priors.posterior import Posterior, Prior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState, Step
from bvarlang.numerics.sampler.multiple_try import multiple_try
from bvarlang.numerics.sampler.settings import SamplerSettings
from bvarlang.numerics.volatility.scales import SCALES, Scaled, Volatility

NAMES = ("s0", "s1", "s2", "decay")
DECAY_PRIOR = 3.0357, 1.5089  # Beta, with mode 0.8 and standard deviation 0.2
_LOG_BETA = sum(map(math.lgamma, DECAY_PRIOR)) - math.lgamma(sum(DECAY_PRIOR))
_IS_SCALE = np.array([True, True, True, False])


def scales_in(values: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """(..., periods): s in these periods, counted from that of s0."""
    s2, decay = values[..., 2, None], values[..., 3, None]
    fading = 1 + (s2 - 1) * decay ** np.maximum(periods - 2, 0)
    return np.where(periods < 0, 1.0, np.where(periods < 2, values[..., np.clip(periods, 0, 1)], fading))


def periods_of(sample: Sample) -> np.ndarray:
    """For each row of the likelihood, the periods since that of s0."""
    assert sample.pandemic_row is not None
    return np.arange(sample.length) - sample.pandemic_row


def from_unbounded(places: np.ndarray) -> np.ndarray:
    """The values from log(s - 1) and the logit of ρ, in which chains move."""
    return np.where(_IS_SCALE, 1 + np.exp(places), 1 / (1 + np.exp(-places)))


def log_priors_unbounded(places: np.ndarray) -> np.ndarray:
    """(..., 4): Pareto(1, 1) for each scale and the Beta for ρ, as densities of the unbounded coordinates."""
    a, b = np.where(_IS_SCALE, 1, DECAY_PRIOR[0]), np.where(_IS_SCALE, 1, DECAY_PRIOR[1])
    # 1 - 1/s is uniform, and log(s - 1) is its logit: so all four are logits of Beta variables.
    return a * places - (a + b) * np.logaddexp(0, places) - np.where(_IS_SCALE, 0, _LOG_BETA)


@dataclass(frozen=True)
class Pandemic(Volatility):
    """What is None is integrated over."""

    scales: tuple[float, ...] | None = None
    decay: float | None = None
    parameters = NAMES
    has_few_unknowns = True

    @property
    def given(self) -> np.ndarray:
        """The values, with NaN for those that are free."""
        return np.array([*(self.scales or [np.nan] * 3), np.nan if self.decay is None else self.decay])

    @property
    def free(self) -> np.ndarray:
        return np.isnan(self.given)

    def values(self, places: np.ndarray) -> np.ndarray:
        """From unbounded coordinates (..., 4), of which only the free ones count."""
        return np.where(self.free, from_unbounded(places), self.given)

    def bears_on(self, sample: Sample) -> bool:
        return sample.pandemic_row is not None

    def latent(self, values: np.ndarray, sample: Sample) -> Latent:
        """Of draws (draws, 4), in a model with no other volatility."""
        held = {
            SCALES: scales_in(values, periods_of(sample))[..., None],
            **dict(zip(NAMES, values.T, strict=True)),
        }
        return Latent(held, np.arange(len(values)), Scaled((self,), sample))

    def known_scales(self, sample: Sample) -> Latent | None:
        return None if self.free.any() else self.latent(self.given[None], sample)

    def collapsed_posterior(self, prior: Prior, sample: Sample, sampling: SamplerSettings) -> Posterior:
        from bvarlang.numerics.priors.hyperparameters.pandemic_posterior import collapsed_posterior

        return collapsed_posterior(prior, self, sample, sampling)

    def step(self, sample: Sample, psi: np.ndarray | None) -> Step:
        return _PandemicStep(self, periods_of(sample))

    def ahead(self, latent: Latent, sample: Sample, rng: np.random.Generator | None) -> Iterator[np.ndarray]:
        values = np.column_stack([latent.get(name) for name in NAMES])
        for period in count(periods_of(sample)[-1] + 1):
            yield scales_in(values, np.array([period]))


class _PandemicStep(Step):
    """The values given the residuals. s0 and s1 have a row each, and s2 shares the later rows with ρ."""

    def __init__(self, pandemic: Pandemic, periods: np.ndarray) -> None:
        self.pandemic, self.periods = pandemic, periods
        groups = ([0], periods == 0), ([1], periods == 1), ([2, 3], periods >= 2)
        free = pandemic.free
        self.groups = [
            ([at for at in group if free[at]], rows) for group, rows in groups if free[group].any()
        ]

    def start(self, state: ChainState) -> None:
        state.values.setdefault("pandemic places", np.array([1.0, 2.0, 1.5, 0.0]))
        self._publish(state)

    def log_conditional(
        self, places: np.ndarray, rows: np.ndarray, squares: np.ndarray, n: int
    ) -> np.ndarray:
        """Of candidates (..., 4), given the sum of each row's squared shocks before it is scaled."""
        scales = scales_in(self.pandemic.values(places), self.periods[rows])
        return -np.sum(n * np.log(scales) + squares[rows] / (2 * scales**2), axis=-1)

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        squares, places = (
            state.squares_without("pandemic").sum(axis=1),
            state.values["pandemic places"].copy(),
        )
        for moved, rows in self.groups:

            def target(tried: np.ndarray, moved: list[int] = moved, rows: np.ndarray = rows) -> np.ndarray:
                full = np.tile(places, (len(tried), 1))
                full[:, moved] = tried
                prior = log_priors_unbounded(full)[:, moved].sum(axis=1)
                return prior + self.log_conditional(full, rows, squares, state.n)

            places[moved] = multiple_try(target, places[moved], np.exp(rng.uniform(-1.5, 1)), rng)
        state.values["pandemic places"] = places
        self._publish(state)

    def _publish(self, state: ChainState) -> None:
        values = self.pandemic.values(state.values["pandemic places"])
        state.values.update(zip(NAMES, values, strict=True))
        state.set_scales("pandemic", scales_in(values, self.periods)[:, None])
