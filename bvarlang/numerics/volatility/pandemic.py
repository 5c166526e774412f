"""The scales of Lenza and Primiceri (2022): 1, then s0, s1, s2, then 1 + (s2 - 1) ρ^j for j = 1, 2, ...

Arrays of values have the shape (..., 4), in the order of `NAMES`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.parameters import Latent
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState, Step
from bvarlang.numerics.sampler.multiple_try import multiple_try
from bvarlang.numerics.sampler.quantities import RESIDUAL_SCALES, Quantity
from bvarlang.numerics.volatility.scales import SCALES, VOLATILITY_PARAMETER, Scaled, Volatility

NAMES = ("s0", "s1", "s2", "decay")
DECAY_PRIOR = 3.0357, 1.5089  # Beta, with mode 0.8 and standard deviation 0.2
_LOG_BETA = sum(map(math.lgamma, DECAY_PRIOR)) - math.lgamma(sum(DECAY_PRIOR))
_IS_SCALE = np.array([True, True, True, False])
_PLACES = "pandemic places"  # among the state's values: the unbounded coordinates
_QUANTITIES = (RESIDUAL_SCALES, *(replace(VOLATILITY_PARAMETER, name=name, label=name) for name in NAMES))


def scales_in(values: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """(..., periods): the scale in each of these periods, which count from the date of s0."""
    s2, decay = values[..., 2, None], values[..., 3, None]
    scales, late = np.ones((*values.shape[:-1], len(periods))), periods[periods >= 0]
    fading = 1 + (s2 - 1) * decay ** np.maximum(late - 2, 0)
    scales[..., periods >= 0] = np.where(late < 2, values[..., np.minimum(late, 1)], fading)
    return scales


def periods_of(sample: Sample) -> np.ndarray:
    """For each observation of the likelihood, the number of periods since the date of s0."""
    assert sample.pandemic_row is not None
    return np.arange(sample.length) - sample.pandemic_row


def from_unbounded(places: np.ndarray) -> np.ndarray:
    """The values at these unbounded coordinates, log(s - 1) and the logit of ρ, in which samplers move."""
    return np.where(_IS_SCALE, 1 + np.exp(places), 1 / (1 + np.exp(-places)))


def log_priors_unbounded(places: np.ndarray) -> np.ndarray:
    """(..., 4): the log prior of each unbounded coordinate. The scales are Pareto(1, 1), and ρ is Beta."""
    a, b = np.where(_IS_SCALE, 1, DECAY_PRIOR[0]), np.where(_IS_SCALE, 1, DECAY_PRIOR[1])
    # 1 - 1/s is uniform, and log(s - 1) is its logit: so all four are logits of Beta variables.
    return a * places - (a + b) * np.logaddexp(0, places) - np.where(_IS_SCALE, 0, _LOG_BETA)


@dataclass(frozen=True)
class Pandemic(Volatility):
    """The scales or the decay are estimated if they are None."""

    scales: tuple[float, ...] | None = None
    decay: float | None = None
    has_few_unknowns = True

    @property
    def given(self) -> np.ndarray:
        """The values, with NaN for those that are free."""
        return np.array([*(self.scales or [np.nan] * 3), np.nan if self.decay is None else self.decay])

    @property
    def free(self) -> np.ndarray:
        return np.isnan(self.given)

    def values(self, places: np.ndarray) -> np.ndarray:
        """The given values, and the others from their unbounded coordinates (..., 4)."""
        return np.where(self.free, from_unbounded(places), self.given)

    def bears_on(self, sample: Sample) -> bool:
        return sample.pandemic_row is not None

    def latent(self, values: np.ndarray, sample: Sample) -> Latent:
        """The hidden quantities of a model with no other volatility, from its draws (draws, 4)."""
        held = {
            SCALES: scales_in(values, periods_of(sample))[..., None],
            **dict(zip(NAMES, values.T, strict=True)),
        }
        declared = {each.name: each for each in _QUANTITIES}
        return Latent(held, np.arange(len(values)), Scaled((self,), sample), quantities=declared)

    def known_scales(self, sample: Sample) -> Latent | None:
        return None if self.free.any() else self.latent(self.given[None], sample)

    def step(self, sample: Sample, psi: np.ndarray | None) -> Step:
        return PandemicStep(self, periods_of(sample))

    def ahead(self, latent: Latent, sample: Sample, rng: np.random.Generator | None) -> Iterator[np.ndarray]:
        values = np.column_stack([latent.get(name) for name in NAMES])
        for period in count(periods_of(sample)[-1] + 1):
            yield scales_in(values, np.array([period]))


class PandemicStep(Step):
    """Draws the values given the residuals. s0 and s1 have a date each; s2 and ρ share the later ones."""

    def __init__(self, pandemic: Pandemic, periods: np.ndarray) -> None:
        self.pandemic, self.periods = pandemic, periods
        groups = ([0], periods == 0), ([1], periods == 1), ([2, 3], periods >= 2)
        free = pandemic.free
        self.groups = [
            ([at for at in group if free[at]], rows) for group, rows in groups if free[group].any()
        ]

    def quantities(self) -> Sequence[Quantity]:
        return _QUANTITIES

    def disperse(self, state: ChainState, rng: np.random.Generator) -> None:
        state.values[_PLACES] = state.values[_PLACES] + 1.5 * rng.standard_normal(len(NAMES))
        self._publish(state)

    def start(self, state: ChainState) -> None:
        state.values.setdefault(_PLACES, np.array([1.0, 2.0, 1.5, 0.0]))
        self._publish(state)

    def log_conditional(
        self, places: np.ndarray, rows: np.ndarray, squares: np.ndarray, n: int
    ) -> np.ndarray:
        """The log likelihood of candidates (..., 4), given the sum of each date's unscaled squared shocks."""
        scales = scales_in(self.pandemic.values(places), self.periods[rows])
        return -np.sum(n * np.log(scales) + squares[rows] / (2 * scales**2), axis=-1)

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        squares, places = state.squares_without("pandemic").sum(axis=1), state.values[_PLACES].copy()
        for moved, rows in self.groups:

            def target(tried: np.ndarray, moved: list[int] = moved, rows: np.ndarray = rows) -> np.ndarray:
                full = np.tile(places, (len(tried), 1))
                full[:, moved] = tried
                prior = log_priors_unbounded(full)[:, moved].sum(axis=1)
                return prior + self.log_conditional(full, rows, squares, state.n)

            places[moved] = multiple_try(target, places[moved], np.exp(rng.uniform(-1.5, 1)), rng)
        state.values[_PLACES] = places
        self._publish(state)

    def _publish(self, state: ChainState) -> None:
        values = self.pandemic.values(state.values[_PLACES])
        state.values.update(zip(NAMES, values, strict=True))
        state.set_scales("pandemic", scales_in(values, self.periods)[:, None])
