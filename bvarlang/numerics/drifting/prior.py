"""Primiceri's prior, which least squares on the training rows centres and scales.

Φ_0 ~ N(Φ̂, 4 V(Φ̂))          A_0 ~ N(Â, 4 V(Â))                        h_0 ~ N(log d, I)
Q ~ IW(k_Q² τ V(Φ̂), τ)      S_j ~ IW(k_S² (j + 1) V(Â_j), j + 1)      W ~ IW(k_W² (n + 1) I, n + 1)
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.drifting.training import fit_training
from bvarlang.numerics.priors.posterior import Posterior, Prior
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings

if TYPE_CHECKING:
    from bvarlang.numerics.drifting.random_walk import RandomWalkPrior
    from bvarlang.numerics.sampler.chain import ChainState, Step

_START_VARIANCE = 4.0  # of Φ_0 and A_0, over that of their estimates


def coefficient_df(training: int, coefficients: int) -> int:
    """Of Q's prior: τ, unless that is too few for Q to have a mean."""
    return max(training, coefficients + 2)


@dataclass(frozen=True)
class Primiceri(Prior):
    coefficient_drift: float = 0.01  # k_Q
    relation_drift: float = 0.1  # k_S
    variance_drift: float = 0.01  # k_W
    chain = "Gibbs"
    drifts = True

    def check(self, sample: Sample) -> None:
        fit_training(sample)

    def random_walks(self, sample: Sample) -> list[RandomWalkPrior]:
        """The priors of the coefficients, the relations and the log variances, in standard units."""
        from bvarlang.numerics.drifting.random_walk import RandomWalkPrior

        n, count = sample.n, sample.n * sample.k
        df, rows = coefficient_df(sample.training, count), np.tril_indices(n, -1)[0]
        return [
            RandomWalkPrior(_START_VARIANCE, self.coefficient_drift, np.zeros(count), np.full(count, df)),
            RandomWalkPrior(_START_VARIANCE, self.relation_drift, rows, rows + 1),
            RandomWalkPrior(1.0, self.variance_drift, np.zeros(n), np.full(n, n + 1)),
        ]

    def steps(self, sample: Sample) -> list[Step]:
        from bvarlang.numerics.drifting.steps import CoefficientsStep, LogVariancesStep, RelationsStep

        training, (coefficients, relations, variances) = fit_training(sample), self.random_walks(sample)
        return [
            CoefficientsStep(training, coefficients),
            RelationsStep(training, relations),
            LogVariancesStep(training, variances),
        ]

    def posterior(self, sample: Sample, sampling: SamplerSettings) -> Posterior:
        return self.continued(sample, sampling, None)

    def continued(self, sample: Sample, sampling: SamplerSettings, earlier: ChainState | None) -> Posterior:
        from bvarlang.numerics.drifting.posterior import DriftingPosterior
        from bvarlang.numerics.drifting.variation import Drifting
        from bvarlang.numerics.sampler.gibbs import first_state

        state = first_state(sample, sample.k, earlier)
        return DriftingPosterior(self.steps(sample), state, Drifting(fit_training(sample)), sampling)

    def numbers_per_draw(self, sample: Sample) -> int:
        n, count = sample.n, sample.n * sample.k
        return sample.length * (count + n**2) + count**2 + (n * (n - 1) // 2) ** 2 + n**2

    def seconds_per_step(self, sample: Sample) -> float:
        count = sample.n * sample.k
        return (800 + sample.length * (2 + 0.01 * count**2 + 2e-5 * count**3)) / 1e6
