"""Fat tails: u_t ~ N(0, w_t Σ) with w_t ~ IG(ν/2, ν/2), so that u_t is Student's t (Geweke 1993)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.latent import Latent
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState, Step
from bvarlang.numerics.sampler.multiple_try import multiple_try
from bvarlang.numerics.sampler.quantities import PERIOD, VARIABLE, Quantity
from bvarlang.numerics.volatility.scales import Volatility

DF_CHOICES = np.arange(3.0, 51)  # all equally likely
STUDENT_SCALES = "student scales"  # (T, 1): √w alone, which the marginal likelihood needs


@dataclass(frozen=True)
class Student(Volatility):
    df: float | None = None
    parameters = ("df",)

    def step(self, sample: Sample, psi: np.ndarray | None) -> Step:
        return _StudentStep(DF_CHOICES if self.df is None else np.array([self.df]), sample)

    def ahead(self, latent: Latent, sample: Sample, rng: np.random.Generator | None) -> Iterator[np.ndarray]:
        df = latent.get("df")[:, None]
        while True:
            yield np.sqrt(df / rng.chisquare(df)) if rng else np.ones_like(df)


class _StudentStep(Step):
    """ν with w integrated out, and then w given ν: drawn given w, ν would hardly move."""

    def __init__(self, choices: np.ndarray, sample: Sample) -> None:
        self.choices, n = choices, sample.n
        constants = [
            math.lgamma((df + n) / 2) - math.lgamma(df / 2) + df / 2 * math.log(df) for df in choices
        ]
        self.log_constants = sample.length * np.array(constants)

    def quantities(self) -> Sequence[Quantity]:
        return [Quantity(STUDENT_SCALES, (PERIOD, VARIABLE))]

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        squares, choices = state.squares_without("student").sum(axis=1), self.choices
        log_odds = self.log_constants - (choices + state.n) / 2 * np.log(choices[:, None] + squares).sum(
            axis=1
        )
        df = state.values["df"] = choices[np.argmax(log_odds + rng.gumbel(size=len(choices)))]
        mixing = (df + squares) / rng.chisquare(df + state.n, len(squares))
        if state.precision_prior:
            mixing *= self._traded_against_sigma(state, mixing, df, rng)
        state.paths[STUDENT_SCALES] = np.sqrt(mixing)[:, None]
        state.set_scales("student", state.paths[STUDENT_SCALES])

    @staticmethod
    def _traded_against_sigma(
        state: ChainState, mixing: np.ndarray, df: float, rng: np.random.Generator
    ) -> float:
        """Multiplying every w and Σ⁻¹ by one factor leaves the likelihood alone, so the priors choose it."""
        prior, shape, rate = state.precision_prior, len(mixing) * df / 2, df / 2 * np.sum(1 / mixing)
        assert prior

        def log_density(logs: np.ndarray) -> np.ndarray:
            return (prior.log_kernel(logs) - shape * logs - rate * np.exp(-logs))[:, 0]

        factor = math.exp(
            multiple_try(log_density, np.zeros(1), 2 / math.sqrt(shape + abs(prior.shape)), rng)[0]
        )
        state.multiply_precision(factor)
        return factor
