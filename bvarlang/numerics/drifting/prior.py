"""Primiceri's prior. Its centre and its scale come from least squares on a training sample of τ periods.

Φ_0 ~ N(Φ̂, 4 V(Φ̂))          A_0 ~ N(Â, 4 V(Â))                        h_0 ~ N(log d, I)
Q ~ IW(k_Q² τ V(Φ̂), τ)      S_j ~ IW(k_S² (j + 1) V(Â_j), j + 1)      W ~ IW(k_W² (n + 1) I, n + 1)
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bvarlang.common.records import dataclass
from bvarlang.numerics.drifting.training import fit_training
from bvarlang.numerics.drifting.variation import Drifting
from bvarlang.numerics.parameters import Variation
from bvarlang.numerics.priors.posterior import Prior
from bvarlang.numerics.sample import Sample

if TYPE_CHECKING:
    from bvarlang.numerics.drifting.random_walk import RandomWalkPrior
    from bvarlang.numerics.sampler.chain import Step

_START_VARIANCE = 4.0  # of Φ_0 and A_0, over that of their estimates


def coefficient_df(training: int, coefficients: int) -> int:
    """The degrees of freedom of Q's prior. They are τ, unless that is too few for Q to have a mean."""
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

    @property
    def needs_steps(self) -> bool:
        return True

    def variation(self, sample: Sample) -> Variation:
        return Drifting(fit_training(sample))

    def numbers_per_draw(self, sample: Sample) -> int:
        n, count = sample.n, sample.n * sample.k
        return sample.length * (count + n**2) + count**2 + (n * (n - 1) // 2) ** 2 + n**2
