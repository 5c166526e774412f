"""Fat tails: u_t ~ N(0, w_t Σ) with w_t ~ IG(ν/2, ν/2), which makes u_t Student's t (Geweke 1993)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.parameters import Latent
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.chain import ChainState, Step
from bvarlang.numerics.sampler.multiple_try import multiple_try
from bvarlang.numerics.sampler.quantities import PERIOD, RESIDUAL_SCALES, VARIABLE, Quantity
from bvarlang.numerics.volatility.scales import VOLATILITY_PARAMETER, Volatility

DF_CHOICES = np.arange(3.0, 51)  # all equally likely
STUDENT_SCALES = "student scales"  # (T, 1): √w alone, which the marginal likelihood needs


@dataclass(frozen=True)
class Student(Volatility):
    df: float | None = None

    def step(self, sample: Sample, psi: np.ndarray | None) -> Step:
        return StudentStep(DF_CHOICES if self.df is None else np.array([self.df]), sample)

    def ahead(self, latent: Latent, sample: Sample, rng: np.random.Generator | None) -> Iterator[np.ndarray]:
        df = latent.get("df")[:, None]
        while True:
            yield np.sqrt(df / rng.chisquare(df)) if rng else np.ones_like(df)


def draw_mixing(squares: np.ndarray, df: float, n: int, rng: np.random.Generator) -> np.ndarray:
    """Each w_t, given the sum of the n squared shocks whose variance it is."""
    return (df + squares) / rng.chisquare(df + n, len(squares))


def set_mixing(state: ChainState, mixing: np.ndarray) -> None:
    state.paths[STUDENT_SCALES] = scales = np.sqrt(mixing)[:, None]
    state.set_scales(STUDENT_SCALES, scales)


class StudentStep(Step):
    """Draws ν with w integrated out, and then w. Given w, ν would hardly move."""

    def __init__(self, choices: np.ndarray, sample: Sample) -> None:
        self.choices, n = choices, sample.n
        constants = [
            math.lgamma((df + n) / 2) - math.lgamma(df / 2) + df / 2 * math.log(df) for df in choices
        ]
        self.log_constants = sample.length * np.array(constants)
        self.log_sizes = 1 / choices  # close to the mean of log w under each choice

    def quantities(self) -> Sequence[Quantity]:
        df = replace(VOLATILITY_PARAMETER, name="df", label="degrees of freedom")
        return [RESIDUAL_SCALES, df, Quantity(STUDENT_SCALES, (PERIOD, VARIABLE))]

    def start(self, state: ChainState) -> None:
        state.values.setdefault("df", self.choices[len(self.choices) // 4])
        set_mixing(state, state.paths.get(STUDENT_SCALES, np.ones((state.sample.length, 1)))[:, 0] ** 2)

    def disperse(self, state: ChainState, rng: np.random.Generator) -> None:
        state.values["df"] = rng.choice(self.choices)

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        squares = state.squares_without(STUDENT_SCALES).sum(axis=1)
        log_odds, factors = self.log_odds(state, squares)
        chosen = (log_odds + rng.gumbel(size=len(log_odds))).argmax()
        df = state.values["df"] = self.choices[chosen]
        mixing = draw_mixing(factors[chosen] * squares, df, state.n, rng)
        if state.precision_prior:
            state.multiply_precision(factors[chosen])
            mixing *= self._traded_against_sigma(state, mixing, df, rng)
        set_mixing(state, mixing)

    def log_odds(self, state: ChainState, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of each choice of ν, with the factor on Σ⁻¹ that goes with it.

        Fatter tails need a smaller Σ to fit the same residuals, so the two move together where they can.
        """
        logs, log_prior = np.zeros(len(self.choices)), np.zeros(1)
        if state.precision_prior:
            logs = self.log_sizes - 1 / state.values["df"]
            log_prior = state.precision_prior.log_kernel(logs) + state.n * len(squares) / 2 * logs
        factors = np.exp(logs)
        misfits = np.log(self.choices[:, None] + factors[:, None] * squares).sum(axis=1)
        return log_prior + self.log_constants - (self.choices + state.n) / 2 * misfits, factors

    @staticmethod
    def _traded_against_sigma(
        state: ChainState, mixing: np.ndarray, df: float, rng: np.random.Generator
    ) -> float:
        """Multiplying every w and Σ⁻¹ by one factor leaves the likelihood alone, so the priors choose it."""
        prior, shape, rate = state.precision_prior, len(mixing) * df / 2, df / 2 * (1 / mixing).sum()
        assert prior

        def log_density(logs: np.ndarray) -> np.ndarray:
            return (prior.log_kernel(logs) - shape * logs - rate * np.exp(-logs))[:, 0]

        spread = 2 / math.sqrt(shape + abs(prior.shape))
        factor = math.exp(multiple_try(log_density, np.zeros(1), spread, rng)[0])
        state.multiply_precision(factor)
        return factor
