"""Sims's version of the Minnesota prior, as Dynare has it (Villemot, "BVAR models à la Sims in Dynare")."""

from __future__ import annotations

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.linalg import DependentColumn, full_rank_factor
from bvarlang.numerics.priors.conjugate.dummy_rows import (
    covariance_rows,
    deterministic_rows,
    lag_rows,
    persistence_rows,
)
from bvarlang.numerics.priors.conjugate.normal_wishart import (
    ConjugatePosterior,
    Dummies,
    DummyPrior,
    NormalInverseWishart,
)
from bvarlang.numerics.priors.data_scales import presample_deviations
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings


@dataclass(frozen=True)
class Sims(DummyPrior):
    tau: float  # overall tightness
    decay: float  # d
    co_persistence: float  # λ; if negative, its row leaves the constant out
    own_persistence: float  # μ
    omega: int  # copies of the covariance rows
    flat: bool  # a constant in place of Jeffreys's prior, before the dummies
    constant_variance: float = 1e7  # of the exogenous series only: the constant has its own row
    mirrors_dynare = True

    def exogenous_weight(self, sample: Sample) -> float:
        return 1 / self.constant_variance

    def dummies(self, sample: Sample) -> Dummies:
        sigma, level = presample_deviations(sample), sample.initial_mean
        weights = self.tau * np.outer(np.arange(1.0, sample.lags + 1) ** self.decay, sigma)
        blocks = {
            "lags": lag_rows(sample, weights, own_lag=1.0),
            "covariance": np.tile(covariance_rows(sample, sigma), (self.omega, 1)),
        }
        if self.co_persistence:
            together = abs(self.co_persistence) * level[None]
            blocks["co-persistence"] = persistence_rows(sample, together, max(self.co_persistence, 0))
        if self.own_persistence:
            blocks["own persistence"] = persistence_rows(sample, self.own_persistence * np.diag(level))
        blocks["exogenous"] = deterministic_rows(sample, self.constant_variance, int(sample.constant))
        blocks["training sample"] = sample.training_rows
        rows = sum(map(len, blocks.values()))
        return Dummies(blocks, df=rows - sample.k - self.flat * (sample.n + 1))

    def posterior(self, sample: Sample, sampling: SamplerSettings | None = None) -> ConjugatePosterior:
        """Singular dummies give no marginal likelihood, but the data may still make the posterior proper."""
        try:
            return super().posterior(sample)
        except DependentColumn:
            dummies = self.dummies(sample)
            factor = full_rank_factor(np.vstack([dummies.rows, sample.scaled_rows]))
            return ConjugatePosterior(
                sample, NormalInverseWishart(factor, sample.k, dummies.df + sample.length)
            )
